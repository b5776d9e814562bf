"""The indicators of a factor with so many levels that no levels x levels matrix may be formed."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..utils._typing import Array
from ._layout import Layout, tally
from ._scores import Coded, Scores, check_matrix_size, sum_by_code

_MANY_LEVELS = 256


class _Identity(np.ndarray[Any, Any]):
    """The identity matrix as a read-only view of one vector, which also pickles that small."""

    def __reduce_ex__(self, protocol: Any) -> Any:
        return (identity, (len(self),)) if _is_identity(self) else np.array(self).__reduce__()


def _is_identity(table: Array) -> bool:
    whole = table.ndim == 2 and table.strides == (-8, 8) and len(table) == table.shape[1]
    return bool(isinstance(table, _Identity) and whole and table[0, 0] == 1)


def identity(n_levels: int) -> Array:
    """The table of a factor's indicators."""
    if n_levels <= _MANY_LEVELS:
        return np.eye(n_levels)
    spike = np.zeros(2 * n_levels - 1)
    spike[n_levels - 1] = 1
    return sliding_window_view(spike, n_levels)[::-1].view(_Identity)


@dataclass(frozen=True)
class OneHot(Scores):
    """Row i is 1 in column ``columns[codes[i]]``, and 0 in the others."""

    codes: Array
    columns: Array
    n_columns: int

    @classmethod
    def instead_of(cls, scores: Scores) -> Scores:
        """This form if the scores look up the rows of a large `identity`, else the scores."""
        if not isinstance(scores, Coded) or not _is_identity(scores.table):
            return scores
        codes, first = scores.classes()
        return cls(codes, scores.codes[first], len(scores.table))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.codes), self.n_columns

    @property
    def n_codes(self) -> int:
        return len(self.columns)

    def toarray(self) -> Array:
        check_matrix_size(*self.shape)
        values = np.zeros(self.shape)
        values[np.arange(len(values)), self.columns[self.codes]] = 1
        return values

    def column(self, column: int) -> Array:
        return np.asarray(self.columns[self.codes] == column, dtype=float)

    def take(self, rows: Array) -> Self:
        return replace(self, codes=self.codes[rows])

    def project(self, values: Array) -> Array:
        return sum_by_code(values, self.columns[self.codes], self.n_columns)

    def _codes(self) -> Array:
        return self.codes

    def cells(self, layout: Layout) -> tuple[Array, Layout]:
        return Coded(self.columns[self.codes], identity(self.n_columns)).cells(layout)

    def shares(self, layout: Layout) -> tuple[Array, Array, Array]:
        """For each level that occurs in a block: the block, the column, and its share there."""
        keys = layout.blocks * self.n_columns + self.columns[self.codes]
        keys, weights = tally(keys, layout.n_blocks * self.n_columns, layout.weights)
        blocks, columns = np.divmod(keys, self.n_columns)
        return blocks, columns, weights / np.bincount(blocks, weights)[blocks]

    def squares(self, layout: Layout, factors: Array) -> Array:
        blocks, columns, shares = self.shares(layout)
        squares = layout.block_weights[blocks] * shares * (1 - shares)
        return sum_by_code(factors[blocks].T * squares, columns, self.n_columns)
