"""The one shuffle behind all resampling of rows."""

import numpy as np

from ..core._layout import Layout, ranges
from ..core._typing import Array

_LANES = 64  # generators that run side by side; changing it changes every seeded result


def random_source(rng: np.random.Generator, n_bytes: int) -> tuple[Array, Array]:
    """States of the compiled generators, with a spare for single draws, and room for bytes."""
    words = np.empty((-(-n_bytes // (8 * _LANES)), _LANES), dtype=np.uint64)
    return np.asarray(rng.bit_generator.random_raw((4, _LANES + 1))), words


class Dealer:
    """Deals the items of each block at random to its first rows.

    Parameters
    ----------
    layout : Layout
        Blocks of unweighted rows.
    n_left : ndarray or int
        How many rows at the end of each block need not be dealt to: they get what is left.
    """

    def __init__(self, layout: Layout, n_left: Array | int = 1) -> None:
        starts = layout.starts[:-1]
        stops: Array = layout.starts[1:] - n_left
        self._spans = np.column_stack([starts, stops]).astype(np.uint64)
        ends = np.repeat(layout.starts[1:], stops - starts)
        self._bounds = (ends - ranges(starts, stops - starts)).astype(np.uint32)
        self.n_draws = len(self._bounds)

    def deal(
        self, items: Array, rng: np.random.Generator, size: int, runs: Array | None = None
    ) -> Array:
        """Draws x rows: the shuffled items or, for centred items, their sums over ``runs``.

        A run is a (start, stop) pair. An empty one stands for the rest of its block.
        """
        from ._kernels import deal

        source = random_source(rng, 4 * max(self.n_draws, 2048))
        out = np.empty((size, len(items if runs is None else runs)))
        runs = np.empty((0, 2), np.uint64) if runs is None else runs
        deal(*source, self._spans, self._bounds, runs, items.astype(float), out)
        return out
