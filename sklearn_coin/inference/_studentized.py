"""Estimates with a standard error, and their intervals from a studentized statistic."""

from dataclasses import dataclass

import numpy as np

from ..core._brunner_munzel import BrunnerMunzel
from ..core._studentized import Studentized
from ..distributions._base import NullDistribution, check_level
from ..utils._warn import warn


def _critical_value(law: NullDistribution, alpha: float) -> float:
    """The extremeness beyond which the test rejects; infinite if it never does."""
    sign = -1 if law.tail == "less" else 1
    bounds = sign * np.array(law.support())
    most = np.abs(bounds).max() if law.tail == "two-sided" else bounds.max()
    low, high = -1.0, 1.0
    while law.pvalue(sign * min(high, most)) > alpha:
        if high >= most:
            return np.inf
        low, high = high, 1.5 * high
    while law.pvalue(sign * low) <= alpha and law.tail != "two-sided":
        low, high = 1.5 * low, low
    low = max(low, 0.0) if law.tail == "two-sided" else low
    for _ in range(44):
        middle = (low + high) / 2
        low, high = (middle, high) if law.pvalue(sign * middle) > alpha else (low, middle)
    return high


@dataclass(frozen=True)
class StudentizedEstimate:
    """The estimate, give or take its standard error times the critical value of the test."""

    name: str
    statistic: Studentized
    law: NullDistribution

    @property
    def estimate(self) -> float:
        return self.statistic.effect

    def _reach(self, alpha: float) -> float:
        critical = _critical_value(self.law, alpha)
        if np.isinf(critical):
            warn(
                f"The samples are too small for a confidence level of {1 - alpha:g}, so the "
                "interval is unbounded. Lower confidence_level."
            )
        return critical * self.statistic.standard_error

    def interval(self, confidence_level: float) -> tuple[float, float]:
        check_level(confidence_level, "confidence_level")
        reach, tail = self._reach(1 - confidence_level), self.law.tail
        return (
            -np.inf if tail == "less" else self.estimate - reach,
            np.inf if tail == "greater" else self.estimate + reach,
        )


@dataclass(frozen=True)
class SuperiorityEstimate(StudentizedEstimate):
    """The probability that a value of the first sample exceeds one of the second."""

    statistic: BrunnerMunzel

    @property
    def estimate(self) -> float:
        return self.statistic.effect + 0.5

    def _reach(self, alpha: float) -> float:
        reach = super()._reach(alpha)
        if 1e-12 < self.estimate < 1 - 1e-12:
            return reach
        # Separated samples have no standard error. But m disjoint pairs are all in order with
        # probability p ** m, which bounds that of separation.
        risk = alpha / 2 if self.law.tail == "two-sided" else alpha
        return max(reach, float(1 - risk ** (1 / self.statistic.counts.min(axis=0).sum())))

    def interval(self, confidence_level: float) -> tuple[float, float]:
        low, high = np.clip(super().interval(confidence_level), 0, 1)
        return float(low), float(high)
