"""A weighted sum of chi-squared variables, by inverting its moment generating function."""

from typing import Self

import numpy as np
from scipy import optimize

from ...utils._typing import Array
from .._base import Continuous

_LEAST_SKEWNESS = 0.01  # the family has none below zero, and with this much is all but normal
_OWN_WEIGHTS, _POOLS = 32, 32  # the largest weights stay apart, and the others are pooled
# The path leaves the saddlepoint along a ray. The integrand falls off between the angles pi / 4 and
# pi / 2, so the trapezoid rule in log distance has an error near exp(-2 pi (pi / 8) / step): 2e-11.
_STEP = 0.1
_RAY = np.exp(np.arange(-28, 28, _STEP) + 3j * np.pi / 8)


def _pooled(weights: Array) -> tuple[Array, Array]:
    """Fewer weights and their degrees of freedom. Each pool keeps its variance and skewness."""
    weights = -np.sort(-weights)
    ranks = np.geomspace(_OWN_WEIGHTS, max(len(weights), _OWN_WEIGHTS), _POOLS).astype(int)
    starts = np.union1d(np.arange(_OWN_WEIGHTS), ranks)
    starts = starts[starts < len(weights)]
    squares, cubes = (np.add.reduceat(weights**k, starts) for k in (2, 3))
    return cubes / squares, squares**3 / cubes**2


class WeightedChiSquared(Continuous):
    """The law of ``shift`` plus independent chi-squared variables times positive ``weights``."""

    tail = "greater"

    def __init__(self, weights: Array, dfs: Array, shift: float = 0.0) -> None:
        self.weights, self.dfs, self.shift = weights, dfs, shift

    @classmethod
    def with_cumulants(cls, weights: Array, mean: float, variance: float, third: float) -> Self:
        """The law with these three cumulants, whose weights are in the given proportions.

        All terms have the same degrees of freedom. With equal weights it is Pearson's type III.
        """
        weights, dfs = _pooled(weights[weights > 1e-12 * weights.max()] / weights.max())
        third = max(third, _LEAST_SKEWNESS * variance**1.5)
        weights = weights * third / (4 * variance) * (dfs @ weights**2) / (dfs @ weights**3)
        dfs = dfs * variance / (2 * dfs @ weights**2)
        return cls(weights, dfs, float(mean - dfs @ weights))

    def _inverted(self, x: float) -> tuple[float, float, float]:
        """The logarithms of the distribution function, the survival function and the density."""
        unit = 2 * self.weights.max()  # which puts the nearest singularity at 1
        rates, shapes, x = 2 * self.weights / unit, self.dfs / 2, (x - self.shift) / unit
        if x <= 1e-100:
            return -np.inf, 0.0, -np.inf
        if x >= 1e100:
            return 0.0, -np.inf, -np.inf
        upper = x > shapes @ rates

        def point(position: float) -> tuple[float, Array]:
            """s, in (0, 1) for the upper tail and negative for the lower, and 1 - rates * s."""
            s = 1 / (1 + np.exp(-position)) if upper else -np.exp(-position)
            return s, 1 - rates + rates * (1 / (1 + np.exp(position)) if upper else 1 - s)

        def slope(position: float) -> float:
            s, gaps = point(position)
            return float(shapes @ (rates / gaps) - x - 1 / s)

        s, gaps = point(optimize.brentq(slope, -300, 300, xtol=1e-6))
        steps = _RAY / np.sqrt(shapes @ (rates / gaps) ** 2 + s**-2)
        terms = steps * np.exp(-np.log(1 - steps[:, None] * (rates / gaps)) @ shapes - steps * x)
        log_height = np.log(_STEP / np.pi) - shapes @ np.log(gaps) - s * x
        log_tail = min(log_height + np.log(abs(np.sum(terms / (s + steps)).imag)), 0.0)
        with np.errstate(divide="ignore"):
            log_density = log_height + np.log(abs(terms.sum().imag) / unit)
            log_rest = np.log1p(-np.exp(log_tail))
        return (log_rest, log_tail, log_density) if upper else (log_tail, log_rest, log_density)

    def _logs(self, x: Array, which: int) -> Array:
        return np.array([self._inverted(value)[which] for value in x])

    def _cdf(self, x: Array) -> Array:
        return np.asarray(np.exp(self._logs(x, 0)))

    def _sf(self, x: Array) -> Array:
        return np.asarray(np.exp(self._logs(x, 1)))

    def _pdf(self, x: Array) -> Array:
        return np.asarray(np.exp(self._logs(x, 2)))

    def _log_pvalue(self, x: Array) -> Array:
        return self._logs(x, 1)

    def _quantile(self, q: float) -> float:
        if q in (0, 1):
            return self.support()[int(q)]

        def excess(x: float) -> float:
            log_below, log_above, _ = self._inverted(x)
            return float(np.log1p(-q) - log_above if q > 0.5 else np.exp(log_below) - q)

        reach = self.dfs @ self.weights
        while excess(self.shift + reach) < 0:
            reach *= 2
        return float(optimize.brentq(excess, self.shift, self.shift + reach))

    def _ppf(self, q: Array) -> Array:
        return np.array([self._quantile(float(share)) for share in q])

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        draws = np.full(size, self.shift)
        for weight, df in zip(self.weights, self.dfs, strict=True):
            draws += weight * rng.chisquare(df, size)
        return draws

    def support(self) -> tuple[float, float]:
        return self.shift, np.inf
