"""The sum of the squared entries, as a function of the two sides' Gram matrices.

If the variance of entry (j, k) is a product a_j b_k, the sum is that of A_ii' B_ii' over all pairs
of rows, for the Gram matrices A and B of the scaled scores. Any scores with the same Gram matrices
then give the same sum in every arrangement, and n rows never need more than n of them.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from ..utils._typing import Array
from ._layout import Layout
from ._problem import Problem, reciprocal_root
from ._rounding import EPSILON
from ._scores import Dense

_SAME_VARIANCE = 1e-12  # variances that differ by this share are equal but for rounding
# Eigenvalues under this share of the largest are directions that residuals lack. Rounding leaves
# them near 1e-16, and a side with more scores than rows has none as small of its own.
_ABSENT = 1e-10
# The share of the residuals' degrees of freedom that a wide side must span. Corrections for misfit
# take a few. A side that lacks more has few distinct scores, and is far from a projection.
_SPANNED = 0.75
_FEWEST_SPANNED = 5  # directions, whose 15 products leave some over once a diagonal is fitted
MOST_GRAM_NUMBERS = 2**24  # in a stack of Gram matrices: 128 MiB


class Scales(NamedTuple):
    """A factor for each score of either side, whose products standardize the entries.

    They are exact with one block, or with one score on a side. Otherwise they can be only close.
    """

    left: Array
    right: Array
    are_exact: bool

    @classmethod
    def of(cls, problem: Problem) -> Self:
        inverse_sd = inverse_sd_by_side(problem)
        variances = reciprocal_root(inverse_sd) ** 4
        left = reciprocal_root(variances @ reciprocal_root(variances.sum(axis=0)) ** 2)
        right = reciprocal_root(left**2 @ variances / np.count_nonzero(left))
        ratios = (left[:, None] ** 2 * variances * right**2)[inverse_sd > 0]
        is_product = problem.layout.n_blocks == 1 or min(problem.shape) == 1
        return cls(left, right, bool(is_product or np.abs(ratios - 1).max() < _SAME_VARIANCE))


def inverse_sd_by_side(problem: Problem) -> Array:
    """The entries' reciprocal standard deviations, as left scores x right scores."""
    return problem.inverse_sd.reshape(problem.right.shape[1], -1).T


def gram(scores: Array, scales: Array) -> Array:
    """The inner products of the rows, once the columns are multiplied by ``scales``."""
    scaled = scores * scales
    products: Array = scaled @ scaled.T
    return products


def _principal_axes(products: Array) -> tuple[Array, Array]:
    """The eigenvectors of a Gram matrix that rounding did not make, and their singular values."""
    eigenvalues, vectors = np.linalg.eigh(products)
    kept = eigenvalues > 16 * EPSILON * eigenvalues[-1]
    return vectors[:, kept], np.sqrt(eigenvalues[kept])


def few_scores(scores: Array, scales: Array) -> Array:
    """Scores with the Gram matrix of ``scores * scales``, and no more columns than rows."""
    if scores.shape[1] <= len(scores):
        return np.asarray(scores * scales)
    axes, lengths = _principal_axes(gram(scores, scales))
    return np.asarray(axes * lengths)


def centred_sides(problem: Problem) -> tuple[Array, Array]:
    """The left and the right scores of every row, centred in the blocks."""
    return problem.layout.center(problem.left.toarray()), problem.right


def excess_of_own_terms(problem: Problem) -> float:
    """How far the terms A_ii B_ii of the observed sum lie above their mean over the permutations.

    These terms do not depend on the signs of the scores, but on whether the same rows have large
    scores on both sides.
    """
    layout, (left, right) = problem.layout, centred_sides(problem)
    products = (left * left).T @ layout.weigh(layout.center(right * right))
    return float(np.sum(products * inverse_sd_by_side(problem) ** 2))


def _without_own_terms(products: Array, layout: Layout, df: int) -> Array | None:
    """Return scores for a Gram matrix K of residuals, less the part that the rows' lengths explain.

    With many scores K is nearly P D P, for the projection P on the residuals and a diagonal D. The
    observed residuals of the other side lie within P, but permuted ones do not, and how much of
    them is lost varies far more than the sum itself. So D is chosen to leave K - P D P a zero
    diagonal. Its sum over the pairs of rows then has mean 0, both over the permutations and for
    residuals with any variances. A multiple of the centring matrix, which adds the same to every
    arrangement, makes it a Gram matrix again.

    Returns None unless K spans most of the ``df`` directions of the residuals.
    """
    eigenvalues, vectors = np.linalg.eigh(products)
    axes = vectors[:, eigenvalues > _ABSENT * eigenvalues[-1]]
    if axes.shape[1] < max(_SPANNED * df, _FEWEST_SPANNED):
        return None
    projection = axes @ axes.T
    own = linalg.lstsq(projection**2, np.diag(products), _ABSENT, lapack_driver="gelsy")[0]
    remainders, vectors = np.linalg.eigh(products - (projection * own) @ projection)
    lift = max(-remainders[0], eigenvalues.mean())
    return layout.center(vectors * np.sqrt(remainders + lift))


