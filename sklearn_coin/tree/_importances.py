"""How much each column of a single tree adds to its predictions."""

import numpy as np

from ..utils._typing import Array
from ._nodes import LEAF


def split_importances(nodes: Array, means: Array, n_columns: int) -> Array:
    """Return each column's share in the sum of squares that all splits explain.

    A split explains the squared distance between the ``means`` of its children, times n_l n_r / n.
    """
    splits = nodes[nodes["feature"] != LEAF]
    left, right = splits["children"].T
    distances = np.sum((means[left] - means[right]) ** 2, axis=1)
    explained = distances * nodes["size"][left] * (nodes["size"][right] / splits["size"])
    totals = np.bincount(splits["feature"], explained, n_columns).astype(float)
    return totals / totals.sum() if totals.any() else totals
