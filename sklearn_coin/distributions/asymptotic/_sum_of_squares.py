"""The asymptotic distribution of the sum of the squared standardized entries.

With many rows it is a sum of chi-squared variables, weighted by the eigenvalues of the entries'
correlation matrix S. With many scores for its rows, the permutation distribution is far narrower:
at 100 x 50,000 by a factor of 20. So the limit is fitted to the first three permutation cumulants.
They are those of the limit, 2 tr S^2 and 8 tr S^3, plus terms of each block and of each pair of
blocks.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ...core._gram import MOST_GRAM_NUMBERS, Scales, few_scores, gram, inverse_sd_by_side
from ...core._layout import Layout, variance_factors
from ...core._problem import Problem, check_covariance_size
from ...core._statistic import Statistic, SumOfSquares
from ...utils._limits import MAX_COVARIANCE
from ...utils._typing import Array
from ._mantel_moments import GraphSums, block_cumulants, mean_product
from ._weighted_chi2 import WeightedChiSquared

_FEW_ROWS = 512  # whose Gram matrices take milliseconds, however few the scores are
_MOST_GRAM_PRODUCTS = 2**30  # of entries, for the exact variance without exact scales: seconds
_NO_VARIANCE = 1e-11  # as a share of the squared mean, of which rounding leaves about 1e-14
_JUST_ABOVE = 1 + 1e-4  # thirty standard deviations of a sum that counts as constant


def _pair_sums(matrix: Array, layout: Layout) -> Array:
    """Blocks x blocks: the weighted sums of a matrix over the pairs of their rows."""
    return layout.sums(layout.sums(matrix).T).T


def _eigenvalues(scores: Array) -> Array:
    return np.maximum(np.linalg.eigvalsh(scores.T @ scores), 0)


@dataclass(frozen=True)
class _Side:
    """One side's scaled scores, centred in the blocks of its own ``layout``."""

    scores: Array
    layout: Layout

    @cached_property
    def sums(self) -> GraphSums:
        return GraphSums.of(self.scores, self.layout)

    @cached_property
    def gram(self) -> Array:
        return np.asarray(self.scores @ self.scores.T)

    def weighted(self, factors: Array) -> Array:
        """Scores whose cross products are the blocks' own, times ``factors``."""
        weights = self.layout.row_weights * factors[self.layout.blocks]
        return np.asarray(self.scores * np.sqrt(weights)[:, None])

    def skew_directions(self) -> Array:
        """Blocks x scores: the sum of the rows, each times its squared length."""
        return self.layout.sums(self.scores * np.sum(self.scores**2, axis=1, keepdims=True))

    def with_other_blocks(self) -> Array:
        """Graphs x b x c: the sums of two edges in block b, of which one passes through block c."""
        matrix, layout = self.gram, self.layout
        within = matrix * (layout.blocks[:, None] == layout.blocks) * layout.row_weights
        looped = _pair_sums(np.diag(matrix)[:, None] * matrix**2, layout)
        triangles = _pair_sums(within @ matrix * matrix, layout)
        return np.array([looped, triangles, self.sums.trace[:, None] * self.pair_squares])

    @cached_property
    def pair_squares(self) -> Array:
        return _pair_sums(self.gram**2, self.layout)

    def triangles_through(self, block: int) -> Array:
        """Blocks x blocks: the sums of the triangles that have their third corner in ``block``."""
        rows = slice(*self.layout.starts[block : block + 2])
        paths = self.gram[:, rows] * self.layout.row_weights[rows] @ self.gram[rows]
        return _pair_sums(paths * self.gram, self.layout)


class Moments(NamedTuple):
    """What the asymptotic distribution of a sum of squares rests on.

    Attributes
    ----------
    weights : ndarray
        Proportional to those of the chi-squared variables.
    mean, variance, third : float
        The cumulants over the permutations.
    kurtosis, squared_skewness : float
        The sizes of those that would take the square of one entry as far from its plain limit.
    """

    weights: Array
    mean: float
    variance: float
    third: float
    kurtosis: float
    squared_skewness: float

    @property
    def is_constant(self) -> bool:
        """Whether every arrangement has the same sum."""
        return self.variance <= _NO_VARIANCE * self.mean**2

    def law(self) -> WeightedChiSquared:
        if self.is_constant:  # The law then starts just above the one value, whose p-value is 1.
            return WeightedChiSquared(np.array([_NO_VARIANCE]), np.ones(1), self.mean * _JUST_ABOVE)
        return WeightedChiSquared.with_cumulants(self.weights, self.mean, self.variance, self.third)


