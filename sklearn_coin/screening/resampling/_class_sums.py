"""A quicker resampler for a response that is a few classes.

The scores of a column are centred, so their sums over all classes but one fix the statistic. Sums
of mid-ranks are also exact in float32, whose products take half the time.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from ...core._scores import Dense
from ...utils._typing import Array
from ._resamplers import PermutedSide, ProductResampler

_MOST_CLASSES = 16  # with more, one product fewer does not repay the loss of BLAS in whitening


@dataclass(frozen=True)
class ClassSums(ProductResampler):
    """The response holds indicators of all classes but the largest.

    ``whitening`` takes a column's sums over these classes to its standardized entries. For a
    quadratic form it takes them to any vector of the right length, and is lower triangular.
    """

    quadratic: bool = field(kw_only=True)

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


def summable(scores: Any, weights: Array) -> Array | None:
    """Scores in the shortest type that keeps their sums, unless they are sparse or not centred."""
    from ._kernels import inspect_sums

    if sparse.issparse(scores):
        return None
    scores = np.ascontiguousarray(scores)
    centred, short = inspect_sums(scores, weights)
    return scores.astype(np.float32 if short else float, copy=False) if centred else None


def by_class(
    resampler: ProductResampler, row_weights: Array, known: dict[int, Array | None]
) -> ProductResampler:
    """The resampler in this form, if it can be. ``known`` keeps shared scores shared."""
    side, n_scores = resampler.side, resampler.side.values.shape[1]
    is_plain = type(resampler) is ProductResampler and side.adjust is None
    if not (is_plain and resampler.n_entries == n_scores <= _MOST_CLASSES):
        return resampler
    codes, first = Dense(side.values).classes()
    if not 1 < len(first) <= n_scores + 1:
        return resampler
    weights = row_weights[side.places]
    if id(resampler.scores) not in known:
        known[id(resampler.scores)] = summable(resampler.scores, weights)
    if (scores := known[id(resampler.scores)]) is None:
        return resampler
    largest = np.argmax(np.bincount(codes, weights))
    others, table = np.delete(np.arange(len(first)), largest), side.values[first]
    indicators = PermutedSide((codes[:, None] == others).astype(scores.dtype), side.places)
    maps = (table[others] - table[largest]) * resampler.scales[:, None, :]
    quadratic = resampler.whitening is not None and n_scores > 1
    if quadratic:
        upper: Any = np.linalg.qr((maps @ resampler.whitening).swapaxes(1, 2), mode="r")
        maps = np.ascontiguousarray(upper.swapaxes(1, 2))
    changes: dict[str, Any] = {"scores": scores, "side": indicators, "whitening": maps}
    return ClassSums(**vars(resampler) | changes, quadratic=quadratic)
