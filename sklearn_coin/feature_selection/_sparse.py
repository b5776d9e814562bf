"""Scores of sparse columns that stay sparse.

Subtracting a constant from a column's scores, in all blocks or in one, changes no test.
Subtracting the score of zero leaves the pattern of the data.
"""

from typing import Any

import numpy as np
from scipy import sparse

from ..core._layout import Layout, run_starts
from ..core._problem import reciprocal_root
from ..core._rounding import EPSILON, rounding_error, short_decimals
from ..transformers._interface import Scorer, rank_scores
from ..transformers._ranking import RankTransformer
from ..utils._typing import Array
from ._moments import Features


def _distinct_values(matrix: Any, weights: Array | None) -> tuple[Array, Array, Array, Array]:
    """The column, value and weight of each group of equal entries, and the group of each entry.

    Small whole numbers are counted. Otherwise each entry is a group of its own.
    """
    values, n_columns = matrix.data, matrix.shape[1]
    lengths = np.diff(matrix.indptr)
    weights = None if weights is None else weights[matrix.indices]
    low, high = float(values.min(initial=0)), float(values.max(initial=0))
    n_values = int(high - low) + 1 if high - low < 2**20 else 2**20
    if n_values * n_columns <= 4 * len(values) and n_values < 2**20:
        keys = values.astype(np.intp)
        if values.dtype.kind != "f" or np.array_equal(keys, values):
            keys += np.repeat(np.arange(n_columns) * n_values - int(low), lengths)
            totals = np.bincount(keys, weights, n_columns * n_values)
            columns, steps = np.divmod(np.flatnonzero(totals), n_values)
            return columns, steps + low, totals[totals > 0], (np.cumsum(totals > 0) - 1)[keys]
    columns = np.repeat(np.arange(n_columns), lengths)
    counts = np.ones(len(values)) if weights is None else weights
    return columns, values, counts, np.arange(len(values))


def sparse_scores(matrix: Any, scorer: Scorer, weights: Array | None) -> tuple[Any, Array]:
    """The scores of a CSC matrix less that of zero, and the rounding error that this adds."""
    n_rows, n_columns = matrix.shape
    scores, errors = matrix.data, np.zeros(n_columns)
    if isinstance(scorer, RankTransformer):
        # Each column is a block of one long column, in which a single row stands for its zeros.
        columns, values, counts, groups = _distinct_values(matrix, weights)
        total = n_rows if weights is None else weights.sum()
        zeros = np.maximum(total - np.bincount(columns, counts, n_columns), 0)
        ranked = rank_scores(
            scorer,
            np.append(values, np.zeros(n_columns))[:, None],
            np.append(counts, zeros),
            np.append(columns, np.arange(n_columns)),
        )[:, 0]
        of_zero = ranked[len(columns) :]
        scores, errors = (ranked[: len(columns)] - of_zero[columns])[groups], EPSILON * abs(of_zero)
    elif matrix.dtype == np.float32:
        columns = np.repeat(np.arange(n_columns), np.diff(matrix.indptr))
        scores = short_decimals(scores.astype(float), columns)
    scores = scores.astype(float, copy=False)
    return sparse.csc_array((scores, matrix.indices, matrix.indptr), matrix.shape), errors


def _cells(matrix: Any, layout: Layout) -> tuple[Array, Array, Array]:
    """The bounds, the column and the block of each run of entries that share these two."""
    lengths = np.diff(matrix.indptr)
    if layout.n_blocks == 1 or matrix.nnz == 0:
        columns = np.flatnonzero(lengths)
        return np.append(matrix.indptr[columns], matrix.nnz), columns, np.zeros_like(columns)
    keys = np.repeat(np.arange(len(lengths)) * layout.n_blocks, lengths)
    keys += layout.blocks[matrix.indices]
    bounds = run_starts(keys)
    columns, blocks = np.divmod(keys[bounds[:-1]], layout.n_blocks)
    return bounds, columns, blocks


def _largest(values: Array, columns: Array, n_columns: int) -> Array:
    largest = np.zeros(n_columns)
    np.maximum.at(largest, columns, values)
    return largest


def sparse_features(matrix: Any, errors: Array, layout: Layout) -> Features:
    """From `sparse_scores` whose rows are sorted by block."""
    matrix.sort_indices()
    n_rows, n_columns = matrix.shape
    bounds, columns, blocks = _cells(matrix, layout)
    starts, lengths = bounds[:-1], np.diff(bounds)
    low, high = (extreme.reduceat(matrix.data, starts) for extreme in (np.minimum, np.maximum))
    sizes = _largest(np.maximum(high, -low), columns, n_columns)
    own_errors = EPSILON * sizes
    if sizes.max() > 2**24:  # where it matters that whole numbers are exact
        inexact = np.maximum.reduceat(rounding_error(matrix.data), starts)
        own_errors = np.where(sizes > 2**24, _largest(inexact, columns, n_columns), own_errors)
    units = np.ldexp(1.0, np.frexp(sizes)[1] - 1)
    scores = matrix.data / np.repeat(units, np.diff(matrix.indptr))

    # A block that is filled may hide an offset, or be constant. Its first entry takes that out.
    filled = lengths == layout.sizes[blocks]
    if filled.any():
        scores -= np.repeat(scores[starts] * filled, lengths)
        scores *= np.repeat(~filled | (high - low > 2 * rounding_error(high)), lengths)

    weights = None if layout.weights is None else layout.weights[matrix.indices]

    def cell_sums(terms: Array) -> Array:
        return np.add.reduceat(terms if weights is None else terms * weights, starts)

    totals = layout.block_weights[blocks]
    stored = lengths if weights is None else np.add.reduceat(weights, starts)
    means = cell_sums(scores) / totals
    centred = scores - np.repeat(means, lengths)
    centred *= centred
    squares = cell_sums(centred) + np.where(filled, 0, totals - stored) * means**2
    offsets = np.sqrt(totals) * np.abs(means) * reciprocal_root(squares)
    products = sparse.csr_array((squares, (columns, blocks)), (n_columns, layout.n_blocks))
    return Features(
        sparse.csr_array((scores, matrix.indices, matrix.indptr), (n_columns, n_rows)),
        products.toarray().T[..., None, None] if layout.n_blocks == 1 else products,
        ((errors + own_errors) / units)[:, None],
        offsets=_largest(offsets, columns, n_columns),
    )
