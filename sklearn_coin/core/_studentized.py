"""Statistics that are divided by a standard error which each permutation estimates anew."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..utils._typing import Array
from ._problem import Problem
from ._statistic import Statistic


class Comparison(NamedTuple):
    """Studentized comparisons of samples, in arrays of one shape.

    Attributes
    ----------
    statistic : ndarray
        t, or F for more than two samples.
    denominator_df : ndarray
        Satterthwaite's, for its asymptotic distribution.
    effect, standard_error : ndarray
        The numerator and the denominator of t. NaN for F.
    """

    statistic: Array
    denominator_df: Array
    effect: Array
    standard_error: Array


class Studentized(Statistic, ABC):
    """A t or F statistic that is a function of the entries of its own ``problem``'s T.

    Attributes
    ----------
    denominator_df, effect, standard_error : float
        Of the observed `Comparison`.
    plain : tuple
        The problem and the statistic of the same test without studentizing, which reports describe.
    """

    plain: tuple[Problem, Statistic]

    def __init__(
        self, problem: Problem, alternative: str, df: int | None, observed: Comparison
    ) -> None:
        self.problem, self.kind, self.df = problem, "scalar" if df is None else "quadratic", df
        self.alternative, self.tail = alternative, alternative if df is None else "greater"
        self.observed, self.denominator_df, self.effect, self.standard_error = (
            float(value.item()) for value in observed
        )
        self.tolerance, self.dropped = max(8 * problem.rounding, 1e-10), 0.0
        self._entries = problem.as_matrix(np.arange(problem.size))
        self._deviation, self._expectation = problem.standard_deviation(), problem.expectation

    @property
    def symbol(self) -> str:
        return "t" if self.df is None else "F"

    @abstractmethod
    def lyapunov_ratio(self) -> float:
        """The third absolute moment of the standardized values over the smallest sample's root."""

    @abstractmethod
    def of_sums(self, sums: Array) -> Array:
        """The statistic of each linear statistic in a stack of shape (m, p, q)."""

    def __call__(self, standardized: Array) -> Array:
        return self.of_sums((standardized * self._deviation + self._expectation)[:, self._entries])
