"""Checks that several arguments describe the same rows."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import pandas as pd

from ..exceptions import InputWarning
from ..utils._typing import Array
from ..utils._warn import warn
from ._containers import as_array, is_scalar, is_series, labelled_columns

_STACK = "stack their values in one column, and pass the label of each as the other side."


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


def first_indexed(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The first that has a pandas index, which can stand for all once they have been checked."""
    indexed = [item for item in arguments.items() if isinstance(item[1], pd.Series | pd.DataFrame)]
    return dict(indexed[:1])


def check_alignment(arguments: Mapping[str, Any]) -> None:
    """Warn where pandas would pair the rows differently from us."""
    indexes = {
        name: data.index
        for name, data in arguments.items()
        if isinstance(data, pd.Series | pd.DataFrame)
    }
    for (name, index), (other_name, other) in combinations(indexes.items(), 2):
        if len(index) != len(other) or index.equals(other):
            continue
        if index.nlevels == other.nlevels and index.isin(other).all() and other.isin(index).all():
            warn(
                f"The indexes of {name} and {other_name} hold the same labels in another order. "
                f"Rows are paired by position; to pair them by label, pass "
                f"{other_name}.loc[{name}.index].",
                InputWarning,
            )
            return
