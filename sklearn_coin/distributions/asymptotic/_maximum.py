"""What the laws of a maximum of correlated normal entries share."""

from abc import abstractmethod

import numpy as np
from scipy import optimize, special

from ...core._statistic import orient
from ...utils._typing import Array
from .._base import Continuous
from ._normal import normal_log_tail


class NormalMaximum(Continuous):
    """The law of max |Z|, max Z or min Z, given a way to integrate its tail."""

    def __init__(self, n_entries: int, alternative: str) -> None:
        self.n_entries, self.alternative = n_entries, alternative
        self.two_sided = alternative == "two-sided"
        self.tail = "less" if alternative == "less" else "greater"
        self._latest = np.nan, np.nan  # p, log p and mid-p all ask for the same integral

    @abstractmethod
    def _integrate(self, bound: float) -> float:
        """Log probability that the most extreme entry reaches ``bound``."""

    @abstractmethod
    def _error(self, bound: float, confidence_level: float) -> float:
        """Error of that probability, relative to it."""

    @abstractmethod
    def _draw_entries(self, size: int, rng: np.random.Generator) -> Array: ...

    def _clip(self, log_tail: float, bound: float, n_entries: int) -> float:
        """Keep an estimate between one entry's own tail and Bonferroni's bound."""
        marginal = float(normal_log_tail(bound, self.two_sided))
        return min(max(log_tail, marginal), marginal + float(np.log(n_entries)), 0.0)

    def _is_trivial(self, bound: float) -> bool:
        return bool(np.isinf(bound) or bound <= (0 if self.two_sided else -9))

    def _log_tail(self, bound: float) -> float:
        latest, log_tail = self._latest
        if bound != latest:
            log_tail = 0.0 if self._is_trivial(bound) else self._integrate(bound)
            log_tail = self._clip(log_tail, bound, self.n_entries)
            self._latest = bound, log_tail
        return log_tail

    def _log_pvalue(self, x: Array) -> Array:
        return np.array([self._log_tail(bound) for bound in self._extremeness(x)])

    def _error_bounds(self, statistic: float, confidence_level: float) -> tuple[float, float]:
        bound = float(self._extremeness(np.array(statistic)))
        error = 0.0 if self._is_trivial(bound) else self._error(bound, confidence_level)
        factors = np.log([max(1 - error, 1e-300), 1 + error])
        low, high = (
            self._clip(end, bound, self.n_entries) for end in self._log_tail(bound) + factors
        )
        return np.exp(low), np.exp(high)

    def _cdf(self, x: Array) -> Array:
        return self._pvalue(x) if self.tail == "less" else 1 - self._pvalue(x)

    def _sf(self, x: Array) -> Array:
        return 1 - self._pvalue(x) if self.tail == "less" else self._pvalue(x)

    def _pdf(self, x: Array) -> Array:
        step = 0.01  # wide enough to smooth over the integration error
        low = np.maximum(x - step, self.support()[0])
        high = np.maximum(x + step, low + step)
        slope = np.abs(self._pvalue(low) - self._pvalue(high)) / (high - low)
        return np.where(x < self.support()[0], 0.0, slope)

    def _critical_value(self, pvalue: float) -> float:
        if pvalue in (0, 1):
            return np.inf if pvalue == 0 else (0.0 if self.two_sided else -np.inf)
        shares = pvalue / (1 + self.two_sided) / np.array([1, self.n_entries])
        low, high = -special.ndtri(shares) + np.array([-1e-6, 1e-6])
        target = np.log(pvalue)
        return float(optimize.brentq(lambda t: self._log_tail(t) - target, low, high, xtol=1e-7))

    def _ppf(self, q: Array) -> Array:
        if self.tail == "less":
            return np.array([-self._critical_value(pvalue) for pvalue in q])
        return np.array([self._critical_value(pvalue) for pvalue in 1 - q])

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        draws, tile = np.empty(size), max(1, 2**20 // self.n_entries)
        for start in range(0, size, tile):
            entries = self._draw_entries(min(tile, size - start), rng)
            draws[start : start + tile] = orient(entries, self.alternative).max(axis=1)
        return -draws if self.tail == "less" else draws

    def support(self) -> tuple[float, float]:
        return 0.0 if self.two_sided else -np.inf, np.inf
