"""Checks that several arguments describe the same rows."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import pandas as pd

from ..exceptions import InputWarning
from ..utils._typing import Array
from ..utils._warn import warn
from ._containers import (
    as_array,
    is_dask,
    is_from,
    is_scalar,
    is_series,
    labelled_columns,
)
from ._loading import loaded
from ._row_order import check_row_order, is_lazy

_STACK = (
    "stack their values in one column, and pass the label of each as the other side. A test of "
    'samples also takes them as a dict: fit({"a": first, "b": second}).'
)


def as_rows(data: Any, argument: str) -> Array:
    """``data`` as an array of at least one dimension."""
    try:
        array = as_array(data)
    except ValueError as error:
        raise ValueError(
            f"The rows of {argument} differ in length. If they are samples, {_STACK}"
        ) from error
    if array.ndim > 0:
        return array
    if is_scalar(data):
        raise ValueError(
            f"{argument} must have one value for each row, but is the single value {data!r}. "
            "Pass the column itself."
        )
    raise TypeError(
        f"{argument} must be a list, an array, a Series or a data frame, but is a "
        f"{type(data).__name__!r}."
    )


def one_dimensional(data: Any, argument: str) -> Any:
    """``data`` as a single column."""
    data = loaded(data, argument)
    if is_series(data):
        return data
    if (columns := labelled_columns(data)) is not None:
        if len(columns) == 1:
            return one_dimensional(columns[0][1], argument)
        found = f"{len(columns)} columns"
    else:
        data = as_rows(data, argument)
        if data.ndim == 1 or data.shape[1:] == (1,):
            return data.reshape(-1)
        found = f"shape {data.shape}"
    raise ValueError(f"{argument} must hold one value for each row, but has {found}.")


def check_lengths(lengths: Mapping[str, int]) -> None:
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        message = (
            f"Found arguments with inconsistent numbers of samples: {found}. "
            "Each needs the same length, one entry for each observation."
        )
        if lengths.keys() == {"X", "y"}:
            message += f" If X and y are two samples, {_STACK}"
        raise ValueError(message)


def _index_of(data: Any) -> Any:
    """The labels of the rows, or None. Dask's are yet to be computed."""
    if isinstance(data, pd.Series | pd.DataFrame) or is_dask(data):
        return getattr(data, "index", None)
    if is_from("xarray", data, "DataArray", "Dataset") and data.dims:
        return data.indexes.get(next(iter(data.dims)))
    return data.obs_names if is_from("anndata", data, "AnnData") else None


def check_alignment(arguments: Mapping[str, Any], checked: Mapping[str, Any] | None = None) -> None:
    """Refuse rows without a fixed order, and warn where pandas would pair them differently.

    The arguments that were ``checked`` before describe the same rows.
    """
    given = {name: data for name, data in arguments.items() if data is not None}
    earlier = {name: data for name, data in (checked or {}).items() if data is not None}
    if len(given) + len(earlier) < 2:
        return
    for name, data in (earlier | given if len(earlier) == 1 else given).items():
        check_row_order(data, name)
    # The first that has an index stands for all those that were checked.
    given = dict([item for item in earlier.items() if _index_of(item[1]) is not None][:1]) | given
    indexes = {name: index for name in given if (index := _index_of(given[name])) is not None}
    if len(indexes) < 2:
        return
    indexes = {name: each.compute() if is_dask(each) else each for name, each in indexes.items()}
    for (name, index), (other_name, other) in combinations(indexes.items(), 2):
        if len(index) != len(other) or index.equals(other):
            continue
        if index.nlevels == other.nlevels and index.isin(other).all() and other.isin(index).all():
            remedy = f"put {other_name} in the order of {name}"
            if all(isinstance(given[k], pd.Series | pd.DataFrame) for k in (name, other_name)):
                remedy = f"pass {other_name}.loc[{name}.index]"
            warn(
                f"The indexes of {name} and {other_name} hold the same labels in another order. "
                f"Rows are paired by position; to pair them by label, {remedy}.",
                InputWarning,
            )
            return


def for_metric(X: Any, y: Any, sample_weight: Any) -> tuple[Any, Any]:
    """Check the arguments of ``score`` as ``fit`` does, and load y and the weights if lazy."""
    check_alignment({"X": X, "y": y, "sample_weight": sample_weight})
    if is_lazy(sample_weight):
        sample_weight = one_dimensional(sample_weight, "sample_weight")
    return loaded(y, "y") if is_lazy(y) else y, sample_weight
