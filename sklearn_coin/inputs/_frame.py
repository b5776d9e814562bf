"""Columns of any type in one uniform shape."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ..core._rounding import short_decimals
from ..utils._typing import Array

FLOATS = ("float32", "float")
NUMERIC = (*FLOATS, "integer", "boolean")
UNORDERED = ("text", "category")
FACTORS = (*UNORDERED, "ordered")

_DESCRIPTIONS = {
    "float32": "numbers",
    "float": "numbers",
    "integer": "whole numbers",
    "boolean": "booleans",
    "text": "text",
    "category": "unordered categories",
    "ordered": "ordered categories",
    "survival": "survival times",
}


def number_label(value: float) -> int | float:
    """A number as people would write it in a label: 1, not 1.0."""
    return int(value) if abs(value) < 1e15 and value == int(value) else float(value)


def survival_array(times: Array, events: Array) -> Array:
    survival = np.empty(len(times), dtype=[("event", bool), ("time", float)])
    survival["event"], survival["time"] = events, times
    return survival


def categorical(codes: Array, levels: Sequence[Any], ordered: bool = False) -> Any:
    """In which tuples stay labels, where pandas would make them a MultiIndex."""
    return pd.Categorical.from_codes(codes, pd.Index(list(levels), tupleize_cols=False), ordered)


def _date_label(value: Any) -> Any:
    if isinstance(value, np.timedelta64):
        return value if np.datetime_data(value.dtype)[0] in "YM" else pd.Timedelta(value)
    return pd.Timestamp(value) if isinstance(value, np.datetime64) else value


def _renumbered(by_column: Mapping[int, Any], columns: Array) -> dict[int, Any]:
    kept = enumerate(columns.tolist()) if by_column else ()
    return {new: by_column[old] for new, old in kept if old in by_column}


def _distinct_numbers(values: Array, whole: bool) -> tuple[Array, Array]:
    """The position of each value among the distinct ones, and those in ascending order."""
    if whole and values.max() - (low := values.min()) < len(values):
        codes = (values - low).astype(np.intp)
        used = np.bincount(codes) > 0
        return codes if used.all() else (np.cumsum(used) - 1)[codes], np.flatnonzero(used) + low
    codes, distinct = pd.factorize(values, sort=True)
    return codes, distinct


@dataclass(frozen=True)
class Frame:
    """A validated argument.

    Attributes
    ----------
    argument : str
        Its name in messages.
    values : ndarray of shape (n_rows, n_columns)
        Numbers, the level codes of factors, or survival times. NaN marks a missing value.
    names : ndarray of str
    kinds : ndarray of str
        For each column: one of `NUMERIC` or `FACTORS`, or "survival".
    levels : mapping
        The levels of each factor, by column position.
    events : ndarray of bool of shape (n_rows, n_columns), or None
        The event flags, if any column is a survival time.
    named : bool
        Whether the user gave the names.
    axis : {"bare", "labelled"} or None
        Set if the levels are the lines of a table, where an empty line still takes up a place.
        Those of a bare axis have no labels, and are in order.
    origin : tuple or None
        The pandas object that was read, with the rows and columns that are left of it.
    periods : mapping
        The frequency of each column that numbers periods, by column position.
    dates : mapping
        For each column of dates or durations, all its days as read, and the same as given.
    integers : mapping or None
        For each column of integers too large for floats, all of them as given.
    reviewed : bool
        Whether all doubts about the columns have been raised already, as a screen does once.
    """

    argument: str
    values: Array
    names: Array
    kinds: Array
    levels: Mapping[int, Sequence[Any]] = field(default_factory=dict)
    events: Array | None = None
    named: bool = False
    axis: str | None = None
    origin: tuple[Any, Array, Array] | None = None
    periods: Mapping[int, Any] = field(default_factory=dict)
    dates: Mapping[int, tuple[Array, Any]] = field(default_factory=dict)
    reviewed: bool = False
    integers: Mapping[int, Array] | None = None

    @property
    def n_rows(self) -> int:
        return int(self.values.shape[0])

    @property
    def n_columns(self) -> int:
        return int(self.values.shape[1])

    def is_kind(self, *kinds: str) -> Array:
        if len(self.kinds) == 1:  # the usual case, in a tenth of the time
            return np.array([self.kinds.item() in kinds])
        mask: Array = np.logical_or.reduce([self.kinds == kind for kind in kinds])
        return mask

    def has_any(self, *kinds: str) -> bool:
        if len(self.kinds) == 1:
            return self.kinds.item() in kinds
        return bool(self.is_kind(*kinds).any())

    def has_only(self, *kinds: str) -> bool:
        if len(self.kinds) == 1:
            return self.kinds.item() in kinds
        return bool(self.is_kind(*kinds).all())

    def numbers(self) -> Array:
        """The values to do arithmetic with, rather than only to compare."""
        if not self.has_any("float32"):
            return self.values
        narrow, numbers = self.kinds == "float32", self.values.copy(order="K")
        numbers[:, narrow] = short_decimals(self.values[:, narrow])
        return numbers

    def title(self, column: int = 0) -> str:
        """How messages refer to a column."""
        if self.named:
            return f"column {self.names[column]!r} of {self.argument}"
        if self.n_columns == 1 and self.names[0] in ("x0", "survival", self.argument):
            return self.argument
        return f"column {self.names[column]} of {self.argument}"

    def require(self, kinds: Sequence[str], user: str, remedy: str) -> None:
        """Refuse a column of any other kind."""
        if not self.has_only(*kinds):
            column = int(np.argmin(self.is_kind(*kinds)))
            held = _DESCRIPTIONS[self.kinds[column]]
            raise ValueError(f"{user} cannot use {self.title(column)}: it holds {held}. {remedy}")

    def take(self, rows: Array) -> "Frame":
        origin = self.origin and (self.origin[0], self.origin[1][rows], self.origin[2])
        events = None if self.events is None else self.events[rows]
        return replace(self, values=self.values[rows], events=events, origin=origin)

    def select(self, columns: Array | Sequence[int]) -> "Frame":
        columns = np.asarray(columns)
        kinds = self.kinds[columns]
        return replace(
            self,
            values=self.values[:, columns],
            names=self.names[columns],
            kinds=kinds,
            levels=_renumbered(self.levels, columns),
            events=None
            if self.events is None or "survival" not in kinds
            else self.events[:, columns],
            origin=self.origin and (*self.origin[:2], self.origin[2][columns]),
            periods=_renumbered(self.periods, columns),
            dates=_renumbered(self.dates, columns),
            integers=self.integers and _renumbered(self.integers, columns),
        )

    def present(self, column: int) -> tuple["Frame", Array]:
        """One column without its gaps, and the rows that are left."""
        rows = np.flatnonzero(~np.isnan(self.values[:, column]))
        return self.select([column]).take(rows), rows

    def survival_columns(self) -> list[tuple[Array, Array]]:
        """The times and the event flags of each column, if all are survival times."""
        assert self.events is not None
        return list(zip(self.values.T, self.events.T, strict=True))

    def with_numbers(self, values: Array) -> "Frame":
        """The same columns, holding other numbers."""
        kinds = np.full(self.n_columns, "float")
        return Frame(
            self.argument, values, self.names, kinds, named=self.named, reviewed=self.reviewed
        )

    def factorize(self, column: int = 0) -> tuple[Array, list[Any]]:
        """Codes and levels of a complete column of any kind, without the unused levels."""
        values = self.values[:, column]
        if column in self.levels:
            codes, levels = values.astype(np.intp), self.levels[column]
            counts = np.bincount(codes, minlength=len(levels))
            if np.count_nonzero(counts) == len(levels):
                return codes, list(levels)
            return (np.cumsum(counts > 0) - 1)[codes], list(compress(levels, counts))
        codes, distinct = _distinct_numbers(values, self.kinds[column] in ("integer", "boolean"))
        if column in self.periods:
            return codes, [pd.Period(ordinal=int(n), freq=self.periods[column]) for n in distinct]
        label = bool if self.kinds[column] == "boolean" else number_label
        return codes, [label(value) for value in distinct.tolist()]

    def as_factors(self, columns: Array | list[int], kind: str) -> "Frame":
        """Read some complete columns as factors of this kind."""
        if len(columns) == 0:
            return self
        values, levels = self.values.copy(order="F"), dict(self.levels)
        for column in columns:
            if column not in levels:
                values[:, column], levels[column] = self.factorize(column)
        kinds = self.kinds.astype("U8")
        kinds[columns] = kind
        return replace(self, values=values, kinds=kinds, levels=levels, origin=None)

    def with_dates_as_labels(self) -> "Frame":
        """A single complete column of dates or durations as a factor, under the labels given."""
        (days, given), factor = self.dates[0], self.as_factors([0], "category")
        distinct, rows = np.unique(days, return_index=True)
        rows = rows[np.searchsorted(distinct, np.array(factor.levels[0], dtype=float))]
        return replace(factor, levels={0: [_date_label(given[row]) for row in rows.tolist()]})

    def to_native(self) -> Any:
        """A fresh array or DataFrame, for transformers that are not ours."""
        if self.events is not None and self.n_columns == 1:
            return survival_array(self.values[:, 0], self.events[:, 0])
        if self.origin is not None and self.named:
            source, rows, columns = self.origin
            return source.iloc[rows, columns].set_axis(self.names, axis=1).copy()
        if not self.named and not self.levels and self.events is None:
            return self.values.copy()
        frame = pd.DataFrame(dict(enumerate(map(self._native_column, range(self.n_columns)))))
        if self.named or self.has_any("category", "ordered"):
            return frame.set_axis(self.names, axis=1)
        return frame.to_numpy()

    def _native_column(self, column: int) -> Any:
        values, kind = self.values[:, column], self.kinds[column]
        if self.events is not None and kind == "survival":
            # As objects, because pandas cannot take rows from a structured column.
            return pd.Series(list(survival_array(values, self.events[:, column])), dtype=object)
        if kind in NUMERIC:
            return values.astype({"integer": np.int64, "boolean": bool}.get(kind, float))
        labels = categorical(values.astype(np.intp), self.levels[column], kind == "ordered")
        return labels.astype(object) if kind == "text" else labels
