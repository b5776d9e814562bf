"""The scan for interactions: score tests of the products of two columns' scores."""

from typing import Any

import numpy as np
from scipy import sparse

from ...core._bases import COLLINEAR
from ...core._layout import ranges
from ...core._problem import reciprocal_root
from ...distributions.asymptotic._normal import chi2_log_tail
from ...inference._degrees import choose_degree
from ...utils._typing import Array
from ..sources._slab import in_tiles
from ._scan import Residuals
from ._scores import Like, ScoredColumns

MOST_PAIRED = 2000  # columns, up to which all pairs are scanned: 2 million of them
_MOST_SCORES = 3  # of each of that many columns, on average
_AT_ONCE, _MOST_ROWS = 2**22, 128  # numbers, and columns that meet all others in one product
_LEADERS = 10  # pairs that are kept of each product

Pair = tuple[int, ...]


def _uncorrelated(like: Like, products: Array) -> Any:
    """Return the scores of a group. Those of a factor are whitened, as polynomials already are."""
    if like.nested or like.width == 1:
        return like.scores
    squares, axes = np.linalg.eigh(products[0] / products[0].diagonal().max())
    root = (axes * reciprocal_root(squares * (squares > COLLINEAR))) @ axes.T
    return root.astype(np.float32) @ like.scores


def _largest(values: Array) -> Array:
    """Mark the `_LEADERS` largest values."""
    marks = np.zeros(values.size, dtype=bool)
    marks[np.argpartition(-values.ravel(), min(_LEADERS, values.size - 1))[:_LEADERS]] = True
    return marks.reshape(values.shape)


class InteractionScan:
    """Score tests for the pairs of ``columns``, against the current residuals.

    A pair is tested by the product of its two trends, by all products of its scores, or by both:
    see `ScoredColumns.pair_sizes`. The scan takes the products to be uncorrelated, as they are for
    independent columns.
    """

    def __init__(self, scored: ScoredColumns) -> None:
        self._scored, layout = scored, scored.response.design.blocks
        columns, parts = [], []
        for like, products in scored.groups:
            if like.nested or like.width <= scored.most_products:
                columns += like.columns.tolist()
                rows = [i * like.width + scored.paired[j] for i, j in enumerate(like.columns)]
                parts.append(_uncorrelated(like, products)[np.concatenate(rows)])
        if any(map(sparse.issparse, parts)):
            self._scores = sparse.vstack(list(map(sparse.csr_array, parts)), format="csr")
        else:
            self._scores = np.vstack([np.empty((0, layout.n_rows), np.float32), *parts])
        self.columns = np.array(columns, dtype=np.intp)
        self._widths = np.array([len(scored.paired[j]) for j in columns], dtype=np.intp)
        self._starts = np.cumsum(self._widths) - self._widths
        self._shares = (layout.row_weights / layout.total_weight).astype(np.float32)
        self._squares, self._means = self._scores * self._scores, self._scores @ self._shares

    @property
    def scans_all(self) -> bool:
        """Whether the pairs that hold no chosen column are scanned too."""
        return len(self.columns) <= MOST_PAIRED and len(self._means) <= _MOST_SCORES * MOST_PAIRED

    def counts(self, chosen: Array) -> Array:
        """Count the pairs that are scanned and have 0, 1 and 2 of the ``chosen`` columns."""
        kinds = 2 * self._widths + self._scored.has_trend[self.columns]
        _, first, kinds = np.unique(kinds, return_index=True, return_inverse=True)
        samples = self.columns[first]
        tried = 1 * (np.maximum(*self._scored.pair_sizes(samples[:, None], samples)) > 0)
        inside = np.bincount(kinds[np.isin(self.columns, chosen)], minlength=len(first))
        outside = np.bincount(kinds, minlength=len(first)) - inside
        none, both = ((n @ tried @ n - n @ tried.diagonal()) // 2 for n in (outside, inside))
        return np.array([self.scans_all * none, outside @ tried @ inside, both])

    def _forms(self, rows: Array, start: int, residuals: Residuals) -> Array:
        """Return the statistics of the products of the scores from ``start`` on with ``rows``.

        They have the robust variance of `scan_columns`.
        """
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

    def _statistics(self, own: Array, start: int, residuals: Residuals) -> tuple[Array, Array]:
        """Return the statistics of the columns from ``start`` on with the ``own`` ones, and df.

        The first axis has the product of the trends and then, if any pair has more, all products.
        """
        widths, starts = self._widths[own], self._starts[start:]
        forms = self._forms(ranges(self._starts[own], widths), starts[0], residuals)
        sizes = self._scored.pair_sizes(self.columns[start:, None], self.columns[own])
        if forms.shape == sizes[0].shape:
            return forms[None], residuals.rank * sizes[0][None]
        rows, columns = starts - starts[0], np.cumsum(widths) - widths
        whole = np.add.reduceat(np.add.reduceat(forms, columns, axis=1), rows)
        return np.stack([forms[np.ix_(rows, columns)], whole]), residuals.rank * np.stack(sizes)

    def leaders(self, residuals: Residuals, chosen: Array) -> dict[Pair, float]:
        """Return the log p-values of all pairs of chosen columns, and of the best of the others."""
        inside, found = np.isin(self.columns, chosen), dict[Pair, float]()
        width = len(self._means) / max(len(self.columns), 1)
        step = int(np.clip(_AT_ONCE / max(max(self._scores.shape) * width, 1), 1, _MOST_ROWS))
        parts = [(own, 0) for own in in_tiles(np.flatnonzero(inside), step)]
        parts += [(own, own[0]) for own in in_tiles(np.flatnonzero(~inside & self.scans_all), step)]
        for own, start in parts:
            others = np.arange(start, len(inside))[:, None]
            forms, df = self._statistics(own, start, residuals)
            forms *= (df > 0) & (others != own)
            kept = inside[others] & inside[own] | _largest(forms[0] * ~inside[others])
            if len(forms) > 1:
                # Fisher's normal approximation ranks the statistics of different df.
                excess = np.sqrt(forms[1]) - np.sqrt(df[1])
                kept |= _largest(np.where((forms[1] > 0) & ~inside[others], excess, -np.inf))
            rows, columns = np.nonzero(kept & forms.any(axis=0))
            df = df[:, rows, columns]
            logs = chi2_log_tail(forms[:, rows, columns].astype(float), np.maximum(df, 1))
            best, shares = choose_degree(logs, df)
            logs = np.choose(best, logs) - np.log(np.where(df[0] > 0, shares, 1))
            pairs = np.sort(self.columns[np.column_stack([start + rows, own[columns]])])
            found.update(zip(map(tuple, pairs.tolist()), logs.tolist(), strict=True))
        return found
