"""Compiled inner loops of the exact algorithms.

Masses are probabilities or counts. With ``in_logs`` they are logarithms, which is slower but
cannot underflow.
"""

import math
from typing import Any

import numpy as np
from numpy import uint64

from ...utils._compile import compiled, inlined
from ...utils._typing import Array

_RESCALE = 2.0**600


@inlined
def _plus(a: float, b: float, in_logs: bool) -> float:
    if not in_logs:
        return a + b
    high, low = max(a, b), min(a, b)
    return high if low < high - 40 or low == -np.inf else high + math.log1p(math.exp(low - high))


@inlined
def _times(a: float, b: float, in_logs: bool) -> float:
    return a + b if in_logs else a * b


@compiled
def _accumulate(target: Array, source: Array, weight: float, in_logs: bool) -> None:
    if in_logs:
        for i in range(uint64(len(source))):
            target[i] = _plus(target[i], source[i] + weight, True)
    else:
        for i in range(uint64(len(source))):
            target[i] += source[i] * weight


@compiled
def convolve(first: Array, second: Array, stride: int, total: Array, in_logs: bool) -> None:
    """Add to ``total`` the law of a sum whose second term moves in steps of ``stride``."""
    for j in range(len(second)):
        if second[j] != (-np.inf if in_logs else 0.0):
            _accumulate(total[j * stride :], first, second[j], in_logs)


