"""The check and the accurate tails of many columns against one y."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...core._layout import Layout
from ...core._scores import Dense
from ...utils._progress import tracked
from ...utils._typing import Array
from .._attainable import (
    all_arrangements,
    has_few_arrangements,
    log_least_pvalue,
    log_table_probabilities,
)
from .._margins import Margin
from ._choice import accurate_tail
from ._effort import Effort, screening_effort
from ._enumeration import enumerated_tails
from ._ranks import RankLaw
from ._reference import Classes, ReferenceSet
from .conditioning._tail import conditioned_tails, method_names
from .limit._cumulants import Cumulants, Expansion, PowerSums
from .limit._excess import may_be_too_large
from .limit._leverage import joint_power_sums, joint_sparse_power_sums
from .limit._variance import Traces

_TILE = 2**20  # numbers
_MOST_REPEATS = 100  # of a row on average, beyond which its repeats are not written out


class Tails(NamedTuple):
    """For some columns: log p, the method's name, and whether it fell far short of its target."""

    log_pvalues: Array
    names: Array
    rough: Array


class Verdict(NamedTuple):
    """Which asymptotic p-values are materially too small, and which may be too large."""

    too_small: Array
    too_large: Array


@dataclass(frozen=True)
class SharedSide:
    """What the tails of all columns share: the block-centred ``scores`` of y, and the statistic.

    Residuals are not ``exchangeable``, so counting their arrangements gives nothing exact.
    """

    scores: Array
    layout: Layout
    alternative: str
    quadratic: bool
    exchangeable: bool = True

    @property
    def effort(self) -> Effort:
        return screening_effort(self.exchangeable)

    @cached_property
    def power_sums(self) -> PowerSums:
        return joint_power_sums(self.scores, self.layout, None if self.quadratic else 1)

    @cached_property
    def traces(self) -> Traces:
        return Traces.of(self.scores.T[None], self.layout)

    @cached_property
    def rank_laws(self) -> dict[tuple[int, int], RankLaw]:
        """Those that columns have needed so far, by their degree and their df."""
        return {}

    @cached_property
    def classes(self) -> Classes:
        return Classes.of(self.scores, self.layout.row_weights, self.layout.blocks)

    @cached_property
    def is_tiny(self) -> bool:
        """Whether it has few arrangements, so that all tails are exact."""
        return self.exchangeable and has_few_arrangements(Dense(self.scores), self.layout)

    @cached_property
    def log_least(self) -> float:
        """No column's log p-value is smaller."""
        two_sided = self.alternative == "two-sided"
        return log_least_pvalue(Dense(self.scores), self.layout, two_sided, self.quadratic)


