"""Welch's statistics, from the linear statistics of a measurement and of its square."""

from itertools import combinations_with_replacement, product
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from ..utils._typing import Array
from ._bases import orthonormal, standardized
from ._layout import Layout
from ._rounding import EPSILON, middle_spread
from ._scores import Coded, Dense, Scores, check_matrix_size
from ._studentized import Comparison, Options, Pairing, Shape, Studentized

# Variances from plain sums count as at least this share of that of all rows. Below it they are
# rounding error, and with it constant samples give a large finite statistic.
LEAST_VARIANCE = 1e-12
_LEAST_CENTRED = 1e-24  # the share down to which those from centred values are accurate


class Projection(Protocol):
    """What Welch's statistics need of the adjustment for blocks and covariates."""

    @property
    def order(self) -> Array: ...

    @property
    def layout(self) -> Layout: ...

    @property
    def basis(self) -> Array: ...

    @property
    def shrinkage(self) -> float: ...

    def residuals(self, values: Array) -> Array: ...

    def residual_scores(self, scores: Scores) -> Dense: ...


def welch_correction(df: int, imprecision: Array) -> Array:
    """What Welch's F is divided by.

    ``imprecision`` sums each sample's squared share of the variance over its degrees of freedom.
    """
    return np.asarray(1 + 2 * (df - 1) / (df * (df + 2)) * imprecision)


def _welch_f(quadratic_form: Array, df: int, imprecision: Array) -> Comparison:
    statistic = quadratic_form / (df * welch_correction(df, imprecision))
    missing = np.full(statistic.shape, np.nan)
    return Comparison(statistic, df * (df + 2) / (3 * imprecision), missing, missing)


def welch(counts: Array, means: Array, squares: Array, precise: bool = False) -> Comparison:
    """Compare the samples along the last axis, given their centred sums of ``squares``.

    Two samples give t for the first minus the second, and more give F (Welch 1947 and 1951). Each
    needs a count above 1. The ``precise`` statistic is not comparable with those of permutations.
    """
    total = counts.sum(axis=-1, keepdims=True)
    means = means - np.sum(counts * means, axis=-1, keepdims=True) / total
    overall = np.sum(squares + counts * means**2, axis=-1, keepdims=True) / total
    overall, variances = np.where(overall > 0, overall, 1), squares / (counts - 1)
    known = variances > (_LEAST_CENTRED if precise else LEAST_VARIANCE) * overall
    if precise:  # a constant sample's stand-in must not outweigh a real variance
        overall = np.minimum(overall, np.where(known, variances, np.inf).min(-1, keepdims=True))
    variances = np.where(known, variances, LEAST_VARIANCE * overall) / counts
    precisions = 1 / variances
    shares = precisions / precisions.sum(axis=-1, keepdims=True)
    imprecision = np.sum((1 - shares) ** 2 / (counts - 1), axis=-1)
    if means.shape[-1] == 2:
        effect, error = means[..., 0] - means[..., 1], np.sqrt(variances.sum(axis=-1))
        return Comparison(effect / error, 1 / imprecision, effect, error)
    means = means - np.sum(shares * means, axis=-1, keepdims=True)
    return _welch_f(np.sum(precisions * means**2, axis=-1), means.shape[-1] - 1, imprecision)


def rounding_of_sums(form_size: Any) -> Any:
    """The relative error of `welch_of_sums` where t squared, or df times F, is this large."""
    return np.minimum(64 * EPSILON * form_size, 1e-2)


def welch_of_sums(counts: Array, sums: Array, sums_of_squares: Array) -> Comparison:
    """`welch` from plain sums, of values that have no large offset."""
    return welch(counts, sums / counts, sums_of_squares - sums**2 / counts)


def welch_of_columns(
    values: Any, samples: Array, weights: Array | None, precise: bool = True
) -> Comparison:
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
    return welch(np.where(counts > 1, counts, np.nan).T, means.T, squares.T, precise)


class BaseWelch(Studentized):
    """T holds scores of the labels by the standardized ``values`` and by their squares."""

    layout: Layout
    precise = False

    def _prepare(self, labels: Scores, observed: Comparison, df: int, options: Options) -> None:
        powers = Dense(np.column_stack([self.values, self.values**2]))
        pairing = Pairing(labels, powers, self.layout, options.labels_in_x, options.form)
        super().__init__(pairing, options.alternative, df if df > 1 else None, observed)
        self.counts = np.bincount(self.samples, self.layout.weights).astype(float)
        # Variances from sums lose digits where the means are far apart, or a sample is tiny.
        form_size = df * self.observed if df > 1 else self.observed**2
        self.tolerance += float(rounding_of_sums(form_size))
        self.tolerance += min(64 * EPSILON * (self.counts.sum() / self.counts.min()) ** 2, 1e-4)
        self.shape = Shape.of(self.values, self.layout.weights, self.counts)

    @property
    def is_swamped(self) -> bool:
        """Whether a few values dwarf the others, whose variance the least one then replaces."""
        least = _LEAST_CENTRED if self.precise else LEAST_VARIANCE
        return middle_spread(self.values) ** 2 < 10 * least

    @property
    def lacks_spread(self) -> bool:
        """Whether t is that of constant samples, whose standard error is made up."""
        return bool(abs(self.observed**2 * LEAST_VARIANCE / self.counts.sum() - 1) < 1e-3)


def _standardize(values: Array, adjustment: Projection) -> tuple[Array, float]:
    """Residuals of variance 1, sorted by stratum, and their unit."""
    residuals = adjustment.residuals(values[adjustment.order, None])[:, 0]
    size = np.abs(residuals).max()
    unit = size * np.sqrt(np.average((residuals / size) ** 2, weights=adjustment.layout.weights))
    return residuals / unit, float(unit)


