"""Columns with gaps, all at once: their complete rows become the blocks of one long column.

This serves asymptotic tests whose scores can be taken within blocks. Other tests go through the
columns one pattern of gaps at a time.
"""

import numpy as np

from ..core._layout import Layout, run_starts
from ..core._scores import column_units
from ..fitting._plan import Plan, Side
from ..inputs._frame import Frame
from ..transformers._categories import Indicators, OrdinalScores
from ..transformers._interface import Scorer, plain_scorer, rank_scores
from ..transformers._ranking import RankTransformer
from ..utils._typing import Array
from ._moments import Features, Standardized, screen_columns


def keeps_all_levels(y: Frame, h: Side, present: Array) -> Array:
    """Which columns' complete rows hold every level of y, whose scores then stay as they are."""
    keeps = np.asarray(present.any(axis=0))
    by_level = isinstance(plain_scorer(h.transformer), Indicators | OrdinalScores)
    for column in range(y.n_columns) if by_level else y.levels:
        codes = y.factorize(column)[0]
        order = np.argsort(codes)
        keeps &= np.logical_or.reduceat(present[order], run_starts(codes[order])[:-1]).all(axis=0)
    return keeps


def _by_column(long: Features, cells: Array, n_blocks: int, errors: Array) -> Features:
    """Spread the blocks of the long column over a grid of blocks x columns."""
    products = np.zeros((n_blocks, len(errors), *long.products.shape[2:]))
    products[cells % n_blocks, cells // n_blocks] = long.products[:, 0]
    return Features(long.scores, products, errors)


def screen_with_gaps(
    values: Array, scorer: Scorer, h: Side, layout: Layout, plan: Plan
) -> Standardized:
    """Test each column of ``values``, whose rows are sorted by block, on its complete rows."""
    columns, rows = np.nonzero(~np.isnan(values.T))
    weights = None if layout.weights is None else layout.weights[rows]
    cells = columns * layout.n_blocks + layout.blocks[rows]
    long = Layout(run_starts(cells), weights)
    cells = cells[long.starts[:-1]]

    if isinstance(scorer, RankTransformer):
        g_scores = rank_scores(scorer, values[rows, columns][:, None], weights, columns)
        values = np.zeros(values.shape)
        values[rows, columns] = g_scores[:, 0]
    values = np.nan_to_num(values)
    units, g_errors = column_units(values)
    g_scores = (values / units)[rows, columns][:, None]
    h_scorer = plain_scorer(h.transformer)
    if isinstance(h_scorer, RankTransformer):
        h_scores = rank_scores(h_scorer, plan.data.y.values[rows], weights, columns)
    else:
        h_scores = h.scores.toarray()[rows]

    g, y = (Features.from_dense(s, s.shape[1], long) for s in (g_scores, h_scores))
    starts = run_starts(columns)[:-1]
    deviations = np.add.reduceat(long.weigh(g.scores.T * y.scores.T), starts, axis=0)
    block_weights = np.zeros((layout.n_blocks, values.shape[1]))
    block_weights[cells % layout.n_blocks, cells // layout.n_blocks] = long.block_weights
    g = _by_column(g, cells, layout.n_blocks, g_errors[:, None])
    y = _by_column(y, cells, layout.n_blocks, y.errors.repeat(values.shape[1], axis=0))
    return screen_columns(g, y, deviations, block_weights, plan, integrate=True)
