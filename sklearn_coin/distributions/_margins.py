"""A problem as one contingency table for each block, of which only the margins matter."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core._layout import Layout, run_starts
from ..core._problem import Problem
from ..core._scores import Dense, Scores
from ..utils._typing import Array


@dataclass(frozen=True)
class Margin:
    """The classes of equal scores within each block.

    Attributes
    ----------
    rows : ndarray
        A row of each class.
    layout : Layout
        The classes' blocks and weights.
    classes : ndarray
        The class of each row.
    """

    rows: Array
    layout: Layout
    classes: Array

    @classmethod
    def of(cls, scores: Scores, layout: Layout) -> "Margin":
        classes, rows = scores.classes()
        if layout.n_blocks > 1:
            keys = layout.blocks * len(rows) + classes
            _, rows, classes = np.unique(keys, return_index=True, return_inverse=True)
        weights = np.bincount(classes, layout.row_weights)
        return cls(rows, Layout(run_starts(layout.blocks[rows]), weights, layout.copies), classes)

    @cached_property
    def counts(self) -> Array:
        return self.layout.row_weights.astype(np.int64)

    def block(self, block: int) -> Array:
        """The classes of one block."""
        return np.arange(self.layout.starts[block], self.layout.starts[block + 1])

    def padded(self) -> tuple[Array, Array]:
        """Rows and counts as blocks x classes. Missing classes have the count zero."""
        position = np.arange(self.layout.sizes.max())
        present = position < self.layout.sizes[:, None]
        classes = self.layout.starts[:-1, None] + position * present
        return self.rows[classes], self.counts[classes] * present


def margins(problem: Problem) -> tuple[Margin, Margin]:
    return Margin.of(problem.left, problem.layout), Margin.of(Dense(problem.right), problem.layout)
