"""Small tail probabilities of any statistic, by multilevel splitting with soft levels.

A population of arrangements is led through the distributions proportional to
``exp(-tilt * shortfall)``, where the shortfall is how far a statistic falls short of the level.
Tilt 0 is the null distribution, and an infinite tilt is that given an extreme statistic. At each
stage, arrangements are copied or dropped by their weights, and then moved by Metropolis steps. The
product of the mean weights estimates the probability (Del Moral, Doucet and Jasra 2006).
"""

from dataclasses import replace

import numpy as np

from ....utils._progress import Advance, bar
from ....utils._typing import Array
from .._effort import Effort, Estimate, seeded_state, summed
from ._annealing import annealed_tail
from ._population import Population

_DROP = 2.0  # of the log probability in one stage: a rare jump cannot take over unseen
_SPREAD = 0.6  # of the log weights in one stage
_ENOUGH = 0.4  # the share of extreme arrangements that ends a run
# A stage sweeps until this share of the items has moved. With less, copies stay alike, and a run
# underrates both the tail and its own error: by a factor of 70 at 1e-20, beside one outlier.
_RENEWED, _MOST_SWEEPS = 0.3, 8
_STAGE_WORK = 4e4  # what a stage costs besides its moves
_FIRST_RUNS = 100  # sweeps of all arrangements of the first run that the budget should pay for
_FEWEST, _MOST_AT_FIRST, _MOST = 16, 64, 2048  # arrangements: to keep routes; to plan; for cache
_MOST_GROWTH = 4  # of a run beside all earlier ones, whose estimate of the error is itself rough
_SPARE = 1.1  # on the arrangements that are missing, so that one more run mostly does
_PROBABLY_DEEP = 8  # squared levels for each unit of depth: four times that of a normal tail
_SURELY_DEEP = 1.5  # times the depth, where annealing's own error cannot have brought it
_STRAYING = 10  # of log p past the depth, which each further run may go
_NEGLIGIBLE = 6  # a side this much smaller in log p adds nothing
_SCOUTS = 32  # arrangements that find that out


def _systematic(weights: Array, offset: float) -> Array:
    """Each position, about as often as its share of the weights says."""
    running = np.cumsum(weights)
    points = (np.arange(len(weights)) + offset) * (running[-1] / len(weights))
    return np.asarray(np.minimum(np.searchsorted(running, points), len(weights) - 1))


def _renew(
    population: Population, bound: float, tilt: float, step: float, state: Array
) -> tuple[Array, int]:
    """The extremeness after the moves of one stage, and how many sweeps they took."""
    moved, n_sweeps = 0.0, 0
    while moved < _RENEWED and n_sweeps < _MOST_SWEEPS:
        extremeness = population.move(bound, tilt, step, state)
        moved, n_sweeps = moved + population.accepted, n_sweeps + 1
    return extremeness, n_sweeps


def _run(
    population: Population, size: int, level: float, slack: float, depth: float, state: Array
) -> tuple[Estimate, int] | None:
    """One estimate and its number of sweeps, or None once p is known to lie beyond ``depth``."""
    extremeness, bound = population.start(size, state), level - slack
    tilt = log_mass = variance = 0.0
    n_sweeps = 2
    while np.count_nonzero(extremeness >= bound) < _ENOUGH * size:
        shortfall = np.maximum(bound - extremeness, 0)
        step = 1 / max(shortfall.sum() / size / _DROP, shortfall.std() / _SPREAD)
        weights = np.exp(-step * shortfall)
        mean = weights.sum() / size
        tilt, log_mass = tilt + step, log_mass + np.log(mean)
        if log_mass < -depth:
            return None
        variance += weights @ weights / size / mean**2 - 1
        population.select(_systematic(weights, int(state[0] >> np.uint64(11)) * 2.0**-53))
        extremeness, n_taken = _renew(population, bound, tilt, step, state)
        n_sweeps += n_taken
    # Counting afresh keeps the rule for stopping out of the estimate.
    extremeness = population.move(bound, tilt, 0.0, state)
    reached, beyond = np.mean(extremeness >= bound), np.mean(extremeness > level + slack)
    # The moves renew only about half of an arrangement, which doubles the variance.
    error = np.sqrt(2 * (variance + (1 - reached) / max(reached, _ENOUGH)) / size)
    with np.errstate(divide="ignore"):
        logs = log_mass + np.log([reached, beyond])
    return Estimate(logs[0], logs[1], error, "splitting"), n_sweeps


