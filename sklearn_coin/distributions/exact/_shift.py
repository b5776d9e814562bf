"""The shift algorithm (Streitberg and Roehmel): two samples or pairs, scores on a lattice.

Each block adds the sum of a random subset of its scores, and the blocks' laws are convolved.
All terms are positive, so the far tails keep their relative accuracy.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy import special

from ...core._problem import Problem
from ...core._statistic import Statistic
from ...utils._limits import MAX_ARRAY, MAX_EXPANDED_ROWS, MAX_SHIFT_WORK
from ...utils._progress import tracked
from ...utils._typing import Array
from .._base import SMALLEST_ACCURATE
from .._margins import Margin
from .._tabulated import Tabulated
from ._chernoff import Draw
from ._lattice import above_block_minimum, find_lattice
from ._refusal import check_cost, inapplicable

# Costs, in plain additions.
_LOG_COST = 8  # an addition of logarithms
_ROW_COST = 100  # starting on a row of the table
_ITEM_COST = 4000  # a call of the kernel
_TERM_COST = 50_000  # numpy's overhead for the distribution of one term
_ADDITION_TIME = 0.5  # nanoseconds


def _from_ratios(ratios: Array, in_logs: bool) -> Array:
    """A unimodal law from the ratios of its successive terms, summed outwards from the mode."""
    steps, mode = np.log(ratios), np.count_nonzero(ratios > 1)
    below, above = -np.cumsum(steps[:mode][::-1])[::-1], np.cumsum(steps[mode:])
    log_mass: Array = np.concatenate([below, [0.0], above])
    log_mass -= np.log(np.exp(log_mass).sum())  # the largest term is 1
    return log_mass if in_logs else np.exp(log_mass)


class _Pairs(NamedTuple):
    """Pairs whose two scores are ``stride`` apart: a binomial."""

    n_pairs: int
    stride: int

    def cost(self) -> tuple[float, float, float]:
        """The number of values, the work and the memory."""
        return self.n_pairs + 1, self.n_pairs, 4 * self.n_pairs

    def law(self, in_logs: bool) -> Array:
        k = np.arange(self.n_pairs)
        return _from_ratios((self.n_pairs - k) / (k + 1), in_logs)


class _TwoScores(NamedTuple):
    """A subset of a block with two distinct scores: a hypergeometric."""

    size: int
    n_low: int
    n_high: int
    stride: int

    def _range(self) -> tuple[int, int]:
        return max(0, self.size - self.n_low), min(self.size, self.n_high)

    def cost(self) -> tuple[float, float, float]:
        low, high = self._range()
        return high - low + 1, high - low, 4 * (high - low)

    def law(self, in_logs: bool) -> Array:
        k = np.arange(*self._range(), dtype=float)
        gained = (self.n_high - k) * (self.size - k)
        lost = (k + 1) * (self.n_low - self.size + k + 1)
        return _from_ratios(gained / lost, in_logs)


class _Subset(NamedTuple):
    """A subset, of at most half the rows, of a block with any scores."""

    size: int
    sums: Array  # running sums of the ascending scores, from 0
    stride: int = 1

    def _widths(self) -> Array:
        k, left_out = np.arange(self.size + 1), len(self.sums) - 1 - self.size
        widths: Array = self.sums[left_out + k] - self.sums[left_out] - self.sums[k] + 1
        return widths

    def cost(self) -> tuple[float, float, float]:
        k, left_out = np.arange(1, self.size + 1), len(self.sums) - 1 - self.size
        twice = np.append(0, np.cumsum(self.sums, dtype=float))
        # Row k receives row k - 1 at each item from 2 k to left_out + k.
        upper = twice[left_out + k] - twice[2 * k - 1] - twice[left_out + 1] + twice[k]
        work = np.sum(upper - (left_out - k + 1) * (self.sums[k - 1] - 1.0))
        work += _ROW_COST * np.sum(left_out - k + 1.0) + _ITEM_COST * len(self.sums)
        return self._widths()[-1], work, self._widths().sum(dtype=float)

    def law(self, in_logs: bool) -> Array:
        from ._kernels import shift_in

        starts = np.append(0, np.cumsum(self._widths()))
        table = np.full(starts[-1], -np.inf) if in_logs else np.zeros(starts[-1])
        scales = np.zeros((self.size + 1, 2))
        table[0], scales[0, 0] = 0.0 if in_logs else 1.0, 1.0
        for item in tracked(range(2, len(self.sums)), "rows"):
            shift_in(item, self.sums, table, starts, scales, in_logs)
        counts = table[starts[-2] :]
        law: Array = counts - special.logsumexp(counts) if in_logs else counts / counts.sum()
        return law


_Term = _Pairs | _TwoScores | _Subset


def _block_term(size: int, scores: Array, counts: Array) -> _Term:
    if len(scores) == 2:
        n_low, n_high = counts[np.argsort(scores)]
        return _TwoScores(size, n_low, n_high, scores.max())
    check_cost(counts.sum(), MAX_EXPANDED_ROWS, "rows in a block")
    return _Subset(size, np.append(0, np.cumsum(np.sort(np.repeat(scores, counts)))))


def _smallest_sum(scores: Array, right: Margin, sizes: Array) -> float:
    """The sum if each block's subset takes its lowest scores."""
    layout, blocks = right.layout, right.layout.blocks
    order = np.lexsort((scores, blocks))
    counts = right.counts[order]
    taken = np.clip(sizes[blocks] - (layout.running_weights(order) - counts), 0, counts)
    return float(np.sum(taken * scores[order] * layout.block_copies[blocks]))


