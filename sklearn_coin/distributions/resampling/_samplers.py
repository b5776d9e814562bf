"""Ways to draw T - E T under the null hypothesis. All draw from the same law."""

from itertools import permutations
from math import factorial

import numpy as np

from ...core._problem import Problem
from ...core._scores import Stacked, Steps
from ...utils._limits import MAX_ARRAY, MAX_EXPANDED_ROWS, MAX_TABLE_TOTAL, check_limit
from ...utils._typing import Array
from .._margins import Margin, margins
from ._base import Sampler
from ._lanes import random_source
from ._shuffles import Shuffle, choose_shuffle

__all__ = ["Sampler", "Shuffle", "choose_sampler"]

_VARIATE_COST = 60  # one hypergeometric or binomial variate, in shuffled rows


class Subsets(Sampler):
    """Two large samples in one block: a random byte for each row, in place of a shuffle."""

    def __init__(self, problem: Problem, codes: Array, first: Array) -> None:
        rows = problem.layout.unfold()[1]
        self._values, self._size = problem.right[rows, 0], int(codes[rows].sum())
        self._gain = np.diff(problem.left.take(first).toarray(), axis=0)
        self.width, self.cost = problem.size, len(rows) / 4

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        from ._kernels import subset_sums

        n_rows, sums = len(self._values), np.empty(size)
        threshold = round(256 * self._size / n_rows)
        subset_sums(*random_source(rng, n_rows), self._values, self._size, threshold, sums)
        deviations: Array = sums[:, None] * self._gain
        return deviations


def _block_statistics(problem: Problem, orders: Array) -> Array:
    """Blocks x orders x entries, for blocks of one size without case weights."""
    shape = (problem.layout.n_blocks, orders.shape[1], -1)
    left, right = problem.left.toarray().reshape(shape), problem.right.reshape(shape)
    products: Array = np.einsum("bokq,bkp->boqp", right[:, orders], left)
    return products.reshape(shape[0], len(orders), -1)


