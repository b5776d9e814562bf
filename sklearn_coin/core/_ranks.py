"""Weighted ranking of many columns and blocks at once."""

from dataclasses import dataclass

import numpy as np

from ..utils._typing import Array


@dataclass(frozen=True)
class Ties:
    """The runs of equal values in each column and block, ascending.

    Attributes
    ----------
    value, below, count, total : ndarray
        For each run: its value, the weight of the smaller values, its own weight, and the weight
        of its whole block.
    opens_block : ndarray of bool
        Whether the run is the first of its column and block.
    """

    value: Array
    below: Array
    count: Array
    total: Array
    opens_block: Array
    _order: Array
    _lengths: Array
    _n_places: int

    @property
    def mid_rank(self) -> Array:
        rank: Array = self.below + (self.count + 1) / 2
        return rank

    def per_row(self, scores: Array) -> Array:
        """Hand each row the score of its run, as an array of rows x columns."""
        if len(scores) < self._n_places:
            scores = np.repeat(scores, self._lengths)
        result = np.empty(self._order.size)
        result[self._order] = scores.reshape(-1, self._order.shape[1])
        return result.reshape(self._order.shape).T

    def cumulative(self, terms: Array) -> Array:
        """Running sums of a term of each run, restarting in each column and block."""
        sums = np.cumsum(terms)
        before = (sums - terms)[self.opens_block]
        result: Array = sums - before[np.cumsum(self.opens_block) - 1]
        return result


def _sort_rows(rows: Array) -> tuple[Array, Array]:
    """Sort each row. Return the flat positions in that order, and the sorted values.

    numpy sorts values several times faster than it sorts indices, so the index rides in the last
    bits of each value. Values that differ only in these bits are put right afterwards.
    """
    n_rows, length = rows.shape
    mask = np.int64(2 ** (length - 1).bit_length() - 1)
    keys = np.clip(rows, -1e308, 1e308, dtype=float)
    order = keys.view(np.int64)
    order &= ~mask
    order |= np.arange(length)
    keys.sort(axis=1)
    order &= mask
    order += length * np.arange(n_rows)[:, None]
    ordered = rows.ravel().take(order)
    if np.any(ordered[:, 1:] < ordered[:, :-1]):
        return _reorder(order, ordered, ordered)
    return order, ordered


def _reorder(order: Array, ordered: Array, keys: Array) -> tuple[Array, Array]:
    again = np.argsort(keys, axis=1, kind="stable")
    again += keys.shape[1] * np.arange(len(keys))[:, None]
    return order.ravel().take(again), ordered.ravel().take(again)


def _gaps(starts: Array, end: int) -> Array:
    """``np.diff(starts, append=end)``, without its overhead."""
    return np.asarray(np.concatenate([starts[1:], [end]]) - starts)


def find_ties(
    values: Array, weights: Array | None = None, blocks: Array | None = None, share: bool = False
) -> Ties:
    """Sort each column of ``values`` within ``blocks`` and find its runs.

    With ``share``, columns that have no ties and no weights all use the runs of the first.
    """
    n_rows = len(values)
    order, ordered = _sort_rows(np.ascontiguousarray(values.T))
    block_starts = np.zeros(1, dtype=np.intp)
    if blocks is not None:
        narrow = blocks.astype(np.min_scalar_type(blocks.max()))  # small keys get a radix sort
        order, ordered = _reorder(order, ordered, narrow[order % n_rows])
        sizes = np.bincount(blocks)
        block_starts = (np.cumsum(sizes) - sizes)[sizes > 0]
    if share and weights is None and np.all(ordered[:, 1:] != ordered[:, :-1]):
        ordered = ordered[:1]
    sorted_weights = None if weights is None else weights[order % n_rows]
    ordered = ordered.ravel()

    segment_starts = (np.arange(0, ordered.size, n_rows)[:, None] + block_starts).ravel()
    opens = np.empty(ordered.size, dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=opens[1:])
    opens[segment_starts] = True
    (starts,) = opens.nonzero()
    lengths = _gaps(starts, ordered.size)
    first_runs = starts.searchsorted(segment_starts)
    runs_per_segment = _gaps(first_runs, len(starts))

    if sorted_weights is None:
        count, before = lengths.astype(float), starts.astype(float)
    else:
        count = np.add.reduceat(sorted_weights.ravel(), starts)
        before = (np.cumsum(sorted_weights, axis=1) - sorted_weights).ravel()[starts]
    before -= before[first_runs].repeat(runs_per_segment)
    total = np.add.reduceat(count, first_runs).repeat(runs_per_segment)
    opens_block = np.zeros(len(starts), dtype=bool)
    opens_block[first_runs] = True
    value = ordered if len(starts) == ordered.size else ordered[starts]
    return Ties(value, before, count, total, opens_block, order, lengths, ordered.size)


def mid_ranks(values: Array, weights: Array | None = None, blocks: Array | None = None) -> Array:
    ties = find_ties(values, weights, blocks, share=True)
    return ties.per_row(ties.mid_rank)


def medians(ties: Ties) -> Array:
    """The weighted median of each column and block, in the order of the runs."""
    segment = np.cumsum(ties.opens_block) - 1
    half, held = ties.total / 2, ties.count > 0
    middle = held & (ties.below <= half) & (ties.below + ties.count >= half)
    # One run holds the middle, or two meet there.
    n_segments = segment[-1] + 1
    sums = np.bincount(segment[middle], ties.value[middle] / 2, n_segments)
    result: Array = 2 * sums / np.maximum(np.bincount(segment[middle], minlength=n_segments), 1)
    return result
