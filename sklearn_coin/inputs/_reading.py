"""Any container of columns as a `Frame`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..utils._typing import Array
from ._alignment import as_rows, check_alignment, check_lengths, one_dimensional
from ._columns import Column, has_huge_integers, read_column, read_numbers
from ._containers import (
    is_dict,
    is_series,
    labelled_columns,
    record_fields,
    series_name,
)
from ._frame import Frame
from ._loading import densified, loaded
from ._survival import read_survival


def default_names(argument: str, n_columns: int) -> Array:
    if argument != "X" and n_columns == 1:
        return np.array([argument], dtype=object)
    prefix = argument.lower()
    return np.array([f"{prefix}{j}" for j in range(n_columns)], dtype=object)


def column_names(labels: Sequence[Any]) -> Array | None:
    """The labels, with repeats numbered, if they are all strings."""
    if len(labels) == 0 or not all(isinstance(label, str) for label in labels):
        return None
    names = list(map(str, labels))
    while len(set(names)) < len(names):
        seen: Counter[str] = Counter()
        for j, name in enumerate(names):
            names[j] = f"{name}.{seen[name]}" if seen[name] else name
            seen[name] += 1
    return np.array(names, dtype=object)


def from_columns(argument: str, columns: Sequence[Column], labels: Sequence[Any] = ()) -> Frame:
    """Assemble a frame, under ``labels`` if they are all strings."""
    values = np.array([column.values for column in columns]).T
    kinds = np.array([column.kind for column in columns])
    levels = {j: column.levels for j, column in enumerate(columns) if column.levels is not None}
    periods = {j: column.frequency for j, column in enumerate(columns) if column.frequency}
    dates = {j: column.dates for j, column in enumerate(columns) if column.dates}
    names, events = default_names(argument, len(columns)), None
    if "survival" in kinds:
        none = np.zeros(len(values), dtype=bool)
        events = np.array([none if c.events is None else c.events for c in columns]).T
        names = np.array(["survival"], dtype=object) if len(columns) == 1 else names
    frame = Frame(argument, values, names, kinds, levels, events, periods=periods, dates=dates)
    if integers := {j: c.integers for j, c in enumerate(columns) if c.integers is not None}:
        frame = replace(frame, integers=integers)
    return _labelled(frame, labels)


def _labelled(frame: Frame, labels: Sequence[Any]) -> Frame:
    names = column_names(labels)
    return frame if names is None else replace(frame, names=names, named=True)


def check_shape(shape: tuple[int, ...], argument: str) -> None:
    if len(shape) != 2:
        raise ValueError(
            f"{argument} must have one row for each observation, in one or two dimensions, but "
            f"has shape {shape}. A table of counts goes to a test's fit_table."
        )
    for size, unit in zip(shape, ("sample", "feature"), strict=True):
        if size == 0:
            raise ValueError(
                f"{argument} has 0 {unit}(s) (shape={shape}) while a minimum of 1 is required."
            )


def _read_variable(column: Any, title: str) -> Column:
    fields = record_fields(column)
    return read_column(column, title) if fields is None else read_survival(fields, title)


def _read_array(array: Array, argument: str) -> Frame:
    if array.dtype.kind in "biuf":
        values, kind = read_numbers(array, argument)
        names = default_names(argument, array.shape[1])
        integers = dict(enumerate(array.T)) if has_huge_integers(array) else None
        kinds = np.array(kind).repeat(array.shape[1])
        return Frame(argument, values, names, kinds, integers=integers)
    return from_columns(argument, [_read_variable(column, argument) for column in array.T])


def _read_columns(labelled: list[tuple[Any, Any]], argument: str) -> Frame:
    check_shape((len(labelled[0][1]) if labelled else 0, len(labelled)), argument)
    columns = [_read_variable(c, f"column {label!r} of {argument}") for label, c in labelled]
    return from_columns(argument, columns, [label for label, _ in labelled])


def _read_pandas(data: Any, argument: str) -> Frame:
    check_shape(data.shape, argument)
    dtypes = set(data.dtypes) if data.shape[1] > 8 else set()
    if len(dtypes) == 1 and all(isinstance(d, np.dtype) and d.kind in "biuf" for d in dtypes):
        frame = _labelled(_read_array(data.to_numpy(), argument), data.columns.tolist())
    else:
        frame = _read_columns(list(data.items()), argument)
    if frame.events is not None:  # pandas could not take rows from structured columns
        return frame
    return replace(frame, origin=(data, np.arange(frame.n_rows), np.arange(frame.n_columns)))


def _read_dict(data: Mapping[Any, Any], argument: str) -> Frame:
    titles = [f"column {label!r} of {argument}" for label in data]
    columns = dict(zip(titles, map(one_dimensional, data.values(), titles), strict=True))
    check_lengths({title: len(column) for title, column in columns.items()})
    check_alignment(dict(zip(titles, data.values(), strict=True)))
    return _read_columns(list(zip(data, columns.values(), strict=True)), argument)


def _densified(matrix: Any, argument: str) -> Any:
    """A sparse target, such as the indicators of several labels, is small. A sparse X is not."""
    if argument == "X":
        raise TypeError(
            "X is sparse, and dense data are required. Use X.toarray(), or test each column as it "
            "is with SelectByPermutationTest."
        )
    return densified(matrix, argument)


def read_frame(data: Any, argument: str, *, allow_1d: bool = True) -> Frame:
    """Read any container. Memory may be shared."""
    if isinstance(data, Frame):
        return data
    data = loaded(data, argument)
    if is_series(data):
        check_shape((len(data), 1), argument)
        return from_columns(argument, [_read_variable(data, argument)], [series_name(data)])
    if isinstance(data, pd.DataFrame):
        return _read_pandas(data, argument)
    if is_dict(data):
        return _read_dict(data, argument)
    if (labelled := labelled_columns(data)) is not None:
        return _read_columns(labelled, argument)
    array = as_rows(_densified(data, argument) if sparse.issparse(data) else data, argument)
    if array.ndim == 1:
        if not allow_1d and array.dtype.names is None:
            raise ValueError(
                f"Expected a 2D array or a Series as {argument}, got a 1D array. "
                "Reshape your data with array.reshape(-1, 1) if it is a single column."
            )
        array = array[:, None]
    check_shape(array.shape, argument)
    return _read_array(array, argument)
