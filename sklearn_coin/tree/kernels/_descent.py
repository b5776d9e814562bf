"""Send rows down a grown tree, and sum their values back up."""

from typing import Any

import numpy as np

from ...utils._compile import allocating, unmanaged
from ...utils._typing import Array
from .._nodes import GAP, LEAF
from ._cells import position

_N_LANES = 16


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
    return bool(nodes[node["children"][0]]["size"] >= nodes[node["children"][1]]["size"])


@unmanaged
def _stored_value(data: Array, indices: Array, indptr: Array, row: int, column: int) -> float:
    start, stop = indptr[row], indptr[row + 1]
    place = start + position(indices[start:stop], column)
    return float(data[place]) if place < stop and indices[place] == column else 0.0


@allocating
def descend(nodes: Array, levels: Array, dense: Array | None, csr: Any, rows: Array) -> Array:
    """The leaves of some rows of an array, or of the parts of a sorted CSR matrix.

    A few rows take their steps in turn and without a branch, so that all wait for memory together.
    """
    n_lanes = n_started = min(_N_LANES, len(rows))
    leaves, in_lane = np.empty(len(rows), dtype=np.int64), np.empty(n_lanes, dtype=np.uint32)
    at = np.zeros(n_lanes, dtype=np.uint32)
    for lane in range(n_lanes):
        in_lane[lane] = lane
    while n_lanes:
        for lane in range(n_lanes - 1, -1, -1):
            node, i = nodes[at[lane]], in_lane[lane]
            if node["feature"] == LEAF:
                leaves[i] = at[lane]
                if n_started < len(rows):
                    in_lane[lane], at[lane], n_started = n_started, 0, n_started + 1
                else:
                    n_lanes -= 1
                    in_lane[lane], at[lane] = in_lane[n_lanes], at[n_lanes]
                continue
            column = np.uint32(node["feature"])
            if dense is not None:
                value = dense[rows[i], column]
            if csr is not None:  # numba drops a branch only for an argument that is None
                value = _stored_value(csr[0], csr[1], csr[2], rows[i], column)
            goes_left = value <= node["threshold"]
            if node["n_levels"] or np.isnan(value):
                goes_left = _by_exception(nodes, at[lane], levels, value)
            at[lane] = node["children"][np.uint8(not goes_left)]
    return leaves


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
            left, right = nodes[number]["children"]
            for k in range(n_values + 1):
                sums[number, k] = sums[left, k] + sums[right, k]


@unmanaged
def add_explained(nodes: Array, seen: Array, unseen: Array, by_column: Array) -> None:
    """From the sums of `add_up`: each split's two differences of means, times n_l n_r / (n N)."""
    for number in range(len(nodes)):
        left, right = nodes[number]["children"]
        if nodes[number]["feature"] == LEAF or unseen[left, -1] * unseen[right, -1] == 0:
            continue
        for k in range(seen.shape[1] - 1):
            fitted = seen[left, k] / seen[left, -1] - seen[right, k] / seen[right, -1]
            found = unseen[left, k] * unseen[right, -1] - unseen[right, k] * unseen[left, -1]
            by_column[nodes[number]["feature"]] += (
                fitted * found / unseen[number, -1] / unseen[0, -1]
            )
