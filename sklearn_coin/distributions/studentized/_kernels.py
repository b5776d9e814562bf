"""Compiled Metropolis moves for studentized statistics. `_populations` describes the arrays.

An arrangement gives each row of labels the row of measurements ``order[row]``, and ``holders``
is its inverse. A move swaps two entries.
"""

import math
from typing import Any

import numpy as np

from ...core._welch import LEAST_VARIANCE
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
def _propose(move: int, proposals: Any, holders: Array, state: Array) -> Any:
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
def _invert(order: Array, holders: Array) -> None:
    for row in range(len(order)):
        holders[order[row]] = row


@inlined
def _swap(order: Array, holders: Array, i: int, j: int) -> None:
    order[i], order[j] = order[j], order[i]
    holders[order[i]], holders[order[j]] = i, j


@inlined
def _oriented(t: float, sign: int) -> float:
    return abs(t) if sign == 0 else sign * t


@inlined
def _on_z_scale(t: float, df: float) -> float:
    return math.copysign(math.sqrt(df * math.log1p(t * t / df)), t)


@inlined
def _accepts(old: float, new: float, odds: float, target: Any, state: Array) -> Any:
    level, tilt = target[0], target[1]
    gain = tilt * (min(new, level) - min(old, level))
    return (gain >= 0 and odds >= 1) or uniform(state) < odds * math.exp(min(gain, 50.0))


@inlined
def _one_way(sums: Array, column: int, counts: Array) -> float:
    """Welch's t, or the root of df times his F."""
    total = first = second = imprecision = difference = variance = 0.0
    n_samples = len(counts)
    for k in range(n_samples):
        mean = sums[k, column] / counts[k]
        squares = sums[k, column + 1] - counts[k] * mean * mean
        own = max(squares / (counts[k] - 1), LEAST_VARIANCE) / counts[k]
        difference, variance = mean - difference, variance + own
        if n_samples > 2:  # a running weighted mean and sum of squares, as weights may be huge
            total, step = total + 1 / own, mean - first
            first += step / (own * total)
            second += step * step * (1 - 1 / (own * total)) / own
    if n_samples == 2:
        return -difference / math.sqrt(variance)
    for k in range(n_samples):
        squares = sums[k, column + 1] - sums[k, column] ** 2 / counts[k]
        own = max(squares / (counts[k] - 1), LEAST_VARIANCE) / counts[k]
        imprecision += (1 - 1 / (own * total)) ** 2 / (counts[k] - 1)
    return math.sqrt(second / (1 + 2 * (n_samples - 2) / (n_samples**2 - 1) * imprecision))


@inlined
def _regression(sums: Array, column: int, sandwich: Any, factor: Array) -> float:
    """The HC2 t, or the root of the quadratic form. ``factor`` is room for Cholesky's."""
    twos, threes, fours = sandwich
    rank, form = factor.shape[1], 0.0
    for j in range(rank):
        solved = sums[j, column]
        for k in range(j + 1):
            pair = j * rank + k
            entry = sums[twos[pair], column + 1]
            for a in range(rank):
                entry -= 2 * sums[threes[pair * rank + a], column] * sums[a, column]
                for b in range(rank):
                    entry += fours[pair, a * rank + b] * sums[a, column] * sums[b, column]
            for a in range(k):
                entry -= factor[j, a] * factor[k, a]
            if k < j:
                factor[j, k] = entry / factor[k, k]
                solved -= factor[j, k] * factor[rank, k]
            else:
                factor[j, j] = math.sqrt(max(entry, LEAST_VARIANCE))
        factor[rank, j] = solved / factor[j, j]
        form += factor[rank, j] ** 2
    return float(factor[1, 0]) if rank == 1 else math.sqrt(form)


@compiled
def _welch(sums: Array, model: Any, factor: Array, sign: int, df: float) -> float:
    counts, sandwich, scales = model
    largest = -np.inf
    for part in range(len(scales)):
        if len(counts):
            t = _one_way(sums, 2 * part, counts)
        else:
            t = _regression(sums, 2 * part, sandwich, factor)
        largest = max(largest, _oriented(t * scales[part], sign))
    return float(_on_z_scale(largest, df))


@inlined
def _swapped_sums(order: Array, i: int, j: int, data: Any, sums: Array, swapped: Array) -> None:
    labels, powers = data[0], data[2]
    for k in range(labels.shape[1]):
        gain = labels[i, k] - labels[j, k]
        for column in range(powers.shape[1]):
            change = powers[order[j], column] - powers[order[i], column]
            swapped[k, column] = sums[k, column] + gain * change


@compiled
def move_welch(
    data: Any, orders: Array, proposals: Any, target: Any, state: Array, out: Array
) -> None:
    labels, classes, powers, model, factor = data
    n_moves, sign, df = target[2:]
    shape, holders = (labels.shape[1], powers.shape[1]), np.empty_like(orders[0])
    sums, swapped = np.empty(shape), np.empty(shape)
    for particle, order in enumerate(orders):
        _invert(order, holders)
        sums[:] = 0
        for row in range(len(order)):
            for k in range(labels.shape[1]):
                for column in range(powers.shape[1]):
                    sums[k, column] += labels[row, k] * powers[order[row], column]
        current = _welch(sums, model, factor, sign, df)
        for move in range(n_moves):
            i, j, odds = _propose(move, proposals, holders, state)
            if odds > 0 and classes[i] != classes[j]:
                _swapped_sums(order, i, j, data, sums, swapped)
                proposed = _welch(swapped, model, factor, sign, df)
                if _accepts(current, proposed, odds, target, state):
                    current, sums, swapped = proposed, swapped, sums
                    _swap(order, holders, i, j)
        out[particle] = current