class _Expansion:
    """The terms of the cumulants of one problem."""

    def __init__(self, problem: Problem, scales: Scales) -> None:
        self.problem, self.layout, self.scales = problem, problem.layout, scales
        self.cells = problem.left.cells(self.layout), (problem.right, self.layout)
        sides = [
            _Side(few_scores(scores, scales), layout)
            for (scores, layout), scales in zip(self.cells, self.scales[:2], strict=True)
        ]
        self.narrow, self.wide = sorted(sides, key=lambda side: side.scores.shape[1])
        sizes, self.copies = self.layout.block_weights, self.layout.block_copies
        self.factors = variance_factors(sizes)
        self.skew_factors = sizes * self.factors * variance_factors(sizes - 1)
        enough = problem.size if problem.size > MAX_COVARIANCE else max(problem.shape)
        self.has_few_rows = self.layout.n_rows <= min(max(_FEW_ROWS, enough), MAX_COVARIANCE)

    def spectrum(self) -> tuple[Array, float, float]:
        """The weights of the limit, and the traces of S^2 and S^3.

        An eigenvalue counts by its excess over the mean one: if a side has the same spread in all
        the directions that its rows allow, every arrangement has the same sum.
        """
        wide, narrow, factors = self.wide, self.narrow, self.layout.variance_factors
        n_directions = self.layout.total_weight - self.layout.total_copies
        is_kronecker = self.layout.n_blocks == 1 or narrow.scores.shape[1] == 1
        if not (is_kronecker or self.has_few_rows):
            values = np.maximum(np.linalg.eigvalsh(self.problem.correlation()), 0)
            excess = values - values.sum() / (n_directions * narrow.scores.shape[1])
            return excess, np.sum(values**2), np.sum(values**3)
        one = _eigenvalues(wide.weighted(factors * narrow.sums.trace))
        other = _eigenvalues(narrow.weighted(factors * wide.sums.trace))
        other /= other.sum()
        excess = np.outer(*(np.maximum(v - v.sum() / n_directions, 0) for v in (one, other)))
        if is_kronecker:
            return excess.ravel(), *(np.sum(one**k) * np.sum(other**k) for k in (2, 3))
        second = factors @ (wide.pair_squares * narrow.pair_squares) @ factors
        third = factors @ [
            factors @ (wide.triangles_through(block) * narrow.triangles_through(block)) @ factors
            for block in range(self.layout.n_blocks)
        ]
        return excess.ravel(), second, third

    def between_blocks(self, means: Array) -> float:
        """What pairs of different blocks add to the third cumulant, given each block's mean."""
        wide, narrow, factors = self.wide, self.narrow, self.factors
        one, other = wide.with_other_blocks(), narrow.with_other_blocks()
        fourth = mean_product(one, other, self.layout.block_weights)
        fourth -= (means * factors)[:, None] * wide.pair_squares * narrow.pair_squares
        fourth -= 2 * factors[:, None] ** 2 * one[1] * other[1]
        directions = wide.skew_directions(), narrow.skew_directions()
        skew = 6 * np.prod([each @ each.T for each in directions], axis=0)
        skew += 4 * np.prod([_pair_sums(s.gram**3, s.layout) for s in (wide, narrow)], axis=0)
        terms = 12 * fourth * factors + skew * np.outer(self.skew_factors, self.skew_factors)
        return float(self.copies @ terms @ self.copies - self.copies @ np.diag(terms))

    def between_long_blocks(self, kurtosis: float, overlap: float) -> float:
        """The leading terms of the same, where rows outnumber scores and it is a small correction.

        ``kurtosis`` is what the blocks add to the variance, and ``overlap`` the share of tr S^2
        that lies between blocks, over tr S.
        """
        wide, narrow = self.wide, self.narrow
        weights = (self.copies * self.skew_factors)[:, None]
        skew = np.sum(((weights * wide.skew_directions()).T @ narrow.skew_directions()) ** 2)
        own = self.copies @ (self.skew_factors**2 * wide.sums.dumbbells * narrow.sums.dumbbells)
        return float(12 * kurtosis * overlap + 6 * (skew - own))

    def variance_without_scales(self) -> float | None:
        """The exact variance, from one Mantel statistic for each score of the narrow side.

        It is None where that would cost too much.
        """
        n_numbers = (width := min(self.problem.shape)) * self.layout.n_rows**2
        if n_numbers > MOST_GRAM_NUMBERS or width * n_numbers > _MOST_GRAM_PRODUCTS:
            return None
        inverse_sd, cells = inverse_sd_by_side(self.problem), self.cells
        if inverse_sd.shape[1] == width:
            inverse_sd, cells = inverse_sd.T, cells[::-1]
        (narrow, narrow_layout), (wide, layout) = cells
        grams = [gram(wide, scales) for scales in inverse_sd]
        diagonals = np.column_stack([np.diag(matrix) for matrix in grams])
        traces, spreads = layout.sums(diagonals).T, narrow_layout.sums(narrow**2).T
        means, variance = self.factors * traces * spreads, 0.0
        for j, k in combinations_with_replacement(range(width), 2):
            pairs = _pair_sums(grams[j] * grams[k], layout)
            looped = layout.sums(diagonals[:, [j]] * diagonals[:, [k]])[:, 0]
            products, squares = narrow_layout.sums((narrow[:, [j]] * narrow[:, [k]]) ** [1, 2]).T
            second = mean_product(
                np.array([looped, np.diag(pairs), traces[j] * traces[k]]),
                np.array([squares, products**2, spreads[j] * spreads[k]]),
                self.layout.block_weights,
            )
            products = products * self.factors
            own = second - means[j] * means[k] - 2 * products**2 * np.diag(pairs)
            shared = 2 * (self.copies * products) @ pairs @ (self.copies * products)
            variance += (1 + (j != k)) * (self.copies @ own + shared)
        return variance


