"""Compiled loops for large screens. They give exactly what numpy and scipy give for small ones."""

from typing import Any

import numpy as np
from scipy import sparse

from ..utils._compile import compiled, inlined
from ..utils._typing import Array

_SHORT = 24  # a run that is left to insertion sort
_MOST_DIGITS = np.uint64(2**15)  # so that their counts stay in cache
_ONE, _SIGN = np.uint64(1), np.uint64(1 << 63)
_BAND = 64  # rows


@compiled
def _bisect_rows(indices: Array, positions: Array, remaining: Array, column: int) -> None:
    """Advance each row to ``column``. Rows take their steps in turn, so their reads overlap."""
    for first in range(0, len(positions), _BAND):
        searching = True
        while searching:
            searching = False
            for row in range(first, min(first + _BAND, len(positions))):
                half = (remaining[row] + 1) >> 1
                positions[row] += half * (indices[positions[row] + half - 1] < column)
                remaining[row] >>= 1
                searching |= remaining[row] > 0


@compiled
def _count_columns(
    indices: Array, firsts: Array, lasts: Array, start: int, stop: int, counts: Array
) -> None:
    """Count each column's entries from ``firsts`` on, and lower ``lasts`` to column ``stop``."""
    for row in range(len(firsts)):
        entry, end = np.uint64(firsts[row]), np.uint64(lasts[row])
        while entry < end and indices[entry] < stop:
            counts[np.uint64(indices[entry] - start)] += 1
            entry += _ONE
        lasts[row] = entry


@compiled
def _transpose(
    source: tuple[Array, ...], start: int, places: Array, values: Array, rows: Array
) -> None:
    data, indices, firsts, lasts = source
    for row in range(len(firsts)):
        for entry in range(np.uint64(firsts[row]), np.uint64(lasts[row])):
            column = np.uint64(indices[entry] - start)
            values[places[column]], rows[places[column]] = data[entry], row
            places[column] += 1


def csr_columns(matrix: Any, start: int, stop: int) -> Any:
    """Some columns of a sorted CSR matrix, as CSC. scipy would pass over all the others too."""
    indices, firsts, lasts = matrix.indices, matrix.indptr[:-1].copy(), matrix.indptr[1:].copy()
    _bisect_rows(indices, firsts, lasts - firsts, start)
    pointers = np.zeros(stop - start + 1, indices.dtype)
    _count_columns(indices, firsts, lasts, start, stop, pointers[1:])
    np.cumsum(pointers, out=pointers)
    values, rows = np.empty(pointers[-1], matrix.dtype), np.empty(pointers[-1], indices.dtype)
    source = matrix.data, indices, firsts, lasts
    _transpose(source, start, pointers.astype(np.uint64), values, rows)
    return sparse.csc_array((values, rows, pointers), (matrix.shape[0], stop - start))


@inlined
def _ordered_bits(bits: np.uint64) -> np.uint64:
    """The bits of a float as an integer of the same order. Both zeros give the same one."""
    return np.uint64(0) - bits if bits & _SIGN else bits | _SIGN


