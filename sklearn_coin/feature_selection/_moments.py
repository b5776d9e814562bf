"""The moments and statistics of many columns at once, without their covariance across columns."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from ..core._layout import Layout, variance_factors
from ..core._problem import reciprocal_root, relative_rounding
from ..core._rounding import EPSILON
from ..core._scores import Dense
from ..core._statistic import orient, whitener
from ..distributions.asymptotic._multinormal import Multinormal
from ..fitting._plan import Plan
from ..utils._typing import Array
from ._findings import Findings


@dataclass(frozen=True)
class Features:
    """The scores of d columns, p for each. A response that serves all columns has d = 1.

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
        values = centred.values
        products = np.empty((layout.n_blocks, values.shape[1] // width, width, width))
        if layout.n_blocks == 1 and values.shape[1] == width:
            products[0, 0] = layout.weigh(values).T @ values
        else:
            for j, k in combinations_with_replacement(range(width), 2):
                sums = layout.sums(values[:, j::width] * values[:, k::width])
                products[..., j, k] = products[..., k, j] = sums
        return cls(values.T, products, errors.reshape(-1, width))

    @property
    def squares(self) -> Array:
        squares: Array = np.einsum("bdpp->bdp", self.products)
        return squares

    def coarseness(self, factors: Array) -> Array:
        """Each column's rounding error as a share of its spread."""
        spread = np.mean(factors[..., None] * self.squares, axis=0)
        return np.asarray(np.max(self.errors * reciprocal_root(spread), axis=1))


class Standardized(NamedTuple):
    """The results of d columns, and what takes their deviations to the statistic.

    Attributes
    ----------
    findings : Findings
    scales : ndarray of shape (d, pq)
        They standardize and orient the entries. Zeros mark those without variance.
    whitening : ndarray or None
        For a quadratic form, what decorrelates them: of shape (d, pq, pq), or (pq, pq) if shared.
    """

    findings: Findings
    scales: Array
    whitening: Array | None


def _correlations(g: Features, h: Features, factors: Array) -> Array:
    """Of each column's entries; one plain matrix if it serves all columns."""
    shared = g.products.shape[0] == g.products.shape[2] == h.products.shape[1] == 1
    weighted = np.ones((1, 1, 1, 1)) if shared else factors[..., None, None] * g.products
    size = weighted.shape[2] * h.products.shape[2]
    covariance = np.einsum("bdpr,bdqs->dpqrs", weighted, h.products).reshape(-1, size, size)
    scale = reciprocal_root(np.einsum("dii->di", covariance))
    correlations: Array = covariance * scale[:, :, None] * scale[:, None, :]
    return correlations[0] if shared else correlations


def _integrated(extremeness: Array, correlations: Array, live: Array, alternative: str) -> Array:
    """Asymptotic log p of maxima. Columns that share their correlation share the integration."""
    side = "two-sided" if alternative == "two-sided" else "greater"
    logs, law = np.zeros(len(extremeness)), None
    for j in np.flatnonzero(live.any(axis=1)).tolist():
        if law is None or correlations.ndim == 3:
            own = correlations if correlations.ndim == 2 else correlations[j]
            law = Multinormal(own[np.ix_(live[j], live[j])], side)
        logs[j] = law.log_pvalue(extremeness[j])
    return logs


def screen_columns(
    g: Features, h: Features, deviations: Array, block_weights: Array, plan: Plan, integrate: bool
) -> Standardized:
    """Test each column, given ``deviations`` (d x pq) and ``block_weights`` (blocks x d or 1)."""
    totals = block_weights.sum(axis=0)
    factors = variance_factors(block_weights) * plan.variance_scale(totals)
    variance = np.einsum("bdp,bdq->dpq", factors[..., None] * g.squares, h.squares)
    inverse_sd = reciprocal_root(variance.reshape(deviations.shape))
    z, live, several = deviations * inverse_sd, inverse_sd > 0, inverse_sd.shape[1] > 1
    tolerance = relative_rounding(
        np.sqrt(totals), plan.data.n_rows, g.coarseness(factors) + h.coarseness(factors)
    )
    sign, whitening = -1 if plan.alternative == "less" else 1, None
    extremeness = np.where(live, orient(z, plan.alternative), -np.inf).max(axis=1)
    extremeness, dimension = np.where(live.any(axis=1), extremeness, 0), live.sum(axis=1)

    found = Findings(n_observations=totals, quadratic=plan.statistic == "quadratic")

    if found.quadratic:
        if several:
            whitening, rank, condition, _ = whitener(_correlations(g, h, factors), plan.data.n_rows)
            extremeness = np.linalg.norm((z[:, None, :] @ whitening)[:, 0], axis=1)
            dimension = np.minimum(rank, dimension)
            tolerance = tolerance + 16 * EPSILON * condition
        found.statistic = extremeness**2
    else:
        found.statistic = sign * extremeness if several else z[:, 0]
        if integrate and several:
            correlations = _correlations(g, h, factors)
            found.log_pvalue = _integrated(extremeness, correlations, live, plan.alternative)
    found.extremeness, found.dimension, found.tolerance = extremeness, dimension, tolerance
    return Standardized(found, sign * inverse_sd, whitening)
