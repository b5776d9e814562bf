"""From training data to the arrays of a tree."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse, special

from ..utils._typing import Array
from ..utils._warn import warn
from ._checks import CheckedChoice
from ._coding import CodedColumns
from ._hazards import baseline_hazards
from ._nodes import NODE, Tree, leaves_of_rows
from ._state import Blocks, Cells, Rules, Sample, Search

# The adjusted p-value under which it is worth a warning that a column could not be cut. Noise
# reaches it in one of a thousand trees of a thousand nodes.
_LOG_BEYOND_DOUBT = np.log(1e-6)
# The search for cyclic columns. Its level is the share of data sets of noise in which it may
# change a tree. The degree is the lowest at which polynomials hold more of a step than they miss.
_CYCLE_LEVEL, _CYCLE_DEGREE = 1e-4, 6
_FEWEST_CYCLIC_VALUES = 24  # with fewer, the statistic cannot reach that level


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
    names : ndarray
        Of the columns, for warnings.
    exits : ndarray of shape (n_rows, 2) or None
        Of survival times, if each node scores its own rows. ``scores`` and ``targets`` are then
        those of a tree that has only a root.
    """

    columns: CodedColumns
    scores: Array
    targets: Array
    blocks: Array | None
    rules: Rules
    checks: bool
    names: Array
    exits: Array | None

    def _sample(self, weights: Array) -> Sample:
        scores = self.scores if self.exits is None else self.exits
        rows = np.flatnonzero(weights).astype(np.uint32)
        return Sample(read_only(scores), read_only(weights), rows)

    def _empty_blocks(self) -> Blocks | None:
        if self.blocks is None:
            return None
        return Blocks.empty(read_only(self.blocks), self.scores.shape[1], self.rules.whitens)

    def with_cyclic_columns(self, weights: Array) -> Self:
        """Return a grower that knows the numeric columns along which y keeps rising and falling."""
        from .kernels._growing import serial_tests

        columns, table = CodedColumns(*map(read_only, self.columns)), self.columns.table
        n_values = np.diff(table["first_value"], append=len(columns.values))
        candidates = np.flatnonzero((n_values >= _FEWEST_CYCLIC_VALUES) & ~table["is_factor"])
        if len(candidates) == 0:
            return self
        sample, statistics = self._sample(weights), np.zeros(len(candidates))
        cells, squares = Cells.empty(sample, _CYCLE_DEGREE), np.empty(_CYCLE_DEGREE + 2)
        blocks = self._empty_blocks()
        serial_tests(columns, sample, blocks, self.rules, cells, candidates, squares, statistics)
        cyclic = candidates[statistics > special.chdtri(1, _CYCLE_LEVEL / len(candidates))]
        return replace(self, rules=self.rules.with_cyclic(cyclic))

    def grow(self, weights: Array, seed: int) -> Tree:
        """On the rows of positive weight."""
        from .kernels._growing import compiled_grow, grow

        columns = CodedColumns(*map(read_only, self.columns))
        rules, blocks = self.rules, self._empty_blocks()
        n_nodes, room = -1, 4 * len(weights)
        while n_nodes < 0:
            sample = self._sample(weights)
            rows, cells = sample.rows, Cells.empty(sample, len(rules.shares))
            search = Search.empty(len(rows), len(columns.table), rules, seed)
            nodes, levels = np.zeros(2 * len(rows), NODE), np.empty(room, dtype=np.int32)
            choose = CheckedChoice(columns, sample, blocks, rules, cells) if self.checks else None
            run = compiled_grow if choose is None else grow
            n_nodes, n_levels = run(
                columns, sample, blocks, rules, cells, search, nodes, levels, choose
            )
            room *= 4
        nodes.resize(n_nodes, refcheck=False)  # a copy would go field by field
        self._warn_of_min_prob(search.forbidden)
        weights = weights[rows]
        values = self._values(nodes, rows, weights)
        return Tree(
            nodes=nodes, levels=levels[:n_levels].copy(), values=values, rows=rows, weights=weights
        )

    def _values(self, nodes: Array, rows: Array, weights: Array) -> Array:
        """The mean targets of each node."""
        leaves, targets = leaves_of_rows(nodes), self.targets
        if self.exits is not None:
            targets = targets.copy()
            targets[rows, 1] = baseline_hazards(self.exits[rows], weights, leaves)
        sums = node_sums(nodes, rows, leaves, weights, targets)
        return sums[:, :-1] / sums[:, -1:]

    def _warn_of_min_prob(self, forbidden: Array) -> None:
        if forbidden[column := int(np.argmin(forbidden))] < _LOG_BEYOND_DOUBT:
            warn(
                f"Column {str(self.names[column])!r} of X matters beyond doubt, but a node could "
                f"not cut it, as min_prob={self.rules.min_prob:g} forbids a child with a smaller "
                "share of the rows. Lower min_prob to split on rare values."
            )
