"""Score matrices, stored in the form that makes their products cheap."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..utils._caches import DropsCaches
from ..utils._limits import MAX_ARRAY, check_limit
from ..utils._typing import Array
from ._layout import Layout, run_starts, tally
from ._rounding import EPSILON, rounding_error

_MANY_ROWS = 32  # of a product: resamples, rather than the scores of a response


def check_matrix_size(n_rows: int, n_columns: int) -> None:
    if n_rows * n_columns > MAX_ARRAY:
        what = f"numbers for a score matrix of {n_rows:,} x {n_columns:,}"
        remedy = "Use fewer levels or cutpoints, or pass repeated rows once with a sample_weight."
        check_limit(n_rows * n_columns, MAX_ARRAY, what, remedy)


def column_units(values: Array) -> tuple[Array, Array]:
    """A power of two near each column's size, and the column's rounding error in that unit."""
    size = np.maximum(np.maximum.reduce(values), -np.minimum.reduce(values))
    unit = np.ldexp(0.5, np.frexp(size)[1])
    error = EPSILON * size / unit
    for column in (size > 2.0**24).nonzero()[0]:
        if size[column] == np.rint(size[column]):
            error[column] = rounding_error(values[:, column]).max() / unit[column]
    return unit, error


def _row_codes(values: Array) -> Array:
    """Equal codes for equal rows."""
    if values.shape[1] == 1:
        return np.unique(values[:, 0], return_inverse=True)[1]
    rows = np.ascontiguousarray(values + 0)  # adding zero turns -0.0 into 0.0
    as_bytes = rows.view(np.dtype((np.void, rows.strides[0]))).ravel()
    return np.unique(as_bytes, return_inverse=True)[1]


def _by_appearance(codes: Array) -> tuple[Array, Array]:
    """Renumber the codes in order of appearance. Also return where each one first appears."""
    first = np.full(codes.max() + 1, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    order = np.argsort(first)[: np.count_nonzero(first < len(codes))]
    renumbered = np.empty(len(first), dtype=np.intp)
    renumbered[order] = np.arange(len(order))
    return renumbered[codes], first[order]


def sum_by_code(values: Array, codes: Array, n_codes: int) -> Array:
    if len(values) == 1:
        return np.bincount(codes, values[0], n_codes)[None]
    pointers = np.arange(len(codes) + 1)
    members = sparse.csr_array((np.ones(len(codes)), codes, pointers), (len(codes), n_codes))
    sums: Array = values @ members
    return sums


class Scores(ABC):
    """An n x p matrix of scores, which need not exist as an array."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]: ...

    @abstractmethod
    def toarray(self) -> Array: ...

    @abstractmethod
    def take(self, rows: Array) -> "Scores": ...

    @abstractmethod
    def project(self, values: Array) -> Array:
        """``values @ self`` for an m x n array."""

    @abstractmethod
    def _codes(self) -> Array:
        """Integers that are equal only for equal rows."""

    def column(self, column: int) -> Array:
        """One column, without forming the others where they are implicit."""
        return self.toarray()[:, column]

    def classes(self) -> tuple[Array, Array]:
        """A number for each class of equal rows, in order of appearance, and its first row."""
        return _by_appearance(self._codes())

    def coded(self) -> "Scores":
        """The same matrix as a table of its distinct rows, where that form applies."""
        return self

    def rescaled(self, layout: Layout) -> tuple["Scores", Array, Array]:
        """Scores of size 1, free of large offsets, with their unit and their rounding error."""
        return self, np.ones(self.shape[1]), np.zeros(self.shape[1])

    def absolute(self) -> "Scores":
        """The sizes of the scores."""
        return self

    def cells(self, layout: Layout) -> tuple[Array, Layout]:
        """Block-centred rows, and a layout under which they have the same second moments."""
        return layout.center(self.toarray()), layout

    def squares(self, layout: Layout, factors: Array) -> Array:
        """Sum over the blocks of ``factors`` (blocks x m) times the centred sums of squares.

        The scores must have been `rescaled`.
        """
        centred, cell_layout = self.cells(layout)
        total: Array = factors.T @ cell_layout.sums(centred * centred)
        return total


