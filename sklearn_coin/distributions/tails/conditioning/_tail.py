"""Tails for sparse scores against classes, given how many non-zeros fall in each class.

The ranks of a sparse column are nearly all-or-nothing: its non-zeros differ little beside their
distance from the zeros. Their counts have a known distribution and all but settle the statistic, so
only the rest is left to resampling, and columns with as many non-zeros share the work.
"""

import numpy as np

from ....core._layout import ranges, run_starts
from ....utils._typing import Array
from .._effort import NEAR, OFF_CENTRE, Effort, Estimate, seeded_state
from .._reference import ReferenceSet

# What the differences among the non-zeros may add to -log p. They are not tilted, so the number of
# draws grows with the exponential of twice this.
_UNTILTED = 1.0
_MOST_TERMS = 2e8  # in the convolution of the classes' counts
_MOST_CELLS = _MOST_TERMS / 100  # classes times counts, which Newton's steps visit 100 times
_MOST_WITHIN = 0.2  # the non-zeros' own share of the variance, beyond which counts settle little
_MOST_NONZEROS = 1e5  # beyond which the other methods are as accurate, and quicker
_WIDEST_BAND = 0.2  # of forms that share a tilt: more would waste most of the draws
_CAP_IN_BANDS = 1.5  # a class's term counts up to just past its band, or one class would take all
_LOWER_GOALS = 4  # bands to go down where the largest values pass what counts alone can reach
_SAME_VALUE = 1e-13  # non-zeros this close to their mean differ by rounding alone
_LEAST_ROOT = 1e-9  # of a form, so that it has a logarithm
# Past this many times the depth, Chernoff's bound gives the exponent. That grows more slowly than
# the form, and faster than its root. The bound is too large by a factor of some tens.
_FAR_DEPTHS, _GROWTH, _LOG_EXCESS, _BOUND_ERROR = 1.5, 0.75, 3, 0.025


def _bands(forms: Array, n_classes: int) -> tuple[Array, float]:
    """Number the forms by ranges that one tilt can serve; also give the ratio of their ends."""
    ratio = 1 + min(_WIDEST_BAND, n_classes**-0.5)
    return np.floor(np.log(forms) / np.log(ratio) + OFF_CENTRE).astype(np.int64), ratio


def _many_classes(
    columns: tuple[Array, Array], sizes: Array, bounds: Array, effort: Effort, out: Array
) -> None:
    from ._kernels import many_class_tails, tilt_counts

    (values, starts), targets = columns, (NEAR, effort.near_error, effort.far_error)
    lengths = np.diff(starts)
    bands, ratio = _bands(np.maximum(bounds[:, 0], _LEAST_ROOT) ** 2, len(sizes))
    order = np.lexsort((bands, lengths))
    widest = np.maximum.reduceat(np.abs(values - 1), starts[:-1])
    widest[widest < _SAME_VALUE] = 0
    for members in np.split(order, run_starts(lengths[order] * 2**20 + bands[order])[1:-1]):
        m, goal = int(lengths[members[0]]), ratio ** (bands[members[0]] - OFF_CENTRE)
        if len(sizes) * m > _MOST_CELLS:
            continue
        cap, log_bound = goal * ratio**_CAP_IN_BANDS, np.nan
        for lowered in goal / ratio ** np.arange(_LOWER_GOALS):
            *tilted, log_bound = tilt_counts(sizes, m, lowered, cap)
            if not np.isnan(log_bound):
                break
        if np.isnan(log_bound):
            continue
        if log_bound < -_FAR_DEPTHS * effort.depth:
            logs = log_bound * (bounds[members, 0] ** 2 / goal) ** _GROWTH - _LOG_EXCESS
            out[members] = np.column_stack([logs, logs, -_BOUND_ERROR * logs])
        elif np.count_nonzero(tilted[0]) * m <= _MOST_TERMS:
            own = values[starts[members, None] + np.arange(m)], widest[members]
            found, state = out[members], seeded_state(m)
            many_class_tails(own, sizes, tuple(tilted), bounds[members], targets, state, found)
            out[members] = found


