"""The t and F distributions."""

from typing import Any

import numpy as np
from scipy import special, stats

from ...core._statistic import orient
from ...core._studentized import Studentized
from ...utils._typing import Array
from .._base import SMALLEST_ACCURATE, Continuous


def _f_log_tail(f: Any, df: int, denominator_df: Any) -> Array:
    """Log of the survival function of F, finite where scipy's underflows."""
    f, a = np.broadcast_arrays(np.clip(f, 0, 1e300), np.divide(denominator_df, 2))
    tail = special.fdtrc(df, 2 * a, f)
    far = tail < SMALLEST_ACCURATE
    logs = np.array(np.log(np.where(far, 1.0, tail)))
    if far.any():
        # The incomplete beta function is its leading factor times a hypergeometric series in
        # -1 / odds. This far out, a few terms reach full precision.
        a, b = a[far], df / 2
        odds, series = b * f[far] / a, 1.0
        for k in range(20, 0, -1):
            series = 1 + series * (b - k) / ((a + k) * odds)
        leading = (b - 1) * np.log(odds) - (a + b - 1) * np.log1p(odds)
        logs[far] = leading - np.log(a) - special.betaln(a, b) + np.log(series)
    return logs


def log_tail(statistic: Any, df: int | None, denominator_df: Any, alternative: str) -> Array:
    """Asymptotic log p of F statistics or, if ``df`` is None, of t statistics."""
    if df is not None:
        return _f_log_tail(statistic, df, denominator_df)
    both = _f_log_tail(np.minimum(np.abs(statistic), 1e150) ** 2, 1, denominator_df)
    if alternative == "two-sided":
        return both
    towards = orient(np.asarray(statistic), alternative) > 0
    return np.where(towards, both - np.log(2), np.log1p(-np.exp(both) / 2))


def limit_error(statistic: Studentized, t: float) -> float:
    """How far the asymptotic log p at ``t`` may be from that over the permutations.

    The terms are of the sizes that skewness, kurtosis and a lattice have in Edgeworth's expansion.
    """
    skewness, kurtosis, n = max((part.shape for part in statistic.parts), key=lambda s: s.kurtosis)
    t = abs(t)
    return float(
        (abs(skewness) * t**3 / 3 + t) / np.sqrt(n) + (abs(kurtosis - 3) + 1) * t**4 / (12 * n)
    )


class Satterthwaite(Continuous):
    """The t or F distribution, with the degrees of freedom that the observed variances give."""

    def __init__(self, statistic: Studentized) -> None:
        self.tail, self.df = statistic.tail, statistic.df
        self.denominator_df = statistic.denominator_df

    def _scipy(self, method: str, values: Array) -> Array:
        family, shape = (stats.t, ()) if self.df is None else (stats.f, (self.df,))
        return np.asarray(getattr(family, method)(values, *shape, self.denominator_df))

    def _cdf(self, x: Array) -> Array:
        return self._scipy("cdf", x)

    def _sf(self, x: Array) -> Array:
        return self._scipy("sf", x)

    def _pdf(self, x: Array) -> Array:
        return self._scipy("pdf", x)

    def _ppf(self, q: Array) -> Array:
        return self._scipy("ppf", q)

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        return self._ppf(rng.random(size))

    def _log_pvalue(self, x: Array) -> Array:
        return log_tail(x, self.df, self.denominator_df, self.tail)

    def support(self) -> tuple[float, float]:
        return -np.inf if self.df is None else 0.0, np.inf


class Bonferroni(Continuous):
    """The most extreme of several t or F statistics, with the sum of their tails as its tail."""

    def __init__(self, statistic: Studentized) -> None:
        self.tail, self._parts = statistic.tail, [Satterthwaite(part) for part in statistic.parts]

    def _log_pvalue(self, x: Array) -> Array:
        x = np.maximum(x, 0) if self._parts[0].tail == "two-sided" else x
        logs = special.logsumexp([part.log_pvalue(x) for part in self._parts], axis=0)
        return np.asarray(np.minimum(logs, 0))

    def _cdf(self, x: Array) -> Array:
        return self._pvalue(x) if self.tail == "less" else 1 - self._pvalue(x)

    def _sf(self, x: Array) -> Array:
        return 1 - self._pvalue(x) if self.tail == "less" else self._pvalue(x)

    def _pdf(self, x: Array) -> Array:
        n_tails = 1 + (self._parts[0].tail == "two-sided")
        return np.asarray(
            n_tails * sum(part.pdf(x) for part in self._parts) * (self._pvalue(x) < 1)
        )

    def _ppf(self, q: Array) -> Array:
        low, high = np.full(len(q), -50.0), np.full(len(q), 50.0)  # bisected on the scale of arsinh
        for _ in range(60):
            middle = (low + high) / 2
            reached = self._cdf(np.sinh(middle)) >= np.maximum(q, 1e-300)
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return np.asarray(np.sinh(high))

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        return self._ppf(rng.random(size))

    def support(self) -> tuple[float, float]:
        return (-np.inf, 0.0) if self.tail == "less" else (0.0, np.inf)
