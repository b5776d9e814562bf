"""What an additive adjustment leaves in both sides, and its removal where it biases a test.

A curved score of a sum is no sum. So the residuals of ranks, classes and polynomials still follow
the covariates, and where both sides do so alike, their product has a bias that grows as sqrt(n).
Two sets of further terms catch that, in the way of Tukey's (1949) test for non-additivity:

- a spline in the single index that predicts y, and finer splines of any covariates that y still
  follows, which all columns share;
- polynomials in the column's own fitted values, if the covariates explain much of it.

The part of the statistic that lies in these terms estimates the bias. If that is both material and
beyond chance, the terms are taken out of the column. This takes them out of its product with y
too, so y's residuals and their permutations stay the same for all columns.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from ..core._bases import COLLINEAR, orthonormal, project_out, standardized, sums_of_squares
from ..core._layout import Layout
from ..core._problem import reciprocal_root
from ..utils._typing import Array
from ._follow_up import FollowUp
from ._index import squash
from ._splines import spline
from ._spreads import Spreads

# The constants below were chosen with benchmarks.partial_nulls, to hold the level while changing
# as few as possible of the tests that need no correction.
_DF_PER_TERM = 10  # each set of terms takes at most a tenth of the degrees of freedom
_SPLINE_TERMS = 1.2  # times the cube root of the degrees of freedom
_MOST_SPLINE_TERMS = 60
_EXPLAINED_SHARE = 0.1  # of a column, beyond chance, from which on it has terms of its own
_MATERIAL_BIAS = 0.25  # in standard deviations, which take a level of 5% to 5.7%
_CHANCE = 0.01  # that a column without bias is taken for one with it
# Residuals that are this small a share of a column are biased by a misfit too slight to be sure of.
# It is twice the share in a small sample, where a material bias is harder to tell from chance.
_SMALL_SHARE, _CHANCE_IF_SMALL, _SMALL_DF = 0.2, 0.05, 400
_LEAST_SQUARE = 1e-9  # the mean square of a term, which is a difference of sums near 1


def _own_degree(df: float) -> int:
    """Return the degree of the polynomials in a column's own fitted values."""
    return int(min(np.clip(2 * np.log10(df) - 0.5, 4, 8), df / _DF_PER_TERM))


