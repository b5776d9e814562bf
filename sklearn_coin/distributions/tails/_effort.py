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
SIGNIFICANT = 0.05  # only a p-value under this is worth a warning
OFF_CENTRE = 0.37  # added before a floor, so that round numbers never lie where rounding decides
UNKNOWN_ERROR = 50.0  # stands for any larger one, so that a negligible tail stays negligible
_PATIENCE = 1e9  # work, beyond which a limit that nearly meets its target will do
_MOST_PATIENCE = 10  # times that, for a limit that is as many times short of its target
_FEWEST_PARTICLES, _FEWEST_STAGES, _MOST_STAGES = 16, 2, 30  # of the shortest run of splitting
_BUDGETED_ROWS, _MOST_BUDGETS = 1000, 5  # so that no tail takes over a few seconds
# Times the target. A rough estimate's interval is wide but holds. The error of a limit that stands
# in for want of work is a bias, of which twice the target already breaks the promise.
_ROUGH, _ROUGH_LIMIT = 5, 2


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

    def times(self, log_factor: float) -> "Estimate":
        return Estimate(self[0] + log_factor, self[1] + log_factor, self.error, self.name)

    def at_least(self, log_bound: float) -> "Estimate":
        return self._replace(log_pvalue=max(self.log_pvalue, log_bound))


def summed(sides: list[Estimate]) -> Estimate:
    """The probability of any of some disjoint tails. A poor estimate of a tiny one does no harm."""
    log_pvalue, log_beyond = np.logaddexp.reduce([side[:2] for side in sides])
    errors = [
        min(side.error, UNKNOWN_ERROR) * np.exp(side.log_pvalue - log_pvalue)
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
        The target for the standard error of log p, above and below ``near``.
    depth, deep_error : float
        Beyond this -log p, the target is this share of it.
    near : float
        The log p at which the one target gives way to the other.
    fewest_hits : int
        The extreme resamples that will do when no more are affordable. 400 give an error of 5%.
    caution : float
        What `accurate_tail` adds to a log p from splitting, whose errors are skewed downward.
    """

    exact_work: float
    least_work: float
    most_work: float
    near_error: float
    far_error: float
    depth: float
    deep_error: float
    near: float = NEAR
    fewest_hits: int = 400
    caution: float = 0.0

    def target(self, log_pvalue: float) -> float:
        if log_pvalue == -np.inf:  # only a proof will do, not a search that found nothing
            return 0.0
        if log_pvalue < -self.depth:
            return -self.deep_error * log_pvalue
        return self.near_error if log_pvalue > self.near else self.far_error

    def for_rows(self, n_rows: float) -> "Effort":
        """The budget grows with the rows, up to a point."""
        budgets = min(max(n_rows / _BUDGETED_ROWS, 1), _MOST_BUDGETS)
        return replace(self, most_work=self.most_work * budgets)

    def is_met_by(self, estimate: Estimate) -> bool:
        return estimate.error <= self.target(estimate.log_pvalue)

    def finds_rough(self, estimate: Estimate) -> bool:
        """Whether the work ran out far short of the target, at a p-value that matters."""
        target = self.target(estimate.log_pvalue)
        is_limit = estimate.name == "asymptotic"
        allowed = _ROUGH_LIMIT * target if is_limit else max(_ROUGH * target, log(2))
        return bool(estimate.log_pvalue < log(SIGNIFICANT) and estimate.error > allowed)

    def settles_for(self, limit: Estimate, sweep_cost: float) -> bool:
        """Whether even the shortest simulation costs too much. A poorer limit justifies more."""
        n_sweeps = _FEWEST_PARTICLES * np.clip(-limit.log_pvalue / 2, _FEWEST_STAGES, _MOST_STAGES)
        poorness = np.clip(limit.error / self.target(limit.log_pvalue), 1, _MOST_PATIENCE)
        return bool(sweep_cost > _PATIENCE * poorness / n_sweeps)

    @property
    def n_hits(self) -> int:
        """The number of extreme resamples that gives the error ``near_error``."""
        return round(self.near_error**-2)


# Two standard errors are within the promises. The depths lie a little past
# 1e-30 and 1e-10, where these promises end.
SINGLE = Effort(1e8, 2e7, 5e8, near_error=0.035, far_error=0.17, depth=78, deep_error=0.03)
SCREENING = Effort(3e6, 0, 3e8, near_error=0.045, far_error=0.25, depth=28, deep_error=0.07)
# Under covariates the permutation distribution is itself only near the true one.
ADJUSTED = Effort(3e6, 0, 4e7, near_error=0.12, far_error=0.4, depth=28, deep_error=0.07)
# A p-value that replaces one over twice too large need only be within a factor of 2, which is two
# standard errors. 25 hits cap the resamples at about 30,000. Splitting takes over near 8e-4, and
# ``near`` lies three standard errors of such a count above that, so its target is the far one.
# Of 230 such tails on 30 rows, the lowest were 0.4 times the truth; the caution brings them to 0.5.
LOWERING = replace(SCREENING, far_error=0.35, near=log(1.5e-3), fewest_hits=25, caution=0.25)


def screening_effort(exchangeable: bool) -> Effort:
    return SCREENING if exchangeable else ADJUSTED
