"""The reference set: all tables that have the observed margins, and the statistic on them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ...core._layout import Layout, ranges, run_starts
from ...core._problem import Problem, reciprocal_root
from ...core._statistic import Statistic, orient, whitener
from ...utils._typing import Array
from .._attainable import log_arrangements
from .._margins import Margin
from .limit._check import entries_that_vary
from .limit._cumulants import Cumulants, PowerSums
from .limit._leverage import joint_power_sums

_MANY_LEVELS = 32  # from here on, a factor's indicators are not written out
_TIED = 0.05  # a class with this share of the rows makes T move in steps that matter
# So does a clump, which is this share of the rows within this share of a standard deviation.
# Normal scores have a tenth as many there.
_CLUMP_SHARE, _CLUMP_WIDTH = 0.2, 0.05


@dataclass(frozen=True)
class Classes:
    """One side's classes of equal scores, ascending within each block.

    Attributes
    ----------
    scores : ndarray of shape (n_classes, width)
        Centred in each block.
    layout : Layout
        The blocks, with the sizes of the classes as weights.
    blocks : ndarray
        The number that each block has in the whole data.
    indicators : bool
        Whether each class has a dimension of its own, in which its one score lies.
    """

    scores: Array
    layout: Layout
    blocks: Array
    indicators: bool = False

    @classmethod
    def of(
        cls, scores: Array, weights: Array, blocks: Array, copies: Array | None = None
    ) -> "Classes":
        """From rows in any order. ``copies`` are those of all blocks."""
        order = np.lexsort((*scores.T[::-1], blocks))
        order = order[weights[order] > 0]
        scores, blocks = scores[order], blocks[order]
        differs = (blocks[1:] != blocks[:-1]) | (scores[1:] != scores[:-1]).any(axis=1)
        first = np.flatnonzero(np.append(True, differs))
        starts = run_starts(blocks[first])
        numbers = blocks[first[starts[:-1]]]
        counts = np.add.reduceat(weights[order], first).astype(float)
        layout = Layout(starts, counts, None if copies is None else copies[numbers])
        scores = scores[first] - layout.per_row(scores[first[starts[:-1]]])
        return cls(scores - layout.per_row(layout.means(scores)), layout, numbers)

    @cached_property
    def counts(self) -> Array:
        return self.layout.row_weights.astype(np.int64)

    @cached_property
    def largest(self) -> Array:
        """Each block's first class that no other exceeds in size."""
        layout = self.layout
        most = layout.per_row(np.maximum.reduceat(self.counts, layout.starts[:-1]))
        positions = np.where(self.counts == most, np.arange(layout.n_rows), layout.n_rows)
        return np.asarray(np.minimum.reduceat(positions, layout.starts[:-1]))

    @cached_property
    def n_outside_largest(self) -> float:
        layout = self.layout
        return float(layout.total_weight - self.counts[self.largest] @ layout.block_copies)

    @cached_property
    def is_coarse(self) -> bool:
        """Whether many rows have equal scores, or nearly equal ones."""
        layout = self.layout
        if self.n_outside_largest < (1 - _TIED) * layout.total_weight:
            return True
        if self.indicators or self.scores.shape[1] > 1:
            return False
        spread = np.sqrt(layout.weigh(self.scores**2).sum() / layout.total_weight)
        bins = self.scores / (_CLUMP_WIDTH * spread)
        clumps = Classes.of(np.rint(bins), layout.row_weights, layout.blocks, layout.copies)
        return clumps.n_outside_largest < (1 - _CLUMP_SHARE) * layout.total_weight

    @property
    def is_factor(self) -> bool:
        """Whether the scores, once whitened, tell all classes of the one block apart."""
        return self.indicators or self.scores.shape[1] == self.layout.n_rows - 1

    def in_blocks(self, positions: Array, copies: Array | None = None) -> "Classes":
        """Some of the blocks, possibly repeated."""
        sizes = self.layout.sizes[positions]
        classes = ranges(self.layout.starts[positions], sizes)
        layout = Layout(np.append(0, np.cumsum(sizes)), self.layout.row_weights[classes], copies)
        return Classes(self.scores[classes], layout, self.blocks[positions], self.indicators)

    @cached_property
    def whitened(self) -> "Classes":
        """With scores whose cross products over all rows are the identity."""
        if self.indicators:
            return self
        products = self.layout.weigh(self.scores).T @ self.scores
        return replace(self, scores=self.scores @ _whitening(products, self.layout.n_rows))

    def as_indicators(self) -> "Classes":
        """A whitened factor, with the same distances between its classes."""
        scale = self.counts @ (self.scores**2).sum(axis=1) / self.scores.shape[1]
        return replace(self, scores=np.sqrt(scale / self.counts)[:, None], indicators=True)

    @cached_property
    def power_sums(self) -> PowerSums:
        return PowerSums.of(self.scores, self.layout)


