"""Checks that several arguments describe the same rows."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import pandas as pd

from ..utils._warn import warn
from ._columns import as_array, is_polars

_ONE_DIMENSIONAL = (pd.Series, pd.Index, pd.api.extensions.ExtensionArray)


def is_series(data: Any) -> bool:
    return isinstance(data, _ONE_DIMENSIONAL) or (is_polars(data) and len(data.shape) == 1)


def one_dimensional(data: Any, argument: str) -> Any:
    """``data`` as a single column."""
    if is_series(data):
        return data
    if not (isinstance(data, pd.DataFrame) or is_polars(data)):
        data = as_array(data)
    if len(data.shape) == 1:
        return data
    if len(data.shape) == 2 and data.shape[1] == 1:
        return data.iloc[:, 0] if isinstance(data, pd.DataFrame) else data[:, 0]
    raise ValueError(f"{argument} must hold one value for each row, but has shape {data.shape}.")


def check_lengths(lengths: Mapping[str, int]) -> None:
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(
            f"Found arguments with inconsistent numbers of samples: {found}. "
            "Each needs the same length, one entry for each observation."
        )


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
                f"{other_name}.loc[{name}.index]."
            )
            return
