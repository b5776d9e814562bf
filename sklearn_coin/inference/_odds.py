"""The odds ratio that 2 x 2 tables share, conditional on their margins.

Given the margins, the sum of the tables' first cells follows a sum of Fisher's noncentral
hypergeometric distributions. At an odds ratio of 1, that is its permutation distribution.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft, special

from ..core._layout import Layout, ranges
from ..core._problem import Problem
from ..distributions._method import Method
from ..utils._typing import Array
from ._inversion import FINE, Invertible, bracket, interval_by_search
from ._means import centred_sides


@dataclass(frozen=True)
class _CellSum:
    """The distribution of the sum. Each block of ``tables`` holds the values of one first cell."""

    values: Array
    tables: Layout  # its weights are the probabilities

    @cached_property
    def moments(self) -> tuple[float, float]:
        values, copies = self.values[:, None].astype(float), self.tables.block_copies
        means = self.tables.sums(values)
        variances = self.tables.sums((values - self.tables.per_row(means)) ** 2)
        return float(copies @ means[:, 0]), max(float(copies @ variances[:, 0]), 1e-300)

    def tail(self, observed: float, tail: str) -> float:
        """Convolve the tables on a circle that is wide enough to hold all but 1e-30 of the mass."""
        mean, variance = self.moments
        width = fft.next_fast_len(int(24 * np.sqrt(variance)) + 80, real=True)
        transform, bounds = np.ones(width // 2 + 1, dtype=complex), self.tables.starts[1:-1]
        for values, masses, copies in zip(
            np.split(self.values, bounds),
            np.split(self.tables.row_weights, bounds),
            self.tables.block_copies,
            strict=True,
        ):
            transform *= fft.rfft(np.bincount(values % width, masses, width)) ** copies
        sums = np.arange(width) + round(mean) - width // 2
        extreme = sums >= observed if tail == "greater" else sums <= observed
        return float(fft.irfft(transform, width)[sums[extreme] % width].sum())


@dataclass(frozen=True)
class OddsRatio(Invertible):
    """The test of every odds ratio.

    Attributes
    ----------
    rows, columns, totals, copies : ndarray
        The total of the first row, of the first column and of all cells, for each distinct set of
        margins, and how many tables have it. The first two add up to at most the third, so that
        the first cell can be 0.
    observed : float
        The sum of the first cells.
    variance_scale : float or None
        The factor on the variance in an asymptotic test, and None in any other.
    """

    rows: Array
    columns: Array
    totals: Array
    copies: Array
    observed: float
    variance_scale: float | None
    alternative: str

    @classmethod
    def of(cls, problem: Problem, alternative: str, method: Method) -> Self:
        """For a problem with two levels on each side. The higher scores are the first."""
        layout, (x, y) = problem.layout, (side > 0 for side in centred_sides(problem))
        rows, columns, cells = layout.sums(np.column_stack([x, y, x & y]).astype(float)).T
        totals, informative = layout.block_weights, (rows > 0) & (columns > 0)
        # Swapping both the rows and the columns leaves the odds ratio as it is.
        excess = np.maximum(rows + columns - totals, 0)
        margins = np.column_stack([rows - excess, columns - excess, totals])[informative]
        margins, kinds = np.unique(margins, axis=0, return_inverse=True)
        copies = layout.block_copies[informative]
        return cls(
            margins[:, 0],
            margins[:, 1],
            margins[:, 2],
            np.bincount(kinds.ravel(), copies),
            float((cells - excess)[informative] @ copies),
            None if method.is_discrete else problem.variance_scale,
            alternative,
        )

    @property
    def name(self) -> str:
        return "conditional odds ratio"

    @property
    def _largest(self) -> Array:
        largest: Array = np.minimum(self.rows, self.columns)
        return largest

    def _distribution(self, log_ratio: float) -> _CellSum:
        log_ratio = np.clip(log_ratio, -200, 200)
        ratio, r, c = np.exp(log_ratio), self.rows, self.columns
        rest = self.totals - r - c
        # The cell that gives a table this very odds ratio is within 1 of the mode, and the variance
        # is below the smallest cell. That bounds the values which matter, however large the counts.
        square = rest**2 + 2 * ratio * (rest * (r + c) + 2 * r * c) + (ratio * (r - c)) ** 2
        mode = 2 * ratio * r * c / (rest + ratio * (r + c) + np.sqrt(square))
        reach = 12 * np.sqrt(np.minimum(mode, self._largest - mode) + 1) + 30
        first = np.maximum(mode - reach, 0).astype(np.int64)
        lengths = np.minimum(mode + reach, self._largest).astype(np.int64) - first + 1
        k, layout = ranges(first, lengths), Layout(np.append(0, np.cumsum(lengths)))
        r, c, rest, mode = map(layout.per_row, (r, c, rest, mode))
        factorials = sum(special.gammaln(cell + 1) for cell in (k, r - k, c - k, rest + k))
        logs = log_ratio * (k - mode) - factorials
        masses = np.exp(logs - layout.per_row(np.maximum.reduceat(logs, layout.starts[:-1])))
        masses /= layout.per_row(np.add.reduceat(masses, layout.starts[:-1]))
        return _CellSum(k, Layout(layout.starts, masses, self.copies))

    def _normal_tail(self, log_ratio: float, tail: str = "greater") -> float:
        mean, variance = self._distribution(log_ratio).moments
        z = (self.observed - mean) / np.sqrt(variance * (self.variance_scale or 1))
        return float(special.ndtr(-z if tail == "greater" else z))

    def _pvalue(self, log_ratio: float, tail: str) -> float:
        if self.variance_scale is not None:
            return self._normal_tail(log_ratio, tail)
        return self._distribution(log_ratio).tail(self.observed, tail)

    def _standard_error(self, log_ratio: float) -> float:
        return min(float(self._distribution(log_ratio).moments[1] ** -0.5), 2)

    @property
    def _at_bounds(self) -> tuple[bool, bool]:
        """Whether the observed sum is the smallest that the margins allow, and the largest."""
        return self.observed == 0, self.observed == self._largest @ self.copies

    @cached_property
    def estimate(self) -> float:
        """The conditional maximum likelihood estimate, which makes the sum its own expectation."""
        smallest, largest = self._at_bounds
        if smallest or largest:
            return np.nan if smallest and largest else 0.0 if smallest else np.inf
        ends = bracket(self._normal_tail, 0.5, 0.0, self._standard_error(0), FINE / 100)
        return float(f"{np.exp(np.mean(ends)):.12g}")

    def _ends(self, alpha: float) -> tuple[float, float]:
        smallest, largest = self._at_bounds
        below, above = self._tests("greater") and not smallest, self._tests("less") and not largest
        if not (below or above):
            return 0.0, np.inf
        alternative = "two-sided" if below and above else "greater" if below else "less"
        centre = 0.0 if smallest or largest else np.log(self.estimate)
        low, high = np.exp(
            interval_by_search(
                self._pvalue, alpha, alternative, centre, self._standard_error(centre)
            )
        )
        return float(low), float(high)
