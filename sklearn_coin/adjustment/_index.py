"""The single index of the covariates that best predicts y's scores.

Where y depends on a sum of the covariates' effects, each of its scores is a curve in that sum. An
additive fit of a curved score distorts the sum, so it serves only as the start of a projection
pursuit regression with one term (Friedman and Stuetzle 1981), fitted by Gauss-Newton steps.
"""

import numpy as np
from numpy.polynomial import legendre

from ..core._bases import orthonormal, standardized
from ..core._layout import Layout
from ..utils._typing import Array

_STEPS = 4  # a cap on the cost, under which benchmarks.partial_nulls holds; it was not tuned
_MOST_SCORES = 20  # of y; whitening takes the cube of their number
_DECIMALS = 9  # of the index, so that rows with equal covariates are tied despite rounding


def squash(standard: Array) -> Array:
    """Map standardized values into (-1, 1), about evenly if they are normal.

    Polynomials of the result are bounded, so that outliers do not take up their flexibility.
    """
    return np.asarray(standard / np.sqrt(standard**2 + 3))


def _least_squares(columns: Array, targets: Array, layout: Layout) -> Array:
    """Return the coefficients under the layout's weights, the smallest if there are several."""
    weighted = layout.weigh(columns).T
    return np.asarray(np.linalg.lstsq(weighted @ columns, weighted @ targets, rcond=1e-10)[0])


def _fit_curves(index: Array, h: Array, whole: Layout) -> tuple[Array, Array]:
    """Return the residuals of polynomials in an index of length 1, and their slopes in it."""
    degree = int(np.clip(whole.total_weight**0.25, 3, 9))
    standard = index * np.sqrt(whole.total_weight)
    points = squash(standard)
    powers = legendre.legvander(points, degree)
    coefficients = _least_squares(powers, h, whole)
    slopes = legendre.legvander(points, degree - 1) @ legendre.legder(coefficients)
    slopes *= (3 * np.sqrt(whole.total_weight) / (standard**2 + 3) ** 1.5)[:, None]
    return h - powers @ coefficients, slopes


def _pursue(basis: Array, h: Array, whole: Layout) -> Array:
    """Return the combination of an orthonormal basis, of length 1, whose curves best fit ``h``."""
    weights = whole.row_weights
    direction = np.linalg.svd(whole.weigh(basis).T @ h, full_matrices=False)[0][:, 0]
    residuals, slopes = _fit_curves(basis @ direction, h, whole)
    for _ in range(_STEPS):
        curvature = (basis.T * (weights * np.sum(slopes**2, axis=1))) @ basis
        gradient = basis.T @ (weights * np.sum(slopes * residuals, axis=1))
        proposal = direction + np.linalg.lstsq(curvature, gradient, rcond=1e-10)[0]
        proposal /= np.linalg.norm(proposal)
        fit = _fit_curves(basis @ proposal, h, whole)
        if np.sum(weights @ fit[0] ** 2) >= np.sum(weights @ residuals**2):
            break
        direction, (residuals, slopes) = proposal, fit
    return np.asarray(basis @ direction)


def single_index(design: Array, h: Array, layout: Layout) -> Array:
    """Return the standardized index of each row, from the expanded covariates and y's scores.

    The effects of blocks add to those of the covariates. The index is constant if these explain
    nothing.
    """
    whole = Layout(np.array([0, layout.n_rows]), layout.weights)
    h, design = standardized(h, whole), standardized(design, whole)
    if h.shape[1] > _MOST_SCORES:  # keep the combinations that follow the covariates most
        h = h @ np.linalg.svd(whole.weigh(design).T @ h, full_matrices=False)[2][:_MOST_SCORES].T
    h = orthonormal(standardized(h, whole), whole)
    if layout.n_blocks > 1:  # a block's effect is told by its means of y and of the covariates
        means = layout.per_row(layout.means(np.hstack([h, design])))
        design = np.hstack([design, means])
    basis = orthonormal(design, whole)
    if not (basis.size and h.size):
        return np.zeros(layout.n_rows)
    return np.asarray(np.round(_pursue(basis, h, whole) * np.sqrt(whole.total_weight), _DECIMALS))
