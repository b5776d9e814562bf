"""Checks that a column which is about to become a factor really is one, and the reverse."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..exceptions import InputWarning
from ..utils._limits import MAX_COVARIANCE
from ..utils._typing import Array
from ..utils._warn import warn
from ._columns import read_column
from ._frame import Frame
from ._text import IDENTIFIERS, MAX_CLASSES, Doubt, as_numbers, misspelling, other_type


def preview(levels: Sequence[Any], show: Callable[[Any], str] = repr) -> str:
    shown = ", ".join(map(show, levels[:5]))
    return shown if len(levels) <= 5 else f"{shown}, ..."


def find_control(control: Any, labels: Frame) -> int:
    """Its position among the levels of a complete column. A date may be given in any type."""
    levels = labels.factorize()[1]
    known, wanted = levels, control
    if labels.dates and np.ndim(control) == 0:
        known, wanted = (
            read_column(each, "control").values.tolist() for each in (levels, [control])
        )
        wanted = None if isinstance(control, str) else wanted[0]
    if wanted not in known:
        raise ValueError(
            f"control={control!r} is not a level of {labels.title()}, whose levels are "
            f"{preview(levels)}."
        )
    return known.index(wanted)


def nearly_all_distinct(n_levels: int, n_observations: float) -> bool:
    return n_observations >= 10 and n_levels > 0.8 * n_observations


def _like_identifiers(n_levels: int, n_rows: int, weights: Array | None) -> bool:
    # Rows that each stand for many observations may well have a level each.
    counted = weights is not None and weights.mean() >= 5
    return not counted and nearly_all_distinct(n_levels, n_rows)


def _doubts(
    frame: Frame, column: int, weights: Array | None, title: str, any_text: bool = False
) -> Iterator[Doubt]:
    """The doubts about a complete factor. A categorical dtype is the user's word that it is one."""
    levels = frame.factorize(column)[1]
    if frame.kinds[column] == "text":
        doubt = None if any_text else other_type(levels, title)
        if _like_identifiers(len(levels), frame.n_rows, weights):
            doubt = doubt or Doubt(
                f"The text in {title} is nearly all distinct ({len(levels)} values in "
                f"{frame.n_rows} rows), like an identifier. Drop the column, or mark it as "
                'labels with .astype("category").'
            )
            yield doubt._replace(fatal=True)
        elif doubt and doubt.fatal:
            yield doubt
        elif doubt:
            yield Doubt(f"{doubt.message} It is used as unordered labels.")
    if message := misspelling(levels, title):
        yield Doubt(message)


def check_labels(frame: Frame, weights: Array | None, *, numbers_are_labels: bool = False) -> None:
    """Refuse text that is numbers or identifiers, and warn of other text that may be no labels."""
    for column in () if frame.reviewed else frame.levels:
        for doubt in _doubts(frame, column, weights, frame.title(column), numbers_are_labels):
            if doubt.fatal:
                raise ValueError(doubt.message)
            warn(doubt.message, InputWarning)


class Review(NamedTuple):
    """What `review_columns` found.

    Attributes
    ----------
    frame : Frame
        The frame, marked so that no test raises the same doubts again for any part of it.
    untestable : dict of int to str
        For each column of names, free text or identifiers, a few words on why it is no factor.
    doubts : list of str
        Warnings about the other columns, for `warn_once`.
    """

    frame: Frame
    untestable: dict[int, str]
    doubts: list[str]


def review_columns(
    frame: Frame, weights: Array | None, *, numbers_are_labels: bool = False
) -> Review:
    """`check_labels` for a screen: it allows gaps, warns of nothing, and sets identifiers aside.

    Numbers as text that repeat are no identifiers, and are refused where a test refuses them.
    """
    untestable, doubts = {}, []
    for column in frame.levels:
        part, rows = frame.present(column)
        counts, levels = None if weights is None else weights[rows], part.factorize()[1]
        is_text, size = frame.kinds[column] == "text", f"{len(levels)} values in {len(rows)} rows"
        if not levels:
            continue
        # Names may well occur twice, and thousands of them are beyond the limits of most tests.
        too_many = len(levels) > max(MAX_COVARIANCE, len(rows) / 3)
        if is_text and (too_many or _like_identifiers(len(levels), len(rows), counts)):
            doubt = other_type(levels[:: 1 + len(levels) // 1000], "")
            untestable[column] = f"{doubt.held if doubt else IDENTIFIERS} ({size})"
            if doubt and (doubt := as_numbers(levels, frame.title(column))) and doubt.has_strays:
                doubts.append(doubt.message)
            continue
        for doubt in _doubts(part, 0, counts, frame.title(column), numbers_are_labels):
            if not doubt.fatal:
                doubts.append(doubt.message)
            elif doubt.held == IDENTIFIERS:
                untestable[column] = f"{doubt.held} ({size})"
                doubts += [doubt.message] * doubt.has_strays
            else:
                raise ValueError(doubt.message)
    return Review(replace(frame, reviewed=True), untestable, doubts)


def warn_once(doubts: Sequence[str]) -> None:
    """One warning for all the doubts about the data, if there are any."""
    if doubts:
        more = [f"There are {len(doubts) - 3} more such doubts."] * (len(doubts) > 3)
        warn("\n".join([*doubts[:3], *more]), InputWarning)


def warn_if_class_labels(frame: Frame, weights: Array | None) -> None:
    """Warn of integers that will be used as numbers but look like classes."""
    for column in () if frame.reviewed else np.flatnonzero(frame.kinds == "integer").tolist():
        values = frame.values[:, column]
        if len(np.unique(values[:1000])) > MAX_CLASSES:
            continue
        counts = np.bincount(frame.factorize(column)[0], weights)
        if 3 <= len(counts) <= MAX_CLASSES and counts.min() >= 2:
            warn(
                f"The {len(counts)} integer values of {frame.title(column)} look like class "
                "labels, but are used as numbers. If they are labels, convert them with "
                '.astype("category") or use Indicators(); if they are numbers, convert them with '
                '.astype(float) or use "passthrough".',
                InputWarning,
            )
            return
