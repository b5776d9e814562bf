"""Welch's statistics, from the linear statistics of a measurement and of its square."""

from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np
from scipy import sparse

from ..utils._typing import Array
from ._covariates import Adjustment
from ._problem import Problem
from ._scores import Dense, check_matrix_size
from ._studentized import Comparison, Studentized

# Variances count as at least this share of that of all rows. Below it they are rounding error, and
# with it constant samples give a large finite statistic.
LEAST_VARIANCE = 1e-12


def _welch_f(quadratic_form: Array, df: int, imprecision: Array) -> Comparison:
    """``imprecision`` sums each sample's squared share of the variance over its own df."""
    scale = df * (df + 2)
    statistic = quadratic_form / df / (1 + 2 * (df - 1) / scale * imprecision)
    missing = np.full(statistic.shape, np.nan)
    return Comparison(statistic, scale / (3 * imprecision), missing, missing)


def welch(counts: Array, means: Array, squares: Array) -> Comparison:
    """Compare the samples along the last axis, given their centred sums of ``squares``.

    Two samples give t for the first minus the second, and more give F (Welch 1947 and 1951). Each
    needs a count above 1.
    """
    total = counts.sum(axis=-1, keepdims=True)
    means = means - np.sum(counts * means, axis=-1, keepdims=True) / total
    overall = np.sum(squares + counts * means**2, axis=-1, keepdims=True) / total
    least = LEAST_VARIANCE * np.where(overall > 0, overall, 1)
    variances = np.maximum(squares / (counts - 1), least) / counts
    precisions = 1 / variances
    shares = precisions / precisions.sum(axis=-1, keepdims=True)
    imprecision = np.sum((1 - shares) ** 2 / (counts - 1), axis=-1)
    if means.shape[-1] == 2:
        effect, error = means[..., 0] - means[..., 1], np.sqrt(variances.sum(axis=-1))
        return Comparison(effect / error, 1 / imprecision, effect, error)
    means = means - np.sum(shares * means, axis=-1, keepdims=True)
    return _welch_f(np.sum(precisions * means**2, axis=-1), means.shape[-1] - 1, imprecision)


def welch_of_sums(counts: Array, sums: Array, sums_of_squares: Array) -> Comparison:
    """`welch` from plain sums, of values that have no large offset."""
    return welch(counts, sums / counts, sums_of_squares - sums**2 / counts)


def welch_of_columns(values: Any, samples: Array, weights: Array | None) -> Comparison:
    """`welch` for each column, dense or sparse, by the codes of the ``samples``.

    Dense columns may have gaps. One that leaves a sample under two rows gets NaN.
    """
    n_rows = len(samples)
    weights = np.ones(n_rows) if weights is None else weights
    members = sparse.csr_array((weights, (samples, np.arange(n_rows))))
    if sparse.issparse(values):
        values, counts = sparse.coo_array(values, dtype=float), members.sum(axis=1)[:, None]
        means = (members @ values).toarray() / counts
        squared = (values.data - means[samples[values.row], values.col]) ** 2
        stored, squares = (
            (members @ sparse.coo_array((data, values.coords), values.shape)).toarray()
            for data in (np.ones(values.nnz), squared)
        )
        squares += (counts - stored) * means**2
    else:
        present = ~np.isnan(values)
        offsets = values[present.argmax(axis=0), np.arange(values.shape[1])]
        values, counts = np.where(present, values - offsets, 0.0), members @ present
        means = members @ values / np.maximum(counts, 1e-300)
        squares = members @ ((values - means[samples]) * present) ** 2
    return welch(np.where(counts > 1, counts, np.nan).T, means.T, squares.T)


class Welch(Studentized):
    """For independent samples. T holds their indicators by a measurement and its square."""

    def __init__(self, problem: Problem, alternative: str, samples: Array, values: Array) -> None:
        weights = problem.layout.weights
        self._counts = np.bincount(samples, weights)
        observed = welch_of_columns(values[:, None], samples, weights)
        df = len(self._counts) - 1
        super().__init__(problem, alternative, df if df > 1 else None, observed)

    def of_sums(self, sums: Array) -> Array:
        return welch_of_sums(self._counts, sums[..., 0], sums[..., 1]).statistic


