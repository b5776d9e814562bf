"""Columns with gaps, all at once: their complete rows become the blocks of one long column.

This serves asymptotic tests whose scores can be taken within blocks. Other tests go through the
columns one pattern of gaps at a time.
"""

from typing import Any

import numpy as np

from ..core._frame import Frame
from ..core._layout import Layout, run_starts
from ..core._scores import column_units
from ..core._typing import Array
from ..estimators._plan import Plan, Side
from ..transformers._adapter import is_ours
from ..transformers._base import Identity
from ..transformers._by_type import ByType
from ..transformers._categories import Indicators, OrdinalScores
from ..transformers._ranking import RankTransformer
from ._moments import Features, Findings, screen_columns

Scorer = Identity | RankTransformer | Indicators | OrdinalScores


def plain_scorer(transformer: Any) -> Scorer | None:
    """The core of a fitted score function, if it takes values, overall ranks or a level's score."""
    if not is_ours(transformer):
        return None
    if isinstance(transformer, ByType):
        parts = transformer.transformers_
        return plain_scorer(parts[0][1]) if len(parts) == 1 else None
    if isinstance(transformer, RankTransformer):
        one_output = len(transformer._suffixes(0)) == 1
        return transformer if one_output and not transformer.within_groups else None
    return transformer if isinstance(transformer, Scorer) else None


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
) -> Findings:
    """Test each column of ``values``, whose rows are sorted by block, on its complete rows."""
    columns, rows = np.nonzero(~np.isnan(values.T))
    weights = None if layout.weights is None else layout.weights[rows]
    cells = columns * layout.n_blocks + layout.blocks[rows]
    long = Layout(run_starts(cells), weights)
    cells = cells[long.starts[:-1]]

    if isinstance(scorer, RankTransformer):
        g_scores = scorer._score_rows(values[rows, columns][:, None], weights, columns)
        values = np.zeros(values.shape)
        values[rows, columns] = g_scores[:, 0]
    values = np.nan_to_num(values)
    units, g_errors = column_units(values)
    g_scores = (values / units)[rows, columns][:, None]
    h_scorer = plain_scorer(h.transformer)
    if isinstance(h_scorer, RankTransformer):
        h_scores = h_scorer._score_rows(plan.data.y.values[rows], weights, columns)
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
