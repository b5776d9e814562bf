"""Compiled reading of a few columns of a large CSR matrix."""

from typing import Any

import numpy as np
from scipy import sparse

from ...utils._compile import compiled
from ...utils._typing import Array

_ONE = np.uint64(1)
_BAND = 64  # rows


@compiled
def _bisect_rows(indices: Array, positions: Array, remaining: Array, column: int) -> None:
    """Advance each row to ``column``. Rows take their steps in turn, so their reads overlap."""
    for first in range(0, len(positions), _BAND):
        searching = True
        while searching:
            searching = False
            for row in range(first, min(first + _BAND, len(positions))):
                half = (remaining[row] + 1) >> 1
                positions[row] += half * (indices[positions[row] + half - 1] < column)
                remaining[row] >>= 1
                searching |= remaining[row] > 0


@compiled
def _count_columns(
    indices: Array, firsts: Array, lasts: Array, start: int, stop: int, counts: Array
) -> None:
    """Count each column's entries from ``firsts`` on, and lower ``lasts`` to column ``stop``."""
    for row in range(len(firsts)):
        entry, end = np.uint64(firsts[row]), np.uint64(lasts[row])
        while entry < end and indices[entry] < stop:
            counts[np.uint64(indices[entry] - start)] += 1
            entry += _ONE
        lasts[row] = entry


@compiled
def _transpose(
    source: tuple[Array, ...], start: int, places: Array, values: Array, rows: Array
) -> None:
    data, indices, firsts, lasts = source
    for row in range(len(firsts)):
        for entry in range(np.uint64(firsts[row]), np.uint64(lasts[row])):
            column = np.uint64(indices[entry] - start)
            values[places[column]], rows[places[column]] = data[entry], row
            places[column] += 1


def csr_columns(matrix: Any, start: int, stop: int) -> Any:
    """Some columns of a sorted CSR matrix, as CSC. scipy would pass over all the others too."""
    indices, firsts, lasts = matrix.indices, matrix.indptr[:-1].copy(), matrix.indptr[1:].copy()
    _bisect_rows(indices, firsts, lasts - firsts, start)
    pointers = np.zeros(stop - start + 1, indices.dtype)
    _count_columns(indices, firsts, lasts, start, stop, pointers[1:])
    np.cumsum(pointers, out=pointers)
    values, rows = np.empty(pointers[-1], matrix.dtype), np.empty(pointers[-1], indices.dtype)
    source = matrix.data, indices, firsts, lasts
    _transpose(source, start, pointers.astype(np.uint64), values, rows)
    return sparse.csc_array((values, rows, pointers), (matrix.shape[0], stop - start))
