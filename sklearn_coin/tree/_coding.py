"""X for growing: each value as its place among the distinct values of its column."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..core._layout import run_starts
from ..utils._typing import Array
from ._nodes import GAP

_TILE, _MOST_COLUMNS = 2**16, 2**15  # entries that are sorted together, and their columns
_SPARSE_SHARE = 1 / 4  # of non-zero rows, up to which a numeric column stores only these

COLUMN = np.dtype(
    [
        ("first_code", "i8"),
        ("first_row", "i8"),
        ("n_stored", "i8"),
        ("first_value", "i8"),
        ("zero", "i8"),  # the code of the value 0
        ("is_sparse", "?"),
        ("is_factor", "?"),  # an unordered one
    ],
    align=True,
)


class CodedColumns(NamedTuple):
    """All columns end to end. The result is the same for dense and for sparse X.

    Attributes
    ----------
    table : ndarray of COLUMN
        Where each column lies in the other arrays.
    codes : ndarray
        For each row, or for the stored ``rows`` of a sparse column. They count from 1, after `GAP`.
    values, scores : ndarray
        For each code: its value, and what a test takes for it.
    """

    table: Array
    codes: Array
    rows: Array
    values: Array
    scores: Array


def _code_tile(tile: Any, is_factor: Array, weights: Array, ranks: bool) -> CodedColumns:
    """Code a CSC matrix. Each column gets two more entries, which stand for gaps and for zeros."""
    (n_rows, n_columns), n_stored = tile.shape, np.diff(tile.indptr)
    numbers = np.arange(n_columns, dtype=np.uint16)  # which numpy sorts by radix
    own, held = np.repeat(numbers, n_stored), weights[tile.indices]
    columns = np.concatenate([own, numbers, numbers])
    values = np.concatenate([tile.data, np.zeros(n_columns), np.full(n_columns, np.nan)])
    values[np.isnan(values)] = -np.inf
    zeros = weights.sum() - np.bincount(own, held, n_columns)
    held = np.concatenate([held, zeros * (n_stored < n_rows), np.zeros(n_columns)])

    order = np.argsort(values)
    order = order[np.argsort(columns[order], kind="stable")]
    ascending = values[order]
    opens = np.append(True, ascending[1:] != ascending[:-1])
    opens[run_starts(columns[order])[:-1]] = True
    distinct, places = ascending[opens], np.empty(len(order), dtype=np.intp)
    places[order] = np.cumsum(opens) - 1
    first_value = places[-n_columns:]
    codes, owners = places - first_value[columns], columns[order][opens]

    scores = np.where(np.isinf(distinct), 0, distinct)
    if ranks:
        counts = np.bincount(places, held)
        running = np.cumsum(counts)
        scores = running - counts / 2 - running[first_value][owners]
    sizes = np.maximum.reduceat(np.abs(scores), first_value)
    scores = np.ldexp(scores, -np.frexp(sizes)[1][owners])  # exactly, so that no power overflows

    table = np.zeros(n_columns, COLUMN)
    table["first_value"], table["zero"] = first_value, codes[len(own) : -n_columns]
    table["is_factor"] = is_factor
    table["is_sparse"] = is_sparse = (n_stored <= _SPARSE_SHARE * n_rows) & ~is_factor
    table["n_stored"] = lengths = np.where(is_sparse, n_stored, n_rows)
    stored, listed = np.repeat(table["zero"], lengths).astype(np.uint32), is_sparse[own]
    within = np.where(listed, np.arange(len(own)) - tile.indptr[own], tile.indices)
    stored[(np.cumsum(lengths) - lengths)[own] + within] = codes[: len(own)]
    assert np.all(codes[-n_columns:] == GAP)
    return CodedColumns(table, stored, tile.indices[listed].astype(np.uint32), distinct, scores)


def code_columns(matrix: Any, is_factor: Array, weights: Array, ranks: bool) -> CodedColumns:
    """Code an array or a sparse matrix of floats. The scores are its values or its ``ranks``."""
    if sparse.issparse(matrix):
        matrix = sparse.csc_array(matrix)
        matrix.eliminate_zeros()
        sizes = np.diff(matrix.indptr)
    else:
        sizes = np.full(matrix.shape[1], matrix.shape[0])
    bounds = run_starts(np.cumsum(sizes / _TILE + 1 / _MOST_COLUMNS).astype(int))
    tiles = [
        _code_tile(sparse.csc_array(matrix[:, span]), is_factor[span], weights, ranks)
        for span in map(slice, bounds[:-1], bounds[1:])
    ]
    n_values = 0
    for tile in tiles:
        tile.table["first_value"] += n_values
        n_values += len(tile.values)
    table, *arrays = map(np.concatenate, zip(*tiles, strict=True))
    table, lengths = table.astype(COLUMN), table["n_stored"]
    table["first_code"] = np.cumsum(lengths) - lengths
    table["first_row"] = np.cumsum(lengths * table["is_sparse"]) - lengths
    return CodedColumns(table, *arrays)
