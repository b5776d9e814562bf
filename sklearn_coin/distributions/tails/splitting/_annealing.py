"""The logarithm of a tail probability so small that a few percent of it are accuracy enough.

With the tilted distributions of `_splitting`, -log p is the integral of the mean shortfall over
the tilt (Gelman and Meng 1998), and its cost does not grow with the depth of the tail. Arrangements
lag behind a rising tilt, which makes the integral too large, and behind a falling one, which makes
it too small. So both are run, and the gap between them measures the error.
"""

import numpy as np
from scipy import special

from ....utils._typing import Array
from .._effort import Effort, Estimate, seeded_state
from ._population import Population

_DROP = 3.0  # of log p in one of the first stages
_GROWTH = 0.1  # of the tilt in one of the later stages
_PATIENCE = 25  # stages without progress
_WORK = 2e7  # that even a screen spends
_SWEEPS = 300  # of each arrangement in a typical run
_FEWEST, _MOST = 2, 32  # arrangements: more find no further routes, and sweeps serve better
_LEAST_WORKS = 5  # a deep tail gets this many times the least work of a near one
_REST = 0.002  # of the integral: once about this much is left, the rise ends
_UNREACHED = 0.01  # of the integral: if more than this is left, the level was not reached
_TINY = 1e-9  # a shortfall, or a share of one, that is rounding alone
_UNDERFLOW = 2 * 745  # an integral at which p is 0 as a float, even if half of it is lag
_OVERRUN = 10  # budgets that a rise may then take: some seconds
_LAG_OF_FALL = 1.05  # the most by which the falling integral is taken to be short
# The error of log p: that of the last stage, a share for the trapezoids, and the gap between the
# two integrals, which is taken to span three standard errors on either side.
_LEAST_ERROR, _RELATIVE_ERROR, _ERRORS_IN_GAP = 0.5, 0.01, 6
_CLOSE, _CLOSE_TARGETS = 4, 5  # a gap within this, plus so many targets, meets the target
_MORE_SWEEPS = 3  # in each further run, so that the earlier ones add only half to its cost


class _Annealer:
    def __init__(self, population: Population, size: int, n_sweeps: int) -> None:
        self._population, self._size, self._n_sweeps = population, size, n_sweeps
        self._state, self.tilts, self.is_cut_short = seeded_state(n_sweeps), [0.0], False

    @property
    def work(self) -> float:
        """Of the rise so far, and of the fall."""
        return 2 * len(self.tilts) * self._n_sweeps * self._size * self._population.cost

    def _shortfall(self, level: float, tilt: float, step: float) -> Array:
        """After the moves of one stage."""
        for _ in range(self._n_sweeps):
            extremeness = self._population.move(level, tilt, step, self._state)
        return np.asarray(np.maximum(level - extremeness, 0))

    def rise(self, level: float, most_work: float) -> tuple[float, float]:
        """The integral, and the level that was reached. The arrangements stay there.

        Nothing is copied on the way, so each finds its own route and the likeliest counts. If
        none gets to ``level``, the tail from where they stopped is an upper bound. They are also
        stopped once the work is spent, if that bound underflows.
        """
        shortfall = np.maximum(level - self._population.start(self._size, self._state), 0)
        integrals, least, idle = np.zeros(self._size), np.inf, 0
        while idle < _PATIENCE:
            tilt, leader = self.tilts[-1], np.argmin(integrals)
            if tilt > 0 and tilt * shortfall[leader] <= _REST * integrals[leader]:
                break
            self.is_cut_short = self.work > most_work and (
                integrals[leader] - tilt * shortfall[leader] > _UNDERFLOW
            )
            if self.is_cut_short:
                break
            step = max(_DROP / max(shortfall.mean(), shortfall[leader], _TINY), _GROWTH * tilt)
            before, shortfall = shortfall, self._shortfall(level, tilt + step, step)
            integrals += step * (before + shortfall) / 2
            self.tilts.append(tilt + step)
            stuck = shortfall.min() >= least * (1 - _TINY) and tilt > 1  # before, none need move
            least, idle = min(least, shortfall.min()), (idle + 1) * stuck
        leader = np.argmin(integrals)
        integrals -= self.tilts[-1] * shortfall[leader]
        self._population.select(np.full(self._size, leader))
        return float(np.log(self._size) - special.logsumexp(-integrals)), level - shortfall[leader]

    def fall(self, level: float) -> float:
        """The integral, back along the same tilts."""
        tilts = np.array(self.tilts[::-1])
        steps = tilts[:-1] - tilts[1:]
        means = [
            self._shortfall(level, *stage).mean() for stage in zip(tilts[1:], steps, strict=True)
        ]
        return float(steps @ (np.append(0, means[:-1]) + means) / 2)


def annealed_tail(
    population: Population, level: float, effort: Effort, attained: bool = True
) -> Estimate:
    """The probability of an extremeness of at least ``level``.

    Unless the level is known to be ``attained``, finding no arrangement there means there is none.
    """
    budget = max(_LEAST_WORKS * effort.least_work, _WORK)
    size = int(np.clip(budget / _SWEEPS / population.cost, _FEWEST, _MOST))
    n_sweeps, work = 2, 0.0
    while True:
        annealer = _Annealer(population, size, n_sweeps)
        high, reached = annealer.rise(level, _OVERRUN * effort.most_work)
        if not attained and annealer.tilts[-1] * (level - reached) > _UNREACHED * high:
            return Estimate(-np.inf, -np.inf, 0.0, "splitting")
        low = annealer.fall(reached)
        # The two lags cancel if they are short. A long one is in the rise, as order melts quickly.
        depth = max(min((low + high) / 2, _LAG_OF_FALL * low), 0.0)
        error = _LEAST_ERROR + _RELATIVE_ERROR * depth + min(abs(high - low), low) / _ERRORS_IN_GAP
        error += depth * annealer.is_cut_short
        work, n_sweeps = work + annealer.work, _MORE_SWEEPS * n_sweeps
        close = abs(high - low) <= _CLOSE + _CLOSE_TARGETS * effort.deep_error * low
        if close or work + _MORE_SWEEPS * annealer.work > effort.most_work:
            return Estimate(-depth, -depth, error, "splitting")
