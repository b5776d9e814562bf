"""Compiled inner loops of resampling.

Indices are unsigned throughout, which spares numba its test for negative ones.
"""

from typing import Any

import numpy as np
from numpy import uint8, uint32, uint64

from ...utils._compile import compiled, inlined, reordering
from ...utils._typing import Array
from ._lanes import LANES

_ONE, _HALF, _LOW = uint64(1), uint64(32), uint64(0xFFFFFFFF)
_B, _C, _D = (part * (LANES + 1) for part in (1, 2, 3))  # where the parts of the states begin


@inlined
def _step(a: Any, b: Any, c: Any, counter: Any) -> tuple[Any, ...]:
    """A word and the next state of the SFC64 generator, as in ``numpy.random.SFC64``."""
    word = a + b + counter
    rotated = (c << uint64(24)) | (c >> uint64(40))
    return word, b ^ (b >> uint64(11)), c + (c << uint64(3)), rotated + word, counter + _ONE


@compiled
def fill_words(state: Array, words: Array) -> None:
    """Fill each column of ``words`` from its own generator, so that SIMD steps many at once.

    Both arrays must have the shapes that `random_source` gives them.
    """
    lanes, n_grouped = state.reshape(-1), len(words) // 4 * 4
    for row in range(0, n_grouped, 4):  # four words for each time that a state is loaded
        out = words[row : row + 4].reshape(-1)
        for k in range(LANES):
            out[k], a, b, c, counter = _step(lanes[k], lanes[_B + k], lanes[_C + k], lanes[_D + k])
            out[LANES + k], a, b, c, counter = _step(a, b, c, counter)
            out[2 * LANES + k], a, b, c, counter = _step(a, b, c, counter)
            out[3 * LANES + k], a, b, c, counter = _step(a, b, c, counter)
            lanes[k], lanes[_B + k], lanes[_C + k], lanes[_D + k] = a, b, c, counter
    for row in range(n_grouped, len(words)):
        out = words[row]
        for k in range(LANES):
            out[k], a, b, c, counter = _step(lanes[k], lanes[_B + k], lanes[_C + k], lanes[_D + k])
            lanes[k], lanes[_B + k], lanes[_C + k], lanes[_D + k] = a, b, c, counter


@compiled
def draw_below(state: Array, bits: Array, bounds: Array, draws: Array) -> None:
    """Turn 32 random bits for each i into a uniform draw from ``range(bounds[i])``.

    The high half of the bits times the bound is the draw. Redrawing when the low half is under
    2**32 mod the bound makes it exactly uniform (Lemire 2019).
    """
    lowest, largest = uint32(_LOW), uint32(0)
    for i in range(uint64(len(bounds))):
        draws[i] = (uint64(bits[i]) * uint64(bounds[i])) >> _HALF
        lowest, largest = min(lowest, uint32(bits[i] * bounds[i])), max(largest, bounds[i])
    if lowest >= largest:
        return
    a, b, c, counter = state[0, -1], state[1, -1], state[2, -1], state[3, -1]
    for i in range(uint64(len(bounds))):
        bound = uint64(bounds[i])
        product = uint64(bits[i]) * bound
        while product & _LOW < bound and product & _LOW < (_LOW + _ONE) % bound:
            word, a, b, c, counter = _step(a, b, c, counter)
            product = (word >> _HALF) * bound
        draws[i] = product >> _HALF
    state[0, -1], state[1, -1], state[2, -1], state[3, -1] = a, b, c, counter


@reordering
def _sum_runs(items: Array, runs: Array, sums: Array) -> None:
    """Sum each ``items[start:stop]``. An empty run gets minus the sum since the last empty one."""
    so_far = 0.0
    for run in range(uint64(len(runs))):
        total = 0.0 if runs[run, 0] < runs[run, 1] else -so_far
        for i in range(runs[run, 0], runs[run, 1]):
            total += items[i]
        sums[run] = total
        so_far += total


@reordering
def dot(items: Array, weights: Array) -> float:
    total = 0.0
    for i in range(uint64(len(items))):
        total += items[i] * weights[i]
    return total


@inlined
def _swap(items: Array, i: Any, offset: Any) -> None:
    items[i], items[i + offset] = items[i + offset], items[i]


