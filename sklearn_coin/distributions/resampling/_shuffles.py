"""Samplers that shuffle the rows, one for each thing that the shuffle can put out."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core._layout import run_starts, tally
from ...core._problem import Problem
from ...core._scores import Coded, Dense, Scores
from ...utils._typing import Array
from ._base import Sampler
from ._shuffler import Shuffler


class Runs(NamedTuple):
    """Within each block, the left side's classes take runs of places, the largest class last.

    Attributes
    ----------
    rows : ndarray
        The row of the right side at each place.
    members, lengths : ndarray
        For each run, a row of the left side that is in its class, and the number of its places.
    largest : ndarray
        The last run of each block. It gets what is left, and so needs no draws.
    """

    shuffler: Shuffler
    rows: Array
    members: Array
    lengths: Array
    largest: Array


class Shuffle(Sampler):
    """Shuffles the right side, and projects what it puts out on the given left ``scores``."""

    def __init__(self, problem: Problem, runs: Runs, scores: Scores) -> None:
        self._runs, self._values = runs, problem.right
        small = isinstance(scores, Coded) and scores.shape[0] * scores.shape[1] <= 2**16
        self._scores = Dense(scores.toarray()) if small else scores
        self.width = self._held() + problem.size
        n_columns = self._values.shape[1]
        self.cost = runs.shuffler.n_draws + (self.width + problem.size) * n_columns**0.5 / 4

    def _held(self) -> int:
        """The numbers that the shuffle puts out for one draw."""
        return self._scores.shape[0]

    @property
    def _items(self) -> Array:
        return np.asarray(self._values[self._runs.rows, 0])

    @abstractmethod
    def _shuffle(self, rng: np.random.Generator, size: int) -> Array:
        """Draws * q x rows of the scores."""

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return self._scores.project(self._shuffle(rng, size)).reshape(size, -1)


class ShuffledItems(Shuffle):
    """One column, against scores for each place."""

    def _shuffle(self, rng: np.random.Generator, size: int) -> Array:
        return self._runs.shuffler.shuffle(self._items, rng, size)


class ShuffledProducts(ShuffledItems):
    """The same for a few scores, whose products the shuffle forms without storing the items."""

    def _held(self) -> int:
        return 0

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        weights = np.ascontiguousarray(self._scores.toarray().T)
        return self._runs.shuffler.products(self._items, rng, size, weights)


class ShuffledSums(Shuffle):
    """One column, which the shuffle sums over each run."""

    def _shuffle(self, rng: np.random.Generator, size: int) -> Array:
        shuffler, _, _, lengths, largest = self._runs
        stops = np.cumsum(lengths)
        spans = np.column_stack([stops - lengths, stops]).astype(np.uint64)
        spans[largest, 1] = spans[largest, 0]
        return shuffler.run_sums(self._items, rng, size, spans)


class ShuffledRows(Shuffle):
    """Several columns: the row numbers are shuffled, and a product sums the rows of each run."""

    def _held(self) -> int:
        return int(self._scores.shape[0] * self._values.shape[1] + len(self._runs.rows))

    def _shuffle(self, rng: np.random.Generator, size: int) -> Array:
        shuffler, rows, _, lengths, _ = self._runs
        rows = shuffler.shuffle(rows, rng, size).astype(np.int32).ravel()
        pointers = np.append(0, np.cumsum(np.tile(lengths, size))).astype(np.int32)
        shape = len(pointers) - 1, len(self._values)
        members = sparse.csr_array((np.ones(len(rows)), rows, pointers), shape)
        wide = len(lengths) <= 8 and self._values.shape[1] >= 32  # where BLAS repays zeros
        sums = (members.toarray() if wide else members) @ self._values
        by_run: Array = sums.reshape(size, len(lengths), -1).transpose(0, 2, 1)
        return by_run.reshape(-1, len(lengths))


def choose_shuffle(problem: Problem) -> Shuffle:
    layout, rows = problem.layout.unfold()
    codes, first = problem.left.classes()
    keys, counts = tally(
        layout.blocks * len(first) + codes[rows], layout.n_blocks * len(first), None
    )
    order = np.lexsort((counts, keys // len(first)))
    (blocks, classes), lengths = np.divmod(keys[order], len(first)), counts[order].astype(int)
    largest = run_starts(blocks)[1:] - 1
    runs = Runs(Shuffler(layout, lengths[largest]), rows, first[classes], lengths, largest)
    if problem.right.shape[1] > 1:
        return ShuffledRows(problem, runs, problem.left.take(runs.members))
    if layout.n_rows >= 4 * len(lengths):  # long enough to be worth summing
        return ShuffledSums(problem, runs, problem.left.take(runs.members))
    members = np.repeat(runs.members, lengths)
    if layout.n_blocks > 1 and np.ptp(layout.sizes) == 0:
        order = runs.shuffler.interleave(layout.n_blocks, layout.sizes[0])
        runs, members = runs._replace(rows=rows[order]), members[order]
    kind = ShuffledProducts if problem.size <= 4 else ShuffledItems
    return kind(problem, runs, problem.left.take(members))
