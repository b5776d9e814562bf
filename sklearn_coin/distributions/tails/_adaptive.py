"""The distribution behind ``distribution="auto"``."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from ...core._scores import Steps
from ...utils._limits import MAX_ARRAY, LimitError
from .._base import Continuous
from ..asymptotic._choice import asymptotic_law
from ..asymptotic._normal import normal_log_tail
from ._choice import FEW_ENTRIES, first_confirmed, limiting_tail, split_tail, structured_tails
from ._effort import Estimate
from ._entrywise import entrywise_tail
from ._reference import ReferenceSet
from ._sequential import Sample
from ._simulated import SimulatedTails
from .arrangements._arrangements import Rows, draw_cost, sweep_cost
from .limit._check import cumulants_of
from .limit._cumulants import Cumulants

_SWEEPS = 2500  # that splitting needs to reach its targets
_MANY_SCORES, _MOST_NUMBERS = 100, MAX_ARRAY / 32  # of a maximum, beyond which they stay compact


class Adaptive(SimulatedTails):
    """Each tail by the cheapest method that is accurate there."""

    @property
    def _by_entries(self) -> bool:
        """Whether the entries' own tails bound that of the statistic, as they do for a maximum."""
        return "entrywise" in self._statistic.tail_methods

    @cached_property
    def _sample(self) -> Sample:
        """From the rows outside the largest classes, if that beats the samplers of Monte Carlo."""
        reference = self._reference
        if reference is None or draw_cost(reference) >= self._draw_cost:
            return super()._sample
        tail = "greater" if self._signed else self._statistic.alternative
        rows, sign = Rows(reference, tail), -1 if tail == "less" else 1
        scale = sign / self._unit
        return Sample(lambda chunk, size: scale * rows.draw(chunk, size), draw_cost(reference))

    @cached_property
    def _reference(self) -> ReferenceSet | None:
        """None for a maximum whose scores are too many to write out."""
        n_rows, width = self._problem.left.shape
        if self._by_entries and n_rows * width > _MOST_NUMBERS and width > _MANY_SCORES:
            return None
        return ReferenceSet.from_problem(self._problem, self._statistic)

    @cached_property
    def _cumulants(self) -> Cumulants:
        return cumulants_of(self._problem, self._squared)

    @cached_property
    def _limit(self) -> Continuous | None:
        with suppress(LimitError):
            return asymptotic_law(self._problem, self._statistic)
        return None

    def _limit_of_maximum(self, level: float) -> float:
        """Bonferroni's bound stands in where the covariance is too large."""
        if self._limit is not None:
            return float(self._limit.log_pvalue(-level if self.tail == "less" else level))
        one = normal_log_tail(level, self._statistic.alternative == "two-sided")
        return float(min(one + np.log(self._problem.varies.sum()), 0))

    @property
    def _unit(self) -> float:
        """The statistic's unit, in standard deviations over the permutations."""
        return float(np.sqrt(self._problem.variance_scale))

    def _quick_tails(
        self, reference: ReferenceSet, side: str, level: float, margin: float
    ) -> Iterator[Estimate]:
        yield from structured_tails(reference, side, level, margin, self._effort)
        if not reference.is_subset_sum:  # what the saddlepoint refuses, the cruder limit must too
            integrate = self._limit_of_maximum if self._by_entries else None
            df, effort = self._statistic.df, self._effort
            yield limiting_tail(
                self._cumulants, reference.design, df, side, level, effort, integrate
            )

    def _compute(self, tail: str, level: float, margin: float) -> Estimate:
        reference, side, effort = self._reference, self._entries_tail(tail), self._effort
        if reference is None:
            return super()._compute(tail, level, margin)
        quick = self._quick_tails(reference, side, level * self._unit, margin)
        found = first_confirmed(
            quick, effort, lambda: self._sample.pilot(tail, level, margin, effort)
        )
        found = found or super()._compute(tail, level, margin)
        return found.at_least(reference.log_least(side, level * self._unit - margin))

    def _has_too_many_entries(self, reference: ReferenceSet) -> bool:
        """Splitting follows few of a maximum's routes. One covariate's cutpoints share theirs."""
        problem = self._problem
        if not self._by_entries:
            return False
        one_route = isinstance(problem.left, Steps) and problem.right.shape[1] == 1
        too_costly = _SWEEPS * sweep_cost(reference) > self._effort.most_work
        return too_costly or (problem.size > FEW_ENTRIES and not one_route)

    def _far_tail(self, tail: str, level: float, margin: float) -> Estimate:
        reference, side, level = self._reference, self._entries_tail(tail), level * self._unit
        if reference is None or self._has_too_many_entries(reference):
            return entrywise_tail(
                self._problem, side, level, margin, self._effort, self._limit_of_maximum
            )
        limit, df, effort = None, self._statistic.df, self._effort
        if not self._by_entries:
            limit = limiting_tail(self._cumulants, reference.design, df, side, level, effort)
        return split_tail(reference, side, level, margin, effort, limit)

    def support(self) -> tuple[float, float]:
        if not self._signed or self._reference is None:
            return super().support()
        low, high = self._reference.range
        return low / self._unit, high / self._unit
