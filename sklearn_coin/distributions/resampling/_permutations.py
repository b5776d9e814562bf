"""Explicit permutations, for several tests that must see the same ones."""

import numpy as np

from ...core._layout import Layout
from ...core._problem import Problem
from ...core._scores import check_matrix_size
from ...core._statistic import Statistic
from ...utils._typing import Array
from ._monte_carlo import Resampling
from ._shuffler import Shuffler


class SharedPermutations:
    """A sequence of permutations within blocks, which depends on the seed and the layout alone.

    It comes in chunks that are small enough to permute ``width`` columns with.

    Attributes
    ----------
    rows : ndarray
        The row behind each permuted place; a row of weight w has w places.
    """

    def __init__(self, layout: Layout, resampling: Resampling, width: int = 1) -> None:
        unfolded, self.rows = layout.unfold()
        self._shuffler, self.resampling = Shuffler(unfolded), resampling
        check_matrix_size(len(self.rows), width)
        # Powers of two, so that the permutations of one seed divide into whole chunks.
        self._per_seed = 2 ** int(np.clip(21 - np.log2(len(self.rows)), 0, 9))
        fitting = 2 ** int(max(23 - np.log2(len(self.rows) * width), 0))
        self.chunk_size = min(self._per_seed, fitting)
        self.chunks = resampling.chunks(self.chunk_size)

    def draw(self, chunk: int) -> Array:
        """Resamples x places: the row that lands on each place."""
        seed, start = divmod(chunk * self.chunk_size, self._per_seed)
        rng, size = self.resampling.chunk(seed, self._per_seed)
        indices = self._shuffler.shuffle(self.rows, rng, min(size, start + self.chunk_size))
        return indices[start:].astype(np.intp)


def gather(values: Array, indices: Array, places: Array) -> Array:
    """Rows x columns x resamples: the sum of the ``values`` that land on each row's places."""
    permuted = values.take(indices.T, axis=0).transpose(0, 2, 1)
    if len(places) > len(values):
        order = np.argsort(places, kind="stable")
        starts = np.searchsorted(places[order], np.arange(len(values)))
        permuted = np.add.reduceat(permuted[order], starts, axis=0)
    return np.ascontiguousarray(permuted)


def permuted_statistics(problem: Problem, statistic: Statistic, permuted: Array) -> Array:
    """The statistic of each resample, from what `gather` made of the problem's right side."""
    n_rows, _, n_resamples = permuted.shape
    values, tile = np.empty(n_resamples), max(1, 2**20 // problem.size)
    for start in range(0, n_resamples, tile):
        rows = permuted[:, :, start : start + tile].transpose(2, 1, 0).reshape(-1, n_rows)
        deviations = problem.left.project(rows).reshape(-1, problem.size)
        values[start : start + tile] = statistic(deviations * problem.inverse_sd)
    return values
