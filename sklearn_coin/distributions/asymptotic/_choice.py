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

_MANY_CUTPOINTS = 1024  # beyond which factorizing their correlation takes seconds


def multinormal_law(problem: Problem, alternative: str) -> Multinormal:
    """The joint law of the entries that vary."""
    varies = problem.varies
    return Multinormal(problem.correlation()[np.ix_(varies, varies)], alternative)


def maximum_law(problem: Problem, alternative: str) -> NormalMaximum:
    layout = problem.layout
    if isinstance(problem.left, Steps) and problem.right.shape[1] == layout.n_blocks == 1:
        shares = problem.left.shares(layout)
        return GaussMarkov(np.unique(shares[problem.varies]), alternative)
    if isinstance(problem.left, Steps | Stacked) and problem.size > _MANY_CUTPOINTS:
        return SimulatedMaximum(problem, alternative)
    return multinormal_law(problem, alternative)


def asymptotic_law(problem: Problem, statistic: Statistic) -> Continuous:
    if statistic.df is not None:
        return ChiSquared(statistic.df)
    if statistic.kind == "scalar":
        return Normal(statistic.tail)
    return maximum_law(problem, statistic.alternative)
