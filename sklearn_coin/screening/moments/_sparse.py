"""Scores of sparse columns that stay sparse.

Subtracting a constant from a column's scores, in all blocks or in one, changes no test.
Subtracting the score of zero leaves the pattern of the data.
"""

from copy import copy
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse

from ...core._cells import cells
from ...core._layout import Layout
from ...core._problem import reciprocal_root
from ...core._rounding import EPSILON, rounding_error, short_decimals
from ...distributions.tails.limit._cumulants import PowerSums
from ...transformers._interface import Scorer, rank_scores
from ...transformers._ranking import RankTransformer
from ...utils._typing import Array
from ._features import Features

_CANCELLED = 1e-12  # of a sum of products: what centring leaves of it in a block of equal scores


def with_entries(matrix: Any, entries: Array) -> Any:
    scored = copy(matrix)  # which keeps what scipy has found out about its indices
    scored.data = entries
    return scored


def sparse_scores(matrix: Any, scorer: Scorer, weights: Array | None) -> tuple[list[Any], Array]:
    """For each score, a CSC matrix of those of the entries less that of zero.

    Also return the error that this adds to each score of each column.
    """
    n_rows, n_columns = matrix.shape
    values, errors = matrix.data.astype(float, copy=False), np.zeros((n_columns, 1))
    if not isinstance(scorer, RankTransformer) and matrix.dtype != np.float32:
        return [with_entries(matrix, values)], errors
    columns = np.repeat(np.arange(n_columns), np.diff(matrix.indptr))
    if not isinstance(scorer, RankTransformer):
        return [with_entries(matrix, short_decimals(values, columns))], errors
    # Each column is a block of one long column, in which a single row stands for its zeros.
    counts = np.ones(len(values)) if weights is None else weights[matrix.indices]
    total = n_rows if weights is None else weights.sum()
    zeros = np.maximum(total - np.bincount(columns, counts, n_columns), 0)
    ranked = rank_scores(
        scorer,
        np.append(values, np.zeros(n_columns))[:, None],
        np.append(counts, zeros),
        np.append(columns, np.arange(n_columns)),
    )
    of_zero = ranked[len(values) :]
    exact = of_zero % 0.5 == 0  # as mid-ranks are
    entries = np.ascontiguousarray((ranked[: len(values)] - of_zero[columns]).T)
    return [with_entries(matrix, each) for each in entries], EPSILON * np.abs(of_zero) * ~exact


def _largest(values: Array, columns: Array, n_columns: int) -> Array:
    largest = np.zeros(n_columns)
    np.maximum.at(largest, columns, values)
    return largest


def _compiled_features(matrix: Any, units: Array, errors: Array) -> Features:
    """Of unweighted columns in a single block that all have zeros, in one pass."""
    from ._kernels import rescale_columns

    n_rows, n_columns = matrix.shape
    scores, sums = np.empty(matrix.nnz), np.empty((4, n_columns))
    rescale_columns(matrix.data, matrix.indptr.astype(np.int64), units, n_rows, scores, sums)
    means, squares = sums[:2]
    return Features(
        sparse.csr_array((scores, matrix.indices, matrix.indptr), (n_columns, n_rows)),
        squares[None, :, None, None],
        errors,
        offsets=np.sqrt(n_rows) * np.abs(means) * reciprocal_root(squares),
        power_sums=PowerSums(*sums[1:, :, None]),
    )


def sparse_features(matrix: Any, errors: Array, layout: Layout, compiles: bool) -> Features:
    """From `sparse_scores` whose rows are sorted by block."""
    matrix.sort_indices()
    n_rows, n_columns = matrix.shape
    bounds, columns, blocks = cells(matrix, layout)
    starts, lengths = bounds[:-1], np.diff(bounds)
    low, high = (extreme.reduceat(matrix.data, starts) for extreme in (np.minimum, np.maximum))
    sizes = _largest(np.maximum(high, -low), columns, n_columns)
    own_errors = EPSILON * sizes
    if sizes.max() > 2**24:  # where it matters that whole numbers are exact
        inexact = np.maximum.reduceat(rounding_error(matrix.data), starts)
        own_errors = np.where(sizes > 2**24, _largest(inexact, columns, n_columns), own_errors)
    units = np.ldexp(1.0, np.frexp(sizes)[1] - 1)
    errors, filled = ((errors + own_errors) / units)[:, None], lengths == layout.sizes[blocks]
    if compiles and layout.n_blocks == 1 and layout.weights is None and not filled.any():
        return _compiled_features(matrix, units, errors)
    scores = np.repeat(units, np.diff(matrix.indptr))
    np.divide(matrix.data, scores, out=scores)

    # A block that is filled may hide an offset, or be constant. Its first entry takes that out.
    if filled.any():
        scores -= np.repeat(scores[starts] * filled, lengths)
        scores *= np.repeat(~filled | (high - low > 2 * rounding_error(high)), lengths)

    weights = None if layout.weights is None else layout.weights[matrix.indices]

    def cell_sums(terms: Array) -> Array:
        return np.add.reduceat(terms if weights is None else terms * weights, starts)

    totals = layout.block_weights[blocks]
    stored = lengths if weights is None else np.add.reduceat(weights, starts)
    means = cell_sums(scores) / totals
    centred = np.repeat(means, lengths)
    centred -= scores
    centred *= centred
    squares = cell_sums(centred) + np.where(filled, 0, totals - stored) * means**2
    offsets = np.sqrt(totals) * np.abs(means) * reciprocal_root(squares)
    products = sparse.csr_array((squares, (columns, blocks)), (n_columns, layout.n_blocks))
    return Features(
        sparse.csr_array((scores, matrix.indices, matrix.indptr), (n_columns, n_rows)),
        products.toarray().T[..., None, None] if layout.n_blocks == 1 else products,
        errors,
        offsets=_largest(offsets, columns, n_columns),
    )


def interleaved(scores: list[Any]) -> Any:
    """From a matrix for each score, one whose rows are the scores of each column in turn."""
    stacked = sparse.vstack([each.T for each in scores], format="csr")
    return sparse.csr_array(stacked[np.arange(stacked.shape[0]).reshape(len(scores), -1).T.ravel()])


def wide_sparse_features(scores: list[Any], errors: Array, layout: Layout) -> Features:
    """The same for several scores of each column, which as scores of ranks need no rescaling."""
    in_block = sparse.csr_array((layout.row_weights, np.arange(layout.n_rows), layout.starts))
    sums = [(in_block @ each).toarray() for each in scores]
    products = np.empty((*sums[0].shape, len(scores), len(scores)))
    for j, k in combinations_with_replacement(range(len(scores)), 2):
        uncentred = (in_block @ scores[j].multiply(scores[k])).toarray()
        centred = uncentred - sums[j] * sums[k] / layout.block_weights[:, None]
        varies = np.abs(centred) > _CANCELLED * np.abs(uncentred)
        products[..., j, k] = products[..., k, j] = centred * varies
    sizes = np.column_stack([abs(each).max(axis=0).toarray().ravel() for each in scores])
    return Features(interleaved(scores), products, errors + EPSILON * sizes, offsets=1.0)
