"""The centres from which tests of scale measure distances, where there are covariates.

If the samples differ in covariates that move the measurement, so do their centres. A row's distance
from its sample's centre then depends on its label even given the covariates, and a test of scale
finds that. Such measurements get one centre, once the samples' shifts given the covariates are
taken out.
"""

from dataclasses import replace

import numpy as np
from scipy import stats

from ..adjustment import Adjustment
from ..core._bases import orthonormal, standardized, sums_of_squares
from ..core._layout import Layout
from ..core._scores import Dense, column_units
from ..inputs._dataset import Rows
from ..utils._typing import Array
from ._design import covariate_columns

_LEVEL = 0.05  # a difference of centres that is within chance has no effect of the first order
_SHIFT_LEVEL = 0.005  # so that shifts taken out by chance add at most this to the error rate


def _samples_differ(values: Array, indicators: Array, design: Array, layout: Layout) -> Array:
    """Tell for which columns the covariates' effect differs between the samples, by an F test."""
    basis, samples = (orthonormal(standardized(c, layout), layout) for c in (design, indicators))
    effects = basis @ (layout.weigh(basis).T @ standardized(values, layout))
    between = np.sum((layout.weigh(samples).T @ effects) ** 2, axis=0)
    within, df = sums_of_squares(effects, layout) - between, samples.shape[1]
    spare = layout.total_weight - layout.n_blocks - df
    return np.asarray(between * spare > stats.f.isf(_LEVEL, df, spare) * within * df)


def _shifts(measurement: Array, indicators: Array, adjustment: Adjustment) -> Array:
    """Return each row's shift by its sample, or zeros if a robust score test finds none.

    Shifts that are only noise would tie the distances to the labels where the spread is small.
    """
    weights = adjustment.layout.row_weights
    residuals, labels = (
        adjustment.residuals(v[adjustment.order]) for v in (measurement, indicators)
    )
    terms = labels * residuals / column_units(residuals)[0]
    score = weights @ terms
    form = score @ np.linalg.pinv((terms.T * weights) @ terms) @ score
    if stats.chi2.sf(form, len(score)) > _SHIFT_LEVEL:
        return np.zeros(len(measurement))
    weighted = labels.T * weights
    return np.asarray(indicators @ np.linalg.pinv(weighted @ labels) @ (weighted @ residuals[:, 0]))


def without_shifts(values: Array, samples: Array, rows: Rows) -> dict[int, Array]:
    """Return, less its samples' adjusted shifts, each column whose centres the covariates move."""
    if rows.covariates is None:
        return {}
    layout, order = rows.layout(len(values))
    order = np.arange(len(values)) if order is None else order
    design = covariate_columns(rows.covariates, replace(rows, clusters=None), layout.total_weight)
    indicators = 1.0 * np.equal.outer(samples[order], np.unique(samples)[1:])
    finite, found = np.flatnonzero(np.isfinite(values).all(axis=0)), {}
    if not (len(finite) and indicators.size and design.size):
        return {}
    for column in finite[_samples_differ(values[order][:, finite], indicators, design, layout)]:
        measurement = values[order, column, None]
        adjustment = Adjustment.fit(design, measurement, layout).extended_for(Dense(indicators))
        shifts = _shifts(measurement, indicators, adjustment)
        found[int(column)] = values[:, column] - shifts[np.argsort(order)]
    return found
