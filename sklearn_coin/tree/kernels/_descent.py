"""Send rows down a grown tree, and sum their values back up."""

from typing import Any

import numpy as np

from ...utils._compile import unmanaged
from ...utils._typing import Array
from .._nodes import GAP, LEAF
from ._cells import position


@unmanaged
def _by_exception(nodes: Array, number: int, levels: Array, value: float) -> bool:
    """Whether a level, or a gap, goes left."""
    node = nodes[number]
    if node["n_levels"]:
        own = levels[node["first_level"] : node["first_level"] + node["n_levels"]]
        code = GAP if np.isnan(value) else int(value)
        place = position(own, 2 * code)
        if place < len(own) and own[place] >> 1 == code:
            return bool(own[place] & 1 == 0)
    elif node["has_gaps"]:
        return bool(node["gaps_go_left"])
    return bool(nodes[number + 1]["size"] >= nodes[node["right"]]["size"])


@unmanaged
def descend(
    nodes: Array,
    levels: Array,
    data: Array,
    indices: Array | None,
    indptr: Any,
    rows: Array,
    leaves: Array,
) -> None:
    """Find the ``leaves`` of some rows of an array, or of the parts of a sorted CSR matrix."""
    for i in range(len(rows)):
        number = 0
        while nodes[np.uint32(number)]["feature"] != LEAF:
            node = nodes[np.uint32(number)]
            column = np.uint32(node["feature"])
            if indices is None:
                value = data[rows[i], column]
            else:
                start, stop = indptr[rows[i]], indptr[rows[i] + 1]
                place = start + position(indices[start:stop], column)
                value = data[place] if place < stop and indices[place] == column else 0.0
            goes_left = value <= node["threshold"]
            if node["n_levels"] or np.isnan(value):
                goes_left = _by_exception(nodes, number, levels, value)
            number = number + 1 if goes_left else node["right"]
        leaves[i] = number


@unmanaged
def add_up(
    nodes: Array, rows: Array, leaves: Array, weights: Array, values: Array, sums: Array
) -> None:
    """Sum the weighted values of the rows in each node, and in the last column their weights."""
    n_values = values.shape[1]
    for i in range(len(rows)):
        for k in range(n_values):
            sums[leaves[i], k] += weights[i] * values[rows[i], k]
        sums[leaves[i], n_values] += weights[i]
    for number in range(len(nodes) - 1, -1, -1):
        if nodes[number]["feature"] != LEAF:
            for k in range(n_values + 1):
                sums[number, k] = sums[number + 1, k] + sums[nodes[number]["right"], k]
