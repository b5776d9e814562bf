"""A quicker resampler for a response that is a few classes.

The scores of a column are centred, so their sums over all classes but one fix the statistic. Sums
of mid-ranks are also exact in float32, whose products take half the time. Those of a few hundred
rows fit 16 bits, and looking them up halves that again.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...core._scores import Dense
from ...utils._typing import Array
from ._resamplers import PermutedSide, ProductResampler

_MOST_CLASSES = 16  # with more, one product fewer does not repay the loss of BLAS in whitening
_FLOAT32_BITS = 24
_MANY_COLUMNS, _MOST_ROWS = 512, 1000  # for which tables repay compiling, and stay in cache


@dataclass(frozen=True)
class ClassSums(ProductResampler):
    """The response holds indicators of all classes but the largest.

    ``whitening`` takes a column's sums over these classes to its standardized entries. For a
    quadratic form it takes them to any vector of the right length, and is lower triangular.
    """

    quadratic: bool = field(kw_only=True)
    looks_up: bool = field(kw_only=True)

    def products(self, scores: Any, permuted: Array) -> Array:
        n_rows, n_classes, n_resamples = permuted.shape
        if not self.looks_up:
            return super().products(scores, permuted)
        from ._subset_kernels import subset_sums

        sums = subset_sums(scores, permuted.reshape(n_rows, -1))
        return sums.reshape(len(scores), n_classes, n_resamples)

    @property
    def factors(self) -> Array:
        assert self.whitening is not None
        return self.whitening[:, 0, 0]

    def condense(self, entries: Array) -> Array:
        from ._kernels import largest_combination, norm_of_combinations

        assert self.whitening is not None
        if self.quadratic:
            return np.asarray(norm_of_combinations(entries, self.whitening))
        return np.asarray(largest_combination(entries, self.whitening, self.scales, self.two_sided))


class Summable(NamedTuple):
    """Scores in the shortest type that keeps their sums, and whether these can be looked up."""

    scores: Array
    looks_up: bool


def summable(scores: Any, weights: Array) -> Summable | None:
    """None unless the scores are dense and centred."""
    from ._kernels import inspect_sums
    from ._subset_kernels import BITS

    if sparse.issparse(scores):
        return None
    scores = np.ascontiguousarray(scores)
    centred, short = inspect_sums(scores, weights, _FLOAT32_BITS)
    if not centred:
        return None
    many = len(scores) >= _MANY_COLUMNS and len(weights) <= _MOST_ROWS and np.all(weights == 1)
    looks_up = bool(short and many and inspect_sums(scores, weights, BITS)[1])
    return Summable(scores.astype(np.float32 if short else float, copy=False), looks_up)


def by_class(
    resampler: ProductResampler, row_weights: Array, known: dict[int, Summable | None]
) -> ProductResampler:
    """The resampler in this form, if it can be. ``known`` keeps shared scores shared."""
    side, n_scores = resampler.side, resampler.side.values.shape[1]
    if (
        type(resampler) is not ProductResampler
        or side.adjust
        or not resampler.n_entries == n_scores <= _MOST_CLASSES
    ):
        return resampler
    codes, first = Dense(side.values).classes()
    if not 1 < len(first) <= n_scores + 1:
        return resampler
    weights = row_weights[side.places]
    if id(resampler.scores) not in known:
        known[id(resampler.scores)] = summable(resampler.scores, weights)
    if (found := known[id(resampler.scores)]) is None:
        return resampler
    scores, looks_up = found
    largest = np.argmax(np.bincount(codes, weights))
    others, table = np.delete(np.arange(len(first)), largest), side.values[first]
    indicators = PermutedSide((codes[:, None] == others).astype(scores.dtype), side.places)
    maps = (table[others] - table[largest]) * resampler.scales[:, None, :]
    quadratic = resampler.whitening is not None and n_scores > 1
    if quadratic:
        upper: Any = np.linalg.qr((maps @ resampler.whitening).swapaxes(1, 2), mode="r")
        maps = np.ascontiguousarray(upper.swapaxes(1, 2))
    changes: dict[str, Any] = {"scores": scores, "side": indicators, "whitening": maps}
    return ClassSums(**vars(resampler) | changes, quadratic=quadratic, looks_up=looks_up)
