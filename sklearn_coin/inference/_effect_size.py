"""Effect sizes: a test's statistic with the sample size divided out.

Without blocks, Z is r sqrt(n - 1) for the correlation r of two scores, and a quadratic form is
n - 1 times the sum of the squared canonical correlations. Each further block costs one more
degree of freedom, and the bounds of -1 and 1 still hold.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..core._problem import Problem, reciprocal_root
from ..core._statistic import whitener
from ..utils._typing import Array


def effect_sizes(
    statistics: ArrayLike,
    residual_df: ArrayLike,
    quadratic: ArrayLike = False,
    rank: ArrayLike = 1,
    tables: ArrayLike = False,
) -> Array:
    """Correlations, shares of variance explained, or Cramér's V. The arguments broadcast.

    Parameters
    ----------
    statistics : array-like
        The signed Z of the only or the most extreme entry, or the quadratic form of several.
    residual_df : array-like
        The number of observations less those of blocks and covariates, over the variance scale.
    quadratic : array-like of bool
        Which statistics are quadratic forms of several entries.
    rank : array-like of int
        The smaller of the ranks of the two sides' centred scores: levels less one, for a factor.
    tables : array-like of bool
        Where both sides are factors, so that a quadratic form gives Cramér's V.
    """
    inverse_root = reciprocal_root(np.asarray(residual_df, dtype=float))
    correlation = np.clip(statistics * inverse_root, -1, 1)
    share = np.clip(statistics * inverse_root**2 / np.maximum(rank, 1), 0, 1)
    return np.where(quadratic, np.where(tables, np.sqrt(share), share), correlation)


def residual_df(problem: Problem) -> float:
    """The largest value that the square of a standardized entry can take."""
    layout = problem.layout
    free = np.maximum(layout.block_weights - 1, 0) @ layout.block_copies
    free -= getattr(problem, "n_covariates", 0)
    return float(free / problem.variance_scale) if free > 0 else 0.0


def mean_squared_correlation(problem: Problem, sum_of_squares: float) -> float:
    """The effect size of a sum of squares: the mean over the entries that vary."""
    return float(effect_sizes(sum_of_squares, residual_df(problem), True, problem.varies.sum()))


def smaller_rank(problem: Problem, df: int) -> int:
    """How many canonical correlations a quadratic form with ``df`` degrees of freedom sums."""
    if min(problem.shape) == 1 or df == 0:
        return 1
    products = problem.layout.weigh(problem.right).T @ problem.right
    scale = reciprocal_root(np.diag(products))
    rank = int(whitener(products * scale * scale[:, None], problem.layout.n_rows).rank)
    return min(rank, -(-df // rank))
