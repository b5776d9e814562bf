"""Signs that columns or blocks were meant otherwise than they are read. Each gives a message."""

import re
from collections.abc import Sequence

import numpy as np

from ..utils._typing import Array
from ._dataset import Dataset, Rows
from ._frame import FLOATS, NUMERIC, Frame

_TIME = re.compile(
    r"time|surv|durat|follow|tenure|(?<![a-z])(days?|weeks?|months?|years|t)(?![a-z])"
)
_EVENT = re.compile(r"event|status|cens|dea(d|th)|died|relaps|recur|fail|churn|delta|observed")
_SUBJECT = re.compile(
    r"(^|[^a-z])(id|no|nr|subj|subject|patient|participant|person|case|block|row|rownames|index)"
    r"([^a-z]|id$|$)|^unnamed"
)


def _distinct(frame: Frame, column: int) -> Array:
    values = np.unique(frame.values[:, column])
    return np.asarray(values[~np.isnan(values)])


def time_and_event(y: Frame) -> str | None:
    """Whether y is a survival time and its event flag, as two plain columns."""
    if y.n_columns != 2 or not y.is_kind(*NUMERIC).all():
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


def _varies(frame: Frame, blocks: Array, member: Array) -> Array:
    """Whether each block holds rows that differ, given one ``member`` row of each."""
    differs = (frame.values != frame.values[member[blocks]]).any(axis=1)
    if frame.events is not None:
        differs |= (frame.events != frame.events[member[blocks]]).any(axis=1)
    return np.bincount(blocks[differs], minlength=len(member)) > 0


def _has_many_values(frame: Frame) -> bool:
    return frame.n_columns > 1 or len(np.unique(frame.values[:1000])) > 2


def idle_blocks(sides: Sequence[Frame], rows: Rows) -> str | None:
    """Whether the blocks of complete data leave most rows, but not all, unable to contribute.

    Matched studies of a binary outcome are made of blocks in which the exposure is constant. So a
    constant side counts only if no other side is binary. A screen passes y alone.
    """
    blocks = rows.blocks
    if blocks is None or rows.weights_count_blocks:
        return None
    sizes = np.bincount(blocks, rows.weights)
    member = np.zeros(len(sizes), dtype=np.intp)
    member[blocks] = np.arange(len(blocks))
    causes = {"have a single row": sizes <= 1}
    varies = [_varies(frame, blocks, member) for frame in sides]
    if not np.logical_and.reduce(varies).any():
        return None  # there is nothing to test at all, which the test itself says
    for frame, varied in zip(sides, varies, strict=True):
        if all(_has_many_values(other) for other in sides if other is not frame):
            causes[f"hold a single value of {frame.argument}"] = ~varied
    for cause, idle in causes.items():
        if 2 * sizes[idle].sum() > sizes.sum():
            return (
                f"Only {sizes[~idle].sum():,.10g} of {sizes.sum():,.10g} observations can "
                f"contribute: the others are in blocks that {cause}, and rows are permuted only "
                "within a block. If that is not intended, pass coarser groups, or none."
            )
    return None


def dataset_doubts(data: Dataset) -> list[str]:
    """The doubts about the complete data of one test."""
    doubts = time_and_event(data.y), idle_blocks([data.X, data.y], data.rows)
    return [doubt for doubt in doubts if doubt]


def subject_column(wide: Frame) -> str | None:
    """Whether a column of wide data numbers the subjects."""
    counting, named = [], []
    for column in np.flatnonzero(wide.is_kind("integer", *FLOATS)).tolist():
        values = wide.values[:, column]
        if np.all(values == np.rint(values)) and len(np.unique(values)) == len(values):
            if len(values) >= 6 and np.ptp(values) == len(values) - 1:
                counting.append(column)
            if wide.named and _SUBJECT.search(
                re.sub("(?<=[a-z])I[Dd]$", " id", wide.names[column]).lower()
            ):
                named.append(column)
    # Where several columns count through the rows they are rankings.
    for column in (named or counting * (len(counting) == 1))[:1]:
        return (
            f"The numbers in {wide.title(column)} look like those of the subjects, but every "
            "column of wide data is tested as a treatment. If so, drop the column, or move it to "
            "the index."
        )
    return None
