"""Orthonormal bases of columns, under the weights and within the blocks of a layout."""

import numpy as np

from ..utils._typing import Array
from ._layout import Layout
from ._problem import reciprocal_root
from ._scores import column_units

# A column with less than this share of its length outside a span lies in it, as in float32.
COLLINEAR = 1e-6


def sums_of_squares(values: Array, layout: Layout) -> Array:
    """Return the weighted sum of squares of each column."""
    squares: Array = layout.row_weights @ (values * values)
    return squares


def standardized(values: Array, layout: Layout) -> Array:
    """Centre the columns in each block, and scale them to the length 1 unless they vanish."""
    centred = layout.center(values, column_units(values)[0])
    scaled: Array = centred * reciprocal_root(sums_of_squares(centred, layout))
    return scaled


def project_out(basis: Array, values: Array, layout: Layout) -> Array:
    """Return the residuals of ``values`` on an orthonormal basis."""
    return np.asarray(values - basis @ (layout.weigh(basis).T @ values))


def orthonormal(columns: Array, layout: Layout) -> Array:
    """Return an orthonormal basis for what columns of length 1 add to the blocks."""
    basis = layout.center(columns)
    for _ in range(2):  # the second pass removes the rounding of the first
        squares, axes = np.linalg.eigh(layout.weigh(basis).T @ basis)
        kept = squares > COLLINEAR**2
        basis = basis @ (axes[:, kept] / np.sqrt(squares[kept]))
    return basis
