"""Estimates with a standard error, and their intervals from a studentized statistic."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..core._brunner_munzel import BrunnerMunzel
from ..core._studentized import Studentized
from ..core._welch import BaseWelch
from ..distributions._base import NullDistribution
from ..utils._warn import warn
from ._inversion import FINE, Invertible, bracket


@dataclass
class StudentizedDifference(Invertible):
    """The estimate, give or take its standard error times the test's critical value."""

    statistic: Studentized
    law: NullDistribution
    alternative: str

    @property
    def name(self) -> str:
        return "difference of means"

    @property
    def estimate(self) -> float:
        return self.statistic.effect

    def _reach(self, alpha: float) -> float:
        """Infinite if even the most extreme arrangement is not rejected."""
        n_tails, (least, most) = self._n_tails, self.law.support()
        sign = -1 if self.alternative == "less" else 1
        furthest = max(-least if self._tests("less") else 0, most if self._tests("greater") else 0)

        def pvalue(value: float) -> float:
            extremeness = min(max(-value, 0) if n_tails == 2 else -value, furthest)
            return float(self.law.pvalue(sign * extremeness) / n_tails)

        critical = -bracket(pvalue, alpha, special.ndtri(alpha), 1, FINE)[0]
        return critical * self.statistic.standard_error

    def _ends(self, alpha: float) -> tuple[float, float]:
        if isinstance(self.statistic, BaseWelch) and self.statistic.lacks_spread:
            warn(
                "The values do not vary within the samples, so there is no standard error, and the "
                "interval is unbounded. For proportions, ChiSquaredTest bounds the odds ratio."
            )
            return -np.inf, np.inf
        reach = self._reach(alpha)
        low = self.estimate - reach if self._tests("greater") else -np.inf
        high = self.estimate + reach if self._tests("less") else np.inf
        return self._checked((low, high), alpha)


class Superiority(StudentizedDifference):
    """The probability that a value of the first sample exceeds one of the second."""

    statistic: BrunnerMunzel

    @property
    def name(self) -> str:
        return "probability of superiority"

    @property
    def estimate(self) -> float:
        return self.statistic.effect + 0.5

    def _reach(self, alpha: float) -> float:
        reach = super()._reach(alpha)
        if 1e-12 < self.estimate < 1 - 1e-12:
            return reach
        # Separated samples have no standard error. But m disjoint pairs are all in order with
        # probability p ** m, which bounds that of separation.
        return max(reach, float(1 - alpha ** (1 / self.statistic.counts.min(axis=0).sum())))

    def _ends(self, alpha: float) -> tuple[float, float]:
        low, high = super()._ends(alpha)
        return max(low, 0.0), min(high, 1.0)
