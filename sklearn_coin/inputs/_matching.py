"""The labels of a column as they were given, and their places among labels that are known."""

import datetime
import numbers
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from ..utils._typing import Array
from ._frame import Frame
from ._text import spelling
from ._times import given_times, parse_time

MISSING = UNKNOWN = -1  # in place of a code, and of a position among the known labels


def given_labels(frame: Frame, column: int) -> tuple[Array, Sequence[Any]]:
    """Return a code for each row, or `MISSING`, and the labels that occur, in ascending order.

    Unlike `Frame.factorize`, this keeps dates, durations and large integers as they were given.
    It needs the frame as it was read, with all its rows.
    """
    present, rows = frame.present(column)
    codes = np.full(frame.n_rows, MISSING)
    if len(rows) == 0:
        return codes, []
    if column in frame.dates:
        given = given_times(frame, column)
    elif frame.integers and column in frame.integers:
        given = frame.integers[column]
    else:
        codes[rows], labels = present.factorize()
        return codes, list(map(int, labels)) if present.has_only("integer") else labels
    assert len(given) == frame.n_rows
    given, keys = given[rows], present.values[:, 0]
    # Floats cannot tell neighbouring nanoseconds apart, and objects may not be comparable.
    keys = keys if given.dtype == object and column in frame.dates else given
    codes[rows] = pd.factorize(keys, sort=True)[0]
    distinct = given[np.unique(codes[rows], return_index=True)[1]]
    return codes, distinct.tolist() if distinct.dtype.kind in "iu" else list(distinct)


def in_pandas_type(label: Any) -> Any:
    """Return a date as a Timestamp and a duration as a Timedelta, and any other label as it is."""
    with suppress(ValueError, OverflowError):  # beyond their range
        if isinstance(label, datetime.date | np.datetime64):
            return pd.Timestamp(label)
        if isinstance(label, datetime.timedelta | np.timedelta64):
            return pd.Timedelta(label)
    return label


def family(label: Any) -> str:
    """Name what a label is, in the plural. Labels of different families are never equal."""
    if isinstance(label, str):
        return "text"
    label = in_pandas_type(label)
    if isinstance(label, pd.Timestamp):
        return "dates" if label.tz is None else "dates with a time zone"
    if isinstance(label, pd.Timedelta):
        return "durations"
    if isinstance(label, pd.Period):
        return f"periods of the frequency {label.freqstr!r}"
    if isinstance(label, numbers.Real | Decimal | np.bool_):
        return "numbers"
    return f"objects of the type {type(label).__name__}"


def _readings(label: Any) -> Iterator[Hashable]:
    """Yield what a label may have been before a file or a conversion changed its type."""
    yield in_pandas_type(label)
    if isinstance(label, str):
        if label.lower() in ("true", "false"):
            yield label.lower() == "true"
        if "_" not in label:  # which Python would skip
            with suppress(ValueError):
                yield int(label) if label.strip().lstrip("+-").isdigit() else float(label)
        if label[:1] in "0123456789-P":
            times = (parse_time(label, kind) for kind in ("date", "duration"))
            yield from (time for time in times if time is not None)
    elif isinstance(label, bytes):
        yield label.decode(errors="replace")
    elif isinstance(label, float | Decimal):
        yield float(label)
        if abs(float(label)) < 2**24 and float(np.float32(label)) == label:
            yield float(str(np.float32(label)))  # 0.1 that was stored in single precision
    elif family(label) != "numbers":
        yield str(label)


def match_labels(labels: Sequence[Any], known: Sequence[Any]) -> Array:
    """Return the position of each label among the ``known`` ones, or `UNKNOWN`.

    A label that equals none of them may be one in another type, as "101" is 101. It is matched if
    there is just one such. Two strings match only if they are equal, as "01" need not be "1".
    """
    places = {label: place for place, label in enumerate(known)}
    found = np.array([places.get(label, UNKNOWN) for label in labels], dtype=np.intp)
    unknown = np.flatnonzero(found == UNKNOWN)
    if len(unknown) == 0 or all(isinstance(label, str) for label in (*labels, *known)):
        return found
    owners: dict[Hashable, set[int]] = {}
    for place, label in enumerate(known):
        for reading in _readings(label):
            owners.setdefault(reading, set()).add(place)
    for number in unknown.tolist():
        label = labels[number]
        candidates = {place for reading in _readings(label) for place in owners.get(reading, ())}
        if isinstance(label, str):
            candidates = {place for place in candidates if not isinstance(known[place], str)}
        if len(candidates) == 1:
            found[number] = candidates.pop()
    return found


def lookalike(new: Sequence[Any], known: Sequence[Any]) -> tuple[str, str] | None:
    """Return a new label and a known one that differ only in case, spaces or punctuation."""
    spellings = {spelling(label): label for label in known if isinstance(label, str)}
    for label in new:
        if isinstance(label, str) and (twin := spellings.get(spelling(label))) is not None:
            return label, twin
    return None
