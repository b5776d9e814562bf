"""Plain resampling: tails that are not small, and a witness against every other method."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ...core._statistic import orient
from ...utils._progress import bar
from ...utils._typing import Array
from ._effort import UNKNOWN_ERROR, Effort, Estimate

_FIRST_CHUNK = 1024  # resamples, which cost about as much as the call itself
_LONGEST_CHUNK = 5e7  # work, so that Ctrl-C gets through
_CROSSOVER = 8e-4  # below this probability, a coarser estimate by splitting will do
_MOST_STORED = 2**18  # resamples that are kept for later tails, however cheap they are
_PILOT = 512  # resamples, which expose a tail of 0.03 that is taken for 0.003
_TOLERATED = np.log(1.1)  # the promised error, which no count holds against an estimate
_UNLIKELY = 1e-5  # a count this improbable refutes an estimate; sound ones seldom lose


class Count(NamedTuple):
    """Of ``size`` resamples, how many are at least as extreme as a level, and how many are more."""

    hits: int
    beyond: int
    size: int

    @classmethod
    def of(cls, extremeness: Array, level: float, slack: float) -> "Count":
        hits, beyond = extremeness >= level - slack, extremeness > level + slack
        return cls(int(hits.sum()), int(beyond.sum()), len(extremeness))

    def suffices(self, effort: Effort) -> bool:
        return self.hits >= min(effort.fewest_hits, effort.n_hits)

    @property
    def estimate(self) -> Estimate:
        hits, beyond, size = self
        if hits == 0:
            return Estimate(-np.log(size + 1), -np.inf, UNKNOWN_ERROR, "monte-carlo")
        error = np.sqrt(max(1 - hits / size, 1 / size) / hits)
        log_beyond = np.log(beyond / size) if beyond else -np.inf
        return Estimate(np.log(hits / size), log_beyond, error, "monte-carlo")

    def refutes(self, estimate: Estimate) -> bool:
        """Whether the hits are too many or too few for anything near the estimate."""
        reach = _TOLERATED + min(2 * estimate.error, 1)
        low, high = np.exp(np.minimum(estimate.log_pvalue + np.array([-reach, reach]), 0))
        as_many = special.bdtrc(self.hits - 1, self.size, high) if self.hits else 1.0
        return bool(min(as_many, special.bdtr(self.hits, self.size, low)) < _UNLIKELY)

    def unless_refuted(self, estimate: Estimate) -> Estimate:
        """The count's own estimate takes the place of a refuted one, however rough it is."""
        return self.estimate if self.refutes(estimate) else estimate


class Sample:
    """One endless, seeded sequence of resampled statistics, drawn as far as it is needed.

    ``draw(chunk, size)`` gives a numbered chunk, and ``cost`` is the work for one resample.
    """

    def __init__(self, draw: Callable[[int, int], Array], cost: float) -> None:
        self._draw, self.cost = draw, cost
        self._drawn: tuple[int, Array] = 0, np.empty(0)

    def first(self, size: int) -> Array:
        n_chunks, values = self._drawn
        with bar(max(size - len(values), 1), "resamples") as advance:
            while len(values) < size:
                longest = max(int(_LONGEST_CHUNK / self.cost), 1)
                grown = min(max(len(values) // 2, _FIRST_CHUNK), longest)
                n_chunks, values = n_chunks + 1, np.append(values, self._draw(n_chunks, grown))
                advance(grown)
        self._drawn = n_chunks, values
        return values[:size]

    def affordable(self, effort: Effort) -> tuple[int, int]:
        """The least and the most resamples to use."""
        least = min(effort.least_work / self.cost, _MOST_STORED)
        most = min(effort.fewest_hits / _CROSSOVER, effort.most_work / self.cost)
        return int(max(least, _FIRST_CHUNK)), int(max(least, most))

    def pilot(self, tail: str, level: float, slack: float, effort: Effort) -> Count:
        """A count to hold against another method. It is empty where even that costs too much."""
        size = _PILOT if _PILOT * self.cost <= effort.most_work else 0
        return Count.of(orient(self.first(size), tail), level, slack)

    def count(self, tail: str, level: float, slack: float, effort: Effort) -> Count:
        """Resample until enough statistics are extreme (Besag and Clifford 1991), or hope ends.

        The estimate falls steadily with the level, because all levels see the same resamples.
        """
        least, most = self.affordable(effort)
        if most < least:
            return self.pilot(tail, level, slack, effort)
        size = least
        while True:
            extremeness = orient(self.first(size), tail)
            hits = np.flatnonzero(extremeness >= level - slack)
            if len(hits) >= effort.n_hits:
                size = max(least, hits[effort.n_hits - 1] + 1)
            hopeful = len(hits) + 2 * np.sqrt(len(hits)) + 2  # an upper bound on their mean
            hopeless = hopeful * most < min(effort.fewest_hits, effort.n_hits) * size
            if len(hits) >= effort.n_hits or size == most or hopeless:
                return Count.of(extremeness[:size], level, slack)
            size = min(most, max(size * 5 // 4, int(size * effort.n_hits / hopeful)))
