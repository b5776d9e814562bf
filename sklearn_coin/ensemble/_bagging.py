"""One tree of a forest, and what the rows that it did not see say of it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..core._layout import Layout
from ..core._problem import reciprocal_root
from ..distributions._seeds import chunk_generator
from ..tree._grower import Grower, find_leaves, node_sums
from ..tree._nodes import Tree, leaves_of_rows
from ..utils._typing import Array
from ..utils._warn import Held, held_warnings
from ._subsamples import Subsamples


class Member(NamedTuple):
    """A tree, the ``rows`` that it left out with their weights and leaves, and the importances."""

    tree: Tree
    rows: Array
    weights: Array
    leaves: Array
    importances: Array
    doubts: Held


def standardized(grower: Grower, weights: Array) -> Array:
    """The scores of y, centred in their blocks, with variances that add up to 1."""
    layout, _ = Layout.sort(len(weights), grower.blocks, weights)
    centred = layout.center(grower.scores)
    variances = weights @ centred**2 / weights.sum()
    if grower.rules.disjoint:
        return centred * reciprocal_root(variances.sum(keepdims=True))
    return centred * reciprocal_root(variances * np.count_nonzero(variances))


@dataclass(frozen=True)
class Bagging:
    """The task of growing tree number k, which depends on nothing else."""

    grower: Grower
    matrix: Any
    subsamples: Subsamples
    standardized: Array
    entropy: list[int]

    def __call__(self, number: int) -> Member:
        rng = chunk_generator(self.entropy, number)
        drawn = self.subsamples.draw(rng)
        with held_warnings() as doubts:
            tree = self.grower.grow(drawn, int(rng.integers(2**63)))
        rows = np.flatnonzero(drawn < self.subsamples.weights)
        weights = (self.subsamples.weights - drawn)[rows]
        leaves = find_leaves(tree, self.matrix, rows)
        importances = self._importances(tree, rows, weights, leaves)
        return Member(tree, rows, weights, leaves, importances, doubts)

    def _importances(self, tree: Tree, rows: Array, weights: Array, leaves: Array) -> Array:
        """The variance that each column's splits explain, as far as other rows confirm it.

        A split explains the squared difference of its children's means, times n_l n_r / n. Here one
        of the two factors comes from the rows that were left out, so noise explains 0 on average.
        """
        from ..tree.kernels._descent import add_explained

        nodes, importances = tree["nodes"], np.zeros(self.matrix.shape[1])
        seen = node_sums(
            nodes, tree["rows"], leaves_of_rows(nodes), tree["weights"], self.standardized
        )
        add_explained(
            nodes, seen, node_sums(nodes, rows, leaves, weights, self.standardized), importances
        )
        return importances
