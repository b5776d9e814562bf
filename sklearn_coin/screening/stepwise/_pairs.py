"""The scan of the products of two columns' first scores, which show interactions."""

from math import comb

import numpy as np
from scipy import sparse

from ...core._problem import reciprocal_root
from ...distributions.asymptotic._normal import chi2_log_tail
from ...utils._typing import Array
from ..sources._slab import in_tiles
from ._scan import Residuals
from ._scores import ScoredColumns

MOST_PAIRED = 2000  # columns, up to which all pairs are scanned: 2 million of them
_AT_ONCE, _MOST_ROWS = 2**22, 128  # numbers, and columns that meet all others in one product
_LEADERS = 5  # pairs that are kept of each product

Pair = tuple[int, ...]


class Pairs:
    """Of the ``columns`` that have an order or two levels. Others have no first score."""

    def __init__(self, scored: ScoredColumns) -> None:
        likes = [like for like, _ in scored.groups if like.nested or like.width == 1]
        self.columns = np.concatenate([np.arange(0), *(like.columns for like in likes)])
        layout = scored.response.design.blocks
        parts = [like.scores[:: like.width] for like in likes]
        if any(map(sparse.issparse, parts)):
            self._scores = sparse.vstack(list(map(sparse.csr_array, parts)), format="csr")
        else:
            self._scores = np.vstack([np.empty((0, layout.n_rows), np.float32), *parts])
        self._shares = (layout.row_weights / layout.total_weight).astype(np.float32)
        self._squares, self._means = self._scores * self._scores, self._scores @ self._shares

    @property
    def scans_all(self) -> bool:
        return len(self.columns) <= MOST_PAIRED

    def counts(self, chosen: Array) -> Array:
        """Of the pairs that are scanned and have 0, 1 and 2 of the ``chosen`` columns."""
        inside = int(np.isin(self.columns, chosen).sum())
        outside = len(self.columns) - inside
        return np.array([self.scans_all * comb(outside, 2), outside * inside, comb(inside, 2)])

    def _forms(self, rows: Array, start: int, residuals: Residuals) -> Array:
        """With the cautious variance of `scan_columns`: the columns from ``start`` on x rows."""
        scores, means = self._scores[start:], self._means[start:, None]
        own = self._scores[rows].toarray() if sparse.issparse(scores) else self._scores[rows]
        own = (own - self._means[rows, None]).T
        forms = np.zeros((len(means), len(rows)), np.float32)
        for weighted in residuals.weighted.T:
            terms = own * weighted[:, None]
            forms += (scores @ terms - means * terms.sum(axis=0)) ** 2
        terms = own * own * residuals.variances[:, None]
        variances = self._squares[start:] @ terms
        if means.size and np.abs(means).max() > np.finfo(np.float32).resolution:
            variances += means * (means * terms.sum(axis=0) - 2 * (scores @ terms))
        return np.asarray(forms * reciprocal_root(variances) ** 2)

    def leaders(self, residuals: Residuals, chosen: Array) -> dict[Pair, float]:
        """The log p-values of all pairs of chosen columns, and of the best of the others."""
        inside, found = np.isin(self.columns, chosen), {}
        step = int(np.clip(_AT_ONCE // max(self._scores.shape), 1, _MOST_ROWS))
        parts = [(rows, 0) for rows in in_tiles(np.flatnonzero(inside), step)]
        parts += [
            (rows, rows[0]) for rows in in_tiles(np.flatnonzero(~inside & self.scans_all), step)
        ]
        for rows, start in parts:
            forms, others = self._forms(rows, start, residuals), np.arange(start, len(inside))
            outside = np.where(inside[others, None] | (others[:, None] == rows), 0, forms).ravel()
            kept = np.repeat(inside[others] & inside[rows[0]], len(rows))
            kept[np.argpartition(-outside, min(2 * _LEADERS, outside.size - 1))[: 2 * _LEADERS]] = (
                True
            )
            for other, row in np.argwhere(kept.reshape(forms.shape) & (forms > 0)):
                if others[other] != rows[row]:
                    pair = sorted(self.columns[[others[other], rows[row]]].tolist())
                    found[tuple(pair)] = float(forms[other, row])
        logs = chi2_log_tail(np.array(list(found.values())), residuals.rank)
        return dict(zip(found, logs.tolist(), strict=True))
