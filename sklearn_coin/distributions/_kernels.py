"""Compiled inner loops of resampling.

Indices are unsigned throughout, which spares numba its test for negative ones.
"""

from typing import Any

import numpy as np
from numpy import uint64

from ..core._typing import Array
from ._compile import compiled, inlined

_ONE, _HALF, _LOW = uint64(1), uint64(32), uint64(0xFFFFFFFF)


@inlined
def _next_word(a: Any, b: Any, c: Any, counter: Any) -> tuple[Any, ...]:
    """One step of the SFC64 generator: the stream of ``numpy.random.SFC64``."""
    word = a + b + counter
    rotated = (c << uint64(24)) | (c >> uint64(40))
    return word, b ^ (b >> uint64(11)), c + (c << uint64(3)), rotated + word, counter + _ONE


@compiled
def draw_below(state: Array, bounds: Array, draws: Array) -> None:
    """Fill ``draws[i]`` uniformly from ``range(bounds[i])``, two from each 64-bit word.

    The high half of 32 random bits times the bound is the draw. Redrawing when the low half is
    under 2**32 mod the bound makes it exactly uniform (Lemire 2019).
    """
    a, b, c, counter = state[0], state[1], state[2], state[3]
    size = uint64(len(bounds))
    for pair in range((size + _ONE) >> _ONE):
        word, a, b, c, counter = _next_word(a, b, c, counter)
        draws[pair + pair], draws[pair + pair + _ONE] = word & _LOW, word >> _HALF
    doubtful = False
    for i in range(size):
        doubtful |= bool(((uint64(draws[i]) * uint64(bounds[i])) & _LOW) < uint64(bounds[i]))
    if doubtful:
        for i in range(size):
            bound = uint64(bounds[i])
            low = (uint64(draws[i]) * bound) & _LOW
            while low < bound and low < (_LOW + _ONE) % bound:
                word, a, b, c, counter = _next_word(a, b, c, counter)
                draws[i] = word >> _HALF
                low = (uint64(draws[i]) * bound) & _LOW
    for i in range(size):
        draws[i] = (uint64(draws[i]) * uint64(bounds[i])) >> _HALF
    state[0], state[1], state[2], state[3] = a, b, c, counter


@compiled
def shuffled_sums(
    state: Array, values: Array, bounds: Array, blocks: Array, runs: Array, sums: Array
) -> None:
    """Deal centred ``values`` (rows x q) to classes, into ``sums`` (draws x classes x q).

    A row of ``runs`` holds a class and how many rows it takes. A row of ``blocks`` holds the
    block's first row, the end of its runs, and the class that takes the rows left over. The
    Fisher-Yates shuffle stops short of these, and their sum is minus that of the others.
    """
    n_columns = uint64(values.shape[1])
    draws = np.empty(len(bounds) + 1, np.uint32)
    items = values.copy().reshape(-1) if n_columns == 1 else np.arange(len(values)) * 1.0
    for resample in range(sums.shape[0]):
        draw_below(state, bounds, draws)
        out = sums[resample].reshape(-1)
        draw = run = uint64(0)
        for block in range(uint64(len(blocks))):
            i, rest, dealt = blocks[block, 0], blocks[block, 2] * n_columns, 0.0
            while run < blocks[block, 1]:
                total, target = 0.0, runs[run, 0] * n_columns
                for _ in range(runs[run, 1]):
                    j = i + draws[draw]
                    item = items[j]
                    items[j] = items[i]
                    items[i] = item
                    total += item
                    i += _ONE
                    draw += _ONE
                if n_columns == 1:
                    out[target] += total
                    dealt += total
                else:  # the items are row numbers
                    for position in range(i - runs[run, 1], i):
                        row = uint64(items[position])
                        for column in range(n_columns):
                            out[target + column] += values[row, column]
                            out[rest + column] -= values[row, column]
                run += _ONE
            out[rest] -= dealt


@compiled
def shuffle_rows(state: Array, bounds: Array, permutations: Array) -> None:
    """Fill each row with a permutation in which i draws among the next ``bounds[i]`` places."""
    draws = np.empty(len(bounds) + 1, np.uint32)
    for permutation in permutations:
        draw_below(state, bounds, draws)
        for i in range(uint64(len(bounds))):
            permutation[i] = i
        for i in range(uint64(len(bounds))):
            j = i + draws[i]
            permutation[i], permutation[j] = permutation[j], permutation[i]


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
def count_exceedances(
    values: Array,
    two_sided: bool,
    scales: Array,
    bounds: Array,
    running: Array,
    counts: Array,
) -> None:
    """Tally columns x resamples ``values`` for the marginal and the step-down p-values.

    Columns come from least to most significant. Column j is on scale ``scales[j]``, and
    ``bounds[j, s]`` is its observed value expressed on scale s. ``running[s]`` carries each
    resample's maximum so far on scale s.
    """
    n_resamples = uint64(values.shape[1])
    reached = np.empty(n_resamples, np.bool_)
    for j in range(len(values)):
        row, maxima, bound = values[j], running[scales[j]], bounds[j, scales[j]]
        marginal = joint = 0
        for b in range(n_resamples):
            value = abs(row[b]) if two_sided else row[b]
            maxima[b] = value if value > maxima[b] else maxima[b]
            marginal += value >= bound
            joint += maxima[b] >= bound
        if len(running) > 1:
            reached[:] = False
            for scale in range(len(running)):
                for b in range(n_resamples):
                    reached[b] |= running[scale, b] >= bounds[j, scale]
            joint = 0
            for b in range(n_resamples):
                joint += reached[b]
        counts[j, 0] += marginal
        counts[j, 1] += joint
