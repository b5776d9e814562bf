"""The classes of a classifier, under the labels that were given."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..inputs._columns import has_huge_integers
from ..inputs._frame import FLOATS, Frame
from ..inputs._matching import given_labels, match_labels
from ..utils._typing import Array
from ..utils._warn import held_warnings, warn

_MERGED_LABELS = re.compile(r"(column .* of )?y holds (integers|numbers whose digits go) beyond")


def _as_array(labels: Sequence[Any]) -> Array:
    """Return the labels in their own dtype if they are of one simple type, or else as objects."""
    types = set(map(type, labels))
    if types == {int}:
        for dtype in (np.int64, np.uint64):
            if np.iinfo(dtype).min <= min(labels) and max(labels) <= np.iinfo(dtype).max:
                return np.array(labels, dtype)
    elif len(types) == 1 and isinstance(labels[0], int | float | str | np.generic):
        return np.array(labels)
    return np.fromiter(labels, object, len(labels))


def holds_floats(y: Frame) -> bool:
    """Tell whether y was given as floats, and not merely read as such."""
    return y.has_any(*FLOATS) and not (y.dates or y.periods or y.integers)


def are_whole(values: Array) -> Array:
    """Mark the floats that can be labels."""
    return np.asarray(np.isfinite(values) & (values == np.rint(values)))


class Classes(NamedTuple):
    """The classes of all rows, whatever their weights, and those of the training rows.

    Attributes
    ----------
    labels : ndarray
        All classes, sorted.
    codes : ndarray of int
        The position of each training row's class among them.
    column : Categorical
        The labels of the training rows, with their categories in y's own order.
    """

    labels: Array
    codes: Array
    column: Any


def read_classes(y: Frame, rows: Array) -> Classes:
    """Read y as it was given. Outside the training ``rows``, what is no label is ignored."""
    if holds_floats(y):
        y = y.with_numbers(np.where(are_whole(y.values), y.values, np.nan))
    places, labels = given_labels(y, 0)
    array = _as_array(labels)
    # Dates are in order already, and pandas would change their unit.
    codes, classes = (np.arange(len(array)), array) if y.dates else pd.factorize(array, sort=True)
    used, own = np.unique(places[rows], return_inverse=True)
    column = pd.Categorical.from_codes(own, pd.Index(array[used]), y.has_any("ordered"))
    return Classes(classes.astype(float) if holds_floats(y) else classes, codes[used][own], column)


def suit_metrics(classes: Array) -> bool:
    """Tell whether scikit-learn's metrics can compare these labels.

    They refuse fractions and objects other than text, and may merge large integers by reading them
    as floats.
    """
    if classes.dtype == object:
        return all(isinstance(label, str) for label in classes)
    if classes.dtype.kind == "f" and np.any(classes != np.rint(classes)):
        return False
    return not has_huge_integers(classes)


def class_codes(y: Frame, classes: Array) -> Array:
    """Return the position of each row of a complete y among the classes, or -1 for a new one."""
    places, labels = given_labels(y, 0)
    return np.asarray(match_labels(labels, list(classes))[places])


@contextmanager
def labels_kept_exactly() -> Iterator[None]:
    """Drop the warning that large integers in y become equal, as classes are read exactly."""
    try:
        with held_warnings() as held:
            yield
    finally:
        for message, category in held:
            if not _MERGED_LABELS.match(message):
                warn(message, category)
