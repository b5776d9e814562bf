"""Any container of columns as a `Frame`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..utils._typing import Array
from ._alignment import is_series
from ._columns import Column, as_array, is_polars, read_column, read_numbers
from ._frame import Frame
from ._survival import read_survival


def default_names(argument: str, n_columns: int) -> Array:
    if argument != "X" and n_columns == 1:
        return np.array([argument], dtype=object)
    return np.array([f"{argument.lower()}{j}" for j in range(n_columns)], dtype=object)


def column_names(labels: Sequence[Any]) -> Array | None:
    """The labels, with repeats numbered, if they are all strings."""
    if len(labels) == 0 or not all(isinstance(label, str) and label for label in labels):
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
    frame = Frame(argument, values, default_names(argument, len(columns)), kinds, levels)
    return _labelled(frame, labels)


def _labelled(frame: Frame, labels: Sequence[Any]) -> Frame:
    names = column_names(labels)
    return frame if names is None else replace(frame, names=names, named=True)


def check_shape(shape: tuple[int, ...], argument: str) -> None:
    if len(shape) != 2:
        raise ValueError(
            f"{argument} must have one row for each observation, in one or two dimensions, but "
            f"has shape {shape}. For a table of counts use fit_table."
        )
    for size, unit in zip(shape, ("sample", "feature"), strict=True):
        if size == 0:
            raise ValueError(
                f"{argument} has 0 {unit}(s) (shape={shape}) while a minimum of 1 is required."
            )


def _read_array(array: Array, argument: str) -> Frame:
    if array.dtype.kind in "biuf":
        values, kind = read_numbers(array, argument)
        names = default_names(argument, array.shape[1])
        return Frame(argument, values, names, np.full(array.shape[1], kind))
    return from_columns(argument, [read_column(column, argument) for column in array.T])


def _read_pandas(data: Any, argument: str) -> Frame:
    dtypes = set(data.dtypes) if data.shape[1] > 8 else set()
    if len(dtypes) == 1 and all(isinstance(d, np.dtype) and d.kind in "biuf" for d in dtypes):
        frame = _read_array(data.to_numpy(), argument)
    else:
        columns = [read_column(c, f"column {name!r} of {argument}") for name, c in data.items()]
        frame = from_columns(argument, columns)
    origin = data, np.arange(frame.n_rows), np.arange(frame.n_columns)
    return replace(_labelled(frame, data.columns.tolist()), origin=origin)


def read_frame(data: Any, argument: str, *, allow_1d: bool = True) -> Frame:
    """Read lists, arrays, pandas and polars objects. The result may share memory with them."""
    if isinstance(data, Frame):
        return data
    if sparse.issparse(data):
        raise TypeError(
            f"{argument} is sparse, and dense data are required. Use {argument}.toarray(), or "
            "SelectByPermutationTest, which screens sparse columns as they are."
        )
    if is_series(data):
        check_shape((len(data), 1), argument)
        return from_columns(argument, [read_column(data, argument)], [getattr(data, "name", None)])
    if isinstance(data, pd.DataFrame):
        check_shape(data.shape, argument)
        return _read_pandas(data, argument)
    if is_polars(data):
        check_shape(data.shape, argument)
        columns = [read_column(c, f"column {c.name!r} of {argument}") for c in data.get_columns()]
        return from_columns(argument, columns, data.columns)
    array = as_array(data)
    if array.dtype.names is not None:
        check_shape((array.size, 1), argument)
        times, events = read_survival(array, argument)
        frame = from_columns(argument, [Column(times, "survival")])
        return replace(frame, events=events, names=np.array(["survival"], dtype=object))
    if array.ndim == 0:
        raise ValueError(
            f"{argument} must have one value for each row, but is the single value {data!r}. To "
            "compare measurements with a constant, repeat it: np.full(len(X), constant)."
        )
    if array.ndim == 1:
        if not allow_1d:
            raise ValueError(
                f"Expected a 2D array or a Series as {argument}, got a 1D array. "
                "Reshape your data with array.reshape(-1, 1) if it is a single column."
            )
        array = array[:, None]
    check_shape(array.shape, argument)
    return _read_array(array, argument)
