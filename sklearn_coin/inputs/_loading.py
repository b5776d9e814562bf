"""Any container as one that we read: a list, a dict, or numpy, scipy, pandas, polars or Arrow data.

What has labels or types is loaded with them, or refused. It never gets to ``np.asarray``.
"""

from collections.abc import Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from scipy import sparse

from ..exceptions import InputWarning
from ..utils._limits import MAX_ARRAY, check_limit
from ..utils._warn import warn
from ._arrow import index_names, without_columns
from ._containers import (
    as_array,
    as_narwhals,
    as_scipy,
    is_arrow_table,
    is_backed,
    is_dask,
    is_dict,
    is_from,
    is_series,
    is_sparse,
    labelled_matrix,
)
from ._partitions import computed

_TO_PANDAS = "to a pandas DataFrame or Series, or with numpy.asarray if it is only numbers"
# What shows that an unknown object has labels or types, and how such an object is converted.
_CONVERSIONS = {
    "to_table": "with {}.to_table()",
    "__arrow_c_stream__": "with pyarrow.table({0}), or pyarrow.chunked_array({0}) for one column",
    "__arrow_c_array__": "with pyarrow.array({})",
    "__dataframe__": "with pandas.api.interchange.from_dataframe({})",
    **dict.fromkeys(
        ("columns", "column_names", "colnames", "schema", "coords", "categories", "var_names"),
        _TO_PANDAS,
    ),
}


def densified(matrix: Any, argument: str) -> Any:
    size = np.prod(matrix.shape, dtype=float)
    remedy = "Pass fewer columns" + ", or use SelectByPermutationTest" * (argument == "X")
    check_limit(size, MAX_ARRAY, f"numbers to make {argument} dense", f"{remedy}.")
    return (matrix.to_memory() if is_backed(matrix) else as_scipy(matrix)).toarray()


def _dense(matrix: Any, argument: str) -> Any:
    matrix = computed(matrix, argument) if is_dask(matrix) else matrix
    return densified(matrix, argument) if is_sparse(matrix) or is_backed(matrix) else matrix


def _without_index(table: Any, argument: str) -> Any:
    """Beside X, a named index may well have been picked for its values."""
    names = index_names(table)
    if argument != "X" and (own := [name for name in names if not name.startswith("__index_")]):
        warn(
            f"Column {own[0]!r} of {argument} is a stored pandas index, and is left out. To use "
            f"it, pass {argument}.replace_schema_metadata(); if not, drop it.",
            InputWarning,
        )
    return without_columns(table, names)


def _loaded_frame(frame: Any, argument: str) -> Any:
    """From narwhals, in which lazy frames collect to polars, Arrow or pandas."""
    frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    if frame.implementation.is_polars():
        return frame.to_native()
    is_arrow = frame.implementation.is_pyarrow()
    return loaded(frame.to_native(), argument) if is_arrow else frame.to_pandas()


def _check_unlabelled(data: Any, argument: str) -> None:
    conversions = [how for sign, how in _CONVERSIONS.items() if hasattr(data, sign)]
    if conversions or hasattr(getattr(data, "index", None), "__len__"):
        raise TypeError(
            f"{argument} is a {type(data).__name__!r}, whose labels and types cannot be read. "
            f"Convert it {[*conversions, _TO_PANDAS][0].format(argument)}."
        )


def loaded(data: Any, argument: str) -> Any:
    """``data`` in memory. Only scipy's own matrices stay sparse."""
    plain = np.ndarray | np.generic | Sequence | dict | pd.DataFrame
    if data is None or isinstance(data, plain) or is_series(data) or sparse.issparse(data):
        return data
    if is_arrow_table(data):
        return _without_index(data, argument)
    if is_dask(data) or is_sparse(data) or is_backed(data):
        return _dense(data, argument)
    if (labelled := labelled_matrix(data, argument)) is not None:
        values = as_array(_dense(labelled.values, argument))
        return pd.DataFrame(values, labelled.index, labelled.columns)
    if is_from("xarray", data, "DataArray") and data.ndim != 1:
        return data.to_numpy()
    if (frame := as_narwhals(data)) is not None:
        return _loaded_frame(frame, argument)
    if hasattr(data, "to_pandas"):
        return data.to_pandas()
    if not is_dict(data):
        _check_unlabelled(data, argument)
    return data
