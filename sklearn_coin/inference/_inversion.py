"""What all estimates share: an interval holds the values that neither one-sided test rejects."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import optimize, special

from ..distributions._base import check_level
from ..utils._caches import DropsCaches
from ..utils._warn import warn

# The sign that makes each end a lower one, and the tail of the test that sets it.
ENDS = ((1, "greater"), (-1, "less"))
# In standard errors. Resampling and tail approximations move an end by far more than the second.
FINE, COARSE = 1e-10, 1e-3
ALL_REJECTED = (
    "The test rejects every value, so the samples differ in more than this respect. Heavily tied "
    "values, such as ratings, often do: compare their means, or use BrunnerMunzelTest."
)


class Invertible(DropsCaches, ABC):
    """A test of every value of a parameter."""

    alternative: str

    @property
    @abstractmethod
    def name(self) -> str:
        """What is estimated."""

    @property
    @abstractmethod
    def estimate(self) -> float: ...

    @abstractmethod
    def _ends(self, alpha: float) -> tuple[float, float]:
        """The interval, for one-sided tests at the level ``alpha``."""

    @property
    def doubt(self) -> str | None:
        """Why the results may mislead, if they may."""
        return None

    @property
    def _n_tails(self) -> int:
        return 2 if self.alternative == "two-sided" else 1

    def _tests(self, tail: str) -> bool:
        return self.alternative in (tail, "two-sided")

    def interval(self, confidence_level: float) -> tuple[float, float]:
        check_level(confidence_level, "confidence_level")
        return self._ends((1 - confidence_level) / self._n_tails)

    def _checked(self, ends: tuple[float, float], alpha: float) -> tuple[float, float]:
        """Explain an interval that is empty, or unbounded on a side that is tested."""
        low, high = ends
        if low > high or np.inf in (low, -high):
            warn(ALL_REJECTED)
            return np.nan, np.nan
        if (np.isinf(low) and self._tests("greater")) or (np.isinf(high) and self._tests("less")):
            warn(
                f"A confidence level of {1 - alpha * self._n_tails:g} cannot be reached with these "
                "data, so the interval is unbounded. Lower the level, or use more observations or "
                "resamples."
            )
        return low, high


def rejects(pvalue: float, alpha: float) -> bool:
    return pvalue <= alpha * (1 + 1e-12)


def bracket(
    pvalue: Callable[[float], float], alpha: float, start: float, scale: float, tolerance: float
) -> tuple[float, float]:
    """A rejected value and an accepted one, close together, for a p-value that rises with them.

    The normal quantile of the p-value is nearly linear, with a slope of 1 / ``scale``, so Brent's
    method needs few evaluations. One of the two is infinite if no such value is found.
    """
    found = [-np.inf, np.inf]

    @cache
    def excess(value: float) -> float:
        p = pvalue(value)
        distance = abs(special.ndtri(np.clip(p, 1e-300, 1 - 1e-16)) - special.ndtri(alpha)) + 1e-14
        found[not rejects(p, alpha)] = value
        return float(-distance if rejects(p, alpha) else distance)

    value, step = start, scale * np.clip(1.2 * abs(excess(start)), 0.01, 2)
    for _ in range(16):
        value, step = value - np.sign(excess(value)) * step, 4 * step
        excess(value)
        if np.isfinite(found).all():
            optimize.brentq(excess, *found, xtol=tolerance * scale, maxiter=200, disp=False)
            break
    return found[0], found[1]


def shortest_decimal(low: float, high: float) -> float:
    """The number of fewest digits between two bounds."""
    if low <= 0 <= high:
        return 0.0
    decimals = (float(f"{low / 2 + high / 2:.{digits}g}") for digits in range(1, 17))
    return next((decimal for decimal in decimals if low <= decimal <= high), low)


def interval_by_search(
    pvalue: Callable[[float, str], float],
    alpha: float,
    alternative: str,
    centre: float,
    standard_error: float,
    tolerance: float = FINE,
) -> tuple[float, float]:
    """The values whose ``pvalue(value, tail)`` exceeds ``alpha`` in each tail that is tested.

    ``centre`` and ``standard_error`` only guide the search, and ``tolerance`` is in units of the
    latter.
    """

    def end(sign: int, tail: str) -> float:
        if alternative not in (tail, "two-sided"):
            return -sign * np.inf
        start = sign * centre + special.ndtri(alpha) * standard_error
        low, high = bracket(
            lambda value: pvalue(sign * value, tail), alpha, start, standard_error, tolerance
        )
        if np.isinf(high - low):
            return sign * (low if np.isinf(low) else high)
        return sign * shortest_decimal(low, high) + 0.0

    return end(*ENDS[0]), end(*ENDS[1])
