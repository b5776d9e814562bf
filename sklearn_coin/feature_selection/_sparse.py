"""Scores of sparse columns that stay sparse.

Subtracting a constant from a column's scores changes no test. Subtracting the score of zero
leaves the pattern of the data.
"""

from typing import Any

import numpy as np
from scipy import sparse

from ..core._layout import Layout
from ..core._rounding import rounding_error
from ..transformers._interface import Scorer, rank_scores
from ..transformers._ranking import RankTransformer
from ..utils._typing import Array
from ._moments import Features


def _cell_squares(scores: Array, weights: Array, cells: Array, totals: Array) -> Array:
    """Centred sums of squares in each block and column, whose other rows score zero."""
    pivots = np.zeros(len(totals))
    stored = np.bincount(cells, weights, len(totals))
    zeros = np.where(totals - stored > 1e-12 * totals, totals - stored, 0)
    pivots[cells] = scores
    pivots[zeros > 0] = 0  # a member of the cell, so that a constant cell gives exactly zero
    shifted = scores - pivots[cells]
    means = np.bincount(cells, weights * shifted, len(totals)) / totals
    squares = np.bincount(cells, weights * (shifted - means[cells]) ** 2, len(totals))
    return np.asarray(squares + zeros * means**2)


def sparse_features(matrix: Any, scorer: Scorer, layout: Layout) -> Features:
    """From a CSC matrix whose rows are sorted by block."""
    n_rows, n_columns = matrix.shape
    columns = np.repeat(np.arange(n_columns), np.diff(matrix.indptr))
    scores, weights = matrix.data.astype(float), layout.row_weights[matrix.indices]
    if isinstance(scorer, RankTransformer):
        # Each column is a block of one long column, in which a single row stands for its zeros.
        zeros = np.maximum(layout.total_weight - np.bincount(columns, weights, n_columns), 0)
        ranked = rank_scores(
            scorer,
            np.append(scores, np.zeros(n_columns))[:, None],
            np.append(weights, zeros),
            np.append(columns, np.arange(n_columns)),
        )[:, 0]
        scores = ranked[: len(columns)] - ranked[len(columns) :][columns]
    sizes, errors = np.zeros(n_columns), np.zeros(n_columns)
    np.maximum.at(sizes, columns, np.abs(scores))
    units = np.ldexp(1.0, np.frexp(sizes)[1])
    np.maximum.at(errors, columns, rounding_error(scores))
    scores /= units[columns]

    cells = layout.blocks[matrix.indices] * n_columns + columns
    squares = _cell_squares(scores, weights, cells, np.repeat(layout.block_weights, n_columns))
    return Features(
        sparse.csr_array((scores, matrix.indices, matrix.indptr), (n_columns, n_rows)),
        squares.reshape(-1, n_columns, 1, 1),
        (errors / units)[:, None],
    )
