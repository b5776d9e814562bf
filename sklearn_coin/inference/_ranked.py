"""Estimates and confidence intervals by inverting a rank test (Bauer 1972)."""

from abc import abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np
from scipy import special

from ..core._layout import Layout
from ..core._rounding import EPSILON, rounding_error
from ..core._statistic import Statistic
from ..distributions._base import NullDistribution
from ..distributions._method import Method
from ..distributions.exact._lattice import find_lattice
from ..utils._typing import Array
from ..utils._warn import warn
from ._breakpoints import Breakpoints, Condition
from ._inversion import ALL_REJECTED, COARSE, ENDS, Invertible, bracket, rejects
from ._means import FEW_ROWS, quiet, shift_problem

PValue = Callable[[float], float]  # of a shift

_MANY_ROWS = 2000  # from which bisection over all breakpoints is too slow


class RankInversion(Invertible):
    """A rank test of every shift. Its verdict changes only at the breakpoints.

    Attributes
    ----------
    values, in_first : ndarray
        The measurements and their sample, with rows sorted by block.
    """

    values: Array
    in_first: Array
    layout: Layout
    method: Method

    @property
    @abstractmethod
    def _breakpoints(self) -> Breakpoints: ...

    @property
    @abstractmethod
    def _is_monotone(self) -> bool:
        """Whether the statistic falls steadily as the shift grows."""

    @property
    @abstractmethod
    def _has_one_law(self) -> bool:
        """Whether the permutation distribution is the same between all breakpoints."""

    @abstractmethod
    def _scores(self, shift: float) -> Array:
        """The column of scores, once the shift is taken out of the first sample."""

    @abstractmethod
    def _law_key(self, scores: Array) -> bytes:
        """Equal for scores that have the same permutation distribution."""

    @abstractmethod
    def tied_share(self) -> float:
        """The share of the differences behind the estimate that are exactly zero."""

    @cached_property
    def _grid(self) -> tuple[Array, float]:
        """The values in a unit that makes them whole if one does, so that differences are exact."""
        finite = np.isfinite(self.values)
        if not finite.any():
            return self.values, 1.0
        values = self.values[finite]
        lattice = find_lattice(values - values.min(), rounding_error(values).max())
        # A lattice that is coarse enough to merge values was found only because of an outlier.
        if lattice is None or len(np.unique(lattice[0])) < len(np.unique(values)):
            return self.values, 1.0
        whole = self.values.copy()
        whole[finite] = lattice[0]
        return whole, lattice[1]

    def _reported(self, shift: float) -> float:
        """A shift in the data's unit, as the shortest decimal that rounding allows."""
        values, step = self._grid
        if values is self.values:
            return shift + 0.0
        error = 4 * rounding_error(self.values).max() + 4 * EPSILON * abs(shift * step)
        decimals = (float(f"{shift * step:.{digits}g}") for digits in range(1, 13))
        return next((d for d in decimals if abs(d - shift * step) <= error), shift * step) + 0.0

    def _pvalue(
        self, method: Method, laws: dict[bytes, NullDistribution], tail: str, shift: float
    ) -> float:
        scores = self._scores(shift)
        problem = shift_problem(self.in_first, scores, self.layout, method.form)
        statistic = Statistic(problem, "maximum", tail)
        key = bytes(problem.varies) + (self._law_key(scores) if method.is_discrete else b"")
        if method.distribution == "auto":  # it may approximate one tail only
            key += tail.encode()
        if key not in laws:
            laws.clear()
            laws[key] = method.law(problem, statistic)
        law = laws[key]
        if law.tail != tail:
            law = laws[key] = copy(law)
            law.tail = tail
        return law._retest(statistic.observed)

    def _leaning(self, sign: int, shift: float) -> float:
        """The normal tail, which is under 1/2 if Z has this sign by more than rounding."""
        problem = shift_problem(self.in_first, self._scores(shift), self.layout, "compact")
        return float(special.ndtr(problem.rounding + 1e-11 - sign * problem.standardized[0]))

    def _patience(self, budget: int) -> int:
        """How many gaps in a row must be rejected before a search trusts that all beyond are."""
        steady = self._is_monotone and self._has_one_law
        return 0 if steady else max(1, budget // (len(self.values) + 100))

    def _hull(self, conditions: list[Condition | None], budget: int) -> tuple[float, float]:
        """The range of the shifts that are neither too small nor too large, by two conditions."""
        patience = self._patience(budget)

        def end(sign: int, condition: Condition | None) -> float:
            points = self._breakpoints.facing(sign)
            if condition is None:
                return -sign * np.inf
            if len(points) <= patience:
                return sign * points.scan(lambda x: any(c(sign * x) for c in conditions if c))
            return sign * points.bisect(lambda x: condition(sign * x), patience)

        return end(1, conditions[0]), end(-1, conditions[1])

    def _end_near(
        self, sign: int, pvalue: PValue, alpha: float, start: float, scale: float, resolution: float
    ) -> float:
        """The lower or the upper end of what is not rejected, from few p-values.

        ``start`` is a guess of it, ``scale`` one of the standard error, and the result may lie too
        far out by ``resolution``.
        """
        points, start = self._breakpoints.facing(sign), sign * start
        at = cache(lambda x: pvalue(sign * x))
        scale = max(scale, abs(points.within_gap(start) - start))
        tolerance = COARSE if resolution else min(COARSE, 10 / len(self.values))
        ends = bracket(lambda x: at(points.within_gap(x)), alpha, start, scale, tolerance)
        holds, patience = partial(_rejects_shift, at, alpha), min(self._patience(300), 2)
        return sign * points.bisect(holds, patience, ends, resolution)

    def _zero_crossing(self) -> tuple[float, float]:
        # The statistic is seldom exactly zero, so each end is found from its own side.
        values = self._grid[0]
        if self._is_monotone and len(values) > _MANY_ROWS and np.isfinite(values).all():
            start = np.median(values[self.in_first]) - np.median(values[~self.in_first])
            scale = np.ptp(np.percentile(values, [25, 75])) / np.sqrt(len(values))
            low = self._end_near(1, partial(self._leaning, 1), 0.5, start, scale, 0)
            start = low if np.isfinite(low) else start
            return low, self._end_near(-1, partial(self._leaning, -1), 0.5, start, scale / 100, 0)
        below, above = (partial(_rejects_shift, partial(self._leaning, s), 0.5) for s in (1, -1))
        return self._hull([below, None], 10_000)[0], self._hull([None, above], 10_000)[1]

    @cached_property
    def estimate(self) -> float:
        """The midpoint of where the statistic crosses zero, or NaN if it never does."""
        low, high = self._zero_crossing()
        if np.isinf([low, high]).any():
            return np.nan
        return (self._reported(low) + self._reported(high)) / 2

    def _inverted(self, method: Method, alpha: float, tails: list[bool]) -> tuple[float, float]:
        pvalue = partial(self._pvalue, method, {})
        tests: list[Condition | None] = [
            partial(_rejects_shift, partial(pvalue, tail), alpha) if tested else None
            for (_, tail), tested in zip(ENDS, tails, strict=True)
        ]
        return self._hull(tests, 2_000 if method.is_discrete and not self._has_one_law else 50_000)

    def _guess(self, alpha: float) -> tuple[float, float]:
        return self._inverted(replace(self.method, distribution="asymptotic"), alpha, [True] * 2)

    def _corrected(self, alpha: float, tails: list[bool]) -> tuple[float, float] | None:
        """The interval under "auto", from a few p-values near the asymptotic ends."""
        guess = self._guess(alpha)
        if not (np.isfinite(guess).all() and alpha < 0.4):
            return None
        standard_error = (guess[1] - guess[0]) / (-2 * special.ndtri(alpha))
        resolution = COARSE * standard_error * (len(self.values) > _MANY_ROWS)
        pvalue = partial(self._pvalue, self.method, {})
        low, high = (
            self._end_near(sign, partial(pvalue, tail), alpha, start, standard_error, resolution)
            if tested
            else -sign * np.inf
            for (sign, tail), start, tested in zip(ENDS, guess, tails, strict=True)
        )
        return low, high

    def _unchecked_ends(self, alpha: float, tails: list[bool]) -> tuple[float, float]:
        is_large = self.method.distribution == "auto" and self.layout.total_weight > FEW_ROWS
        ends = self._corrected(alpha, tails) if is_large else None
        return ends or self._inverted(quiet(self.method), alpha, tails)

    def _ends(self, alpha: float) -> tuple[float, float]:
        ends = self._unchecked_ends(alpha, [self._tests(tail) for _, tail in ENDS])
        low, high = self._checked(ends, alpha)
        if low == high:  # a bisection stops where the verdict flips, without testing that value
            pvalue = partial(self._pvalue, quiet(self.method), {})
            if any(rejects(pvalue(tail, low), alpha) for _, tail in ENDS):
                warn(ALL_REJECTED)
        return self._reported(low), self._reported(high)


def _rejects_shift(pvalue: PValue, alpha: float, shift: float) -> bool:
    return rejects(pvalue(shift), alpha)
