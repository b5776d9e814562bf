"""One scale, the asymptotic log p, for statistics that have different laws.

A statistic's *height* is its oriented Z, or the square root of its quadratic form. Its *law* is
a whole number: the df of a quadratic form, or minus the number of entries of a maximum. For a
maximum, Bonferroni's bound stands in for the p-value, which would take an integral.
"""

import numpy as np

from ..core._problem import Problem
from ..core._statistic import Statistic, orient
from ..core._typing import Array
from ..distributions._normal import chi2_log_tail, normal_log_tail


def law_of(problem: Problem, statistic: Statistic) -> int:
    """0 if there is nothing to test."""
    return -int(problem.varies.sum()) if statistic.df is None else statistic.df


def height_of(statistic: Statistic, values: Array) -> Array:
    return orient(values, statistic.tail) if statistic.df is None else np.sqrt(values)


def log_tail(heights: Array, laws: Array, two_sided: bool) -> Array:
    heights, laws = np.broadcast_arrays(heights, laws)
    logs, forms, maxima = np.zeros(heights.shape), laws > 1, laws < 0
    logs[laws == 1] = normal_log_tail(heights[laws == 1], two_sided=True)  # the quicker formula
    logs[forms] = chi2_log_tail(heights[forms] ** 2, laws[forms])
    logs[maxima] = normal_log_tail(heights[maxima], two_sided) + np.log(-laws[maxima])
    return logs


def height_at(logs: Array, law: int, two_sided: bool) -> Array:
    """The heights at which a law's `log_tail` falls to ``logs``."""
    low = np.full(len(logs), 0.0 if two_sided else -40.0)
    high = np.sqrt(2 * np.abs(logs)) + 2 * np.sqrt(abs(law)) + 5
    for _ in range(48):
        middle = (low + high) / 2
        reached = log_tail(middle, np.array(law), two_sided) <= logs
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return low
