"""The one shuffle behind all resampling of rows."""

import numpy as np

from ...core._layout import Layout, ranges
from ...utils._typing import Array
from ._lanes import random_source

_NO_RUNS, _NO_WEIGHTS = np.empty((0, 2), np.uint64), np.empty((0, 0))


class Shuffler:
    """Shuffles the items of each block, as far as its first rows (Fisher and Yates).

    Parameters
    ----------
    layout : Layout
        Blocks of unweighted rows.
    n_left : ndarray or int
        How many rows at the end of each block need no draw: they get what is left.
    """

    def __init__(self, layout: Layout, n_left: Array | int = 1) -> None:
        starts = layout.starts[:-1]
        stops: Array = layout.starts[1:] - n_left
        self._spans = np.column_stack([starts, stops]).astype(np.uint64)
        ends = np.repeat(layout.starts[1:], stops - starts)
        self._bounds = (ends - ranges(starts, stops - starts)).astype(np.uint32)
        self.n_draws, self._stride = len(self._bounds), 1

    def interleave(self, n_blocks: int, size: int) -> Array:
        """Expect the rows of equal blocks in the returned order: all first rows, and so on.

        Successive swaps then touch different blocks, and need not wait for each other.
        """
        self._bounds = np.repeat(np.arange(size, 1, -1, dtype=np.uint32), n_blocks)
        self.n_draws, self._stride = len(self._bounds), n_blocks
        self._spans = np.array([[0, self.n_draws]], dtype=np.uint64)
        return np.arange(n_blocks * size).reshape(n_blocks, size).T.ravel()

    def shuffle(self, items: Array, rng: np.random.Generator, size: int) -> Array:
        """Draws x rows: the shuffled items."""
        return self._run(items, rng, (size, len(items)), _NO_RUNS, _NO_WEIGHTS)

    def run_sums(self, items: Array, rng: np.random.Generator, size: int, runs: Array) -> Array:
        """Sums of centred items over (start, stop) runs. An empty run is the rest of its block."""
        return self._run(items, rng, (size, len(runs)), runs, _NO_WEIGHTS)

    def products(self, items: Array, rng: np.random.Generator, size: int, weights: Array) -> Array:
        """The shuffled items times the transposed ``weights``, without storing the items."""
        return self._run(items, rng, (size, len(weights)), _NO_RUNS, weights)

    def _run(
        self,
        items: Array,
        rng: np.random.Generator,
        shape: tuple[int, int],
        runs: Array,
        weights: Array,
    ) -> Array:
        from ._kernels import shuffle

        source, out = random_source(rng, 4 * max(self.n_draws, 2048)), np.empty(shape)
        shuffle(
            *source,
            self._spans,
            self._bounds,
            self._stride,
            runs,
            weights,
            items.astype(float),
            out,
        )
        return out
