"""Estimates and confidence intervals by inverting a two-sample rank test (Bauer 1972)."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..core._layout import Layout
from ..core._problem import Problem
from ..core._rounding import EPSILON, restore_ties
from ..core._scores import Coded, Dense
from ..core._statistic import Statistic
from ..core._typing import Array
from ..core._warn import warn
from ..distributions._base import NullDistribution, check_level
from ..distributions._method import Method
from ._breakpoints import Breakpoints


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
    def _breakpoints(self) -> Breakpoints:
        finite = np.isfinite(self.values)
        samples = [self.values[finite & rows] for rows in (self.in_first, ~self.in_first)]
        pairs = [samples]
        if self.of_scale:  # values pass only those of their own sign
            pairs = [[np.log(s * v[s * v > 0]) for v in samples] for s in (1, -1)]
        size = max(np.abs(v).max(initial=0) for pair in pairs for v in pair) + self.of_scale
        distinct = [(np.unique(a), np.unique(b)) for a, b in pairs]
        return Breakpoints(distinct, max(4 * EPSILON * size, 1e-300))

    @cached_property
    def _has_ties(self) -> bool:
        samples = self.values[self.in_first], self.values[~self.in_first]
        tied = any(len(np.unique(sample)) < len(sample) for sample in samples)
        return tied or self.layout.weights is not None

    def _scores(self, shift: float) -> Array:
        if self.of_scale:
            factor = np.exp(np.clip(-shift, -300, 300))
            moved = np.where(self.in_first, self.values * factor, self.values)
        else:
            moved = self.values - shift * self.in_first
            if self._has_ties:  # at a breakpoint, the samples' values must meet exactly
                finite = np.isfinite(moved)
                heights = (moved[finite] - moved[finite].min())[:, None]
                moved[finite] = restore_ties(heights, np.array(self._breakpoints.tolerance / 8))[
                    :, 0
                ]
        return self.sign * self.score(moved[:, None], self.layout.weights, None)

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

    def _hull(
        self,
        too_small: Callable[[float], bool] | None,
        too_large: Callable[[float], bool] | None,
        budget: int,
    ) -> tuple[float, float]:
        """The range of the shifts that neither condition rules out."""
        # Without ties or blocks, a location statistic falls steadily and its law stays the same.
        steady = not (self.of_scale or self._has_ties or self.layout.n_blocks > 1)
        patience = 0 if steady else max(1, budget // (len(self.values) + 100))
        search = partial(
            Breakpoints.first_failure,
            patience=patience,
            at_points=self._has_ties and not self.of_scale,
        )
        low, high = -np.inf, np.inf
        if too_small is not None:
            low = search(self._breakpoints, too_small)
        if too_large is not None:
            high = -search(self._breakpoints.mirrored(), lambda shift: too_large(-shift))
        return low, high

    def _reported(self, low: float, high: float) -> tuple[float, float]:
        if not self.of_scale:
            return self._breakpoints.tidy(low), self._breakpoints.tidy(high)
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
        ends = self._hull(partial(self._leans, 1), partial(self._leans, -1), 10_000)
        low, high = self._reported(*ends)
        if np.isinf(ends).any():
            warn("The statistic never crosses zero, so these data give no estimate.")
            return np.nan
        return (low + high) / 2

    def interval(self, confidence_level: float) -> tuple[float, float]:
        check_level(confidence_level, "confidence_level")
        alpha = (1 - confidence_level) / (2 if self.alternative == "two-sided" else 1)
        laws: dict[bytes, NullDistribution] = {}
        tests = [
            partial(self._rejects, tail, alpha, laws)
            if self.alternative in (tail, "two-sided")
            else None
            for tail in ("greater", "less")
        ]
        same_law = not (self.method.is_discrete and (self._has_ties or self.layout.n_blocks > 1))
        ends = self._hull(tests[0], tests[1], 50_000 if same_law else 2_000)
        if any(test is not None and np.isinf(end) for test, end in zip(tests, ends, strict=True)):
            warn(
                f"A confidence level of {confidence_level:g} cannot be reached with these data, so "
                "the interval is unbounded. Lower the level, or use more observations or resamples."
            )
        return self._reported(*ends)
