"""The variance of a quadratic form over all permutations, and the beta tail that has it.

A form cannot exceed a bound that the number of rows sets. In small designs its variance is
therefore under the 2 df of the chi-squared limit, whose tail is then too heavy.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import special

from ....core._layout import Layout
from ....core._problem import reciprocal_root
from ....core._statistic import whitener
from ....utils._typing import Array
from ._cumulants import PowerSums

_NEAR_THE_END = 1e-6  # a share this near 0 or 1 stands for it, and keeps the beta's shapes finite
_SMALLEST = 1e-300  # stands for a tail that is empty, or underflows


class Traces(NamedTuple):
    """Of the inner products between the rows of each block, as arrays of columns x blocks.

    They are the trace of that matrix, the trace of its square, and the sum of its squared diagonal.
    The scores are whitened first, so the diagonal holds the rows' leverages.
    """

    trace: Array
    of_square: Array
    of_leverages: Array

    @classmethod
    def of(cls, scores: Array, layout: Layout) -> Self:
        """From block-centred scores of shape (columns, width, rows)."""
        weights = layout.row_weights
        everywhere = weights * layout.block_copies[layout.blocks]
        scores = scores * reciprocal_root(scores**2 @ everywhere)[..., None]
        if scores.shape[1] > 1:
            products = (scores * everywhere) @ scores.transpose(0, 2, 1)
            scores = whitener(products, layout.n_rows).matrix.transpose(0, 2, 1) @ scores

        def in_blocks(values: Array) -> Array:
            return np.asarray(np.add.reduceat(values * weights, layout.starts[:-1], axis=-1))

        leverages = np.einsum("dpn,dpn->dn", scores, scores)
        trace = in_blocks(leverages)
        if layout.n_blocks == 1:  # the matrix is a projection
            of_square = trace / layout.block_copies
        else:
            rows = (in_blocks(scores * scores[:, [k]]) for k in range(scores.shape[1]))
            of_square = np.sum([(row**2).sum(axis=1) for row in rows], axis=0)
        return cls(trace, of_square, in_blocks(leverages**2))

    @classmethod
    def of_single(cls, sums: PowerSums, layout: Layout) -> Self:
        """From the dense power sums of columns that have one score each."""
        scales = reciprocal_root(sums.second @ layout.block_copies)[:, None] ** 2
        trace = sums.second * scales
        return cls(trace, trace**2, sums.fourth * scales**2)

    def departures(self, n: Array) -> tuple[Array, Array]:
        """How far blocks of ``n`` rows are from equal eigenvalues, and from normal leverages."""
        squared = self.trace**2
        peaked = n * (n + 1) * self.of_leverages - (n - 1) * (squared + 2 * self.of_square)
        return (n - 1) * self.of_square - squared, peaked


def variance_share(left: Traces, right: Traces, layout: Layout, df: Array) -> Array:
    """The variance of each column's form, as a share of the 2 ``df`` of its limit.

    Within a block the form is the trace of a product of two matrices, one of them permuted. The
    blocks' excesses over normal variances add up. This is exact unless several scores on a side
    have other covariances in each block.
    """
    n, copies = layout.block_weights, layout.block_copies
    one, two, three = (1 / np.where(n > k, n - k, np.inf) for k in (1, 2, 3))
    (uneven, peaked), (other_uneven, other_peaked) = left.departures(n), right.departures(n)
    variance = (2 * uneven * other_uneven * one + peaked * other_peaked * three / n) * one * two
    excess = variance / (n + 1) - 2 * left.of_square * right.of_square * one**2
    mean = (left.trace * right.trace * one) @ copies
    return np.asarray(1 + df * (excess @ copies) / (2 * mean**2))


def largest_form(df: Array, shares: Array) -> Array:
    """The end of the beta distribution that has a form's mean, and this share of 2 df as variance.

    The form is taken for a multiple of the R squared of normal data, on as many rows as give it
    that variance. A share of 1 or more gives the limit.
    """
    shares = np.clip(shares, _NEAR_THE_END, 1 - _NEAR_THE_END)
    return np.asarray(df + (df + 2) * shares / (1 - shares))


def beta_log_tail(forms: Array, df: Array, ends: Array) -> Array:
    """The log tail of that distribution, whose `largest_form` is at ``ends``."""
    tails = special.betainc((ends - df) / 2, df / 2, np.maximum(1 - forms / ends, 0))
    return np.asarray(np.log(np.maximum(tails, _SMALLEST)))
