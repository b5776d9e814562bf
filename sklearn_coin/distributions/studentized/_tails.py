"""The distribution of a studentized statistic under ``distribution="auto"``."""

from math import log

import numpy as np

from ...core._statistic import orient
from ...core._studentized import Pairing, Studentized
from ...utils._limits import MAX_EXPANDED_ROWS
from .._attainable import log_table_probability
from ..tails import SimulatedTails
from ..tails._effort import Estimate
from ..tails.splitting._tail import both_tails, splitting_tail
from ._limits import limit_error, log_tail
from ._populations import Swaps


def _log_observed(pairing: Pairing, two_sided: bool) -> float:
    """The chance of the arrangements that pair the same scores as the observed one does.

    Two samples of equal sizes can also swap, which only changes the sign of t.
    """
    layout, (codes, first) = pairing.layout, pairing.labels.classes()
    excess = np.bincount(layout.blocks, layout.row_weights * (2 * codes - 1))
    mirrored = two_sided and len(first) == 2 and not excess.any()
    return log_table_probability(pairing.measures, pairing.labels, layout) + mirrored * log(2)


class StudentizedTails(SimulatedTails):
    """Monte Carlo for the body. For far tails the limit if it is accurate, or else splitting."""

    _cost_per_entry = 15.0
    _statistic: Studentized

    def _population(self, tail: str) -> Swaps:
        return Swaps(self._statistic, self._entries_tail(tail))

    def _limit(self, tail: str, level: float) -> Estimate:
        statistic = self._statistic
        value, side = level**2 if self._squared else level, tail.replace("less", "greater")
        log_pvalue = float(log_tail(value, statistic.df, statistic.denominator_df, side))
        error = limit_error(statistic, level * np.sqrt(statistic.df or 1))
        return Estimate(log_pvalue, log_pvalue, error, "asymptotic")

    def _bounds(self, population: Swaps, level: float, margin: float) -> tuple[float, float]:
        """The level and its margin on the population's scale."""
        scale = np.sqrt(self._statistic.df or 1)
        low, high = (population.on_z_scale(scale * (level + s)) for s in (-margin, margin))
        return (low + high) / 2, max((high - low) / 2, 1e-13 * abs(high))

    def _far_tail(self, tail: str, level: float, margin: float) -> Estimate:
        limit = self._limit(tail, level) if len(self._statistic.parts) == 1 else None
        # Its error is a bound, where the target is for a standard error.
        if limit and limit.error <= 2 * self._effort.target(limit.log_pvalue):
            return limit
        if limit and self._statistic.problem.layout.total_weight > MAX_EXPANDED_ROWS:
            return limit
        tails = [tail]
        if tail == "two-sided":
            tails = ["greater", "less"] if self._statistic.observed > 0 else ["less", "greater"]
        population, *other = map(self._population, tails)
        if limit:  # in large samples, splitting can afford too few arrangements to do better
            n_stages = 1 - limit.log_pvalue
            size = max(self._effort.most_work / (n_stages * population.cost), 16)
            if limit.error < np.sqrt(n_stages / size) or self._effort.settles_for(
                limit, population.cost
            ):
                return limit
        bounds = self._bounds(population, level, margin)
        if other:
            found = both_tails(population, other[0], *bounds, self._effort)
        else:
            found = splitting_tail(population, *bounds, self._effort)
        if orient(self._on_z_scale(np.array(self._statistic.observed)), tail) < level - margin:
            return found
        # Near separation the observed table is most of the tail, and moves may never find it.
        return found.at_least(_log_observed(self._statistic.pairing, tail == "two-sided"))