def _in_units(observed: Comparison, unit: float) -> Comparison:
    statistic, df, effect, error = observed
    return Comparison(statistic, df, effect * unit, error * unit)


class Welch(BaseWelch):
    """For independent samples, whose scores are their indicators."""

    def __init__(
        self, samples: Array, values: Array, adjustment: Projection, options: Options
    ) -> None:
        self.values, unit = _standardize(values, adjustment)
        self.samples, self.layout = samples[adjustment.order], adjustment.layout
        labels = Coded(self.samples, np.eye(samples.max() + 1))
        self.precise = options.form == "compact"  # the form of the asymptotic test
        observed = welch_of_columns(
            self.values[:, None], self.samples, self.layout.weights, self.precise
        )
        self._prepare(labels, _in_units(observed, unit), int(samples.max()), options)

    @property
    def lacks_spread(self) -> bool:
        return super().lacks_spread and len(np.unique(self.values)) == len(self.counts)

    def of_sums(self, sums: Array) -> Array:
        return welch_of_sums(self.counts, sums[..., 0], sums[..., 1]).statistic


def _products(columns: Array) -> Array:
    """Of all ordered pairs of columns."""
    return np.asarray(np.einsum("ij,ik->ijk", columns, columns).reshape(len(columns), -1))


class RegressionWelch(BaseWelch):
    """For blocks, covariates and trends: regression with the HC2 covariance.

    That (MacKinnon and White 1985) gives Welch's t for independent samples, and the paired t for
    pairs. The scores are orthonormal contrasts, then their products by twos and by threes, inflated
    for leverage. With ``fours``, their sums determine the covariance at any slopes.

    Attributes
    ----------
    twos, threes : ndarray of int
        For each ordered pair and triple of contrasts, its place among the scores.
    fours : ndarray of shape (rank ** 2, rank ** 2)
        The sums of the inflated products by fours.
    """

    def __init__(
        self, labels: Coded, values: Array, adjustment: Projection, options: Options
    ) -> None:
        self.layout, self.samples = adjustment.layout, labels.codes[adjustment.order]
        self.values, unit = _standardize(values, adjustment)
        self.shrinkage, weights = adjustment.shrinkage, self.layout.row_weights
        contrasts = residuals = adjustment.residual_scores(labels).values
        if residuals.shape[1] > 1:
            contrasts = orthonormal(standardized(residuals, self.layout), self.layout)
        else:  # keep the direction, and give the effect for a change of 1 in the score
            length = np.sqrt(weights @ residuals[:, 0] ** 2)
            contrasts, unit = residuals / length, unit / length
        self.rank = contrasts.shape[1]
        check_matrix_size(max(len(values), self.rank), self.rank**3)
        leverage = np.sum(np.hstack([adjustment.basis, contrasts]) ** 2, axis=1)
        spare = 1 - leverage - 1 / self.layout.block_weights[self.layout.blocks]
        inflation = 1 / np.where(spare > 1e-9, spare, np.inf)
        scores = self._tabulate_products(contrasts, inflation)

        slopes, pairs = (weights * self.values) @ contrasts, _products(contrasts)
        squares = weights * inflation * (self.values - contrasts @ slopes) ** 2
        squares = np.maximum(squares, EPSILON**2)  # a perfect fit still has shares
        precision = self._precision(squares @ pairs)
        shares = np.bincount(self.samples, squares * (pairs @ precision.ravel()))
        shares *= self.rank / shares.sum()
        dfs = np.bincount(self.samples, weights * spare)
        self.imprecision = np.sum(shares**2 / np.where(dfs > 1e-9, dfs, np.inf)) or 1.0
        observed = _in_units(self._compare(slopes[None], precision), unit)
        self._prepare(scores, observed, self.rank, options)

    def _tabulate_products(self, contrasts: Array, inflation: Array) -> Dense:
        terms = [t for k in (2, 3) for t in combinations_with_replacement(range(self.rank), k)]
        products = [inflation * contrasts[:, term].prod(axis=1) for term in terms]
        place = {term: self.rank + j for j, term in enumerate(terms)}
        self.twos, self.threes = (
            np.array([place[tuple(sorted(term))] for term in product(range(self.rank), repeat=k)])
            for k in (2, 3)
        )
        pairs = _products(contrasts)
        self.fours = self.layout.weigh(pairs).T * inflation @ pairs
        return Dense(np.column_stack([contrasts, *products]))

    def _precision(self, covariance: Array) -> Array:
        values, vectors = np.linalg.eigh(covariance.reshape(-1, self.rank, self.rank))
        scaled = vectors / np.maximum(values, LEAST_VARIANCE)[:, None]
        return np.asarray(scaled @ vectors.transpose(0, 2, 1))

    def _compare(self, slopes: Array, precision: Array) -> Comparison:
        # F keeps the observed imprecision, and so orders arrangements as its quadratic form does.
        imprecision = np.full(len(slopes), self.imprecision)
        if self.rank > 1:
            form = np.einsum("mj,mjk,mk->m", slopes, precision, slopes)
            return _welch_f(form, self.rank, imprecision)
        error = precision[:, 0, 0] ** -0.5
        return Comparison(slopes[:, 0] / error, 1 / imprecision, slopes[:, 0], error)

    def of_sums(self, sums: Array) -> Array:
        slopes = sums[:, : self.rank, 0]
        cubes = sums[:, self.threes, 0].reshape(len(sums), -1, self.rank)
        covariance = sums[:, self.twos, 1] - 2 * np.einsum("mjk,mk->mj", cubes, slopes)
        precision = self._precision(covariance + _products(slopes) @ self.fours)
        return self._compare(slopes / self.shrinkage, precision).statistic
