"""Checks that a column which is about to become a factor really is one."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..utils._typing import Array
from ..utils._warn import warn
from ._frame import Frame

_NUMBER = re.compile(r"\s*[-+\u2212]?[$\u00a3\u20ac]?(\d[\d ,.']*|[.,]\d+)([eE][-+]?\d+)?\s*%?\s*")
_CODE = re.compile(r"-?\d+")
_NO_VALUE = {"", "-", "--", ".", "?", "#n/a", "missing", "n.a.", "n/a", "na", "nan", "none", "null"}
MAX_CLASSES = 20


def preview(levels: Sequence[Any], show: Callable[[Any], str] = repr) -> str:
    shown = ", ".join(map(show, levels[:5]))
    return shown if len(levels) <= 5 else f"{shown}, ..."


def _check_not_numbers(levels: Sequence[Any], title: str) -> None:
    texts = [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in levels]
    numbers = [text for text in texts if _NUMBER.fullmatch(text)]
    words = [text for text in texts if not _NUMBER.fullmatch(text)]
    n_words = sum(word.strip().lower() not in _NO_VALUE for word in words)
    codes, few_words = all(map(_CODE.fullmatch, numbers)), len(numbers) >= 5 * n_words
    # A few bins with an open end, such as "0", "1", "2", "3+", are a true factor.
    if len(numbers) < 2 or not (few_words or (not codes and len(numbers) > n_words)):
        return
    message = (
        f"The text in {title} looks like numbers ({preview(numbers[:3] + words[:2])}). Convert "
        "it to numbers, for instance with pandas.to_numeric, or mark it as labels with "
        '.astype("category").'
    )
    if few_words and (words or len(numbers) > MAX_CLASSES or not codes):
        raise ValueError(message)
    warn(f"{message} It is used as unordered labels.")


def check_spelling(levels: Sequence[Any], title: str) -> None:
    seen: dict[str, str] = {}
    for level in levels:
        if isinstance(level, str):
            twin = seen.setdefault("".join(level.split()).casefold(), level)
            if twin != level:
                warn(
                    f"The labels {twin!r} and {level!r} in {title} differ only in case or spaces, "
                    "and count as different levels. If they are one, clean them, for instance "
                    "with .str.strip().str.lower()."
                )
                return


def nearly_all_distinct(n_levels: int, n_observations: float) -> bool:
    return n_observations >= 10 and n_levels > 0.8 * n_observations


def check_labels(frame: Frame, weights: Array | None, *, numbers_are_labels: bool = False) -> None:
    """Refuse text that is numbers or identifiers, and warn of labels that look misspelt.

    A categorical dtype is the user's word that the column is a factor.
    """
    for column in frame.levels:
        title, levels = frame.title(column), frame.factorize(column)[1]
        if frame.kinds[column] == "text":
            if not numbers_are_labels:
                _check_not_numbers(levels, title)
            # Rows that each stand for many observations may well have a level each.
            counted = weights is not None and weights.mean() >= 5
            if not counted and nearly_all_distinct(len(levels), frame.n_rows):
                raise ValueError(
                    f"The text in {title} is nearly all distinct ({len(levels)} values in "
                    f"{frame.n_rows} rows), like an identifier. Drop the column, or mark it as "
                    'labels with .astype("category").'
                )
        check_spelling(levels, title)


def warn_if_class_labels(frame: Frame, weights: Array | None) -> None:
    """Warn of integers that will be used as numbers but look like classes."""
    for column in np.flatnonzero(frame.kinds == "integer").tolist():
        values = frame.values[:, column]
        if len(np.unique(values[:1000])) > MAX_CLASSES:
            continue
        counts = np.bincount(frame.factorize(column)[0], weights)
        if 3 <= len(counts) <= MAX_CLASSES and counts.min() >= 2:
            warn(
                f"The {len(counts)} integer values of {frame.title(column)} look like class "
                "labels, but are used as numbers. If they are labels, convert them with "
                '.astype("category") or use Indicators(); if they are numbers, convert them with '
                '.astype(float) or use "passthrough".'
            )
            return
