"""Compiled mid-ranks for large screens. They are exactly those that numpy gives for small ones.

Indices are unsigned where it matters, which spares numba its test for negative ones.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint8, uint32, uint64

from ...utils._compile import compiled, inlined
from ...utils._typing import Array

_WINDOW = 8  # how far a key may be from its place when the sorting stops
_MOST_DIGITS = uint64(2**15)  # so that their counts stay in cache
_ONE, _SIGN, _LARGEST = uint64(1), uint64(1 << 63), uint64(2**64 - 1)


class _Room(NamedTuple):
    """The bits of all the values, and working arrays for one column at a time."""

    bits: Array
    padded_keys: Array
    order: Array
    old_keys: Array
    old_order: Array
    counts: Array
    runs: Array
    doubled_ranks: Array
    small: Array
    table: Array


@inlined
def _ordered_bits(bits: uint64) -> uint64:
    """The bits of a float as an integer of the same order. Both zeros give the same one."""
    return ~bits + _ONE if bits & _SIGN else bits | _SIGN


@compiled
def _distribute(keys: Array, order: Array, room: _Room) -> Array:
    """Sort by the leading bits in which the keys differ. Return where each digit's run ends."""
    old_keys, old_order, ends = room.old_keys, room.old_order, room.counts
    length, low, high = uint64(len(keys)), keys[0], keys[0]
    for i in range(length):
        old_keys[i], old_order[i] = keys[i], order[i]
        low, high = min(low, keys[i]), max(high, keys[i])
    if low == high:
        return ends[:0]
    shift = uint64(0)
    while (high - low) >> shift >= min(length << _ONE, _MOST_DIGITS):
        shift += _ONE
    n_digits, start = ((high - low) >> shift) + _ONE, uint32(0)
    for digit in range(n_digits):
        ends[digit] = 0
    for i in range(length):
        ends[(old_keys[i] - low) >> shift] += uint32(1)
    for digit in range(n_digits):
        ends[digit], start = start, start + ends[digit]
    for i in range(length):
        digit = (old_keys[i] - low) >> shift
        place = ends[digit]
        keys[place], order[place], ends[digit] = old_keys[i], old_order[i], place + uint32(1)
    return ends[:n_digits]


@compiled
def _sort_roughly(keys: Array, order: Array, room: _Room) -> Array:
    """A radix sort that leaves short runs as they are. Return the bounds of the long runs of ties.

    The runs that wait fill ``runs`` from its start, and the tied ones from its end.
    """
    runs, n_waiting, first_tied = room.runs, int(len(keys) > _WINDOW), len(room.runs)
    runs[0, 0], runs[0, 1] = 0, len(keys)
    while n_waiting:
        n_waiting -= 1
        start, stop = runs[n_waiting, 0], runs[n_waiting, 1]
        ends, previous = _distribute(keys[start:stop], order[start:stop], room), uint32(0)
        if len(ends) == 0:
            first_tied -= 1
            runs[first_tied, 0], runs[first_tied, 1] = start, stop
        for end in ends:
            if end - previous > _WINDOW:
                runs[n_waiting, 0], runs[n_waiting, 1] = start + previous, start + end
                n_waiting += 1
            previous = end
    return runs[first_tied:]


@compiled
def _count_in_windows(padded: Array, doubled: Array) -> None:
    """Twice the mid-rank of each key, from its neighbours. Unlike sorting, this has no branches."""
    for i in range(uint64(len(padded) - 2 * _WINDOW)):
        key, count = padded[uint64(i) + uint64(_WINDOW)], 0
        for k in range(2 * _WINDOW):
            neighbour = padded[uint64(i) + uint64(k)]
            count += int(neighbour < key) + int(neighbour <= key)
        doubled[i] = count + 2 * (np.int64(i) - _WINDOW) + 1


