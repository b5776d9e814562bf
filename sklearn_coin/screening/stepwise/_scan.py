"""Approximate p-values of all columns beyond some covariates, by a few matrix products.

They only nominate. Rare values that meet rare outcomes would crowd the top of the plain ranking
with noise, so that goes by a variance which is partly the rows' own (White 1980).
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from ...adjustment import Adjustment
from ...core._bases import orthonormal, standardized
from ...core._problem import reciprocal_root
from ...distributions.asymptotic._normal import chi2_log_tail
from ...inference._degrees import choose_degree
from ...utils._typing import Array
from ._scores import Like, ScoredColumns

_EXPLAINED = 1e-4  # of a score's variance: float32 cannot tell less than this from nothing


@dataclass(frozen=True)
class Residuals:
    """What covariates leave of y's scores. Each array has a row for each observation, unsorted.

    Attributes
    ----------
    weighted : ndarray of shape (n, rank)
        Uncorrelated, of the variance 1, and times the weights, as are all the arrays.
    basis, strata : ndarray and sparse array
        Orthonormal columns that span the covariates and the strata.
    variances : ndarray of shape (n,)
        Halfway between the stratum's variance and the row's own square.
    """

    weighted: Array
    basis: Array
    strata: Any
    weights: Array
    variances: Array

    @classmethod
    def of(cls, h: Array, adjustment: Adjustment) -> Self:
        layout, places = adjustment.layout, np.argsort(adjustment.order)
        values = orthonormal(
            standardized(adjustment.residuals(h[adjustment.order]), layout), layout
        )
        values *= np.sqrt(max(adjustment.df, 0))
        squares = np.sum(values**2, axis=1, keepdims=True)
        variances = squares + layout.per_row(layout.means(squares))
        variances *= layout.total_weight / max(float(layout.weigh(variances).sum()), 1)
        entries = layout.row_weights / np.sqrt(layout.block_weights[layout.blocks])
        strata = sparse.csc_array((entries, adjustment.order, layout.starts), dtype=np.float32)
        arrays = values, adjustment.basis, np.ones_like(squares), variances
        values, basis, weights, variances = (
            layout.weigh(array)[places].astype(np.float32) for array in arrays
        )
        return cls(values, basis, strata, weights[:, 0], variances[:, 0])

    @property
    def rank(self) -> int:
        return int(self.weighted.shape[1])


class Scan(NamedTuple):
    """For each column: log p by the plain variance and by the cautious one, at its best degree.

    Both allow for the choice of that degree, which has ``n_scores``: 0 if there is nothing to test.
    """

    plain: Array
    cautious: Array
    n_scores: Array


def _dense(values: Any) -> Array:
    return np.asarray(values.toarray() if sparse.issparse(values) else values, dtype=float)


def _moments(like: Like, products: Array, residuals: Residuals) -> tuple[Array, ...]:
    """Of each column: T, its covariance, what counts as no variance, and the rise of that."""
    scores, shape = like.scores, (len(like.columns), like.width, -1)
    sums = _dense(scores @ np.hstack([residuals.weighted, residuals.basis])).reshape(shape)
    explained = np.dstack(
        [sums[..., residuals.rank :], _dense(scores @ residuals.strata).reshape(shape)]
    )
    squares = np.einsum("dkk->dk", products)
    rise = ((scores * scores) @ residuals.variances).reshape(squares.shape) * reciprocal_root(
        squares
    ) ** 2
    covariance = products - explained @ explained.swapaxes(1, 2)
    return sums[..., : residuals.rank], covariance, _EXPLAINED * squares, rise


def _components(sums: Array, covariance: Array, noise: Array) -> Array:
    """Columns x scores: what each score adds to the quadratic form of the earlier ones, or NaN."""
    added = np.empty(noise.shape)
    for k in range(noise.shape[1]):
        varies = covariance[:, k, k] > noise[:, k]
        inverse = varies / np.where(varies, covariance[:, k, k], 1)
        added[:, k] = np.where(varies, np.sum(sums[:, k] ** 2, axis=1) * inverse, np.nan)
        slopes = (covariance[:, k + 1 :, k] * inverse[:, None])[..., None]
        sums[:, k + 1 :] -= slopes * sums[:, None, k]
        covariance[:, k + 1 :, k + 1 :] -= slopes * covariance[:, None, k, k + 1 :]
    return added


def scan_columns(scored: ScoredColumns, residuals: Residuals) -> Scan:
    n_columns, alike = len(scored.source.names), defaultdict(list)
    scan = Scan(np.zeros(n_columns), np.zeros(n_columns), np.zeros(n_columns, dtype=int))
    for like, products in scored.groups if residuals.rank else ():
        alike[like.sizes].append((like.columns, *_moments(like, products, residuals)))
    for sizes, parts in alike.items():
        columns, sums, covariance, noise, rise = map(np.concatenate, zip(*parts, strict=True))
        added = _components(sums, covariance, noise)
        ends = np.array(sizes)
        df = residuals.rank * np.cumsum(~np.isnan(added), axis=1).T[ends - 1]
        plain, cautious = (
            np.where(
                df > 0, chi2_log_tail(np.nancumsum(terms, axis=1).T[ends - 1], np.maximum(df, 1)), 0
            )
            for terms in (added, added * reciprocal_root(rise) ** 2)
        )
        best, shares = choose_degree(cautious, df)
        scan.n_scores[columns] = ends[best] * (df[-1] > 0)
        for logs, found in ((scan.plain, plain), (scan.cautious, cautious)):
            logs[columns] = np.minimum(np.choose(best, found) - np.log(shares), 0)
    return scan
