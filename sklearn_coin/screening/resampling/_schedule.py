"""The order in which a screen's columns meet each chunk of permutations."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...distributions.resampling._permutations import Permutations, SharedPermutations
from ...utils._typing import Array
from ._class_sums import by_class
from ._gaps import GappyResampler
from ._resamplers import ProductResampler, Resampler
from ._values import RoughResampler, Values

_TILE = 4096  # entries of T in one matrix product
_TILE_COLUMNS = 1024

AnyResampler = Resampler | GappyResampler


def join_alike(resamplers: Sequence[AnyResampler]) -> list[Any]:
    """Join resamplers, so that products stay large. Those that shared their scores still do."""
    alike: dict[object, list[Any]] = {}
    joined: list[Any] = []
    for resampler in resamplers:
        if isinstance(resampler, ProductResampler | GappyResampler):
            alike.setdefault(resampler.key, []).append(resampler)
        else:
            joined.append(resampler)
    stacked: dict[object, Any] = {}
    for resamplers in alike.values():
        if isinstance(resamplers[0], GappyResampler):
            joined.append(GappyResampler.join(resamplers))
        else:
            parts = tuple((id(resampler.scores), id(resampler.chosen)) for resampler in resamplers)
            joined.append(ProductResampler.join(resamplers, stacked.get(parts)))
            stacked[parts] = joined[-1].scores
    return joined


def quickened(
    resamplers: Sequence[AnyResampler], permutations: SharedPermutations
) -> list[AnyResampler]:
    """Each in its quickest form."""
    weights = np.bincount(permutations.rows).astype(float)
    known: dict[int, Array | None] = {}

    def quick(resampler: AnyResampler) -> AnyResampler:
        if isinstance(resampler, GappyResampler) and resampler.responses is None:
            return replace(resampler, plain=by_class(resampler.plain, weights, known))
        if isinstance(resampler, ProductResampler):
            return by_class(resampler, weights, known)
        return resampler

    return list(map(quick, resamplers))


class Series:
    """The wanted columns of one resampler in tiles, with their ascending positions in an order."""

    def __init__(
        self, resampler: AnyResampler, positions: Array, shared: bool, rough: bool
    ) -> None:
        members = np.argsort(positions)[np.count_nonzero(positions < 0) :]
        width = int(np.clip(_TILE // resampler.n_entries, 16, _TILE_COLUMNS))
        tiles = np.split(members, np.arange(width, len(members), width))
        parts: list[Any] = [resampler.take(tile) for tile in tiles]
        if not shared:  # a copy in order saves gathering the scores for each chunk
            parts = [p.compact() if isinstance(p, ProductResampler) else p for p in parts]
        if rough and not shared:
            parts = [RoughResampler(part) if RoughResampler.suits(part) else part for part in parts]
        self._tiles = [(positions[tile], part) for tile, part in zip(tiles, parts, strict=True)]
        self._side = resampler.side

    def extremeness(self, permutations: Permutations) -> Iterator[tuple[Array, Values]]:
        """Each tile's positions and values."""
        permuted, by_resample = self._side.permuted(permutations), None
        for positions, tile in self._tiles:
            if isinstance(tile, RoughResampler):
                if by_resample is None:
                    by_resample = np.ascontiguousarray(permuted[:, 0].T)
                yield positions, tile.values(by_resample)
            elif isinstance(tile, GappyResampler):
                yield positions, Values.exact(tile.extremeness(permuted, permutations))
            elif isinstance(tile, ProductResampler) and tile.n_entries == 1:
                products = tile.products(tile.own_scores(), permuted)
                yield positions, Values.exact(products[:, 0], tile.factors)
            else:
                yield positions, Values.exact(tile.extremeness(permuted))


class Schedule:
    """Visits the columns that are in ``order``, each resampler's in that order.

    Unless ``rough`` is off, the `Values` may have errors.
    """

    def __init__(
        self,
        resamplers: Sequence[AnyResampler],
        order: Array,
        permutations: SharedPermutations,
        rough: bool = True,
    ) -> None:
        self.permutations, self.n_columns = permutations, len(order)
        position = np.full(max(resampler.columns.max() for resampler in resamplers) + 1, -1)
        position[order] = np.arange(len(order))
        wanted = [r for r in resamplers if position[r.columns].max() >= 0]
        scores = [id(r.scores) for r in wanted if isinstance(r, ProductResampler)]
        shared = len(set(scores)) < len(scores)
        self.series = [
            Series(resampler, position[resampler.columns], shared, rough)
            for resampler in quickened(wanted, permutations)
        ]
