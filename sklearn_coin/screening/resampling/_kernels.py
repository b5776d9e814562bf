"""Compiled inner loops of a resampled screen. The innermost ones run over the resamples."""

import math

import numpy as np
from numpy import uint64

from ...core._rounding import EPSILON
from ...distributions.resampling._kernels import dot
from ...utils._compile import compiled, reordering
from ...utils._typing import Array

_FLOAT32_BITS = 24


@reordering
def inspect_sums(scores: Array, weights: Array) -> tuple[bool, bool]:
    """Whether all rows are centred, and whether float32 holds any sum of their terms."""
    short = True
    for row in scores:
        total = size = 0.0
        for i in range(uint64(len(row))):
            total += weights[i] * row[i]
            size += weights[i] * abs(row[i])
        if abs(total) > 8 * EPSILON * size:
            return False, False
        exponent, n_inexact = math.frexp(size)[1], 0
        scale = math.ldexp(1.0, _FLOAT32_BITS - exponent)
        for i in range(uint64(len(row))):
            n_inexact += np.rint(row[i] * scale) != row[i] * scale
        short &= n_inexact == 0 and abs(exponent) < 64
    return True, short


@compiled
def _combine(sums: Array, factors: Array, out: Array) -> None:
    for b in range(uint64(len(out))):
        out[b] = factors[0] * sums[0, b]
    for k in range(1, len(sums)):
        factor, row = factors[k], sums[k]
        for b in range(uint64(len(out))):
            out[b] += factor * row[b]


@compiled
def norm_of_combinations(sums: Array, triangles: Array) -> Array:
    """For each column and resample, the length of its sums times a lower triangular matrix."""
    norms, entry = np.zeros((len(sums), sums.shape[2])), np.empty(sums.shape[2])
    for j in range(len(sums)):
        norm = norms[j]
        for k in range(triangles.shape[2]):
            _combine(sums[j, k:], triangles[j, k:, k], entry)
            for b in range(uint64(len(norm))):
                norm[b] += entry[b] * entry[b]
        for b in range(uint64(len(norm))):
            norm[b] = math.sqrt(norm[b])
    return norms


@compiled
def largest_combination(sums: Array, maps: Array, scales: Array, two_sided: bool) -> Array:
    """For each column and resample, the most extreme entry of ``sums @ maps`` that varies."""
    maxima, entry = np.empty((len(sums), sums.shape[2])), np.empty(sums.shape[2])
    for j in range(len(sums)):
        largest = maxima[j]
        if maps.shape[2] == 1:
            _combine(sums[j], maps[j, :, 0], largest)
            continue
        largest[:] = -np.inf
        for k in range(maps.shape[2]):
            if scales[j, k] != 0:
                _combine(sums[j], maps[j, :, k], entry)
                for b in range(uint64(len(entry))):
                    value = abs(entry[b]) if two_sided else entry[b]
                    largest[b] = value if value > largest[b] else largest[b]
    return maxima


@reordering
def own_products(scores: Array, responses: Array, sources: Array, products: Array) -> None:
    """Add to ``products`` (resamples x columns) where each column has its own response.

    ``scores`` and ``responses`` are places x columns, so that a permutation moves whole rows.
    """
    n_places, n_columns = len(scores), uint64(scores.shape[1])
    for b in range(len(sources)):
        out, source = products[b], sources[b]
        for i in range(0, n_places - 3, 4):  # four terms for each time that a sum is stored
            k, m, n, o = source[i], source[i + 1], source[i + 2], source[i + 3]
            for j in range(n_columns):
                out[j] += (
                    scores[i, j] * responses[k, j]
                    + scores[i + 1, j] * responses[m, j]
                    + scores[i + 2, j] * responses[n, j]
                    + scores[i + 3, j] * responses[o, j]
                )
        for i in range(n_places // 4 * 4, n_places):
            k = source[i]
            for j in range(n_columns):
                out[j] += scores[i, j] * responses[k, j]


@compiled
def skip_gaps(
    scores: Array,
    responses: Array,
    present: Array,
    rows: Array,
    forwards: Array,
    backwards: Array,
    entries: Array,
) -> None:
    """Correct the products where a row got the response of a gap: it gets the next in its cycle.

    ``responses`` is (1 or columns) x entries x rows. ``scores`` are zero in the gaps.
    """
    n_resamples = uint64(forwards.shape[1])
    taken, following = np.empty(n_resamples, scores.dtype), np.empty(n_resamples, np.uint32)
    values = responses[0][:, rows]
    for j in range(len(scores)):
        own, there = scores[j][rows], present[j][rows]
        if len(responses) > 1:
            values = responses[j][:, rows]
        for gap in np.flatnonzero(~there):
            takers, sources = backwards[gap], forwards[gap]
            for b in range(n_resamples):
                score, source = own[takers[b]], sources[b]
                # A score that is not zero is no gap, so the cycle has somewhere to stop.
                while not there[source] and score != 0:
                    source = forwards[source, b]
                taken[b], following[b] = score, source
            for k in range(len(values)):
                out, value, skipped = entries[j, k], values[k], values[k, gap]
                for b in range(n_resamples):
                    out[b] += taken[b] * (value[following[b]] - skipped)


@compiled
def count_and_record(
    values: Array,
    factors: Array,
    errors: Array,
    scores: Array,
    permuted: Array,
    two_sided: bool,
    scales: Array,
    bounds: Array,
    maxima: Array,
) -> tuple[Array, Array, Array, Array]:
    """Count how often each row of some `Values` reaches its bound, and raise the running maxima.

    Row j is on scale ``scales[j]``, and ``maxima`` is scales x resamples. Return the counts, and
    the row, the resample and the value of each new maximum.
    """
    counts, n_resamples = np.empty(len(values), np.int64), uint64(values.shape[1])
    places, records, n_records = np.empty(values.size, np.int64), np.empty(values.size), 0
    for j in range(len(values)):
        row, factor, highest, error = values[j], factors[j], maxima[scales[j]], errors[j]
        bound, reached, notable = bounds[j], 0, 0
        for b in range(n_resamples):
            value = abs(factor * row[b]) if two_sided else factor * row[b]
            reached += value >= bound
            notable += (value + error > highest[b]) | (abs(value - bound) < error)
        for b in range(n_resamples if notable else uint64(0)):
            value = abs(factor * row[b]) if two_sided else factor * row[b]
            if (value + error > highest[b]) | (abs(value - bound) < error):
                if error > 0:
                    reached -= value >= bound
                    value = factor * dot(scores[j], permuted[b])
                    value = abs(value) if two_sided else value
                    reached += value >= bound
                if value > highest[b]:
                    highest[b] = records[n_records] = value
                    places[n_records] = j * len(row) + np.int64(b)
                    n_records += 1
        counts[j] = reached
    found = places[:n_records]
    return counts, found // values.shape[1], found % values.shape[1], records[:n_records].copy()