class Shift:
    """The plan of the shift algorithm for one problem, with its cost known in advance.

    A plan that would take more than ``budget`` nanoseconds to carry out is given up early.
    """

    def __init__(
        self, problem: Problem, left: Margin, right: Margin, budget: float = np.inf
    ) -> None:
        self._affordable = budget / _ADDITION_TIME
        if problem.size > 1 or left.layout.sizes.max() > 2:
            raise inapplicable("shift", "a scalar statistic that compares two samples or pairs")
        layout = right.layout
        first, last = left.layout.starts[:-1], left.layout.starts[1:] - 1
        chosen = np.where(left.counts[first] <= left.counts[last], first, last)
        labels = problem.left.take(left.rows).toarray()[:, 0]
        gain = labels[chosen] - labels[first + last - chosen]
        values = problem.right[right.rows, 0]
        scores = above_block_minimum(values * layout.per_row(gain), layout)
        # Blocks that all compare the same two scores share the error of their difference.
        gains = np.unique(np.abs(gain[gain != 0]))
        error = problem.right_error[0] * gains[-1]
        error += (len(gains) > 1) * problem.left_error[0] * np.ptp(values)
        lattice = find_lattice(scores, error, problem.units[0][0] / gains[-1])
        if lattice is None:
            raise inapplicable("shift", "scores that are multiples of one step, such as ranks")
        whole, step = lattice
        self._unit = step * problem.inverse_sd[0]
        self._terms = self._plan(whole, right, left.counts[chosen])
        # Positions count from the observed sum, which whole numbers give without rounding.
        in_chosen = np.isin(left.classes, chosen) * whole[right.classes]
        observed = problem.layout.weigh(in_chosen[:, None] * 1.0).sum()
        self._position = observed - _smallest_sum(whole, right, left.counts[chosen])
        self._observed = problem.standardized[0]
        self._draw = Draw(whole, right, left.counts[chosen], observed)
        self._n_values, self.work, self._memory, self._overhead = 1.0, 0.0, 0.0, 0.0
        for term, copies in self._terms:
            length, work, memory = term.cost()
            growth = float(length - 1) * float(term.stride)
            self.work += work + length * copies * (self._n_values + growth * (copies - 1) / 2)
            self._n_values += growth * copies
            self.work += self._n_values
            self._memory = max(self._memory, memory, 4 * self._n_values)
            self._overhead += _TERM_COST + _ITEM_COST * copies
            check_cost(self.work + self._overhead, self._affordable, "additions")

    @property
    def time(self) -> float:
        """In nanoseconds, unless the p-value underflows."""
        return _ADDITION_TIME * (self.work + self._overhead)

    def _plan(self, scores: Array, right: Margin, sizes: Array) -> list[tuple[_Term, int]]:
        layout = right.layout
        spans = np.maximum.reduceat(scores, layout.starts[:-1])
        pairs, copies = (layout.block_weights == 2) & (spans > 0), layout.block_copies
        strides, inverse = np.unique(spans[pairs], return_inverse=True)
        n_pairs = np.bincount(inverse, copies[pairs], len(strides))
        others = np.flatnonzero((spans > 0) & ~pairs)
        check_cost(len(others), 100_000, "blocks convolved")
        # Each term passes three times over the sum of those before it.
        least = 3 * np.cumsum(np.sort(np.append(strides, spans[others]))[:-1], dtype=float).sum()
        least += _TERM_COST * len(strides) + _ITEM_COST * len(others)
        check_cost(least, self._affordable, "additions")
        terms: list[tuple[_Term, int]] = [
            (_Pairs(int(n), int(stride)), 1) for n, stride in zip(n_pairs, strides, strict=True)
        ]
        patterns: Counter[tuple[int, bytes, bytes]] = Counter()
        for block in others.tolist():
            classes = right.block(block)
            key = int(sizes[block]), scores[classes].tobytes(), right.counts[classes].tobytes()
            patterns[key] += int(copies[block])
        for (size, *arrays), n_blocks in patterns.items():
            terms.append(
                (_block_term(size, *(np.frombuffer(a, np.int64) for a in arrays)), n_blocks)
            )
        return terms

    def _masses(self, in_logs: bool) -> Array:
        from ._kernels import convolve

        total = np.array([0.0 if in_logs else 1.0])
        for term, copies in tracked(self._terms, "blocks"):
            law = term.law(in_logs)
            piece = max(1, 2**24 // len(total))  # short calls, so that Ctrl-C gets through
            for _ in tracked(range(copies), "like blocks"):
                length = len(total) + (len(law) - 1) * term.stride
                grown = np.full(length, -np.inf if in_logs else 0.0)
                for j in range(0, len(law), piece):
                    target = grown[j * term.stride :]
                    convolve(total, law[j : j + piece], int(term.stride), target, in_logs)
                total = grown
        return total

    def _tabulate(self, statistic: Statistic, in_logs: bool) -> Tabulated:
        masses = self._masses(in_logs)
        steps = np.arange(len(masses)) - self._position
        if not in_logs:
            # The observed sum stays an atom if its mass underflows, as it can where p is large.
            masses[steps == 0] += np.finfo(float).smallest_subnormal
        values = statistic((self._observed + steps * self._unit)[:, None])
        return Tabulated(statistic, values, masses, in_logs)

    def _must_underflow(self, statistic: Statistic) -> bool:
        if abs(self._observed) < 10:  # too near the mean to be worth the search for a bound
            return False
        distance = self._observed / self._unit
        sides = {"greater": [1], "less": [-1], "two-sided": [1, -1]}[statistic.alternative]
        if len(sides) == 1 and sides[0] * distance < 0:
            return False
        mean = self._draw.observed - distance
        bounds = [self._draw.log_tail_bound(mean + side * abs(distance), side) for side in sides]
        return bool(special.logsumexp(bounds) < np.log(SMALLEST_ACCURATE))

    def law(self, statistic: Statistic) -> Tabulated:
        limit = min(MAX_SHIFT_WORK, self._affordable)
        check_cost(self._memory, MAX_ARRAY, "numbers in the shift table")
        check_cost(self.work, limit, "additions")
        if _LOG_COST * self.work > limit and self._must_underflow(statistic):
            check_cost(_LOG_COST * self.work, limit, "additions, as the p-value underflows")
        law = self._tabulate(statistic, in_logs=False)
        if law.pvalue(statistic.observed) >= SMALLEST_ACCURATE:
            return law
        # Where the bound failed to foresee this, a late answer is better than a late refusal.
        return self._tabulate(statistic, in_logs=True)
