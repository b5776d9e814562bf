"""Blocks and case weights of rows that are sorted by block."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..utils._caches import DropsCaches
from ..utils._limits import MAX_EXPANDED_ROWS, check_limit
from ..utils._typing import Array
from ._rounding import EPSILON, rounding_error


def run_starts(keys: Array) -> Array:
    """Bounds of the runs of equal keys: run i is ``starts[i]:starts[i + 1]``."""
    bounds = np.empty(max(len(keys), 1) + 1, dtype=bool)
    bounds[0] = bounds[-1] = True
    np.not_equal(keys[1:], keys[:-1], out=bounds[1:-1])
    return bounds.nonzero()[0] if len(keys) else np.zeros(2, dtype=np.intp)


def ranges(starts: Array, lengths: Array) -> Array:
    """Concatenate ``arange(start, start + length)`` over the pairs."""
    ends = np.cumsum(lengths)
    positions: Array = np.repeat(starts - ends + lengths, lengths) + np.arange(lengths.sum())
    return positions


def repeated_rows(weights: Array, purpose: str, remedy: str) -> Array:
    """Row numbers, each as often as its whole weight says."""
    if np.any(weights != np.rint(weights)):
        raise ValueError(f"{purpose} needs whole numbers as sample_weight. {remedy}")
    check_limit(weights.sum(), MAX_EXPANDED_ROWS, f"repeated rows for {purpose}", remedy)
    return np.repeat(np.arange(len(weights)), weights.astype(np.intp))


def tally(keys: Array, n_keys: int, weights: Array | None) -> tuple[Array, Array]:
    """The keys in ``range(n_keys)`` that occur, ascending, and the weight of each."""
    if n_keys <= 4 * len(keys):
        totals = np.bincount(keys, weights, n_keys)
        (present,) = totals.nonzero()
        return present, totals[present].astype(float)
    present, inverse = np.unique(keys, return_inverse=True)
    return present, np.bincount(inverse, weights).astype(float)


def variance_factors(block_weights: Array) -> Array:
    """What turns a block's product of sums of squares into its share of the variance."""
    factors: Array = 1 / np.where(block_weights > 1 + 1e-9, block_weights - 1, np.inf)
    return factors


