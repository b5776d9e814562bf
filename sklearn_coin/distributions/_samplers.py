"""Ways to draw T - E T under the null hypothesis. All draw from the same law."""

from abc import ABC, abstractmethod
from itertools import permutations
from math import factorial

import numpy as np

from ..core._layout import Layout, run_starts
from ..core._limits import MAX_ARRAY, MAX_EXPANDED_ROWS, MAX_TABLE_TOTAL, check_limit
from ..core._problem import Problem
from ..core._scores import Coded, Dense, Scores, check_matrix_size
from ..core._typing import Array
from ._margins import Margin, margins

_VARIATE_COST = 60  # one hypergeometric or binomial variate, in shuffled rows


def generator_state(rng: np.random.Generator) -> Array:
    """A state for the compiled generator."""
    state: Array = np.random.SFC64(rng.bit_generator.random_raw(2)).state["state"]["state"]
    return state


def remaining_places(layout: Layout) -> Array:
    """For each row, the number of rows from it to the end of its block."""
    return (np.repeat(layout.starts[1:], layout.sizes) - np.arange(layout.n_rows)).astype(np.uint32)


def _project(scores: Scores, sums: Array) -> Array:
    """From sums of the right side by class (draws x classes x q) to rows of entries."""
    by_class = sums.transpose(0, 2, 1).reshape(-1, sums.shape[1])
    return scores.project(by_class).reshape(len(sums), -1)


def _class_scores(scores: Scores, rows: Array) -> Scores:
    chosen = scores.take(rows)
    return Dense(chosen.toarray()) if isinstance(chosen, Coded) else chosen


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
        layout, rows = problem.layout.unfold()
        codes, first = problem.left.classes()
        self._scores = _class_scores(problem.left, first)
        check_matrix_size(len(rows), problem.right.shape[1])
        self._values = np.ascontiguousarray(problem.right[rows])

        keys, lengths = np.unique(layout.blocks * len(first) + codes[rows], return_counts=True)
        blocks, classes = np.divmod(keys, len(first))
        largest = np.lexsort((-lengths, blocks))[run_starts(blocks)[:-1]]
        dealt = np.ones(len(keys), dtype=bool)
        dealt[largest] = False
        ends = np.cumsum(np.bincount(blocks[dealt], minlength=layout.n_blocks))
        self._runs = np.column_stack([classes[dealt], lengths[dealt]]).astype(np.uint64)
        self._blocks = np.column_stack([layout.starts[:-1], ends, classes[largest]]).astype(
            np.uint64
        )
        places = remaining_places(layout)
        self._bounds = places[places > np.repeat(lengths[largest], layout.sizes)]

        n_columns = self._values.shape[1]
        self.width = len(first) * n_columns + problem.size
        self.cost = len(self._bounds) * (1 + n_columns / 4) + self.width + 2 * problem.size

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        from ._kernels import shuffled_sums

        sums = np.zeros((size, self._scores.shape[0], self._values.shape[1]))
        state = generator_state(rng)
        shuffled_sums(state, self._values, self._bounds, self._blocks, self._runs, sums)
        return _project(self._scores, sums)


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
        self._scores = _class_scores(problem.left, left_rows.ravel())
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
        by_class = sums.transpose(1, 2, 0, 3).reshape(size, n_blocks * n_classes, -1)
        return _project(self._scores, by_class)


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
    return Shuffle(problem)