@compiled
def shuffle(
    state: Array,
    words: Array,
    spans: Array,
    bounds: Array,
    stride: int,
    runs: Array,
    weights: Array,
    items: Array,
    out: Array,
) -> None:
    """Shuffle ``items`` in place (Fisher and Yates), once for each row of ``out``.

    Each place within the (start, stop) ``spans`` takes one of the items from it to the end of its
    block, of which there are ``bounds``, ``stride`` apart. A row of ``out`` gets the sums over
    ``runs``, the products with the rows of ``weights`` or, if there are neither, the items.
    ``words`` is room for random bits, two draws to a word.
    """
    bits, draws = words.reshape(-1).view(uint32), np.empty(len(bounds), uint32)
    used, two, three, four = len(bits), uint64(2), uint64(3), uint64(4)
    for resample in range(len(out)):
        if used + len(bounds) > len(bits):
            fill_words(state, words)
            used = 0
        draw_below(state, bits[used:], bounds, draws)
        used += len(bounds)
        if stride > 1:
            for draw in range(uint64(len(draws))):
                draws[draw] *= uint32(stride)
        k = uint64(0)
        for span in range(uint64(len(spans))):
            i, stop = spans[span, 0], spans[span, 1]
            while i + four <= stop:  # unrolled: the loop's own instructions cost as much as a swap
                _swap(items, i, draws[k])
                _swap(items, i + _ONE, draws[k + _ONE])
                _swap(items, i + two, draws[k + two])
                _swap(items, i + three, draws[k + three])
                i, k = i + four, k + four
            while i < stop:
                _swap(items, i, draws[k])
                i, k = i + _ONE, k + _ONE
        row = out[resample]
        if len(runs):
            _sum_runs(items, runs, row)
        elif len(weights):
            for entry in range(len(weights)):
                row[entry] = dot(items, weights[entry])
        else:
            for place in range(uint64(len(items))):
                row[place] = items[place]


@reordering
def subset_sums(
    state: Array, words: Array, values: Array, size: int, threshold: int, sums: Array
) -> None:
    """Fill ``sums`` with the sums of uniform subsets of ``size`` of the values.

    A row is in if its random byte is under ``threshold``. Random rows then change sides until the
    size is right. No step tells one row from another, so all subsets are equally likely.
    """
    marks, n_rows, limit = words.reshape(-1).view(uint8), uint64(len(values)), uint8(threshold)
    unfair = (_LOW + _ONE) % n_rows  # see draw_below
    a, b, c, counter = state[0, -1], state[1, -1], state[2, -1], state[3, -1]
    for resample in range(len(sums)):
        fill_words(state, words)
        total, count = 0.0, 0
        for i in range(n_rows):
            total += values[i] * (marks[i] < limit)
            count += marks[i] < limit
        surplus, moved, missing = count > size, 0.0, abs(count - size)
        while missing:
            word, a, b, c, counter = _step(a, b, c, counter)
            product = (word >> _HALF) * n_rows
            row = product >> _HALF
            moves = ((marks[row] < limit) == surplus) & (product & _LOW >= unfair)
            marks[row] = (limit if surplus else uint8(0)) if moves else marks[row]
            moved += values[row] * moves
            missing -= moves
        sums[resample] = total - moved if surplus else total + moved


@compiled
def signed_sums(words: Array, halves: Array, sums: Array) -> None:
    """Sum ``halves`` (pairs x entries) with one random sign a pair, eight pairs to a byte."""
    table = np.empty((256, halves.shape[1]))
    for group in range(words.shape[0]):
        table[0] = 0.0
        for bit in range(8):
            for known in range(1 << bit):
                for entry in range(halves.shape[1]):
                    half = halves[8 * group + bit, entry]
                    table[known + (1 << bit), entry] = table[known, entry] + half
                    table[known, entry] -= half
        for entry in range(uint64(halves.shape[1])):
            for resample in range(uint64(words.shape[1])):
                sums[entry, resample] += table[words[group, resample], entry]


@compiled
def follow_cycles(sources: Array, kept: Array) -> Array:
    """Restrict permutations (resamples x places) to the ``kept`` places, numbered among these."""
    places, numbers = np.flatnonzero(kept), np.cumsum(kept) - 1
    restricted = np.empty((len(sources), len(places)), np.intp)
    for resample in range(len(sources)):
        for i in range(len(places)):
            source = sources[resample, places[i]]
            while not kept[source]:
                source = sources[resample, source]
            restricted[resample, i] = numbers[source]
    return restricted
