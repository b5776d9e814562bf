"""Skovgaard's (1987) double saddlepoint, for sums of random subsets.

It needs a smooth distribution, or one on a lattice, and reports a large error for any other. A few
outliers make a mixture of smooth distributions, so we condition on where they fall.
"""

import numpy as np
from scipy import special

from ....utils._typing import Array
from .._effort import NEAR, UNKNOWN_ERROR, Effort, Estimate, summed
from .._reference import ReferenceSet
from ._subset_sums import SubsetSum

_CENTRE = 0.1  # the formula is 0 / 0 at the mean, and is interpolated within this distance
_LEAST_ERROR = 0.005  # claimed for any tail, as the other terms are only orders of magnitude
_PER_UNDECIDED_ROW = 0.08  # Stirling's 1 / 12, the relative error of a sum of one term
_PAST_DEPTH = 5  # the rate exceeds -log p by less, so beyond it only the exponent is promised
_FLAT = 1e-9  # a tilted standard deviation that is rounding alone
_STEEPEST = 100  # tilt times step, beyond which one point of the lattice holds all the mass
_STEP_ROUNDING = 1e-4  # of the lattice's step, which Euclid's algorithm finds only to this share
# The error adds up the worst case of each term. Far tails that claim up to this are off by 0.12 in
# the root mean square, which is under the target, and half as much as splitting is there.
_FAR_BOUND = 0.6
_SIGNS = {"greater": (1,), "less": (-1,), "two-sided": (1, -1)}


def _undecided_rows(subset_sum: SubsetSum, spreads: Array) -> float:
    """About how many rows the tilt leaves free to be in the subset or out of it."""
    layout = subset_sum.layout
    single = layout.per_row(subset_sum.sizes == 1)
    undecided = np.where(single, spreads * (1 - spreads) / 2, spreads)
    return float(np.sum(undecided * layout.per_row(layout.block_copies)))


def _null_ripple(subset_sum: SubsetSum) -> float:
    from ._kernels import ripple

    layout, sizes = subset_sum.layout, subset_sum.sizes
    shares = sizes / layout.block_weights
    spreads = layout.row_weights * layout.per_row(shares * np.where(sizes == 1, 1, 1 - shares))
    return float(ripple(subset_sum.arrays, spreads, 0.0, 1.0, subset_sum.step))


def _deviate(subset_sum: SubsetSum, point: float, effort: Effort) -> tuple[float, float, float]:
    """The normal deviate that has the tail of ``point``, the error of that tail, and its rate."""
    from ._kernels import ripple, solve

    spreads, step = np.empty(len(subset_sum.values)), subset_sum.step
    tilt, rate, deviation, correction, omitted = solve(subset_sum.arrays, point, spreads)
    root = np.copysign(np.sqrt(2 * max(rate, _FLAT)), tilt)
    deep = rate > effort.depth + _PAST_DEPTH
    if deviation < _FLAT or omitted > 1 or abs(tilt) * step > _STEEPEST:
        # Few arrangements are left, and only the exponent can be trusted.
        error = 1 + abs(correction) * (omitted < 1) + np.log1p(rate) / 2 if deep else np.inf
        return root, error, rate
    distance = deviation * (2 * np.sinh(tilt * step / 2) / step if step else tilt)
    deviate = root + (np.log(distance / root) + correction) / root
    error = _LEAST_ERROR + omitted + 2 * (correction / max(abs(root), 1)) ** 2
    error += _PER_UNDECIDED_ROW / _undecided_rows(subset_sum, spreads)
    if deep:
        return deviate, error, rate
    error += ripple(subset_sum.arrays, spreads, tilt, deviation, step)
    # The formula also takes the null law for smooth, although the tilt may have switched its clumps
    # off. Esscher's uses the tilted law alone. Where they differ, such clumps are the cause.
    esscher = np.log(special.erfcx(abs(distance) / np.sqrt(2)) / 2) - rate - correction
    gap = abs(esscher - special.log_ndtr(-np.sign(root) * deviate))
    return deviate, error + (min(gap, _null_ripple(subset_sum)) if gap > _LEAST_ERROR else 0), rate


def _log_tail(subset_sum: SubsetSum, bound: float, effort: Effort) -> tuple[float, float]:
    """The log chance that the standardized sum reaches ``bound``, and its error."""
    (smallest, largest), step = subset_sum.range, subset_sum.step
    if not smallest < bound <= largest:
        return -np.inf if bound > largest else 0.0, 0.0
    # Halfway between the last value outside the tail and the first inside.
    point = largest - step * ((largest - bound) // step + 0.5) if step else bound
    if abs(point) <= _CENTRE:
        deviates, errors, _ = zip(
            *(_deviate(subset_sum, x, effort) for x in (-_CENTRE, _CENTRE)), strict=True
        )
        return special.log_ndtr(-np.interp(point, [-_CENTRE, _CENTRE], deviates)), max(errors)
    deviate, error, rate = _deviate(subset_sum, point, effort)
    if point < 0:  # the error is a share of the complement, which Chernoff's bound limits
        error = min(error, UNKNOWN_ERROR) * min(
            1 / np.expm1(np.clip(rate, _FLAT, UNKNOWN_ERROR)), 1
        )
    return special.log_ndtr(-deviate), error


def _smooth_tail(subset_sum: SubsetSum, level: float, slack: float, effort: Effort) -> Estimate:
    level -= subset_sum.mean
    if subset_sum.unit == 0:
        logs = (0.0 if reached else -np.inf for reached in (level <= slack, level < -slack))
        return Estimate(next(logs), next(logs), 0.0, "saddlepoint")
    level, step = level / subset_sum.unit, subset_sum.step
    slack = max(slack / subset_sum.unit, _STEP_ROUNDING * step)
    log_pvalue, error = _log_tail(subset_sum, level - slack, effort)
    log_beyond = _log_tail(subset_sum, level + slack, effort)[0] if step else log_pvalue
    return Estimate(log_pvalue, log_beyond, error, "saddlepoint")


def saddlepoint_tail(
    reference: ReferenceSet, tail: str, level: float, slack: float, effort: Effort
) -> Estimate | None:
    """None if no side has two levels. The caller judges the error."""
    if not reference.is_subset_sum:
        return None
    parts = []
    for sign in _SIGNS[tail]:
        whole = SubsetSum.of_reference(reference, sign)
        for log_chance, known, rest in whole.given_dominant_rows():
            found = _smooth_tail(rest, (level - whole.mean) / whole.unit - known, slack, effort)
            parts.append(found.times(log_chance))
    found = summed(parts)
    if found.log_pvalue < NEAR and effort.far_error < found.error <= _FAR_BOUND:
        return found._replace(error=effort.far_error)
    return found
