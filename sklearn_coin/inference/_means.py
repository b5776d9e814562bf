"""The difference of two means, by inverting the permutation test of the raw values."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from ..core._layout import Layout
from ..core._problem import Problem
from ..core._scores import Coded, Dense
from ..core._statistic import Statistic
from ..distributions._method import Method
from ..utils._limits import LimitError
from ..utils._typing import Array
from ..utils._warn import warn
from ._inversion import COARSE, FINE, Invertible, interval_by_search

FEW_ROWS = 40  # up to which "auto" searches ranks as finely as "exact" does; means, up to half


def shift_problem(in_first: Array, scores: Array, layout: Layout, form: str) -> Problem:
    labels = Coded(in_first.astype(np.intp), np.array([[0.0], [1.0]]))
    return Problem(labels, Dense(scores), layout, form=form)


def quiet(method: Method) -> Method:
    return replace(method, resampling=replace(method.resampling, verbose=0))


def centred_sides(problem: Problem) -> tuple[Array, Array]:
    """The single scores of X and of y less their block means, in the units of the data."""
    right_unit, left_unit = problem.units
    left = problem.layout.center(problem.left.toarray())[:, 0] * left_unit
    right = problem.right[:, 0] * right_unit
    return (right, left) if problem.flipped else (left, right)


@dataclass(frozen=True)
class MeanDifference(Invertible):
    """The test of "the first sample is the second plus a constant", for every constant.

    The rows are sorted by block, and ``in_first`` marks those of the first sample.
    """

    values: Array
    in_first: Array
    layout: Layout
    alternative: str
    method: Method

    @classmethod
    def of(cls, problem: Problem, factor: str, alternative: str, method: Method) -> Self:
        """For a problem whose ``factor`` side has two levels. The higher score is the first."""
        labels, values = centred_sides(problem)[:: 1 if factor == "X" else -1]
        return cls(values, labels > 0, problem.layout, alternative, quiet(method))

    @property
    def name(self) -> str:
        return "difference of means"

    def _sum(self, values: Array) -> float:
        return float(self.layout.weigh(values[:, None]).sum())

    @cached_property
    def _labels(self) -> Array:
        return self.layout.center(self.in_first[:, None].astype(float))[:, 0]

    @cached_property
    def estimate(self) -> float:
        """Where the statistic is zero: the least-squares coefficient, with blocks as effects."""
        spread = self._sum(self._labels**2)
        return self._sum(self._labels * self.values) / spread if spread else np.nan

    def _pvalue(self, method: Method, difference: float, tail: str) -> float:
        shifted = self.values - difference * self.in_first
        problem = shift_problem(self.in_first, shifted[:, None], self.layout, method.form)
        statistic = Statistic(problem, "maximum", tail)
        return float(method.law(problem, statistic).pvalue(statistic.observed))

    def _standard_error(self) -> float:
        size = np.abs(self.values).max() or 1.0
        residuals = (self.values - self.estimate * self._labels) / size
        variance = self._sum(residuals**2) / self.layout.total_weight / self._sum(self._labels**2)
        return float(size * max(np.sqrt(variance), 1e-4))  # constant samples leave no residuals

    def _search(self, method: Method, alpha: float) -> tuple[float, float]:
        precise = method.distribution in ("asymptotic", "exact") or (
            method.distribution == "auto" and self.layout.total_weight <= FEW_ROWS / 2
        )
        return interval_by_search(
            partial(self._pvalue, method),
            alpha,
            self.alternative,
            self.estimate,
            self._standard_error(),
            FINE if precise else COARSE,
        )

    def _ends(self, alpha: float) -> tuple[float, float]:
        if np.isnan(self.estimate):
            return self._checked((-np.inf, np.inf), alpha)
        try:
            ends = self._search(self.method, alpha)
        except LimitError:
            if self.method.distribution != "exact":
                raise
            # Whole numbers make the test itself quick, but the shifted values are not whole.
            warn(
                "The exact distribution of the shifted values is beyond the limits, so this "
                'interval uses distribution="auto".'
            )
            ends = self._search(replace(self.method, distribution="auto"), alpha)
        return self._checked(ends, alpha)
