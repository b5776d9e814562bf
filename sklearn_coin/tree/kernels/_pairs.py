"""Count concordant pairs in O(n log n), by Fenwick's tree of partial sums."""

import numpy as np

from ...utils._compile import compiled, inlined
from ...utils._typing import Array


@inlined
def _weight_below(partial_sums: Array, rank: int) -> float:
    total = 0.0
    while rank > 0:
        total, rank = total + partial_sums[rank], rank & (rank - 1)
    return total


@compiled
def count_pairs(times: Array, events: Array, ranks: Array, weights: Array) -> tuple[float, float]:
    """The concordant and the comparable ones. Times descend, and censoring comes before events."""
    partial_sums, n_added = np.zeros(len(ranks) + 1), 0
    outliving = concordant = comparable = 0.0
    for i in range(len(times)):
        if not events[i]:
            continue
        while times[n_added] > times[i] or not events[n_added]:
            place = ranks[n_added] + 1
            while place < len(partial_sums):
                partial_sums[place] += weights[n_added]
                place += place & -place
            outliving, n_added = outliving + weights[n_added], n_added + 1
        lower = _weight_below(partial_sums, ranks[i]) + _weight_below(partial_sums, ranks[i] + 1)
        concordant += weights[i] * lower / 2
        comparable += weights[i] * outliving
    return concordant, comparable
