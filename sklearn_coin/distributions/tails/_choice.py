"""The choice among the methods for a tail, from the cheapest that is accurate enough."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from ..asymptotic._normal import chi2_log_tail, normal_log_tail
from ._effort import Effort, Estimate, summed
from ._reference import ReferenceSet
from ._sequential import Count, Sample
from .arrangements._arrangements import Rows, draw_cost, population_of, sweep_cost
from .conditioning._tail import conditioned_tail
from .limit._check import expansion_at
from .limit._cumulants import Cumulants
from .saddlepoint._tail import saddlepoint_tail
from .splitting._tail import both_tails, splitting_tail
from .splitting._thinning import thinned

_FEW = 200  # movable rows, for which resampling is quick and better than a smooth approximation
_CHEAP_DRAW = 2e4  # work, for which the first resamples cost less than setting up splitting
FEW_ENTRIES = 40  # of a maximum, whose own tails are worth computing
_MOST_PRUNED = 10 * FEW_ENTRIES  # entries of a maximum, whose reach is worth computing


def structured_tails(
    reference: ReferenceSet, tail: str, level: float, slack: float, effort: Effort
) -> Iterator[Estimate]:
    """By each method that suits the structure of the problem, the most promising first."""
    if reference.scales is None:
        tail = "two-sided"
    methods = [conditioned_tail, saddlepoint_tail]
    for method in methods[:: -1 if reference.n_movable > _FEW else 1]:
        if (estimate := method(reference, tail, level, slack, effort)) is not None:
            yield estimate


def first_confirmed(
    estimates: Iterator[Estimate], effort: Effort, pilot: Callable[[], Count]
) -> Estimate | None:
    """The first that meets its target by its own account, unless plain resamples refute it."""
    return next((e for e in estimates if effort.is_met_by(e) and not pilot().refutes(e)), None)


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
    bounded = np.clip(found.log_pvalue, likeliest.log_pvalue, union.log_pvalue)
    return found.times(bounded - found.log_pvalue)


def split_tail(
    reference: ReferenceSet,
    tail: str,
    level: float,
    slack: float,
    effort: Effort,
    limit: Estimate | None = None,
) -> Estimate:
    """The ``limit`` stands in if even the shortest run would cost too much."""
    smaller, factor = thinned(reference, level, effort)
    if limit and effort.settles_for(limit, sweep_cost(smaller)):
        return limit
    arguments = level / np.sqrt(factor), slack, effort
    if smaller.n_entries == 1:
        found = _split_entry(smaller, tail, *arguments)
    elif smaller.scales is not None and smaller.n_entries <= _MOST_PRUNED:
        found = _split_maximum(smaller, tail, *arguments)
    else:
        found = splitting_tail(population_of(smaller, tail), *arguments)
    log_pvalue, log_beyond, error = factor * np.array(found[:3])
    least = reference.log_least(tail, level - slack)
    return Estimate(log_pvalue, log_beyond, error, found.name).at_least(least)


def accurate_tail(
    reference: ReferenceSet,
    df: int | None,
    tail: str,
    level: float,
    slack: float,
    effort: Effort,
    drawn: Sample | None = None,
) -> Estimate:
    """The tail of a reference set alone. Only a quadratic form has ``df``.

    Several levels can share the resamples that are ``drawn`` from its `Rows`.
    """

    def quick_tails() -> Iterator[Estimate]:
        yield from structured_tails(reference, tail, level, slack, effort)
        has_limit = df is not None or reference.n_entries == 1
        if has_limit and reference.n_movable > _FEW and not reference.is_subset_sum:
            yield limiting_tail(reference.cumulants(), reference.design, df, tail, level, effort)

    rows = cache(lambda: Rows(reference, tail))
    sample = drawn or Sample(lambda chunk, size: rows().draw(chunk, size), draw_cost(reference))
    arguments = "greater", level, slack, effort
    found = first_confirmed(quick_tails(), effort, lambda: sample.pilot(*arguments))
    if found is None:
        repays = sample.cost < _CHEAP_DRAW or sample.cost < sweep_cost(reference)
        count = sample.count(*arguments) if repays else sample.pilot(*arguments)
        found = count.estimate
        if not count.suffices(effort):
            split = split_tail(reference, tail, level, slack, effort)
            found = count.unless_refuted(split.times(effort.caution))
    return found.at_least(reference.log_least(tail, level - slack))