def _whitening(covariance: Array, n_rows: int) -> Array:
    """W with W' covariance W the identity, and as many columns as the rank."""
    scale = reciprocal_root(np.diag(covariance))
    if len(scale) == 1:
        return scale[:, None]
    matrix, rank, _, _ = whitener(covariance * scale * scale[:, None], n_rows)
    return np.asarray(scale[:, None] * matrix[:, len(scale) - int(rank) :])


def _covariance(left: Classes, right: Classes) -> Array:
    """Of the entries of T, which run as ``(left.T @ right).ravel()``."""
    if left.scores.shape[1] < right.scores.shape[1]:
        p, q = left.scores.shape[1], right.scores.shape[1]
        swapped = _covariance(right, left).reshape(q, p, q, p)
        return swapped.transpose(1, 0, 3, 2).reshape(p * q, p * q)
    p, q = left.scores.shape[1], right.scores.shape[1]
    parts = np.empty((p, q, p, q))
    for j, k in np.ndindex(q, q):
        products = right.layout.sums(right.scores[:, [j]] * right.scores[:, [k]])[:, 0]
        weights = left.layout.per_row(products * left.layout.variance_factors)
        parts[:, j, :, k] = (left.scores.T * weights * left.layout.row_weights) @ left.scores
    return parts.reshape(p * q, p * q)


