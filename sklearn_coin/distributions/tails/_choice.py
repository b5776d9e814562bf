"""The choice among the methods for a tail, from the cheapest that is accurate enough."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..asymptotic._normal import chi2_log_tail, normal_log_tail
from ._arrangements import Rows, draw_cost, population_of, sweep_cost
from ._check import expansion_at
from ._conditioning import conditioned_tail
from ._cumulants import Cumulants
from ._effort import Effort, Estimate, summed
from ._reference import ReferenceSet
from ._saddlepoint import saddlepoint_tail
from ._sequential import Sample, sequential_tail
from ._splitting import both_tails, splitting_tail
from ._thinning import thinned

_FEW = 200  # movable rows, for which resampling is quick and better than a smooth approximation
FEW_ENTRIES = 40  # of a maximum, whose own tails are worth computing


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
) -> Estimate:
    """The asymptotic tail, with the error that the expansion foresees.

    ``design`` is the number of rows, and whether both sides are coarse. A maximum of several
    entries needs a way to ``integrate`` its log tail, which is used only if the error is small.
    """
    if df is None:
        log_pvalue = float(normal_log_tail(level, tail == "two-sided"))
    else:
        log_pvalue = float(chi2_log_tail(np.array([level**2]), df)[0])
    expansion = expansion_at(cumulants, level, df, tail)
    error = float(expansion.error(np.array([log_pvalue]), *design, effort.depth)[0])
    if integrate is not None and error <= effort.target(log_pvalue):
        log_pvalue = integrate(level)
    return Estimate(log_pvalue, log_pvalue, error, "asymptotic")


def _split_entry(
    reference: ReferenceSet, tail: str, level: float, slack: float, effort: Effort
) -> Estimate:
    """Each side that can reach the level, the heavier one first."""
    if reference.scales is None:
        reference = replace(reference, scales=np.ones(1))
    sides = ["greater", "less"][:: 1 if reference.cumulants().skewness >= 0 else -1]
    sides = [s for s in sides if tail in (s, "two-sided") and reference.reach(s) >= level - slack]
    population, *other = (population_of(reference, side) for side in sides or [tail])
    if other:
        return both_tails(population, other[0], level, slack, effort)
    return splitting_tail(population, level, slack, effort)


def _split_maximum(
    reference: ReferenceSet, tail: str, level: float, slack: float, effort: Effort
) -> Estimate:
    """Arrangements follow the entry that starts most steeply, which need not be the likeliest.

    So entries that end short of the level are left out. Where counts make the entries' tails
    unlike, these tails bound the result.
    """
    assert reference.scales is not None
    entries = {e: reference.entry(e) for e in np.flatnonzero(reference.scales).tolist()}
    able = {e: entry for e, entry in entries.items() if entry.reach(tail) >= level - slack}
    if able:
        scales = reference.scales * np.isin(np.arange(reference.n_entries), list(able))
        reference = replace(reference, scales=scales)
    if len(able) != 1 and not (reference.is_coarse and 1 < len(able) <= FEW_ENTRIES):
        return splitting_tail(population_of(reference, tail), level, slack, effort)
    own = [accurate_tail(entry, None, tail, level, slack, effort) for entry in able.values()]
    likeliest, union = max(own), summed(own)
    if union.log_pvalue - likeliest.log_pvalue <= effort.target(union.log_pvalue):
        return union._replace(name=likeliest.name)
    found = splitting_tail(population_of(reference, tail), level, slack, effort)
    change = np.clip(found.log_pvalue, likeliest.log_pvalue, union.log_pvalue) - found.log_pvalue
    return found._replace(
        log_pvalue=found.log_pvalue + change, log_beyond=found.log_beyond + change
    )


def split_tail(
    reference: ReferenceSet, tail: str, level: float, slack: float, effort: Effort
) -> Estimate:
    smaller, factor = thinned(reference, level, effort)
    arguments = level / np.sqrt(factor), slack, effort
    if smaller.n_entries == 1:
        found = _split_entry(smaller, tail, *arguments)
    elif smaller.scales is not None and smaller.n_entries <= 10 * FEW_ENTRIES:
        found = _split_maximum(smaller, tail, *arguments)
    else:
        found = splitting_tail(population_of(smaller, tail), *arguments)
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
        found = limiting_tail(reference.cumulants(), reference.design, df, tail, level, effort)
        found = found if effort.is_met_by(found) else None
    return found or simulated_tail(reference, tail, level, slack, effort)
