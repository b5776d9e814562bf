"""The choice among the methods for a tail, from the cheapest that is accurate enough."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..asymptotic._normal import chi2_log_tail, normal_log_tail
from ._arrangements import Rows, draw_cost, population_of, sweep_cost
from ._check import expansion_at
from ._conditioning import conditioned_tail
from ._cumulants import Cumulants
from ._effort import Effort, Estimate
from ._reference import ReferenceSet
from ._saddlepoint import saddlepoint_tail
from ._sequential import Sample, sequential_tail
from ._splitting import both_tails, splitting_tail
from ._thinning import thinned

_FEW = 200  # movable rows, for which resampling is quick and better than a smooth approximation


def structured_tail(
    reference: ReferenceSet, tail: str, level: float, slack: float, effort: Effort
) -> Estimate | None:
    """By a method that suits the structure of the problem, if one does."""
    if reference.scales is None:
        tail = "two-sided"
    methods = [conditioned_tail, saddlepoint_tail]
    if reference.n_movable > _FEW:
        methods.reverse()
    for method in methods:
        estimate = method(reference, tail, level, slack, effort)
        if estimate is not None and effort.is_met_by(estimate):
            return estimate
    return None


def limiting_tail(
    cumulants: Cumulants,
    design: tuple[float, bool],
    df: int | None,
    tail: str,
    level: float,
    effort: Effort,
    integrate: Callable[[float], float] | None = None,
) -> Estimate | None:
    """The asymptotic tail, if the expansion says that it is accurate.

    ``design`` is the number of rows, and whether both sides are coarse. A maximum of several
    entries needs a way to ``integrate`` its log tail.
    """
    if df is None:
        log_pvalue = float(normal_log_tail(level, tail == "two-sided"))
    else:
        log_pvalue = float(chi2_log_tail(np.array([level**2]), df)[0])
    expansion = expansion_at(cumulants, level, df, tail)
    error = float(expansion.error(np.array([log_pvalue]), *design, effort.depth)[0])
    if integrate is not None and error <= effort.target(log_pvalue):
        log_pvalue = integrate(level)
    estimate = Estimate(log_pvalue, log_pvalue, error, "asymptotic")
    return estimate if effort.is_met_by(estimate) else None


def split_tail(
    reference: ReferenceSet, tail: str, level: float, slack: float, effort: Effort
) -> Estimate:
    smaller, factor = thinned(reference, level, effort)
    bounds, tails = (level / np.sqrt(factor), slack), [tail]
    if smaller.n_entries == 1:
        smaller = replace(smaller, scales=np.ones(1)) if smaller.scales is None else smaller
        reach = {"less": -smaller.range[0], "greater": smaller.range[1]}
        heavier_first = ["greater", "less"][:: 1 if smaller.cumulants().skewness >= 0 else -1]
        tails = [
            t for t in heavier_first if tail in (t, "two-sided") and reach[t] >= bounds[0] - slack
        ]
    populations = [population_of(smaller, each) for each in tails or [tail]]
    if len(populations) == 2:
        found = both_tails(populations[0], populations[1], *bounds, effort)
    else:
        found = splitting_tail(populations[0], *bounds, effort)
    log_pvalue, log_beyond, error = factor * np.array(found[:3])
    return reference.at_least_possible(Estimate(log_pvalue, log_beyond, error, found.name))


def simulated_tail(
    reference: ReferenceSet, tail: str, level: float, slack: float, effort: Effort
) -> Estimate:
    """By resampling the rows outside the largest classes, and by splitting if that falls short."""
    cost, counted = draw_cost(reference), None
    if cost < 2e4 or cost < sweep_cost(reference):
        sample = Sample(Rows(reference, tail).draw, cost)
        counted = sequential_tail(sample, "greater", level, slack, effort)
    return counted or split_tail(reference, tail, level, slack, effort)


def accurate_tail(
    reference: ReferenceSet, df: int | None, tail: str, level: float, slack: float, effort: Effort
) -> Estimate:
    """The tail of a reference set alone. Only a quadratic form has ``df``."""
    found = structured_tail(reference, tail, level, slack, effort)
    may_be_normal = reference.n_movable > _FEW and (df is not None or reference.n_entries == 1)
    if found is None and may_be_normal:
        design = reference.left.layout.total_weight, reference.is_coarse
        found = limiting_tail(reference.cumulants(), design, df, tail, level, effort)
    return found or simulated_tail(reference, tail, level, slack, effort)
