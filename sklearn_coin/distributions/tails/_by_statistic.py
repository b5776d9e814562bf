"""The distribution behind "auto" and the check of the limit, for each family of limits."""

from ...core._problem import Problem
from ...core._statistic import Statistic, SumOfSquares
from .._base import NullDistribution
from ..exact import quick_exact_law
from ._adaptive import Adaptive
from ._effort import SIGNIFICANT, SINGLE, Effort
from ._sum_of_squares import SumOfSquaresTails, sum_of_squares_doubt
from .limit._check import approximation_doubt as expansion_doubt


def auto_law(
    problem: Problem, statistic: Statistic, effort: Effort = SINGLE, exact: bool = True
) -> NullDistribution:
    """The exact distribution if it is quick and ``exact`` allows it, and otherwise its tails."""
    found = quick_exact_law(*statistic.narrowed(problem), effort.exact_work) if exact else None
    if found is not None:
        return found
    tails = Adaptive if "structured" in statistic.tail_methods else SumOfSquaresTails
    law = tails(problem, statistic, effort)
    law.settle(statistic.observed)
    return law


def approximation_doubt(
    problem: Problem, statistic: Statistic, law: NullDistribution, below: float = SIGNIFICANT
) -> bool:
    """Whether the p-value of an asymptotic ``law`` is under ``below``, and materially too small."""
    check = sum_of_squares_doubt if isinstance(statistic, SumOfSquares) else expansion_doubt
    return check(problem, statistic, law, below)
