"""Ways to draw T - E T under the null hypothesis. All draw from the same law."""

from abc import ABC, abstractmethod
from itertools import permutations
from math import factorial

import numpy as np
from scipy import sparse

from ...core._layout import run_starts, tally
from ...core._problem import Problem
from ...core._scores import Coded, Dense
from ...utils._limits import MAX_ARRAY, MAX_EXPANDED_ROWS, MAX_TABLE_TOTAL, check_limit
from ...utils._typing import Array
from .._margins import Margin, margins
from ._shuffler import Shuffler, random_source

_VARIATE_COST = 60  # one hypergeometric or binomial variate, in shuffled rows


class Sampler(ABC):
    """Attributes: the time for one draw, in shuffled rows, and the numbers it holds meanwhile."""

    cost: float
    width: int

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """Draws x entries."""


class Shuffle(Sampler):
    """Shuffles the right side, but only as far as the classes other than each block's largest."""

    def __init__(self, problem: Problem) -> None:
        layout, self._rows = problem.layout.unfold()
        self._values, (codes, first) = problem.right, problem.left.classes()
        keys = layout.blocks * len(first) + codes[self._rows]
        keys, counts = tally(keys, layout.n_blocks * len(first), None)
        # Within each block the classes take runs of rows, from the smallest to the largest.
        order = np.lexsort((counts, keys // len(first)))
        (blocks, classes), lengths = np.divmod(keys[order], len(first)), counts[order].astype(int)
        largest = run_starts(blocks)[1:] - 1
        self._shuffler, self._lengths = Shuffler(layout, lengths[largest]), lengths
        n_columns, stops = self._values.shape[1], np.cumsum(lengths)
        self._runs: Array | None = np.column_stack([stops - lengths, stops]).astype(np.uint64)
        self._runs[largest, 1] = self._runs[largest, 0]
        if n_columns == 1 and layout.n_rows < 4 * len(lengths):  # too short to be worth summing
            self._runs, classes = None, np.repeat(classes, lengths)
            if layout.n_blocks > 1 and np.ptp(layout.sizes) == 0:
                order = self._shuffler.interleave(layout.n_blocks, layout.sizes[0])
                self._rows, classes = self._rows[order], classes[order]
        self._scores = problem.left.take(first[classes])
        if isinstance(self._scores, Coded) and len(classes) * self._scores.shape[1] <= 2**16:
            self._scores = Dense(self._scores.toarray())
        self.width = len(classes) * n_columns + layout.n_rows * (n_columns > 1) + problem.size
        self._weights = None
        if self._runs is None and problem.size <= 4:
            self._weights, self.width = np.ascontiguousarray(self._scores.toarray().T), problem.size
        self.cost = self._shuffler.n_draws + (self.width + problem.size) * n_columns**0.5 / 4

    def _run_sums(self, rng: np.random.Generator, size: int) -> Array:
        """Draws * q x runs."""
        if self._values.shape[1] == 1:
            items = self._values[self._rows, 0]
            if self._runs is None:
                return self._shuffler.shuffle(items, rng, size)
            return self._shuffler.run_sums(items, rng, size, self._runs)
        rows = self._shuffler.shuffle(self._rows, rng, size).astype(np.int32).ravel()
        pointers = np.append(0, np.cumsum(np.tile(self._lengths, size))).astype(np.int32)
        shape = len(pointers) - 1, len(self._values)
        members = sparse.csr_array((np.ones(len(rows)), rows, pointers), shape)
        wide = len(self._lengths) <= 8 and self._values.shape[1] >= 32  # where BLAS repays zeros
        sums = (members.toarray() if wide else members) @ self._values
        by_run: Array = sums.reshape(size, len(self._lengths), -1).transpose(0, 2, 1)
        return by_run.reshape(-1, len(self._lengths))

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        if self._weights is not None:
            return self._shuffler.products(self._values[self._rows, 0], rng, size, self._weights)
        return self._scores.project(self._run_sums(rng, size)).reshape(size, -1)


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
    """Spends one random bit on each pair."""

    def __init__(self, problem: Problem) -> None:
        halves = _block_statistics(problem, np.array([[0, 1]]))[:, 0]
        if problem.layout.copies is not None:
            halves = halves[problem.layout.unfold()[1][::2] // 2]
        self._halves = np.pad(halves, ((0, -len(halves) % 8), (0, 0)))
        self.width = len(self._halves) // 512 + problem.size
        self.cost = (len(self._halves) / 16 + 2) * problem.size

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        from ._kernels import signed_sums

        n_groups = len(self._halves) // 8
        words = rng.bit_generator.random_raw(-(-n_groups * size // 8)).astype("<u8", copy=False)
        sums = np.zeros((self._halves.shape[1], size))
        signed_sums(words.view(np.uint8)[: n_groups * size].reshape(-1, size), self._halves, sums)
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
    return Shuffle(problem)
