"""Columns with gaps, all at once: their complete rows become the blocks of one long column.

This serves tests whose scores can be taken within blocks. Other tests go through the
columns one pattern of gaps at a time.
"""

from dataclasses import dataclass

import numpy as np

from ...core._layout import Layout, run_starts
from ...core._ranks import mid_ranks
from ...core._scores import Dense, column_units
from ...distributions._attainable import MOST_TINY_ROWS, are_few, log_block_arrangements
from ...distributions._margins import Margin
from ...fitting._plan import Side
from ...inputs._frame import Frame
from ...transformers._categories import Indicators, OrdinalScores
from ...transformers._interface import Scorer, plain_scorer, rank_scores
from ...transformers._ranking import RankTransformer
from ...transformers._ranks import RankScores
from ...utils._typing import Array
from ._features import Features

_MOST_DWARFED = 4  # as many roundings as the tolerance for ties has to spare


def keeps_all_levels(y: Frame, h: Side, present: Array) -> Array:
    """Which columns' complete rows hold every level of y, whose scores then stay as they are."""
    keeps = np.asarray(present.any(axis=0))
    by_level = isinstance(plain_scorer(h.transformer), Indicators | OrdinalScores)
    for column in range(y.n_columns) if by_level else y.levels:
        codes = y.factorize(column)[0]
        order = np.argsort(codes)
        keeps &= np.logical_or.reduceat(present[order], run_starts(codes[order])[:-1]).all(axis=0)
    return keeps


def keeps_the_size(h: Side, present: Array) -> Array:
    """Which columns' complete rows hold scores of y not much smaller than those of all rows.

    The products with all of y are shared, so its rounding must be theirs. Ranks are taken anew.
    """
    keeps = np.ones(present.shape[1], dtype=bool)
    if not isinstance(plain_scorer(h.transformer), RankTransformer):
        for scores in h.scores.toarray().T:
            sizes = np.abs(scores - np.median(scores))
            keeps &= present[sizes >= sizes.max() / _MOST_DWARFED].any(axis=0)
    return keeps


def _by_column(long: Features, cells: Array, n_blocks: int, errors: Array) -> Features:
    """Spread the blocks of the long column over a grid of blocks x columns."""
    products = np.zeros((n_blocks, len(errors), *long.products.shape[2:]))
    products[cells % n_blocks, cells // n_blocks] = long.products[:, 0]
    return Features(long.scores, products, errors)


@dataclass(frozen=True)
class LongColumn:
    """The complete rows of many columns, one column after the other.

    Attributes
    ----------
    g, h : Features
        With the centred scores of the long column, and the products of each column in it.
    layout : Layout
        Of the long column, in which each block of each column is a block.
    rows : ndarray of int
        The row behind each of its rows.
    starts : ndarray of int
        Where each column starts, and where the last one ends.
    block_weights : ndarray of shape (n_blocks, n_columns)
    response : ndarray of shape (n_rows, q)
        The block-centred scores of y on all rows, in the unit of ``h``.
    ranks_y : bool
        Whether y is ranked anew for each column.
    """

    g: Features
    h: Features
    layout: Layout
    rows: Array
    starts: Array
    block_weights: Array
    response: Array
    ranks_y: bool

    def scattered(self, values: Array) -> Array:
        """Values of the long column as columns x rows, with zeros in the gaps."""
        n_columns = len(self.starts) - 1
        grid = np.zeros((n_columns, len(self.response), *values.shape[1:]), values.dtype)
        grid[np.repeat(np.arange(n_columns), np.diff(self.starts)), self.rows] = values
        return grid

    def column(self, member: int) -> tuple[Array, Array, Layout]:
        """One column's scores (1 x rows), those of y (rows x q), and their layout."""
        start, stop = self.starts[member : member + 2]
        first, last = np.searchsorted(self.layout.starts, [start, stop])
        weights = None if self.layout.weights is None else self.layout.weights[start:stop]
        layout = Layout(self.layout.starts[first : last + 1] - start, weights)
        return self.g.scores[:, start:stop], self.h.scores.T[start:stop], layout

    def are_tiny(self) -> Array:
        """Whether y has few arrangements on each column's rows."""
        tiny = self.block_weights.sum(axis=0) <= MOST_TINY_ROWS
        if tiny.any() and self.layout.is_whole:
            classes = Margin.of(Dense(self.h.scores.T), self.layout).layout
            first = np.searchsorted(self.layout.starts, self.starts[:-1])
            logs = np.add.reduceat(log_block_arrangements(classes), first)
            tiny &= are_few(logs, self.block_weights.sum(axis=0))
        return np.asarray(tiny)

    def deviations(self) -> Array:
        products = self.layout.weigh(self.g.scores.T * self.h.scores.T)
        return np.add.reduceat(products, self.starts[:-1], axis=0)


def long_column(values: Array, scorer: Scorer, h: Side, y: Frame, layout: Layout) -> LongColumn:
    """Score each column of ``values``, whose rows are sorted by block, on its complete rows."""
    columns, rows = np.nonzero(~np.isnan(values.T))
    weights = None if layout.weights is None else layout.weights[rows]
    cells = columns * layout.n_blocks + layout.blocks[rows]
    long = Layout(run_starts(cells), weights)
    cells = cells[long.starts[:-1]]

    if type(scorer) is RankScores and weights is None and not np.isposinf(values).any():
        # Gaps at the top change no mid-rank, and many short sorts are quicker than a long one.
        gaps = np.isnan(values)
        values = mid_ranks(np.where(gaps, np.inf, values)) * ~gaps
    elif isinstance(scorer, RankTransformer):
        g_scores = rank_scores(scorer, values[rows, columns][:, None], weights, columns)
        values = np.zeros(values.shape)
        values[rows, columns] = g_scores[:, 0]
    values = np.nan_to_num(values)
    units, g_errors = column_units(values)
    g_scores = (values / units)[rows, columns][:, None]
    h_scorer = plain_scorer(h.transformer)
    if isinstance(h_scorer, RankTransformer):
        h_scores = rank_scores(h_scorer, y.values[rows], weights, columns)
    else:
        h_scores = h.scores.toarray()[rows]

    left, right = (Features.from_dense(s, s.shape[1], long) for s in (g_scores, h_scores))
    block_weights = np.zeros((layout.n_blocks, values.shape[1]))
    block_weights[cells % layout.n_blocks, cells // layout.n_blocks] = long.block_weights
    left = _by_column(left, cells, layout.n_blocks, g_errors[:, None])
    right = _by_column(right, cells, layout.n_blocks, right.errors.repeat(values.shape[1], axis=0))
    response = layout.center(h.scores.toarray(), column_units(h_scores)[0])
    ranks_y = isinstance(h_scorer, RankTransformer)
    starts = run_starts(columns)
    return LongColumn(left, right, long, rows, starts, block_weights, response, ranks_y)
