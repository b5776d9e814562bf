"""Telling containers apart, and taking them apart. polars and Arrow are never imported here."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..utils._typing import Array


def is_dict(data: Any) -> bool:
    """Whether the data are columns by name. scipy's DOK matrices are mappings too."""
    return isinstance(data, Mapping) and not sparse.issparse(data)


def is_from(library: str, data: Any, *classes: str) -> bool:
    """``isinstance`` for an optional library, which is loaded already if the data are its own."""
    module = sys.modules.get(library)
    return module is not None and isinstance(data, tuple(getattr(module, c) for c in classes))


def is_series(data: Any) -> bool:
    return not isinstance(data, np.ndarray) and (
        isinstance(data, pd.Series | pd.Index | pd.api.extensions.ExtensionArray)
        or is_from("polars", data, "Series")
        or is_from("pyarrow", data, "Array", "ChunkedArray")
    )


def series_name(series: Any) -> str | None:
    name = getattr(series, "name", None)
    return name if isinstance(name, str) and name else None  # in polars, "" is no name


def is_scalar(data: Any) -> bool:
    return bool(pd.api.types.is_scalar(data)) or (isinstance(data, np.ndarray) and data.ndim == 0)


def is_polars(data: Any) -> bool:
    return is_from("polars", data, "Series", "DataFrame")


def _without_masked(values: Array, mask: Array) -> Array:
    gap: Any = np.array("NaT", values.dtype) if values.dtype.kind in "mM" else None
    return np.where(mask, gap, values)


def as_array(data: Any) -> Array:
    """An array of the data, in which numbers among text stay numbers and masks become NaN."""
    if np.ma.isMaskedArray(data):
        values = np.ma.getdata(data)
        mask: Array = np.ma.getmaskarray(data)
        if values.dtype.names is None:
            return _without_masked(values, mask)
        fields = {name: _without_masked(values[name], mask[name]) for name in values.dtype.names}
        records = np.empty(values.shape, [(name, field.dtype) for name, field in fields.items()])
        for name, field in fields.items():
            records[name] = field
        return records
    array = np.asarray(data)
    if array.dtype.kind in "US" and not isinstance(data, np.ndarray):
        return np.asarray(data, dtype=object)
    return array


def labelled_columns(data: Any) -> list[tuple[Any, Any]] | None:
    """The label and the values of each column of a data frame or a dict; None for anything else."""
    if isinstance(data, np.ndarray):
        return None
    if isinstance(data, pd.DataFrame) or is_dict(data):
        return list(data.items())
    if is_from("polars", data, "LazyFrame"):
        data = data.collect()
    if is_from("polars", data, "DataFrame"):
        return [(column.name, column) for column in data.get_columns()]
    if is_from("pyarrow", data, "Table", "RecordBatch"):
        return list(zip(data.column_names, data.columns, strict=True))
    return None


def _is_there(entry: Any) -> bool:
    return not (entry is None or entry is pd.NA or (isinstance(entry, float) and np.isnan(entry)))


def _joined_records(entries: Array) -> Array:
    """Records that stand as objects among gaps, as after a merge, as one structured array."""
    there = np.array(list(map(_is_there, entries)))
    if not all(isinstance(entry, np.void) for entry in entries[there]):
        return entries
    present = np.array(entries[there].tolist())
    if there.all():
        return present
    records = np.ma.array(np.zeros(len(entries), present.dtype), mask=True)
    records[there] = present
    return as_array(records)


def record_fields(column: Any) -> dict[str, Any] | None:
    """The fields of a column of records: a structured array or a struct. None for other columns."""
    if is_from("polars", column, "Series"):
        if is_from("polars", column.dtype, "Struct"):
            return {field.name: field for field in column.struct.unnest().get_columns()}
        if not is_from("polars", column.dtype, "Object"):
            return None
    elif is_from("pyarrow", column, "Array", "ChunkedArray"):
        if not is_from("pyarrow", column.type, "StructType"):
            return None
        return dict(zip((field.name for field in column.type), column.flatten(), strict=True))
    elif isinstance(column.dtype, pd.ArrowDtype):
        return record_fields(pd.array(column).__arrow_array__())
    elif not (isinstance(column.dtype, np.dtype) and column.dtype.kind in "OV"):
        return None
    records = np.asarray(column)
    if records.dtype == object and isinstance(next(filter(_is_there, records), None), np.void):
        records = _joined_records(records)
    names = records.dtype.names
    return None if names is None else {name: records[name] for name in names}


def column_labels(data: Any) -> list[Any] | None:
    """The labels of a data frame or a dict, without reading its values; None for anything else."""
    if isinstance(data, pd.DataFrame) or is_dict(data):
        return list(data)
    if is_from("polars", data, "DataFrame", "LazyFrame"):
        return list(data.collect_schema())
    return list(data.column_names) if is_from("pyarrow", data, "Table", "RecordBatch") else None


def as_eager_frame(data: Any) -> Any:
    """A lazy frame or an Arrow table as a data frame that ``set_output`` can convert."""
    if is_from("polars", data, "LazyFrame"):
        return data.collect()
    return data.to_pandas() if is_from("pyarrow", data, "Table", "RecordBatch") else data


def take_columns(data: Any, positions: list[int]) -> Any:
    """Some columns of a data frame, a dict or a matrix, in the same kind of container."""
    if isinstance(data, pd.DataFrame):
        try:
            return data.iloc[:, positions]
        except TypeError:  # pandas takes structured columns only one at a time
            columns = {j: data.iloc[:, j] for j in positions}
            arrays = {
                j: c.to_numpy() if c.dtype.kind == "V" else c.array for j, c in columns.items()
            }
            taken = pd.DataFrame(arrays, index=data.index)
            return taken.set_axis(data.columns[positions], axis=1)
    if is_dict(data):
        items = list(data.items())
        return dict(items[j] for j in positions)
    if is_from("polars", data, "DataFrame", "LazyFrame"):
        # Selecting no column would lose the rows, which dropping all of them keeps.
        return data.select(sys.modules["polars"].nth(positions)) if positions else data.drop("*")
    if is_from("pyarrow", data, "Table", "RecordBatch"):
        return data.select(positions)
    return data[:, positions]
