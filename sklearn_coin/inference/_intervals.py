"""Estimates and confidence intervals by inverting a two-sample rank test (Bauer 1972)."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..core._layout import Layout
from ..core._problem import Problem
from ..core._rounding import EPSILON, rounding_error
from ..core._scores import Coded, Dense
from ..core._statistic import Statistic
from ..distributions._base import NullDistribution, check_level
from ..distributions._method import Method
from ..distributions.exact._lattice import find_lattice
from ..utils._typing import Array
from ..utils._warn import warn
from ._breakpoints import Breakpoints, Condition


@dataclass(frozen=True)
class Inversion:
    """The test of "the first sample is the second, shifted", for every shift.

    For scale, the shift acts on the logarithm, and results are ratios.

    Attributes
    ----------
    values, in_first : ndarray
        The measurements and their sample, with rows sorted by block.
    score : callable
        From a column of values, their weights and None, to scores that grow with location or
        scale once multiplied by ``sign``.
    """

    values: Array
    in_first: Array
    layout: Layout
    score: Callable[[Array, Array | None, None], Array]
    sign: int
    of_scale: bool
    alternative: str
    method: Method

    @cached_property
    def _grid(self) -> tuple[Array, float]:
        """The values in a unit that makes them whole if one does, so that differences are exact."""
        finite = np.isfinite(self.values)
        if self.of_scale or not finite.any():
            return self.values, 1.0
        values = self.values[finite]
        lattice = find_lattice(values - values.min(), rounding_error(values).max())
        # A lattice that is coarse enough to merge values was found only because of an outlier.
        if lattice is None or len(np.unique(lattice[0])) < len(np.unique(values)):
            return self.values, 1.0
        whole = self.values.copy()
        whole[finite] = lattice[0]
        return whole, lattice[1]

    @cached_property
    def _samples(self) -> list[tuple[Array, Array]]:
        """Each sample's distinct values, and the position of each of its rows among them."""
        values = self._grid[0]
        return [
            np.unique(values[rows], return_inverse=True) for rows in (self.in_first, ~self.in_first)
        ]

    @property
    def _has_ties(self) -> bool:
        n_distinct = sum(len(distinct) for distinct, _ in self._samples)
        return n_distinct < len(self.values) or self.layout.weights is not None

    @cached_property
    def _breakpoints(self) -> Breakpoints:
        a, b = (distinct[np.isfinite(distinct)] for distinct, _ in self._samples)
        if not self.of_scale:
            return Breakpoints([(a, b)], 0.0, self._has_ties)
        # Values pass only those of their own sign.
        pairs = [
            (np.log(a[a > 0]), np.log(b[b > 0])),
            (np.log(-a[a < 0])[::-1], np.log(-b[b < 0])[::-1]),
        ]
        size = max(np.abs(logs).max(initial=0) for pair in pairs for logs in pair)
        return Breakpoints(pairs, 8 * EPSILON * (1 + size), self._has_ties)

    def _scores(self, shift: float) -> Array:
        (first, first_rows), (second, second_rows) = self._samples
        moved = first * np.exp(np.clip(-shift, -300, 300)) if self.of_scale else first - shift
        slack = np.sign(moved) * self._breakpoints.tolerance / 2
        below = np.searchsorted(second, moved * (1 - slack), side="left")
        meets = np.searchsorted(second, moved * (1 + slack), side="right") > below
        # Rank by place among the second sample, as a large shift would round the first together.
        places = below - np.where(meets, 0, np.linspace(1, 0, len(first) + 2)[1:-1])
        keys = np.empty((len(self.values), 1))
        keys[self.in_first, 0], keys[~self.in_first, 0] = places[first_rows], second_rows
        return self.sign * self.score(keys, self.layout.weights, None)

    def _problem(self, scores: Array, form: str = "compact") -> Problem:
        labels = Coded(self.in_first.astype(np.intp), np.array([[0.0], [1.0]]))
        return Problem(labels, Dense(scores), self.layout, form=form)

    def _rejects(
        self, tail: str, alpha: float, laws: dict[bytes, NullDistribution], shift: float
    ) -> bool:
        scores = self._scores(shift)
        problem = self._problem(scores, self.method.form)
        statistic = Statistic(problem, "maximum", tail)
        key = bytes(problem.varies)
        if self.method.is_discrete:  # the law depends only on which scores each block holds
            order = np.lexsort((scores[:, 0], self.layout.blocks))
            key += scores[order].tobytes() + self.layout.row_weights[order].tobytes()
        if key not in laws:
            laws.clear()
            quiet = replace(self.method, resampling=replace(self.method.resampling, verbose=0))
            laws[key] = quiet.law(problem, statistic)
        law = copy(laws[key])
        law.tail = tail
        return law._retest(statistic.observed) <= alpha * (1 + 1e-12)

    def _leans(self, sign: int, shift: float) -> bool:
        problem = self._problem(self._scores(shift))
        return bool(sign * problem.standardized[0] > problem.rounding)

    def _hull(self, conditions: list[Condition | None], budget: int) -> tuple[float, float]:
        """The range of the shifts that are neither too small nor too large, by two conditions."""
        # Without ties or blocks, a location statistic falls steadily and its law stays the same.
        steady = not (self.of_scale or self._has_ties or self.layout.n_blocks > 1)
        patience = 0 if steady else max(1, budget // (len(self.values) + 100))

        def end(sign: int, condition: Condition | None) -> float:
            points = self._breakpoints if sign > 0 else self._breakpoints.mirrored()
            if condition is None:
                return -sign * np.inf
            if len(points) <= patience:
                return sign * points.scan(lambda x: any(c(sign * x) for c in conditions if c))
            return sign * points.bisect(lambda x: condition(sign * x), patience)

        return end(1, conditions[0]), end(-1, conditions[1])

    def _unscaled(self, shift: float) -> float:
        """A shift in the data's unit, as the shortest decimal that rounding allows."""
        values, step = self._grid
        if values is self.values:
            return shift + 0.0
        error = 4 * rounding_error(self.values).max() + 4 * EPSILON * abs(shift * step)
        decimals = (float(f"{shift * step:.{digits}g}") for digits in range(1, 13))
        return next((d for d in decimals if abs(d - shift * step) <= error), shift * step) + 0.0

    def _reported(self, low: float, high: float) -> tuple[float, float]:
        if not self.of_scale:
            return self._unscaled(low), self._unscaled(high)
        signs = np.sign(self.values) * self.layout.row_weights
        for part in (signs[self.in_first], signs[~self.in_first], signs):
            count = np.abs(part).sum()
            if abs(part.sum()) > max(3 * np.sqrt(count), 0.2 * count):
                warn(
                    "The ratio of scales assumes that both samples are centred at 0, and these "
                    "are not. Subtract their common centre, such as the median, first."
                )
                break
        return float(np.exp(low)), float(np.exp(high))

    @cached_property
    def estimate(self) -> float:
        """The midpoint of where the statistic crosses zero."""
        # The statistic is seldom exactly zero, so each end is found from its own side.
        low = self._hull([partial(self._leans, 1), None], 10_000)[0]
        ends = low, self._hull([None, partial(self._leans, -1)], 10_000)[1]
        low, high = self._reported(*ends)
        if np.isinf(ends).any():
            warn("The statistic never crosses zero, so these data give no estimate.")
            return np.nan
        return (low + high) / 2

    def interval(self, confidence_level: float) -> tuple[float, float]:
        check_level(confidence_level, "confidence_level")
        alpha = (1 - confidence_level) / (2 if self.alternative == "two-sided" else 1)
        laws: dict[bytes, NullDistribution] = {}
        tests: list[Condition | None] = [
            partial(self._rejects, tail, alpha, laws)
            if self.alternative in (tail, "two-sided")
            else None
            for tail in ("greater", "less")
        ]
        same_law = not (self.method.is_discrete and (self._has_ties or self.layout.n_blocks > 1))
        ends = self._hull(tests, 50_000 if same_law else 2_000)
        if ends[0] > ends[1] or np.inf in (ends[0], -ends[1]):
            warn("The test rejects every value, so the samples differ in more than this respect.")
            return np.nan, np.nan
        if any(test is not None and np.isinf(end) for test, end in zip(tests, ends, strict=True)):
            warn(
                f"A confidence level of {confidence_level:g} cannot be reached with these data, so "
                "the interval is unbounded. Lower the level, or use more observations or resamples."
            )
        return self._reported(*ends)
