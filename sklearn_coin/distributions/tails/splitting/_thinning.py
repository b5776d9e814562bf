"""Smaller stand-ins for problems with very many blocks or rows."""

from dataclasses import replace

import numpy as np

from ....utils._typing import Array
from .._effort import Effort
from .._reference import Classes, ReferenceSet
from ..arrangements._arrangements import moves_rows, sweep_cost

_MOST_COPIES = 3000  # of a block: their sum is normal, to a factor of 1.5 at 1e-30
_COPIES_PER_SQUARE = 3  # of the level, for the sum to be as normal in log p further out
_FEWEST_BLOCKS = 2000  # that are kept, so that they stand for all in their variety
_SWEEPS = 500  # if the budget pays for so many, the problem is left whole
_HEAVY, _HEAVY_REACH = 1e-3, 0.25  # blocks with this share of the variance may reach this share
_SQUARES_PER_DEPTH = 20  # of the level, so that the thinned tail is still ten times past the depth
_SQUARES_PER_DF = 20  # of the level, so that little of it is the form's own mean
_MOST_LEVERAGE = 0.02  # of a row that is kept: a class keeps 50 rows, and no outlier is copied
_ERROR_OF_FEWER_ROWS = 0.05  # of log p, which a screen can afford and a single test cannot
_NEARLY_PERFECT = 0.9  # of a form's largest value, beyond which log p grows faster than the rows

Thinned = tuple[ReferenceSet, float]


def _every(positions: Array, counts: Array, factor: float) -> Array:
    """How many of each are left if one in ``factor`` is taken, going through these positions."""
    kept = np.empty(len(counts))
    kept[positions] = np.diff(np.floor(np.append(0, np.cumsum(counts[positions])) / factor + 0.5))
    return kept


def _fewer_rows(reference: ReferenceSet, level: float, effort: Effort) -> Thinned:
    """Of a quadratic form in one block, as far as no row that is kept has much leverage."""
    sides, n_rows = (reference.left, reference.right), reference.left.layout.total_weight
    is_plain_form = reference.scales is None and not reference.left.indicators
    largest = n_rows * min(side.scores.shape[1] for side in sides)
    if not is_plain_form or level**2 > _NEARLY_PERFECT * largest:
        return reference, 1.0
    if effort.deep_error < _ERROR_OF_FEWER_ROWS:
        return reference, 1.0
    leverage = max(np.max(np.sum(side.whitened.scores**2, axis=1)) for side in sides)
    far_out = max(_SQUARES_PER_DEPTH * effort.depth, _SQUARES_PER_DF * reference.n_entries)
    factor = min(level**2 / far_out, _MOST_LEVERAGE / leverage)
    if factor < 2 or not moves_rows(reference):
        return reference, 1.0
    kept = (_every(np.arange(len(side.counts)), side.counts, factor) for side in sides)
    left, right = (
        Classes.of(side.scores, counts, side.layout.blocks)
        for side, counts in zip(sides, kept, strict=True)
    )
    return ReferenceSet.of(left, right, quadratic=True), n_rows / left.layout.total_weight


def _fewer_blocks(reference: ReferenceSet, level: float, effort: Effort) -> Thinned:
    """Of a block with very many copies, fewer with larger scores serve, if they reach the level."""
    left, right, layout = reference.left, reference.right, reference.left.layout
    copies, factor = layout.block_copies, 1.0
    if sweep_cost(reference) <= effort.most_work / _SWEEPS:
        return reference, factor
    spreads = left.power_sums.second.sum(axis=0) * right.power_sums.second.sum(axis=0)
    shares = spreads / (spreads @ copies)
    heavy_reach = copies @ np.sqrt(shares * layout.block_weights * (shares >= _HEAVY))
    if heavy_reach <= _HEAVY_REACH * abs(level):  # no few blocks can make the statistic this large
        far_out = level**2 / (_SQUARES_PER_DEPTH * effort.depth)
        factor = max(1.0, min(far_out, copies.sum() / _FEWEST_BLOCKS))
    kept = _every(np.argsort(spreads, kind="stable"), copies, factor)
    most = max(_MOST_COPIES, np.ceil(_COPIES_PER_SQUARE * level**2 / factor))
    blocks, fewer = np.flatnonzero(kept), np.minimum(kept, most)
    if np.array_equal(fewer, copies):
        return reference, 1.0
    counted = None if fewer.max() == 1 else fewer[blocks]
    left, right = left.in_blocks(blocks, counted), right.in_blocks(blocks, counted)
    gains = np.sqrt(factor * kept[blocks] / fewer[blocks])[:, None]
    left = replace(left, scores=left.scores * left.layout.per_row(gains))
    return replace(reference, left=left, right=right), factor


def thinned(reference: ReferenceSet, level: float, effort: Effort) -> Thinned:
    """A problem with the same covariance, and the factor by which its log p must be multiplied.

    Far out, log p is proportional to the number of like blocks or rows if the level grows with its
    root. So one in ``factor`` is kept, as far as the tail stays that far out.
    """
    if not reference.is_whitened:  # much of a sum of squares can be its mean, which does not thin
        return reference, 1.0
    has_one_block = reference.left.layout.block_copies.sum() == 1
    return (_fewer_rows if has_one_block else _fewer_blocks)(reference, level, effort)
