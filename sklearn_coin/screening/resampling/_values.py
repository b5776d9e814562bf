"""The resampled statistics of a tile of columns, in float32 where that is quicker.

Products in float32 take half the time. Few of them fall so near a bound or a running maximum that
their error could matter, and these are computed again in float64. So no result changes.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from ...utils._typing import Array
from ._resamplers import ProductResampler

_MOST_ROWS = 4096  # the error grows with the rows, and so does the share that is computed again
_ROUNDING = 2.0**-24
_UNDERFLOW = 1e-30  # more than it can take from a sum of scores of size 1
_NOTHING = np.empty((0, 0))


class Values(NamedTuple):
    """The extremeness of some columns is ``values`` (columns x resamples) times their ``factors``.

    Leaving the factors to the caller saves a pass over the products of single entries. A column's
    extremeness may be off by its ``errors``. If so, the true values are the products of its
    ``scores`` with the rows of ``permuted``.
    """

    values: Array
    factors: Array
    errors: Array
    scores: Array = _NOTHING
    permuted: Array = _NOTHING

    @classmethod
    def exact(cls, values: Array, factors: Array | float = 1.0) -> Self:
        zeros = np.zeros(len(values))
        return cls(np.ascontiguousarray(values), zeros + factors, zeros)


def _seldom_ties(values: Array) -> bool:
    """Whether the first values of the rows are mostly distinct."""
    return bool(np.mean(np.diff(np.sort(values[:, :32], axis=1), axis=1) != 0) > 0.5)


class RoughResampler:
    """A resampler of single entries with its scores in float32."""

    def __init__(self, resampler: ProductResampler) -> None:
        self._scores = np.ascontiguousarray(resampler.own_scores())
        self._short, self._factors = self._scores.astype(np.float32), np.array(resampler.factors)
        self._norms = np.linalg.norm(self._scores, axis=1)

    @staticmethod
    def suits(resampler: Any) -> bool:
        """Resamples that tie with the observed value would all be computed twice."""
        if not isinstance(resampler, ProductResampler) or resampler.n_entries > 1:
            return False
        scores = resampler.scores
        if sparse.issparse(scores) or scores.dtype != float or scores.shape[1] > _MOST_ROWS:
            return False
        return _seldom_ties(resampler.side.values.T) or _seldom_ties(resampler.own_scores())

    def values(self, permuted: Array) -> Values:
        """``permuted`` is resamples x rows.

        A sum of n products, in any order, is off by at most n + 2 roundings of the sum of their
        sizes, which is at most the product of the two norms.
        """
        sizes = self._norms * np.sqrt(np.einsum("bi,bi->b", permuted, permuted).max())
        errors = 1.01 * (permuted.shape[1] + 2) * _ROUNDING * sizes + _UNDERFLOW
        products = self._short @ permuted.astype(np.float32).T
        return Values(products, self._factors, errors * abs(self._factors), self._scores, permuted)
