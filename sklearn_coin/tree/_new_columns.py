"""The columns of new rows, on the scales of the training columns.

A column of another kind is converted if it has one reading, and is refused otherwise.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..inputs._frame import NUMERIC, Frame
from ..inputs._labels import preview
from ..inputs._matching import (
    UNKNOWN,
    family,
    given_labels,
    in_pandas_type,
    lookalike,
    match_labels,
)
from ..inputs._reading import read_frame
from ..inputs._times import TimeScale, parse_time, time_scale, zone_name
from ..utils._typing import Array

# Fewer rows than this may well all lack a value, or all have a new level.
FEWEST_ROWS = 5
# Unknown levels are many if they fill this share of the rows, and if so many would have this
# chance at twice the rate that the training rows let one expect.
_MANY_UNKNOWN, _CHANCE = 0.1, 1e-4

_MISSING_AS_TEXT = ("nan", "NaN", "NaT", "<NA>", "None", "null", "")

_CONVERSIONS = {
    "date": "pandas.to_datetime, naming the unit of numbers or the format of text",
    "duration": "pandas.to_timedelta, naming the unit of numbers",
    "period": "pandas.to_datetime and .dt.to_period({unit!r})",
}


def _of_rows(by_label: Any, codes: Array) -> Array:
    """Give each row the number of its label, or NaN if it has none."""
    return np.asarray(np.append(by_label, np.nan)[codes])


def _are_many(n_unknown: int, n_rows: int, novelty: float) -> bool:
    if n_unknown < max(FEWEST_ROWS, _MANY_UNKNOWN * n_rows):
        return False
    return bool(special.bdtrc(n_unknown - 1, n_rows, min(2 * novelty, 1)) < _CHANCE)


def _period_around(time: Any, frequency: str) -> Any:
    """Return the one period that holds a date or a shorter period, or else None."""
    if isinstance(time, pd.Timestamp):
        return time.tz_localize(None).to_period(frequency)
    if isinstance(time, pd.Period):
        first = time.asfreq(frequency, "start")
        return first if time.freqstr == frequency or first == time.asfreq(frequency) else None
    return None


@dataclass(frozen=True)
class NewColumns:
    """Converts the columns of a ``frame`` that are not empty, and collects the ``warnings``."""

    frame: Frame
    warnings: list[str] = field(default_factory=list)

    def _changed(self, column: int, held: str, holds: str, remedy: str) -> str:
        title = self.frame.title(column)
        return f"In fit, {title} held {held}, and now it holds {holds}. {remedy}"

    def as_numbers(self, column: int, is_boolean: bool) -> Array:
        """Convert a factor or a column of times, where the model was fitted on numbers."""
        codes, labels = given_labels(self.frame, column)
        if is_boolean and UNKNOWN not in (places := match_labels(labels, [False, True])):
            return _of_rows(places, codes)
        others = [label for label in labels if family(label) != "numbers"]
        if not others:
            return _of_rows(np.array(labels, dtype=float), codes)
        if column in self.frame.levels:
            part = replace(self.frame.select([column]), named=True)
            part.require(NUMERIC, "A tree that was fitted on numbers", "Convert it to numbers.")
        remedy = "Convert it to numbers as you did for fit."
        raise ValueError(self._changed(column, "numbers", family(others[0]), remedy))

    def check_booleans(self, column: int) -> None:
        """Warn of numbers that cannot stand for the booleans on which the model was fitted."""
        values = self.frame.values[:, column]
        for value in values[(values < 0) | (values > 1)][:1]:
            remedy = "Pass booleans, or 0 and 1."
            self.warnings.append(self._changed(column, "booleans", f"{value:g}", remedy))

    def as_times(self, column: int, fitted: TimeScale) -> Array:
        """Convert any column, where the model was fitted on dates, durations or periods."""
        scale, kind = time_scale(self.frame, column), fitted["kind"]
        if (
            scale
            and scale["kind"] == kind
            and (kind != "period" or scale["unit"] == fitted["unit"])
        ):
            self._check_zones(column, fitted["zone"], scale["zone"])
            return self.frame.values[:, column]
        codes, labels = given_labels(self.frame, column)
        times = np.fromiter((self._time(column, label, fitted) for label in labels), object)
        if kind == "date":
            zones = {time.tz for time in times if time is not None}
            for zone in sorted({zone and zone_name(zone) for zone in zones}, key=str):
                self._check_zones(column, fitted["zone"], zone)
        return _of_rows(read_frame(times, "X").values[:, 0], codes)

    def _time(self, column: int, label: Any, fitted: TimeScale) -> Any:
        if isinstance(label, str) and label in _MISSING_AS_TEXT:
            return None
        kind, unit = fitted["kind"], fitted["unit"]
        time = parse_time(label, kind, unit) if isinstance(label, str) else in_pandas_type(label)
        if kind == "period":
            time = _period_around(time, unit)
        if isinstance(time, {"date": pd.Timestamp, "duration": pd.Timedelta}.get(kind, pd.Period)):
            return time
        held = f"periods of the frequency {unit!r}" if kind == "period" else f"{kind}s"
        conversion = _CONVERSIONS[kind].format(unit=unit)
        if isinstance(label, pd.Period) and kind != "duration":
            conversion = ".dt.to_timestamp" if kind == "date" else f".dt.asfreq({unit!r})"
            conversion += ", saying whether you mean the start or the end"
        holds = f"{family(label)}, such as {str(label)!r}"
        raise ValueError(self._changed(column, held, holds, f"Convert it with {conversion}."))

    def _check_zones(self, column: int, fitted: str | None, zone: str | None) -> None:
        """Warn if only one side has a time zone, unless it is UTC, where both readings agree."""
        if (fitted is None) != (zone is None) and (fitted or zone) != "UTC":
            held, holds = (
                "dates without a time zone" if name is None else f"dates in the zone {name}"
                for name in (fitted, zone)
            )
            remedy = (
                "Those without one are read as UTC. If they are local times, convert the column "
                f"with .dt.tz_localize({fitted!r}), and if they are UTC, with "
                + (".dt.tz_convert(None)." if fitted is None else ".dt.tz_localize('UTC').")
            )
            self.warnings.append(self._changed(column, held, holds, remedy))

    def as_codes(self, column: int, known: Sequence[Any], unseen: float, novelty: float) -> Array:
        """Number the levels from 1 as in the ``known`` ones, and give all others ``unseen``."""
        codes, labels = given_labels(self.frame, column)
        places = match_labels(labels, known)
        if (is_new := places == UNKNOWN).any():
            new = [label for label, own in zip(labels, is_new, strict=True) if own]
            counts = np.bincount(codes[codes >= 0])
            are_many = _are_many(int(counts[is_new].sum()), int(counts.sum()), novelty)
            self._check_new_levels(column, new, known, counts[is_new].sum() * are_many)
        return _of_rows(np.where(is_new, unseen, places + 1), codes)

    def _check_new_levels(
        self, column: int, new: Sequence[Any], known: Sequence[Any], n_many: int
    ) -> None:
        """Object to new levels of another type, to misspelt ones, and to ``n_many`` rows of any."""
        title, families = self.frame.title(column), set(map(family, known))
        effect = "A new level goes to the larger side of each split."
        blanks = [label for label in new if isinstance(label, str) and label in _MISSING_AS_TEXT]
        if blanks:
            self.warnings.append(
                f"The level {blanks[0]!r} of {title} is new, and looks like a missing value that "
                f"was converted to text. {effect} If it is one, replace it by None."
            )
        elif foreign := [label for label in new if family(label) not in families]:
            held = f"labels ({preview(known)})"
            holds = f"{family(foreign[0])} ({preview(foreign)})"
            if column not in self.frame.levels:
                raise ValueError(self._changed(column, held, holds, "Pass the labels themselves."))
            remedy = f"{effect} Pass the labels in the type that they had in fit."
            self.warnings.append(self._changed(column, held, holds, remedy))
        elif twins := lookalike(new, known):
            self.warnings.append(
                f"The level {twins[0]!a} of {title} is new, but looks like {twins[1]!a}. {effect} "
                "If they are one, spell it as in fit."
            )
        elif n_many:
            self.warnings.append(
                f"In {n_many:,} of {self.frame.n_rows:,} rows, {title} has a level that fit did "
                f"not see ({preview(new)}). {effect} Check that it is coded as in fit "
                f"({preview(known)})."
            )
