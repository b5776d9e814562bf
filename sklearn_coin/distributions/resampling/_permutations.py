"""Explicit permutations, for several tests that must see the same ones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core._layout import Layout
from ...core._problem import Problem
from ...core._scores import check_matrix_size
from ...core._statistic import Statistic
from ...utils._typing import Array
from ._monte_carlo import Resampling
from ._shuffler import Shuffler


@dataclass(frozen=True)
class Permutations:
    """In resample b, place i gets what was at ``sources[b, i]``. ``rows`` has each place's row."""

    sources: Array
    rows: Array

    def __len__(self) -> int:
        return len(self.sources)

    def among(self, rows: Array) -> "Permutations":
        """Permutations of some ascending rows alone, which follow each cycle past the others.

        They are uniform too, and stay the same wherever no other row is involved. So columns with
        different gaps keep their correlation, on which the power of max-T depends.
        """
        if len(rows) > self.rows.max():
            return self
        from ._kernels import follow_cycles

        numbers = np.full(self.rows.max() + 1, -1)
        numbers[rows] = np.arange(len(rows))
        kept = numbers[self.rows] >= 0
        return Permutations(follow_cycles(self.sources, kept), numbers[self.rows[kept]])

    def gather(self, values: Array) -> Array:
        return gather(values, self.rows[self.sources], self.rows)

    @cached_property
    def by_place(self) -> tuple[Array, Array]:
        """Places x resamples: the source of each place, and the place whose source it is."""
        forwards = np.ascontiguousarray(self.sources.T, dtype=np.uint32)
        backwards = np.empty_like(forwards)
        np.put_along_axis(backwards, self.sources.T, np.arange(len(forwards))[:, None], axis=0)
        return forwards, backwards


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

    def chunk(self, chunk: int) -> Permutations:
        seed, start = divmod(chunk * self.chunk_size, self._per_seed)
        rng, size = self.resampling.chunk(seed, self._per_seed)
        places = np.arange(len(self.rows))
        sources = self._shuffler.shuffle(places, rng, min(size, start + self.chunk_size))
        return Permutations(sources[start:].astype(np.intp), self.rows)

    def draw(self, chunk: int) -> Array:
        """Resamples x places: the row that lands on each place."""
        return np.asarray(self.rows[self.chunk(chunk).sources])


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
