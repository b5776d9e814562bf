"""The scores of many columns, and their sums of products in each block."""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse

from ...core._layout import Layout
from ...core._problem import reciprocal_root
from ...core._scores import Dense
from ...distributions.tails.limit._cumulants import PowerSums
from ...utils._typing import Array


@dataclass(frozen=True)
class Features:
    """The scores of d columns, p for each. A response that serves all columns has d = 1.

    Attributes
    ----------
    scores : ndarray or sparse array of shape (d * p, n)
    products : ndarray of shape (n_blocks, d, p, p)
        Their centred cross products in each block. Sparse scores, which are zero in most of many
        blocks, may have a sparse array of shape (d, n_blocks).
    errors : ndarray of shape (d, p)
        Their rounding errors.
    offsets : ndarray of shape (d,) or float
        Sparse scores are not centred. This is their largest block mean, in standard deviations.
    unadjusted : Features or None
        If the ``products`` are those of residuals and the ``scores`` are not, the scores' own.
    power_sums : PowerSums or None
        Of the scores, where they came at no extra cost.
    fitted : ndarray of shape (d, p, n_coordinates) or None
        If the ``scores`` are residuals, what `Adjustment.decompose` took out of them.
    are_interactions : ndarray of shape (d,) or bool
        Which columns are interactions of the covariates, and so get no further terms.
    """

    scores: Any
    products: Any
    errors: Array
    offsets: Array | float = 0.0
    unadjusted: "Features | None" = None
    power_sums: PowerSums | None = None
    fitted: Array | None = None
    are_interactions: Array | bool = False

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

    def leading(self, width: int) -> "Features":
        """The first few scores of each column."""
        n_columns, whole = self.errors.shape
        if width == whole:
            return self
        scores = self.scores[(whole * np.arange(n_columns)[:, None] + np.arange(width)).ravel()]
        products = self.products[..., :width, :width]
        fitted = None if self.fitted is None else self.fitted[:, :width]
        own = Features(scores, products, self.errors[:, :width], self.offsets)
        return replace(own, fitted=fitted, are_interactions=self.are_interactions)

    @property
    def squares(self) -> Array:
        """Blocks x columns x scores."""
        if sparse.issparse(self.products):
            return np.asarray(self.products.toarray().T[..., None])
        return np.asarray(np.einsum("bdpp->bdp", self.products))

    def pooled_squares(self, factors: Array) -> Array:
        """The d x p x m sums over the blocks of `squares` times factors (blocks x d or 1 x m)."""
        if sparse.issparse(self.products):
            return np.asarray(self.products @ factors[:, 0])[:, None]
        return np.asarray(np.einsum("bdp,bdm->dpm", self.squares, factors))

    def pooled_products(self, factors: Array) -> Array:
        """The same for the ``products``: d x p x p x m."""
        if sparse.issparse(self.products):
            return self.pooled_squares(factors)[:, None]
        return np.asarray(np.einsum("bdpr,bdm->dprm", self.products, factors))

    def coarseness(self, factors: Array) -> Array:
        """Each column's rounding error as a share of its spread."""
        spread = self.pooled_squares(factors[..., None])[..., 0] / len(factors)
        return np.asarray(np.max(self.errors * reciprocal_root(spread), axis=1))
