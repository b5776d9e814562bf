"""Right-censored times as a structured array."""

from typing import Any

import numpy as np
import pandas as pd

from ..utils._typing import Array
from ._alignment import check_alignment, check_lengths, one_dimensional
from ._columns import Column, read_column
from ._frame import FLOATS, survival_array


def _read_times(time: Any) -> Array:
    raw = one_dimensional(time, "time")
    column = read_column(raw, "time")
    is_date = pd.api.types.infer_dtype(np.asarray(raw)).startswith(("date", "period"))
    if column.kind not in (*FLOATS, "integer") or is_date:
        raise ValueError(
            "Survival times must be numbers or durations. Convert text to numbers, "
            "and subtract the start date from dates."
        )
    if n_negative := np.count_nonzero(column.values < 0):
        raise ValueError(
            f"Survival times cannot be negative, and {n_negative} are. "
            "Measure each time from the start of follow-up."
        )
    return column.values


def make_survival(*, time: Any, event: Any) -> Array:
    """Combine times and event flags into a right-censored response.

    Parameters
    ----------
    time : array-like of shape (n_samples,)
        Time to the event or to censoring: non-negative numbers, or durations (read as days).
    event : array-like of shape (n_samples,)
        True or 1 where the event was observed, False or 0 where the time is censored.

    Returns
    -------
    survival : structured ndarray of shape (n_samples,)
        Fields ``event`` and ``time``, as in scikit-survival. A row that lacks either has the
        time NaN, which a test's ``nan_policy`` then handles.

    Examples
    --------
    >>> from sklearn_coin import make_survival
    >>> make_survival(time=[3, 8], event=[1, 0]).tolist()
    [(True, 3.0), (False, 8.0)]
    """
    check_alignment({"time": time, "event": event})
    times = _read_times(time)
    flags = read_column(one_dimensional(event, "event"), "event")
    check_lengths({"time": len(times), "event": len(flags.values)})
    missing = np.isnan(flags.values)
    found = flags.levels or np.unique(flags.values[~missing]).tolist()
    if not all(value in (0, 1) for value in found):
        raise ValueError(
            f"Event flags must be 0 or 1, or bool, but they hold {found[:5]}. "
            "Pass a comparison that is True for the events, such as event=(status == 2)."
        )
    observed = flags.values == (1 if flags.levels is None else [*flags.levels, 1].index(1))
    return survival_array(np.where(missing, np.nan, times), observed)


def read_survival(fields: dict[str, Any], title: str) -> Column:
    """The times and the events in the fields of a structured array or a struct."""
    flags = [name for name, field in fields.items() if read_column(field, title).kind == "boolean"]
    if len(fields) != 2 or len(flags) != 1:
        raise ValueError(
            f"{title} holds records with the fields {tuple(fields)}. Survival data need one bool "
            "field and one time field: build them with make_survival(time=..., event=...). Pass "
            "other fields as the columns of a DataFrame."
        )
    (time,) = set(fields) - set(flags)
    survival = make_survival(time=fields[time], event=fields[flags[0]])
    return Column(survival["time"], "survival", events=survival["event"])
