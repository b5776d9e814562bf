"""Brunner and Munzel's (2000) statistic, from the counts of one sample at each distinct value."""

from typing import Any

import numpy as np
from scipy import sparse

from ..utils._typing import Array
from ._layout import Layout, run_starts
from ._scores import Coded, Steps
from ._studentized import Comparison, Options, Pairing, Shape, Studentized


def _placements(own: Array, other: Array) -> tuple[Array, Array]:
    """The mean of a sample's placements in the other, and its squared standard error."""
    n_own, n_other = own.sum(axis=-1), other.sum(axis=-1)
    below = np.cumsum(other, axis=-1) - other / 2
    mean = np.einsum("...i,...i->...", own, below) / n_own
    below -= mean[..., None]
    squares = np.einsum("...i,...i,...i->...", own, below, below)
    return mean / n_other, squares / (n_own * (n_own - 1) * n_other**2)


def least_variance(n_pairs: Any) -> Any:
    """That of samples which overlap in one tie. It stands in for the 0 of separated samples."""
    return 0.5 / n_pairs**2


def brunner_munzel(first: Array, second: Array) -> Comparison:
    """From two samples' counts at ascending values, along the last axis.

    The effect is P(first > second) + P(first = second) / 2 - 1 / 2.
    """
    n_first, n_second = first.sum(axis=-1), second.sum(axis=-1)
    (superiority, one), (_, other) = _placements(first, second), _placements(second, first)
    least = least_variance(n_first * n_second)
    separated = one + other < least / 2
    one, other = (np.where(separated, least / 2, part) for part in (one, other))
    df = (one + other) ** 2 / (one**2 / (n_first - 1) + other**2 / (n_second - 1))
    effect, error = superiority - 0.5, np.sqrt(one + other)
    return Comparison(effect / error, df, effect, error)


def _padded(values: Any, weights: Array) -> tuple[Array, Array]:
    """Sparse columns as rows of their stored values and one zero, with the weights of these."""
    values = sparse.csc_array(values)
    lengths = np.diff(values.indptr)
    stored = np.arange(lengths.max() + 1) < lengths[:, None]
    padded, counts = np.zeros(stored.shape), np.zeros((len(weights), *stored.shape))
    padded[stored], counts[:, stored] = values.data, weights[:, values.indices]
    counts[..., -1] = weights.sum(axis=1)[:, None] - counts.sum(axis=-1)
    return padded, counts


def brunner_munzel_of_columns(values: Any, samples: Array, weights: Array | None) -> Comparison:
    """`brunner_munzel` for each column, dense or sparse, by the codes 0 and 1 of the ``samples``.

    Dense columns may have gaps. One that leaves a sample under two rows gets NaN.
    """
    counts = np.equal.outer([0, 1], samples) * (1.0 if weights is None else weights)
    if sparse.issparse(values):
        values, counts = _padded(values, counts)
    else:
        values, counts = values.T, counts[:, None] * ~np.isnan(values.T)
    order = np.argsort(values, axis=1)
    values = np.take_along_axis(values, order, axis=1)
    cells = np.zeros(values.shape, dtype=np.intp)
    np.cumsum(values[:, 1:] != values[:, :-1], axis=1, out=cells[:, 1:])
    cells += np.arange(len(values))[:, None] * values.shape[1]
    first, second = (
        np.bincount(cells.ravel(), np.take_along_axis(c, order, 1).ravel(), values.size)
        for c in counts
    )
    enough = np.where(counts.sum(axis=-1).min(axis=0) > 1, 1, np.nan)[:, None]
    return brunner_munzel(*(c.reshape(values.shape) * enough for c in (first, second)))


