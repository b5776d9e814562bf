"""One column, from any container, as numbers or as level codes."""

import datetime
import enum
import numbers
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core._rounding import LARGEST_EXACT
from ..exceptions import InputWarning
from ..utils._typing import Array
from ..utils._warn import warn
from ._arrow import as_categorical, is_dictionary
from ._containers import as_array, is_from, is_polars
from ._orders import in_sorted_order

_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal")
_SCALARS = (str, bytes, numbers.Real, Decimal, np.bool_, tuple, datetime.date, datetime.time)


class Column(NamedTuple):
    """Floats with NaN for missing values; for a factor, they are codes into ``levels``.

    Survival times come with their ``events``, and periods are counted in units of ``frequency``.
    ``dates`` and ``integers`` are as in `Frame`.
    """

    values: Array
    kind: str
    levels: Sequence[Any] | None = None
    events: Array | None = None
    frequency: Any = None
    dates: tuple[Array, Any] | None = None
    integers: Array | None = None

    def given_as(self, entries: Any) -> "Column":
        """Remember the ``entries`` that were converted to these dates, if they are dates."""
        return self._replace(dates=(self.values, entries)) if self.dates else self


def _warn_if_merged(exact: Array, floats: Array, title: str) -> None:
    if len(np.unique(floats)) < len(pd.unique(exact.ravel())):
        held = "integers" if exact.dtype.kind in "iu" else "numbers whose digits go"
        warn(
            f"{title} holds {held} beyond 2**53, some of which become equal as floats. "
            "Subtract a common offset first, or convert identifiers to text.",
            InputWarning,
        )


def has_huge_integers(values: Array) -> bool:
    """Tell whether an array holds integers that floats may not keep exactly."""
    if values.dtype.kind not in "iu" or values.dtype.itemsize < 8 or values.size == 0:
        return False
    return max(int(values.max()), -int(values.min())) >= LARGEST_EXACT


def read_numbers(values: Array, title: str) -> tuple[Array, str]:
    """A numeric array of rows x columns as float64, and its kind."""
    if values.dtype.kind == "f":
        kind = "float32" if values.dtype.itemsize == 4 else "float"
        return values.astype(float, copy=False), kind
    if values.dtype.kind == "b":
        return values.astype(float), "boolean"
    wide = values.astype(float)
    if values.dtype.itemsize == 8 and np.count_nonzero(abs(wide) >= LARGEST_EXACT):
        _warn_if_merged(as_array(values), wide, title)
    return wide, "integer"


def _from_codes(codes: Array, levels: Sequence[Any], kind: str) -> Column:
    values = codes.astype(float)
    values[codes < 0] = np.nan
    return Column(values, kind, list(levels))


def _read_labels(values: Any, title: str) -> Column:
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:
        codes, distinct = None, [v for v in values if not isinstance(v, _SCALARS) and v is not None]
    levels = distinct if isinstance(distinct, list) else distinct.tolist()
    for level in levels:
        if codes is None or not isinstance(level, (*_SCALARS, enum.Enum, pd.Period, pd.Interval)):
            raise TypeError(
                f"Each entry of the argument must be a string or a real number, but {title} "
                f"holds a {type(level).__name__!r}."
            )
    ordered = in_sorted_order(levels)
    places = {level: place for place, level in enumerate(ordered)}
    return _from_codes(np.array([*map(places.get, levels), -1])[codes], ordered, "text")


def as_dates(values: Array, missing: Array) -> Any:
    """Convert objects to dates in UTC. Those without a time zone are taken to be in it."""
    try:
        return pd.to_datetime(pd.Series(values), utc=True)
    except pd.errors.OutOfBoundsDatetime:  # nanoseconds reach only from 1677 to 2262
        return np.where(missing, None, values).astype("datetime64[us]")  # type: ignore[call-overload]


def _read_objects(values: Array, title: str) -> Column:
    held = pd.api.types.infer_dtype(values, skipna=True)
    if held == "string":
        return _read_labels(values, title)
    missing = pd.isna(values)
    present = values[~missing]
    held = pd.api.types.infer_dtype(present)
    if held in ("datetime", "datetime64", "date"):
        return read_column(as_dates(values, missing), title).given_as(values)
    if held in ("timedelta", "timedelta64"):
        return read_column(pd.to_timedelta(pd.Series(values)), title)
    if held == "period" and len({period.freq for period in present}) == 1:
        return read_column(pd.PeriodIndex(values), title)
    if held not in ("boolean", "empty", *_NUMBERS) and not all(
        isinstance(value, numbers.Real | Decimal | np.bool_) for value in present
    ):
        return _read_labels(values, title)
    typed = np.array(present.tolist()) if held in ("boolean", "integer", "floating") else present
    if typed.dtype == object or (held == "integer" and typed.dtype.kind == "f"):
        typed = present.astype(float)
        _warn_if_merged(present, typed, title)
        if held == "integer":
            return _with_gaps(typed, missing, title)._replace(integers=values)
    return _with_gaps(typed, missing, title)