@dataclass(frozen=True)
class Dense(Scores):
    """A plain array."""

    values: Array

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape[0], self.values.shape[1]

    def toarray(self) -> Array:
        return self.values

    def take(self, rows: Array) -> "Dense":
        return Dense(self.values[rows])

    def project(self, values: Array) -> Array:
        product: Array = values @ self.values
        return product

    def _codes(self) -> Array:
        return _row_codes(self.values)

    def coded(self) -> "Coded":
        codes, first = self.classes()
        return Coded(codes, self.values[first])

    def rescaled(self, layout: Layout) -> tuple["Dense", Array, Array]:
        unit, error = column_units(self.values)
        return Dense(layout.center(self.values, unit)), unit, error

    def absolute(self) -> "Dense":
        return Dense(np.abs(self.values))


@dataclass(frozen=True)
class Coded(Scores):
    """``table[codes]``: the scores of a factor."""

    codes: Array
    table: Array

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.codes), self.table.shape[1]

    @property
    def n_codes(self) -> int:
        return len(self.table)

    def toarray(self) -> Array:
        check_matrix_size(*self.shape)
        return np.asarray(self.table)[self.codes]

    def column(self, column: int) -> Array:
        return np.asarray(self.table[self.codes, column])

    def take(self, rows: Array) -> "Coded":
        return Coded(self.codes[rows], self.table)

    def project(self, values: Array) -> Array:
        product: Array = sum_by_code(values, self.codes, len(self.table)) @ self.table
        return product

    def _codes(self) -> Array:
        return self.codes

    def coded(self) -> "Coded":
        # Order of appearance does not depend on the labels, so swapping two mirrors every bit.
        codes, first = self.classes()
        return Coded(codes, self.table[self.codes[first]])

    def rescaled(self, layout: Layout) -> tuple["Coded", Array, Array]:
        unit, error = column_units(self.table)
        # With the commonest level at zero, its many rows add no rounding to the products.
        table = self.table / unit
        table -= table[np.bincount(self.codes, layout.weights).argmax()].copy()
        size = np.maximum.reduce(abs(table))
        if np.count_nonzero(size <= 4 * error):  # constant, up to rounding
            table[np.abs(table) <= 2 * error * (np.ptp(table, axis=0) <= 4 * error)] = 0
            size = np.abs(table).max(axis=0)
        return Coded(self.codes, table), unit, error + EPSILON * size

    def absolute(self) -> "Coded":
        return Coded(self.codes, np.abs(self.table))

    def cells(self, layout: Layout) -> tuple[Array, Layout]:
        n_codes = len(self.table)
        keys = self.codes if layout.n_blocks == 1 else layout.blocks * n_codes + self.codes
        keys, weights = tally(keys, layout.n_blocks * n_codes, layout.weights)
        blocks, codes = np.divmod(keys, n_codes)
        cell_layout = Layout(run_starts(blocks), weights, layout.copies)
        return cell_layout.center(Coded(codes, self.table).toarray()), cell_layout

    def squares(self, layout: Layout, factors: Array) -> Array:
        if layout.n_blocks > 1:
            return super().squares(layout, factors)
        counts = np.bincount(self.codes, layout.weights, len(self.table))
        centred = self.table - counts @ self.table / layout.block_weights
        return np.asarray(factors.T * (counts @ (centred * centred)))


