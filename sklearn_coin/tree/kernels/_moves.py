"""The order in which a search for a cut moves cells between the sides.

All cells start on the right. A move is one integer: its group, its cell, and whether that goes back
to the right. Each group of moves but the last ends in a candidate cut.
"""

import numpy as np

from ...utils._compile import allocating, unmanaged
from ...utils._typing import Array
from .._state import Cells, Node
from ._cells import dot

_FEW = 48  # moves, for which comparing all pairs is quicker than a radix sort
_MOST_BITS = 11  # in a pass of the radix sort, whose counts then stay in cache
_MOST_LEVELS = 12  # of which all subsets are tried
_POWER_STEPS = 20


@unmanaged
def move(group: int, cell: int, goes_back: bool) -> int:
    return int(np.int64(group) << 32 | cell << 1 | goes_back)


@unmanaged
def group_of(move: int) -> int:
    return move >> 32


@unmanaged
def cell_of(move: int) -> np.uint32:
    return np.uint32((move & 0xFFFFFFFF) >> 1)


@unmanaged
def sign_of(move: int) -> int:
    return 1 - 2 * (move & 1)


@unmanaged
def _bit_length(number: int) -> int:
    length = 0
    while number >> length:
        length += 1
    return length


@unmanaged
def _copy(source: Array, target: Array) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@unmanaged
def _sort_by_counting(moves: Array, ordered: Array) -> None:
    """Each goes where the number of smaller ones says. SIMD counts these without a branch."""
    for i in range(len(moves)):
        n_smaller = 0
        for j in range(len(moves)):
            n_smaller += moves[j] < moves[i]
        ordered[np.uint32(n_smaller)] = moves[i]


@unmanaged
def _sort_by_digit(moves: Array, ordered: Array, low: int, shift: int, counts: Array) -> None:
    counts[:], mask, total = 0, len(counts) - 1, 0
    for i in range(len(moves)):
        counts[np.uint32((group_of(moves[i]) - low) >> shift & mask)] += 1
    for digit in range(len(counts)):
        counts[digit], total = total, total + counts[digit]
    for i in range(len(moves)):
        place = np.uint32((group_of(moves[i]) - low) >> shift & mask)
        ordered[np.uint32(counts[place])] = moves[i]
        counts[place] += 1


@unmanaged
def _sort(cells: Cells, n: int) -> None:
    """Sort the first moves in ``keys[0]`` by their groups, in passes of a radix sort."""
    moves, ordered = cells.keys[0, :n], cells.keys[1, :n]
    if n <= _FEW:
        _sort_by_counting(moves, ordered)
        _copy(ordered, moves)
        return
    low = high = moves[0]
    for i in range(n):
        low, high = min(low, moves[i]), max(high, moves[i])
    length = max(_bit_length(group_of(high) - group_of(low)), 1)
    n_passes = -(-length // min(_bit_length(n) + 1, _MOST_BITS))
    bits = -(-length // n_passes)
    for shift in range(0, length, bits):
        _sort_by_digit(moves, ordered, group_of(low), shift, cells.slots[: 1 << bits])
        _copy(ordered, moves)


@unmanaged
def order_by_code(cells: Cells, first: int, last: int) -> None:
    """Put a move for each cell in ``keys[0]``, with its code as the group."""
    for cell in range(first, last):
        cells.keys[0, cell - first] = move(cells.codes[cell], cell, False)
    _sort(cells, last - first)


@allocating
def _all_subsets(levels: Array, n_levels: int, first: int) -> Array:
    """By Gray's code, in which each step moves one level."""
    moves, n_moves = np.empty(len(levels) << (n_levels - 1), dtype=np.int64), 0
    for step in range(1, (1 << (n_levels - 1)) + 1):
        level = _bit_length(step & -step) - 1
        for i in range(len(levels)):
            if levels[i] == level:
                moves[n_moves] = move(step, first + i, (step >> (level + 1)) & 1 == 1)
                n_moves += 1
    return moves[:n_moves]


@allocating
def _leading_component(cells: Cells, node: Node, levels: Array, n_levels: int, first: int) -> Array:
    """Where each level's mean lies along the direction in which the means differ most."""
    sums, weights = np.zeros((n_levels, node.n_scores)), np.zeros(n_levels)
    for i in range(len(levels)):
        weights[levels[i]] += cells.weights[first + i]
        for k in range(node.n_scores):
            sums[levels[i], k] += cells.sums[k, first + i]
    places, direction, furthest = np.zeros(n_levels), np.empty(node.n_scores), 0
    for level in range(n_levels):
        if dot(sums[level], sums[level]) > dot(sums[furthest], sums[furthest]):
            furthest = level
    places[furthest] = 1.0
    for _ in range(_POWER_STEPS if node.n_scores > 1 else 1):
        for k in range(node.n_scores):
            direction[k] = dot(places, sums[:, k])
        length = np.sqrt(dot(direction, direction))
        for level in range(n_levels):
            places[level] = dot(sums[level], direction) / weights[level] / length if length else 0
    return places


@allocating
def moves_of_levels(cells: Cells, node: Node, first: int, last: int) -> Array:
    """All subsets of a few levels, or the cuts in the order of their means.

    For one score of y, that order holds the best subset (Fisher 1958).
    """
    order_by_code(cells, first, last)  # so that no side depends on the order of the rows
    levels, n_levels, ascending = np.empty(last - first, dtype=np.int64), 0, cells.keys[0]
    for i in range(last - first):
        n_levels += i == 0 or group_of(ascending[i]) != group_of(ascending[i - 1])
        levels[cell_of(ascending[i]) - first] = n_levels - 1
    if n_levels <= _MOST_LEVELS:
        subsets: Array = _all_subsets(levels, n_levels, first)
        return subsets
    places, size = _leading_component(cells, node, levels, n_levels, first), 1e-300
    for place in places:
        size = max(size, abs(place))
    for i in range(len(levels)):
        cells.keys[0, i] = move(int((places[levels[i]] / size + 1) * 2**29), first + i, False)
    _sort(cells, len(levels))
    moves = np.empty(len(levels), dtype=np.int64)
    _copy(cells.keys[0], moves)
    return moves
