"""The centre of the differences within pairs, by inverting the sign or the signed-rank test."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core._layout import Layout
from ..core._rounding import difference_sizes
from ..distributions._method import Method
from ..utils._typing import Array
from ._breakpoints import Breakpoints
from ._ranked import RankInversion

SizeScores = Callable[[Array, Array | None], Array]  # of the sizes of differences, with weights


def pair_scores(first: Array, second: Array, weights: Array | None, score: SizeScores) -> Array:
    """Two rows a pair: the larger member scores the size of the difference, and the other 0."""
    sizes = difference_sizes(first, second)
    scores = score(sizes, weights) * (sizes > 0)
    stacked = np.stack([scores * (first > second), scores * (second > first)], axis=1)
    return stacked.reshape(-1, first.shape[1])


@dataclass(frozen=True)
class PairedInversion(RankInversion):
    """The test of "the differences are centred at a value", for every value.

    Each block is a pair. If ``ranks_sizes``, the scores change wherever the value passes the mean
    of two differences (a Walsh average), and otherwise only where it passes a difference.
    """

    values: Array
    in_first: Array
    layout: Layout
    score: SizeScores
    ranks_sizes: bool
    alternative: str
    method: Method

    @property
    def name(self) -> str:
        return f"{'pseudomedian' if self.ranks_sizes else 'median'} of the differences"

    @cached_property
    def _differences(self) -> Array:
        values = self._grid[0]
        first, second = values[self.in_first, None], values[~self.in_first, None]
        differences: Array = np.where(first > second, 1, -1) * difference_sizes(first, second)
        return differences

    @property
    def _is_monotone(self) -> bool:
        return True

    @cached_property
    def _has_one_law(self) -> bool:
        return self.layout.copies is None and len(np.unique(self._differences)) == len(
            self._differences
        )

    @cached_property
    def _breakpoints(self) -> Breakpoints:
        distinct = np.unique(self._differences[np.isfinite(self._differences)])
        pair = (distinct / 2, -distinct[::-1] / 2) if self.ranks_sizes else (distinct, np.zeros(1))
        return Breakpoints([pair], 0.0, not self._has_one_law)

    def _scores(self, shift: float) -> Array:
        centre = np.full(self._differences.shape, shift)
        scores = pair_scores(self._differences, centre, self.layout.copies, self.score)
        return scores if self.in_first[0] else scores.reshape(-1, 2)[:, ::-1].reshape(-1, 1)

    def _law_key(self, scores: Array) -> bytes:
        sizes = scores.reshape(-1, 2).sum(axis=1)
        order = np.argsort(sizes)
        return bytes(sizes[order].tobytes() + self.layout.block_copies[order].tobytes())

    def tied_share(self) -> float:
        return float(np.average(self._differences[:, 0] == 0, weights=self.layout.copies))
