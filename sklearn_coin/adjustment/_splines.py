"""Covariates as the columns of an additive model."""

import numpy as np
from scipy import special
from scipy.interpolate import BSpline

from ..core._bases import COLLINEAR
from ..core._layout import Layout
from ..core._ranks import mid_ranks
from ..core._scores import check_matrix_size, sum_by_code
from ..utils._limits import MAX_ARRAY
from ..utils._typing import Array

_OBSERVATIONS_PER_COLUMN = 10
_MOST_COLUMNS = 12  # for one covariate
_OBSERVATIONS_PER_FINER, _MOST_FINER = 4, 256  # for all the finer splines together
_PENALTY = 1.5  # for each bin, which noise fills with 1; Akaike's 2 stops before the waves are met
_CHANCE = 1e-3  # of finer splines for a covariate that needs none, at each resolution
_OFF_EDGE = 1e-7  # keeps a rank on the edge of a bin to one side, whatever its rounding


def _independent(values: Array) -> Array:
    """Which columns are neither constant nor linear combinations of earlier ones."""
    centred = values - np.median(values, axis=0)
    typical = [
        np.median(np.abs(column[column != 0])) if column.any() else 1 for column in centred.T
    ]
    columns = np.column_stack([np.ones(len(values)), centred / typical])
    # Scaling rows keeps dependence, and stops a shared outlier from making columns look alike.
    columns /= np.abs(columns).max(axis=1, keepdims=True)
    kept, basis = np.zeros(columns.shape[1], dtype=bool), columns[:, :0]
    for j, column in enumerate(columns.T):
        rest = column
        for _ in range(2):  # the second pass removes the rounding of the first
            rest = rest - basis @ (basis.T @ rest)
        kept[j] = np.linalg.norm(rest) > COLLINEAR * np.linalg.norm(column)
        if kept[j]:
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return kept[1:]


def _indicators(values: Array) -> Array:
    levels = np.unique(values)[1:]
    check_matrix_size(len(values), len(levels))
    return np.asarray(np.equal.outer(values, levels), dtype=float)


def spline(values: Array, weights: Array | None, n_columns: int) -> Array:
    """A polynomial for up to three columns, and beyond that a cubic spline with quantile knots."""
    distinct, codes = np.unique(values, return_inverse=True)
    if len(distinct) <= n_columns + 1:
        return _indicators(values)
    mass = np.bincount(codes, weights)
    x = (distinct - distinct[0]) / (distinct[-1] - distinct[0])
    # Mid-ranks, from 0 to 1, so that a heap of values at either end takes up no knots.
    ranks = np.cumsum(mass) - mass / 2
    ranks = (ranks - ranks[0]) / (ranks[-1] - ranks[0])
    with_ranks = n_columns > 4
    degree = min(n_columns, 3)
    quantiles = np.interp(np.linspace(0, 1, n_columns - with_ranks - degree + 2), ranks, x)
    knots = np.pad(quantiles, degree, mode="edge")
    columns = BSpline.design_matrix(x, knots, degree).toarray()
    # One B-spline is redundant. The ranks follow a skewed covariate where polynomials cannot.
    columns[:, 0] = ranks
    expanded: Array = columns[codes, 0 if with_ranks else 1 :]
    return expanded


def expand(values: Array, categorical: Array, weights: Array | None, n_units: float) -> Array:
    """Indicators for categorical covariates, and splines for the others.

    The splines grow with ``n_units``, the number of independent observations, as a misfit matters
    more in a larger sample. With too few for curves, they are straight lines.
    """
    parts = [_indicators(column) for column in values[:, categorical].T]
    numeric = values[:, ~categorical]
    numeric = numeric[:, _independent(numeric)]
    n_curved = sum(len(np.unique(column)) > 2 for column in numeric.T)
    affordable = n_units / (_OBSERVATIONS_PER_COLUMN * max(n_curved, 1))
    n_columns = int(np.clip(min(affordable, n_units**0.25 + 1.5), 1, _MOST_COLUMNS))
    check_matrix_size(len(values), n_curved * n_columns)
    parts += [spline(column, weights, n_columns) for column in numeric.T]
    return np.hstack([np.empty((len(values), 0)), *parts])


def _finest_resolution(values: Array, residuals: Array, weights: Array, most: int) -> int:
    """Return the number of quantile bins in which residuals of variance 1 still vary, or 0.

    It is the best by a penalized fit among the powers of two, and must be far beyond chance.
    """
    shares = mid_ranks(values[:, None], weights)[:, 0] / (weights.sum() + 1)
    best, gain, n_scores = 0, 0.0, residuals.shape[1]
    for n_bins in 2 ** np.arange(3, int(np.log2(max(most, 1))) + 1):
        bins = np.minimum(shares * n_bins + _OFF_EDGE, n_bins - 1).astype(np.intp)
        sizes = np.bincount(bins, weights)
        sums = sum_by_code(residuals.T * weights, bins, len(sizes))[:, sizes > 0]
        explained, df = np.sum(sums**2 / sizes[sizes > 0], axis=1), np.count_nonzero(sizes)
        own = explained.max() - _PENALTY * df
        if own > gain and special.chdtrc(df, explained.max()) * n_scores < _CHANCE:
            best, gain = int(n_bins), own
    return best


def finer_splines(values: Array, residuals: Array, layout: Layout, df: float) -> Array:
    """Return splines with more knots for the numeric covariates that y's residuals still follow.

    That happens with a season in a date, for instance. The residuals have a length of 1.
    """
    parts, room = [values[:, :0]], int(min(df / _OBSERVATIONS_PER_FINER, _MOST_FINER))
    room = min(room, MAX_ARRAY // (8 * len(values)))
    for column in values.T:
        n_bins = _finest_resolution(column, residuals * np.sqrt(df), layout.row_weights, room)
        if n_bins:  # a bin follows half a wave at best, and a spline needs more for it
            parts.append(spline(column, layout.weights, min(2 * n_bins, room)))
            room -= parts[-1].shape[1]
    return np.hstack(parts)
