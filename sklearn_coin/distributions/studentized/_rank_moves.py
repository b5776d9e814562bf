"""Compiled Metropolis moves for Brunner and Munzel's statistic.

A *run* is the cells of one measurement in one block. For each, ``totals`` holds the size of the
first sample, its sum of ranks, and both samples' sums of squared placements. A Fenwick tree over
each run gives the first two of these up to any cell, so that a move takes logarithmic time.
"""

import math
from typing import Any

import numpy as np

from ...utils._compile import compiled, inlined
from ...utils._typing import Array
from ._moves import accepts, invert, on_z_scale, oriented, propose, swap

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
        largest = max(largest, oriented(t, sign))
    return float(on_z_scale(largest, df))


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
        invert(order, holders)
        first, tree, totals = np.zeros(n_cells), np.zeros((n_cells, 2)), np.zeros((n_runs, 4))
        counts, sums = (first, tree, totals), np.zeros((len(codes), 2))
        for row in range(len(order)):
            for part in range(len(codes) if samples[row] == 0 else 0):
                _relabel(codes[part, order[row]], 1, cells, first, tree, totals)
        for run in range(n_runs):
            _add_run(run, 1, totals, cells, design, sums)
        current = _brunner_munzel(sums, least_variance, sign, df)
        for move in range(n_moves):
            i, j, odds = propose(move, proposals, holders, state)
            if samples[i] > samples[j]:
                i, j = j, i
            if odds > 0 and samples[i] != samples[j]:
                _exchange(order[i], order[j], data, counts, sums)
                proposed = _brunner_munzel(sums, least_variance, sign, df)
                if accepts(current, proposed, odds, target, state):
                    current = proposed
                    swap(order, holders, i, j)
                else:
                    _exchange(order[j], order[i], data, counts, sums)
        out[particle] = current