@dataclass(frozen=True)
class Layout(DropsCaches):
    """Block b is the rows ``starts[b]:starts[b + 1]``.

    A row of weight w stands for w rows of its block. A block with c ``copies`` stands for c
    blocks, each permuted on its own, which is what a weight means in a symmetry test.
    """

    starts: Array
    weights: Array | None = None
    copies: Array | None = None

    @classmethod
    def sort(
        cls, n_rows: int, blocks: Array | None, weights: Array | None, per_block: bool = False
    ) -> tuple[Self, Array | None]:
        """The layout of unsorted rows, and the order that sorts them (None if they are)."""
        order = None
        if blocks is not None and np.any(blocks[1:] < blocks[:-1]):
            order = np.argsort(blocks, kind="stable")
            blocks, weights = blocks[order], None if weights is None else weights[order]
        starts = np.array([0, n_rows]) if blocks is None else run_starts(blocks)
        if per_block and weights is not None:
            return cls(starts, copies=weights[starts[:-1]]), order
        return cls(starts, weights), order

    @property
    def n_rows(self) -> int:
        return int(self.starts[-1])

    @property
    def n_blocks(self) -> int:
        return len(self.starts) - 1

    @property
    def sizes(self) -> Array:
        return np.asarray(self.starts[1:] - self.starts[:-1])

    @property
    def blocks(self) -> Array:
        """The block of each row."""
        return np.repeat(np.arange(self.n_blocks), self.sizes)

    @property
    def row_weights(self) -> Array:
        return np.ones(self.n_rows) if self.weights is None else self.weights

    @property
    def block_copies(self) -> Array:
        return np.ones(self.n_blocks) if self.copies is None else self.copies

    @property
    def is_whole(self) -> bool:
        """Fractional weights have no permutation distribution."""
        return all(n is None or np.all(n == np.rint(n)) for n in (self.weights, self.copies))

    @property
    def total_copies(self) -> float:
        """The number of blocks that they stand for."""
        return self.n_blocks if self.copies is None else float(self.copies.sum())

    @cached_property
    def block_weights(self) -> Array:
        if self.weights is None:
            return self.sizes.astype(float)
        return np.add.reduceat(self.weights, self.starts[:-1])

    @cached_property
    def total_weight(self) -> float:
        if self.weights is None and self.copies is None:
            return float(self.n_rows)
        return float(self.block_weights @ self.block_copies)

    @property
    def variance_factors(self) -> Array:
        factors = variance_factors(self.block_weights)
        return factors if self.copies is None else self.copies * factors

    def per_row(self, values: Array) -> Array:
        """Values of the blocks in a form that broadcasts against the rows."""
        return values if self.n_blocks == 1 else np.repeat(values, self.sizes, axis=0)

    def weigh(self, values: Array) -> Array:
        """Multiply each row by the number of observations it stands for."""
        if self.copies is not None:
            values = values * self.per_row(self.copies)[:, None]
        return values if self.weights is None else values * self.weights[:, None]

    def running_weights(self, order: Array) -> Array:
        """The weight up to and including each row of its block, for an ``order`` within blocks."""
        earlier_blocks = np.cumsum(self.block_weights) - self.block_weights
        running: Array = np.cumsum(self.row_weights[order]) - self.per_row(earlier_blocks)
        return running

    def sums(self, values: Array) -> Array:
        """Weighted column sums within one copy of each block."""
        if self.weights is not None:
            values = values * self.weights[:, None]
        if self.n_blocks == 1:
            total: Array = np.einsum("ij->j", values)[None]
            return total
        return np.add.reduceat(values, self.starts[:-1], axis=0)

    def means(self, values: Array) -> Array:
        means: Array = self.sums(values) / self.block_weights[:, None]
        return means

    def center(self, values: Array, unit: Array | float = 1.0) -> Array:
        """Divide the columns by ``unit`` and subtract their block means.

        Subtracting a member of the block first is exact for a large common offset, and leaves
        true zeros where a column is constant. So does a column constant up to rounding.
        """
        first_rows, centred = self.starts[:-1], values / unit
        pivots = centred[first_rows]
        centred -= self.per_row(pivots)
        # The second pass removes the rounding of the first, which large weights would multiply.
        for _ in range(2):
            centred -= self.per_row(self.means(centred))
        # The pivots alone rule out most blocks, without a pass over the data.
        if np.count_nonzero(abs(centred[first_rows]) < 4 * EPSILON * abs(pivots)):
            noise = 2 * rounding_error(values[first_rows]) / unit
            flat = (np.maximum.reduceat(np.abs(centred), first_rows, axis=0) <= noise) & (noise > 0)
            centred *= self.per_row(~flat)
        return np.asarray(centred)

    def unfold(self) -> tuple["Layout", Array]:
        """The layout without weights or copies, and the row that each of its rows repeats."""
        purpose = "resampling"
        remedy = 'Outside a search, distribution="asymptotic" takes any weights.'
        if self.copies is not None:
            repeats = repeated_rows(self.copies, purpose, remedy)
            sizes = self.sizes[repeats]
            check_limit(sizes.sum(), MAX_EXPANDED_ROWS, f"repeated rows for {purpose}", remedy)
            rows = ranges(self.starts[repeats], sizes)
        elif self.weights is not None:
            rows = repeated_rows(self.weights, purpose, remedy)
            sizes = self.block_weights.astype(np.intp)
        else:
            return self, np.arange(self.n_rows)
        return Layout(np.concatenate([[0], np.cumsum(sizes)])), rows
