"""The maximum over the cutpoints of one covariate, by a one-dimensional recursion.

With F the share of rows at or below a cutpoint, the standardized statistics are a stationary
Ornstein-Uhlenbeck process observed at the times logit(F) / 2. Given the present value, the
chance that an earlier one was extreme follows from the same function one step earlier. The
p-value adds up the chances that each cutpoint is the first extreme one.

Quadrature needs nodes closer than the standard deviation of a step. Cutpoints denser than that
are thinned, and the bound is lowered to keep the rate of crossings (Siegmund's correction for
discrete observation).
"""

from functools import cache, lru_cache

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from ...utils._typing import Array
from ._maximum import NormalMaximum
from ._normal import normal_log_tail

_WORK = 4e7  # kernel evaluations in one recursion
_STEP_WORK = 2e4  # what a step costs at the least
_REACH = 7.0  # standard deviations beyond which a normal has no mass that matters


@lru_cache(maxsize=16)
def _legendre(n_nodes: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = special.roots_legendre(n_nodes)
    return (nodes + 1) / 2, weights / 2


@cache
def _overshoot_series() -> CubicSpline:
    """The sum in Siegmund's nu, as a function of log x. Beyond x = 20 it is zero."""
    x, n = np.geomspace(0.25, 20, 400), np.arange(1, 4000)[:, None]
    return CubicSpline(np.log(x), np.sum(special.ndtr(-x * np.sqrt(n) / 2) / n, axis=0))


def crossing_rate(x: Array) -> Array:
    """Siegmund's nu: the share of a high bound's crossings that steps of size x / bound see."""
    rate = np.exp(-0.5826 * x)
    coarse = np.flatnonzero(x > 0.25)
    if len(coarse):
        grid = np.geomspace(0.25, max(x.max(), 0.5), 200)
        exact = np.log(2 / grid**2) - 2 * _overshoot_series()(np.log(np.minimum(grid, 20)))
        rate[coarse] = np.exp(np.interp(np.log(x[coarse]), np.log(grid), exact))
    return rate


def _thin(times: Array, bound: float, smallest_step: float) -> tuple[Array, Array]:
    """Times at least a step apart, and the bound at each that makes up for the others."""
    gap = smallest_step**2 / 2 * (1 - 1e-9)
    if np.all(times[1:] >= times[:-1] + gap):
        return times, np.full(len(times), bound)
    kept, following = [0], np.searchsorted(times, times + gap).tolist()
    while following[kept[-1]] < len(times):
        kept.append(following[kept[-1]])
    if len(kept) > 1:
        kept[-1] = len(times) - 1
    if len(kept) in (1, len(times)):
        return times[kept], np.full(len(kept), bound)
    level, fine, coarse = max(bound, 0.1), np.diff(times), np.diff(times[kept])
    rates = [steps * crossing_rate(level * np.sqrt(2 * steps)) for steps in (fine, coarse)]
    rates[0] = np.add.reduceat(rates[0], kept[:-1])
    seen, seen_thinned = (np.append(rate, 0) + np.append(0, rate) for rate in rates)
    return times[kept], bound - np.log(seen / seen_thinned) / level


def uncrossed(
    steps: Array, bounds: Array, points: Array, weights: Array, n_inner: int, two_sided: bool
) -> Array:
    """After each step, the chance that no earlier value was extreme, given one above the bound.

    Each row of ``points`` has ``n_inner`` quadrature nodes below that step's bound, with their
    ``weights``, and then the values above it.
    """
    chances = np.empty((len(steps), points.shape[1] - n_inner))
    nodes = mass = np.empty(0)  # mass: weight times the chance of an earlier extreme
    for t, (step, x) in enumerate(zip(steps, points, strict=True)):
        rho, sigma = np.exp(-step), np.sqrt(-np.expm1(-2 * step))
        earlier = np.zeros(len(x))
        for sign in (1, -1) if two_sided else (1,):
            centre = sign * rho * x / sigma
            earlier += special.ndtr(centre - bounds[t] / sigma)
            near = slice(np.searchsorted(nodes, centre.max() * sigma + _REACH * sigma))
            distance = nodes[near] / sigma - centre[:, None]
            kernel = np.exp(-0.5 * np.minimum(distance * distance, 100))
            earlier += kernel @ mass[near] / (sigma * np.sqrt(2 * np.pi))
        nodes, mass = x[:n_inner], weights[t] * earlier[:n_inner]
        chances[t] = 1 - earlier[n_inner:]
    return chances


class GaussMarkov(NormalMaximum):
    """The maximum over cutpoints that have the given ascending shares of the rows below them.

    The ``compiled`` recursion is many times quicker, but takes longer to load than one takes.
    """

    _compiled = False

    def __init__(self, shares: Array, alternative: str, compiled: bool = False) -> None:
        super().__init__(len(shares), alternative)
        self._times, self._compiled = special.logit(shares) / 2, compiled

    def _floor(self, bound: Array | float) -> Array:
        """Values below this cannot lie between two extreme ones."""
        low = np.minimum(bound, 0) - (_REACH - np.maximum(bound, 0)) * 0.8
        high = np.sqrt(np.maximum(np.square(bound) - _REACH**2, 0))
        return np.where(np.greater(bound, _REACH), high, 0.0 if self.two_sided else low)

    def _recurse(self, bound: float, work: float) -> float:
        width, steps = float(bound - self._floor(bound)), np.sqrt(2 * np.diff(self._times))
        for n_nodes in (32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536):
            smallest_step = 1.6 * width / n_nodes
            n_steps = np.minimum((steps / smallest_step) ** 2, 1).sum()
            if np.all(steps >= smallest_step) or n_steps * (1.5 * n_nodes) ** 2 > work:
                break
        # Far out the nodes span a thin layer, and the number of steps is the cost instead.
        span = self._times[-1] - self._times[0]
        if n_steps > work / _STEP_WORK:
            smallest_step = np.sqrt(2 * span * _STEP_WORK / work)
        times, bounds = _thin(self._times, bound, smallest_step)
        if self.two_sided:
            bounds = np.maximum(bounds, bound / 2)
        return self._first_crossings(np.diff(times), bounds, max(bound, 0), n_nodes)

    def _first_crossings(self, steps: Array, bounds: Array, level: float, n_nodes: int) -> float:
        """The log of the sum of the chances that each value is the first extreme one."""
        (inner, inner_weights), (outer, outer_weights) = _legendre(n_nodes), _legendre(32)
        step, before, now = steps[:, None], bounds[:-1, None], bounds[1:, None]
        reached = (before + _REACH * np.sqrt(-np.expm1(-2 * step))) / np.exp(-step)
        top = np.minimum(reached, np.sqrt(np.maximum(now, 0) ** 2 + _REACH**2))
        floor, depth = self._floor(now), np.maximum(top - now, 0)
        above = now + depth * outer
        points = np.hstack([floor + (now - floor) * inner, above])
        recursion = uncrossed
        if self._compiled:
            from . import _kernels

            recursion = _kernels.uncrossed
        weights = (now - floor) * inner_weights
        chances = recursion(steps, bounds, points, weights, n_nodes, self.two_sided)
        # Probabilities are kept relative to the normal density at the level.
        log_unit = -(level**2) / 2 - np.log(2 * np.pi) / 2
        later = np.sum(depth * outer_weights * np.exp((level**2 - above**2) / 2) * chances)
        first = np.exp(normal_log_tail(bounds[0], self.two_sided) - log_unit)
        return float(np.log(first + (1 + self.two_sided) * later) + log_unit)

    def _integrate(self, bound: float) -> float:
        return self._recurse(bound, _WORK)

    def _error(self, bound: float, confidence_level: float) -> float:
        """The change from a much coarser recursion, which is not a random error."""
        return abs(self._recurse(bound, _WORK / 16) - self._integrate(bound)) + 1e-6

    def _draw_entries(self, size: int, rng: np.random.Generator) -> Array:
        clock = np.exp(2 * self._times)  # on which the process is a scaled Brownian motion
        moves = rng.standard_normal((size, len(clock))) * np.sqrt(np.diff(clock, prepend=0))
        entries: Array = np.cumsum(moves, axis=1) / np.sqrt(clock)
        return entries
