"""One scale, the asymptotic log p, for statistics that have different distributions.

A statistic's *extremeness* is its Z, turned so that large values speak for the alternative, or the
square root of its quadratic form or its sum of squares.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..core._problem import Problem
from ..core._statistic import Statistic, orient
from ..distributions.asymptotic._normal import chi2_log_tail, normal_log_tail
from ..utils._typing import Array


def extremeness_of(statistic: Statistic, values: Array) -> Array:
    return np.sqrt(values) if statistic.is_squared else orient(values, statistic.tail)


@dataclass(frozen=True)
class LimitingDistributions:
    """The asymptotic distributions of some statistics.

    For a maximum, Bonferroni's bound stands in for the p-value, which would take an integral.
    For a sum of squares, the chi-squared distribution with the same mean does.

    Attributes
    ----------
    quadratic : ndarray of bool
        Whether each is a quadratic form, rather than a maximum.
    dimension : ndarray of int
        The df of the form, or the number of entries of the maximum. 0 if there is nothing to test.
    """

    quadratic: Array
    dimension: Array

    @classmethod
    def of(cls, problem: Problem, statistic: Statistic) -> Self:
        dimension = problem.varies.sum() if statistic.df is None else statistic.df
        return cls(np.array([statistic.is_squared]), np.array([dimension]))

    def __getitem__(self, members: Any) -> Self:
        return type(self)(self.quadratic[members], self.dimension[members])

    def distinct(self) -> tuple[list[Self], Array]:
        """The different distributions, and the position of each one among them."""
        keys = 2 * self.dimension + self.quadratic
        _, first, positions = np.unique(keys, return_index=True, return_inverse=True)
        return [self[[member]] for member in first], positions

    def log_tail(self, extremeness: Array, two_sided: bool) -> Array:
        x, quadratic, dimension = np.broadcast_arrays(extremeness, self.quadratic, self.dimension)
        logs, squares = np.zeros(x.shape), quadratic & (dimension == 1)
        forms, maxima = quadratic & (dimension > 1), ~quadratic & (dimension > 0)
        logs[squares] = normal_log_tail(x[squares], two_sided=True)  # the quicker formula
        logs[forms] = chi2_log_tail(x[forms] ** 2, dimension[forms])
        logs[maxima] = normal_log_tail(x[maxima], two_sided) + np.log(dimension[maxima])
        return logs

    def critical_values(self, logs: Array, two_sided: bool) -> Array:
        """The extremeness at which `log_tail` falls to ``logs``."""
        low = np.full(len(logs), 0.0 if two_sided else -40.0)
        high = np.sqrt(2 * np.abs(logs)) + 2 * np.sqrt(self.dimension) + 5
        for _ in range(48):
            middle = (low + high) / 2
            reached = self.log_tail(middle, two_sided) <= logs
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return low
