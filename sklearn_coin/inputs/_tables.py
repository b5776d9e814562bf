"""Tables of counts as one weighted row for each cell."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import InputWarning
from ..utils._warn import warn
from ._alignment import check_alignment
from ._columns import Column, read_column
from ._containers import is_dict
from ._counts import (
    Table,
    is_list_of_tables,
    loaded_table,
    matched_by_label,
    of_listed_cells,
    read_counts,
    stack_strata,
)
from ._dataset import Dataset, Rows, read_rows
from ._frame import Frame
from ._labels import preview
from ._reading import from_columns
from ._totals import drop_named_totals, warn_of_totals


def _read_axis(labels: Any, length: int) -> Column:
    if labels is None or (isinstance(labels, pd.RangeIndex) and labels.name is None):
        reversed_default = pd.RangeIndex(length)[::-1]
        if labels is not None and labels.step != 1 and not labels.equals(reversed_default):
            warn(
                f"The labels {preview(list(labels))} of the table are a RangeIndex, so its lines "
                "count by their position. If the labels are their values, pass them as a list. "
                "Otherwise pass table.to_numpy().",
                InputWarning,
            )
        return Column(np.arange(length, dtype=float), "category", list(range(length)))
    column = read_column(labels, "the labels of the table")
    if np.isnan(column.values).any():
        raise ValueError("A label of the table is missing. Drop its line, or give it a name.")
    if column.kind == "text" or column.frequency:
        return Column(np.arange(length, dtype=float), "category", labels.tolist())
    return column


def _cells(table: Table, arguments: list[str]) -> tuple[list[Frame], Rows]:
    """A frame of labels for each axis, named after its argument, and the counts as weights."""
    if table.counts.ndim < 2:
        raise ValueError(
            f"A table needs at least two dimensions, but has shape {table.counts.shape}."
        )
    counts, axes = drop_named_totals(*table)
    if not counts.any():
        raise ValueError("A table must hold counts, but all its cells are zero.")
    warn_of_totals(counts, axes)
    cells, frames = np.nonzero(counts), []
    for argument, labels, positions, length in zip(
        arguments, axes, cells, counts.shape, strict=True
    ):
        column = _read_axis(labels, length)
        frame = from_columns(
            argument,
            [column._replace(values=column.values[positions])],
            [getattr(labels, "name", None)],
        )
        if column.levels is not None and not isinstance(labels, pd.CategoricalIndex):
            bare = labels is None or isinstance(labels, pd.RangeIndex)
            frame = replace(frame, axis="bare" if bare else "labelled")
        frames.append(frame)
    return frames, read_rows({"table": len(cells[0])}, None, counts[cells])


def read_patterns(table: Any) -> tuple[list[Frame], Rows]:
    """A table of repeated responses: a frame for each axis, which is a treatment."""
    table = loaded_table(table)
    if is_list_of_tables(table):
        warn(
            "The list of tables is read as one table with a treatment on each of three axes. If "
            "they are strata, pass their sum: each subject is a block of its own already.",
            InputWarning,
        )
    if isinstance(table, list):  # its rows have no labels to match those of the columns
        check_alignment({f"table[{row}]": counts for row, counts in enumerate(table)})
    read = read_counts(matched_by_label(table) if is_dict(table) else of_listed_cells(table))
    return _cells(read, ["y" if axis else "X" for axis in range(read.counts.ndim)])


def read_table(table: Any) -> Dataset:
    """Rows are X and columns are y. Layers, list items and outer levels of labels are blocks."""
    table = loaded_table(table)
    if is_dict(table) and is_list_of_tables(list(table.values())):
        table = list(table.values())
    table = matched_by_label(of_listed_cells(table))
    counts, axes = (
        stack_strata(list(map(read_counts, table)))
        if is_list_of_tables(table)
        else read_counts(table)
    )
    if isinstance(table, pd.DataFrame | pd.Series) and counts.ndim > 2:
        rows_axis = table.index.nlevels - 1 if table.ndim == 2 else counts.ndim - 2
        order = [rows_axis, counts.ndim - 1]
        order += [axis for axis in range(counts.ndim) if axis not in order]
        counts, axes = counts.transpose(order), [axes[axis] for axis in order]
    elif counts.ndim > 3:
        raise ValueError(
            f"The table has {counts.ndim} dimensions. Reshape it to (rows, columns, blocks)."
        )
    elif isinstance(table, list) and not is_list_of_tables(table) and counts.shape[1:] == (2, 2):
        warn(
            f"The nested lists have shape {counts.shape}, and are read as (rows, columns, strata): "
            f"a {len(counts)} x 2 table in each of 2 strata. To confirm that, pass "
            "np.array(table). If each item is the 2 x 2 table of one stratum, pass "
            "[np.array(item) for item in table].",
            InputWarning,
        )
    arguments = ["X", "y", *["groups"] * (counts.ndim - 2)]
    (x, y, *strata), rows = _cells(Table(counts, axes), arguments)
    if strata:
        keys = np.column_stack([frame.values for frame in strata])
        rows = replace(rows, blocks=np.unique(keys, axis=0, return_inverse=True)[1].reshape(-1))
    return Dataset(x, y, rows)
