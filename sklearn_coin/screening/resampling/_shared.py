"""Meeting all hypotheses of a Monte Carlo screen with the same permutations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...core._layout import Layout
from ...distributions.resampling._monte_carlo import Resampling
from ...distributions.resampling._permutations import SharedPermutations
from ...inference._corrections import MAX_T
from ...utils._typing import Array
from .._findings import Findings
from ._counting import Tally, counted_pvalues, merged_pvalues, sequential_pvalues, tally_columns
from ._max_t import Bounds
from ._schedule import Schedule, join_alike


class Resampled(NamedTuple):
    """P-values under each correction that comes from the resamples, and the numbers of these.

    Some of the hypotheses may have only a ``tally`` so far, which `SharedResampling.merge` needs.
    """

    pvalues: dict[str, Array]
    n_resamples: Array
    tally: Tally | None = None


@dataclass(frozen=True)
class SharedResampling:
    """The permutations, which depend on the seed and the layout alone, and when to stop."""

    layout: Layout
    resampling: Resampling
    two_sided: bool
    max_exceedances: int | None

    def _ordered(self, found: Findings) -> tuple[Array, Bounds]:
        """The tested hypotheses from least to most significant, and what a resample must reach."""
        tested = np.flatnonzero(found.tested)
        log_tail = found.limits[tested].log_tail(found.extremeness[tested], self.two_sided)
        order = tested[np.lexsort((found.extremeness[tested], -log_tail))]
        limits, tolerances = found.limits[order], found.tolerance[order]
        return order, Bounds.of(found.extremeness[order], limits, tolerances, self.two_sided)

    def resample(
        self, found: Findings, resamplers: list[Any], start: int | None = None
    ) -> Resampled:
        """All hypotheses, or a slab's from number ``start`` on. ``resamplers`` may be emptied."""
        pvalues = {name: np.ones(len(found.tested)) for name in ("unadjusted", *MAX_T)}
        n_resamples = np.where(found.tested, self.resampling.n_resamples, 0)
        if not found.tested.any():
            return Resampled(pvalues, n_resamples)
        resamplers[:] = join_alike(resamplers)
        width = max(resampler.side.values.shape[1] for resampler in resamplers)
        permutations = SharedPermutations(self.layout, self.resampling, width)
        order, bounds = self._ordered(found)
        numbers = order + (start or 0)
        if self.max_exceedances is not None:
            pvalues["unadjusted"][order], n_resamples[order] = sequential_pvalues(
                resamplers, numbers, bounds, permutations, self.max_exceedances
            )
        elif start is not None:
            tally = tally_columns(resamplers, numbers, bounds, permutations)
            return Resampled(pvalues, n_resamples, tally)
        else:
            schedule = Schedule(resamplers, order, permutations)
            resamplers.clear()  # the schedule has what it needs of the scores
            for name, values in counted_pvalues(schedule, bounds).items():
                pvalues[name][order] = values
        return Resampled(pvalues, n_resamples)

    def resample_slab(self, found: Findings, resamplers: list[Any], start: int) -> Resampled:
        """On a worker, which has no jobs of its own."""
        serial = replace(self.resampling, n_jobs=1, verbose=0)
        return replace(self, resampling=serial).resample(found, resamplers, start)

    def merge(self, found: Findings, parts: Sequence[Resampled]) -> Resampled:
        """What `resample` gives for all hypotheses, from its results for consecutive slabs."""
        pvalues = {
            name: np.concatenate([part.pvalues[name] for part in parts])
            for name in parts[0].pvalues
        }
        if tallies := [part.tally for part in parts if part.tally is not None]:
            order, bounds = self._ordered(found)
            merged = merged_pvalues(tallies, order, bounds, self.resampling.n_resamples)
            for name, values in merged.items():
                pvalues[name][order] = values
        return Resampled(pvalues, np.concatenate([part.n_resamples for part in parts]))
