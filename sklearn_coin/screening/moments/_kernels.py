"""Compiled loops for large sparse screens. Small ones get the same from numpy and scipy."""

import numpy as np

from ...utils._compile import compiled, reordering
from ...utils._typing import Array


@compiled
def _rescale(values: Array, unit: float, scores: Array) -> None:
    for i in range(np.uint64(len(values))):
        scores[i] = values[i] / unit


@reordering
def _central_sums(scores: Array, n_rows: float) -> tuple[float, float, float, float]:
    total = 0.0
    for i in range(np.uint64(len(scores))):
        total += scores[i]
    mean, second, third, fourth = total / n_rows, 0.0, 0.0, 0.0
    for i in range(np.uint64(len(scores))):
        deviation = scores[i] - mean
        square = deviation * deviation
        second, third, fourth = second + square, third + square * deviation, fourth + square**2
    zeros = (n_rows - len(scores)) * mean * mean
    return mean, second + zeros, third - zeros * mean, fourth + zeros * mean * mean


@compiled
def rescale_columns(
    values: Array, pointers: Array, units: Array, n_rows: float, scores: Array, sums: Array
) -> None:
    """Divide each column by its unit. ``sums`` get its mean, and its `PowerSums` with its zeros."""
    for j in range(len(units)):
        own = scores[pointers[j] : pointers[j + 1]]
        _rescale(values[pointers[j] : pointers[j + 1]], units[j], own)
        sums[0, j], sums[1, j], sums[2, j], sums[3, j] = _central_sums(own, n_rows)


@compiled
def add_by_class(values: Array, rows: Array, pointers: Array, classes: Array, sums: Array) -> None:
    """Add each column's entries to its row of ``sums``, by the class of their own row."""
    for column in range(len(sums)):
        own = sums[column]
        for entry in range(np.uint64(pointers[column]), np.uint64(pointers[column + 1])):
            own[np.uint64(classes[np.uint64(rows[entry])])] += values[entry]