@compiled
def _radix_sort(keys: Array, order: Array, length: int, work: Array) -> None:
    """Sort the first row of ``keys``, and of ``order`` with it. Their second rows are scratch.

    Each run is distributed by the leading bits in which it differs, until all runs are short.
    """
    ends, pending, n_pending = work[0], work[1], 2 * (length > _SHORT)
    pending[0], pending[1] = 0, length
    while n_pending:
        n_pending -= 2
        start, stop = np.uint64(pending[n_pending]), np.uint64(pending[n_pending + 1])
        low = high = keys[0, start]
        for i in range(start, stop):
            keys[1, i], order[1, i] = keys[0, i], order[0, i]
            low, high = min(low, keys[0, i]), max(high, keys[0, i])
        if low == high:
            continue
        shift, n_digits = np.uint64(0), min((stop - start) << _ONE, _MOST_DIGITS)
        while (high - low) >> shift >= n_digits:
            shift += _ONE
        for k in range(n_digits + _ONE):
            ends[k] = 0
        for i in range(start, stop):
            ends[((keys[1, i] - low) >> shift) + _ONE] += 1
        ends[0] = start
        for k in range(n_digits):
            ends[k + _ONE] += ends[k]
            if ends[k + _ONE] - ends[k] > _SHORT:
                pending[n_pending], pending[n_pending + 1] = ends[k], ends[k + _ONE]
                n_pending += 2
        for i in range(start, stop):
            digit = (keys[1, i] - low) >> shift
            keys[0, ends[digit]], order[0, ends[digit]] = keys[1, i], order[1, i]
            ends[digit] += 1
    for i in range(1, length):
        key, position, j = keys[0, i], order[0, i], i
        while j > 0 and keys[0, j - 1] > key:
            keys[0, j], order[0, j] = keys[0, j - 1], order[0, j - 1]
            j -= 1
        keys[0, j], order[0, j] = key, position


@compiled
def _rank_by_counting(values: Array, n_zeros: int, ranks: Array, table: Array) -> bool:
    """Rank whole numbers that can index the ``table``. Return False at the first other value."""
    for k in range(len(table)):
        table[k] = 0
    for value in values:
        if not (0 <= value < len(table) and value == int(value)):
            return False
        table[int(value)] += 1
    table[0] += n_zeros
    below = -(table[0] + 1) / 2 if n_zeros else 0.0
    for k in range(len(table)):
        table[k], below = below + (table[k] + 1) / 2, below + table[k]
    for i in range(len(values)):
        ranks[i] = table[int(values[i])]
    return True


@compiled
def _rank_by_sorting(
    bits: Array, n_zeros: int, ranks: Array, keys: Array, order: Array, work: Array
) -> None:
    length, balance = len(bits), 0  # of the negative values over the positive ones
    for i in range(length):
        keys[0, i], order[0, i] = _ordered_bits(bits[i]), i
        balance += int(keys[0, i] < _SIGN) - int(keys[0, i] > _SIGN)
    _radix_sort(keys, order, length, work)
    first, of_zero = 0, (length + n_zeros + balance + 1) / 2 if n_zeros else 0.0
    while first < length:
        key, last = keys[0, first], first + 1
        while last < length and keys[0, last] == key:
            last += 1
        zeros_below = n_zeros * (int(key > _SIGN) + int(key >= _SIGN)) / 2
        for i in range(first, last):
            ranks[order[0, i]] = (first + last + 1) / 2 + zeros_below - of_zero
        first = last


@compiled
def _rank_columns(
    values: Array, pointers: Array, n_rows: int, ranks: Array, scratch: tuple[Array, ...]
) -> None:
    bits, table, keys, order, work = scratch
    for column in range(len(pointers) - 1):
        start, stop = pointers[column], pointers[column + 1]
        own, n_zeros = ranks[start:stop], n_rows - (stop - start)
        if stop - start <= _SHORT or not _rank_by_counting(values[start:stop], n_zeros, own, table):
            _rank_by_sorting(bits[start:stop], n_zeros, own, keys, order, work)


def mid_ranks(values: Array, pointers: Array, n_rows: int) -> Array:
    """Of columns that lie end to end. One that has fewer than ``n_rows`` values lacks its zeros.

    Its ranks are then taken less that of zero, so that they are sparse as well.
    """
    # Always the same types, so that the kernel compiles once.
    values = np.require(values, float, ["C_CONTIGUOUS", "WRITEABLE"])
    longest, ranks = int(np.diff(pointers).max()), np.empty(len(values))
    keys, order = np.empty((2, longest), np.uint64), np.empty((2, longest), np.uint32)
    work = np.empty((2, 2 * longest + 2), np.uint32)
    scratch = values.view(np.uint64), np.empty(256), keys, order, work
    _rank_columns(values, pointers.astype(np.int64), n_rows, ranks, scratch)
    return ranks
