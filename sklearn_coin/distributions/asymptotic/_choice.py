"""The choice of the asymptotic law."""

import numpy as np

from ...core._problem import Problem
from ...core._scores import Stacked, Steps
from ...core._statistic import Statistic
from .._base import Continuous
from ._markov import GaussMarkov
from ._maximum import NormalMaximum
from ._multinormal import Multinormal
from ._normal import ChiSquared, Normal
from ._simulated import SimulatedMaximum
from ._sum_of_squares import moments_of

_MANY_CUTPOINTS = 1024  # beyond which factorizing their correlation takes seconds
_SOME_CUTPOINTS = (
    64  # entries, from which a precise integral takes ten times as long as a rough one
)
_NEAR_SELECTION = np.log([1e-10, 0.1])


def multinormal_law(problem: Problem, alternative: str) -> Multinormal:
    """The joint law of the entries that vary."""
    varies = problem.varies
    return Multinormal(problem.correlation()[np.ix_(varies, varies)], alternative)


def _is_markov(problem: Problem) -> bool:
    single = problem.right.shape[1] == problem.layout.n_blocks == 1
    return single and isinstance(problem.left, Steps)


def maximum_law(problem: Problem, alternative: str) -> NormalMaximum:
    if isinstance(problem.left, Steps) and _is_markov(problem):
        shares = problem.left.shares(problem.layout)
        return GaussMarkov(np.unique(shares[problem.varies]), alternative)
    if isinstance(problem.left, Steps | Stacked) and problem.size > _MANY_CUTPOINTS:
        return SimulatedMaximum(problem, alternative)
    return multinormal_law(problem, alternative)


def asymptotic_law(problem: Problem, statistic: Statistic) -> Continuous:
    """The law of the family that the statistic names as its ``limit``."""
    if statistic.limit == "weighted chi-squared":
        return moments_of(problem, statistic).law()
    if statistic.limit == "chi-squared":
        return ChiSquared(statistic.df or 0)
    if statistic.limit == "normal":
        return Normal(statistic.tail)
    return maximum_law(problem, statistic.alternative)


def rough_law(problem: Problem, statistic: Statistic) -> Continuous | None:
    """For a screen: a quick law of many cutpoints, if no selection could turn on its error."""
    has_cutpoints = statistic.kind == "maximum" and isinstance(problem.left, Steps | Stacked)
    if not has_cutpoints or _is_markov(problem) or problem.varies.sum() < _SOME_CUTPOINTS:
        return None
    law, (low, high) = SimulatedMaximum(problem, statistic.alternative, True), _NEAR_SELECTION
    return None if low < law.log_pvalue(statistic.observed) < high else law
