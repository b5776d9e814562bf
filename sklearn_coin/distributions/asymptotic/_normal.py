"""The asymptotic laws that have a closed form."""

import numpy as np
from scipy import special, stats

from ...core._statistic import orient
from ...utils._typing import Array
from .._base import SMALLEST_ACCURATE, Continuous

_LOG_2 = float(np.log(2))


def normal_log_tail(extremeness: Array | float, two_sided: bool) -> Array:
    """Log probability that a standard normal, or its absolute value, exceeds a bound."""
    log_tail: Array = np.minimum(special.log_ndtr(-extremeness) + two_sided * _LOG_2, 0.0)
    return log_tail


def chi2_log_tail(x: Array, df: Array | int) -> Array:
    """Log of the chi-squared survival function, finite where scipy's underflows."""
    x, df = np.broadcast_arrays(np.maximum(x, 0), df)
    tail = special.chdtrc(df, x)
    far = tail < SMALLEST_ACCURATE
    log_tail: Array = np.log(np.where(far, 1.0, tail))
    if far.any():
        # Legendre's continued fraction for the incomplete gamma function. This far out, a few
        # terms reach full precision.
        a, z = df[far] / 2, np.minimum(x[far], 1e300) / 2
        fraction = np.zeros_like(z)
        for k in range(40, 0, -1):
            fraction = k * (k - a) / (z + 2 * k + 1 - a - fraction)
        log_tail[far] = a * np.log(z) - z - special.gammaln(a) - np.log(z + 1 - a - fraction)
    return log_tail


class Normal(Continuous):
    """The standard normal law of a scalar statistic."""

    def __init__(self, tail: str) -> None:
        self.tail = tail

    def _cdf(self, x: Array) -> Array:
        return np.asarray(special.ndtr(x))

    def _sf(self, x: Array) -> Array:
        return self._cdf(-x)

    def _pdf(self, x: Array) -> Array:
        return np.asarray(stats.norm.pdf(x))

    def _ppf(self, q: Array) -> Array:
        return np.asarray(special.ndtri(q))

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        return rng.standard_normal(size)

    def _log_pvalue(self, x: Array) -> Array:
        return normal_log_tail(orient(x, self.tail), self.tail == "two-sided")

    def support(self) -> tuple[float, float]:
        return -np.inf, np.inf


class ChiSquared(Continuous):
    """The chi-squared law of a quadratic form."""

    tail = "greater"

    def __init__(self, df: int) -> None:
        self.df = df

    def _cdf(self, x: Array) -> Array:
        return np.asarray(stats.chi2.cdf(x, self.df))

    def _sf(self, x: Array) -> Array:
        return np.asarray(stats.chi2.sf(x, self.df))

    def _pdf(self, x: Array) -> Array:
        return np.asarray(stats.chi2.pdf(x, self.df))

    def _ppf(self, q: Array) -> Array:
        return np.asarray(stats.chi2.ppf(q, self.df))

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        return rng.chisquare(self.df, size)

    def _log_pvalue(self, x: Array) -> Array:
        return chi2_log_tail(x, self.df)

    def support(self) -> tuple[float, float]:
        return 0.0, np.inf
