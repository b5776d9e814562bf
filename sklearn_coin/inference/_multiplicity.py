"""Adjusted p-values for the entries of one linear statistic."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..core._problem import Problem
from ..core._rounding import slack
from ..core._statistic import Statistic, orient
from ..distributions._method import Method
from ..distributions.asymptotic._choice import maximum_law, multinormal_law
from ..distributions.asymptotic._normal import normal_log_tail
from ..distributions.exact import exact_arrangements, quick_exact_law
from ..distributions.resampling._monte_carlo import Resampling, resample
from ..distributions.tails._effort import SEED, SINGLE
from ..distributions.tails._joint import entry_log_tails, maximum_log_tail
from ..utils._caches import DropsCaches
from ..utils._typing import Array
from ._corrections import CORRECTIONS, MAX_T, PRODUCT_FORMS, additive, correct, from_sums

# Under "auto", resamples give the p-values with enough hits, and at most so many of the others are
# computed, with the rest interpolated between them.
_BODY_RESAMPLES, _FEWEST_HITS, _MOST_TAILS = 19_999, 600, 24

Reducer = Callable[[Array, Array], Any]  # of oriented entries, and the mass of each row


def _tally(bounds: Array, entries: Array, mass: Array) -> Array:
    """Mass at or above the ascending bounds: of each entry, of the maximum of all entries, and
    of the maximum of those up to it."""
    running = np.maximum.accumulate(entries, axis=1)
    return np.array([mass @ (values >= bounds) for values in (entries, running[:, -1:], running)])


def _pick(columns: slice, entries: Array, mass: Array) -> tuple[Array, Array]:
    return entries[:, columns].copy(), mass


def _reduce(
    reducer: Reducer, order: Array, alternative: str, tile: Array, mass: Array | None = None
) -> Any:
    return reducer(
        orient(tile[:, order], alternative), np.ones(len(tile)) if mass is None else mass
    )


class Multiplicity(DropsCaches):
    """The family of the entries that vary, held from the least to the most extreme."""

    def __init__(self, problem: Problem, alternative: str, method: Method) -> None:
        self.problem, self.alternative, self.method = problem, alternative, method

    @cached_property
    def _order(self) -> Array:
        entries = np.flatnonzero(self.problem.varies)
        extremeness = orient(self.problem.standardized[entries], self.alternative)
        return entries[np.argsort(extremeness, kind="stable")]

    @property
    def _observed(self) -> Array:
        return orient(self.problem.standardized[self._order], self.alternative)

    def _lowered(self, values: Array) -> Array:
        """Bounds that values equal up to rounding still reach."""
        bounds: Array = values - slack(values, self.problem.rounding)
        return bounds

    @cached_property
    def _is_exact(self) -> bool:
        if self.method.distribution != "auto" or self.method.approximate:
            return self.method.distribution == "exact"
        statistic = Statistic(self.problem, "maximum", self.alternative)
        return quick_exact_law(self.problem, statistic, SINGLE.exact_work) is not None

    @property
    def _is_adaptive(self) -> bool:
        return self.method.distribution == "auto" and not self._is_exact

    @property
    def _resampling(self) -> Resampling:
        if self._is_adaptive:
            return Resampling(_BODY_RESAMPLES, [SEED], self.method.resampling.n_jobs)
        return self.method.resampling

    def _over_arrangements(self, reducer: Reducer) -> Iterator[Any]:
        reduce = partial(_reduce, reducer, self._order, self.alternative)
        if self._is_exact:
            yield from (reduce(tile, mass) for tile, mass in exact_arrangements(self.problem))
        else:
            yield reduce(self.problem.standardized[None])
            yield from resample(self.problem, self._resampling, reduce)

    @property
    def _total_mass(self) -> int:
        return 1 if self._is_exact else self._resampling.n_resamples + 1

    @cached_property
    def _counted(self) -> dict[str, Array]:
        masses = sum(self._over_arrangements(partial(_tally, self._lowered(self._observed))))
        pvalues = np.minimum(masses / self._total_mass, 1)
        return dict(zip(("unadjusted", *MAX_T), pvalues, strict=True))

    def _integrated_single_step(self) -> Array:
        law, observed = maximum_law(self.problem, self.alternative), self._observed
        sign = -1 if self.alternative == "less" else 1
        if len(np.unique(observed)) <= 200:
            return np.asarray(law.pvalue(sign * observed))
        grid = np.linspace(observed[0], observed[-1], 100)  # cheaper than an integral for each
        return np.asarray(np.exp(PchipInterpolator(grid, law.log_pvalue(sign * grid))(observed)))

    def _integrated_step_down(self) -> Array:
        positions = np.searchsorted(np.flatnonzero(self.problem.varies), self._order)
        return multinormal_law(self.problem, self.alternative).step_down(self._observed, positions)

    def _adaptive(self, method: str) -> Array:
        pvalues, observed = self._counted[method].copy(), self._observed
        far = pvalues * self._total_mass < _FEWEST_HITS
        if method == "unadjusted":
            logs = entry_log_tails(self.problem, self.alternative, self._order[far], observed[far])
            pvalues[far] = np.exp(logs)
            return pvalues
        far[-1] = True  # the most extreme entry gets the very p-value of the maximum
        ranks = np.flatnonzero(far)
        spaced = np.linspace(observed[ranks[0]], observed[-1], _MOST_TAILS)
        chosen = ranks[np.searchsorted(observed[ranks], spaced, side="right") - 1]
        chosen = ranks if len(ranks) <= _MOST_TAILS else np.unique(chosen)
        families = (self._order[: k + 1] if method == "step-down" else self._order for k in chosen)
        tails = [
            maximum_log_tail(self.problem, self.alternative, family, level)
            for family, level in zip(families, observed[chosen], strict=True)
        ]
        pvalues[far] = np.exp(np.interp(observed[far], observed[chosen], tails))
        return pvalues

    def _joint(self, method: str) -> Array:
        if self._is_adaptive:
            pvalues = self._adaptive(method)
        elif self.method.is_discrete:
            pvalues = self._counted[method]
        elif method == "unadjusted":
            pvalues = np.exp(normal_log_tail(self._observed, self.alternative == "two-sided"))
        else:
            single = method == "single-step"
            pvalues = self._integrated_single_step() if single else self._integrated_step_down()
        return np.maximum.accumulate(pvalues[::-1])[::-1] if method in MAX_T else pvalues

    def _attainable(self) -> Iterator[Array]:
        """For each entry in turn, zero and the p-values that it can take, ascending."""
        start, width = 0, 4
        while start < len(self._order):
            tiles = self._over_arrangements(partial(_pick, slice(start, start + width)))
            entries, mass = map(np.concatenate, zip(*tiles, strict=True))
            for values in entries.T:
                descending = np.argsort(-values)
                reached = np.searchsorted(-values[descending], -self._lowered(values[descending]))
                yield np.append(0, np.cumsum(mass[descending])[reached - 1] / self._total_mass)
            start, width = start + width, max(1, 2**23 // len(mass))

    def _discrete(self, method: str) -> Array:
        """Each entry adds only the largest p-value it can attain (Westfall and Wolfinger 1997)."""
        pvalues = self._joint("unadjusted")
        order = np.argsort(pvalues, kind="stable")
        sums, bounds = np.zeros(len(order)), pvalues[order] * (1 + 1e-10)
        for rank, attainable in zip(np.argsort(order), self._attainable(), strict=True):
            steps = slice(rank + 1 if method.endswith("holm") else None)
            reached = attainable[np.searchsorted(attainable, bounds[steps], side="right") - 1]
            sums[steps] += additive(np.minimum(reached, 1), method)
        return from_sums(sums, order, method)

    def adjusted(self, method: str, discrete: bool, pvalue: float) -> Array:
        """A p-value for each entry, given that of the whole test."""
        if method not in CORRECTIONS:
            raise ValueError(f"method must be one of {CORRECTIONS}, got {method!r}.")
        if discrete and not (method in PRODUCT_FORMS and self.method.is_discrete):
            raise ValueError(
                f"discrete=True applies to the methods {PRODUCT_FORMS}, in a test with "
                'distribution="monte-carlo", "exact" or "auto".'
            )
        adjusted = np.ones(self.problem.size)
        if self.problem.size == 1 or len(self._order) == 0:
            adjusted[:] = pvalue
        elif discrete and not self._is_adaptive:  # far out, the attainable values are not known
            adjusted[self._order] = self._discrete(method)
        elif method in MAX_T:
            adjusted[self._order] = self._joint(method)
        else:
            adjusted[self._order] = correct(self._joint("unadjusted"), method)
        return self.problem.as_matrix(adjusted)