class BrunnerMunzel(Studentized):
    """T counts the first sample up to each cell: a distinct value of a block.

    The blocks' effects are averaged with van Elteren's weights. A block with a single row of
    either sample cannot estimate its variance, and takes that of its permutation distribution.

    Attributes
    ----------
    cells : Layout
        Of the cells, ascending within each block, with their numbers of rows as weights.
    ranks : ndarray
        The weight below each cell in its block, with half of its own.
    counts : ndarray of shape (2, n_blocks)
        The sizes of the samples.
    values : ndarray of int
        The cell of each row.
    block_weights : ndarray
        Of each block's effect. They sum to 1.
    fixed_variance : ndarray
        Of each block's effect, and NaN where it is estimated.
    """

    def __init__(self, samples: Array, ranks: Array, layout: Layout, options: Options) -> None:
        # The mean ranks of clusters tie but for rounding.
        distinct, codes = np.unique(ranks.round(7), return_inverse=True)
        keys, codes = np.unique(layout.blocks * len(distinct) + codes, return_inverse=True)
        cells = Layout(run_starts(keys // len(distinct)), np.bincount(codes, layout.row_weights))
        first = np.bincount(codes, layout.row_weights * (samples == 0))
        self.samples, self.values, self.cells, sizes = samples, codes, cells, cells.block_weights
        n_first = self._by_block(first)
        self.counts = np.array([n_first, sizes - n_first])
        self._n_pairs = np.where(self.counts.min(axis=0) > 1e-9, self.counts.prod(axis=0), np.inf)
        weights = self.counts.prod(axis=0) / (sizes + 1)
        self.block_weights = weights / weights.sum()
        self.ranks = self._below(cells.row_weights)
        centred = cells.center(self.ranks[:, None])
        self.shape = Shape.of(centred[:, 0], cells.weights, self.counts.sum(axis=1))
        squares = cells.sums(centred**2)[:, 0]
        permuted = squares * cells.variance_factors / (sizes * self._n_pairs)
        self.fixed_variance = np.where(self.counts.min(axis=0) > 1, np.nan, permuted)
        self.least_variance = np.sum(self.block_weights**2 * least_variance(self._n_pairs))
        self._whole = np.all(layout.row_weights == np.rint(layout.row_weights))
        labels = Coded(samples, np.array([[1.0], [0.0]]))
        # The cells keep their compact form only on the side that stays in place.
        pairing = Pairing(labels, Steps(codes, len(keys)), layout, False, options.form)
        super().__init__(pairing, options.alternative, None, self._compare(first[None]))

    def _by_block(self, values: Array) -> Array:
        return np.add.reduceat(values, self.cells.starts[:-1], axis=-1)

    def _below(self, counts: Array) -> Array:
        """The count below each cell in its block, with half of its own."""
        earlier = np.cumsum(counts, axis=-1) - counts
        return np.asarray(earlier - earlier[..., self.cells.starts[self.cells.blocks]] + counts / 2)

    def _compare(self, first: Array) -> Comparison:
        samples = first, self.cells.row_weights - first
        if self.cells.n_blocks == 1:
            return brunner_munzel(*samples)
        estimated, parts, means = np.isnan(self.fixed_variance), [], []
        for own, other, n_own in zip(samples, samples[::-1], self.counts, strict=True):
            below = self._below(other)
            means.append(self._by_block(own * below) / np.maximum(n_own, 1e-9))
            squares = self._by_block(own * (below - means[-1][..., self.cells.blocks]) ** 2)
            scale = n_own / np.where(estimated, n_own - 1, np.inf) / self._n_pairs**2
            parts.append(self.block_weights**2 * scale * squares)
        effect = (means[0] * self.counts[0] / self._n_pairs - 0.5) @ self.block_weights
        fixed = np.nansum(self.block_weights**2 * self.fixed_variance)
        variance = np.maximum(np.sum(parts[0] + parts[1], axis=-1) + fixed, self.least_variance)
        dfs = np.where(estimated, self.counts - 1, np.inf)
        imprecision = sum(np.sum(p**2 / df, axis=-1) for p, df in zip(parts, dfs, strict=True))
        df = variance**2 / np.maximum(imprecision, variance**2 / self.cells.total_weight)
        return Comparison(effect / np.sqrt(variance), df, effect, np.sqrt(variance))

    def of_sums(self, sums: Array) -> Array:
        counts = np.rint(sums[:, 0]) if self._whole else sums[:, 0]
        return self._compare(np.diff(counts, prepend=0)).statistic