@dataclass(frozen=True)
class Columns:
    """Columns of ``width`` scores each, as the rows of a dense or CSR array, and y's side.

    Their statistics are quadratic forms with these ``df``, or maxima if there are none.
    """

    scores: Any
    width: int
    df: Array | None
    side: SharedSide

    @property
    def layout(self) -> Layout:
        return self.side.layout

    def scores_of(self, members: Array) -> Any:
        scores = self.scores[(members[:, None] * self.width + np.arange(self.width)).ravel()]
        return scores.sorted_indices() if sparse.issparse(scores) else scores

    def _log_tables(self, members: Array) -> Array:
        scores = self.scores_of(members)
        if self.width > 1:  # one number that tells the same rows apart
            scores = sparse.kron(sparse.eye(len(members)), np.cos([np.arange(self.width)])) @ scores
        classes = Margin.of(Dense(self.side.scores), self.layout).classes
        return log_table_probabilities(sparse.csr_array(scores), classes, self.layout)

    def expansions(self, members: Array, levels: Array) -> Iterator[tuple[slice, Expansion]]:
        """Of the statistics of these columns, for one range of them at a time."""
        layout, joined = self.layout, self.width if self.side.quadratic else 1
        size = (self.scores.size / self.scores.shape[0] + self.side.scores.shape[1]) * self.width
        for start in range(0, len(members), step := max(int(_TILE / size), 1)):
            part = slice(start, start + step)
            scores = self.scores_of(members[part])
            if sparse.issparse(scores):
                sums = joint_sparse_power_sums(scores, layout, joined)
            else:
                centred = scores.T - layout.per_row(layout.means(scores.T))
                sums = joint_power_sums(centred, layout, joined)
            entries = (
                c.reshape(len(levels[part]), -1)
                for c in Cumulants.of(sums, self.side.power_sums, layout)
            )
            df = np.ones(len(levels[part])) if self.df is None else self.df[members[part]]
            yield part, Expansion(Cumulants(*entries), levels[part], df, self.side.alternative)

    def check(self, members: Array, levels: Array, log_pvalues: Array, lowers: bool) -> Verdict:
        """Of the asymptotic p-values of these columns. None is too large unless it ``lowers``."""
        too_small, too_large = np.zeros((2, len(members)), dtype=bool)
        for part, expansion in self.expansions(members, levels):
            logs = log_pvalues[part]
            too_small[part] = expansion.is_too_small(logs)
            unseen = ~too_small[part] & expansion.may_rest_on_one_table(logs)
            if unseen.any() and self.layout.is_whole:
                tables = np.full(len(logs), -np.inf)
                tables[unseen] = self._log_tables(members[part][unseen])
                too_small[part] |= expansion.is_below(logs, tables)
            if lowers:
                too_large[part] = may_be_too_large(expansion, logs, self.layout)
        return Verdict(too_small | (log_pvalues < self.side.log_least), too_large)

    def _enumerated(self, members: Array, bounds: Array) -> Array:
        scores = self.scores_of(members)
        scores = scores.toarray() if sparse.issparse(scores) else scores
        scores = scores.reshape(len(members), self.width, -1)
        arranged = all_arrangements(self.side.scores, self.layout)
        return enumerated_tails(
            scores, arranged, self.side.alternative, self.df is not None, bounds
        )

    def _nonzeros(self, members: Array) -> tuple[Array, Array]:
        """Of single scores, each as often as its weight says, and where each column starts."""
        scores = self.scores_of(members)
        if not sparse.issparse(scores):  # a value that most rows have is also the median
            middle = scores.shape[1] // 2
            scores = sparse.csr_array(scores - np.partition(scores, middle, axis=1)[:, [middle]])
        scores.eliminate_zeros()
        if self.layout.weights is None:
            return scores.data, scores.indptr.astype(np.int64)
        weights = self.layout.weights[scores.indices].astype(np.int64)
        return np.repeat(scores.data, weights), np.append(0, np.cumsum(weights))[scores.indptr]

    def _conditioned(self, members: Array, levels: Array, slacks: Array) -> Array:
        """What `conditioned_tails` finds, if y is a factor."""
        classes, nothing = self.side.classes, np.full((len(members), 3), np.nan)
        if self.width > 1 or self.layout.n_blocks > 1:
            return nothing
        sizes, two_classes = classes.layout.row_weights, classes.scores.shape == (2, 1)
        is_form = self.df is not None and np.all(self.df[members] == len(sizes) - 1)
        repeats = self.layout.total_weight / self.layout.n_rows
        if not (two_classes or is_form) or repeats > _MOST_REPEATS:
            return nothing
        # Classes ascend, and the kernel takes a positive Z for large scores in the first.
        sizes = sizes[::-1].copy()
        return conditioned_tails(
            self._nonzeros(members), sizes, self.side.alternative, levels, slacks, self.side.effort
        )

    def _classes(self, column: int) -> Classes:
        layout, rows = self.layout, slice(column * self.width, (column + 1) * self.width)
        if not sparse.issparse(self.scores):
            return Classes.of(self.scores[rows].T, layout.row_weights, self._blocks)
        if self.width > 1:
            return Classes.of(self.scores[rows].toarray().T, layout.row_weights, self._blocks)
        stored = slice(*self.scores.indptr[column : column + 2])
        rows_held = self.scores.indices[stored]
        weights, blocks = self._weights[rows_held], self._blocks[rows_held]
        held, positions = np.unique(blocks, return_inverse=True)
        zeros = layout.block_weights[held] - np.bincount(positions, weights)
        values = np.append(self.scores.data[stored], np.zeros(len(held)))[:, None]
        return Classes.of(values, np.append(weights, zeros), np.append(blocks, held))

    @cached_property
    def _blocks(self) -> Array:
        return self.layout.blocks

    @cached_property
    def _weights(self) -> Array:
        return self.layout.row_weights

    def tails(
        self, members: Array, levels: Array, slacks: Array, effort: Effort | None = None
    ) -> Tails:
        """The permutation p-values of these columns.

        Those that are worked out one at a time get this ``effort``, or else that of the side.
        """
        effort = effort or self.side.effort
        rough = np.zeros(len(members), dtype=bool)
        if self.side.is_tiny:
            exact = self._enumerated(members, levels - slacks)
            return Tails(exact, np.full(len(members), "exact", dtype=object), rough)
        found = self._conditioned(members, levels, slacks)
        logs, names = found[:, 0], method_names(found).astype(object)
        for k in tracked(np.flatnonzero(np.isnan(logs)), "tails"):
            df = None if self.df is None else int(self.df[members[k]])
            reference = ReferenceSet.of(
                self._classes(members[k]), self.side.classes, df is not None
            )
            estimate = accurate_tail(
                reference, df, self.side.alternative, levels[k], slacks[k], effort
            )
            logs[k], names[k] = estimate.log_pvalue, estimate.name
            rough[k] = effort.finds_rough(estimate)
        return Tails(np.clip(logs, self.side.log_least, 0), names, rough)
