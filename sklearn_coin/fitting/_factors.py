"""Reading one side of the data as sample labels, and the other as measurements."""

from typing import Any, NamedTuple

import numpy as np

from ..inputs._dataset import Dataset, Rows
from ..inputs._frame import FACTORS, FLOATS, NUMERIC, UNORDERED, Frame
from ..inputs._labels import check_labels, nearly_all_distinct
from ..transformers._by_type import ByType
from ..transformers._categories import Indicators, OrdinalScores
from ..utils._typing import Array
from ..utils._warn import warn


def other_side(side: str) -> str:
    return "y" if side == "X" else "X"


def count_values(values: Array) -> Array:
    """The number of distinct values in each column, counting no further than 3."""
    counts, undecided = np.empty(values.shape[1], dtype=int), np.arange(values.shape[1])
    for rows in (values[:8], values):  # a few rows settle most columns
        part = rows[:, undecided]
        low, high = part.min(axis=0), part.max(axis=0)
        counts[undecided] = 1 + (low < high) + np.any((part > low) & (part < high), axis=0)
        undecided = undecided[counts[undecided] < 3]
    return counts


def _warn_if_other_side_repeats(data: Dataset, side: str) -> None:
    """Counts measured at fractional doses satisfy the last rule the wrong way round."""
    other = other_side(side)
    n_chosen, n_other = (len(np.unique(data.side(s).values[:1000, 0])) for s in (side, other))
    if 1 < n_other < n_chosen:
        warn(
            f"{side} is taken as the sample labels because it holds whole numbers, but {other} has "
            f'fewer distinct values. Pass factor="{side}" or factor="{other}" to confirm.'
        )


def find_factor(data: Dataset) -> str:
    """The side that the first telling rule singles out as the sample labels."""
    rules = (
        lambda frame, other: other.events is not None,
        lambda frame, other: frame.is_kind(*UNORDERED).all(),
        lambda frame, other: frame.is_kind(*FACTORS).all(),
        lambda frame, other: np.all(count_values(frame.values) == 2),
        lambda frame, other: np.all(frame.values == np.rint(frame.values)),
    )
    for rule in rules:
        in_x, in_y = rule(data.X, data.y), rule(data.y, data.X)
        if in_x != in_y:
            side = "X" if in_x else "y"
            if rule is rules[-1]:
                _warn_if_other_side_repeats(data, side)
            return side
        if data.X.axis == data.y.axis == "bare":
            return "X"
    for frame in (data.X, data.y):  # numbers stored as text get the more helpful message
        check_labels(frame, data.rows.weights)
    raise ValueError(
        'Cannot tell whether X or y holds the sample labels. Pass factor="X" or factor="y". '
        "If X and y are two samples, stack their values, and pass the labels as the other side."
    )


class Factor(NamedTuple):
    """Columns read as factors, with their score function."""

    frame: Frame
    function: Any
    n_levels: int  # of the column that has most
    ordered: bool

    @property
    def has_direction(self) -> bool:
        return self.ordered or self.n_levels <= 2


def read_factor(frame: Frame, scores: Any = None, *, order: bool = False) -> Factor:
    """Read every column as a factor, ordered if it says so, has ``scores``, or ``order`` is set.

    Two numeric values are compared as a trend: 1 minus 0.
    """
    frame.require((*NUMERIC, *FACTORS), "This test", "Use LogrankTest for survival times.")
    numeric = np.flatnonzero(frame.is_kind(*NUMERIC))
    declared = frame.is_kind("ordered")
    frame = frame.as_factors(numeric, "category")
    n_levels = np.array([len(frame.factorize(j)[1]) for j in range(frame.n_columns)])
    if scores is not None:
        return Factor(frame, OrdinalScores(scores), n_levels.max(), ordered=True)
    n_places = n_levels if frame.axis is None else len(frame.levels[0])
    trend = declared | (order & (n_places > 2))
    ordered = bool(trend.any() and np.all(trend | (n_levels <= 2)))
    trend[numeric] |= n_levels[numeric] == 2
    function: Any = OrdinalScores() if trend.all() else Indicators()
    if trend.any() and not trend.all():
        function = ByType(categorical=Indicators())
        frame = frame.as_factors(np.flatnonzero(trend), "ordered")
    return Factor(frame, function, n_levels.max(), ordered)


def read_categories(
    data: Dataset, side: str, scores: Any, test: Any, order: bool = False
) -> Factor:
    """Read a side as categories whatever its dtype, unless it plainly holds measurements."""
    frame = data.side(side)
    check_labels(frame, data.rows.weights, numbers_are_labels=True)
    factor = read_factor(frame, scores, order=order)
    measured = frame.is_kind(*FLOATS).any() and not factor.ordered
    if measured and nearly_all_distinct(factor.n_levels, data.total_weight):
        raise ValueError(
            f"{type(test).__name__} needs categories, but {side} has {factor.n_levels} distinct "
            f"numbers in {frame.n_rows} rows. For measurements use a rank test such as "
            "KruskalWallisTest or FriedmanTest; for a table of counts use fit_table."
        )
    return factor


def table_statistic(first: Factor, second: Factor) -> str:
    """Signed if one side is ordered and the other is ordered or has two levels."""
    signed = (first.ordered or second.ordered) and first.has_direction and second.has_direction
    return "maximum" if signed else "quadratic"


def read_measurement(frame: Frame, scores: Any, user: str) -> Frame:
    """Columns of numbers. Ordered categories count by their ``scores`` or their level order."""
    if frame.events is not None:
        frame.require(NUMERIC, user, "Use LogrankTest for survival times.")
    if scores is None and frame.axis != "bare":
        if frame.is_kind("text").any():
            check_labels(frame, None)  # numbers stored as text get the more helpful message
        frame.require(
            (*NUMERIC, "ordered"),
            user,
            "It needs measurements there: numbers or an ordered Categorical. For unordered "
            "responses use ChiSquaredTest, or MarginalHomogeneityTest if they are repeated.",
        )
    columns = np.arange(frame.n_columns) if scores is not None else np.array(list(frame.levels))
    if len(columns) == 0:
        return frame
    values = frame.numbers().copy()
    part = frame.select(columns)
    values[:, columns] = OrdinalScores(scores)._fit_scores(part, Rows()).toarray()
    return frame.with_numbers(values)
