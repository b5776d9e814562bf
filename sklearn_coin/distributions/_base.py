"""What every null distribution offers."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core._rounding import slack
from ..core._statistic import orient
from ..utils._typing import Array
from ._seeds import generator

SMALLEST_ACCURATE = 1e-290  # smaller probabilities have lost terms to underflow


def check_level(value: float, name: str) -> None:
    if not 0 < value < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, got {value!r}.")


def _probabilities(values: ArrayLike, name: str) -> Array:
    array = np.asarray(values, dtype=float)
    if not np.all((array >= 0) & (array <= 1)):
        raise ValueError(f"{name} must lie between 0 and 1, got {values!r}.")
    return array


def _elementwise(method: Any, values: ArrayLike) -> Any:
    """Call a method of flat arrays as scipy would: any shape, scalars, NaN for NaN."""
    if isinstance(values, float) and not math.isnan(values):
        return float(method(np.array([values]))[0])
    array = np.asarray(values, dtype=float)
    known = ~np.isnan(array)
    result = np.full(array.shape, np.nan)
    result[known] = method(array[known])
    return result if result.ndim else float(result)


class NullDistribution(ABC):
    """The law of a test's statistic under the null hypothesis.

    It speaks like a frozen scipy distribution. Continuous laws also have ``pdf``, and discrete
    laws ``pmf``. Instances come from a fitted test's ``null_distribution_``.

    Attributes
    ----------
    tail : {"two-sided", "less", "greater"}
        Which values of the statistic are extreme.
    name : {"asymptotic", "exact", "saddlepoint", "monte-carlo", "splitting"}
        The method that gave the test's p-value.
    """

    tail: str
    name: str

    @abstractmethod
    def _cdf(self, x: Array) -> Array: ...

    @abstractmethod
    def _sf(self, x: Array) -> Array: ...

    @abstractmethod
    def _ppf(self, q: Array) -> Array: ...

    @abstractmethod
    def _rvs(self, size: int, rng: np.random.Generator) -> Array: ...

    @abstractmethod
    def _log_pvalue(self, x: Array) -> Array: ...

    def _pvalue(self, x: Array) -> Array:
        pvalue: Array = np.exp(self._log_pvalue(x))
        return pvalue

    def _beyond(self, x: Array) -> Array:
        """Probability of a value strictly more extreme than x."""
        return self._pvalue(x)

    def _size(self, alpha: Array) -> Array:
        return alpha

    def _error_bounds(self, statistic: float, confidence_level: float) -> tuple[float, float]:
        pvalue = self.pvalue(statistic)
        return pvalue, pvalue

    def _retest(self, statistic: float) -> float:
        """The p-value of another arrangement of the same scores."""
        return float(self.pvalue(statistic))

    def _pvalues(self, statistic: float) -> tuple[float, float, float]:
        """The p-value, its logarithm and the mid-p-value."""
        return self.pvalue(statistic), self.log_pvalue(statistic), self.midpvalue(statistic)

    def _extremeness(self, x: Array) -> Array:
        return orient(x, self.tail)

    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The lower and the upper bound of the statistic."""

    def atoms(self) -> Array:
        """The values that a discrete law takes, ascending. A continuous law has none."""
        return np.empty(0)

    def cdf(self, x: ArrayLike) -> Any:
        """P(statistic <= x)."""
        return _elementwise(self._cdf, x)

    def sf(self, x: ArrayLike) -> Any:
        """P(statistic > x)."""
        return _elementwise(self._sf, x)

    def ppf(self, q: ArrayLike) -> Any:
        """The smallest x with ``cdf(x) >= q``."""
        return _elementwise(self._ppf, _probabilities(q, "q"))

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Draw values of the statistic."""
        draws = self._rvs(1 if size is None else int(np.prod(size)), generator(random_state))
        return float(draws[0]) if size is None else draws.reshape(size)

    def pvalue(self, statistic: ArrayLike) -> Any:
        """Probability of a value at least as extreme as ``statistic``."""
        return _elementwise(self._pvalue, statistic)

    def log_pvalue(self, statistic: ArrayLike) -> Any:
        """Natural logarithm of the p-value, accurate where the p-value underflows."""
        return _elementwise(self._log_pvalue, statistic)

    def pvalue_interval(self, statistic: ArrayLike) -> tuple[Any, Any]:
        """Probabilities of a more extreme value, and of one at least as extreme."""
        return _elementwise(self._beyond, statistic), self.pvalue(statistic)

    def midpvalue(self, statistic: ArrayLike) -> Any:
        """The p-value with values as extreme as ``statistic`` counted by half."""
        low, high = self.pvalue_interval(statistic)
        return (low + high) / 2

    def pvalue_confidence_interval(
        self, statistic: float, confidence_level: float = 0.99
    ) -> tuple[float, float]:
        """Bounds on the p-value that allow for resampling or integration error."""
        check_level(confidence_level, "confidence_level")
        low, high = self._error_bounds(statistic, confidence_level)
        return float(low), float(high)

    def size(self, alpha: ArrayLike) -> Any:
        """The real rejection rate of the rule "reject if p <= alpha"."""
        return _elementwise(self._size, _probabilities(alpha, "alpha"))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} null distribution, tail={self.tail!r}>"


class Continuous(NullDistribution):
    """A law with a density."""

    name = "asymptotic"

    @abstractmethod
    def _pdf(self, x: Array) -> Array: ...

    def pdf(self, x: ArrayLike) -> Any:
        """The density."""
        return _elementwise(self._pdf, x)

    def midpvalue(self, statistic: ArrayLike) -> Any:
        return self.pvalue(statistic)

    def _pvalues(self, statistic: float) -> tuple[float, float, float]:
        log_pvalue = self.log_pvalue(statistic)
        pvalue = float(np.exp(log_pvalue))
        return pvalue, log_pvalue, pvalue


class Discrete(NullDistribution):
    """A law on finitely many values, of which those within rounding of each other are one."""

    tolerance: float
    name = "exact"

    @abstractmethod
    def _mass(self, above: Array | None, below: Array | None, log: bool = False) -> Array:
        """P(statistic >= above) + P(statistic <= below), taking the bounds literally."""

    def _slack(self, x: Array) -> Array:
        return slack(x, self.tolerance)

    def _tail(self, bound: Array, log: bool = False) -> Array:
        """Probability of being at least as extreme as ``bound``."""
        above = None if self.tail == "less" else bound
        below = None if self.tail == "greater" else -bound
        certain = 0.0 if log else 1.0
        mass = np.minimum(self._mass(above, below, log), certain)
        least = np.min(self._extremeness(np.array(self.support())))
        return np.where(bound <= (0 if self.tail == "two-sided" else least), certain, mass)

    def _pvalue(self, x: Array) -> Array:
        return self._tail(self._extremeness(x) - self._slack(x))

    def _log_pvalue(self, x: Array) -> Array:
        pvalue = self._pvalue(x)
        tiny = pvalue < SMALLEST_ACCURATE
        log_pvalue: Array = np.log(np.where(tiny, 1.0, pvalue))
        if tiny.any():
            log_pvalue[tiny] = self._tail((self._extremeness(x) - self._slack(x))[tiny], log=True)
        return log_pvalue

    def _beyond(self, x: Array) -> Array:
        return self._tail(self._extremeness(x) + self._slack(x))

    def _cdf(self, x: Array) -> Array:
        cdf: Array = np.minimum(self._mass(None, x + self._slack(x)), 1)
        return cdf

    def _sf(self, x: Array) -> Array:
        sf: Array = np.minimum(self._mass(x + self._slack(x), None), 1)
        return sf

    def _pmf(self, x: Array) -> Array:
        low, high = x - self._slack(x), x + self._slack(x)
        # Subtract within the smaller tail, to keep relative accuracy at both ends.
        upper, lower = self._mass(low, None), self._mass(None, high)
        return np.where(
            upper < lower, upper - self._mass(high, None), lower - self._mass(None, low)
        )

    def pmf(self, x: ArrayLike) -> Any:
        """P(statistic == x)."""
        return _elementwise(self._pmf, x)

    def _bisect(self, reached: Any, size: int) -> Array:
        """The smallest x at which a monotone condition holds."""
        reach = np.max(np.abs(self.support())) + 1
        low, high = np.full(size, -reach), np.full(size, reach)
        for _ in range(56):
            middle = (low + high) / 2
            holds = reached(middle)
            low, high = np.where(holds, low, middle), np.where(holds, middle, high)
        return high

    def _ppf(self, q: Array) -> Array:
        target, bounds = np.maximum(q * (1 - 1e-12), 1e-300), self.support()
        found = self._bisect(lambda x: self._mass(None, x) >= target, len(q))
        return np.where(q == 1, bounds[1], np.clip(found, *bounds))

    def _size(self, alpha: Array) -> Array:
        bound = self._bisect(lambda x: self._tail(x) <= alpha * (1 + 1e-12), len(alpha))
        # The bound has just passed an atom, which rounding may have spread over a short range.
        return np.where(alpha == 1, 1.0, self._tail(bound + self._slack(bound)))