@dataclass(frozen=True)
class Steps(DropsCaches, Scores):
    """Column c is ``first_step <= c``: the indicators of lying at or below each cutpoint."""

    first_step: Array
    n_steps: int

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.first_step), self.n_steps

    def toarray(self) -> Array:
        check_matrix_size(*self.shape)
        return (self.first_step[:, None] <= np.arange(self.n_steps)).astype(float)

    def column(self, column: int) -> Array:
        return (self.first_step <= column).astype(float)

    def take(self, rows: Array) -> "Steps":
        return Steps(self.first_step[rows], self.n_steps)

    def project(self, values: Array) -> Array:
        if len(values) == 1:
            return np.cumsum(
                np.bincount(self.first_step, values[0], self.n_steps + 1)[None, :-1], 1
            )
        order, counts = self._passed
        if len(values) >= _MANY_ROWS:
            from ._kernels import running_sums

            return np.asarray(running_sums(np.ascontiguousarray(values), order, counts))
        sums = np.zeros((len(order) + 1, len(values)))
        np.cumsum(values.T[order], axis=0, out=sums[1:])
        return sums[counts].T

    def shares(self, layout: Layout) -> Array:
        """Of all rows, at or below each cutpoint."""
        return np.asarray(self.project(layout.row_weights[None])[0] / layout.row_weights.sum())

    @cached_property
    def _passed(self) -> tuple[Array, Array]:
        """The rows in the order that the cuts pass them, and how many each cut has passed."""
        counts = np.cumsum(np.bincount(self.first_step, minlength=self.n_steps)[: self.n_steps])
        return np.argsort(self.first_step, kind="stable")[: counts.max(initial=0)], counts

    def _codes(self) -> Array:
        return self.first_step

    def squares(self, layout: Layout, factors: Array) -> Array:
        # A block with weight s below the cut has the sum of squares s (W - s) / W. Each row
        # changes that as the cut passes it, and the changes add up along the cutpoints.
        blocks = layout.blocks
        order = np.lexsort((self.first_step, blocks))
        weights, total = layout.row_weights[order], layout.block_weights[blocks]
        after = layout.running_weights(order)
        change = weights * (total - 2 * after + weights) / total
        ordered = self.take(order)
        squares = ordered.project(factors[blocks].T * change)
        # Counting the blocks that a cut divides tells true zeros from cancellation.
        edges = np.zeros(layout.n_rows)
        edges[layout.starts[:-1]] += 1
        edges[layout.starts[1:] - 1] -= 1
        return np.where(ordered.project((factors[blocks].T > 0) * edges) > 0, squares, 0.0)


@dataclass(frozen=True)
class Stacked(Scores):
    """Score matrices side by side, each kept in its own form."""

    parts: tuple[Scores, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return self.parts[0].shape[0], sum(part.shape[1] for part in self.parts)

    def toarray(self) -> Array:
        check_matrix_size(*self.shape)
        return np.hstack([part.toarray() for part in self.parts])

    def column(self, column: int) -> Array:
        for part in self.parts:
            if column < part.shape[1]:
                break
            column -= part.shape[1]
        return part.column(column)

    def take(self, rows: Array) -> "Stacked":
        return Stacked(tuple(part.take(rows) for part in self.parts))

    def project(self, values: Array) -> Array:
        return np.hstack([part.project(values) for part in self.parts])

    def _codes(self) -> Array:
        return _row_codes(np.column_stack([part.classes()[0] for part in self.parts]))

    def rescaled(self, layout: Layout) -> tuple["Stacked", Array, Array]:
        parts, units, errors = zip(*(part.rescaled(layout) for part in self.parts), strict=True)
        return Stacked(parts), np.concatenate(units), np.concatenate(errors)

    def absolute(self) -> "Stacked":
        return Stacked(tuple(part.absolute() for part in self.parts))

    def squares(self, layout: Layout, factors: Array) -> Array:
        return np.hstack([part.squares(layout, factors) for part in self.parts])


def side_by_side(parts: Sequence[Scores]) -> Scores:
    """Join score matrices. Cutpoints stay implicit; everything else becomes one array."""
    if len(parts) == 1:
        return parts[0]
    stacked = Stacked(tuple(parts))
    implicit = any(isinstance(part, Steps | Stacked) for part in parts)
    return stacked if implicit else Dense(stacked.toarray())
