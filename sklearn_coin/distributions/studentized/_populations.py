"""Arrangements of a studentized statistic's rows, for multilevel splitting."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from ...core._brunner_munzel import BrunnerMunzel
from ...core._layout import Layout, run_starts
from ...core._studentized import Studentized
from ...core._welch import RegressionWelch, welch_correction
from ...utils._typing import Array

_BINNED_MOVES = 64  # in a sweep of two samples
_SIGNS = {"two-sided": 0, "greater": 1, "less": -1}


def _welch_data(parts: Sequence[Any], rows: Array) -> tuple[tuple[Any, ...], float]:
    """What `move_welch` reads, and the cost of a move."""
    first, scores = parts[0], parts[0].pairing.labels
    labels, scales = scores.take(rows).toarray(), np.ones(len(parts))
    powers = np.hstack([part.pairing.measures.take(rows).toarray() for part in parts])
    counts, rank, indices = first.counts, 1, np.empty(0, dtype=np.intp)
    sandwich = indices, indices, np.empty((0, 0))
    if isinstance(first, RegressionWelch):
        counts, rank, sandwich = np.empty(0), first.rank, (first.twos, first.threes, first.fours)
        corrections = welch_correction(rank, np.array([part.imprecision for part in parts]))
        scales = 1 / (np.sqrt(corrections) * first.shrinkage)
    model = counts, tuple(map(np.ascontiguousarray, sandwich)), scales
    labels, powers = np.ascontiguousarray(labels), np.ascontiguousarray(powers)
    data = labels, scores.classes()[0][rows], powers, model, np.empty((rank + 1, rank))
    return data, 50 + len(parts) * (12 * labels.shape[1] + rank**4)


def _brunner_munzel_data(parts: Sequence[Any], rows: Array) -> tuple[tuple[Any, ...], float]:
    """What `move_brunner_munzel` reads, and the cost of a move."""
    offsets = np.cumsum([0, *(part.cells.n_rows for part in parts)])
    codes = np.array([part.values[rows] for part in parts]) + offsets[:-1, None]
    n_blocks = parts[0].cells.n_blocks
    runs = np.concatenate([part.cells.blocks + n_blocks * j for j, part in enumerate(parts)])
    sizes = np.concatenate([part.cells.row_weights for part in parts])
    ranks, starts = np.concatenate([part.ranks for part in parts]), run_starts(runs)
    run_sizes = np.bincount(runs, sizes)
    ranks_above = (run_sizes[runs] ** 2 - (ranks + sizes / 2) ** 2) / 2
    design = (
        np.repeat(np.arange(len(parts)), n_blocks),
        np.concatenate([part.block_weights for part in parts]),
        np.concatenate([part.fixed_variance for part in parts]),
        float(parts[0].least_variance),
    )
    samples = parts[0].samples[rows]
    data = samples, codes, (sizes, ranks, ranks_above, runs, starts, run_sizes), design
    return data, 40 + len(parts) * 25 * np.log2(np.diff(starts).max() + 1)


def _bins(values: Array, layout: Layout) -> Array:
    """Cut ``values``, which ascend in each block, into bins that narrow towards both ends.

    Each bin has four bounds: those of its rows, and those of its block's bins. Ties stay together.
    """
    blocks = layout.blocks
    ties = run_starts(np.cumsum(np.append(0, (np.diff(values) != 0) | (np.diff(blocks) != 0))))
    blocks = blocks[ties[:-1]]
    shares = ((ties[:-1] + ties[1:]) / 2 - layout.starts[blocks]) / layout.sizes[blocks]
    first = run_starts(np.floor(special.logit(shares)) + 100 * blocks)
    starts, blocks = ties[first], blocks[first[:-1]]
    siblings = run_starts(blocks)
    return np.column_stack([starts[:-1], starts[1:], siblings[blocks], siblings[blocks + 1]])


class Swaps:
    """Arrangements that move by swapping the labels of two rows.

    Their extremeness is t, or the root of df times F, taken to the scale of a Z by `on_z_scale`.
    That scale is bounded, as a correlation is. On an unbounded one, the few arrangements that
    nearly separate the samples would outrun all others, or never be found.
    """

    accepted = 1.0  # the binned proposals find the few swaps that a strong tilt accepts

    def __init__(self, statistic: Studentized, tail: str) -> None:
        parts, (layout, rows) = statistic.parts, statistic.pairing.layout.unfold()
        values = parts[0].values[rows]
        ascending = np.lexsort((values, layout.blocks))
        rows, bins = rows[ascending], _bins(values[ascending], layout)
        self._ranked = isinstance(parts[0], BrunnerMunzel)
        self._data, move_cost = (_brunner_munzel_data if self._ranked else _welch_data)(parts, rows)
        self._sign, self._df = _SIGNS[tail], max(min(part.denominator_df for part in parts), 4.0)
        self._spans = np.column_stack([layout.starts[:-1], layout.starts[1:]])[layout.blocks]
        # A swap that changes anything involves a row outside the commonest class of labels.
        classes = statistic.pairing.labels.classes()[0][rows]
        movers = np.flatnonzero(classes != np.argmax(np.bincount(classes)))
        samples = parts[0].samples[rows]
        n_binned = _BINNED_MOVES * int(samples.max())
        self._proposals = movers, self._spans, samples, int(samples.max()) + 1, bins, n_binned
        self._n_moves = n_binned + len(movers)
        scans = 3.0 * len(rows) * (len(parts) + n_binned / len(bins))
        self.cost = 1.5 * (self._n_moves * move_cost + scans)

    def on_z_scale(self, t: float) -> float:
        return float(t / np.sqrt(1 + t * t / self._df))

    def _sweep(self, level: float, tilt: float, n_moves: int, state: Array) -> Array:
        from ._rank_moves import move_brunner_munzel
        from ._welch_moves import move_welch

        out = np.empty(len(self._orders))
        target = float(level), float(tilt), n_moves, self._sign, self._df
        kernel = move_brunner_munzel if self._ranked else move_welch
        kernel(self._data, self._orders, self._proposals, target, state, out)
        return out

    def start(self, size: int, state: Array) -> Array:
        from ._moves import shuffle

        self._orders = np.tile(np.arange(len(self._spans), dtype=np.int32), (size, 1))
        shuffle(self._orders, self._spans, state)
        return self._sweep(0.0, 0.0, 0, state)

    def select(self, particles: Array) -> None:
        self._orders = self._orders[particles]

    def move(self, level: float, tilt: float, step: float, state: Array) -> Array:
        return self._sweep(level, tilt, self._n_moves, state)