@dataclass(frozen=True)
class Misfit:
    """The further terms of an adjustment, and the residuals of y that they may explain.

    Attributes
    ----------
    layout : Layout
        The strata, by which all rows here are sorted.
    basis : ndarray of shape (n_rows, rank)
        The orthonormal basis of the adjustment.
    index : ndarray of shape (n_rows,)
        The `single_index` of y.
    finer : ndarray of shape (n_rows, n_columns)
        The `finer_splines`, of which there are usually none.
    terms : ndarray of shape (n_rows, n_terms)
        What these and the spline in the index add to the strata and that basis, also orthonormal.
    response : ndarray of shape (n_rows, n_scores)
        The residuals of y's scores, with a length of 1.
    follow_up : FollowUp or None
        If y is censored, the term for columns that set the length of follow-up.
    """

    layout: Layout
    basis: Array
    index: Array
    finer: Array
    terms: Array
    response: Array
    follow_up: FollowUp | None = None

    @classmethod
    def of(cls, layout: Layout, basis: Array, index: Array, finer: Array, h: Array) -> Self | None:
        """Build it from y's index and standardized scores, or return None for too few rows."""
        df = layout.total_weight - layout.n_blocks - basis.shape[1]
        n_terms = int(min(_SPLINE_TERMS * np.cbrt(df), df / _DF_PER_TERM, _MOST_SPLINE_TERMS))
        if n_terms < 2:
            return None
        finer = finer[:, : finer.shape[1] * (2 * finer.shape[1] < df)]  # few rows may be left
        terms = np.hstack([spline(squash(index), layout.weights, n_terms), finer])
        terms = standardized(terms, layout)
        response = layout.center(h)
        for _ in range(2):  # the second pass removes the rounding of the first
            terms, response = (project_out(basis, v, layout) for v in (terms, response))
        squares = sums_of_squares(response, layout)
        response *= reciprocal_root(squares) * (squares > COLLINEAR**2)
        return cls(layout, basis, index, finer, orthonormal(terms, layout), response)

    def take(self, places: Array, layout: Layout, basis: Array) -> Self | None:
        """Return it for some rows, given with their own layout and basis."""
        part = self.of(layout, basis, self.index[places], self.finer[places], self.response[places])
        if part is None or self.follow_up is None:
            return part
        return part.with_follow_up(self.follow_up.events[places], self.follow_up.censoring[places])

    def with_follow_up(self, events: Array, censoring: Array) -> Self:
        """Return it with the martingale residuals of the events and of the censoring."""
        events, censoring = (
            project_out(self.basis, standardized(residuals, self.layout), self.layout)
            for residuals in (events, censoring)
        )
        return replace(self, follow_up=FollowUp.of(events, censoring, self.response, self.layout))

    @property
    def df(self) -> float:
        """The degrees of freedom of residuals that still hold the further terms."""
        return float(self.layout.total_weight - self.layout.n_blocks - self.basis.shape[1])

    @cached_property
    def _all_terms(self) -> Array:
        return np.hstack([self.basis, self.terms])

    @cached_property
    def spreads(self) -> Spreads:
        """The variances of y's scores, once the shared terms are taken out."""
        return Spreads.of(self.response, self._all_terms, self.layout)

    @property
    def possible_bias(self) -> float:
        """The bias, in standard deviations, of a column that has the same misfit as y.

        It is 0 unless y's misfit is well beyond chance.
        """
        shares = np.sum((self.layout.weigh(self.terms).T @ self.response) ** 2, axis=0)
        by_chance = (self.terms.shape[1] + self.basis.shape[1]) / self.df  # the index is fitted too
        return float(max(shares.max() - 2 * by_chance, 0) * np.sqrt(self.df))

    def _unexplained(self, fitted: Array) -> Array:
        """Return 1 minus the adjusted R² of the best explained score of each column."""
        by_chance = (fitted.shape[2] - 1) / self.df
        return np.asarray((1 + by_chance) / (1 + np.sum(fitted**2, axis=2).max(axis=1)))

    def is_explained(self, fitted: Array) -> Array:
        """Tell which columns the covariates explain well enough for terms of their own."""
        return np.asarray(self._unexplained(fitted) < 1 - _EXPLAINED_SHARE)

    def _own_powers(self, fitted: Array) -> Array:
        """Return columns x degrees x rows: Legendre polynomials in each column's fitted values.

        A column with several scores takes the first principal component of their fitted values.
        """
        layout = self.layout
        if fitted.shape[1] == 1:
            leading = fitted[:, 0] * reciprocal_root(np.sum(fitted[:, 0] ** 2, axis=1))[:, None]
        else:
            scales = reciprocal_root(np.sum(fitted**2, axis=2) + 1)
            leading = np.linalg.svd(fitted * scales[..., None], full_matrices=False)[2][:, 0]
        means, slopes = np.split(leading * np.sqrt(layout.total_weight), [layout.n_blocks], axis=1)
        values = np.repeat(means / np.sqrt(layout.block_weights), layout.sizes, axis=1)
        powers = legendre.legvander(squash(values + slopes @ self.basis.T), _own_degree(self.df))
        return np.asarray(powers[..., 1:].swapaxes(1, 2))

    def _orthonormalizer(self, powers: Array) -> Array:
        """Return for each column the matrix that makes the residuals of its powers orthonormal.

        Those residuals are formed only for the few columns that need them, as other residuals have
        the same products with the powers themselves.
        """
        layout = self.layout
        weighted = powers if layout.weights is None else powers * layout.weights
        means = np.add.reduceat(weighted, layout.starts[:-1], axis=2) / np.sqrt(
            layout.block_weights
        )
        slopes = np.stack(
            [weighted[:, k] @ self._all_terms for k in range(powers.shape[1])], axis=1
        )
        taken = np.dstack([means, slopes])
        squares, axes = np.linalg.eigh(
            weighted @ powers.swapaxes(1, 2) - taken @ taken.swapaxes(1, 2)
        )
        scales = reciprocal_root(squares) * (squares > _LEAST_SQUARE * layout.total_weight)
        return np.asarray(axes * scales[:, None])

    def _is_biased(self, g: Array, h: Array, correlations: Array, fitted: Array) -> Array:
        """Tell for which columns the terms hold a material bias in some entry of the statistic.

        ``g`` (columns x scores x terms) and ``h`` (columns or 1 x y's scores x terms) are the
        coefficients of residuals of length 1, which have these ``correlations``.
        """
        n_terms, n_entries = g.shape[2], correlations[0].size
        within = g @ h.swapaxes(1, 2)
        # A real effect is spread over all dimensions, and so has its share in the terms too.
        bias = within - (correlations - within) * n_terms / (self.df - n_terms)
        bias = np.abs(bias) * np.sqrt(self.df)
        # If either side has no misfit, the bias is noise that is as large as the other's.
        noise = np.maximum(np.sum(g**2, axis=2)[..., None], np.sum(h**2, axis=2)[:, None])
        small = _SMALL_SHARE * (2 if self.df < _SMALL_DF else 1)
        chance = np.where(self._unexplained(fitted) < small, _CHANCE_IF_SMALL, _CHANCE)
        by_chance = -special.ndtri(chance / (2 * n_entries))[:, None, None] * np.sqrt(noise)
        material = _MATERIAL_BIAS / n_entries**0.25  # a chi-squared's spread grows as sqrt(df)
        return np.asarray((bias > np.maximum(by_chance, material)).any(axis=(1, 2)))

    def _correlations(self, scores: Any, squares: Array, others: Array) -> Array:
        """Return columns x scores x others: the correlations with residuals of length 1."""
        products = np.asarray(scores @ self.layout.weigh(others))
        products = products.reshape(*squares.shape, others.shape[1])
        return np.asarray(products * reciprocal_root(squares)[..., None])

    def _on_shared_terms(self, scores: Any, squares: Array) -> tuple[Array, Array, Array]:
        """Return the first arguments of `_is_biased` for the terms that all columns share."""
        g, correlations = (
            self._correlations(scores, squares, v) for v in (self.terms, self.response)
        )
        return g, (self.layout.weigh(self.response).T @ self.terms)[None], correlations

    def _is_biased_by_follow_up(self, scores: Any, squares: Array) -> Array:
        """Tell which columns bear on the censoring, and have a material share in its term."""
        if self.follow_up is None:
            return np.zeros(len(squares), dtype=bool)
        remainder = self.follow_up.remainder
        in_remainder = self._correlations(scores, squares, remainder)
        bias = in_remainder @ (self.layout.weigh(remainder).T @ self.response) * np.sqrt(self.df)
        censors = FollowUp.is_set_by(
            self._correlations(scores, squares, self.follow_up.censoring), self.df
        )
        return np.asarray(censors & (np.abs(bias) > _MATERIAL_BIAS).any(axis=(1, 2)))

    def may_bias(self, scores: Any, fitted: Array, squares: Array) -> Array:
        """Tell which columns `biased_terms` may name. Their scores need not be residuals."""
        shared = self._is_biased(*self._on_shared_terms(scores, squares), fitted)
        return np.asarray(
            shared | self.is_explained(fitted) | self._is_biased_by_follow_up(scores, squares)
        )

    def biased_terms(self, scores: Array, fitted: Array, squares: Array) -> dict[int, Array]:
        """Return the orthonormal further terms of each column whose statistic they bias.

        Parameters
        ----------
        scores : ndarray of shape (n_columns * n_scores, n_rows)
            The residuals.
        fitted : ndarray of shape (n_columns, n_scores, n_strata + rank)
            The coordinates of what was taken out of them, in units of their length.
        squares : ndarray of shape (n_columns, n_scores)
            The residuals' sums of squares.
        """
        g, h, correlations = self._on_shared_terms(scores, squares)
        explained = self.is_explained(fitted)
        biased = self._is_biased(g, h, correlations, fitted) & ~explained
        found = dict.fromkeys(np.flatnonzero(biased).tolist(), self.terms)
        if len(columns := np.flatnonzero(explained)):
            powers = self._own_powers(fitted[columns])
            transforms, weights = self._orthonormalizer(powers), self.layout.row_weights
            own = scores.reshape(*squares.shape, -1)[columns]
            own *= reciprocal_root(squares[columns])[..., None]
            own -= np.tensordot(g[columns], self.terms, axes=(2, 1))
            response = self.response.T - h[0] @ self.terms.T
            own_g, own_h = (
                (side * weights) @ powers.swapaxes(1, 2) @ transforms for side in (own, response)
            )
            g = np.dstack([g[columns], own_g])
            h = np.dstack([h.repeat(len(columns), axis=0), own_h])
            for j in np.flatnonzero(self._is_biased(g, h, correlations[columns], fitted[columns])):
                terms = powers[j].T @ transforms[j][:, transforms[j].any(axis=0)]
                terms -= self.layout.per_row(self.layout.means(terms))
                terms = project_out(self._all_terms, terms, self.layout)
                found[int(columns[j])] = np.hstack([self.terms, terms])
        if self.follow_up is not None:
            for column in np.flatnonzero(self._is_biased_by_follow_up(scores, squares)).tolist():
                terms = np.hstack([found.get(column, self.terms[:, :0]), self.follow_up.remainder])
                found[column] = orthonormal(terms, self.layout)
        return found