# Brunner and Munzel's statistic. A *run* is the cells of one measurement in one block. For each,
# `totals` holds the size of the first sample, its sum of ranks, and both samples' sums of squared
# placements. A Fenwick tree over each run gives the first two of these up to any cell.
_COUNT, _RANKS, _FIRST_SQUARES, _SECOND_SQUARES = range(4)


@compiled
def _relabel(cell: int, sign: int, cells: Any, first: Array, tree: Array, totals: Array) -> None:
    """Move a row of a cell into the first sample if ``sign`` is 1, and out of it if it is -1."""
    sizes, ranks, ranks_above, runs, starts, run_sizes = cells
    run, rank = runs[cell], ranks[cell]
    start, n_first = starts[run], totals[run, _COUNT]
    count, rank_sum, node = 0.0, 0.0, cell - start + 1
    while node > 0:
        count, rank_sum = count + tree[start + node - 1, 0], rank_sum + tree[start + node - 1, 1]
        node &= node - 1
    own, other = first[cell], sizes[cell] - first[cell]
    n_second, other_count = run_sizes[run] - n_first, rank + sizes[cell] / 2 - count
    among_first = count - own / 2
    among_second = rank - among_first
    # A row's placement is its rank less its rank in its own sample, and sums of these telescope.
    first_ranks = totals[run, _RANKS] - rank_sum
    first_above = first_ranks - (n_first**2 - count**2) / 2 + own * among_second / 2
    second_above = ranks_above[cell] - first_ranks - (n_second**2 - other_count**2) / 2
    second_above += other * among_first / 2
    totals[run, _FIRST_SQUARES] += (
        n_first - count + own / 4 + sign * ((among_second - sign / 2) ** 2 - 2 * first_above)
    )
    totals[run, _SECOND_SQUARES] += (
        n_second
        - other_count
        + other / 4
        + sign * (2 * second_above - (among_first + sign / 2) ** 2)
    )
    totals[run, _COUNT] += sign
    totals[run, _RANKS] += sign * rank
    first[cell] += sign
    node = cell - start + 1
    while node <= starts[run + 1] - start:
        tree[start + node - 1, 0] += sign
        tree[start + node - 1, 1] += sign * rank
        node += node & -node


@inlined
def _add_run(run: int, sign: int, totals: Array, cells: Any, design: Any, sums: Array) -> None:
    """Add a run's share to the effect and the variance of its measurement, or take it away."""
    parts, weights, fixed_variance = design[:3]
    n_first, n_second = totals[run, _COUNT], cells[5][run] - totals[run, _COUNT]
    n_pairs = n_first * n_second
    if n_pairs > 0:
        wins, variance = totals[run, _RANKS] - n_first**2 / 2, fixed_variance[run]
        if math.isnan(variance):
            one = (n_first * totals[run, _FIRST_SQUARES] - wins**2) / (n_first - 1)
            other = n_second * totals[run, _SECOND_SQUARES] - (n_pairs - wins) ** 2
            variance = (one + other / (n_second - 1)) / n_pairs**2
        sums[parts[run], 0] += sign * weights[run] * (wins / n_pairs - 0.5)
        sums[parts[run], 1] += sign * weights[run] ** 2 * variance


@inlined
def _brunner_munzel(sums: Array, least_variance: float, sign: int, df: float) -> float:
    largest = -np.inf
    for part in range(len(sums)):
        t = sums[part, 0] / math.sqrt(max(sums[part, 1], least_variance))
        largest = max(largest, _oriented(t, sign))
    return float(_on_z_scale(largest, df))


@compiled
def _exchange(leaving: int, joining: int, data: Any, counts: Any, sums: Array) -> None:
    """One row of measurements leaves the first sample, and another of its block joins it."""
    _, codes, cells, design = data
    first, tree, totals = counts
    for part in range(len(codes)):
        run = cells[3][codes[part, leaving]]
        _add_run(run, -1, totals, cells, design, sums)
        _relabel(codes[part, leaving], -1, cells, first, tree, totals)
        _relabel(codes[part, joining], 1, cells, first, tree, totals)
        _add_run(run, 1, totals, cells, design, sums)


@compiled
def move_brunner_munzel(
    data: Any, orders: Array, proposals: Any, target: Any, state: Array, out: Array
) -> None:
    samples, codes, cells, design = data
    n_moves, sign, df = target[2:]
    n_cells, n_runs, least_variance = len(cells[0]), len(cells[5]), design[3]
    holders = np.empty_like(orders[0])
    for particle, order in enumerate(orders):
        _invert(order, holders)
        first, tree, totals = np.zeros(n_cells), np.zeros((n_cells, 2)), np.zeros((n_runs, 4))
        counts, sums = (first, tree, totals), np.zeros((len(codes), 2))
        for row in range(len(order)):
            for part in range(len(codes) if samples[row] == 0 else 0):
                _relabel(codes[part, order[row]], 1, cells, first, tree, totals)
        for run in range(n_runs):
            _add_run(run, 1, totals, cells, design, sums)
        current = _brunner_munzel(sums, least_variance, sign, df)
        for move in range(n_moves):
            i, j, odds = _propose(move, proposals, holders, state)
            if samples[i] > samples[j]:
                i, j = j, i
            if odds > 0 and samples[i] != samples[j]:
                _exchange(order[i], order[j], data, counts, sums)
                proposed = _brunner_munzel(sums, least_variance, sign, df)
                if _accepts(current, proposed, odds, target, state):
                    current = proposed
                    _swap(order, holders, i, j)
                else:
                    _exchange(order[j], order[i], data, counts, sums)
        out[particle] = current
