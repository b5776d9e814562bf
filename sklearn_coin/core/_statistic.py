"""The scalar statistics that condense the standardized linear statistic."""

from typing import NamedTuple

import numpy as np

from ..utils._typing import Array
from ._layout import Layout
from ._one_hot import OneHot
from ._problem import Problem, reciprocal_root
from ._rounding import EPSILON

# Eigenvalues of a correlation matrix below this fraction of the largest count as zero. True
# zeros come out near 1e-15, or 1e-13 for data with an offset of 1e9.
RANK_TOLERANCE = 1e-10
# Whitening magnifies rounding by up to the condition number, but seldom by more than this.
MAX_MAGNIFICATION = 1e4


def orient(values: Array, alternative: str) -> Array:
    """Turn values so that large ones speak for the alternative."""
    if alternative == "two-sided":
        magnitude: Array = np.abs(values)
        return magnitude
    return -values if alternative == "less" else values


class Whitener(NamedTuple):
    """W with W W' the pseudo-inverse, and the largest relative eigenvalue that counts as zero."""

    matrix: Array
    rank: Array
    condition: Array
    dropped: Array


def whitener(correlation: Array, n_rows: int) -> Whitener:
    """For a matrix, or a stack of them, summed over ``n_rows`` that may each add a rounding."""
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    largest = eigenvalues[..., -1:]
    kept = eigenvalues > max(RANK_TOLERANCE, 4 * EPSILON * n_rows) * largest
    scales = reciprocal_root(eigenvalues * kept)
    condition = np.clip(largest[..., 0] * scales.max(axis=-1) ** 2, 1, MAX_MAGNIFICATION)
    dropped = (eigenvalues * ~kept).max(axis=-1) / np.maximum(largest[..., 0], 1)
    return Whitener(eigenvectors * scales[..., None, :], kept.sum(axis=-1), condition, dropped)


def _factor_whitener(indicators: OneHot, layout: Layout) -> Whitener:
    """The diagonal of one for a factor in a single block, where the form is sum (1 - share) Z^2."""
    _, columns, shares = indicators.shares(layout)
    diagonal = np.zeros(indicators.n_columns)
    diagonal[columns] = np.sqrt(1 - shares)
    return Whitener(diagonal, np.array(len(columns) - 1), np.array(1.0), np.array(0.0))


def _to_correlation(products: Array) -> Array:
    scale = reciprocal_root(np.diag(products))
    correlation: Array = products * scale * scale[:, None]
    return correlation


class Statistic:
    """A function from rows of standardized entries to one number each.

    Attributes
    ----------
    kind : {"scalar", "maximum", "quadratic"}
    alternative : str
        The direction in which the entries count as extreme.
    tail : str
        The direction in which the statistic does.
    df : int or None
        Rank of the quadratic form.
    tolerance : float
        Values closer than this, relative to max(1, their size), are equal up to rounding.
    dropped : float
        The largest relative eigenvalue that a quadratic form leaves out.
    observed : float
    """

    def __init__(self, problem: Problem, kind: str, alternative: str) -> None:
        self.kind = "scalar" if kind == "maximum" and problem.size == 1 else kind
        self.alternative = alternative
        one_tailed = self.kind != "scalar" and alternative == "two-sided"
        self.tail = "greater" if one_tailed else alternative
        self.tolerance = problem.rounding
        self.df: int | None = None
        self.dropped = 0.0
        self._varies = problem.varies
        if self.kind == "quadratic":
            self._prepare_form(problem)
        self.observed = float(self(problem.standardized[None])[0])

    @property
    def symbol(self) -> str:
        """Its name in reports."""
        if self.kind == "maximum":
            return {"two-sided": "max |Z|", "greater": "max Z", "less": "min Z"}[self.alternative]
        return "Z" if self.kind == "scalar" else "chi-squared"

    def _prepare_form(self, problem: Problem) -> None:
        layout, left, closed = problem.layout, problem.left, []
        if layout.n_blocks > 1 or not self._varies.any():
            factors = [np.ones((1, 1)), problem.correlation()]
        elif isinstance(left, OneHot):
            factors = [_to_correlation(problem.right_products())]
            closed = [_factor_whitener(left, layout)]
        else:  # the correlation is a Kronecker product, and so is its pseudo-inverse
            factors = [_to_correlation(products) for products in problem.side_products()]
        found = [whitener(factor, layout.n_rows) for factor in factors]
        self._whiteners = [w.matrix[:, len(w.matrix) - w.rank :] for w in found]
        self._whiteners += [w.matrix for w in closed]
        _, ranks, conditions, dropped = zip(*found, *closed, strict=True)
        self.df = int(np.prod(ranks))
        self.tolerance = 2 * self.tolerance + float(16 * EPSILON * np.prod(conditions))
        self.dropped = float(max(dropped))

    def __call__(self, standardized: Array) -> Array:
        if self.kind == "scalar" or not self._varies.any():
            return standardized[:, 0]
        if self.kind == "maximum":
            if not self._varies.all():
                standardized = standardized[:, self._varies]
            if self.alternative == "two-sided":
                return np.asarray(np.maximum(standardized.max(axis=1), -standardized.min(axis=1)))
            return np.asarray((np.min if self.alternative == "less" else np.max)(standardized, 1))
        outer, inner = self._whiteners
        whitened = standardized.reshape(-1, len(inner))
        whitened = whitened @ inner if inner.ndim == 2 else whitened * inner
        if len(outer) > 1:
            whitened = outer.T @ whitened.reshape(len(standardized), len(outer), -1)
        whitened = whitened.reshape(len(standardized), -1)
        squares: Array = np.einsum("ij,ij->i", whitened, whitened)
        return squares
