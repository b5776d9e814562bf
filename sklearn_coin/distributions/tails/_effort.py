"""How accurate a tail probability should be, and how much work it may take.

Work is in nominal nanoseconds, counted from the sizes of the problem and never read from a clock.
"""

from dataclasses import dataclass, replace
from math import log
from typing import NamedTuple

import numpy as np

from ...utils._typing import Array

SEED = 1999  # fixed, so that a p-value never changes between runs
NEAR = log(7e-4)  # the stricter target holds a little past the 1e-3 that we promise
_PATIENCE = 1e9  # work, beyond which a limit that nearly meets its target will do


def seeded_state(stream: int) -> Array:
    """The state of a generator in `_random`. Streams are 2**40 draws apart."""
    return np.array([(SEED + (stream << 40)) * 0x9E3779B97F4A7C15 % 2**64], dtype=np.uint64)


class Estimate(NamedTuple):
    """A tail probability.

    Attributes
    ----------
    log_pvalue, log_beyond : float
        The log probability of a statistic at least as extreme, and of a more extreme one.
    error : float
        The standard error of ``log_pvalue``, or the likely size of its bias.
    name : str
        The method, as in a test's ``distribution_``.
    """

    log_pvalue: float
    log_beyond: float
    error: float
    name: str


def summed(sides: list[Estimate]) -> Estimate:
    """The probability of either of two tails. A poor estimate of a tiny one does no harm."""
    log_pvalue, log_beyond = np.logaddexp.reduce([side[:2] for side in sides])
    errors = [
        min(side.error, 50 - side.log_pvalue / 10) * np.exp(side.log_pvalue - log_pvalue)
        for side in sides
        if side.log_pvalue > -np.inf
    ]
    return Estimate(log_pvalue, log_beyond, sum(errors), sides[0].name)


@dataclass(frozen=True)
class Effort:
    """Targets and budgets for one tail probability.

    Attributes
    ----------
    exact_work : float
        What an exact distribution may cost.
    least_work, most_work : float
        A simulation goes on for the first even if it has met its target, and stops at the second.
    near_error, far_error : float
        The target for the standard error of log p, above and below `NEAR`.
    depth, deep_error : float
        Beyond this -log p, the target is this share of it.
    """

    exact_work: float
    least_work: float
    most_work: float
    near_error: float
    far_error: float
    depth: float
    deep_error: float

    def target(self, log_pvalue: float) -> float:
        if log_pvalue < -self.depth:
            return -self.deep_error * log_pvalue
        return self.near_error if log_pvalue > NEAR else self.far_error

    def for_rows(self, n_rows: float) -> "Effort":
        """The budget is for 1,000 rows, and grows to five times that."""
        return replace(self, most_work=self.most_work * min(max(n_rows / 1000, 1), 5))

    def is_met_by(self, estimate: Estimate) -> bool:
        return estimate.error <= self.target(estimate.log_pvalue)

    def settles_for(self, limit: Estimate, sweep_cost: float) -> bool:
        """Whether even the shortest simulation costs too much. A poorer limit justifies more."""
        n_sweeps = 16 * np.clip(-limit.log_pvalue / 2, 2, 30)
        poorness = np.clip(limit.error / self.target(limit.log_pvalue), 1, 10)
        return bool(sweep_cost > _PATIENCE * poorness / n_sweeps)

    @property
    def n_hits(self) -> int:
        """The number of extreme resamples that gives the error ``near_error``."""
        return round(self.near_error**-2)


# Two standard errors are within the promises. The depths lie a little past
# 1e-30 and 1e-10, where these promises end.
SINGLE = Effort(1e8, 2e7, 5e8, near_error=0.035, far_error=0.17, depth=78, deep_error=0.03)
SCREENING = Effort(3e6, 0, 3e8, near_error=0.045, far_error=0.25, depth=28, deep_error=0.07)
