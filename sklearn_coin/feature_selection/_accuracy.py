"""What a screen does about asymptotic p-values that do not hold in the tail."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..core._layout import Layout
from ..core._problem import Problem
from ..core._statistic import Statistic
from ..core._studentized import Studentized
from ..distributions._base import NullDistribution
from ..distributions._method import Method
from ..distributions.studentized import limit_is_doubtful, studentized_auto_law
from ..distributions.tails import SCREENING, approximation_doubt, auto_law
from ..fitting._plan import Plan
from ..utils._typing import Array
from ._findings import Findings
from ._tails import CHECKED_BELOW, accurate_tails, doubtful_columns

_WARNED_BELOW = 0.05


def is_doubtful(
    problem: Problem, statistic: Statistic, law: NullDistribution, below: float = _WARNED_BELOW
) -> bool:
    if isinstance(statistic, Studentized):
        return limit_is_doubtful(statistic, law)
    return approximation_doubt(problem, statistic, law, below)


class Scored(NamedTuple):
    """The scores of some columns (as rows), the block-centred ones of y, and their layout."""

    scores: Any
    response: Array
    layout: Layout


@dataclass(frozen=True)
class Accuracy:
    """Which p-values are checked, and which give way to those of ``distribution="auto"``.

    A test that is asymptotic by the user's choice keeps its numbers, and marks as doubtful those
    that fail the check. The default test ``refines`` these. Under "auto", all are replaced.
    """

    method: Method
    refines: bool = False

    @property
    def replaces(self) -> bool:
        return self.refines or self.method.distribution == "auto"

    @property
    def _checks(self) -> bool:
        return self.method.distribution == "asymptotic"

    @property
    def _level(self) -> float:
        return CHECKED_BELOW if self.replaces else _WARNED_BELOW

    def candidates(self, found: Findings, plan: Plan) -> Array:
        """The positions of the columns that `improve` has to look at."""
        if not self._checks:
            return np.flatnonzero(found.tested & self.replaces)
        logs = found.log_pvalues(plan.alternative == "two-sided")
        return np.flatnonzero(logs < np.log(self._level))

    def improve(self, found: Findings, members: Array, scored: Scored, plan: Plan) -> None:
        """Update the findings of the ``members`` of the ``scored`` columns."""
        if self._checks and len(members):
            logs = np.zeros(len(found.log_pvalue))  # which passes the others over
            logs[members] = found.log_pvalue[members]
            doubtful = doubtful_columns(*scored, replace(found, log_pvalue=logs), plan.alternative)
            members = np.flatnonzero(doubtful)
        if not self.replaces:
            found.doubtful[members] = True
        elif len(members):
            scale = float(plan.variance_scale(scored.layout.total_weight))
            tails = accurate_tails(*scored, found, plan.alternative, members, scale)
            found.log_pvalue[members], found.distribution[members] = tails

    def settle(self, found: Findings, problem: Problem, statistic: Statistic) -> None:
        """Give a column that takes the general path its p-value."""
        if not found.tested[0]:
            return
        law = None if self.method.distribution == "auto" else self.method.law(problem, statistic)
        if law is not None and self._checks and is_doubtful(problem, statistic, law, self._level):
            law, found.doubtful[0] = (None, False) if self.refines else (law, True)
        if law is None:
            if isinstance(statistic, Studentized):
                law = studentized_auto_law(statistic, SCREENING, not self.method.approximate)
            else:
                law = auto_law(problem, statistic, SCREENING, not self.method.approximate)
            found.distribution[0] = law.name
        found.log_pvalue[0] = law.log_pvalue(statistic.observed)
