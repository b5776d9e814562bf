"""Max-T from the records of running maxima, which parts of the columns can supply separately.

Columns run from least to most significant. In each resample, a record is a value above all those
before it. Only records can decide whether the maximum up to a column reaches that column's bound,
and there are about log(columns) of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core._rounding import slack
from ...inference._scales import LimitingDistributions
from ...utils._typing import Array


@dataclass(frozen=True)
class Bounds:
    """For each column, what a resample must reach on each scale, and the column's own scale."""

    values: Array
    scales: Array
    two_sided: bool

    @classmethod
    def of(
        cls, extremeness: Array, limits: LimitingDistributions, tolerances: Array, two_sided: bool
    ) -> "Bounds":
        distinct, scales = limits.distinct()
        lowered = extremeness - slack(extremeness, tolerances)
        values = np.repeat(lowered[:, None], len(distinct), axis=1)
        if len(distinct) > 1:
            logs = limits.log_tail(np.maximum(lowered, 0) if two_sided else lowered, two_sided)
            for scale, limit in enumerate(distinct):
                others = scales != scale
                values[others, scale] = limit.critical_values(logs[others], two_sided)
        return cls(values, scales, two_sided)

    @cached_property
    def own(self) -> Array:
        return np.asarray(self.values[np.arange(len(self.scales)), self.scales])

    @cached_property
    def ascending(self) -> Array:
        """Scales x columns. Only their allowances for rounding kept the bounds from ascending."""
        return np.ascontiguousarray(np.minimum.accumulate(self.values[::-1])[::-1].T)


class Records(NamedTuple):
    """For each record: the position of its column, its resample, and its value."""

    positions: Array
    resamples: Array
    values: Array

    @classmethod
    def join(cls, parts: Sequence["Records"]) -> "Records":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def pruned(self, bounds: Bounds) -> "Records":
        """Without those that an earlier column of another part outdoes."""
        groups = self.resamples * bounds.values.shape[1] + bounds.scales[self.positions]
        order = np.lexsort((self.positions, groups))
        ranks = np.unique(self.values, return_inverse=True)[1]
        keys = (groups * len(ranks) + ranks)[order]
        kept = order[np.diff(np.maximum.accumulate(keys), prepend=-1) > 0]
        return Records(*(field[kept] for field in self))

    def counts(self, bounds: Bounds) -> tuple[Array, Array]:
        """How many resamples reach each bound with a column up to its own, and with any."""
        size, scales = len(bounds.scales) + 1, bounds.scales[self.positions]
        # A record serves the columns from its own up to the first whose bound it does not reach.
        reach = np.empty(len(scales), dtype=np.int64)
        for scale, ascending in enumerate(bounds.ascending):
            own = scales == scale
            reach[own] = np.searchsorted(ascending, self.values[own], side="right")
        # On one long axis, resample after resample, cut each span to what earlier ones leave.
        starts = self.resamples * size + self.positions
        order = np.argsort(starts)
        starts, stops = starts[order], np.maximum.accumulate((self.resamples * size + reach)[order])
        starts[1:] = np.maximum(starts[1:], stops[:-1])
        spans = starts < stops
        opened, closed = (np.bincount(ends[spans] % size, None, size) for ends in (starts, stops))
        furthest = stops[np.diff(stops // size, append=-1) != 0] % size
        beyond = len(furthest) - np.cumsum(np.bincount(furthest, None, size))
        return np.cumsum(opened - closed)[:-1], beyond[:-1]


def pvalues_of_counts(counts: Array, n_resamples: int) -> dict[str, Array]:
    """From the marginal counts and the two of `Records.counts`, as rows."""
    marginal, step_down, single_step = (counts + 1) / (n_resamples + 1)
    step_down = np.maximum.accumulate(step_down[::-1])[::-1]
    single_step = np.maximum(single_step, step_down)
    return {"unadjusted": marginal, "step-down": step_down, "single-step": single_step}
