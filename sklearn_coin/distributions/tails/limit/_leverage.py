"""Power sums for a quadratic form, in which several scores may be extreme in the same rows.

Polynomials of ranks are each flatter than normal, but all peak at the ends. What bends a form's
tail is Mardia's multivariate skewness and kurtosis. So the square of each score gives way to the
row's leverage, its squared Mahalanobis distance, wherever that makes the sum larger.
"""

from typing import Any

import numpy as np
from scipy import sparse

from ....core._layout import Layout
from ....core._problem import reciprocal_root
from ....core._statistic import whitener
from ....utils._typing import Array
from ._cumulants import PowerSums

WIDEST = 32  # more scores are those of a factor, whose own sums say as much


def _at_least(own: PowerSums, moments: list[Array], ranks: Array, layout: Layout) -> PowerSums:
    """``moments`` are the sums of the leverage times the scores to the powers 0, 1 and 2."""
    second, third, fourth = (part.toarray() if sparse.issparse(part) else part for part in own)
    variances = second @ layout.block_copies[:, None] / layout.total_weight
    of_others = moments[0] / layout.block_weights * (1 - 1 / np.maximum(ranks, 1))[:, None]
    skewed, peaked = variances * moments[1], variances * (moments[2] - of_others * second)
    return PowerSums(
        second, np.where(abs(skewed) > abs(third), skewed, third), np.maximum(fourth, peaked)
    )


def joint_power_sums(centred: Array, layout: Layout, width: int | None = None) -> PowerSums:
    """Of columns that each have ``width`` scores, or of one that has them all."""
    own, width = PowerSums.of(centred, layout), width or centred.shape[1]
    if not 1 < width <= WIDEST:
        return own
    scales = reciprocal_root(own.second @ layout.block_copies / layout.total_weight)
    standard, weighted = (
        (values * scales).T.reshape(-1, width, len(centred))
        for values in (centred, layout.weigh(centred))
    )
    found = whitener(weighted @ standard.transpose(0, 2, 1) / layout.total_weight, len(centred))
    whitened = found.matrix.transpose(0, 2, 1) @ standard
    leverages = np.repeat(np.einsum("dpn,dpn->dn", whitened, whitened), width, axis=0).T
    moments = [layout.sums(leverages).T]
    for _ in range(2):
        leverages *= centred
        moments.append(layout.sums(leverages).T)
    return _at_least(own, moments, np.repeat(found.rank, width), layout)


def joint_sparse_power_sums(scores: Any, layout: Layout, width: int) -> PowerSums:
    """The same from uncentred CSR rows. Those of one column are uncorrelated polynomials."""
    own = PowerSums.of_sparse(scores, layout)
    if width == 1:
        return own
    in_block = sparse.csr_array((layout.row_weights, np.arange(layout.n_rows), layout.starts)).T
    second = own.second.toarray() if sparse.issparse(own.second) else own.second
    precisions = reciprocal_root(second.sum(axis=1) / layout.total_weight) ** 2
    fellows = sparse.kron(sparse.eye(len(second) // width), np.ones((width, width)), "csr")
    means = (scores @ in_block).toarray() / layout.block_weights

    # A row's leverage is that of the zeros in its block, plus a sparse excess.
    of_zeros, excess = fellows @ (precisions[:, None] * means**2), scores.copy()
    rows = np.repeat(np.arange(len(second)), np.diff(scores.indptr))
    excess.data *= precisions[rows] * (scores.data - 2 * means[rows, layout.blocks[scores.indices]])
    excess = sparse.csr_array(fellows @ excess)
    once = excess.multiply(scores)
    plain, once, twice = ((m @ in_block).toarray() for m in (excess, once, once.multiply(scores)))
    moments = [
        of_zeros * layout.block_weights + plain,
        once - means * plain,
        of_zeros * second + twice - means * (2 * once - means * plain),
    ]
    return _at_least(own, moments, fellows @ (1.0 * (precisions > 0)), layout)
