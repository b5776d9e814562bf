"""What a screen does about asymptotic p-values that do not hold in the tail."""

from dataclasses import dataclass

import numpy as np

from ..core._problem import Problem
from ..core._statistic import Statistic
from ..core._studentized import Studentized
from ..distributions._base import NullDistribution
from ..distributions._method import Method
from ..distributions.studentized import limit_is_doubtful, studentized_auto_law
from ..distributions.tails import (
    SCREENING,
    SIGNIFICANT,
    approximation_doubt,
    auto_law,
    is_rough,
    log_enumerated_pvalue,
)
from ..utils._typing import Array
from ._findings import Findings
from ._moments import Features
from ._response import Targets
from ._sources import TILE, pieces
from ._tails import Scored, doubtful_classes

_CHECKED_BELOW = 0.25  # a larger p-value selects nothing, however wrong it is
_SAME_SQUARE = 0.2  # squared statistics this close have asymptotic p-values within a tenth


def is_doubtful(
    problem: Problem, statistic: Statistic, law: NullDistribution, below: float = SIGNIFICANT
) -> bool:
    if isinstance(statistic, Studentized):
        return limit_is_doubtful(statistic, law)
    return approximation_doubt(problem, statistic, law, below)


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
    def checks(self) -> bool:
        return self.method.distribution == "asymptotic"

    @property
    def _level(self) -> float:
        return _CHECKED_BELOW if self.replaces else SIGNIFICANT

    def candidates(self, found: Findings, tiny: Array | bool) -> Array:
        """The positions of the columns that `improve` has to look at. Some may be ``tiny``."""
        if not self.checks:
            return np.flatnonzero(found.tested & self.replaces)
        small = found.log_pvalue < np.log(self._level)
        return np.flatnonzero(small | (found.tested & tiny & self.refines))

    def _replace(self, found: Findings, members: Array, scored: Scored) -> None:
        """Or mark as doubtful, if the p-values are to stand."""
        if not self.replaces:
            found.doubtful[members] = True
        elif len(members):
            tails = scored.tails(found, members)
            found.log_pvalue[members], found.distribution[members], found.doubtful[members] = tails

    def improve_scored(self, found: Findings, members: Array, scored: Scored) -> None:
        """Update the findings of some `candidates` among the ``scored`` columns."""
        if self.checks and not (self.refines and scored.response.is_tiny):
            members = members[found.log_pvalue[members] < np.log(self._level)]
            members = members[scored.are_doubtful(found, members)] if len(members) else members
        self._replace(found, members, scored)

    def improve(self, found: Findings, members: Array, g: Features, targets: Targets) -> None:
        """The same where each column has a row of findings for each of the ``targets``."""
        n_targets = len(targets.each)
        doubtful, undecided = members[:0], members
        if n_targets > 1 and self.checks and len(members):
            doubtful, undecided = (members[m] for m in doubtful_classes(found, members, g, targets))
        for action, rows in ((self._replace, doubtful), (self.improve_scored, undecided)):
            columns, numbers = np.divmod(rows, n_targets)
            for number in np.unique(numbers).tolist():
                own, target = found.take(slice(number, None, n_targets)), targets.each[number]
                action(own, columns[numbers == number], Scored.of(g.scores, target))

    def improve_sparse_residuals(
        self, found: Findings, raw: Findings, members: Array, g: Features, targets: Targets
    ) -> None:
        """Residuals are dense, but a column has the same T with y's residuals as its own have.

        Where its variance is about the same too, its ``raw`` findings stand in for theirs. That is
        ten times quicker and keeps the error rate, although their lumpy tails are not the same.
        """
        n_targets, adjustment = len(targets.each), targets.each[0].design.adjustment
        assert adjustment is not None
        close = np.abs(raw.extremeness**2 - found.extremeness**2)[members] < _SAME_SQUARE
        self.improve(raw, members[close], g, targets)
        replaced = raw.distribution != ""
        found.log_pvalue[replaced] = raw.log_pvalue[replaced]
        found.distribution, found.doubtful = raw.distribution, raw.doubtful
        others = members[~close]
        for columns in pieces(np.unique(others // n_targets), TILE // g.scores.shape[1]):
            rows = np.ravel(columns[:, None] * n_targets + np.arange(n_targets))
            part, residuals = found.take(rows), adjustment.residuals(g.scores[columns].T.toarray())
            dense = Features(residuals.T, g.products[:, columns], g.errors[columns])
            self.improve(part, np.flatnonzero(np.isin(rows, others)), dense, targets)
            found.record(rows, part)

    def settle(self, found: Findings, problem: Problem, statistic: Statistic) -> None:
        """Give a column that takes the general path its p-value."""
        if not found.tested[0]:
            return
        if self.refines and (exact := log_enumerated_pvalue(problem, statistic)) is not None:
            found.log_pvalue[0], found.distribution[0] = exact, "exact"
            return
        law = None if self.method.distribution == "auto" else self.method.law(problem, statistic)
        if law is not None and self.checks and is_doubtful(problem, statistic, law, self._level):
            law, found.doubtful[0] = (None, False) if self.refines else (law, True)
        if law is None:
            if isinstance(statistic, Studentized):
                law = studentized_auto_law(statistic, SCREENING, not self.method.approximate)
            else:
                law = auto_law(problem, statistic, SCREENING, not self.method.approximate)
            found.distribution[0], found.doubtful[0] = law.name, is_rough(law, statistic)
        found.log_pvalue[0] = law.log_pvalue(statistic.observed)
