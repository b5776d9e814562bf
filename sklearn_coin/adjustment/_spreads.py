"""The variance of the statistic where both sides' spreads change together within strata.

Permuting within strata gives the right variance if one side's spread is constant in each. With a
strong covariate it is not: two classes vary only in a narrow band, and skewed values fan out. The
robust variance (MacKinnon and White 1985) allows for that. Where it is needed, the observed
statistic is divided by its ratio to the permutation variance, averaged over the entries of a column
as in Rao and Scott's (1981) correction. The average is a root mean square, as unequal ratios
lengthen the tail of a quadratic form.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..core._bases import project_out
from ..core._layout import Layout
from ..core._problem import reciprocal_root
from ..utils._typing import Array

# The constants below were chosen with benchmarks.partial_nulls.
_MATERIAL_RATIO = 1.15  # of the variances, which takes a level of 5% to 6.8%
_STANDARD_ERRORS = 2.3  # by which the ratio must exceed 1, as it does by chance once in a hundred
# A real effect also makes large residuals meet, but not in rows that the covariates predict. So the
# robust variance counts only up to this multiple of the predicted one.
_MOST_UNPREDICTED = 1.5


@dataclass(frozen=True)
class Spreads:
    """Estimates of the variance of y's scores in each row, each of shape (n_rows, n_scores).

    Attributes
    ----------
    layout : Layout
        The strata, by which the rows are sorted.
    permuted : ndarray
        The variance in the row's stratum, which permutations assume.
    robust : ndarray
        The row's own squared residual, inflated for its leverage.
    trend : ndarray
        What the covariates predict of ``robust`` beyond its means in the strata.
    """

    layout: Layout
    permuted: Array
    robust: Array
    trend: Array

    @classmethod
    def of(cls, response: Array, basis: Array, layout: Layout) -> Self:
        """Estimate them from the residuals that are permuted, and the basis with all terms."""
        permuted = layout.sums(response**2) * layout.variance_factors[:, None]
        spare = 1 - np.sum(basis**2, axis=1) - 1 / layout.block_weights[layout.blocks]
        robust = project_out(basis, response, layout) ** 2
        robust /= np.where(spare > 1e-9, spare, np.inf)[:, None]
        return cls(
            layout, permuted[layout.blocks], robust, basis @ (layout.weigh(basis).T @ robust)
        )

    def shrinkage(self, scores: Array, corrected: Array, usual: float) -> Array:
        """Return the factor on each column's observed statistic, which is at most the ``usual``.

        ``scores`` are residuals, of shape (n_columns, n_scores, n_rows). Columns that were
        ``corrected`` for misfit always get the robust variance, and the others if the covariates
        predict it to be materially larger.
        """
        layout, (n_columns, _, n_rows) = self.layout, scores.shape
        squares = scores.reshape(-1, n_rows).T ** 2
        weighted = layout.weigh(squares).T
        scales = reciprocal_root(weighted @ self.permuted) ** 2 * usual**2
        n_entries = np.maximum(np.count_nonzero(scales.reshape(n_columns, -1), axis=1), 1)

        def mean_ratio(variances: Array) -> Array:
            ratios = (variances * scales).reshape(n_columns, -1)
            return np.asarray(np.sqrt(np.sum(ratios**2, axis=1) / n_entries))

        robust = mean_ratio(weighted @ self.robust)
        predicted = mean_ratio(weighted @ (self.trend + layout.per_row(layout.means(self.robust))))
        squares -= layout.per_row(layout.means(squares))
        error = mean_ratio(np.sqrt(layout.weigh(squares**2).T @ self.trend**2))
        larger = (predicted > _MATERIAL_RATIO) & (predicted - 1 > _STANDARD_ERRORS * error)
        ratio = np.clip(robust, 1, _MOST_UNPREDICTED * np.maximum(predicted, 1))
        return np.asarray(usual / np.sqrt(np.where(corrected | larger, ratio, 1)))
