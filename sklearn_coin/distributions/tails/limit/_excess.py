"""By how much the chi-squared p-value of a quadratic form exceeds the permutation p-value.

The *excess* is the log of their ratio. The beta distribution with the form's own variance gives
most of it. The weights of the further terms were fitted to accurate tails between 0.05 and 1e-10 of
500 random problems: 24 to 300 rows, in blocks or not, of ranks, polynomials, flags and values,
against numbers and against 2 to 14 even or uneven classes. ``benchmarks.accuracy few_rows`` tests
the result on other problems.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import special

from ....core._layout import Layout
from ....utils._typing import Array
from ...asymptotic._normal import chi2_log_tail
from ._cumulants import SELECTIVE, STEP_OF_HALVES, Expansion
from ._variance import beta_log_tail, largest_form

ALLOWED_EXCESS = np.log(2)  # the promise
WORTH_SELECTING = np.log(0.1)  # nobody selects at a laxer level, so a larger p may stay too large
SLOPE_BEYOND = 0.5  # of a bound on -log p past `SELECTIVE`, against the limit's: any under 1 holds
_SUSPECT = 0.4  # a rough excess that calls for a better one; it is seldom short by a third
# What each pair of entries takes from the variance, times the rows: 1 for normal scores, 0.4 for
# ranks against classes. The rest is a margin.
_JOINTLY_BOUNDED = 1.5
# What lowers the beta's excess: skewness, by Edgeworth's term; directions that are heavier than the
# mean one; the atom at the observed value; and curved scores, by a share of the excess.
_SKEWED, _UNEVEN, _ATOM, _CURVED = 0.9, 0.35, 0.5, 0.08
# What raises it: the true tail ends sooner than the beta's. Untied ranks have up to the sum of
# these weights, and skewed scores nothing, so most of it counts as an error.
_BOUNDED, _BOUNDED_ERROR = 0.5, 1.5
_DOUBT, _LEAST_ERROR = 0.7, 0.05  # the rest of the error: a share of what lowers it, and a floor
_FARTHEST = 0.65  # the share of its range beyond which the beta says nothing


def selective_levels(levels: Array, log_pvalues: Array, df: Array) -> tuple[Array, Array]:
    """The roots of the forms and their asymptotic log p, but none beyond `SELECTIVE`."""
    deep, levels = log_pvalues < -SELECTIVE, levels.copy()
    distinct, positions = np.unique(df[deep], return_inverse=True)
    levels[deep] = np.sqrt(special.chdtri(distinct, np.exp(-SELECTIVE)))[positions]
    return levels, np.maximum(log_pvalues, -SELECTIVE)


def could_matter(log_pvalues: Array, excess: Array) -> Array:
    """Whether an ``excess`` at the `selective_levels` would lower a p-value that may select."""
    beyond = np.maximum(-log_pvalues - SELECTIVE, 0)
    lowers = excess > (1 - SLOPE_BEYOND) * beyond
    return np.asarray(lowers & (log_pvalues - excess < WORTH_SELECTING))


def may_be_too_large(expansion: Expansion, log_pvalues: Array, layout: Layout) -> Array:
    """Whether each asymptotic p-value calls for an `Excess`, by the entries' kurtosis alone."""
    df, n_free = expansion.df, max(layout.total_weight - layout.total_copies, 1)
    shares = 1 + expansion.total(expansion.cumulants.kurtosis) / (2 * df)
    shares -= _JOINTLY_BOUNDED * (df - 1) / n_free
    levels, logs = selective_levels(expansion.extremeness, log_pvalues, df)
    # No excess comes near the square of the form times what the variance lacks. That spares the
    # beta tails of nearly all columns.
    suspect = (1 - shares) * levels**4 > _SUSPECT * df
    ends = largest_form(df[suspect], shares[suspect])
    excess = logs[suspect] - beta_log_tail(levels[suspect] ** 2, df[suspect], ends)
    suspect[suspect] = (excess > _SUSPECT) & could_matter(log_pvalues[suspect], 3 * excess)
    return np.asarray(suspect)


def normal_log_pvalues(levels: Array, df: Array, n_rows: Array) -> Array:
    """What the forms' log p would be if one side were normal, and the other a single score."""
    return beta_log_tail(levels**2, df, np.maximum(n_rows - 1, df + 1))


class Excess(NamedTuple):
    """Estimates, and bounds on their errors that about 19 in 20 keep."""

    value: Array
    error: Array

    @classmethod
    def of(
        cls, expansion: Expansion, shares: Array, coarse: Array, curved: bool, n_rows: float
    ) -> Self:
        """For forms whose variances are these ``shares`` of the limit's.

        Where both sides are ``coarse``, T moves in steps. ``curved`` columns have several scores.
        """
        z, df, (_, skewness, kurtosis) = expansion.extremeness, expansion.df, expansion.cumulants
        ends = largest_form(df, shares)
        beta = chi2_log_tail(z**2, df) - beta_log_tail(z**2, df, ends)
        spread = kurtosis.max(axis=1) - expansion.total(kurtosis) / df
        # A sum of m flags moves in steps of 2 / sqrt(m), and of its skewness if they are rare.
        of_flags = np.sqrt(2 * np.maximum(expansion.total(skewness**2 - kurtosis) / df, 0))
        step = np.maximum(np.abs(skewness).max(axis=1), of_flags)
        step = np.maximum(step, STEP_OF_HALVES / np.sqrt(n_rows))
        lower = _SKEWED * np.maximum(expansion.edgeworth_terms()[1], 0)
        lower += _UNEVEN * np.maximum(spread, 0) * np.maximum(z**2 - df, 0) ** 2 / 24
        lower += _ATOM * coarse * (z + 1) * step / (2 * df) + _CURVED * curved * beta
        higher = beta * (z**2 / ends) ** 2 / np.sqrt(df)
        error = _DOUBT * lower + _BOUNDED_ERROR * (1 + coarse) * higher + _LEAST_ERROR
        return cls(
            beta + _BOUNDED * higher - lower, np.where(z**2 < _FARTHEST * ends, error, np.inf)
        )
