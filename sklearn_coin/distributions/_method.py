"""A user's choice of null distribution, ready to be applied to any problem."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

from ..core._problem import Problem
from ..core._statistic import Statistic
from ..utils._progress import bar, showing_steps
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

    @contextmanager
    def progress(self) -> Iterator[None]:
        """Show the work on a law if the test is verbose. Monte Carlo has a bar of its own."""
        verbose = self.resampling.verbose * (self.distribution != "monte-carlo")
        with (
            bar(1, self.distribution, verbose) if verbose else nullcontext(),
            showing_steps(verbose),
        ):
            yield

    def law(self, problem: Problem, statistic: Statistic) -> NullDistribution:
        if not problem.varies.any():
            return Degenerate(statistic)
        if self.distribution == "monte-carlo":
            return MonteCarlo(*statistic.narrowed(problem), self.resampling)
        if self.distribution == "exact":
            return exact_law(*statistic.narrowed(problem), self.exact_algorithm)
        if self.distribution == "auto":
            return auto_law(problem, statistic, exact=not self.approximate)
        return asymptotic_law(problem, statistic)
