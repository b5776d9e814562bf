"""Dates, durations and periods: what the numbers of a column count, and the way back from them."""

import datetime
import re
from bisect import bisect_right
from contextlib import suppress
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from ..utils._typing import Array
from ._columns import as_dates
from ._containers import is_polars
from ._frame import Frame

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_DAY = 86_400 * 10**9  # nanoseconds
_ISO_DATE = re.compile(
    r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?"  # the time is optional
)


class TimeScale(TypedDict):
    """What a column of times holds, in plain strings that any release can load.

    Attributes
    ----------
    kind : {"date", "duration", "period"}
        Dates are read as days since 1970 in UTC, durations as days, and periods as their ordinals.
    zone : str or None
        The time zone of dates that have one.
    unit : str
        The unit in which the values were stored, or the frequency of periods.
    resolution : {"s", "ms", "us", "ns"}
        The longest of these of which every date or duration is a multiple.
    """

    kind: str
    zone: str | None
    unit: str
    resolution: str


def given_times(frame: Frame, column: int) -> Any:
    """Return all dates or durations of a column as given, in an array of numpy or of pandas."""
    given = frame.dates[column][1]
    if not is_polars(given):
        return given
    if zone := getattr(given.dtype, "time_zone", None):
        return pd.DatetimeIndex(given.to_numpy(), tz="UTC").tz_convert(zone).array
    return given.to_numpy()


def zone_name(zone: Any) -> str:
    """Return a name from which pandas finds the zone again, or else that of its offset.

    A zone that never differs from UTC is "UTC".
    """
    seasons = (datetime.datetime(2020, month, 15, tzinfo=datetime.UTC) for month in (1, 7))
    offsets: list[Any] = [day.astimezone(zone).utcoffset() for day in seasons]
    name = str(zone).rpartition("zoneinfo/")[2].removesuffix("')")  # dateutil shows its file
    if any(offsets):
        with suppress(KeyError, ValueError, OSError):
            pd.Timestamp(0, tz=name)
            return name
    return str(datetime.timezone(max(offsets, key=abs)))


def _ticks_and_zone(frame: Frame, column: int) -> tuple[Array, str | None]:
    """Return the times that are not missing in numpy's dtype, and their time zone."""
    given, missing = given_times(frame, column), np.isnan(frame.dates[column][0])
    zone = getattr(given, "tz", None)
    if given.dtype == object:
        zone = next(filter(None, (getattr(each, "tzinfo", None) for each in given[~missing])), None)
        given = as_dates(given, missing)
    if not isinstance(given, np.ndarray):
        given = pd.DatetimeIndex(given).tz_convert(None).to_numpy()
    return given[~missing], None if zone is None else zone_name(zone)


def time_scale(frame: Frame, column: int) -> TimeScale | None:
    """Describe a column of dates, durations or periods. Any other gives None."""
    if column in frame.periods:
        frequency = pd.Period(ordinal=0, freq=frame.periods[column]).freqstr
        return TimeScale(kind="period", zone=None, unit=frequency, resolution="s")
    if column not in frame.dates:
        return None
    ticks, zone = _ticks_and_zone(frame, column)
    unit, counts = np.datetime_data(ticks.dtype)[0], ticks.astype(np.int64)
    length = _NANOSECONDS.get(unit, _NANOSECONDS["s"])
    resolution = next(
        name for name, own in _NANOSECONDS.items() if not np.any(counts % max(own // length, 1))
    )
    kind = "date" if ticks.dtype.kind == "M" else "duration"
    return TimeScale(kind=kind, zone=zone, unit=unit, resolution=resolution)


def last_time_within(bound: float, scale: TimeScale) -> str:
    """Write the last time of the column's resolution that is read as at most ``bound``."""
    if scale["kind"] == "period":
        return str(pd.Period(ordinal=int(np.floor(bound)), freq=scale["unit"]))
    unit: Any = scale["resolution"]
    step, tick = _NANOSECONDS[unit], _NANOSECONDS.get(scale["unit"], _NANOSECONDS["s"])

    def in_days(count: int) -> float:
        return float(count * step // tick) / (_DAY // tick)  # with the same rounding as numpy

    guess, margin = int(bound * (_DAY // step)), 2 + int(4 * abs(np.spacing(bound)) * _DAY / step)
    nearby = range(guess - margin, guess + margin)
    count = nearby[bisect_right(nearby, bound, key=in_days) - 1]
    if scale["kind"] == "duration":
        return str(pd.Timedelta(np.timedelta64(count, unit)))
    date = np.datetime64(count, unit)
    if scale["zone"] is not None:
        return str(pd.Timestamp(date, tz="UTC").tz_convert(scale["zone"]).isoformat())
    return re.sub(r"(T00:00:00)?(\.0+)?$", "", str(date), count=1)


def parse_time(text: str, kind: str, frequency: str | None = None) -> Any:
    """Read a date in ISO 8601, or a duration or a period as pandas writes it. Else return None.

    Other spellings, such as "03/04/2020" or a bare number, have more than one reading.
    """
    try:
        if kind == "duration":
            duration = pd.Timedelta(text)
            spellings = str(duration), duration.isoformat(), f"{duration.days} days"
            is_clock = re.fullmatch(r"-?\d+ days \+?\d\d:\d\d:\d\d\.\d+", text)
            return duration if text in spellings or is_clock else None
        if _ISO_DATE.fullmatch(text):
            return pd.Timestamp(text)
        if kind == "period" and str(period := pd.Period(text, frequency)) == text:
            return period
    except (ValueError, OverflowError):
        pass
    return None
