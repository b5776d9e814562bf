"""Tables of counts as one weighted row for each cell."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..utils._typing import Array
from ._columns import Column, read_column
from ._dataset import Dataset, Rows, read_rows
from ._frame import FLOATS, Frame
from ._reading import from_columns, read_frame


def _read_counts(table: Any) -> Array:
    if isinstance(table, pd.DataFrame):
        if table.index.nlevels > 1 or table.columns.nlevels > 1:
            raise ValueError(
                "The table has a MultiIndex. Pass a stratified table as a 3-D array (rows, "
                "columns, blocks), or call fit with groups and the counts as sample_weight."
            )
        frame = read_frame(table, "table")
        frame.require((*FLOATS, "integer"), "fit_table", "Move the row labels to the index.")
        counts = frame.values
        labelled_total = str(table.index[-1]) == str(table.columns[-1]) and min(counts.shape) > 2
        if labelled_total and all(np.allclose(c[:-1].sum(0), c[-1]) for c in (counts, counts.T)):
            raise ValueError(
                f"The table includes its margins ({table.index[-1]!r}). Pass the counts alone."
            )
    else:
        try:
            counts = np.asarray(table, dtype=float)
        except (TypeError, ValueError) as error:
            raise ValueError(
                "A table must be a rectangular array of counts. Leave out any column of labels."
            ) from error
    if not np.all(np.isfinite(counts) & (counts >= 0)) or not counts.any():
        raise ValueError(
            "A table must hold counts: none negative or missing, and not all zero. "
            "Write empty cells as 0."
        )
    return counts


def _read_axis(labels: Any, length: int) -> Column:
    if labels is None or (isinstance(labels, pd.RangeIndex) and labels.name is None):
        return Column(np.arange(length, dtype=float), "category", list(range(length)))
    column = read_column(labels, "the labels of the table")
    if np.isnan(column.values).any() or labels.has_duplicates:
        raise ValueError("The labels of a table must be distinct and not missing.")
    if column.kind == "text":
        return Column(np.arange(length, dtype=float), "category", labels.tolist())
    return column


def table_cells(table: Any, arguments: tuple[str, ...]) -> tuple[list[Frame], Rows]:
    """A frame of labels for each axis, and the counts as weights.

    The frames are named after ``arguments``, of which the last also serves any further axes.
    """
    counts = _read_counts(table)
    if counts.ndim < 2:
        raise ValueError(f"A table needs at least two dimensions, but has shape {counts.shape}.")
    cells = np.nonzero(counts)
    axes = table.axes if isinstance(table, pd.DataFrame) else [None] * counts.ndim
    frames = []
    for axis, (labels, positions) in enumerate(zip(axes, cells, strict=True)):
        column = _read_axis(labels, counts.shape[axis])
        frame = from_columns(
            arguments[min(axis, len(arguments) - 1)],
            [column._replace(values=column.values[positions])],
            [getattr(labels, "name", None)],
        )
        if column.levels is not None and not isinstance(labels, pd.CategoricalIndex):
            bare = labels is None or isinstance(labels, pd.RangeIndex)
            frame = replace(frame, axis="bare" if bare else "labelled")
        frames.append(frame)
    return frames, read_rows({"table": len(cells[0])}, None, counts[cells])


def read_table(table: Any) -> Dataset:
    """Rows are X, columns are y, and layers are blocks."""
    frames, rows = table_cells(table, ("X", "y", "groups"))
    if len(frames) > 3:
        raise ValueError(
            f"The table has {len(frames)} dimensions. Reshape it to (rows, columns, blocks)."
        )
    if len(frames) == 3:
        rows = replace(rows, blocks=frames[2].values[:, 0].astype(np.intp))
    return Dataset(frames[0], frames[1], rows)
