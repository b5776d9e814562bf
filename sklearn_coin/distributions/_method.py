"""A user's choice of null distribution, ready to be applied to any problem."""

from dataclasses import dataclass

from ..core._problem import Problem
from ..core._statistic import Statistic
from ._base import NullDistribution
from ._tabulated import Degenerate
from .asymptotic._choice import asymptotic_law
from .exact import exact_law
from .resampling._monte_carlo import MonteCarlo, Resampling
from .tails import auto_law


@dataclass(frozen=True)
class Method:
    """``approximate`` says that the rows are only nearly exchangeable, so that nothing is exact."""

    distribution: str
    exact_algorithm: str
    resampling: Resampling
    approximate: bool = False

    @property
    def is_discrete(self) -> bool:
        return self.distribution != "asymptotic"

    @property
    def label(self) -> str:
        """Its name in reports."""
        if self.distribution == "monte-carlo":
            return f"Monte Carlo, {self.resampling.n_resamples:,} resamples"
        return self.distribution

    @property
    def form(self) -> str:
        """The form of `Problem` that suits the law."""
        return "table" if self.is_discrete else "compact"

    def law(self, problem: Problem, statistic: Statistic) -> NullDistribution:
        if not problem.varies.any():
            return Degenerate(statistic)
        if self.distribution == "monte-carlo":
            return MonteCarlo(problem, statistic, self.resampling)
        if self.distribution == "exact":
            return exact_law(problem, statistic, self.exact_algorithm)
        if self.distribution == "auto":
            return auto_law(problem, statistic, exact=not self.approximate)
        return asymptotic_law(problem, statistic)
