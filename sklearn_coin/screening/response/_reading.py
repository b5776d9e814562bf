"""Whether a screen reads y as classes or as numbers, and which side holds the sample labels."""

from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import get_tags

from ...estimators._smooth import SmoothTest
from ...inputs._frame import FACTORS, FLOATS, NUMERIC, Frame
from ...inputs._labels import check_labels, nearly_all_distinct
from ...inputs._text import MAX_CLASSES
from ...transformers._by_type import is_auto
from ...utils._typing import Array
from .._options import Options
from ..sources._source import Source
from ._control import with_control
from ._response import Response

TARGETS = ("auto", "classes", "numeric")
_FEWEST_TALLIES = 4  # distinct values, below which classes and numbers find about as much
_SETTLE = 'Pass target="classes" or target="numeric" to settle it.'


class Reading(NamedTuple):
    """The response with y as the test should see it, and any doubts about that.

    ``factor`` is the side that holds the sample labels, for a test that leaves this open.
    """

    response: Response
    factor: str
    doubts: list[str]


def _counts(y: Frame, column: int, weights: Array | None) -> Array:
    return np.bincount(y.factorize(column)[0], weights)


def _few_whole_numbers(y: Frame, column: int, weights: Array | None) -> int:
    """How many values a column of floats has, if these could be class labels. Otherwise 0."""
    values = y.values[:, column]
    if y.kinds[column] not in FLOATS or np.any(values != np.rint(values)):
        return 0
    counts = _counts(y, column, weights)
    return len(counts) if len(counts) <= min(MAX_CLASSES, counts.sum() / 3) else 0


def _are_amounts(counts: Array) -> bool:
    """Whether integers with these counts are prices or the like, rather than classes."""
    return len(counts) > MAX_CLASSES and bool(np.mean(counts <= 1) >= 0.25)


def _are_tallies(y: Frame, column: int, counts: Array) -> bool:
    """Whether integers count something. Their frequencies then have one peak, and a thin tail.

    Zeros may well have a peak of their own. Classes are about equally common, or in no order, or
    numbered by size, and then the last is hardly rarer than the one before.
    """
    if len(counts) < _FEWEST_TALLIES or y.values[:, column].min() < 0:
        return False
    is_rare = counts[-1] <= min(counts.max() / 4, 6 + counts.sum() / 200)
    if not (is_rare and counts[-1] <= max(3, counts[-2] / 2)):
        return False
    roots = np.sqrt(counts[1:])  # whose standard error is 1 / 2
    rims = np.minimum(np.maximum.accumulate(roots), np.maximum.accumulate(roots[::-1])[::-1])
    return bool(np.max(rims - roots) < 2)  # no dip of four standard errors


def _with_kind(y: Frame, columns: list[int], kind: str) -> Frame:
    kinds = y.kinds.astype("U8")
    kinds[columns] = kind
    return replace(y, kinds=kinds, origin=None) if columns else y


def _as_classes(y: Frame, columns: list[int]) -> Frame:
    """Two numbers stay numbers, so that 1 minus 0 holds."""
    many = [j for j in columns if j in y.levels or len(y.factorize(j)[1]) > 2]
    return y.as_factors(np.array(many, dtype=int), "category")


def _as_numbers(y: Frame) -> Frame:
    """Categories count by their labels if these are numbers, and ordered ones by their order."""
    values, levels = y.values.copy(), dict(y.levels)
    for column, labels in y.levels.items():
        if all(isinstance(label, Real) for label in labels):
            values[:, column] = np.array(labels, dtype=float)[values[:, column].astype(np.intp)]
            del levels[column]
    numbers = [j for j in range(y.n_columns) if j not in levels and y.kinds[j] != "survival"]
    numbers = [j for j in numbers if y.kinds[j] != "float32"]
    y = _with_kind(replace(y, values=values, levels=levels), numbers, "float")
    remedy = 'Convert it to numbers, or use target="auto".'
    y.require((*NUMERIC, "ordered"), 'target="numeric"', remedy)
    return y


