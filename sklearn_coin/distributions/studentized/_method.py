"""The choice of a studentized statistic's null distribution."""

import numpy as np

from ...core._problem import Problem
from ...core._statistic import Statistic
from ...core._studentized import Studentized
from .._attainable import log_least_pvalue
from .._base import NullDistribution
from .._method import Method
from ..exact import quick_exact_law
from ..resampling._monte_carlo import MonteCarlo, Resampling
from ..tails import SIGNIFICANT, SINGLE, log_enumerated_pvalue
from ..tails._effort import Effort
from ._limits import Bonferroni, Satterthwaite, limit_error
from ._tails import StudentizedTails

_FURTHEST_SEEN = 3.0  # the t up to which 999 permutations can show an error


def studentized_auto_law(
    statistic: Studentized, effort: Effort = SINGLE, exact: bool = True
) -> NullDistribution:
    """As `auto_law` is for other statistics."""
    found = quick_exact_law(statistic.problem, statistic, effort.exact_work) if exact else None
    if found is not None:
        return found
    law = StudentizedTails(statistic.problem, statistic, effort)
    law.settle(statistic.observed)
    return law


class StudentizedMethod(Method):
    """Monte Carlo and enumeration serve any statistic. The limit and the far tails do not."""

    def law(self, problem: Problem, statistic: Statistic) -> NullDistribution:
        if not isinstance(statistic, Studentized) or self.distribution in ("monte-carlo", "exact"):
            return super().law(problem, statistic)
        if self.distribution == "auto":
            return studentized_auto_law(statistic, exact=not self.approximate)
        return Satterthwaite(statistic) if len(statistic.parts) == 1 else Bonferroni(statistic)


def limit_is_doubtful(statistic: Studentized, law: NullDistribution) -> bool:
    """Whether a significant asymptotic p-value is seen to be under half of the permutation one.

    The usual cause is a sample that lacks the rare values of the other, and so seems precise.
    """
    doubled, pairing = law.log_pvalue(statistic.observed) + np.log(2), statistic.pairing
    if doubled >= np.log(2 * SIGNIFICANT) or not pairing.layout.is_whole:
        return False
    if (exact := log_enumerated_pvalue(statistic.problem, statistic)) is not None:
        return bool(doubled < exact)
    two_sided, quadratic = statistic.alternative == "two-sided", statistic.df is not None
    if doubled < log_least_pvalue(pairing.labels, pairing.layout, two_sided, quadratic):
        return True
    if limit_error(statistic, _FURTHEST_SEEN) < np.log(2):
        return False
    permuted = MonteCarlo(statistic.problem, statistic, Resampling(999, [0]))
    return bool(permuted.pvalue_confidence_interval(statistic.observed, 0.999)[0] > np.exp(doubled))
