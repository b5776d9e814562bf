"""Reading one side of the data as sample labels, and the other as measurements."""

from typing import Any, NamedTuple

import numpy as np

from ..inputs._dataset import Dataset, Rows
from ..inputs._frame import FACTORS, FLOATS, NUMERIC, Frame
from ..inputs._labels import check_labels, nearly_all_distinct
from ..transformers._by_type import ByType
from ..transformers._categories import Indicators, OrdinalScores
from ..utils._typing import Array

_FOR_SURVIVAL = (
    "To compare survival times between samples use LogrankTest; PermutationTest and SymmetryTest "
    "take them in any design."
)


def other_side(side: str) -> str:
    return "y" if side == "X" else "X"


def count_values(values: Array) -> Array:
    """The number of distinct values in each column, counting no further than 3."""
    counts, undecided = np.empty(values.shape[1], dtype=int), np.arange(values.shape[1])
    # A few rows settle most columns of a large array.
    for rows in (values[:8], values):
        part = rows[:, undecided]
        low, high = part.min(axis=0), part.max(axis=0)
        counts[undecided] = 1 + (low < high) + np.any((part > low) & (part < high), axis=0)
        undecided = undecided[counts[undecided] < 3]
    return counts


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
    frame.require((*NUMERIC, *FACTORS), "This test", _FOR_SURVIVAL)
    kinds = frame.kinds.tolist()
    numeric = [j for j, kind in enumerate(kinds) if kind in NUMERIC]
    used = {j: frame.factorize(j)[1] for j in frame.levels}
    frame = frame.as_factors(numeric, "category")
    n_levels = [len(used.get(j, frame.levels[j])) for j in range(frame.n_columns)]
    if scores is not None:
        return Factor(frame, OrdinalScores(scores), max(n_levels), ordered=True)
    n_places = n_levels if frame.axis is None else [len(frame.levels[0])] * len(kinds)
    trend = [
        kind == "ordered" or (order and n > 2) for kind, n in zip(kinds, n_places, strict=True)
    ]
    ordered = any(trend) and all(t or n <= 2 for t, n in zip(trend, n_levels, strict=True))
    for column in numeric:
        trend[column] |= column not in frame.periods and n_levels[column] == 2
    function: Any = OrdinalScores() if all(trend) else Indicators()
    if any(trend) and not all(trend):
        function = ByType(categorical=Indicators())
        frame = frame.as_factors(np.flatnonzero(trend), "ordered")
    return Factor(frame, function, max(n_levels), ordered)


def read_categories(
    data: Dataset, side: str, scores: Any, test: Any, order: bool = False
) -> Factor:
    """Read a side as categories whatever its dtype, unless it plainly holds measurements."""
    frame = data.side(side)
    check_labels(frame, data.rows.weights, numbers_are_labels=True)
    factor = read_factor(frame, scores, order=order)
    measured = frame.has_any(*FLOATS) and not (factor.ordered or frame.periods)
    if measured and nearly_all_distinct(factor.n_levels, data.total_weight):
        raise ValueError(
            f"{type(test).__name__} needs categories, but {side} has {factor.n_levels} distinct "
            f"numbers in {frame.n_rows} rows. For measurements use KruskalWallisTest or "
            "SpearmanTest, or FriedmanTest if they are repeated. For a table of counts use "
            "fit_table."
        )
    return factor


def table_statistic(first: Factor, second: Factor) -> str:
    """Signed if one side is ordered and the other is ordered or has two levels."""
    signed = (first.ordered or second.ordered) and first.has_direction and second.has_direction
    return "maximum" if signed else "quadratic"


def read_measurement(frame: Frame, scores: Any, user: str, parameter: str = "") -> Frame:
    """Columns of numbers. Ordered categories count by their ``scores`` or their level order.

    ``parameter`` is the name under which the test takes these scores, if it does.
    """
    if frame.events is not None:
        frame.require((*NUMERIC, *FACTORS), user, _FOR_SURVIVAL)
    if scores is None and frame.axis != "bare":
        if frame.has_any("text"):
            check_labels(frame, None)  # numbers stored as text get the more helpful message
        ordered = "an ordered CategoricalIndex" if frame.axis else "an ordered Categorical"
        by_level = f", or a score for each level in {parameter}" if parameter else ""
        frame.require(
            (*NUMERIC, "ordered"),
            user,
            f"It needs measurements there: numbers or {ordered}{by_level}. For unordered "
            "responses use ChiSquaredTest, or MarginalHomogeneityTest if they are repeated.",
        )
    columns = np.arange(frame.n_columns) if scores is not None else np.array(list(frame.levels))
    if len(columns) == 0:
        return frame
    values = frame.numbers().copy()
    numbers = OrdinalScores(scores)._fit_scores(frame.select(columns), Rows()).toarray()
    if numbers.shape[1] > len(columns):
        raise ValueError(
            f"{user} needs one score for each level of {frame.title()}, but got several. For "
            "several sets use OrdinalScores(scores) in PermutationTest or SymmetryTest."
        )
    values[:, columns] = numbers
    return frame.with_numbers(values)
