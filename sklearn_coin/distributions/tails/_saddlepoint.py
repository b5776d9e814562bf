"""Skovgaard's (1987) double saddlepoint, for one entry with two levels on a side in each block.

T is then the sum of a random subset of each block's scores. The approximation needs a smooth
distribution, or one on a lattice, and reports a large error for any other.
"""

from functools import cached_property

import numpy as np
from scipy import special

from ._effort import Effort, Estimate, summed
from ._reference import ReferenceSet

_CENTRE = 0.1  # the formula is 0 / 0 at the mean, and is interpolated within this distance


class SubsetSum:
    """The standardized T, times ``sign``, of a reference set whose left side has two levels."""

    def __init__(self, reference: ReferenceSet, sign: int) -> None:
        left, right, layout = reference.left, reference.right, reference.right.layout
        first = left.layout.starts[:-1]
        smaller = first + (left.counts[first + 1] < left.counts[first])
        gains = sign * (left.scores[smaller, 0] - left.scores[2 * first + 1 - smaller, 0])
        gains *= 1.0 if reference.scales is None else reference.scales[0]
        values = right.scores[:, 0] * layout.per_row(gains)
        order = np.lexsort((values, layout.blocks))
        self._values, self._counts = values[order], layout.row_weights[order]
        self._sizes, self._layout = left.layout.row_weights[smaller], layout
        self._largest = sign * reference.range[sign > 0]
        self._subsets = self._values, self._counts, layout.starts, self._sizes, layout.block_copies

    @classmethod
    def of(cls, reference: ReferenceSet, sign: int) -> "SubsetSum | None":
        if reference.n_entries == 1 and reference.left.layout.sizes.max() == 2:
            return cls(reference, sign)
        if reference.n_entries == 1 and reference.right.layout.sizes.max() == 2:
            return cls(reference.swapped(), sign)
        return None

    @cached_property
    def _step(self) -> float:
        from ._saddlepoint_kernels import lattice_step

        return float(lattice_step(self._values, self._layout.starts))

    def _deviate(self, point: float, effort: Effort) -> tuple[float, float]:
        """The normal deviate whose tail is that beyond ``point``, and the error of its log."""
        from ._saddlepoint_kernels import ripple, solve

        spreads, step = np.empty(len(self._values)), self._step
        tilt, rate, deviation, correction, omitted = solve(self._subsets, point, spreads)
        root = np.copysign(np.sqrt(2 * max(rate, 1e-12)), tilt)
        deep = rate > effort.depth + 5
        if deviation < 1e-9 or omitted > 1 or abs(tilt) * step > 100:
            # Few arrangements are left, and only the exponent can be trusted.
            return root, 1 + abs(correction) * (omitted < 1) + np.log1p(
                rate
            ) / 2 if deep else np.inf
        slope = 2 * np.sinh(tilt * step / 2) / step if step else tilt
        deviate = root + (np.log(slope * deviation / root) + correction) / root
        error = 0.005 + omitted + 2 * (correction / max(abs(root), 1)) ** 2
        # A tail that rests on a few undecided rows is not smooth, even on a lattice.
        single = self._layout.per_row(self._sizes == 1)
        undecided = np.where(single, spreads * (1 - spreads) / 2, spreads)
        error += 0.08 / np.sum(undecided * self._layout.per_row(self._layout.block_copies))
        return deviate, error + (
            0 if deep else ripple(self._subsets, spreads, tilt, deviation, step)
        )

    def _log_tail(self, bound: float, effort: Effort) -> tuple[float, float]:
        if bound > self._largest:
            return -np.inf, 0.0
        step = self._step
        # Halfway between the last value outside the tail and the first inside.
        point = self._largest - step * ((self._largest - bound) // step + 0.5) if step else bound
        if abs(point) > _CENTRE:
            deviate, error = self._deviate(point, effort)
        else:
            (low, error), (high, _) = (self._deviate(x, effort) for x in (-_CENTRE, _CENTRE))
            deviate = np.interp(point, [-_CENTRE, _CENTRE], [low, high])
        return float(special.log_ndtr(-deviate)), error

    def tail(self, level: float, slack: float, effort: Effort) -> Estimate:
        slack = max(slack, 1e-4 * self._step)  # the step itself is rounded
        log_pvalue, error = self._log_tail(level - slack, effort)
        log_beyond = self._log_tail(level + slack, effort)[0] if self._step else log_pvalue
        return Estimate(log_pvalue, log_beyond, error, "saddlepoint")


def saddlepoint_tail(
    reference: ReferenceSet, tail: str, level: float, slack: float, effort: Effort
) -> Estimate | None:
    """None if no side has two levels. The caller judges the error."""
    sides = []
    for sign in {"greater": (1,), "less": (-1,), "two-sided": (1, -1)}[tail]:
        subset_sum = SubsetSum.of(reference, sign)
        if subset_sum is None:
            return None
        sides.append(subset_sum.tail(level, slack, effort))
    return summed(sides)
