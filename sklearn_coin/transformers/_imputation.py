"""Scores for missing values that say nothing beyond the fact that they are missing."""

from dataclasses import replace

import numpy as np

from ..core._bases import orthonormal, standardized
from ..core._layout import Layout
from ..inputs._dataset import Rows
from ..inputs._frame import NUMERIC, UNORDERED, Frame
from ..utils._typing import Array

# A direction of the covariates with a smaller share of its sum of squares on a column's observed
# rows is constant there, but for rounding.
_CONSTANT = 1e-9


def _block_means(values: Array, observed: Array, layout: Layout) -> Array:
    """For each row, the means of the observed values in its block, or 0 if there are none."""
    counts = layout.sums(1.0 * observed)
    sums = layout.sums(np.where(observed, values, 0.0))
    return layout.per_row(sums / np.where(counts > 0, counts, 1))


def _regressed(centred: Array, observed: Array, basis: Array, layout: Layout) -> Array:
    """What the covariates predict of one column's ``centred`` scores, within the blocks."""
    basis = basis - _block_means(basis, observed, layout)
    weighted = layout.weigh(basis * observed)
    shares, axes = np.linalg.eigh(weighted.T @ basis)
    axes = axes[:, shares > _CONSTANT] / np.sqrt(shares[shares > _CONSTANT])
    return np.asarray(basis @ (axes @ (axes.T @ (weighted.T @ centred))))


def impute(scores: Array, missing: Array, rows: Rows) -> Array:
    """Replace each missing score by its least-squares prediction from the blocks and covariates.

    The test takes that prediction out again, so these rows add no noise to the observed ones.
    ``scores`` has equally many columns, side by side, for each column of ``missing``.
    """
    layout, order = rows.layout(len(scores))
    sort = slice(None) if order is None else order
    width = scores.shape[1] // missing.shape[1]
    values, observed = scores[sort], np.repeat(~missing[sort], width, axis=1)
    # Counting from each block's lowest score keeps a constant column exactly constant.
    lowest = np.fmin.reduceat(np.where(observed, values, np.nan), layout.starts[:-1])
    lowest = np.where(np.isnan(lowest), np.fmin.reduce(lowest), lowest)
    lowest = layout.per_row(np.where(np.isnan(lowest), 0.0, lowest))
    means = _block_means(values - lowest, observed, layout)
    predicted = np.broadcast_to(lowest + means, values.shape)
    if rows.covariates is not None and width:
        whole = Layout(np.array([0, len(values)]), layout.weights)
        basis = orthonormal(standardized(rows.linear_basis[sort], whole), whole)
        centred, predicted = np.where(observed, values - lowest - means, 0.0), predicted.copy()
        for first in range(0, values.shape[1], width):
            own = slice(first, first + width)
            predicted[:, own] += _regressed(centred[:, own], observed[:, [first]], basis, layout)
    imputed = np.empty(scores.shape)
    imputed[sort] = np.where(observed, values, predicted)
    return imputed


def with_indicators(scores: Array, frame: Frame, rows: Rows) -> Array:
    """Rows x columns x scores: each column's imputed scores, and then its missing indicator.

    The columns of ``frame`` are of one kind, and have equally many ``scores``. An unordered factor
    gets its overall means, so that in a quadratic form "missing" is exactly one more level.
    """
    missing = np.isnan(frame.values)
    given = Rows(rows.weights) if frame.has_only(*UNORDERED) else rows
    imputed = impute(scores, missing, given).reshape(*missing.shape, -1)
    if rows.covariates is not None and frame.has_only(*NUMERIC):
        # The ranks of a linear function of the covariates would keep a meaningless residual.
        with np.errstate(invalid="ignore"):  # infinite values are never explained
            values = impute(frame.values, missing, replace(rows, blocks=None))
        imputed[:, rows.explain(values)] = 0
    return np.concatenate([imputed, missing[..., None]], axis=2)
