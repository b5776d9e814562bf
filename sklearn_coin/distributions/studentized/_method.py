"""The choice of a studentized statistic's null distribution."""

import numpy as np
from scipy import special

from ...core._brunner_munzel import BrunnerMunzel
from ...core._problem import Problem
from ...core._statistic import Statistic
from ...core._studentized import Studentized
from .._base import NullDistribution
from .._method import Method
from ..resampling._monte_carlo import MonteCarlo, Resampling
from ._limits import Bonferroni, Satterthwaite

_NEARLY_NORMAL = 0.1  # a Lyapunov ratio: that of normal values in samples of 250


class StudentizedMethod(Method):
    """Monte Carlo and enumeration serve any statistic. The limit and the far tails do not."""

    def law(self, problem: Problem, statistic: Statistic) -> NullDistribution:
        if isinstance(statistic, Studentized) and self.distribution == "asymptotic":
            return Satterthwaite(statistic) if len(statistic.parts) == 1 else Bonferroni(statistic)
        return super().law(problem, statistic)


def limit_is_doubtful(statistic: Studentized, law: NullDistribution) -> bool:
    """Whether an asymptotic p under 0.05 is less than half the permutation p-value, as far as a
    few fixed permutations can tell.

    The usual cause is a sample that lacks the rare values of the other, and so seems precise.
    """
    pvalue, weights = law.pvalue(statistic.observed), statistic.problem.layout.row_weights
    if pvalue >= 0.05:
        return False
    if isinstance(
        part := statistic.parts[0], BrunnerMunzel
    ):  # no ranks are rarer than a single arrangement
        log_factorials = special.gammaln(part.counts + 1).sum()
        log_least = log_factorials - special.gammaln(part.counts.sum(axis=0) + 1).sum()
        if law.log_pvalue(statistic.observed) < log_least - np.log(2):
            return True
    if statistic.lyapunov_ratio() < _NEARLY_NORMAL:
        return False
    if np.any(weights != np.rint(weights)):
        return False
    permuted = MonteCarlo(statistic.problem, statistic, Resampling(999, [0]))
    return bool(permuted.pvalue_confidence_interval(statistic.observed, 0.999)[0] > 2 * pvalue)
