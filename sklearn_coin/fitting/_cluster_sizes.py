"""Whether the sizes of clusters follow what is compared, which makes their means unlike."""

import numpy as np
from scipy import special

from ..core._bases import orthonormal, standardized
from ..core._clusters import Clusters
from ..inputs._dataset import Rows
from ..utils._typing import Array

_BY_CHANCE = 0.01  # how often sizes that are drawn at random may pass each of the two tests
# The variance of a cluster's mean goes with 1 / size at worst. A statistic with this much more
# variance than its permutations have rejects 7% at 5%.
_INFLATED = 1.17
# Balanced samples keep the variance, but skewed values still fail if the variances that the scores
# predict spread by this share of their mean, as sizes of 1 to 3 make them.
_UNEVEN = 0.5


def sizes_follow(scores: Array, clusters: Clusters, rows: Rows) -> bool:
    """``scores`` are the clusters' own, of a side that is constant in each."""
    layout, sizes = clusters.layout, np.bincount(clusters.codes, rows.weights)
    if np.ptp(sizes) == 0:
        return False
    measures = np.column_stack([np.log(sizes), sizes, 1 / sizes])
    if rows.explain(measures[clusters.codes]).any():  # the size is a covariate
        return False
    basis, logs = orthonormal(standardized(scores, layout), layout), measures[:, :1]
    if basis.shape[1] == 0:
        return False

    def is_related(directions: Array) -> bool:
        share = np.sum((directions.T @ standardized(logs, layout)) ** 2)
        form = share * (layout.n_rows - layout.n_blocks)
        return bool(special.chdtrc(directions.shape[1], form) < _BY_CHANCE)

    variances = measures[:, 2:] / layout.per_row(layout.means(measures[:, 2:]))
    leverages = np.sum(basis**2, axis=1, keepdims=True)
    inflation = np.linalg.eigvalsh(basis.T @ (variances * basis))[-1]
    unevenness = np.linalg.norm(basis.T @ variances) / np.sqrt(layout.n_rows)
    if inflation <= _INFLATED and unevenness <= _UNEVEN:
        return False
    # Small clusters at both ends of a trend show in the leverages alone.
    return is_related(basis) or is_related(standardized(leverages.round(12), layout))
