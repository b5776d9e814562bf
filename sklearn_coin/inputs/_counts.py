"""Any container of counts as an array with labelled axes."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..exceptions import InputWarning
from ..utils._limits import MAX_ARRAY, check_limit
from ..utils._typing import Array
from ..utils._warn import warn
from ._containers import as_array, column_labels, is_dict, is_from
from ._doubts import label_column
from ._frame import FLOATS
from ._labels import preview
from ._loading import loaded
from ._orders import in_sorted_order, merged_order
from ._reading import read_frame
from ._totals import drop_named_totals


class Table(NamedTuple):
    """Counts, and for each axis its labels as a pandas Index, or None if it has none."""

    counts: Array
    axes: list[Any]


def _as_counts(table: Any) -> Array:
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
            counts = as_array(table.toarray() if sparse.issparse(table) else table).astype(float)
        except (TypeError, ValueError) as error:
            raise ValueError(
                "A table must be a rectangular array of counts. Leave out any column of labels."
            ) from error
    if not np.all(np.isfinite(counts) & (counts >= 0)):
        raise ValueError(
            "A table must hold counts: none negative, masked or missing. Write empty cells as 0."
        )
    return counts


def _in_order(labels: Any, order: list[Any] | None) -> Any:
    """Without an ``order`` they are sorted, of which a test for trend warns."""
    order = order or in_sorted_order(labels)
    return labels[labels.get_indexer(pd.Index(order, tupleize_cols=False))]


def _level_labels(index: Any, level: int) -> Any:
    """The distinct labels on one level of a MultiIndex, of which each stratum may lack some."""
    labels = index.get_level_values(level)
    if index.is_monotonic_increasing:
        return labels.unique().sort_values()
    if level == 0 or labels.hasnans:
        return labels.unique()
    strata: dict[Any, dict[Any, None]] = {}
    for line in index:
        strata.setdefault(line[:level], {})[line[level]] = None
    return _in_order(labels.unique(), merged_order(list(strata.values())))


def _read_labelled(table: Any) -> Table:
    """A DataFrame or a Series, with an axis for each level of its labels and 0 where none is."""
    if isinstance(table, pd.Series):
        table = table.sort_index()  # value_counts leaves it in the order of the counts
    counts = _as_counts(table.to_frame() if isinstance(table, pd.Series) else table)
    counts, indexes = drop_named_totals(counts.reshape(table.shape), table.axes)
    positions, axes = [], []
    for index, lines in zip(indexes, np.ix_(*map(np.arange, counts.shape)), strict=True):
        if index.has_duplicates:
            raise ValueError("The labels of a table must be distinct. Add up the repeated lines.")
        for level in range(index.nlevels):
            labels = index.get_level_values(level)
            distinct = _level_labels(index, level) if index.nlevels > 1 else labels
            positions.append(distinct.get_indexer(labels)[lines])
            axes.append(distinct)
    shape = [len(labels) for labels in axes]
    remedy = "Pass a row for each cell to fit, with the counts as sample_weight."
    check_limit(np.prod(shape, dtype=float), MAX_ARRAY, "cells for the table", remedy)
    spread = np.zeros(shape)
    spread[tuple(positions)] = counts
    return Table(spread, axes)


def _is_tally(series: Any) -> bool:
    """Whether it could come from ``value_counts``, whose order is no order of the labels."""
    return bool(series.name == "count" and series.is_monotonic_decreasing)


def _series_in(table: Any) -> list[Any]:
    """The items of a list or a dict of Series, if their labels differ. Otherwise none."""
    parts = list(table.values()) if is_dict(table) else table
    if not (isinstance(parts, list | tuple) and all(isinstance(p, pd.Series) for p in parts)):
        return []
    same = all(part.index.equals(parts[0].index) for part in parts)
    return [] if same or any(part.index.has_duplicates for part in parts) else list(parts)


def matched_by_label(table: Any) -> Any:
    """Series in a list are rows, and in a dict columns. Any other table is returned as it is.

    Series that are cut from one frame have no label in common, and go by position.
    """
    if not (parts := _series_in(table)):
        return table
    indexes, tallies = [part.index for part in parts], all(map(_is_tally, parts))
    labels = indexes[0].append(indexes[1:]).unique()
    if len(labels) == sum(map(len, indexes)) and len(set(map(len, indexes))) == 1:
        if tallies:
            warn(
                "The Series of counts have no label in common, and are paired by position. If the "
                "labels are different levels, pass pd.DataFrame(series).fillna(0).",
                InputWarning,
            )
        return table
    if isinstance(labels, pd.CategoricalIndex | pd.MultiIndex) or labels.hasnans:
        labels = labels.sort_values()
    else:
        labels = _in_order(labels, None if tallies else merged_order(indexes))
    counts = _as_counts([part.reindex(labels, fill_value=0).to_numpy() for part in parts])
    if is_dict(table):
        return Table(counts.T, [labels, pd.Index(list(table), tupleize_cols=False)])
    return Table(counts, [None, labels])


def of_listed_cells(table: Any) -> Any:
    """A single column under several levels of labels holds the counts of the cells they list."""
    listed = isinstance(table, pd.DataFrame) and table.shape[1] == 1 and table.index.nlevels > 1
    return table.iloc[:, 0] if listed else table


def loaded_table(table: Any) -> Any:
    """A table in memory, and likewise the lines or the strata in a list or a dict."""
    if is_from("xarray", table, "DataArray") and table.ndim > 2:
        return Table(_as_counts(table.to_numpy()), list(map(table.indexes.get, table.dims)))
    if isinstance(table, list | tuple):
        return [loaded(part, "table") for part in table]
    if isinstance(table, dict):
        return {label: loaded(part, "table") for label, part in table.items()}
    return loaded(table, "table")


def read_counts(table: Any) -> Table:
    if isinstance(table, Table):
        return table
    if isinstance(table, pd.DataFrame) and (doubt := label_column(table)):
        warn(doubt, InputWarning)
    if isinstance(table, pd.DataFrame | pd.Series):
        return _read_labelled(table)
    counts = _as_counts(table)
    labels = column_labels(table)
    if labels is None:
        return Table(counts, [None] * counts.ndim)
    # A polars or Arrow table counts as an array; its labels only serve to find totals.
    return Table(drop_named_totals(counts, [None, pd.Index(labels)])[0], [None, None])


def is_list_of_tables(table: Any) -> bool:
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
    return labels if labels.hasnans else _in_order(labels, merged_order(indexes))


def stack_strata(strata: list[Table]) -> Table:
    """One table for each stratum as the layers of one. Labels are matched if all have them."""
    labelled = all(s.counts.ndim == 2 and s.axes[0] is not None for s in strata)
    if labelled:
        axes = [_all_labels([stratum.axes[axis] for stratum in strata]) for axis in (0, 1)]
        layers = [
            pd.DataFrame(counts, *own).reindex(index=axes[0], columns=axes[1], fill_value=0)
            for counts, own in strata
        ]
        return Table(np.stack(layers, axis=2), [*axes, None])
    shapes = list(dict.fromkeys(stratum.counts.shape for stratum in strata))
    if len(shapes) > 1 or len(shapes[0]) != 2:
        raise ValueError(
            "The tables of the strata need the same rows and columns, but have the shapes "
            f"{preview(shapes)}. Write empty rows and columns as zeros."
        )
    return Table(np.stack([stratum.counts for stratum in strata], axis=2), [None] * 3)
