"""A permutation distribution whose tails are worked out one at a time, when they are asked for."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy import optimize, special

from ...core._problem import Problem
from ...core._rounding import slack
from ...core._statistic import Statistic, orient
from ...utils._caches import DropsCaches
from ...utils._limits import LimitError
from ...utils._typing import Array
from .._base import Discrete, NullDistribution
from .._seeds import chunk_generator
from ..resampling._base import Sampler
from ..resampling._samplers import choose_sampler
from ..resampling._shuffles import ShuffledRows
from ._effort import SEED, SINGLE, Effort, Estimate
from ._sequential import Sample

_TILE = 2**17  # numbers in one draw
_RESOLVED = 30  # resamples beyond a quantile that are enough to place it
_OVERHEAD, _ENTRIES_OF_A_CALL = 1.2, 15  # of a resample, beside the sampler's own estimate
_NARROW = 8  # scores of a shuffled row that the sampler's own cost covers: one cache line
_ADDING = 0.5  # the work of adding each further one
_QUANTILE_ERROR = {"xtol": 1e-3, "rtol": 5e-3}  # which moves a tail less than its own error
_SMALLEST = 1e-320  # a probability that still has a logarithm


class SimulatedTails(DropsCaches, Discrete):
    """Sequential Monte Carlo for the body; a subclass has its own way into the tails."""

    _cost_per_entry = 1.0  # of taking the statistic of one resample

    def __init__(self, problem: Problem, statistic: Statistic, effort: Effort = SINGLE) -> None:
        self.tail, self.tolerance = statistic.tail, statistic.tolerance
        self._problem, self._statistic = problem, statistic
        self._effort = effort.for_rows(problem.layout.total_weight) if effort == SINGLE else effort
        self._signed, self._squared = statistic.is_signed, statistic.is_squared

    @cached_property
    def _sampler(self) -> Sampler:
        return choose_sampler(self._problem)

    @property
    def _draw_cost(self) -> float:
        n_entries = self._problem.size + _ENTRIES_OF_A_CALL
        # A sampler's cost sets the chunks of stored tests, so it cannot be told of wide rows.
        width = self._problem.right.shape[1] * isinstance(self._sampler, ShuffledRows)
        adding: float = _ADDING * self._problem.layout.total_weight * max(width - _NARROW, 0)
        return _OVERHEAD * self._sampler.cost + adding + self._cost_per_entry * n_entries

    def _draw(self, rng: np.random.Generator, size: int) -> Array:
        """The statistics of random arrangements."""
        tile = max(1, _TILE // self._sampler.width)
        tiles = (self._sampler.draw(rng, min(tile, size - start)) for start in range(0, size, tile))
        return np.concatenate([self._statistic(t * self._problem.inverse_sd) for t in tiles])

    def _entries_tail(self, tail: str) -> str:
        """The direction in which the entries are extreme, if the statistic is in ``tail``."""
        return tail if self._signed else self._statistic.alternative

    def support(self) -> tuple[float, float]:
        """Bounds that hold for every arrangement; they need not be attained."""
        both_ways = not self._signed and self._statistic.alternative == "two-sided"
        return 0.0 if both_ways else -np.inf, np.inf

    @abstractmethod
    def _far_tail(self, tail: str, level: float, margin: float) -> Estimate:
        """What `_compute` gives where resampling falls short."""

    def __copy__(self) -> "SimulatedTails":
        """A copy shares the resamples, which only a pickle leaves out."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _sample=self._sample, _estimates=self._estimates)
        return twin

    def settle(self, observed: float) -> None:
        """Take the name of the method that gives the p-value of the observed statistic."""
        self.name = self._estimate(observed, self.tail).name

    def is_rough(self, x: float) -> bool:
        """Whether the work ran out far short of the target, at a p-value that matters."""
        return self._effort.finds_rough(self._estimate(x, self.tail))

    def _on_z_scale(self, values: Array) -> Array:
        return np.sqrt(np.maximum(values, 0)) if self._squared else values

    @cached_property
    def _sample(self) -> Sample:
        def draw(chunk: int, size: int) -> Array:
            return self._on_z_scale(self._draw(chunk_generator([SEED], chunk), size))

        return Sample(draw, self._draw_cost)

    @cached_property
    def _estimates(self) -> dict[tuple[float, str, float], Estimate]:
        return {}

    def _compute(self, tail: str, level: float, margin: float) -> Estimate:
        """The tail from ``level`` on, which is oriented and on the scale of a Z."""
        count = self._sample.count(tail, level, margin, self._effort)
        if count.suffices(self._effort):
            return count.estimate
        return count.unless_refuted(self._far_tail(tail, level, margin))

    def _estimate(self, x: float, tail: str, ties: bool = True) -> Estimate:
        """The tail from ``x`` on. With ``ties``, values equal up to rounding are one."""
        key = float(x), tail, self.tolerance * ties
        if key not in self._estimates:
            level = float(orient(self._on_z_scale(np.array(x)), tail))
            margin = float(slack(np.array(level), key[2]))
            reach = orient(self._on_z_scale(np.array(self.support())), tail)
            lowest = 0.0 if tail == "two-sided" else reach.min()
            if level - margin > reach.max() or level == np.inf:
                found = Estimate(-np.inf, -np.inf, 0.0, "exact")
            elif level + margin < lowest or level == -np.inf:
                found = Estimate(0.0, 0.0, 0.0, "exact")
            else:
                found = self._compute(tail, level, margin)
                log_pvalue = 0.0 if level - margin <= lowest else min(found.log_pvalue, 0.0)
                found = Estimate(log_pvalue, min(found.log_beyond, log_pvalue), *found[2:])
            self._estimates[key] = found
        return self._estimates[key]

    def _log_pvalue(self, x: Array) -> Array:
        return np.array([self._estimate(value, self.tail).log_pvalue for value in x])

    def _pvalue(self, x: Array) -> Array:
        return np.asarray(np.exp(self._log_pvalue(x)))

    def _beyond(self, x: Array) -> Array:
        return np.asarray(np.exp([self._estimate(value, self.tail).log_beyond for value in x]))

    def _error_bounds(self, statistic: float, confidence_level: float) -> tuple[float, float]:
        log_pvalue, _, error, _ = self._estimate(statistic, self.tail)
        reach = error * special.ndtri((1 + confidence_level) / 2)
        return np.exp(log_pvalue - reach), np.exp(min(log_pvalue + reach, 0))

    def _side_of(self, x: float) -> str:
        """The tail that is estimated at ``x``; the other one is its complement."""
        return ("greater" if x > 0 else "less") if self._signed else self.tail

    def _one_mass(self, x: float, side: str) -> float:
        found = self._estimate(x, self._side_of(x), ties=False)
        if side == self._side_of(x):
            return float(np.exp(found.log_pvalue))
        return float(-np.expm1(found.log_beyond))

    def _mass(self, above: Array | None, below: Array | None, log: bool = False) -> Array:
        mass = sum(
            np.array([self._one_mass(x, side) for x in bounds])
            for bounds, side in ((above, "greater"), (below, "less"))
            if bounds is not None
        )
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(mass) if log else mass)

    def _pmf(self, x: Array) -> Array:
        found = [self._estimate(value, self._side_of(value)) for value in x]
        return np.array([np.exp(each.log_pvalue) - np.exp(each.log_beyond) for each in found])

    def _resamples(self, share: float) -> Array | None:
        """Enough of them to place a tail of this ``share``, if that is affordable."""
        least, most = self._sample.affordable(self._effort)
        if share * most < _RESOLVED or most < least:
            return None
        return self._sample.first(int(np.clip(self._effort.n_hits / share, least, most)))

    def _quantile(self, q: float) -> float:
        low, high = self.support()
        if q in (0, 1):
            return high if q else low
        side = "greater" if q > 0.5 else "less"
        share = min(q, 1 - q) if self._signed or side == self.tail else 0.5
        if (values := self._resamples(share)) is not None:
            return float(np.quantile(values, q, method="inverted_cdf") ** (1 + self._squared))

        def excess(x: float) -> float:
            mass = self._one_mass(x, side)
            return float(np.log(max(mass, _SMALLEST) / min(q, 1 - q))) * (1 if q > 0.5 else -1)

        below, above = max(low, -1.0), min(high, 1.0)
        while below > low and excess(below) < 0:
            below, above = max(2 * below, low), below
        while above < high and excess(above) > 0:
            below, above = above, min(2 * above, high)
        if excess(below) * excess(above) > 0:
            return above if excess(above) > 0 else below
        return float(optimize.brentq(excess, below, above, **_QUANTILE_ERROR))

    def _ppf(self, q: Array) -> Array:
        return np.array([self._quantile(float(share)) for share in q])

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        return self._draw(rng, size)

    def _one_size(self, alpha: float) -> float:
        values = self._resamples(alpha)
        if values is None or alpha == 1:  # atoms further out are not known
            return alpha
        descending = -np.sort(-orient(values, self.tail))
        kept = descending[int(alpha * len(values))]
        return float(np.mean(descending > kept + slack(kept, self.tolerance)))

    def _size(self, alpha: Array) -> Array:
        return np.array([self._one_size(float(level)) for level in alpha])

    def atoms(self) -> Array:
        raise LimitError(
            "This distribution is approximated, so its atoms are not known. Use "
            'distribution="monte-carlo" for a sample of them.'
        )


def is_rough(law: NullDistribution, statistic: Statistic) -> bool:
    """Whether the observed p-value is one that "auto" could not make accurate."""
    return isinstance(law, SimulatedTails) and law.is_rough(statistic.observed)
