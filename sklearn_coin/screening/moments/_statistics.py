"""The moments and statistics of many columns at once, without their covariance across columns."""

from threading import Lock
from typing import NamedTuple

import numpy as np

from ...core._layout import variance_factors
from ...core._problem import reciprocal_root, relative_rounding
from ...core._rounding import EPSILON, slack
from ...core._statistic import orient, whitener
from ...distributions.asymptotic._multinormal import Multinormal
from ...fitting._plan import Plan
from ...inference._effect_size import effect_sizes
from ...utils._progress import tracked
from ...utils._typing import Array
from .._findings import Findings
from ._features import Features

# Threads that both make many short numpy calls lose more in passing the GIL than they gain.
_SHORT_CALLS = Lock()


class Standardized(NamedTuple):
    """The results of d columns, and what takes their deviations to the statistic.

    Attributes
    ----------
    findings : Findings
    entries : ndarray of shape (d, pq)
        The standardized linear statistics.
    scales : ndarray of shape (d, pq)
        They standardize and orient the entries. Zeros mark those without variance.
    whitening : ndarray or None
        For a quadratic form, what decorrelates them: of shape (d, pq, pq), or (pq, pq) if shared.
    """

    findings: Findings
    entries: Array
    scales: Array
    whitening: Array | None

    def of_class(self, number: int, n_hypotheses: int) -> "Standardized":
        """A view of the rows of one response, where each column has a row for each."""
        rows = slice(number, None, n_hypotheses)
        return Standardized(
            self.findings.take(rows), self.entries[rows], self.scales[rows], self.whitening
        )


def _correlations(g: Features, h: Features, factors: Array) -> Array:
    """Of each column's entries; one plain matrix if it serves all columns."""
    p, (n_blocks, n_responses, q, _) = g.errors.shape[1], h.products.shape
    shared = n_blocks == p == n_responses == 1
    if shared:
        covariance = h.products[0]
    else:
        pooled = g.pooled_products(factors[..., None] * h.products.reshape(n_blocks, -1, q * q))
        covariance = pooled.reshape(-1, p, p, q, q).swapaxes(2, 3).reshape(-1, p * q, p * q)
    scale = reciprocal_root(np.einsum("dii->di", covariance))
    correlations: Array = covariance * scale[:, :, None] * scale[:, None, :]
    return correlations[0] if shared else correlations


def _integrated(extremeness: Array, correlations: Array, live: Array, alternative: str) -> Array:
    """Asymptotic log p of maxima. Columns that share their correlation share the integration."""
    side = "two-sided" if alternative == "two-sided" else "greater"
    logs, law = np.zeros(len(extremeness)), None
    with _SHORT_CALLS:
        for j in tracked(np.flatnonzero(live.any(axis=1)).tolist(), "maxima"):
            if law is None or correlations.ndim == 3:
                own = correlations if correlations.ndim == 2 else correlations[j]
                law = Multinormal(own[np.ix_(live[j], live[j])], side)
            logs[j] = law.log_pvalue(extremeness[j])
    return logs


def most_extreme(z: Array, live: Array, alternative: str, tolerance: Array | float) -> Array:
    """The first entry of each row that is its most extreme, up to rounding."""
    if z.shape[1] == 1:
        return np.zeros(len(z), dtype=np.intp)
    extremeness = np.where(live, orient(z, alternative), -1e300)
    top = extremeness.max(axis=1)
    return np.asarray(np.argmax(extremeness >= (top - slack(top, tolerance))[:, None], axis=1))


def _smaller_rank(h: Features, width: int, df: Array, n_rows: int) -> Array:
    """How many canonical correlations each quadratic form sums, as in `smaller_rank`."""
    if width == 1:
        return np.ones_like(df)
    products = h.products.sum(axis=0)[0]
    scale = reciprocal_root(np.diag(products))
    rank = max(int(whitener(products * scale * scale[:, None], n_rows).rank), 1)
    return np.asarray(np.minimum(rank, -(-df // rank)))


def screen_columns(
    g: Features,
    h: Features,
    deviations: Array,
    block_weights: Array,
    plan: Plan,
    asymptotic: bool,
    n_covariates: int = 0,
) -> Standardized:
    """Test each column, given ``deviations`` (d x pq) and ``block_weights`` (blocks x d or 1).

    For single scores, ``h`` may hold K responses. Each column then has K rows of deviations.
    """
    n_hypotheses = len(deviations) // len(g.errors)
    offsets = np.broadcast_to(g.offsets, len(g.errors))
    totals = block_weights.sum(axis=0)
    factors = variance_factors(block_weights) * plan.variance_scale(totals)
    variance = g.pooled_squares(
        factors[..., None] * (h.squares if n_hypotheses == 1 else h.squares.swapaxes(1, 2))
    )
    inverse_sd = reciprocal_root(variance.reshape(deviations.shape))
    z, live, several = deviations * inverse_sd, inverse_sd > 0, inverse_sd.shape[1] > 1
    sizes, of_h = 1 + offsets[:, None], h.coarseness(factors).reshape(-1, n_hypotheses)
    coarseness = g.coarseness(factors)[:, None] + of_h * sizes
    magnitude = np.sqrt(totals)[:, None] * sizes
    tolerance = relative_rounding(magnitude, plan.data.n_rows, coarseness).ravel()
    sign, whitening = -1 if plan.alternative == "less" else 1, None
    leading = z[np.arange(len(z)), most_extreme(z, live, plan.alternative, tolerance)]
    extremeness = np.where(live, orient(z, plan.alternative), -np.inf).max(axis=1)
    extremeness, dimension = np.where(live.any(axis=1), extremeness, 0), live.sum(axis=1)

    free = np.maximum(block_weights - 1, 0).sum(axis=0) - n_covariates
    residual_df = free * reciprocal_root(np.asarray(plan.variance_scale(totals))) ** 2
    # A sum of squares comes here only with a single entry, of which it is the quadratic form.
    assert plan.takes_together(inverse_sd.shape[1])
    found = Findings(n_observations=totals, quadratic=plan.statistic != "maximum")
    found.effect_size = effect_sizes(leading, residual_df)

    if found.quadratic:
        if several:
            whitening, rank, condition, _ = whitener(_correlations(g, h, factors), plan.data.n_rows)
            extremeness = np.linalg.norm((z[:, None, :] @ whitening)[:, 0], axis=1)
            dimension = np.minimum(rank, dimension)
            tolerance = tolerance + 16 * EPSILON * condition
            sides = _smaller_rank(h, g.errors.shape[1], dimension, plan.data.n_rows)
            found.effect_size = effect_sizes(extremeness**2, residual_df, True, sides)
        found.statistic = extremeness**2
    else:
        found.statistic = sign * extremeness if several else z[:, 0]
        if asymptotic and several:
            correlations = _correlations(g, h, factors)
            found.log_pvalue = _integrated(extremeness, correlations, live, plan.alternative)
    found.extremeness, found.dimension, found.tolerance = extremeness, dimension, tolerance
    found = found.spread(len(z))
    if asymptotic:
        found.log_pvalue = found.log_pvalues(plan.alternative == "two-sided")
    return Standardized(found, z, sign * inverse_sd, whitening)
