"""Selected columns in the form from which ``set_output`` makes a frame without loss."""

from contextlib import suppress
from importlib import import_module
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from scipy import sparse

from ._arrow import as_pandas
from ._containers import as_array, is_arrow_table, is_dict, is_from
from ._loading import loaded
from ._row_order import warn_of_row_order


def _with_order(column: Any) -> Any:
    """Return ordered categories as a polars Enum, which alone keeps an order, or else None.

    Numbers and dates whose order is their own come as plain values.
    """
    if is_from("pyarrow", column, "Array", "ChunkedArray"):
        column = as_pandas(import_module("pyarrow").table({"": column})).iloc[:, 0]
    dtype = getattr(column, "dtype", None)
    if isinstance(dtype, pd.ArrowDtype):
        return _with_order(pd.array(column).__arrow_array__())
    if not (isinstance(dtype, pd.CategoricalDtype) and dtype.ordered):
        return None
    polars, levels = import_module("polars"), dtype.categories
    codes = pd.Categorical(column).codes.astype(np.intp)  # -1 is missing, and picks the last entry
    if levels.dtype.kind in "biufmM" and levels.is_monotonic_increasing:
        return polars.Series(pd.Series(levels)).extend_constant(None, 1).gather(codes)
    labels = list(map(str, levels))
    if len(set(labels)) < len(labels):  # such as 1 and "1"
        labels = list(map(repr, levels))
    return polars.Series([*labels, None], dtype=polars.Enum(labels)).gather(codes)


def _as_polars(data: Any) -> Any:
    """Convert a pandas frame or a dict that has ordered categories, and leave any other alone."""
    columns = [column for _, column in data.items()]
    ordered = list(map(_with_order, columns))
    if all(each is None for each in ordered):
        return data
    polars = import_module("polars")
    return polars.DataFrame(
        {
            str(j): polars.Series(column) if enum is None else enum
            for j, (column, enum) in enumerate(zip(columns, ordered, strict=True))
        }
    )


def _as_pandas(data: Any) -> Any:
    """Convert a polars frame. Early releases of polars would leave an Enum unordered."""
    frame = nw.from_native(data).to_pandas()
    for name, dtype in data.schema.items():
        if is_from("polars", dtype, "Enum"):
            frame[name] = pd.Categorical(frame[name], dtype.categories.to_list(), ordered=True)
    return frame


def convertible(data: Any, library: str) -> Any:
    """Return what ``set_output`` makes a frame of. Left alone, it would lose dtypes and masks."""
    if sparse.issparse(data):
        return data  # which it refuses
    warn_of_row_order(data)
    data = data if is_arrow_table(data) else loaded(data, "X")
    if is_arrow_table(data):
        data = as_pandas(data)
    elif is_from("polars", data, "DataFrame") and library == "pandas":
        with suppress(ImportError):  # polars needs pyarrow for this
            return _as_pandas(data)
    elif is_dict(data):
        data = {label: loaded(column, "X") for label, column in data.items()}
    if library == "polars" and isinstance(data, pd.DataFrame | dict):
        return _as_polars(data)
    return as_array(data) if isinstance(data, np.ndarray) else data
