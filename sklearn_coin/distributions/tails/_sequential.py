"""Tail probabilities that are not small, from as many resamples as each one needs."""

from collections.abc import Callable

import numpy as np

from ...core._statistic import orient
from ...utils._typing import Array
from ._effort import Effort, Estimate

_FIRST_CHUNK = 1024
_FEWEST_HITS = 400  # that will do when no more resamples are affordable: an error of 5%
_CROSSOVER = 8e-4  # below this probability, a coarser estimate by splitting will do
_MOST_STORED = 2**18


class Sample:
    """One endless, seeded sequence of resampled statistics, drawn as far as it is needed.

    ``draw(chunk, size)`` gives a numbered chunk, and ``cost`` is the work for one resample.
    """

    def __init__(self, draw: Callable[[int, int], Array], cost: float) -> None:
        self._draw, self.cost = draw, cost
        self._drawn: tuple[int, Array] = 0, np.empty(0)

    def first(self, size: int) -> Array:
        n_chunks, values = self._drawn
        while len(values) < size:
            # Chunks grow by half each time, but stay short enough for Ctrl-C to get through.
            grown = min(max(len(values) // 2, _FIRST_CHUNK), max(int(5e7 / self.cost), 1))
            n_chunks, values = n_chunks + 1, np.append(values, self._draw(n_chunks, grown))
        self._drawn = n_chunks, values
        return values[:size]

    def affordable(self, effort: Effort) -> tuple[int, int]:
        """The least and the most resamples to use."""
        least = min(effort.least_work / self.cost, _MOST_STORED)
        most = min(_FEWEST_HITS / _CROSSOVER, effort.most_work / self.cost)
        return int(max(least, _FIRST_CHUNK)), int(max(least, most))


def sequential_tail(
    sample: Sample, tail: str, level: float, slack: float, effort: Effort
) -> Estimate | None:
    """Resample until enough statistics are extreme (Besag and Clifford 1991), if that is quick.

    The estimate falls steadily with the level, because all levels see the same resamples.
    """
    least, most = sample.affordable(effort)
    size = least
    while size <= most:
        extremeness = orient(sample.first(size), tail)
        hits = np.flatnonzero(extremeness >= level - slack)
        if len(hits) >= (_FEWEST_HITS if size == most else effort.n_hits):
            size = max(least, np.append(hits, size - 1)[: effort.n_hits][-1] + 1)
            n_hits = np.count_nonzero(hits < size)
            n_beyond = np.count_nonzero(extremeness[:size] > level + slack)
            log_beyond = np.log(n_beyond / size) if n_beyond else -np.inf
            error = np.sqrt(max(1 - n_hits / size, 1 / size) / n_hits)
            return Estimate(np.log(n_hits / size), log_beyond, error, "monte-carlo")
        hopeful = len(hits) + 2 * np.sqrt(len(hits)) + 2
        if size == most or hopeful * most < _FEWEST_HITS * size:
            break
        size = min(most, max(size * 5 // 4, int(size * effort.n_hits / hopeful)))
    return None
