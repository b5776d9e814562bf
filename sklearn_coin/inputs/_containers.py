"""Telling containers apart, and looking inside them. No optional library is imported here."""

import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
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


def is_arrow_table(data: Any) -> bool:
    return is_from("pyarrow", data, "Table", "RecordBatch")


def is_dask_array(data: Any) -> bool:
    return is_from("dask.array", data, "Array")


def is_dask_frame(data: Any) -> bool:
    return is_from("dask.dataframe", data, "DataFrame")


def is_dask(data: Any) -> bool:
    return is_dask_array(data) or is_from("dask.dataframe", data, "DataFrame", "Series")


def like_chunks(array: Any) -> Any:
    """An empty array of the kind that the chunks of a Dask array are."""
    return array._meta


def is_stored(data: Any) -> bool:
    """Whether it is a matrix of numbers that loads when it is sliced, as in Dask, Zarr and HDF5."""
    numeric = getattr(getattr(data, "dtype", None), "kind", "O") in "biuf"
    return numeric and hasattr(data, "chunks") and len(data.shape) == 2


def is_backed(data: Any) -> bool:
    """Whether it is one of anndata's sparse matrices on disk."""
    return is_from("anndata.abc", data, "CSRDataset", "CSCDataset")


def is_sparse(data: Any) -> bool:
    """Whether it is a matrix of scipy's, or of the package sparse."""
    return sparse.issparse(data) or hasattr(type(data), "to_scipy_sparse")


def as_scipy(data: Any) -> Any:
    return data.to_scipy_sparse() if hasattr(type(data), "to_scipy_sparse") else data


def as_narwhals(data: Any) -> Any:
    """A frame or a Series as narwhals wraps it, or None.

    pandas, Dask and Arrow data are better taken as they are: narwhals refuses repeated names.
    """
    wrapped = nw.from_native(data, allow_series=True, pass_through=True)
    return wrapped if isinstance(wrapped, nw.DataFrame | nw.LazyFrame | nw.Series) else None


class LabelledMatrix(NamedTuple):
    """A matrix wherever it lies, and for each axis a pandas Index or None."""

    values: Any
    index: Any
    columns: Any


def labelled_matrix(data: Any, argument: str) -> LabelledMatrix | None:
    """What an AnnData or a two-dimensional DataArray holds; None for anything else."""
    if is_from("anndata", data, "AnnData"):
        if (values := data.X) is None:
            raise ValueError(
                f"{argument} is an AnnData without a matrix X. Set one of its layers as .X."
            )
        return LabelledMatrix(values, data.obs_names, data.var_names)
    if is_from("xarray", data, "DataArray") and data.ndim == 2:
        # A Variable reads from its file only the columns that it is asked for.
        on_demand = not data.chunks and is_stored(data)
        values = data.variable if on_demand else data.data
        return LabelledMatrix(values, *map(data.indexes.get, data.dims))
    return None


def _without_masked(values: Array, mask: Array) -> Array:
    if not mask.any():
        return values
    kind, gap = values.dtype.kind, np.array(None)
    if kind in "fmM":
        gap = np.array(np.nan if kind == "f" else "NaT", values.dtype)
    return np.where(mask, gap, values)


def _unmasked(array: Any) -> Array:
    values = np.asarray(np.ma.getdata(array))
    mask: Array = np.ma.getmaskarray(array)
    if values.dtype.names is None:
        return _without_masked(values, mask)
    fields = {name: _without_masked(values[name], mask[name]) for name in values.dtype.names}
    records = np.empty(values.shape, [(name, field.dtype) for name, field in fields.items()])
    for name, field in fields.items():
        records[name] = field
    return records


def as_array(data: Any) -> Array:
    """In the machine's byte order. Numbers among text stay numbers, and masks become gaps."""
    array = np.asanyarray(data)
    if array.ndim > 1 and isinstance(data, list | tuple) and any(map(np.ma.isMaskedArray, data)):
        array = np.ma.stack(data)
    elif array.dtype.kind in "US" and not isinstance(data, np.ndarray):
        array = np.asanyarray(data, dtype=object)
    array = _unmasked(array) if np.ma.isMaskedArray(array) else np.asarray(array)
    return array if array.dtype.isnative else array.astype(array.dtype.newbyteorder("="))


def labelled_columns(data: Any) -> list[tuple[Any, Any]] | None:
    """The label and the values of each column of a loaded frame or a dict; otherwise None."""
    if isinstance(data, np.ndarray):
        return None
    if isinstance(data, pd.DataFrame) or is_dict(data):
        return list(data.items())
    if is_from("polars", data, "DataFrame"):
        return [(column.name, column) for column in data.get_columns()]
    if is_arrow_table(data):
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
    if isinstance(data, pd.DataFrame) or is_dask_frame(data):
        return list(data.columns)
    if is_dict(data):
        return list(data)
    if is_arrow_table(data):
        return list(data.column_names)
    frame = None if is_series(data) else as_narwhals(data)
    return list(frame.collect_schema()) if isinstance(frame, nw.DataFrame | nw.LazyFrame) else None
