"""What the compiled Metropolis moves share. `_populations` describes the arrays.

An arrangement gives each row of labels the row of measurements ``order[row]``, and ``holders``
is its inverse. A move swaps two entries.
"""

import math
from typing import Any

import numpy as np

from ...utils._compile import compiled, inlined
from ...utils._typing import Array
from ..tails._random import below, uniform


@compiled
def shuffle(orders: Array, spans: Array, state: Array) -> None:
    """Within the blocks: that of a row is ``spans[row, 0]:spans[row, 1]``."""
    for order in orders:
        for row in range(len(order)):
            other = row + below(state, spans[row, 1] - row)
            order[row], order[other] = order[other], order[row]


@compiled
def _pick(holders: Array, samples: Array, sample: int, other: int, state: Array) -> Any:
    """One of the ``holders`` from ``sample`` (-1 if none is), and the counts of both samples."""
    n_own = n_other = 0
    for row in holders:
        n_own, n_other = n_own + (samples[row] == sample), n_other + (samples[row] == other)
    skipped = below(state, n_own)
    for row in holders[: len(holders) * (n_own > 0)]:
        skipped -= samples[row] == sample
        if skipped < 0:
            return np.int64(row), n_own, n_other
    return np.int64(-1), n_own, n_other


@inlined
def propose(move: int, proposals: Any, holders: Array, state: Array) -> Any:
    """Two rows of one block, and Hastings' ratio, which is 0 if there is nothing to propose.

    Where the samples are nearly separated, few swaps can improve on that. Choosing two bins of
    values first, and a row of either sample in each, finds these swaps as often as any others.
    """
    movers, spans, samples, n_samples, bins, n_binned = proposals
    if move >= n_binned:
        row = movers[below(state, len(movers))]
        return row, spans[row, 0] + below(state, spans[row, 1] - spans[row, 0]), 1.0
    u, one = below(state, len(bins)), below(state, n_samples)
    v = bins[u, 2] + below(state, bins[u, 3] - bins[u, 2])
    other = (one + 1 + below(state, n_samples - 1)) % n_samples
    i, one_in_u, other_in_u = _pick(holders[bins[u, 0] : bins[u, 1]], samples, one, other, state)
    if i < 0:
        return i, i, 0.0
    j, other_in_v, one_in_v = _pick(holders[bins[v, 0] : bins[v, 1]], samples, other, one, state)
    if u == v and j >= 0:
        return i, j, 1.0
    return i, j, one_in_u * other_in_v / ((one_in_v + 1) * (other_in_u + 1))


@inlined
def invert(order: Array, holders: Array) -> None:
    for row in range(len(order)):
        holders[order[row]] = row


@inlined
def swap(order: Array, holders: Array, i: int, j: int) -> None:
    order[i], order[j] = order[j], order[i]
    holders[order[i]], holders[order[j]] = i, j


@inlined
def oriented(t: float, sign: int) -> float:
    return abs(t) if sign == 0 else sign * t


@inlined
def on_z_scale(t: float, df: float) -> float:
    return t / math.sqrt(1 + t * t / df)


@inlined
def accepts(old: float, new: float, odds: float, target: Any, state: Array) -> Any:
    level, tilt = target[0], target[1]
    gain = tilt * (min(new, level) - min(old, level))
    return (gain >= 0 and odds >= 1) or uniform(state) < odds * math.exp(min(gain, 50.0))
