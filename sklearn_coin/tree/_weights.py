"""The two readings of ``sample_weight`` in a tree: frequencies, or relative weights."""

import numpy as np

from ..exceptions import InputWarning
from ..utils._typing import Array
from ..utils._warn import warn

# Boosting gives weights that add up to 1, and balancing gives ones that average 1. Beyond twice
# that, they may have been meant as counts.
_MOST_MEAN = 2.0
_FEWEST_EFFECTIVE = 20  # the default min_samples_split, under which a tree would not test at all
_ROUNDING = 1e-12  # of counts that were computed as a share times a total


def are_frequencies(weights: Array) -> bool:
    """Return whether all weights are whole numbers."""
    return bool(np.all(weights == np.rint(weights)))


def read_weights(weights: Array | None) -> Array | None:
    """Return positive weights as frequencies, or else scaled to a mean of 1."""
    if weights is None or are_frequencies(weights):
        return weights
    if np.allclose(weights, np.rint(weights), rtol=_ROUNDING, atol=0):
        return np.asarray(np.rint(weights))
    if weights.mean() > _MOST_MEAN:
        warn(
            "sample_weight is fractional, so a tree takes it for relative weights, and counts each "
            "row once. If a weight of 3 is the row three times, round the weights. If not, divide "
            "them by their mean.",
            InputWarning,
        )
    relative = weights / weights.max()  # so that equal ones become exactly 1
    return np.asarray(relative / relative.mean())


def warn_of_few_effective_rows(weights: Array) -> None:
    """Warn if a few rows hold so much of the relative weight that the tests can show nothing."""
    effective = weights.sum() ** 2 / (weights @ weights)
    if effective < min(_FEWEST_EFFECTIVE, len(weights) / 10):
        warn(
            f"A few rows hold most of sample_weight, so the {len(weights):,} rows count as "
            f"{effective:.0f} in a test, and few splits can pass. Cap the weights, or pass alpha=1 "
            "and limit the tree by max_depth.",
            InputWarning,
        )
