"""The two readings of ``sample_weight`` in a tree: frequencies, or relative weights."""

import numpy as np

from ..exceptions import InputWarning
from ..utils._typing import Array
from ..utils._warn import warn

# Boosting gives weights that add up to 1, and balancing gives ones that average 1. Beyond twice
# that, they may have been meant as counts.
_MOST_MEAN = 2.0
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
