"""Lazy data whose rows come in another order each time that they are computed."""

import re
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from ..exceptions import InputWarning
from ..utils._warn import warn
from ._containers import (
    as_narwhals,
    is_arrow_table,
    is_dask,
    is_dask_array,
    is_dict,
    is_from,
    is_series,
    labelled_columns,
)
from ._loading import loaded

# The steps in the text of a polars plan that promise no order. It does not show whether a join
# was asked to maintain one.
_UNORDERED_STEP = re.compile(
    r"(UNIQUE|AGGREGATE)(?!\[maintain_order: true)|UNION\[maintain_order: false"
    r"|(?!ASOF|END)\w+ JOIN|NESTED LOOP JOIN"
)
# Expressions that may reorder rows, although a seed or a later sort often settles it.
_UNORDERED_EXPRESSION = re.compile(r"\.(unique|value_counts|mode|shuffle|sample\w*)\(")
_N_RUNS = 3


def _is_shuffled_on_disk(data: Any) -> bool:
    """Without a cluster, Dask shuffles on disk, and rows land in the order that threads finish."""
    graph = (data if is_dask_array(data) else data.optimize()).__dask_graph__()
    return any("shuffle-partition" in str(key[0]) for key in graph if isinstance(key, tuple))


def _lazy_part(data: Any) -> Any:
    """Return the Dask collection or the lazy frame that holds these data, or None."""
    if is_dict(data):  # several columns are checked against each other when they are read
        return _lazy_part(next(iter(data.values()))) if len(data) == 1 else None
    if isinstance(data, list | tuple):
        return _lazy_part(data[0]) if len(data) == 1 else None
    if is_from("xarray", data, "DataArray"):
        return _lazy_part(data.data) if data.chunks else None
    if is_dask(data):
        return data
    in_memory = isinstance(data, np.ndarray | pd.DataFrame) or is_series(data)
    if in_memory or is_arrow_table(data):
        return None
    frame = as_narwhals(data)
    return frame.to_native() if isinstance(frame, nw.LazyFrame) else None


def is_lazy(data: Any) -> bool:
    """Whether the data are computed anew each time that they are read."""
    return _lazy_part(data) is not None


def _promises_order(plan: str) -> bool:
    """Whether each step of a polars plan that gives up the order of rows is followed by a sort."""
    sorted_from = None  # the indentation of a sort, below which its inputs stand
    for line in plan.splitlines():
        step = line.lstrip()
        depth = len(line) - len(step)
        if sorted_from is not None and depth > sorted_from:
            continue
        sorted_from = depth if step.startswith("SORT BY") else None
        if _UNORDERED_STEP.match(step):
            return False
    return True


def _are_equal(first: Any, second: Any) -> bool:
    """Compare two runs of a column. Sums that are taken in threads differ in their last digits."""
    if len(first) != len(second):
        return False
    if first.equals(second):
        return True
    values, others = np.asarray(first), np.asarray(second)
    if values.dtype.kind != "f":
        return bool(values.dtype == object and values.tolist() == others.tolist())
    scale = np.abs(values[np.isfinite(values)]).max(initial=0)
    rounding = 2**8 * np.finfo(values.dtype).eps * scale
    return bool(np.allclose(values, others, rtol=0, atol=rounding, equal_nan=True))


def _changes_between_runs(frame: Any, argument: str) -> bool:
    def columns() -> list[Any]:
        return [column for _, column in labelled_columns(loaded(frame, argument)) or ()]

    first = columns()
    return not all(all(map(_are_equal, first, columns())) for _ in range(_N_RUNS - 1))


def _disorder(data: Any, argument: str) -> tuple[bool, str, str] | None:
    """Return whether the order is known to change, why, and the remedy; None if it is fixed."""
    if (data := _lazy_part(data)) is None:
        return None
    if is_dask(data):
        if not _is_shuffled_on_disk(data):
            return None
        return (
            True,
            f"{argument} comes from a Dask shuffle on disk, as after merge, set_index or "
            "sort_values. Its rows come in another order each time",
            "Call .persist() on the frame before you take the arguments from it, or write it to "
            "Parquet and read that.",
        )
    remedy = "Collect the frame once, and take all the arguments from the result."
    is_promised = True  # other engines than polars are judged by their runs alone
    if is_from("polars", data, "LazyFrame"):
        plan = data.explain(optimized=False)
        if not (_UNORDERED_STEP.search(plan) or _UNORDERED_EXPRESSION.search(plan)):
            return None
        is_promised = _promises_order(plan)
        remedy = "Call .collect() on the frame before you take the arguments from it."
    if _changes_between_runs(data, argument):
        cause = "is a lazy frame whose rows differ from one run to the next"
        return True, f"{argument} {cause}, as after unique, join or group_by", remedy
    if is_promised:
        return None
    return (
        False,
        f"{argument} is a LazyFrame after unique, join or group_by. Unless maintain_order was "
        "set, polars may give its rows in another order each time",
        remedy,
    )


def check_row_order(data: Any, argument: str) -> None:
    """Refuse an argument whose rows cannot be paired with others, and warn if that is in doubt."""
    if (found := _disorder(data, argument)) is not None:
        is_certain, cause, remedy = found
        message = f"{cause}, so they cannot be paired with those of the other arguments. {remedy}"
        if is_certain:
            raise ValueError(message)
        warn(message, InputWarning)


def warn_of_row_order(X: Any) -> None:
    """Warn if a result for each row of X could not be traced to its row."""
    if (found := _disorder(X, "X")) is not None:
        _, cause, remedy = found
        warn(f"{cause}, so the results cannot be matched to them. {remedy}", InputWarning)
