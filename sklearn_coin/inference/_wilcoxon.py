"""The inversion of Wilcoxon's test in one block, whose statistic counts the larger differences."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from ..core._layout import Layout
from ..core._statistic import Statistic
from ..distributions._method import Method
from ..distributions.resampling._monte_carlo import Resampling
from ..utils._typing import Array
from ._intervals import Inversion
from ._inversion import rejects
from ._means import shift_problem

MOST_DIFFERENCES = 2**20  # that are quicker to sort than to search


def _normal_count(m: int, n: int, alpha: float) -> int:
    """About how many of the smallest values of U the level rejects."""
    deviation = np.sqrt(m * n * (m + n + 1) / 12)
    return int(np.clip(np.ceil(m * n / 2 + special.ndtri(alpha) * deviation), 0, m * n))


@lru_cache(maxsize=1024)
def _rejected_count(m: int, n: int, alpha: float, distribution: str, algorithm: str) -> int:
    """The same under a distribution that needs no seed. Without ties, it depends on no data."""
    ranks, labels = np.arange(1.0, m + n + 1)[:, None], np.arange(m + n) < m
    method = Method(distribution, algorithm, Resampling(0, [], None))
    problem = shift_problem(labels, ranks, Layout(np.array([0, m + n])), method.form)
    law = method.law(problem, Statistic(problem, "maximum", "less"))
    deviation, count = np.sqrt(m * n * (m + n + 1) / 12), _normal_count(m, n, alpha)

    def is_rejected(u: int) -> bool:
        return rejects(float(law.pvalue((u - m * n / 2) / deviation)), alpha)

    while count > 0 and not is_rejected(count - 1):
        count -= 1
    while count < m * n and is_rejected(count):
        count += 1
    return count


@dataclass(frozen=True)
class WilcoxonInversion(Inversion):
    """For finite, unweighted rows. Its results are order statistics of the differences."""

    @cached_property
    def _differences(self) -> Array:
        """Ascending, between -inf and inf."""
        values = self._grid[0]
        pairs = np.subtract.outer(values[self.in_first], values[~self.in_first])
        return np.concatenate([[-np.inf], np.sort(pairs, axis=None), [np.inf]])

    @property
    def _sizes(self) -> tuple[int, int]:
        return int(self.in_first.sum()), int((~self.in_first).sum())

    def _without(self, count: int) -> tuple[float, float]:
        """The range of the shifts that leave at least ``count`` differences on either side."""
        return float(self._differences[count]), float(self._differences[-1 - count])

    def _zero_crossing(self) -> tuple[float, float]:
        return self._without((len(self._differences) - 1) // 2)

    def _guess(self, alpha: float) -> tuple[float, float]:
        return self._without(_normal_count(*self._sizes, alpha))

    def _unchecked_ends(self, alpha: float, tails: list[bool]) -> tuple[float, float]:
        method = self.method
        if self._has_ties or method.distribution == "monte-carlo" or alpha >= 0.5:
            return super()._unchecked_ends(alpha, tails)
        count = _rejected_count(*self._sizes, alpha, method.distribution, method.exact_algorithm)
        low, high = self._without(count)
        return low if tails[0] else -np.inf, high if tails[1] else np.inf
