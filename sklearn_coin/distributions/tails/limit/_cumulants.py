"""The skewness and kurtosis of the linear statistic, and what they do to an asymptotic p-value."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from ....core._cells import cells
from ....core._layout import Layout
from ....core._problem import reciprocal_root
from ....utils._typing import Array
from ...asymptotic._normal import chi2_log_tail, normal_log_tail

SELECTIVE = -np.log(1e-10)  # no selection depends on a smaller p-value
# What log p may lack: a start, and a share of -log p. That is a factor of 1.16 at 0.05, 1.36 at
# 1e-3 and 2.6 at 1e-10, which moves a selection's threshold less than one more column in ten does.
_LACK, _LACK_PER_DEPTH = 0.03, 0.04
_DEEP_LACK = 0.2  # the share of a deeper exponent that may be lacking
_LEAST_COUNT = 7  # the mean of a count, a little above Cochran's 5, below which expansions fail
# The share of its range, on the scale of Z squared, from which a statistic may rest on one table.
# The perfect tables of 8 + 8 rows and of unequal margins reach 0.6.
_NEAR_THE_END = 0.4
_NEAR_ZERO = 1e-3  # where formulas that are 0 / 0 at zero are taken instead
STEP_OF_HALVES = 4  # over sqrt(n): the step of the Z of a balanced 2 x 2 table, the finest one
_NEXT_ORDER = 0.1  # of the squared skewness and the kurtosis, for where Edgeworth's terms cancel


def allowed_lack(log_pvalues: Array) -> Array:
    """By how much the log of an asymptotic p-value may be too small without a warning."""
    return np.asarray(_LACK + _LACK_PER_DEPTH * np.minimum(-log_pvalues, SELECTIVE))


class PowerSums(NamedTuple):
    """Sums of powers of centred scores, as dense or sparse arrays of scores x blocks."""

    second: Any
    third: Any
    fourth: Any

    @classmethod
    def of(cls, centred: Array, layout: Layout) -> "PowerSums":
        squares = centred * centred
        return cls(*(layout.sums(p).T for p in (squares, squares * centred, squares * squares)))

    @classmethod
    def of_sparse(cls, scores: Any, layout: Layout) -> "PowerSums":
        """From uncentred CSR rows with sorted indices. Blocks with nothing stored add nothing."""
        bounds, rows, blocks = cells(scores, layout)
        first, lengths, totals = bounds[:-1], np.diff(bounds), layout.block_weights[blocks]
        weights = None if layout.weights is None else layout.weights[scores.indices]
        zeros = totals - (lengths if weights is None else np.add.reduceat(weights, first))
        means = np.add.reduceat(scores.data if weights is None else weights * scores.data, first)
        means /= totals
        deviations = scores.data - np.repeat(means, lengths)
        stored = deviations.copy() if weights is None else weights * deviations
        absent, shape, sums = -zeros * means, (scores.shape[0], layout.n_blocks), []
        for _ in range(3):
            stored *= deviations
            absent *= -means
            values = sparse.coo_array(
                (np.add.reduceat(stored, first) + absent, (rows, blocks)), shape
            )
            sums.append(values.toarray() if layout.n_blocks == 1 else values.tocsr())
        return cls(*sums)


class Cumulants(NamedTuple):
    """Of entries of T over all permutations: scores of one side x scores of the other."""

    variance: Array
    skewness: Array
    kurtosis: Array

    @classmethod
    def of(cls, left: PowerSums, right: PowerSums, layout: Layout) -> "Cumulants":
        n, copies = layout.block_weights, layout.block_copies
        # The chance that 1, 2, 3 or 4 given rows take as many given places.
        one, two, three, four = np.cumprod(
            [1 / np.where(n > k, n - k, np.inf) for k in range(4)], 0
        )

        def summed(factors: Array, first: Any, second: Array) -> Array:
            return np.asarray(first @ (copies * factors * second).T)

        variance = summed(n * two, left.second, right.second)
        third = summed(one + 3 * two + 4 * three, left.third, right.third)
        mixed = -3 * two - 12 * three - 18 * four
        of_fourth = (one + 7 * two + 24 * three + 36 * four) * right.fourth
        of_squares = (3 * two + 6 * three + 9 * four - 3 * (n * two) ** 2) * right.second**2
        fourth = summed(np.ones(1), left.fourth, of_fourth + mixed * right.second**2)
        fourth += summed(np.ones(1), left.second**2, of_squares + mixed * right.fourth)
        scale = reciprocal_root(variance)
        return cls(variance, third * scale**3, fourth * scale**2 * scale**2)


@dataclass(frozen=True)
class Expansion:
    """The first corrections to the limiting distributions of d statistics.

    Attributes
    ----------
    cumulants : Cumulants
        Of shape (d, entries).
    extremeness : ndarray of shape (d,)
        The oriented Z or maximum, or the root of the quadratic form.
    df : ndarray of shape (d,)
        1 for a maximum, whose tail is like the sum of those of its entries.
    """

    cumulants: Cumulants
    extremeness: Array
    df: Array
    alternative: str

    @property
    def _outward_skewness(self) -> Array:
        skewness = self.cumulants.skewness
        if self.alternative == "two-sided":
            return np.asarray(np.abs(skewness))
        return -skewness if self.alternative == "less" else skewness

    def total(self, values: Array) -> Array:
        """The sum over as many entries as there are degrees of freedom."""
        n_varying = np.count_nonzero(self.cumulants.variance > 0, axis=1)
        return np.asarray(values.sum(axis=1) * self.df / np.maximum(n_varying, 1))

    def edgeworth_terms(self) -> tuple[Array, Array, Array]:
        """What skewness, its square and kurtosis add to the tail, as shares of it."""
        z, df = np.maximum(self.extremeness, _NEAR_ZERO), self.df
        x = z * z
        # The chi-squared tail with df + 2 exceeds that with df by this share.
        log_step = df / 2 * np.log(x / 2) - x / 2 - special.gammaln(df / 2 + 1)
        log_tail = normal_log_tail(z, True) if np.all(df == 1) else chi2_log_tail(x, df)  # quicker
        step, growth = np.exp(log_step - log_tail), x / (df + 2)
        odd = self.total(self._outward_skewness) / 6 * step * (x - 1) / z
        squared = self.total(self.cumulants.skewness**2) * 5 / 24 * step
        kurtosis = self.total(self.cumulants.kurtosis) / 8 * step * (growth - 1)
        return (
            odd * (self.alternative != "two-sided"),
            squared * (growth * x / (df + 4) - 2 * growth + 1),
            kurtosis,
        )

    def exponent_loss(self) -> Array:
        """The share of -log p that each entry's far tail lacks, if it is like a Poisson count's."""
        z, (_, skewness, kurtosis) = self.extremeness[:, None], self.cumulants
        x = np.maximum(self._outward_skewness * z, _NEAR_ZERO)
        poisson = 1 - 2 * ((1 + x) * np.log1p(x) - x) / x**2
        return np.asarray(poisson + np.maximum(kurtosis - skewness**2, 0) * z**2 / 12)

    def is_too_small(self, log_pvalues: Array) -> Array:
        """Whether each asymptotic p-value is materially smaller than the permutation one."""
        depth, (odd, squared, kurtosis) = -log_pvalues, self.edgeworth_terms()
        # The second term changes sign at moderate p, where it would hide the other two.
        too_small = odd + np.maximum(squared, 0) + kurtosis > np.expm1(allowed_lack(log_pvalues))
        far_from_normal = np.maximum(self.cumulants.skewness**2, self.cumulants.kurtosis)
        too_small |= self.total(far_from_normal) > self.df / _LEAST_COUNT
        lost = self.exponent_loss().max(axis=1) * self.extremeness**2 / 2
        matters = (depth - lost < SELECTIVE) | (lost > _DEEP_LACK * depth)
        return np.asarray(too_small & matters)

    def may_rest_on_one_table(self, log_pvalues: Array) -> Array:
        """Whether each statistic is so near its largest value that no expansion sees its tail.

        For a sum of m flags, the squared skewness less the kurtosis is 2 / m, and Z squared ends
        near m.
        """
        fewness = self.total(self.cumulants.skewness**2 - self.cumulants.kurtosis) / (2 * self.df)
        near_the_end = self.extremeness**2 * fewness >= _NEAR_THE_END
        return np.asarray(near_the_end & (-log_pvalues < SELECTIVE))

    def is_below(self, log_pvalues: Array, log_tables: Array) -> Array:
        """Whether each p-value is under the chance of the observed table and its likely twins.

        These are its mirror image, or the same table in each other class.
        """
        n_tables = 1 + self.df * (self.alternative == "two-sided")
        return np.asarray(log_pvalues < log_tables + np.log(n_tables))

    def error(self, log_pvalues: Array, n_rows: float, coarse: bool, depth: float) -> Array:
        """The likely error of each asymptotic log p, in either direction.

        If both sides are ``coarse``, T moves in steps, and the atom at the observed value counts.
        """
        z, (_, skewness, kurtosis) = np.abs(self.extremeness), self.cumulants
        steepest = np.abs(skewness).max(axis=1)
        # The entries are also bounded together, which their own cumulants do not show.
        near = (self.df > 1) * z**2 * (np.abs(z**2 - self.df - 2) + 2) / (4 * n_rows)
        near = near + sum(map(np.abs, self.edgeworth_terms()))
        near += (
            coarse
            * (z + 1)
            * np.maximum(steepest, STEP_OF_HALVES / np.sqrt(n_rows))
            / (2 * self.df)
        )
        near += _NEXT_ORDER * self.total(skewness**2 + np.abs(kurtosis)) / self.df
        share = steepest * z / 3 + z**2 * (np.abs(kurtosis).max(axis=1) / 12 + 1 / (2 * n_rows))
        return np.asarray(np.where(log_pvalues < -depth, -log_pvalues * share, near))
