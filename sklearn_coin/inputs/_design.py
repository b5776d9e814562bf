"""Reading ``groups`` and ``sample_weight``."""

from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import InputWarning
from ..utils._typing import Array
from ..utils._warn import warn
from ._alignment import as_rows, check_alignment, check_lengths, one_dimensional
from ._arrow import as_categorical, is_dictionary
from ._columns import read_column
from ._containers import as_array, is_from, is_polars, is_series, labelled_columns, record_fields
from ._frame import NUMERIC
from ._loading import loaded
from ._text import misspelling


def read_weights(sample_weight: Any, n_rows: int) -> Array:
    if np.isscalar(sample_weight):
        sample_weight = np.full(n_rows, sample_weight)
    column = read_column(one_dimensional(sample_weight, "sample_weight"), "sample_weight")
    weights = column.values
    if column.kind not in NUMERIC:
        raise ValueError("sample_weight must hold numbers: how often each row was observed.")
    if n_bad := np.count_nonzero((weights < 0) | np.isinf(weights)):
        raise ValueError(
            f"sample_weight has {n_bad} negative or infinite value(s). Weights are frequencies: "
            "how often each row was observed."
        )
    if not np.any(weights > 0):
        raise ValueError(
            "Every sample_weight is zero or missing, which leaves no data. At least one weight "
            "must be non-zero."
        )
    whole = np.rint(weights)
    # Counts recovered from shares, such as 0.07 * 100, are whole but for rounding.
    return np.where(np.abs(weights - whole) <= 1e-14 * whole, whole, weights)


def _is_column(data: Any) -> bool:
    lazy = is_from("dask.dataframe", data, "Series")
    return is_series(data) or lazy or (is_from("xarray", data, "DataArray") and data.ndim == 1)


def _stratifiers(groups: Any, argument: str) -> list[Any]:
    """The columns that define the blocks together."""
    groups = loaded(groups, argument)
    if isinstance(groups, pd.MultiIndex):
        groups = groups.to_frame(allow_duplicates=True)
    if is_series(groups):
        return list((record_fields(groups) or {argument: groups}).values())
    if isinstance(groups, list | tuple) and groups and all(map(_is_column, groups)):
        groups = dict(enumerate(groups))  # as in frame.groupby([frame.site, frame.sex])
    if labelled := labelled_columns(groups):
        columns = {f"column {j} of {argument}": column for j, (_, column) in enumerate(labelled)}
        check_alignment(columns)
        columns = {title: one_dimensional(column, title) for title, column in columns.items()}
        check_lengths({title: len(column) for title, column in columns.items()})
        return list(columns.values())
    array = as_rows(groups, argument)
    if array.ndim == 2 and array.shape[1] > 0:
        return list(array.T)
    return [one_dimensional(array, argument)]


def _factorize(labels: Any, argument: str) -> tuple[Array, Array]:
    if isinstance(getattr(labels, "dtype", None), pd.ArrowDtype):
        labels = pd.array(labels).__arrow_array__()
    if is_polars(labels):
        as_objects = labels.null_count() or str(labels.dtype).endswith("Int128")
        labels = as_array(labels.to_list()) if as_objects else labels.to_numpy()
    elif is_from("pyarrow", labels, "Array", "ChunkedArray") and is_dictionary(labels):
        labels = as_categorical(labels, argument, ordered=False)
    elif is_from("pyarrow", labels, "Array", "ChunkedArray"):
        labels = labels.to_pandas(integer_object_nulls=True)
    try:
        codes, distinct = pd.factorize(labels)
    except TypeError as error:
        raise TypeError(
            f"{argument} must hold labels, such as strings or numbers. Pass several variables as "
            "the columns of a DataFrame."
        ) from error
    distinct = np.asarray(distinct)
    if distinct.dtype.kind in "OU" and (doubt := misspelling(distinct.tolist(), argument)):
        warn(doubt, InputWarning)
    return codes, distinct


def read_blocks(groups: Any, argument: str = "groups") -> tuple[Array, Array]:
    """A code for each row, in order of appearance and -1 if missing, and the labels of the codes.

    Several columns give a block for each combination that occurs, labelled by a tuple.
    """
    columns = [_factorize(labels, argument) for labels in _stratifiers(groups, argument)]
    if len(columns) == 1:
        return columns[0]
    known = np.logical_and.reduce([codes >= 0 for codes, _ in columns])
    combinations = pd.MultiIndex.from_arrays([labels[codes[known]] for codes, labels in columns])
    blocks = np.full(len(known), -1)
    blocks[known], distinct = combinations.factorize()
    return blocks, distinct.to_numpy()
