"""Signs that ``groups`` were meant as weights or as clusters."""

from typing import Any

import numpy as np
from scipy import sparse

from ..inputs._dataset import Rows
from ..inputs._frame import Frame
from ..screening.sources._slab import TILE, in_tiles
from ..utils._typing import Array

_NEARLY_ALL = 0.9  # of the rows; designs with families or matched sets may have many single ones
_MOST_DOSES = 10  # up to so many fractions may well label blocks
_WEIGHTS = "The third argument of fit is groups: pass weights by name, as sample_weight."
_CLUSTERS = (
    "Note that groups are blocks, not clusters: rows are compared only within a group. To compare "
    "whole sites or subjects, pass them to a forest as clusters in place of groups."
)


def _any_differs_from_next(matrix: Any, rows: Array) -> bool:
    """Tell whether any of these rows differs from the next one. Missing values are equal."""
    for tile in in_tiles(rows, TILE // matrix.shape[1]):
        first, second = matrix[tile], matrix[tile + 1]  # which are copies
        for part in (first, second):
            values = part.data if sparse.issparse(part) else part
            values[np.isnan(values)] = np.inf
        if (first != second).sum():
            return True
    return False


def _look_like_weights(labels: Array | None) -> bool:
    if labels is None or labels.dtype.kind != "f" or len(labels) <= _MOST_DOSES:
        return False
    return bool(labels.min() >= 0 and np.any(labels != np.rint(labels)))


def misread_groups(matrix: Any, y: Frame, info: Rows) -> str | None:
    """Return a warning if the blocks leave nothing to compare, or if they look like weights.

    The rows must be sorted by block.
    """
    if info.blocks is None or info.blocks[0] == info.blocks[-1]:
        return None
    together = np.flatnonzero(info.blocks[1:] == info.blocks[:-1])
    if len(together) == 0:
        return f"Every group has a single row, so no split can be found. {_WEIGHTS} {_CLUSTERS}"
    responses = y.values if y.events is None else np.c_[y.values, y.events]
    for name, values in (("X", matrix), ("y", responses)):
        if not _any_differs_from_next(values, together) and _any_differs_from_next(
            values, np.arange(y.n_rows - 1)
        ):
            cause = f"{name} is constant within each of the groups, so no split can be found."
            return f"{cause} {_CLUSTERS} {_WEIGHTS}"
    n_alone = np.count_nonzero(np.bincount(info.blocks) == 1)
    if n_alone >= _NEARLY_ALL * y.n_rows:
        cause = (
            f"{n_alone:,} of the {y.n_rows:,} rows are alone in their group, and guide no split."
        )
        return f"{cause} {_WEIGHTS} {_CLUSTERS}"
    if _look_like_weights(info.block_labels):
        return (
            "The fractions in groups look like weights, but are used as labels of blocks, within "
            f"which rows are compared. {_WEIGHTS} If they are labels, convert them to text."
        )
    return None
