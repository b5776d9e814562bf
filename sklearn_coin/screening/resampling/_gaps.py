"""Resampling many columns that each lack other rows.

A column's permutation follows the cycles of the shared one past its missing rows. That changes
one term of the statistic for each of them, so the shared matrix product needs only a correction.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...distributions.resampling._permutations import Permutations
from ...utils._typing import Array
from ._resamplers import PermutedSide, ProductResampler

_BAND = 128  # columns, whose scores stay in cache


def _own_products(scores: Array, responses: Array, permutations: Permutations) -> Array:
    """Columns x entries x resamples, where each column has its own response."""
    from ._kernels import own_products

    entries = np.empty((len(scores), responses.shape[2], len(permutations)))
    for start in range(0, len(scores), _BAND):
        band = slice(start, start + _BAND)
        by_place = scores[band].T.take(permutations.rows, axis=0)
        for entry, response in enumerate(responses[band].T.take(permutations.rows, axis=1)):
            products = np.zeros((len(permutations), by_place.shape[1]))
            own_products(by_place, response, permutations.sources, products)
            entries[band, entry] = products.T
    return entries


@dataclass(frozen=True)
class GappyResampler:
    """Like a `Resampler`, but it needs the permutations themselves.

    Attributes
    ----------
    plain : ProductResampler
        With one score for each column: dense, centred on its own rows, and zero in its gaps.
    present : ndarray of bool, of shape (d, n)
    responses : ndarray of shape (d, n, q) or None
        The scores of y for each column, if they depend on its rows as ranks do.
    """

    plain: ProductResampler
    present: Array
    responses: Array | None = None

    @property
    def columns(self) -> Array:
        return self.plain.columns

    @property
    def side(self) -> PermutedSide:
        return self.plain.side

    @property
    def n_entries(self) -> int:
        return self.plain.n_entries

    @property
    def n_numbers(self) -> int:
        return self.plain.n_numbers + (0 if self.responses is None else self.responses.size)

    @property
    def key(self) -> Any:
        """Equal for resamplers that can be joined."""
        return self.plain.key, self.responses is None

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        responses = [part.responses for part in parts if part.responses is not None]
        return cls(
            ProductResampler.join([part.plain for part in parts]),
            np.concatenate([part.present for part in parts]),
            np.concatenate(responses) if responses else None,
        )

    def take(self, members: Array) -> Self:
        responses = None if self.responses is None else self.responses[members]
        return replace(
            self, plain=self.plain.take(members), present=self.present[members], responses=responses
        )

    def extremeness(self, permuted: Array, permutations: Permutations) -> Array:
        from ._kernels import skip_gaps

        scores, (forwards, backwards) = self.plain.own_scores(), permutations.by_place
        if self.responses is None:
            entries, responses = self.plain.products(scores, permuted), self.side.values[None]
        else:
            responses = self.responses
            entries = _own_products(scores, responses, permutations)
        by_score = np.ascontiguousarray(responses.transpose(0, 2, 1))
        skip_gaps(scores, by_score, self.present, permutations.rows, forwards, backwards, entries)
        return self.plain.condense(entries)