def _pooled(runs: list[Estimate], sizes: list[int]) -> Estimate:
    """The mean of independent runs. Their spread shows errors that their own estimates miss."""
    logs, shares = np.array([run[:2] for run in runs]), np.divide(sizes, sum(sizes))
    top = logs[:, 0].max()
    pvalues = np.exp(logs - top)
    pvalue, beyond = shares @ pvalues
    expected = shares**2 @ np.array([run.error for run in runs]) ** 2
    seen = shares @ (pvalues[:, 0] / pvalue - 1) ** 2 / max(len(runs) - 1, 1)
    log_beyond = top + np.log(beyond) if beyond else -np.inf
    return Estimate(top + np.log(pvalue), log_beyond, np.sqrt(max(expected, seen)), "splitting")


def splitting_tail(population: Population, level: float, slack: float, effort: Effort) -> Estimate:
    """The probability of an extremeness of at least ``level``, give or take ``slack``."""
    if population.cost > _STAGE_WORK and level**2 > _PROBABLY_DEEP * effort.depth:
        # Probably deep, and a run that only finds that out would cost more than the answer.
        deep = annealed_tail(population, level - slack, effort)
        if deep.log_pvalue < -_SURELY_DEEP * effort.depth:
            return deep
    with bar(effort.most_work, "far tail") as advance:
        return _repeated_runs(population, level, slack, effort, advance)


def _repeated_runs(
    population: Population, level: float, slack: float, effort: Effort, advance: Advance
) -> Estimate:
    """Until their mean meets its target, or the work runs out."""
    runs: list[Estimate] = []
    sizes: list[int] = []
    affordable, work = effort.most_work / _FIRST_RUNS / population.cost, 0.0
    size = int(np.clip(affordable, _FEWEST, _MOST_AT_FIRST))
    while True:
        # A later run that strays past the depth is one of the small terms of the mean.
        depth = effort.depth + _STRAYING * len(runs)
        found = _run(population, size, level, slack, depth, seeded_state(len(runs) + 1))
        if found is None or (found[0].log_pvalue == -np.inf and not runs):
            return (
                _pooled(runs, sizes) if runs else annealed_tail(population, level - slack, effort)
            )
        runs.append(found[0])
        sizes.append(size)
        estimate, run_work = _pooled(runs, sizes), found[1] * size * population.cost
        work += run_work + found[1] * _STAGE_WORK
        advance(run_work)
        met = effort.is_met_by(estimate) and len(runs) > 1 and work >= effort.least_work
        if met or work >= effort.most_work:
            return estimate
        missing = sum(sizes) * ((estimate.error / effort.target(estimate.log_pvalue)) ** 2 - 1)
        missing = max(missing, size * (effort.least_work - work) / run_work)
        affordable = size * (effort.most_work - work) / run_work
        most = min(_MOST_GROWTH * sum(sizes), _MOST)
        size = int(np.clip(min(_SPARE * missing, affordable), sizes[0], most))


def both_tails(
    likelier: Population, other: Population, level: float, slack: float, effort: Effort
) -> Estimate:
    """A two-sided tail, one side at a time. Together, all would follow the steeper start."""
    half = replace(effort, most_work=effort.most_work / 2, least_work=effort.least_work / 2)
    first = splitting_tail(likelier, level, slack, half)
    if first.log_pvalue < -effort.depth:
        return summed([first, annealed_tail(other, level - slack, half, attained=False)])
    # The other side counts only if it is of a like size.
    if _run(other, _SCOUTS, level, slack, _NEGLIGIBLE - first.log_pvalue, seeded_state(0)) is None:
        return first
    return summed([first, splitting_tail(other, level, slack, half)])
