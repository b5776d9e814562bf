"""A grown tree, as plain arrays."""

from typing import Any, TypedDict

import numpy as np
from scipy import sparse
from sklearn import get_config

from ..utils._typing import Array

LEAF = -1  # in place of a feature
GAP, UNSEEN = 0, -1  # the codes of a missing value, and of a level that no training row had

NODE = np.dtype(
    [
        ("threshold", "f8"),  # numbers up to this go left
        ("children", "u4", 2),  # left and right
        ("feature", "i4"),
        ("n_levels", "i4"),  # of an unordered factor, in the tree's levels
        ("first_level", "i4"),
        ("gaps_go_left", "?"),
        ("has_gaps", "?"),  # otherwise they go to the larger child
        ("start", "i4"),  # of the node's rows, in the tree's rows
        ("stop", "i4"),
        ("size", "f8"),
        ("log_pvalue", "f8"),
        ("log_adjusted", "f8"),
    ],
    align=True,
)


class Tree(TypedDict):
    """The arrays of one tree.

    Attributes
    ----------
    nodes : ndarray of NODE
        In preorder.
    levels : ndarray of int
        For each split of an unordered factor, the levels in its node in ascending order: twice the
        code, plus one if it goes right. All others go to the larger child.
    values : ndarray of shape (n_nodes, n_targets)
        The mean targets of each node.
    rows, weights : ndarray
        The training rows that it grew on, leaf by leaf, and how often it saw each.
    """

    nodes: Array
    levels: Array
    values: Array
    rows: Array
    weights: Array


def leaves_of_rows(nodes: Array) -> Array:
    """The leaf of each of a tree's own ``rows``."""
    leaves = np.flatnonzero(nodes["feature"] == LEAF)
    return np.repeat(leaves, nodes["stop"][leaves] - nodes["start"][leaves])


def parents(nodes: Array) -> Array:
    """The root is its own."""
    inner, above = np.flatnonzero(nodes["feature"] != LEAF), np.zeros(len(nodes), dtype=np.intp)
    above[nodes["children"][inner]] = inner[:, None]
    return above


def depths(nodes: Array) -> Array:
    levels = [0] * len(nodes)
    for node, parent in enumerate(parents(nodes).tolist()[1:], 1):
        levels[node] = levels[parent] + 1
    return np.array(levels)


def paths_to(leaves: Array, nodes: Array) -> Any:
    """Return a CSR matrix, of scikit-learn's configured type, that marks the way to each leaf."""
    above, rows, at = parents(nodes), np.arange(len(leaves)), leaves
    shape, passed = (len(at), len(above)), [(rows, at)]
    while len(rows := rows[at > 0]):
        passed.append((rows, at := above[at[at > 0]]))
    rows, columns = map(np.concatenate, zip(*passed, strict=True))
    wants_array = get_config().get("sparse_interface") == "sparray"
    container = sparse.csr_array if wants_array else sparse.csr_matrix
    return container((np.ones(len(rows), dtype=int), (rows, columns)), shape)