@compiled
def shift_in(
    item: int, sums: Array, table: Array, starts: Array, scales: Array, in_logs: bool
) -> None:
    """Extend the counts of subsets by size and sum to the first ``item`` scores.

    ``sums`` are the running sums of the ascending scores. Row k of the table begins at
    ``starts[k]``, with the smallest sum of k scores. ``scales[k]`` holds the row's total, and how
    often it was divided to stop overflow. Subsets of more than half the items are the complements
    of smaller ones, so a row starts as the mirror image of the one before.
    """
    size = len(starts) - 2
    left_out = len(sums) - 1 - size
    for k in range(min(size, item // 2), max(item - left_out, 1) - 1, -1):
        width = sums[item - 1] - sums[item - k] - sums[k - 1] + 1
        row, source = table[starts[k] : starts[k + 1]], table[starts[k - 1] : starts[k - 1] + width]
        if item == 2 * k:
            for i in range(width):
                row[i] = source[width - 1 - i]
            scales[k, 0], scales[k, 1] = scales[k - 1, 0], scales[k - 1, 1]
        shift = sums[item] - sums[item - 1] - sums[k] + sums[k - 1]
        weight = 0.0 if in_logs else _RESCALE ** (scales[k - 1, 1] - scales[k, 1])
        _accumulate(row[shift:], source, weight, in_logs)
        scales[k, 0] += weight * scales[k - 1, 0]
        if scales[k, 0] > _RESCALE:
            for i in range(len(row)):
                row[i] /= _RESCALE
            scales[k, 0], scales[k, 1] = scales[k, 0] / _RESCALE, scales[k, 1] + 1


@compiled
def _merge_top(
    keys: Array, masses: Array, low: int, middle: int, high: int, spare: Array, in_logs: bool
) -> int:
    """Merge two adjacent sorted runs, adding the masses of equal keys. Return the new end."""
    one, n_first = uint64(1), uint64(middle - low)
    first_keys, first_masses = spare[0], spare[1]
    for k in range(n_first):
        first_keys[k], first_masses[k] = keys[uint64(low) + k], masses[uint64(low) + k]
    i, j, end = uint64(0), uint64(middle), uint64(low)
    while i < n_first and j < uint64(high):
        a, b = first_keys[i], keys[j]
        if a == b:
            mass = _plus(first_masses[i], masses[j], in_logs)
        else:
            mass = first_masses[i] if a < b else masses[j]
        keys[end], masses[end] = min(a, b), mass
        i, j, end = i + uint64(a <= b), j + uint64(b <= a), end + one
    while i < n_first:
        keys[end], masses[end] = first_keys[i], first_masses[i]
        i, end = i + one, end + one
    while j < uint64(high):
        keys[end], masses[end] = keys[j], masses[j]
        j, end = j + one, end + one
    return int(np.int64(end))


@compiled
def advance(
    old: tuple[Array, Array, Array],
    edges: tuple[Array, Array, Array, Array],
    new: tuple[Array, Array, Array],
    spare: Array,
    in_logs: bool,
) -> bool:
    """Move each node's sorted partial sums along the edges. Return False if they do not fit.

    ``old`` and ``new`` hold the start of each node, the keys and the masses. ``edges`` holds the
    start of each new node's edges, and their old nodes, increments and masses. Runs wait on a
    stack and merge with one of similar length, so that many edges cost only a logarithm more.
    """
    old_starts, old_keys, old_masses = old
    edge_starts, sources, increments, edge_masses = edges
    starts, keys, masses = new
    stack, end = np.empty(128, np.int64), 0
    for node in range(len(edge_starts) - 1):
        starts[node], depth = end, 0
        for edge in range(edge_starts[node], edge_starts[node + 1]):
            low, high = old_starts[sources[edge]], old_starts[sources[edge] + 1]
            if end + high - low > len(keys):
                return False
            for i in range(uint64(high - low)):
                keys[uint64(end) + i] = old_keys[uint64(low) + i] + increments[edge]
                mass = old_masses[uint64(low) + i]
                masses[uint64(end) + i] = _times(mass, edge_masses[edge], in_logs)
            stack[depth] = end
            depth, end = depth + 1, end + high - low
            last = edge == edge_starts[node + 1] - 1
            while depth > 1:
                low, middle = stack[depth - 2], stack[depth - 1]
                if not last and 2 * (end - middle) < middle - low:
                    break
                depth, end = depth - 1, _merge_top(keys, masses, low, middle, end, spare, in_logs)
    starts[len(edge_starts) - 1] = end
    return True


@compiled
def joined_tail(
    first: tuple[Array, Array, Array],
    second: tuple[Array, Array, Array],
    bound: float,
    sign: int,
    in_logs: bool,
) -> float:
    """Mass of the pairs of one node's partial sums with ``sign * sum >= sign * bound``."""
    starts, keys, masses = first
    other_starts, other_keys, other_masses = second
    nothing = -np.inf if in_logs else 0.0
    total = nothing
    for node in range(len(starts) - 1):
        i, i_end = starts[node], starts[node + 1]
        j, j_end = other_starts[node + 1] - 1, other_starts[node] - 1
        if sign < 0:
            i, i_end, j, j_end = i_end - 1, i - 1, j_end + 1, j + 1
        partners = subtotal = nothing
        while i != i_end:
            while j != j_end and sign * (keys[i] + other_keys[j]) >= sign * bound:
                partners = _plus(partners, other_masses[j], in_logs)
                j -= sign
            subtotal = _plus(subtotal, _times(masses[i], partners, in_logs), in_logs)
            i += sign
        total = _plus(total, subtotal, in_logs)
    return total


@inlined
def _count_bits(word: Any) -> int:
    """Compilers know this idiom, and use the processor's own instruction."""
    word -= (word >> uint64(1)) & uint64(0x5555555555555555)
    pairs = uint64(0x3333333333333333)
    word = (word & pairs) + ((word >> uint64(2)) & pairs)
    word = (word + (word >> uint64(4))) & uint64(0x0F0F0F0F0F0F0F0F)
    return int(np.int64((word * uint64(0x0101010101010101)) >> uint64(56)))


@compiled
def _unite(target: Array, words: Array, earlier: Array, bits: int) -> None:
    """Add ``words``, moved up by some ``bits``, with what the words before them carry over."""
    for i in range(uint64(len(words))):
        target[i] |= words[i] << uint64(bits) | earlier[i] >> uint64(1) >> uint64(63 - bits)


@compiled
def advance_residues(
    sets: Array, tails: Array, heads: Array, shifts: Array, n_nodes: int
) -> tuple[Array, Array]:
    """Rotate the bits in each node's row along the edges. Return the new sets and their sizes."""
    n_words = sets.shape[1]
    following, counts = np.zeros((n_nodes, n_words), np.uint64), np.zeros(n_nodes, np.int64)
    for edge in range(len(tails)):
        source, target = sets[tails[edge]], following[heads[edge]]
        words, bits = divmod(shifts[edge], 64)
        wrap = n_words - words
        _unite(target[words:], source[:1], source[-1:], bits)
        _unite(target[words + 1 :], source[1:wrap], source, bits)
        _unite(target, source[wrap:], source[wrap - 1 :], bits)
    for node in range(n_nodes):
        count = 0
        for i in range(uint64(n_words)):
            count += _count_bits(following[node, i])
        counts[node] = count
    return following, counts


@compiled
def subset_tails(sums: Array, size: int, groups: Array, low: Array, high: Array) -> Array:
    """For column j, the chance that a subset's sum is at most ``low[j]`` or at least ``high[j]``.

    ``sums[groups[j]]`` are its running sums as in `shift_in`, and ``groups`` ascends. The bounds
    count from the smallest sum.
    """
    tails, left_out = np.empty(len(groups)), sums.shape[1] - 1 - size
    starts, counts = np.zeros(size + 2, np.int64), np.empty(0)
    for j in range(len(groups)):
        if j == 0 or groups[j] != groups[j - 1]:
            own = sums[groups[j]]
            for k in range(size + 1):
                starts[k + 1] = starts[k] + own[left_out + k] - own[left_out] - own[k] + 1
            table, scales = np.zeros(starts[-1]), np.zeros((size + 1, 2))
            table[0] = scales[0, 0] = 1.0
            for item in range(2, len(own)):
                shift_in(item, own, table, starts, scales, False)
            counts = table[starts[-2] :]
            counts /= counts.sum()
        tails[j] = counts[: max(low[j] + 1, 0)].sum() + counts[max(high[j], 0) :].sum()
    return tails