@compiled
def _rank_by_sorting(bits: Array, n_zeros: int, ranks: Array, room: _Room) -> None:
    length, balance = len(bits), 0  # of the negative values over the positive ones
    padded, order = room.padded_keys[: length + 2 * _WINDOW], room.order[:length]
    keys, doubled = padded[_WINDOW:-_WINDOW], room.doubled_ranks
    for k in range(_WINDOW):
        padded[k], padded[-1 - k] = 0, _LARGEST
    for i in range(uint64(length)):
        keys[i], order[i] = _ordered_bits(bits[i]), i
        balance += int(keys[i] < _SIGN) - int(keys[i] > _SIGN)
    tied = _sort_roughly(keys, order, room)
    _count_in_windows(padded, doubled)
    for run in range(len(tied)):
        for i in range(uint64(tied[run, 0]), uint64(tied[run, 1])):
            doubled[i] = tied[run, 0] + tied[run, 1] + 1
    if n_zeros:
        of_zero = length + n_zeros + balance + 1
        for i in range(uint64(length)):
            doubled[i] += n_zeros * (int(keys[i] > _SIGN) + int(keys[i] >= _SIGN)) - of_zero
    for i in range(uint64(length)):
        ranks[order[i]] = doubled[i] / 2


@compiled
def _as_bytes(values: Array, small: Array) -> int:
    """The largest value if all are whole numbers that fit the bytes ``small``, and otherwise -1."""
    if len(values) == 0 or values[0] != np.rint(values[0]):
        return -1
    largest, fits = uint8(0), True
    for i in range(uint64(len(values))):
        whole = np.int32(values[i] if 0 <= values[i] <= 255 else 0.0)
        small[i], largest, fits = whole, max(largest, uint8(whole)), fits & (whole == values[i])
    return int(largest) if fits else -1


@compiled
def _rank_by_counting(largest: int, n_zeros: int, ranks: Array, room: _Room) -> None:
    """Each value has four counters, so that its repeats need not wait for each other."""
    small, counts, table = room.small[: len(ranks)], room.counts[: 4 * largest + 4], room.table
    for k in range(uint64(len(counts))):
        counts[k] = 0
    for i in range(uint64(len(small))):
        counts[(uint64(small[i]) << uint64(2)) | (uint64(i) & uint64(3))] += uint32(1)
    below = 0.0
    for value in range(largest + 1):
        count = n_zeros * (value == 0)
        for k in range(4):
            count += counts[4 * value + k]
        table[value], below = below + (count + 1) / 2, below + count
    of_zero = table[0] if n_zeros else 0.0
    for i in range(uint64(len(small))):
        ranks[i] = table[small[i]] - of_zero


@compiled
def _rank_columns(values: Array, pointers: Array, n_rows: int, ranks: Array, room: _Room) -> None:
    for column in range(len(pointers) - 1):
        start, stop = pointers[column], pointers[column + 1]
        own, n_zeros = ranks[start:stop], n_rows - (stop - start)
        largest = _as_bytes(values[start:stop], room.small)
        if largest >= 0:
            _rank_by_counting(largest, n_zeros, own, room)
        else:
            _rank_by_sorting(room.bits[start:stop], n_zeros, own, room)


def mid_ranks(values: Array, pointers: Array, n_rows: int) -> Array:
    """Of columns that lie end to end. One that has fewer than ``n_rows`` values lacks its zeros.

    Its ranks are then taken less that of zero, so that they are sparse as well.
    """
    # Always the same types, so that the kernel compiles once.
    values = np.require(values, float, ["C_CONTIGUOUS", "WRITEABLE"])
    longest, ranks = int(np.diff(pointers).max()), np.empty(len(values))
    old_keys, old_order = np.empty(longest, uint64), np.empty(longest, uint32)
    room = _Room(
        bits=values.view(uint64),
        padded_keys=np.empty(longest + 2 * _WINDOW, uint64),
        order=np.empty(longest, uint32),
        old_keys=old_keys,
        old_order=old_order,
        counts=np.empty(_MOST_DIGITS, uint32),
        runs=np.empty((longest // _WINDOW + 1, 2), np.int64),
        doubled_ranks=old_keys.view(np.int64),
        small=old_order.view(uint8),
        table=np.empty(256),
    )
    _rank_columns(values, pointers.astype(np.int64), n_rows, ranks, room)
    return ranks