def moments_of(problem: Problem, statistic: Statistic) -> Moments:
    """The weights and the cumulants of the sum of squares of a problem whose entries vary."""
    assert isinstance(statistic, SumOfSquares)
    check_covariance_size(min(problem.layout.n_rows, max(problem.shape)))
    problem, statistic = statistic.stand_in(problem)
    expansion, layout = _Expansion(problem, statistic.scales(problem)), problem.layout
    mean = statistic.mean(problem)
    weights, squares, cubes = expansion.spectrum()
    if not layout.is_whole:  # fractional weights have no permutation distribution
        variance, third = 2 * squares, 8 * cubes
    else:
        one, other = expansion.wide.sums, expansion.narrow.sums
        means, variances, thirds = block_cumulants(one, other, layout)
        copies, factors = expansion.copies, expansion.factors
        own_squares = copies @ (factors**2 * one.squares * other.squares)
        kurtosis = copies @ variances - 2 * own_squares
        variance = 2 * squares + kurtosis
        third = 8 * cubes + copies @ (thirds - 8 * factors**3 * one.triangles * other.triangles)
        if layout.total_copies > 1 and expansion.has_few_rows:
            third += expansion.between_blocks(means)
        elif layout.total_copies > 1:
            third += expansion.between_long_blocks(kurtosis, (squares - own_squares) / mean)
        if not expansion.scales.are_exact and (exact := expansion.variance_without_scales()):
            # The skewness stays that of the nearest problem with exact scales.
            ratio = max(exact, 0) / max(variance, _NO_VARIANCE * mean**2)
            variance, third = exact, third * ratio**1.5
    # The square of one entry has the cumulants 2 + k4 and 8 + 12 k4 + 10 k3^2 + k6.
    fourth = variance / squares - 2
    shape = float(abs(fourth)), float(abs(third / cubes - 8 - 12 * fourth) / 10)
    weights = weights if weights.max() > 0 else np.ones(1)
    return Moments(weights, mean + statistic.offset, float(variance), float(third), *shape)