class Sandwich:
    """Regression on contrasts between samples, with the HC2 covariance (MacKinnon and White 1985).

    For independent samples this is Welch's statistic, and for pairs the paired t.

    Attributes
    ----------
    scores : Dense
        The contrasts, and their products by twos and threes, weighted for leverage. Their linear
        statistics with a measurement and its square determine the covariance.
    """

    def __init__(self, contrasts: Array, adjustment: Adjustment) -> None:
        """``contrasts`` are orthonormal residuals."""
        layout, (n_rows, rank) = adjustment.layout, contrasts.shape
        check_matrix_size(max(n_rows, rank), rank**3)
        leverage = np.sum(np.hstack([adjustment.basis, contrasts]) ** 2, axis=1)
        self._spare = 1 - leverage - 1 / layout.block_weights[layout.blocks]
        self._contrasts, self._weights = contrasts, layout.row_weights
        self._inflation = 1 / np.where(self._spare > 1e-9, self._spare, np.inf)
        terms = [t for k in (2, 3) for t in combinations_with_replacement(range(rank), k)]
        products = [self._inflation * contrasts[:, term].prod(axis=1) for term in terms]
        self.scores = Dense(np.column_stack([contrasts, *products]))
        position = {term: rank + j for j, term in enumerate(terms)}
        self._twos, self._threes = (
            [position[tuple(sorted(term))] for term in product(range(rank), repeat=k)]
            for k in (2, 3)
        )
        self._outer = np.einsum("ij,ik->ijk", contrasts, contrasts).reshape(n_rows, -1)
        self._fours = (self._outer.T * self._weights * self._inflation) @ self._outer

    def _precision(self, covariance: Array) -> Array:
        rank = self._contrasts.shape[1]
        values, vectors = np.linalg.eigh(covariance.reshape(-1, rank, rank))
        scaled = vectors / np.maximum(values, LEAST_VARIANCE)[:, None]
        return np.asarray(scaled @ vectors.transpose(0, 2, 1))

    def estimates(self, sums: Array) -> tuple[Array, Array]:
        """The coefficients and their precision matrix, for each of a stack of linear statistics."""
        slopes = sums[:, : self._contrasts.shape[1], 0]
        cubes = sums[:, self._threes, 0].reshape(len(sums), -1, slopes.shape[1])
        outer = np.einsum("mj,mk->mjk", slopes, slopes).reshape(len(sums), -1)
        covariance = sums[:, self._twos, 1] - 2 * np.einsum("mjk,mk->mj", cubes, slopes)
        return slopes, self._precision(covariance + outer @ self._fours)

    def observed(self, values: Array, samples: Array) -> tuple[Array, Array, Array]:
        """`estimates` from the residual ``values`` themselves, and the samples' imprecision."""
        slopes = (self._weights * values) @ self._contrasts
        squares = self._weights * self._inflation * (values - self._contrasts @ slopes) ** 2
        squares = np.maximum(squares, 1e-3 * LEAST_VARIANCE * self._weights)
        precision = self._precision(squares @ self._outer)
        shares = np.bincount(samples, squares * (self._outer @ precision.ravel()))
        shares *= len(slopes) / shares.sum()
        dfs = np.bincount(samples, self._weights * self._spare)
        return slopes[None], precision, np.sum(shares**2 / np.where(dfs > 1e-9, dfs, np.inf))


class RegressionWelch(Studentized):
    """For blocks, covariates and trends. T holds the scores of a `Sandwich`."""

    def __init__(
        self,
        problem: Problem,
        alternative: str,
        sandwich: Sandwich,
        samples: Array,
        values: Array,
        shrinkage: float,
    ) -> None:
        slopes, precision, self._imprecision = sandwich.observed(values, samples)
        self._sandwich, self._shrinkage, df = sandwich, shrinkage, slopes.shape[1]
        observed = self._compare(slopes, precision)
        super().__init__(problem, alternative, df if df > 1 else None, observed)

    def _compare(self, slopes: Array, precision: Array) -> Comparison:
        # F keeps the observed imprecision, and so orders arrangements as its quadratic form does.
        imprecision = np.full(len(slopes), self._imprecision)
        if slopes.shape[1] > 1:
            form = np.einsum("mj,mjk,mk->m", slopes, precision, slopes)
            return _welch_f(form, slopes.shape[1], imprecision)
        error = precision[:, 0, 0] ** -0.5
        return Comparison(slopes[:, 0] / error, 1 / imprecision, slopes[:, 0], error)

    def of_sums(self, sums: Array) -> Array:
        slopes, precision = self._sandwich.estimates(sums)
        return self._compare(slopes / self._shrinkage, precision).statistic
