"""Compiled inner loops of the score matrices, for when many resamples repay loading them."""

import numpy as np
from numpy import uint64

from ..utils._compile import compiled
from ..utils._typing import Array


@compiled
def running_sums(values: Array, order: Array, counts: Array) -> Array:
    """For each row of ``values``, the sums of its first ``counts`` entries in the given order."""
    sums, running = np.empty((len(values), len(counts))), np.zeros(len(order) + 1)
    for row in range(len(values)):
        entries, out, total = values[row], sums[row], 0.0
        for i in range(uint64(len(order))):
            total += entries[uint64(order[i])]
            running[i + uint64(1)] = total
        for cut in range(uint64(len(counts))):
            out[cut] = running[uint64(counts[cut])]
    return sums
