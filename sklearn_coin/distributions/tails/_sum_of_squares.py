"""The tails of a sum of squares under "auto", and the check of its asymptotic p-value."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from ...core._gram import Scales, few_scores, inverse_sd_by_side
from ...core._problem import Problem
from ...core._scores import Dense
from ...core._statistic import Statistic, SumOfSquares
from ...utils._limits import LimitError
from ...utils._typing import Array
from .._attainable import log_table_probability
from .._base import NullDistribution
from .._margins import Margin
from ..asymptotic._sum_of_squares import Moments, moments_of
from ._choice import first_confirmed, split_tail
from ._effort import NEAR, Estimate
from ._reference import Classes, ReferenceSet
from ._simulated import SimulatedTails
from .limit._check import log_enumerated_pvalue
from .limit._cumulants import allowed_lack

_MOST_ENTRIES = 1024  # that splitting can multiply by a matrix at every move
_MORE_WORK = 6  # times the budget, for resamples where splitting misses the stricter target
_CHECK_WORK, _FEWEST_CHECKED, _MOST_CHECKED = 5e7, 256, 20_000  # the resamples of a check
_DEEPEST_HITS = 20  # resamples beyond the furthest point at which a check compares the tails
_BY_CHANCE = 1e-3  # that a check doubts a p-value which is as small as it may be


def _classes(problem: Problem, left: Array, margin: Margin, right: Array) -> ReferenceSet:
    """The reference set whose statistic is the length of T, for these scores."""
    layout = problem.layout
    sides = ReferenceSet.in_varying_blocks(
        Classes.of(left, margin.layout.row_weights, margin.layout.blocks, layout.copies),
        Classes.of(right, layout.row_weights, layout.blocks, layout.copies),
    )
    return ReferenceSet(*sides, is_whitened=False)


def _unscaled_reference(problem: Problem, margin: Margin, left: Array) -> ReferenceSet | None:
    """Without exact scales, a matrix must take T to a vector of the right length."""
    inverse_sd, sides = inverse_sd_by_side(problem), [left, problem.right]
    wide = int(sides[1].shape[1] > sides[0].shape[1])
    width, n_narrow = min(sides[wide].shape), min(problem.shape)
    if width * n_narrow > _MOST_ENTRIES:
        return None
    basis, loadings = np.linalg.qr(sides[wide])
    sides[wide] = basis
    entries = np.arange(width * n_narrow).reshape(sides[0].shape[1], -1)
    matrix = np.zeros((entries.size, entries.size))
    by_narrow_score = (entries, inverse_sd) if wide else (entries.T, inverse_sd.T)
    for own, scales in zip(*by_narrow_score, strict=True):
        matrix[np.ix_(own, own)] = np.transpose(np.linalg.qr((loadings * scales).T, mode="r"))
    return replace(_classes(problem, sides[0], margin, sides[1]), whitening=matrix)


def _reference_of(problem: Problem, scales: Scales) -> ReferenceSet | None:
    """The reference set whose statistic is the root of the sum of squares, if it is in reach."""
    margin = Margin.of(problem.left, problem.layout)
    left = margin.layout.center(problem.left.take(margin.rows).toarray())
    if not scales.are_exact:
        return _unscaled_reference(problem, margin, left)
    right = few_scores(problem.right, scales.right)
    return _classes(problem, few_scores(left, scales.left), margin, right)


class SumOfSquaresTails(SimulatedTails):
    """Each tail by the limit if that is accurate, and otherwise by resampling or splitting."""

    _statistic: SumOfSquares
    _cost_per_entry = 2.0

    @cached_property
    def _narrowed(self) -> SimulatedTails:
        """The same distribution with fewer entries, which only serves to draw resamples."""
        problem, statistic = self._statistic.narrowed(self._problem)
        return self if problem is self._problem else type(self)(problem, statistic, self._effort)

    @property
    def _draw_cost(self) -> float:
        if self._narrowed is not self:
            return self._narrowed._draw_cost
        return super()._draw_cost

    def _draw(self, rng: np.random.Generator, size: int) -> Array:
        if self._narrowed is not self:
            return self._narrowed._draw(rng, size)
        return super()._draw(rng, size)

    @cached_property
    def _stand_in(self) -> tuple[Problem, SumOfSquares]:
        return self._statistic.stand_in(self._problem)

    @cached_property
    def _moments(self) -> Moments | None:
        with suppress(LimitError):
            return moments_of(self._problem, self._statistic)
        return None

    @cached_property
    def _reference(self) -> ReferenceSet | None:
        problem, statistic = self._stand_in
        return _reference_of(problem, statistic.scales(problem))

    def _limiting_tail(self, level: float) -> Estimate | None:
        """The asymptotic tail, with the size of the next terms of its expansion as the error."""
        if self._moments is None or self._moments.is_constant:
            return None
        log_pvalue = float(self._moments.law().log_pvalue(level**2))
        z, n_rows = np.sqrt(-2 * log_pvalue), self._problem.layout.total_weight
        kurtosis, squared_skewness = (
            self._moments.kurtosis + 4 / n_rows,
            self._moments.squared_skewness,
        )
        # Edgeworth's two terms, and half a step of a count with this kurtosis or skewness.
        error = kurtosis * (1 + z**2) ** 2 / 24 + squared_skewness * (1 + z**2) ** 3 / 72
        error += (1 + z) * np.sqrt(kurtosis + squared_skewness) / 2
        return Estimate(log_pvalue, log_pvalue, min(error, 0.5 + z**2 / 4), "asymptotic")

    def _compute(self, tail: str, level: float, margin: float) -> Estimate:
        limit, effort = self._limiting_tail(level), self._effort
        quick = iter([limit] if limit else [])
        found = first_confirmed(
            quick, effort, lambda: self._sample.pilot(tail, level, margin, effort)
        )
        found = found or super()._compute(tail, level, margin)
        if found.name == "monte-carlo" or found.log_pvalue < NEAR or effort.is_met_by(found):
            return found
        # Moves of many entries are slow, so that plain resamples can still be the better buy.
        longer = replace(effort, most_work=_MORE_WORK * effort.most_work)
        counted = self._sample.count(tail, level, margin, longer).estimate
        return min(found, counted, key=lambda estimate: estimate.error)

    def _far_tail(self, tail: str, level: float, margin: float) -> Estimate:
        reference, limit = self._reference, self._limiting_tail(level)
        if reference is None:
            return limit or self._sample.count(tail, level, margin, self._effort).estimate
        # Splitting expects the scale of a Z, on which the longest axis of T has variance 1.
        unit = 1.0
        if limit and self._moments:
            unit = float(np.sqrt(max(self._moments.law().weights[0], 1)))
        level = float(np.sqrt(max(level**2 - self._stand_in[1].offset, 0)))
        left = replace(reference.left, scores=reference.left.scores / unit)
        arguments = "two-sided", level / unit, margin / unit, self._effort, limit
        return split_tail(replace(reference, left=left), *arguments)

    def refutes(self, law: NullDistribution) -> bool:
        """Whether resamples show that a ``law`` has too light a tail at the observed statistic.

        Beyond their reach, the furthest point that they resolve stands in for the statistic.
        """
        size = int(min(_CHECK_WORK / self._draw_cost, _MOST_CHECKED))
        if size < _FEWEST_CHECKED:
            return False
        values = np.sort(self._sample.first(size)) ** 2
        point = min(self._statistic.observed, values[-_DEEPEST_HITS])
        hits = np.count_nonzero(values >= point * (1 - self.tolerance))
        log_tail = law.log_pvalue(point)
        allowed = np.exp(min(log_tail + allowed_lack(log_tail), 0))
        return bool(special.bdtrc(hits - 1, size, allowed) < _BY_CHANCE)


def sum_of_squares_doubt(
    problem: Problem, statistic: Statistic, law: NullDistribution, below: float
) -> bool:
    """Whether the p-value of an asymptotic ``law`` is under ``below``, and materially too small."""
    log_pvalue = law.log_pvalue(statistic.observed)
    if log_pvalue >= np.log(below) or not problem.layout.is_whole:
        return False
    allowed = log_pvalue + allowed_lack(log_pvalue)
    small, narrowed = statistic.narrowed(problem)
    if problem.is_exchangeable:
        if (exact := log_enumerated_pvalue(small, narrowed)) is not None:
            return bool(exact > allowed)
        if log_table_probability(small.left, Dense(small.right), small.layout) > allowed:
            return True
    with suppress(LimitError):
        return SumOfSquaresTails(small, narrowed).refutes(law)
    return False
