"""The moments and statistics of many columns at once, without their covariance across columns."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from ..core._layout import Layout
from ..core._problem import reciprocal_root, relative_rounding
from ..core._rounding import EPSILON
from ..core._scores import Dense
from ..core._statistic import orient, whitener
from ..core._typing import Array
from ..distributions._multinormal import Multinormal
from ..estimators._plan import Plan


@dataclass(frozen=True)
class Features:
    """The scores of d columns, p for each.

    Attributes
    ----------
    scores : ndarray or sparse array of shape (d * p, n)
    products : ndarray of shape (n_blocks, d, p, p)
        Their centred cross products in each block.
    errors : ndarray of shape (d, p)
        Their rounding errors.
    """

    scores: Any
    products: Array
    errors: Array

    @classmethod
    def from_dense(cls, values: Array, width: int, layout: Layout) -> "Features":
        centred, _, errors = Dense(values).rescaled(layout)
        products = np.empty((layout.n_blocks, values.shape[1] // width, width, width))
        for j, k in combinations_with_replacement(range(width), 2):
            sums = layout.sums(centred.values[:, j::width] * centred.values[:, k::width])
            products[..., j, k] = products[..., k, j] = sums
        return cls(centred.values.T, products, errors.reshape(-1, width))


def _integrated(heights: Array, correlations: Array, live: Array, alternative: str) -> Array:
    """Asymptotic log p of maxima. Columns that share their correlation share the integration."""
    side = "two-sided" if alternative == "two-sided" else "greater"
    logs, law, known = np.zeros(len(heights)), None, np.empty(0)
    for j in np.flatnonzero(live.any(axis=1)).tolist():
        correlation = correlations[min(j, len(correlations) - 1)][np.ix_(live[j], live[j])]
        if law is None or not np.array_equal(correlation, known):
            law, known = Multinormal(correlation, side), correlation
        logs[j] = law.log_pvalue(heights[j])
    return logs


def _correlations(features: Features, h: Array, factors: Array, layout: Layout) -> Array:
    """Of each column's entries; a single matrix if it serves all columns."""
    products = features.products
    if products.shape[0] == products.shape[2] == 1:
        products = np.ones((1, 1, 1, 1))
    by_block = np.stack([layout.sums(h * column[:, None]) for column in h.T], axis=1)
    covariance = np.tensordot(products, factors[:, None, None] * by_block, axes=(0, 0))
    size = products.shape[2] * h.shape[1]
    covariance = covariance.transpose(0, 1, 3, 2, 4).reshape(-1, size, size)
    scale = reciprocal_root(np.einsum("dii->di", covariance))
    correlations: Array = covariance * scale[:, :, None] * scale[:, None, :]
    return correlations


def screen_batch(
    features: Features, h: Dense, layout: Layout, plan: Plan, integrate: bool
) -> tuple[dict[str, Array], Array, Array]:
    """Test each column: its findings, its `Batch` weights, and the centred response."""
    centred, _, h_errors = h.rescaled(layout)
    response, factors = centred.values, layout.variance_factors * plan.variance_scale
    n_columns = len(features.errors)
    g_squares, h_squares = np.einsum("bdpp->bdp", features.products), layout.sums(response**2)
    variance = np.tensordot(g_squares, factors[:, None] * h_squares, axes=(0, 0))
    inverse_sd = reciprocal_root(variance.reshape(n_columns, -1))
    deviations = (features.scores @ layout.weigh(response)).reshape(n_columns, -1)
    coarseness = np.sqrt(layout.n_blocks) * (
        np.max(features.errors * reciprocal_root(np.tensordot(factors, g_squares, 1)), axis=1)
        + np.max(h_errors * reciprocal_root(factors @ h_squares))
    )
    live, quadratic = inverse_sd > 0, plan.statistic == "quadratic"
    found = {"tolerance": relative_rounding(layout.total_weight, coarseness)}
    several = inverse_sd.shape[1] > 1

    if quadratic and several:
        white, rank, condition = whitener(_correlations(features, response, factors, layout))
        weights = white.transpose(0, 2, 1) * inverse_sd[:, None, :]
        found["height"] = np.linalg.norm((weights @ deviations[..., None])[..., 0], axis=1)
        found["law"] = rank * live.any(axis=1)
        found["tolerance"] = found["tolerance"] + 16 * EPSILON * condition
    else:
        weights = -inverse_sd if plan.alternative == "less" else inverse_sd
        entries = np.where(live, orient(deviations * inverse_sd, plan.alternative), -np.inf)
        found["height"] = np.where(live.any(axis=1), entries.max(axis=1), 0)
        found["law"] = live.sum(axis=1) * (1 if quadratic else -1)
        if integrate and several:
            correlations = _correlations(features, response, factors, layout)
            found["log_pvalue"] = _integrated(found["height"], correlations, live, plan.alternative)

    if quadratic:
        found["statistic"], found["df"] = found["height"] ** 2, found["law"]
    elif several:
        found["statistic"] = found["height"] * (-1 if plan.alternative == "less" else 1)
    else:
        found["statistic"] = (deviations * inverse_sd)[:, 0]
    return found, weights, response
