"""The tail of a maximum with too many entries to simulate.

The entries' own tails are accurate. How much they overlap is taken from the limiting distribution,
at the normal deviate that has the same mean tail.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import special

from ...core._layout import Layout
from ...core._problem import Problem
from ...core._scores import Scores, Stacked, Steps
from ...core._statistic import orient
from ...utils._typing import Array
from ..asymptotic._markov import crossing_rate
from ._choice import accurate_tail
from ._effort import SCREENING, Effort, Estimate
from ._reference import Classes, ReferenceSet
from .limit._check import power_sums_of
from .limit._cumulants import Cumulants, PowerSums

_FIRST, _MOST = 8, 36  # entries whose tails are computed
_UNCERTAIN = 0.05  # the share of the sum of all tails that may lie between two computed ones
_OVERLAP_ERROR = 0.2  # of log p, for the overlap being that of normal entries, if they are not
_LEAST_UNLIKENESS = 0.1  # of that error, which remains where the entries' tails are normal
_TINY = 1e-12  # keeps shares and steps off the ends at which logarithms fail


def entry_reference(problem: Problem, scores: Scores, score: int, response: int) -> ReferenceSet:
    """Of one column of ``scores``, which are the left side, and one of the right side."""
    layout = problem.layout
    left, right = (
        Classes.of(side[:, None], layout.row_weights, layout.blocks, layout.copies)
        for side in (scores.column(score), problem.right[:, response])
    )
    return ReferenceSet.of(left, right, quadratic=False)


def _by_heaviness(problem: Problem, tail: str, level: float) -> Array:
    """The entries that vary, from the heaviest tail to the lightest, as if there were no blocks."""
    layout = problem.layout
    weights = layout.weigh(np.ones((layout.n_rows, 1)))[:, 0]
    pooled = Layout(np.array([0, layout.n_rows]), weights)
    sides = PowerSums.of(problem.right, pooled), power_sums_of(problem.left, pooled)
    _, skewness, kurtosis = (values.ravel() for values in Cumulants.of(*sides, pooled))
    heaviness = orient(skewness, tail) + kurtosis * abs(level) / 4
    varying = np.flatnonzero(problem.varies)
    return varying[np.argsort(-heaviness[varying], kind="stable")]


def _distinctness(scores: Scores, layout: Layout, deviate: float) -> Array:
    """For each score, how seldom its neighbours are extreme with it, relative to the others.

    The outer cutpoints lie further apart on the time scale of `GaussMarkov`. Each counts by the
    crossings that a step of its length sees.
    """
    if isinstance(scores, Stacked):
        return np.concatenate([_distinctness(part, layout, deviate) for part in scores.parts])
    if not isinstance(scores, Steps) or scores.n_steps < 2:
        return np.ones(scores.shape[1])
    shares = scores.shares(layout)
    steps = np.gradient(special.logit(np.clip(shares, _TINY, 1 - _TINY))) / 2 * deviate**2 + _TINY
    seen = steps * crossing_rate(np.sqrt(2 * steps))
    return np.asarray(seen / seen.mean())


def _log_sum(log_tail: Callable[[int], float], n_entries: int, seen: int) -> float:
    """The sum of the tails of a sequence of entries, from few of them, such as the one ``seen``.

    Tails grow along with the heaviness, until the entries are too rare to reach the level at all.
    So most of the sum may come from a short stretch anywhere, which bisection finds.
    """
    first = np.append(np.linspace(1, n_entries, _FIRST), np.geomspace(1, n_entries, _FIRST))
    logs = {place: log_tail(place) for place in {seen, *(np.rint(first).astype(int) - 1).tolist()}}
    while True:
        places, known = np.array(sorted(logs.items())).T
        if known.max() == -np.inf:
            return -np.inf
        tails, between = np.exp(known - known.max()), np.diff(places) - 1
        total = tails.sum() + between @ (tails[1:] + tails[:-1]) / 2
        doubts = np.append(between * np.abs(np.diff(tails)) / 2, 0)
        if len(logs) >= _MOST or doubts.max() <= _UNCERTAIN * total:
            return float(np.log(total) + known.max())
        middle = int(places[doubts.argmax() :][:2].mean())
        logs[middle] = log_tail(middle)


def entrywise_tail(
    problem: Problem,
    tail: str,
    level: float,
    slack: float,
    effort: Effort,
    integrate: Callable[[float], float],
) -> Estimate:
    """``integrate`` gives the log tail of the limiting distribution at any level."""
    order, estimates = _by_heaviness(problem, tail, level), []
    each = replace(SCREENING, depth=effort.depth, deep_error=effort.deep_error)

    @cache
    def log_tail(place: int) -> float:
        response, score = divmod(int(order[place]), problem.left.shape[1])
        reference = entry_reference(problem, problem.left, score, response)
        if reference.reach(tail) < level - slack:
            return -np.inf
        estimates.append(accurate_tail(reference, None, tail, level, slack, each))
        return estimates[-1].log_pvalue

    def deviate_of(log_sum: float) -> float:
        log_mean = min(log_sum - np.log(len(order)), -_TINY)
        return float(-special.ndtri_exp(log_mean - np.log(2) * (tail == "two-sided")))

    observed = int(np.argmax(orient(problem.standardized[order], tail)))
    log_sum = _log_sum(log_tail, len(order), observed)
    if log_sum == -np.inf:
        return Estimate(-np.inf, -np.inf, 0.0, "asymptotic")
    weights = _distinctness(problem.left, problem.layout, deviate_of(log_sum))
    logs = np.log(weights[order % len(weights)])
    deviate = deviate_of(
        _log_sum(lambda place: log_tail(place) + logs[place], len(order), observed)
    )
    leader = max(estimates)
    log_pvalue = max(min(integrate(deviate), log_sum), leader.log_pvalue)
    overlap = _OVERLAP_ERROR * min(_LEAST_UNLIKENESS + abs(level * (level - deviate)), 1)
    name = leader.name.replace("exact", "asymptotic")  # which the overlap is
    return Estimate(log_pvalue, log_pvalue, np.hypot(leader.error, overlap), name)
