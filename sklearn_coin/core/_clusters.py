"""Clusters of rows, each of which counts as one observation."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from ..utils._typing import Array
from ._layout import Layout, run_starts
from ._scores import Dense, Scores


@dataclass(frozen=True)
class Clusters:
    """The step from rows, in any order, to clusters sorted by block.

    Attributes
    ----------
    codes : ndarray of int
        The cluster of each row.
    first : ndarray of int
        The first row of each cluster.
    averaging : sparse array of shape (n_clusters, n_rows)
        Each row's share of its cluster's weight.
    layout : Layout
        Of the clusters, which have no weights.
    """

    codes: Array
    first: Array
    averaging: Any
    layout: Layout

    @classmethod
    def of(cls, labels: Array, blocks: Array | None, weights: Array | None) -> Self:
        """From integer ``labels``, each of which lies in a single block."""
        keys = labels if blocks is None else blocks * (labels.max() + 1) + labels
        _, first, codes = np.unique(keys, return_index=True, return_inverse=True)
        shares = (1 if weights is None else weights) / np.bincount(codes, weights)[codes]
        averaging = sparse.csr_array((shares, (codes, np.arange(len(codes)))))
        starts = np.array([0, len(first)]) if blocks is None else run_starts(blocks[first])
        return cls(codes, first, averaging, Layout(starts))

    def _departures(self, values: Any) -> Any:
        """From each cluster's first row. They are true zeros where a column is constant."""
        return values - values[self.first[self.codes]]

    def constant(self, values: Any) -> Array:
        """Which columns, dense or sparse, have one value in each cluster. That may be NaN."""
        firsts = values[self.first[self.codes]]
        differs = values != firsts
        if not sparse.issparse(values) and differs.any():
            differs &= ~(np.isnan(values) & np.isnan(firsts))
        return np.asarray(differs.sum(axis=0) == 0).ravel()

    def means(self, values: Any) -> Any:
        """Clusters x columns. Sparse values stay sparse."""
        return values[self.first] + self.averaging @ self._departures(values)

    def mean_scores(self, scores: Scores) -> Scores:
        """The `means`, in the compact form of the scores if these are constant in clusters."""
        if not isinstance(scores, Dense) and self.constant(scores.classes()[0][:, None]).all():
            return scores.take(self.first)
        return Dense(self.means(scores.toarray()))