class SignFlips(Sampler):
    """Spends one random bit on each pair.

    A few entries are looked up, eight pairs at a time. Many cutpoints are cheaper to project.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._rows = problem, problem.layout.unfold()[1]
        self._n_groups, self._halves = -(-len(self._rows) // 16), None
        if not (isinstance(problem.left, Steps | Stacked) and problem.size > 256):
            halves = _block_statistics(problem, np.array([[0, 1]]))[self._rows[::2] // 2, 0]
            self._halves = np.pad(halves, ((0, -len(halves) % 8), (0, 0)))
        self.width = self._n_groups // 64 + problem.size
        self.cost = (self._n_groups / 2 + 2) * problem.size

    def _projected(self, signs: Array) -> Array:
        """From groups x draws of bytes. Swapping a centred pair changes the sign of its scores."""
        left, right = self._problem.left.take(self._rows), self._problem.right[self._rows].T
        tile, parts = max(2**20 // right.size, 1), []
        for start in range(0, signs.shape[1], tile):
            bits = np.unpackbits(signs.T[start : start + tile], axis=1, bitorder="little")
            flips = np.repeat(2.0 * bits[:, None, : right.shape[1] // 2] - 1, 2, axis=2)
            parts.append(left.project((flips * right).reshape(-1, right.shape[1])))
        return np.vstack(parts).reshape(signs.shape[1], -1)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        from ._kernels import signed_sums

        n_bytes = self._n_groups * size
        words = rng.bit_generator.random_raw(-(-n_bytes // 8)).astype("<u8", copy=False)
        signs = words.view(np.uint8)[:n_bytes].reshape(-1, size)
        if self._halves is None:
            return self._projected(signs)
        sums = np.zeros((self._halves.shape[1], size))
        signed_sums(signs, self._halves, sums)
        return sums.T


class BlockCounts(Sampler):
    """Draws how many copies of a small block take each of its orders."""

    def __init__(self, problem: Problem) -> None:
        orders = np.array(list(permutations(range(problem.layout.sizes[0]))))
        self._statistics = _block_statistics(problem, orders)
        remedy = 'Use distribution="asymptotic", which takes any weights.'
        check_limit(problem.layout.total_weight, 2.0**53, "observations resampled", remedy)
        self._copies = problem.layout.block_copies.astype(np.int64)
        self.width = len(self._copies) * len(orders) + problem.size
        self.cost = _VARIATE_COST * self.width

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        n_blocks, n_orders, n_entries = self._statistics.shape
        counts = rng.multinomial(self._copies, np.full(n_orders, 1 / n_orders), (size, n_blocks))
        deviations: Array = counts.reshape(size, -1) @ self._statistics.reshape(-1, n_entries)
        return deviations


class Tables(Sampler):
    """Draws each block's table cell by cell, given its margins (Patefield 1981).

    scipy's ``random_table`` tabulates a factorial for each observation; numpy's hypergeometric
    variates cost the same for any count, and serve all blocks at once.
    """

    def __init__(self, problem: Problem, left: Margin, right: Margin) -> None:
        check_limit(
            problem.layout.block_weights.max(),
            MAX_TABLE_TOTAL,
            "observations in one resampled block",
            'Use distribution="asymptotic", which takes any weights and is accurate at this size.',
        )
        left_rows, self._left_counts = left.padded()
        right_rows, self._right_counts = right.padded()
        self._scores = problem.left.take(left_rows.ravel())
        self._values = problem.right[right_rows]
        self.width = left_rows.size * (problem.right.shape[1] + 2) + problem.size
        self.cost = _VARIATE_COST * left_rows.size * right_rows.shape[1]

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        n_blocks, n_classes = self._left_counts.shape
        unfilled = np.tile(self._left_counts.T[:, None], (1, size, 1))
        sums = np.zeros((n_classes, size, n_blocks, self._values.shape[2]))
        for column in range(self._values.shape[1] - 1):
            to_place, later = self._right_counts[:, column], unfilled.sum(axis=0)
            for row in range(n_classes):
                later -= unfilled[row]
                last = row == n_classes - 1
                cell = to_place if last else rng.hypergeometric(unfilled[row], later, to_place)
                sums[row] += cell[..., None] * self._values[:, column]
                unfilled[row] -= cell
                to_place = to_place - cell
        sums += unfilled[..., None] * self._values[:, -1]
        by_class = sums.transpose(1, 3, 2, 0).reshape(-1, n_blocks * n_classes)
        return self._scores.project(by_class).reshape(size, -1)


def choose_sampler(problem: Problem) -> Sampler:
    """The cheapest sampler that fits the layout."""
    layout = problem.layout
    n_rows, size = layout.total_weight, int(layout.sizes[0])
    if layout.weights is None and size <= 8 and np.all(layout.sizes == size):
        n_orders = layout.n_blocks * factorial(size)
        fits = n_orders * problem.size * size <= MAX_ARRAY
        if fits and n_rows > min(_VARIATE_COST * n_orders, MAX_EXPANDED_ROWS):
            return BlockCounts(problem)
        if size == 2 and n_rows * problem.size <= MAX_ARRAY:
            return SignFlips(problem)
    if layout.weights is not None:
        left, right = margins(problem)
        n_cells = layout.n_blocks * left.layout.sizes.max() * right.layout.sizes.max()
        if n_rows > min(_VARIATE_COST / 2 * n_cells, MAX_EXPANDED_ROWS):
            return Tables(problem, left, right)
    if layout.n_blocks == problem.right.shape[1] == 1 and layout.copies is None:
        codes, first = problem.left.classes()
        if len(first) == 2 and n_rows >= 128 and 0.15 < codes @ layout.row_weights / n_rows < 0.85:
            return Subsets(problem, codes, first)
    return choose_shuffle(problem)