@dataclass(frozen=True)
class Narrowed:
    """A problem of few scores that stands in for a wide one.

    Attributes
    ----------
    problem : Problem
    deviations : ndarray
        What takes its standardized entries back to its centred linear statistic.
    entries : ndarray of shape (narrow scores, wide scores) or None
        Where its entries are, if it has ``forms``.
    forms : ndarray of shape (narrow scores, wide scores, wide scores) or None
        Without exact `Scales`, each score of the narrow side adds a quadratic form of its entries.
    """

    problem: Problem
    deviations: Array
    entries: Array | None = None
    forms: Array | None = None

    @property
    def scales(self) -> Scales:
        """What the scores are multiplied by in the sum, if it has no ``forms``."""
        right, left = self.problem.units
        return Scales(left, right, True)

    @property
    def mean(self) -> float:
        """The mean of the sum over the permutations, if it has no ``forms``."""
        return float(self.deviations @ self.deviations)

    def sums_of_squares(self, standardized: Array) -> Array:
        """Those of the wide problem, from rows of standardized entries of this one."""
        linear = standardized * self.deviations
        if self.forms is None:
            return np.asarray(np.einsum("ij,ij->i", linear, linear))
        by_score = linear[:, self.entries].swapaxes(0, 1)
        return np.asarray(np.einsum("kij,kij->i", by_score @ self.forms, by_score))


def _problem_of(left: Array, right: Array, layout: Layout, form: str) -> tuple[Problem, Array]:
    problem = Problem(Dense(left), Dense(right), layout, form=form)
    return problem, problem.standard_deviation()


def narrowed_residuals(problem: Problem, form: str) -> Narrowed | None:
    """Return the stand-in for wide residuals on covariates, or None for any other problem.

    Its wide sides are `_without_own_terms`. Weighted rows have no single own term, and get none.
    """
    layout, n_covariates = problem.layout, getattr(problem, "n_covariates", 0)
    if not n_covariates or max(problem.shape) <= layout.n_rows or not problem.varies.any():
        return None
    if np.any(layout.row_weights != 1):
        return None
    df, sides, changed = layout.n_rows - layout.n_blocks - n_covariates, [], False
    for scores, scales in zip(centred_sides(problem), Scales.of(problem)[:2], strict=True):
        is_wide = scores.shape[1] > layout.n_rows
        found = _without_own_terms(gram(scores, scales), layout, df) if is_wide else None
        sides.append(few_scores(scores, scales) if found is None else found)
        changed |= found is not None
    return Narrowed(*_problem_of(sides[0], sides[1], layout, form)) if changed else None


def narrowed(problem: Problem, form: str) -> Narrowed | None:
    """The stand-in for a problem with more scores on a side than rows, or None for any other."""
    layout = problem.layout
    if max(problem.shape) <= layout.n_rows or not problem.varies.any():
        return None
    scales, sides = Scales.of(problem), list(centred_sides(problem))
    if scales.are_exact:
        left, right = few_scores(sides[0], scales.left), few_scores(sides[1], scales.right)
        return Narrowed(*_problem_of(left, right, layout, form))
    if min(problem.shape) * layout.n_rows**2 > MOST_GRAM_NUMBERS:
        return None
    wide = int(sides[1].shape[1] > sides[0].shape[1])
    inverse_sd = inverse_sd_by_side(problem)
    grams = np.array([gram(sides[wide], own) for own in (inverse_sd if wide else inverse_sd.T)])
    sizes = reciprocal_root(np.einsum("kii->k", grams)) ** 2
    sides[wide] = basis = _principal_axes(np.tensordot(sizes, grams, 1))[0]
    small, deviations = _problem_of(sides[0], sides[1], layout, form)
    entries = small.as_matrix(np.arange(small.size))
    return Narrowed(small, deviations, entries if wide else entries.T, basis.T @ grams @ basis)