def _with_gaps(present: Array, missing: Array, title: str) -> Column:
    column = read_column(present, title)
    values = np.full(len(missing), np.nan)
    values[~missing] = column.values
    if column.integers is None:
        return Column(values, column.kind)
    integers = np.zeros(len(missing), column.integers.dtype)
    integers[~missing] = column.integers
    return Column(values, column.kind, integers=integers)


def _read_polars(series: Any, title: str) -> Column:
    dtype = type(series.dtype).__name__
    if dtype == "Enum":
        codes = series.to_physical().cast(int).fill_null(-1).to_numpy()
        return _from_codes(codes, series.dtype.categories.to_list(), "ordered")
    if dtype == "Categorical":
        return _read_labels(series.cast(str).to_numpy(), title)._replace(kind="category")
    if series.dtype.is_nested() or dtype.endswith("Int128"):  # numpy has no such types
        return read_column(pd.Series(series.to_list(), dtype=object), title)
    if series.dtype.is_integer() and series.null_count():
        return _with_gaps(series.drop_nulls().to_numpy(), series.is_null().to_numpy(), title)
    return read_column(series.to_numpy(), title).given_as(series)


def _read_arrow(array: Any, title: str) -> Column:
    if is_dictionary(array):
        return _read_extension(as_categorical(array, title, array.type.ordered), title)
    if array.null_count and str(array.type).startswith(("int", "uint")):
        missing = np.asarray(array.is_null())
        return _with_gaps(np.asarray(array.drop_null()), missing, title)
    return read_column(array.to_pandas(), title)


def _read_extension(values: Any, title: str) -> Column:
    if isinstance(values, pd.Categorical):
        kind = "ordered" if values.ordered else "category"
        return _from_codes(values.codes, values.categories.tolist(), kind)
    if isinstance(values.dtype, pd.SparseDtype):
        missing = np.asarray(values.isna())
        if values.dtype.subtype.kind not in "biuf":
            return read_column(np.asarray(values), title)
        return _with_gaps(np.asarray(values[~missing]).astype(values.dtype.subtype), missing, title)
    if isinstance(values.dtype, pd.PeriodDtype):
        return Column(np.where(values.isna(), np.nan, values.asi8), "float", frequency=values.freq)
    if isinstance(values.dtype, pd.ArrowDtype):
        return _read_arrow(values.__arrow_array__(), title)
    if pd.api.types.is_string_dtype(values.dtype):
        return _read_labels(values, title)
    if values.dtype.kind in "biuf":
        missing = np.asarray(values.isna())
        return _with_gaps(values[~missing].to_numpy(values.dtype.numpy_dtype), missing, title)
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        return read_column(values.tz_convert(None).to_numpy(), title).given_as(values)
    return _read_objects(values.to_numpy(dtype=object), title)


def read_column(data: Any, title: str) -> Column:
    """Read a 1-D container. Dates and durations become numbers of days."""
    if is_polars(data):
        return _read_polars(data, title)
    if is_from("pyarrow", data, "Array", "ChunkedArray"):
        return _read_arrow(data, title)
    if isinstance(data, pd.Series | pd.Index):
        data = data.to_numpy() if isinstance(data.dtype, np.dtype) else data.array
    if isinstance(data, pd.api.extensions.ExtensionArray):
        return _read_extension(data, title)
    values = as_array(data)
    kind = values.dtype.kind
    if kind in "biuf":
        wide, held = read_numbers(values[:, None], title)
        return Column(wide[:, 0], held, integers=values if has_huge_integers(values) else None)
    if kind == "c":
        raise ValueError(f"Complex data not supported in {title}. Pass its real part or modulus.")
    if kind in "mM":
        durations = values - np.datetime64("1970-01-01") if kind == "M" else values
        if np.datetime_data(durations.dtype)[0] in ("Y", "M"):  # by their mean length
            durations = durations.astype("timedelta64[s]")
        days = durations / np.timedelta64(1, "D")
        return Column(days, "float", dates=(days, values))
    return _read_objects(values.astype(object, copy=False), title)