@dataclass(frozen=True)
class ReferenceSet:
    """Two sides in the blocks where both vary, and how T gives the standardized statistic.

    Attributes
    ----------
    scales : ndarray or None
        For a maximum, what standardizes each entry of ``left.T @ right``; 0 if it has no variance.
        A quadratic form has none, and its root is the length of T.
    whitening : ndarray or None
        What T must be multiplied by before its length is taken, if the scores cannot absorb it.
    is_whitened : bool
        Whether a length is that of a quadratic form, rather than the root of a sum of squares.
    """

    left: Classes
    right: Classes
    scales: Array | None = None
    whitening: Array | None = None
    is_whitened: bool = True

    @staticmethod
    def in_varying_blocks(left: Classes, right: Classes) -> tuple[Classes, Classes]:
        """Both sides in the blocks where both vary. ``right`` has all blocks that ``left`` has."""
        in_right = np.searchsorted(right.blocks, left.blocks)
        varying = np.flatnonzero((left.layout.sizes > 1) & (right.layout.sizes[in_right] > 1))
        if len(varying) < right.layout.n_blocks:
            copies = None if left.layout.copies is None else left.layout.copies[varying]
            left = left.in_blocks(varying, copies)
            right = right.in_blocks(in_right[varying], copies)
        return left, right

    @classmethod
    def of(cls, left: Classes, right: Classes, quadratic: bool) -> "ReferenceSet":
        """``right`` must have every block that ``left`` has."""
        left, right = cls.in_varying_blocks(left, right)
        if not quadratic:
            factors = left.layout.variance_factors
            variance = left.power_sums.second @ (factors * right.power_sums.second).T
            return cls(left, right, reciprocal_root(variance.ravel()))
        if left.layout.n_blocks == 1:
            scale = np.sqrt(left.layout.block_copies[0] * (left.layout.block_weights[0] - 1))
            left = left.whitened
            return cls(replace(left, scores=left.scores * scale), right.whitened)
        whitening = _whitening(_covariance(left, right), left.layout.n_rows + right.layout.n_rows)
        if right.scores.shape[1] == 1:
            return cls(replace(left, scores=left.scores @ whitening), right)
        if left.scores.shape[1] == 1:
            return cls(left, replace(right, scores=right.scores @ whitening))
        return cls(left, right, whitening=whitening)

    @classmethod
    def from_problem(cls, problem: Problem, statistic: Statistic) -> "ReferenceSet":
        layout, margin = problem.layout, Margin.of(problem.left, problem.layout)
        right = Classes.of(problem.right, layout.row_weights, layout.blocks, layout.copies)
        counts, quadratic = margin.layout.row_weights, statistic.df is not None
        if quadratic and layout.n_blocks == 1 and layout.copies is None:
            one_factor = statistic.df == (len(counts) - 1) * right.whitened.scores.shape[1]
            if one_factor and len(counts) >= _MANY_LEVELS:
                left = Classes(counts[:, None] ** -0.5, margin.layout, right.blocks, True)
                return cls.of(left, right, quadratic)
        scores = problem.left.take(margin.rows).toarray()
        left = Classes.of(scores, counts, margin.layout.blocks, layout.copies)
        reference = cls.of(left, right, quadratic)
        if reference.scales is None:
            return reference
        return replace(reference, scales=reference.scales * entries_that_vary(problem).ravel())

    @property
    def is_quadratic_form(self) -> bool:
        return self.scales is None and self.is_whitened

    @property
    def n_entries(self) -> int:
        width = self.left.layout.n_rows if self.left.indicators else self.left.scores.shape[1]
        return int(width * self.right.scores.shape[1])

    @property
    def n_movable(self) -> float:
        """The rows that an arrangement must place, if a side's largest classes take the rest."""
        return min(self.left.n_outside_largest, self.right.n_outside_largest)

    @property
    def is_subset_sum(self) -> bool:
        """Whether there is one entry, and a side has two levels in every block."""
        return self.n_entries == 1 and 2 in (s.layout.sizes.max() for s in (self.left, self.right))

    @property
    def is_coarse(self) -> bool:
        return self.left.is_coarse and self.right.is_coarse

    @property
    def design(self) -> tuple[float, bool]:
        """The number of rows, and whether both sides are coarse."""
        return self.left.layout.total_weight, self.is_coarse

    @cached_property
    def _ends(self) -> list[tuple[float, float]]:
        """The least and the greatest value of a single standardized entry, and their log chances.

        They pair the scores in opposite order, and in the same.
        """
        left, right, layout = self.left, self.right, self.left.layout
        scale = 1.0 if self.scales is None else self.scales[0]
        log_tables = log_arrangements(layout) + log_arrangements(right.layout)
        log_orders = special.gammaln(layout.block_weights + 1) @ layout.block_copies
        ends = []
        for sign in (-1, 1):
            sides = (left, left.scores[:, 0]), (right, sign * right.scores[:, 0])
            orders = [np.lexsort((scores, side.layout.blocks)) for side, scores in sides]
            stops = [np.cumsum(side.counts[o]) for (side, _), o in zip(sides, orders, strict=True)]
            cuts = np.union1d(*stops)
            one, other = (o[np.searchsorted(s, cuts)] for o, s in zip(orders, stops, strict=True))
            cells, copies = np.diff(cuts, prepend=0), layout.block_copies[layout.blocks[one]]
            value = scale * (cells * copies) @ (left.scores[one, 0] * right.scores[other, 0])
            log_chance = log_orders - special.gammaln(cells + 1) @ copies - log_tables
            ends.append((float(value), float(log_chance)))
        return ends

    @property
    def range(self) -> tuple[float, float]:
        """Of a single standardized entry."""
        return self._ends[0][0], self._ends[1][0]

    def log_least(self, tail: str, bound: float) -> float:
        """A lower bound on the tail from ``bound`` on, if that holds any arrangement."""
        if self.n_entries > 1:
            return -min(log_arrangements(side.layout) for side in (self.left, self.right))
        tail = "two-sided" if self.scales is None else tail
        logs = [log for end, log in self._ends if orient(np.array(end), tail) >= bound]
        return float(np.logaddexp.reduce(logs))

    def cumulants(self) -> Cumulants:
        left, right = (
            joint_power_sums(side.scores, side.layout) if self.scales is None else side.power_sums
            for side in (self.left, self.right)
        )
        return Cumulants.of(left, right, self.left.layout)

    def entry(self, number: int) -> "ReferenceSet":
        """Of one entry of a maximum."""
        columns = divmod(number, self.right.scores.shape[1])
        left, right = (
            Classes.of(side.scores[:, [j]], side.counts, side.layout.blocks, side.layout.copies)
            for side, j in zip((self.left, self.right), columns, strict=True)
        )
        return ReferenceSet.of(left, right, quadratic=False)

    def reach(self, tail: str) -> float:
        """The largest extremeness of a single entry."""
        low, high = self.range
        return {"less": -low, "greater": high, "two-sided": max(-low, high)}[tail]

    def swapped(self) -> "ReferenceSet":
        """The same statistic with the sides exchanged."""
        p, q = self.left.scores.shape[1], self.right.scores.shape[1]
        order = np.arange(p * q).reshape(p, q).T.ravel()
        scales, whitening = (m if m is None else m[order] for m in (self.scales, self.whitening))
        return ReferenceSet(self.right, self.left, scales, whitening, self.is_whitened)
