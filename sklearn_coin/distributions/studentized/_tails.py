"""The distribution of a studentized statistic under ``distribution="auto"``."""

from functools import cached_property

import numpy as np

from ...core._studentized import Studentized
from ...utils._typing import Array
from ..resampling._samplers import Sampler, choose_sampler
from ..tails import SimulatedTails
from ..tails._effort import Effort, Estimate
from ..tails._splitting import splitting_tail
from ._limits import limit_error, log_tail
from ._populations import Swaps

_TILE = 2**16  # numbers in one draw


class StudentizedTails(SimulatedTails):
    """Monte Carlo for the body. For far tails the limit if it is accurate, or else splitting."""

    def __init__(self, statistic: Studentized, effort: Effort) -> None:
        signed, squared = statistic.kind == "scalar", statistic.df is not None
        super().__init__(
            statistic.tail, statistic.tolerance, signed=signed, squared=squared, effort=effort
        )
        self._statistic = statistic

    @cached_property
    def _sampler(self) -> Sampler:
        return choose_sampler(self._statistic.problem)

    @property
    def _draw_cost(self) -> float:  # type: ignore[override]
        return 200 + 1.2 * self._sampler.cost + 15 * self._statistic.problem.size

    def _draw(self, rng: np.random.Generator, size: int) -> Array:
        tile, scale = max(1, _TILE // self._sampler.width), self._statistic.problem.inverse_sd
        tiles = (self._sampler.draw(rng, min(tile, size - start)) for start in range(0, size, tile))
        return np.concatenate([self._statistic(deviations * scale) for deviations in tiles])

    def _population(self, tail: str) -> Swaps:
        return Swaps(self._statistic, tail if self._signed else self._statistic.alternative)

    def _far_tail(self, tail: str, level: float, margin: float) -> Estimate:
        statistic = self._statistic
        root_df = np.sqrt(statistic.df or 1)
        if len(statistic.parts) == 1:
            value, side = level**2 if self._squared else level, tail.replace("less", "greater")
            log_pvalue = float(log_tail(value, statistic.df, statistic.denominator_df, side))
            error = limit_error(statistic, root_df * level)
            if self._effort.is_met_by(
                limit := Estimate(log_pvalue, log_pvalue, error, "asymptotic")
            ):
                return limit
        population = self._population(tail)
        low, high = (population.on_z_scale(root_df * (level + s)) for s in (-margin, margin))
        return splitting_tail(population, (low + high) / 2, (high - low) / 2, self._effort)

    def support(self) -> tuple[float, float]:
        """Bounds that hold for every arrangement; they need not be attained."""
        both_ways = not self._signed and self._statistic.alternative == "two-sided"
        return 0.0 if both_ways else -np.inf, np.inf
