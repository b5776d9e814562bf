"""Compiled loops for large screens. They give exactly what numpy and scipy give for small ones."""

import numpy as np

from ..utils._compile import compiled, inlined
from ..utils._typing import Array

_SHORT = 24  # a run that is left to insertion sort
_MOST_BITS = 15  # of a digit, so that its buckets stay in cache
_ONE, _SIGN = np.uint64(1), np.uint64(1 << 63)


@compiled
def _bisect_rows(indices: Array, pointers: Array, column: int) -> Array:
    """Where each row reaches ``column``. Rows take their steps in turn, so their reads overlap."""
    positions, remaining = pointers[:-1].astype(np.int64), np.diff(pointers)
    for first in range(0, len(positions), 64):
        rows = range(first, min(first + 64, len(positions)))
        longest = remaining[first : first + 64].max()
        while longest:
            for row in rows:
                half = (remaining[row] + 1) >> 1
                positions[row] += half * (indices[positions[row] + half - 1] < column)
                remaining[row] >>= 1
            longest >>= 1
    return positions


@compiled
def csr_columns(
    data: Array, indices: Array, pointers: Array, start: int, stop: int
) -> tuple[Array, Array, Array]:
    """Columns ``start:stop`` of a sorted CSR matrix, as CSC, without a pass over the others."""
    n_rows = len(pointers) - 1
    firsts, lasts = _bisect_rows(indices, pointers, start), np.empty(n_rows, np.int64)
    ends = np.zeros(stop - start + 2, np.int64)
    for row in range(n_rows):
        entry, end = firsts[row], pointers[row + 1]
        while entry < end and indices[np.uint64(entry)] < stop:
            ends[np.uint64(indices[np.uint64(entry)] - start + 2)] += 1
            entry += 1
        lasts[row] = entry
    ends = np.cumsum(ends)
    values, rows = np.empty(ends[-1], data.dtype), np.empty(ends[-1], indices.dtype)
    for row in range(n_rows):
        for entry in range(np.uint64(firsts[row]), np.uint64(lasts[row])):
            column = np.uint64(indices[entry] - start + 1)
            place = np.uint64(ends[column])
            values[place], rows[place] = data[entry], row
            ends[column] += 1
    return values, rows, ends[:-1].astype(indices.dtype)


@inlined
def _ordered_bits(bits: np.uint64) -> np.uint64:
    """The bits of a float as an integer of the same order. Both zeros give the same one."""
    return np.uint64(0) - bits if bits & _SIGN else bits | _SIGN


@compiled
def _radix_sort(keys: Array, order: Array, spare_keys: Array, spare_order: Array) -> None:
    """Sort ``keys``, and ``order`` with them, by the leading bits in which each run differs."""
    ends = np.empty(min(2 * len(keys), 2**_MOST_BITS) + 2, np.uint32)
    runs = [(np.int64(0), np.int64(len(keys)))]
    while runs:
        start, stop = runs.pop()
        if stop - start <= _SHORT:
            break
        low = high = keys[start]
        for i in range(start, stop):
            low, high = min(low, keys[i]), max(high, keys[i])
        if low == high:
            continue
        shift, n_digits = np.uint64(0), np.uint64(min(2 * (stop - start), 2**_MOST_BITS))
        while (high - low) >> shift >= n_digits:
            shift += _ONE
        ends[: np.int64(n_digits) + 2] = 0
        for i in range(start, stop):
            spare_keys[i], spare_order[i] = keys[i], order[i]
            ends[((keys[i] - low) >> shift) + _ONE] += 1
        ends[0] = start
        for k in range(np.int64(n_digits)):
            if ends[k + 1] > _SHORT:
                runs.append((np.int64(ends[k]), np.int64(ends[k] + ends[k + 1])))
            ends[k + 1] += ends[k]
        for i in range(start, stop):
            digit = (spare_keys[i] - low) >> shift
            keys[ends[digit]], order[ends[digit]] = spare_keys[i], spare_order[i]
            ends[digit] += 1
    for i in range(1, len(keys)):
        key, position, j = keys[i], order[i], i
        while j > 0 and keys[j - 1] > key:
            keys[j], order[j] = keys[j - 1], order[j - 1]
            j -= 1
        keys[j], order[j] = key, position


@compiled
def _rank_by_counting(values: Array, n_zeros: int, ranks: Array) -> bool:
    """Rank whole numbers from 0 to 255. Return False at the first other value."""
    counts = np.zeros(256, np.int64)
    counts[0] = n_zeros
    for value in values:
        if not (0 <= value < 256 and value == int(value)):
            return False
        counts[int(value)] += 1
    table = np.cumsum(counts) - (counts - 1) / 2
    table -= table[0] * (n_zeros > 0)
    for i in range(len(values)):
        ranks[i] = table[int(values[i])]
    return True


@compiled
def mid_ranks(values: Array, pointers: Array, n_rows: int) -> Array:
    """Of float64 columns that lie end to end. One that has fewer than ``n_rows`` lacks its zeros.

    Its ranks are then taken less that of zero, so that they are sparse as well.
    """
    longest, ranks, bits = np.diff(pointers).max(), np.empty(len(values)), values.view(np.uint64)
    keys, spare_keys = np.empty(longest, np.uint64), np.empty(longest, np.uint64)
    order, spare_order = np.empty(longest, np.uint32), np.empty(longest, np.uint32)
    for column in range(len(pointers) - 1):
        start, length = pointers[column], pointers[column + 1] - pointers[column]
        own, n_zeros = ranks[start : start + length], n_rows - length
        if length > _SHORT and _rank_by_counting(values[start : start + length], n_zeros, own):
            continue
        n_negative = n_positive = 0
        for i in range(length):
            keys[i], order[i] = _ordered_bits(bits[start + i]), i
            n_negative, n_positive = n_negative + (keys[i] < _SIGN), n_positive + (keys[i] > _SIGN)
        _radix_sort(keys[:length], order[:length], spare_keys, spare_order)
        of_zero = (n_negative + n_rows - n_positive + 1) / 2 * (n_zeros > 0)
        first = 0
        while first < length:
            last = first + 1
            while last < length and keys[last] == keys[first]:
                last += 1
            zeros_below = n_zeros * (int(keys[first] > _SIGN) + int(keys[first] >= _SIGN)) / 2
            for i in range(first, last):
                own[order[i]] = (first + last + 1) / 2 + zeros_below - of_zero
            first = last
    return ranks
