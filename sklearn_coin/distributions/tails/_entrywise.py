"""The tail of a maximum with too many entries to simulate.

The entries' own tails are accurate. How much they overlap is taken from the limiting distribution,
at the normal deviate that has the same mean tail.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from ...core._problem import Problem
from ...core._scores import Scores, Stacked
from ._check import expansion_at, representative_parts
from ._choice import accurate_tail
from ._cumulants import Cumulants
from ._effort import SCREENING, Estimate
from ._reference import Classes, ReferenceSet

_HEAVIEST, _OTHERS = 12, 12  # entries with the heaviest tails, and evenly spaced ones of the rest
_OVERLAP_ERROR = 0.2  # of log p, for the overlap being that of normal entries, if they are not


def entry_reference(problem: Problem, scores: Scores, score: int, response: int) -> ReferenceSet:
    """Of one column of ``scores``, which are the left side, and one of the right side."""
    layout = problem.layout
    left, right = (
        Classes.of(side[:, None], layout.row_weights, layout.blocks, layout.copies)
        for side in (scores.column(score), problem.right[:, response])
    )
    return ReferenceSet.of(left, right, quadratic=False)


def entrywise_tail(
    problem: Problem,
    cumulants: Cumulants,
    tail: str,
    level: float,
    slack: float,
    integrate: Callable[[float], float],
) -> Estimate:
    """``integrate`` gives the log tail of the limiting distribution at any level."""
    losses = expansion_at(cumulants, level, None, tail).exponent_loss()[0]
    varying = np.flatnonzero(cumulants.variance.ravel() > 0)
    order = varying[np.argsort(-losses[varying], kind="stable")]
    groups = [*order[:_HEAVIEST, None], *np.array_split(order[_HEAVIEST:], _OTHERS)]
    groups = [group for group in groups if len(group)]
    scores, estimates = Stacked(tuple(representative_parts(problem.left))), []
    for group in groups:
        entry = divmod(group[len(group) // 2], problem.right.shape[1])
        reference = entry_reference(problem, scores, *entry)
        estimates.append(accurate_tail(reference, None, tail, level, slack, SCREENING))
    logs = np.array([estimate.log_pvalue for estimate in estimates])
    log_mean = special.logsumexp(logs, b=[len(group) / len(order) for group in groups])
    deviate = -special.ndtri_exp(log_mean - np.log(2) * (tail == "two-sided"))
    log_pvalue, leader = max(integrate(deviate), logs.max()), estimates[np.argmax(logs)]
    overlap = _OVERLAP_ERROR * min(0.1 + abs(level * (level - deviate)), 1)
    return Estimate(log_pvalue, log_pvalue, np.hypot(leader.error, overlap), leader.name)