def _by_dtype(y: Frame, weights: Array | None) -> tuple[Frame, list[int], list[str]]:
    """Tell the integers that are amounts from those that are classes, which are also listed."""
    amounts: list[int] = []
    classes: list[int] = []
    doubts = []
    for column in np.flatnonzero(y.kinds == "integer").tolist():
        counts = _counts(y, column, weights)
        (amounts if _are_amounts(counts) else classes).append(column)
        mostly_distinct = len(counts) > max(2, counts.sum() / 2)
        if column in classes and (len(counts) > MAX_CLASSES or mostly_distinct):
            how = "most are distinct" if mostly_distinct else "there are many"
            doubts.append(
                f"The integers in {y.title(column)} are read as class labels, but {how} "
                f"({len(counts)} values), as if they were numbers. {_SETTLE}"
            )
        elif column in classes and _are_tallies(y, column, counts):
            doubts.append(
                f"The integers in {y.title(column)} are read as {len(counts)} class labels, but "
                f"look like counts or ratings, whose trends are found better as numbers. {_SETTLE}"
            )
    return _with_kind(y, amounts, "float"), classes, doubts


def _float_doubts(y: Frame, weights: Array | None) -> list[str]:
    return [
        f"The floats in {y.title(column)} are read as numbers, but are only {n_values} whole "
        f"numbers, as if they were class labels. {_SETTLE}"
        for column in range(y.n_columns)
        if (n_values := _few_whole_numbers(y, column, weights)) > 2
    ]


def _could_be_labels(source: Source, response: Response, test: Any) -> bool:
    """Whether every numeric column of X could tell the samples of this test apart."""
    tags, weights = get_tags(test).classifier_tags, response.info.weights
    two_only = tags is not None and not tags.multi_class
    for span in source.spans():
        for _, frame in source.read(span).tiles(source.n_rows):
            for values in frame.values[response.rows].T[frame.is_kind(*NUMERIC)]:
                values = values[~np.isnan(values)]
                distinct = np.unique(values)
                measured = len(distinct) > MAX_CLASSES and np.any(distinct != np.rint(distinct))
                n_rows = len(values) if weights is None else weights.sum()
                if measured or nearly_all_distinct(len(distinct), n_rows):
                    return False
                if two_only and len(distinct) > 2:
                    return False
    return True


def read_target(source: Source, response: Response, test: Any, options: Options) -> Reading:
    """Under "auto", a test that has its own scores for y, or knows its labels, is left to it."""
    y, weights = response.y, response.info.weights
    if options.multi_class == "ovr":
        response = _class_by_class(response, options.target)
        if options.control is not None:
            response = with_control(response, options.control)
        return Reading(response, "y", [])
    if options.target == "numeric":
        return Reading(replace(response, y=_as_numbers(y)), "X", [])
    if options.target == "classes":
        y.require((*NUMERIC, *FACTORS), 'target="classes"', 'Use target="auto".')
        y = _as_classes(y, np.flatnonzero(y.kinds != "text").tolist())
        return Reading(replace(response, y=y), "y", [])
    named = getattr(test, "factor", None) == "auto"
    by_type = isinstance(test, SmoothTest) or is_auto(getattr(test, "influence", None))
    if not (named or by_type or options.test is None):
        return Reading(response, "y", [])
    y, classes, doubts = _by_dtype(y, weights)
    response = replace(response, y=y if named else _as_classes(y, classes))
    if not y.has_any(*FLOATS, "survival"):
        return Reading(response, "y", doubts)
    like_labels = named and y.n_columns == 1 and _few_whole_numbers(y, 0, weights)
    if like_labels and not _could_be_labels(source, response, test):
        return Reading(response, "y", [])
    return Reading(response, "X", doubts + _float_doubts(y, weights))


def _class_by_class(response: Response, target: str) -> Response:
    """Make each class of y a hypothesis of its own."""
    y, weights, option = response.y, response.info.weights, 'multi_class="ovr"'
    if y.n_columns > 1:
        raise ValueError(
            f"{option} needs one column of classes, but y has {y.n_columns}. Screen against each "
            'in turn, or use multi_class="joint".'
        )
    y.require((*NUMERIC, *FACTORS), option, 'Use multi_class="joint".')
    check_labels(y, weights, numbers_are_labels=True)
    codes, classes = y.factorize()
    fractions = not y.levels and np.any(y.values != np.rint(y.values))
    amounts = fractions or (not y.levels and _are_amounts(np.bincount(codes, weights)))
    if target == "numeric" or (target == "auto" and amounts):
        raise ValueError(
            f"{option} needs classes, but y is read as numbers ({len(classes)} values). Use "
            'multi_class="joint", or target="classes" if they are labels.'
        )
    classes = list(y.with_dates_as_labels().levels[0]) if y.dates else classes
    y = replace(y, values=codes[:, None] * 1.0, levels={0: classes}, origin=None)
    return replace(response, y=_with_kind(y, [0], "category"), classes=classes)
