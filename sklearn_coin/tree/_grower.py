"""From training data to the arrays of a tree."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..utils._typing import Array
from ._checks import CheckedChoice
from ._coding import CodedColumns
from ._nodes import NODE, Tree, leaves_of_rows
from ._state import Blocks, Cells, Rules, Sample, Search


def read_only(array: Array) -> Array:
    """So that a kernel is compiled once, although joblib maps some arrays from disk."""
    view = np.ascontiguousarray(array).view(np.ndarray)
    view.flags.writeable = False
    return view


def find_leaves(tree: Tree, matrix: Any, rows: Array) -> Array:
    """Of some rows of a C-ordered array or a sorted CSR matrix."""
    from .kernels._descent import descend

    nodes, levels = read_only(tree["nodes"]), read_only(tree["levels"])
    rows = read_only(rows.astype(np.uint32, copy=False))
    if not sparse.issparse(matrix):
        return np.asarray(descend(nodes, levels, read_only(matrix), None, rows))
    csr = tuple(map(read_only, (matrix.data, matrix.indices, matrix.indptr)))
    return np.asarray(descend(nodes, levels, None, csr, rows))


def node_sums(nodes: Array, rows: Array, leaves: Array, weights: Array, values: Array) -> Array:
    """The weighted sums of the ``values`` of these rows in each node, and last their weight."""
    from .kernels._descent import add_up

    sums = np.zeros((len(nodes), values.shape[1] + 1))
    add_up(nodes, rows.astype(np.uint32, copy=False), leaves, weights, read_only(values), sums)
    return sums


@dataclass(frozen=True)
class Grower:
    """Grows trees on any subsample of one set of training rows, which are sorted by block.

    Attributes
    ----------
    scores : ndarray of shape (n_rows, n_scores)
        Of y, for the tests.
    targets : ndarray of shape (n_rows, n_targets)
        Of y, for the predictions.
    checks : bool
        Whether the asymptotic p-values are checked.
    """

    columns: CodedColumns
    scores: Array
    targets: Array
    blocks: Array | None
    rules: Rules
    checks: bool

    def grow(self, weights: Array, seed: int) -> Tree:
        """On the rows of positive weight."""
        from .kernels._growing import compiled_grow, grow

        columns = CodedColumns(*map(read_only, self.columns))
        rules, blocks = self.rules, None
        if self.blocks is not None:
            blocks = Blocks.empty(read_only(self.blocks), self.scores.shape[1])
        n_nodes, room = -1, 4 * len(weights)
        while n_nodes < 0:
            rows = np.flatnonzero(weights).astype(np.uint32)
            sample = Sample(read_only(self.scores), read_only(weights), rows)
            cells = Cells.empty(sample, len(rules.shares))
            search = Search.empty(len(rows), len(columns.table), rules, seed)
            nodes, levels = np.zeros(2 * len(rows), NODE), np.empty(room, dtype=np.int32)
            choose = CheckedChoice(columns, sample, blocks, rules, cells) if self.checks else None
            run = compiled_grow if choose is None else grow
            n_nodes, n_levels = run(
                columns, sample, blocks, rules, cells, search, nodes, levels, choose
            )
            room *= 4
        nodes.resize(n_nodes, refcheck=False)  # a copy would go field by field
        weights = weights[rows]
        sums = node_sums(nodes, rows, leaves_of_rows(nodes), weights, self.targets)
        values = sums[:, :-1] / sums[:, -1:]
        return Tree(
            nodes=nodes, levels=levels[:n_levels].copy(), values=values, rows=rows, weights=weights
        )
