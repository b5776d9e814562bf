"""Signs that columns were meant otherwise than they are read. Each gives a message."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..utils._typing import Array
from ._frame import FLOATS, NUMERIC, Frame

_TIME = re.compile(
    r"time|surv|durat|follow|tenure|(?<![a-z])(days?|weeks?|months?|years|t)(?![a-z])"
)
_EVENT = re.compile(r"event|status|cens|dea(d|th)|died|relaps|recur|fail|churn|delta|observed")
_SUBJECT = re.compile(
    r"(^|[^a-z])(id|no|nr|subj|subject|patient|participant|person|case|block|row|rownames|index)"
    r"([^a-z]|id$|$)|^unnamed"
)
_FEWEST_NUMBERED = 16  # rows
_YEARS = 1500, 2100


def _distinct(frame: Frame, column: int) -> Array:
    values = np.unique(frame.values[:, column])
    return np.asarray(values[~np.isnan(values)])


def time_and_event(y: Frame) -> str | None:
    """Whether y is a survival time and its event flag, as two plain columns."""
    if y.n_columns != 2 or not y.has_only(*NUMERIC):
        return None
    for time, event in ((0, 1), (1, 0)):
        times, flags = _distinct(y, time), _distinct(y, event).tolist()
        if len(times) < 3 or times[0] < 0:
            continue
        named_event = bool(_EVENT.search(y.names[event].lower()))
        hinted = not y.named or named_event or _TIME.search(y.names[time].lower())
        if (flags == [0, 1] and hinted) or (named_event and 1 <= len(flags) <= 3):
            return (
                f"The values in {y.title(time)} and {y.title(event)} look "
                "like a time and an event flag, but are tested as two separate responses, which "
                "ignores the censoring. For survival data pass make_survival(time=..., event=...)."
            )
    return None


def _names_subjects(name: Any) -> bool:
    words = re.sub("(?<=[a-z])(?=[A-Z])", " ", str(name)).lower()  # PatientID
    return bool(_SUBJECT.search(words))


def label_column(table: Any) -> str | None:
    """Whether the first column of a DataFrame of counts holds its row labels."""
    if table.empty or not isinstance(table.index, pd.RangeIndex) or table.index.name is not None:
        return None
    first = table.iloc[:, 0]
    # reset_index leaves a crosstab with a name for its columns, and none for its rows.
    named = table.columns.name is not None or _names_subjects(first.name)
    if named and first.dtype.kind in "iuf" and first.is_monotonic_increasing and first.is_unique:
        return (
            f"Column {first.name!r} of the table looks like the labels of its rows, but is "
            "counted. If so, move it to the index; if not, pass the table as an array."
        )
    return None


def _numbers_rows(values: Array, name: str) -> bool:
    """Distinct whole numbers that go up or down by one but for dropped rows, or fill their range.

    Shuffled, they could be ranks, and years are meant as time: these need a name that tells.
    """
    if not np.isfinite(values).all() or np.any(values != np.rint(values)):
        return False
    is_named = _names_subjects(name)
    rising = values if values[0] < values[-1] else values[::-1]
    steps = np.diff(np.sort(values) if is_named else rising)
    if steps.min() < 1 or np.mean(steps == 1) < 0.5:
        return False
    return is_named or not _YEARS[0] <= values.min() < values.max() <= _YEARS[1]


def row_numbers(frame: Frame) -> list[int]:
    """The columns that number the rows."""
    if frame.n_rows < _FEWEST_NUMBERED:
        return []
    head = frame.values[:_FEWEST_NUMBERED]  # which settles nearly all columns
    whole = np.flatnonzero((head[0] == np.rint(head[0])) & frame.is_kind("integer", *FLOATS))
    head = np.sort(head[:, whole], axis=0)
    likely = whole[np.all((head[1:] > head[:-1]) & (head[1:] == np.rint(head[1:])), axis=0)]
    return [j for j in likely.tolist() if _numbers_rows(frame.values[:, j], frame.names[j])]


def subject_column(wide: Frame) -> str | None:
    """Whether a column of wide data numbers the subjects."""
    counting, named = [], []
    for column in np.flatnonzero(wide.is_kind("integer", *FLOATS)).tolist():
        values = wide.values[:, column]
        if np.all(values == np.rint(values)) and len(np.unique(values)) == len(values):
            if len(values) >= 6 and np.ptp(values) == len(values) - 1:
                counting.append(column)
            if _names_subjects(wide.names[column]):
                named.append(column)
    # Where several columns count through the rows they are rankings.
    for column in (named or counting * (len(counting) == 1))[:1]:
        return (
            f"The numbers in {wide.title(column)} look like those of the subjects, but every "
            "column of wide data is tested as a treatment. If so, drop the column, or move it to "
            "the index."
        )
    return None