def conditioned_tails(
    columns: tuple[Array, Array],
    sizes: Array,
    tail: str,
    levels: Array,
    slacks: Array,
    effort: Effort,
) -> Array:
    """The first three fields of each column's `Estimate`; NaN where the method does not serve.

    Parameters
    ----------
    columns : tuple of ndarray
        The non-zeros of all columns, and the start of each column among them.
    sizes : ndarray
        Of the classes. With two, Z is positive for large scores in the first. With more, the
        statistic is the quadratic form.
    """
    from ._kernels import two_class_tails

    (values, starts), n_rows = columns, sizes.sum()
    lengths, results = np.diff(starts), np.full((len(levels), 3), np.nan)
    sums, squares = np.add.reduceat(values, starts[:-1]), np.add.reduceat(values**2, starts[:-1])
    spread = squares - sums**2 / n_rows
    within = (squares - sums**2 / lengths) / spread
    forms = np.minimum(levels**2, 2 * effort.depth)
    # Near its largest value a form's tail falls ever faster. The tilt then keeps only the most
    # extreme counts, and misses those that unequal values carry past the level.
    room = (1 - forms / (n_rows - 1)) ** 2 if len(sizes) > 2 else 1.0
    suited = within * forms / 2 <= _UNTILTED * room + _SAME_VALUE
    members = np.flatnonzero(suited & (within < _MOST_WITHIN) & (lengths < n_rows))
    if len(members) == 0:
        return results
    means, lengths = (sums / lengths)[members], lengths[members]
    values = values[ranges(starts[members], lengths)] / np.repeat(means, lengths)
    starts = np.append(0, np.cumsum(lengths))
    values = values[np.lexsort((values, np.repeat(np.arange(len(members)), lengths)))]
    units = np.sqrt(spread[members] / (n_rows - 1)) / np.abs(means)
    bounds = (levels[members, None] + slacks[members, None] * [-1, 1]) * units[:, None]
    found = results[members]
    if len(sizes) > 2:
        _many_classes((values, starts), np.sort(sizes), bounds, effort, found)
    else:
        bounds *= np.sqrt(sizes.prod() / n_rows)
        # The kernel draws the subsets of the smaller class, and sees values with a positive mean.
        flipped = (means < 0) ^ (sizes[0] > sizes[1]) ^ (tail == "less")
        signs = np.where(flipped, -1.0, 1.0)[:, None] * [1, -1 if tail == "two-sided" else 1]
        targets, state = (NEAR, effort.near_error, effort.far_error), seeded_state(0)
        two_class_tails((values, starts), np.sort(sizes), signs, bounds, targets, state, found)
    met = found[:, 2] <= [effort.target(log_pvalue) for log_pvalue in found[:, 0]]
    results[members[met]] = found[met]
    return results


def conditioned_tail(
    reference: ReferenceSet, tail: str, level: float, slack: float, effort: Effort
) -> Estimate | None:
    """The same for one reference set, if it has one block, a factor and one sparse score."""
    layout = reference.left.layout
    if layout.n_blocks > 1 or layout.copies is not None:
        return None
    pairs = [(reference.left, reference.right), (reference.right, reference.left)]
    for side, factor in sorted(pairs, key=lambda pair: pair[0].n_outside_largest):
        two_classes = reference.n_entries == 1 and factor.layout.n_rows == 2
        form = reference.scales is None and factor.is_factor and side.scores.shape[1] == 1
        if not (two_classes or form) or side.indicators or side.n_outside_largest > _MOST_NONZEROS:
            continue
        scores, others = side.scores[:, 0], np.arange(side.layout.n_rows) != side.largest[0]
        values = np.repeat((scores - scores[side.largest[0]])[others], side.counts[others])
        values *= -1 if two_classes and factor.scores[0, 0] < factor.scores[1, 0] else 1
        columns, sizes = (values, np.array([0, len(values)])), factor.layout.row_weights
        found = conditioned_tails(
            columns, sizes, tail, np.array([level]), np.array([slack]), effort
        )
        if not np.isnan(found[0, 0]):
            return Estimate(found[0, 0], found[0, 1], found[0, 2], str(method_names(found)[0]))
    return None


def method_names(results: Array) -> Array:
    """What gave each of the `conditioned_tails`."""
    return np.where(results[:, 2] == 0, "exact", "monte-carlo")
