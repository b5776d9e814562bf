"""Adjustment for covariates: residual scores, permuted within strata.

Residuals alone are not exchangeable where their distribution changes with the covariates, as it
does for classes, counts and fanning spreads. So they are permuted only among rows for which the
covariates predict a like mean and a like spread of y's scores.

1. Expand each numeric covariate in a cubic spline with quantile knots, and its ranks. The columns
   grow as n^(1/4), and take at most a tenth of the rows: with under 30 rows for each covariate they
   are a parabola, and under 20 a straight line, which leaves a curved confounder in.
2. Fit y's scores, and the sizes of their residuals. Cut each block of m rows into about sqrt(m) / 2
   strata of like fitted values. Several classes or scores are cut along their principal axes.
3. Take the residuals of both sides' scores on the strata and the splines. With over 100 spare rows,
   the square and the cube of the fitted scores join them, as ranks and classes level off.
4. Permute y's residuals within the strata. For df residual degrees of freedom and k columns of
   covariates, the observed statistic is multiplied by sqrt(df / (df + k)). The factor is smaller if
   the covariates have most leverage in the strata where y varies most.
5. Where what is not additive would bias the statistic, take further terms out of X: see `Misfit`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse, special

from ..core._bases import COLLINEAR, orthonormal, standardized, sums_of_squares
from ..core._layout import Layout, run_starts
from ..core._problem import Problem, reciprocal_root
from ..core._scores import Dense, Scores, column_units
from ..utils._typing import Array
from ._index import single_index
from ._misfit import Misfit
from ._splines import finer_splines
from ._strata import stratify

# A column that keeps less than this share of its sum of squares is explained in full.
_EXPLAINED = 1e-11
_FEWEST_DF = 2  # with one, the residuals of the two sides are always proportional
_CHANCE = 0.01  # that covariates without an effect are taken to have one
_DF_PER_LINK = 100
_MOST_STRATA = 256  # in a block
# Spreads count for more than means in choosing strata, as the splines already follow the means.
_SPREAD_WEIGHT = 4.0


def is_explained(values: Any, basis: Array) -> Array:
    """Which columns, dense or sparse, are a constant plus a combination of an unweighted basis."""
    if sparse.issparse(values):
        values = values.astype(float)
        squares = np.asarray(values.multiply(values).sum(axis=0)).ravel()
        squares -= np.asarray(values.sum(axis=0)).ravel() ** 2 / len(basis)
    else:
        with np.errstate(all="ignore"):  # infinite and constant values are never explained
            values = values - values.mean(axis=0, dtype=float)
            values /= np.abs(values).max(axis=0)
        squares = np.einsum("ij,ij->j", values, values)
    return np.asarray(np.sum((basis.T @ values) ** 2, axis=0) > (1 - _EXPLAINED) * squares)


@dataclass(frozen=True)
class Adjustment:
    """The projection that takes strata and covariates out of scores.

    Attributes
    ----------
    order : ndarray of int
        The rows, sorted by stratum. All else here, and all arguments, are in this order.
    layout : Layout
        With the strata as its blocks.
    basis : ndarray of shape (n_rows, rank)
        What the covariates add to the strata: centred in each, and orthonormal under the weights.
    variances : ndarray of shape (n_rows,) or None
        Of y's residuals in each row's stratum, in any unit. None stands for equal ones.
    misfit : Misfit or None
        The further terms, for the columns that need them.
    """

    order: Array
    layout: Layout
    basis: Array
    variances: Array | None = None
    misfit: Misfit | None = None

    @classmethod
    def of_blocks(cls, layout: Layout) -> Self:
        """Without covariates: residuals are then centred in the blocks."""
        return cls(np.arange(layout.n_rows), layout, np.empty((layout.n_rows, 0)))

    @classmethod
    def fit(
        cls,
        design: Array,
        h: Array,
        layout: Layout,
        ranks: Array | None = None,
        numeric: Array | None = None,
    ) -> Self:
        """Fit it to the `expand`-ed covariates and the scores of y, both sorted by block.

        The ``ranks`` of y help to find its index, of which scores of scale show only the size.
        The ``numeric`` covariates, as they are, get finer splines where y needs them.
        """
        basis = orthonormal(standardized(design, layout), layout)
        within_blocks = cls(np.arange(layout.n_rows), layout, basis)
        rank = within_blocks.basis.shape[1]
        if rank == 0:
            return within_blocks
        if within_blocks.df < _FEWEST_DF:
            raise ValueError(
                f"There are too many covariates: they take {rank} of the "
                f"{within_blocks.df + rank:.10g} degrees of freedom in the data, and a test needs "
                f"{_FEWEST_DF}. Use fewer covariates, or merge the levels of categorical ones."
            )
        guides, finer = h if ranks is None else np.hstack([h, ranks]), design[:, :0]
        if numeric is not None:
            residuals = standardized(within_blocks.residuals(guides), layout)
            finer = finer_splines(numeric, residuals, layout, within_blocks.df)
        index = single_index(np.hstack([design, finer]), guides, layout)
        h = standardized(h, layout)
        spare = layout.block_weights * within_blocks.shrinkage**2
        n_strata = np.minimum(np.sqrt(spare) / 2, _MOST_STRATA).astype(int)
        strata = stratify(within_blocks._predictions(h), layout, n_strata)
        order = np.argsort(strata, kind="stable")
        weights = None if layout.weights is None else layout.weights[order]
        stratified = Layout(run_starts(strata[order]), weights)
        columns = np.hstack([within_blocks.basis, within_blocks._links(h)])
        adjustment = cls(order, stratified, orthonormal(columns[order], stratified))
        squares = stratified.sums(adjustment.residuals(h[order]) ** 2).sum(axis=1)
        variances = (squares * stratified.variance_factors)[stratified.blocks]
        misfit = Misfit.of(stratified, adjustment.basis, index[order], finer[order], h[order])
        return replace(adjustment, variances=variances, misfit=misfit)

    def _principal(self, coefficients: Array) -> Array:
        """The principal components of the fitted values with these coefficients."""
        axes, lengths, loadings = np.linalg.svd(coefficients, full_matrices=False)
        if len(axes) > 1:  # rounding would then choose the signs, which settle ties between strata
            axes = np.where(loadings @ np.cos(np.arange(loadings.shape[1])) < 0, -axes, axes)
        components = self.basis @ (axes * lengths)[:, lengths > COLLINEAR]
        return np.asarray(components * np.sqrt(self.layout.total_weight))

    def _links(self, h: Array) -> Array:
        """Powers of y's fitted scores: ranks and classes level off where effects add up."""
        fitted = self._principal(self.coefficients(h))[:, : int(self.df / _DF_PER_LINK)]
        return standardized(np.hstack([fitted**2, fitted**3]), self.layout)

    def _predictions(self, h: Array) -> Array:
        """Coordinates of each row's fitted means and spreads, in standard deviations."""
        spreads = self.coefficients(standardized(np.abs(self.residuals(h)), self.layout))
        # James and Stein's factor discounts the share of the spreads that chance would explain.
        explained = np.sum(spreads**2, axis=0)
        by_chance = (1 - explained) * self.basis.shape[1] / self.df
        spreads *= np.maximum(1 - by_chance * reciprocal_root(explained) ** 2, 0)
        return self._principal(np.hstack([self.coefficients(h), _SPREAD_WEIGHT * spreads]))

    def take(self, places: Array) -> Self:
        """The same strata and covariates on some of the rows, given by ascending positions."""
        weights = None if self.layout.weights is None else self.layout.weights[places]
        layout = Layout(run_starts(self.layout.blocks[places]), weights)
        basis = orthonormal(self.basis[places], layout)
        variances = None if self.variances is None else self.variances[places]
        misfit = self.misfit and self.misfit.take(places, layout, basis)
        return type(self)(self.order[places], layout, basis, variances, misfit)

    @property
    def df(self) -> float:
        """The degrees of freedom of residuals."""
        return float(self.layout.total_weight - self.layout.n_blocks - self.basis.shape[1])

    @cached_property
    def shrinkage(self) -> float:
        """The factor that puts the observed T on the scale of the permuted ones.

        The observed residuals of both sides lie in the same `df` dimensions. Permuting one side
        spreads it over more, so that the product is smaller by this factor. The covariates take
        their dimensions unevenly from the strata. If they take most from those where y varies most,
        the factor is the one for an X that varies as y does.
        """
        rank, layout = self.basis.shape[1], self.layout
        if rank == 0 or self.df < _FEWEST_DF:
            return float(rank == 0)
        taken = rank / (self.df + rank)
        if self.variances is not None:
            weights = self.variances[layout.starts[:-1]] ** 2
            if dimensions := weights @ np.maximum(layout.block_weights - 1, 0):
                taken = max(taken, weights @ layout.sums(self.basis**2).sum(axis=1) / dimensions)
        return float(np.sqrt(max(1 - taken, 0)))

    def coefficients(self, values: Any) -> Array:
        """Rank x columns, for dense or sparse ``values`` with a row for each row."""
        return np.asarray(self.layout.weigh(self.basis).T @ values)

    def decompose(self, values: Array) -> tuple[Array, Array]:
        """Return the residuals of each column, and the coordinates of its fitted values.

        A column that is explained in full has true zeros as residuals. The coordinates are
        columns x (strata + rank), in units of the length of the residuals.
        """
        unit = column_units(values)[0]
        centred = self.layout.center(values, unit)
        total, slopes = sums_of_squares(centred, self.layout), self.coefficients(centred)
        centred -= self.basis @ slopes
        squares = sums_of_squares(centred, self.layout)
        squares *= squares > _EXPLAINED * total
        centred *= unit * (squares > 0)
        fitted = self._coordinates(self.layout.means(values / unit), slopes)
        return centred, fitted * reciprocal_root(squares)[:, None]

    def _coordinates(self, means: Array, slopes: Array) -> Array:
        """Return centred fitted values in an orthonormal basis, from the means of the strata."""
        weights = self.layout.block_weights
        means = (means - np.average(means, axis=0, weights=weights)) * np.sqrt(weights)[:, None]
        return np.vstack([means, slopes]).T

    def residuals(self, values: Array) -> Array:
        """Return the residuals of each column."""
        return self.decompose(values)[0]

    def predicts(self, h: Array) -> bool:
        """Tell whether the covariates explain more of some unsorted score than chance would."""
        fitted = self.decompose(h[self.order])[1]
        explained = self.df * np.sum(fitted**2, axis=1).max()
        return bool(special.chdtrc(fitted.shape[1], explained) < _CHANCE)

    def correct(
        self, residuals: Array, fitted: Array, exempt: Array | bool = False
    ) -> tuple[Array, Array]:
        """Return X's residuals without a misfit that biases them, and each column's shrinkage.

        ``residuals`` are (columns x scores) x rows and of size 1, and ``fitted`` is columns x
        scores x coordinates. The residuals are returned as they are if none changes. Columns that
        are ``exempt`` keep their residuals.
        """
        shrinkage = np.full(len(fitted), self.shrinkage)
        if self.misfit is None:
            return residuals, shrinkage
        shape, weights = (*fitted.shape[:2], -1), self.layout.row_weights
        squares = sums_of_squares(residuals.T, self.layout).reshape(shape[:2])
        found = self.misfit.biased_terms(residuals, fitted, squares)
        exempt = np.broadcast_to(exempt, len(fitted))
        found = {column: terms for column, terms in found.items() if not exempt[column]}
        residuals = residuals.copy() if found else residuals
        by_column = residuals.reshape(shape)
        for column, terms in found.items():
            rest = by_column[column] - (by_column[column] * weights) @ terms @ terms.T
            by_column[column] = rest * (rest**2 @ weights > _EXPLAINED * squares[column])[:, None]
        corrected = np.isin(np.arange(len(fitted)), list(found))
        if (chosen := corrected | (self.misfit.is_explained(fitted) & ~exempt)).any():
            spreads = self.misfit.spreads
            shrinkage[chosen] = spreads.shrinkage(
                by_column[chosen], corrected[chosen], self.shrinkage
            )
        return residuals, shrinkage

    def extended_for(self, scores: Scores) -> Self:
        """Return the adjustment with any further terms that these unsorted scores of X need."""
        if self.misfit is None:
            return self
        residuals, fitted = self.decompose(scores.take(self.order).toarray())
        residuals /= column_units(residuals)[0]
        squares = sums_of_squares(residuals, self.layout)
        found = self.misfit.biased_terms(residuals.T, fitted[None], squares[None])
        return replace(self, basis=np.hstack([self.basis, *found.values()]), misfit=None)

    def may_need_terms(self, values: Any) -> Array:
        """Tell which sparse columns, sorted by stratum, may need further terms."""
        if self.misfit is None:
            return np.zeros(values.shape[1], dtype=bool)
        layout, weights = self.layout, self.layout.block_weights
        values = values @ sparse.diags_array(
            1 / column_units(abs(values).max(0).toarray().reshape(1, -1))[0]
        )
        strata = sparse.csr_array((layout.row_weights, np.arange(layout.n_rows), layout.starts))
        means, slopes = (strata @ values).toarray() / weights[:, None], self.coefficients(values)
        squares = layout.row_weights @ values.power(2) - weights @ means**2
        squares -= np.sum(slopes**2, axis=0)
        fitted = self._coordinates(means, slopes) * reciprocal_root(squares)[:, None]
        return self.misfit.may_bias(values.T, fitted[:, None], squares[:, None])

    def residual_squares(self, values: Any, squares: Array) -> Array:
        """Strata x columns: the sums of squares of the residuals of sparse ``values``.

        They are a correction of low rank to ``squares``, the centred sums of squares of the values.
        """
        values, coefficients = sparse.csr_array(values), self.coefficients(values)
        weighted, starts = self.layout.weigh(self.basis), self.layout.starts
        remaining = np.array(squares, dtype=float)
        for stratum, rows in enumerate(map(slice, starts[:-1], starts[1:])):
            products = weighted[rows].T @ self.basis[rows] @ coefficients
            products -= 2 * (weighted[rows].T @ values[rows])
            remaining[stratum] += np.einsum("kd,kd->d", coefficients, products)
        unexplained = remaining.sum(axis=0) > _EXPLAINED * squares.sum(axis=0)
        return np.asarray(np.maximum(remaining, 0) * unexplained)

    def residual_scores(self, scores: Scores) -> Dense:
        """The `residuals` of scores that are not yet sorted by stratum."""
        return Dense(self.residuals(scores.take(self.order).toarray()))

    def problem(self, g: Scores, h: Scores, form: str) -> "AdjustedProblem":
        return AdjustedProblem(self, g, h, form)


class AdjustedProblem(Problem):
    """The problem of residual scores, with the adjustment's shrinkage in the observed statistic."""

    is_exchangeable = False

    def __init__(self, adjustment: Adjustment, g: Scores, h: Scores, form: str) -> None:
        residuals, fitted = adjustment.decompose(g.take(adjustment.order).toarray())
        unit = column_units(residuals)[0]
        residuals, (shrinkage,) = adjustment.correct((residuals / unit).T, fitted[None])
        g, h = Dense(residuals.T * unit), adjustment.residual_scores(h)
        super().__init__(g, h, adjustment.layout, form=form)
        self.n_covariates, self.shrinkage = adjustment.basis.shape[1], float(shrinkage)
        self.standardized *= self.shrinkage

    def standard_deviation(self) -> Array:
        """Of the observed T, which varies more than the permuted ones."""
        return super().standard_deviation() / (self.shrinkage or 1)
