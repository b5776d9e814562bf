"""Tables of counts as one weighted row for each cell."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..exceptions import InputWarning
from ..utils._limits import MAX_ARRAY, check_limit
from ..utils._typing import Array
from ..utils._warn import warn
from ._columns import Column, read_column
from ._containers import as_array, column_labels, is_dict
from ._dataset import Dataset, Rows, read_rows
from ._doubts import label_column
from ._frame import FLOATS, Frame
from ._labels import preview
from ._reading import from_columns, read_frame
from ._totals import drop_named_totals, warn_of_totals


class _Table(NamedTuple):
    """Counts, and for each axis its labels as a pandas Index, or None if it has none."""

    counts: Array
    axes: list[Any]


def _read_counts(table: Any) -> Array:
    if column_labels(table) is not None:
        frame = read_frame(table, "table")
        remedy = (
            "Move the row labels to the index of a pandas DataFrame. If there is a row for each "
            "cell, pass the columns to fit, with the counts as sample_weight."
        )
        frame.require((*FLOATS, "integer"), "fit_table", remedy)
        counts = frame.values
    else:
        try:
            cells = table.toarray() if sparse.issparse(table) else table
            if isinstance(cells, list | tuple) and any(map(np.ma.isMaskedArray, cells)):
                cells = np.ma.stack(cells)
            counts = as_array(cells).astype(float)
        except (TypeError, ValueError) as error:
            raise ValueError(
                "A table must be a rectangular array of counts. Leave out any column of labels."
            ) from error
    if not np.all(np.isfinite(counts) & (counts >= 0)):
        raise ValueError(
            "A table must hold counts: none negative, masked or missing. Write empty cells as 0."
        )
    return counts


def _read_labelled(table: Any) -> _Table:
    """A DataFrame or a Series, with an axis for each level of its labels and 0 where none is."""
    if isinstance(table, pd.Series):
        table = table.sort_index()  # value_counts leaves it in the order of the counts
    counts = _read_counts(table.to_frame() if isinstance(table, pd.Series) else table)
    counts, indexes = drop_named_totals(counts.reshape(table.shape), table.axes)
    positions, axes = [], []
    for index, lines in zip(indexes, np.ix_(*map(np.arange, counts.shape)), strict=True):
        if index.has_duplicates:
            raise ValueError("The labels of a table must be distinct. Add up the repeated lines.")
        for labels in map(index.get_level_values, range(index.nlevels)):
            distinct = labels.unique() if index.nlevels > 1 else labels
            if index.nlevels > 1 and index.is_monotonic_increasing:
                distinct = distinct.sort_values()  # the first stratum may lack some labels
            positions.append(distinct.get_indexer(labels)[lines])
            axes.append(distinct)
    shape = [len(labels) for labels in axes]
    remedy = "Pass a row for each cell to fit, with the counts as sample_weight."
    check_limit(np.prod(shape, dtype=float), MAX_ARRAY, "cells for the table", remedy)
    spread = np.zeros(shape)
    spread[tuple(positions)] = counts
    return _Table(spread, axes)


def _read(table: Any) -> _Table:
    if isinstance(table, pd.DataFrame) and (doubt := label_column(table)):
        warn(doubt, InputWarning)
    if isinstance(table, pd.DataFrame | pd.Series):
        return _read_labelled(table)
    counts = _read_counts(table)
    labels = column_labels(table)
    if labels is None:
        return _Table(counts, [None] * counts.ndim)
    # A polars or Arrow table counts as an array; its labels only serve to find totals.
    return _Table(drop_named_totals(counts, [None, pd.Index(labels)])[0], [None, None])


def _is_list_of_tables(table: Any) -> bool:
    is_list = isinstance(table, list | tuple) and len(table) > 0
    return is_list and all(len(getattr(part, "shape", ())) == 2 for part in table)


def _all_labels(indexes: list[Any]) -> Any:
    """The labels of one axis over all strata. A crosstab lacks those that do not occur in it."""
    fullest = max(indexes, key=len)
    if all(index.isin(fullest).all() for index in indexes):
        return fullest
    labels = fullest.append(indexes).unique()
    if len(labels) == sum(map(len, indexes)) > len(indexes):
        raise ValueError(
            f"The tables of the strata have no label in common ({preview(labels.tolist())}). "
            "Give them all the same labels."
        )
    is_sorted = all(index.is_monotonic_increasing for index in indexes)
    return labels.sort_values() if is_sorted else labels


def _stack(strata: list[_Table]) -> _Table:
    """One table for each stratum as the layers of one. Labels are matched if all have them."""
    labelled = all(s.counts.ndim == 2 and s.axes[0] is not None for s in strata)
    if labelled:
        axes = [_all_labels([stratum.axes[axis] for stratum in strata]) for axis in (0, 1)]
        layers = [
            pd.DataFrame(counts, *own).reindex(index=axes[0], columns=axes[1], fill_value=0)
            for counts, own in strata
        ]
        return _Table(np.stack(layers, axis=2), [*axes, None])
    shapes = list(dict.fromkeys(stratum.counts.shape for stratum in strata))
    if len(shapes) > 1 or len(shapes[0]) != 2:
        raise ValueError(
            "The tables of the strata need the same rows and columns, but have the shapes "
            f"{preview(shapes)}. Write empty rows and columns as zeros."
        )
    return _Table(np.stack([stratum.counts for stratum in strata], axis=2), [None] * 3)


def _read_axis(labels: Any, length: int) -> Column:
    if labels is None or (isinstance(labels, pd.RangeIndex) and labels.name is None):
        return Column(np.arange(length, dtype=float), "category", list(range(length)))
    column = read_column(labels, "the labels of the table")
    if np.isnan(column.values).any():
        raise ValueError("A label of the table is missing. Drop its line, or give it a name.")
    if column.kind == "text" or column.frequency:
        return Column(np.arange(length, dtype=float), "category", labels.tolist())
    return column


def _cells(table: _Table, arguments: list[str]) -> tuple[list[Frame], Rows]:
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
    if _is_list_of_tables(table):
        warn(
            "The list of tables is read as one table with a treatment on each of three axes. If "
            "they are strata, pass their sum: each subject is a block of its own already.",
            InputWarning,
        )
    read = _read(table)
    return _cells(read, ["y" if axis else "X" for axis in range(read.counts.ndim)])


def read_table(table: Any) -> Dataset:
    """Rows are X and columns are y. Layers, list items and outer levels of labels are blocks."""
    if is_dict(table) and _is_list_of_tables(list(table.values())):
        table = list(table.values())
    if isinstance(table, pd.DataFrame) and table.shape[1] == 1 and table.index.nlevels > 1:
        table = table.iloc[:, 0]  # the counts of the cells that the index lists
    counts, axes = _stack(list(map(_read, table))) if _is_list_of_tables(table) else _read(table)
    if isinstance(table, pd.DataFrame | pd.Series) and counts.ndim > 2:
        rows_axis = table.index.nlevels - 1 if table.ndim == 2 else counts.ndim - 2
        order = [rows_axis, counts.ndim - 1]
        order += [axis for axis in range(counts.ndim) if axis not in order]
        counts, axes = counts.transpose(order), [axes[axis] for axis in order]
    elif counts.ndim > 3:
        raise ValueError(
            f"The table has {counts.ndim} dimensions. Reshape it to (rows, columns, blocks)."
        )
    elif (
        isinstance(table, list | tuple)
        and not _is_list_of_tables(table)
        and counts.shape[1:] == (2, 2)
    ):
        warn(
            f"The nested lists have shape {counts.shape}, and are read as (rows, columns, strata): "
            f"a {len(counts)} x 2 table in each of 2 strata. To confirm that, pass "
            "np.array(table). If each item is the 2 x 2 table of one stratum, pass "
            "[np.array(item) for item in table].",
            InputWarning,
        )
    arguments = ["X", "y", *["groups"] * (counts.ndim - 2)]
    (x, y, *strata), rows = _cells(_Table(counts, axes), arguments)
    if strata:
        keys = np.column_stack([frame.values for frame in strata])
        rows = replace(rows, blocks=np.unique(keys, axis=0, return_inverse=True)[1].reshape(-1))
    return Dataset(x, y, rows)
