"""Products of small whole scores with zeros and ones, by looking up sums of subsets of the rows.

The sums of every subset of a few rows are tabulated once, for a band of columns side by side. A
resample then adds one 16-bit entry for these rows, where BLAS multiplies and adds five floats. This
is the method of the Four Russians (Arlazarov, Dinic, Kronrod and Faradzev 1970).
"""

import math

import numpy as np
from numpy import int16, uint32, uint64

from ...utils._compile import compiled, reordering
from ...utils._typing import Array

BITS = 16  # of the sum of a column's sizes, and so of a sum of its centred scores with its sign
_GROUP = 5  # rows that share a table
_BAND = 128  # columns, whose tables stay in cache
_STEP = 4  # lookups for each time that a sum is stored


@compiled
def _find_entries(indicators: Array, entries: Array) -> None:
    """Groups x resamples: where the sums of the rows that are 1 start among all the tables."""
    for group in range(len(entries)):
        own = entries[group]
        for b in range(uint64(len(own))):
            own[b] = (group << _GROUP) * _BAND
        for row in range(group * _GROUP, min((group + 1) * _GROUP, len(indicators))):
            ones, step = indicators[row], uint32(_BAND << (row % _GROUP))
            for b in range(uint64(len(own))):
                own[b] += step if ones[b] else uint32(0)


@reordering
def _make_whole(scores: Array, whole: Array, units: Array) -> None:
    """Transpose a band, with each column in the unit that makes it fill `BITS`."""
    for j in range(len(scores)):
        size = np.float32(0)
        for i in range(uint64(scores.shape[1])):
            size += abs(scores[j, i])
        scale = np.float32(math.ldexp(1.0, BITS - math.frexp(size)[1]))
        for i in range(uint64(scores.shape[1])):
            whole[i, j] = int16(scores[j, i] * scale)
        units[j] = 1 / scale


@compiled
def _tabulate(whole: Array, tables: Array) -> None:
    for row in range(len(whole)):
        start, n_known = (row // _GROUP << _GROUP) * _BAND, (1 << row % _GROUP) * _BAND
        for subset in range(start, start + n_known, _BAND):
            without, with_row, own = tables[subset:], tables[subset + n_known :], whole[row]
            for j in range(uint64(_BAND)):
                with_row[j] = without[j] + own[j]


@compiled
def _look_up(tables: Array, entries: Array, sums: Array) -> None:
    for b in range(len(sums)):
        own, at = sums[b], entries[b]
        for j in range(uint64(_BAND)):
            own[j] = 0
        for k in range(0, len(at), _STEP):
            p, q, r, s = uint64(at[k]), uint64(at[k + 1]), uint64(at[k + 2]), uint64(at[k + 3])
            for j in range(uint64(_BAND)):
                own[j] += tables[p + j] + tables[q + j] + tables[r + j] + tables[s + j]


@compiled
def _transpose(sums: Array, units: Array, products: Array) -> None:
    for first in range(0, len(sums), 128):  # resamples, whose sums stay in cache
        for j in range(len(products)):
            own, unit = products[j], units[j]
            for b in range(uint64(first), uint64(min(first + 128, len(sums)))):
                own[b] = unit * np.float32(sums[b, j])


@compiled
def _multiply(scores: Array, entries: Array, room: tuple[Array, ...], products: Array) -> None:
    whole, units, tables, sums = room
    for start in range(0, len(scores), _BAND):
        _make_whole(scores[start : start + _BAND], whole, units)
        _tabulate(whole, tables)
        _look_up(tables, entries, sums)
        _transpose(sums, units, products[start : start + _BAND])


def subset_sums(scores: Array, indicators: Array) -> Array:
    """``scores @ indicators`` in float32, for centred rows of scores that are whole in `BITS`."""
    n_rows, n_resamples = indicators.shape
    entries = np.empty((math.ceil(n_rows / _GROUP / _STEP) * _STEP, n_resamples), uint32)
    _find_entries(indicators, entries)
    whole, units = np.zeros((n_rows, _BAND), int16), np.empty(_BAND, np.float32)
    tables = np.zeros((len(entries) << _GROUP) * _BAND, int16)
    products = np.empty((len(scores), n_resamples), np.float32)
    room = whole, units, tables, np.empty((n_resamples, _BAND), int16)
    _multiply(np.ascontiguousarray(scores), entries.T.copy(), room, products)
    return products
