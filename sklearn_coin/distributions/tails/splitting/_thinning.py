"""Smaller stand-ins for problems with very many blocks."""

from dataclasses import replace

import numpy as np

from .._effort import Effort
from .._reference import ReferenceSet
from ..arrangements._arrangements import sweep_cost

_MOST_COPIES = 3000  # of a block: their sum is normal, to a factor of 1.5 at 1e-30
_COPIES_PER_SQUARE = 3  # of the level, for the sum to be as normal in log p further out
_FEWEST_BLOCKS = 2000  # that are kept, so that they stand for all in their variety
_SWEEPS = 500  # if the budget pays for so many, the problem is left whole
_HEAVY, _HEAVY_REACH = 1e-3, 0.25  # blocks with this share of the variance may reach this share
_SQUARES_PER_DEPTH = 20  # of the level, so that the thinned tail is still ten times past the depth


def thinned(reference: ReferenceSet, level: float, effort: Effort) -> tuple[ReferenceSet, float]:
    """A problem with the same covariance, and the factor by which its log p must be multiplied.

    Far out, log p is proportional to the number of like blocks if the level grows with its root.
    So one block in ``factor`` is kept, as far as the tail stays that far out. Of a block with very
    many copies, fewer copies with larger scores serve, as long as they reach the level with ease.
    """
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
    order = np.argsort(spreads, kind="stable")
    kept = np.empty(len(copies))
    kept[order] = np.diff(np.floor(np.append(0, np.cumsum(copies[order])) / factor + 0.5))
    most = max(_MOST_COPIES, np.ceil(_COPIES_PER_SQUARE * level**2 / factor))
    blocks, fewer = np.flatnonzero(kept), np.minimum(kept, most)
    if np.array_equal(fewer, copies):
        return reference, 1.0
    counted = None if fewer.max() == 1 else fewer[blocks]
    left, right = left.in_blocks(blocks, counted), right.in_blocks(blocks, counted)
    gains = np.sqrt(factor * kept[blocks] / fewer[blocks])[:, None]
    left = replace(left, scores=left.scores * left.layout.per_row(gains))
    return replace(reference, left=left, right=right), factor
