"""Which asymptotic p-values of a screen cannot be trusted, and what they are instead."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from ..core._problem import Problem
from ..core._rounding import slack
from ..core._statistic import Statistic
from ..core._studentized import Studentized
from ..distributions._base import NullDistribution
from ..distributions._method import Method
from ..distributions.asymptotic._choice import rough_law
from ..distributions.studentized import limit_is_doubtful, studentized_auto_law
from ..distributions.tails import (
    SIGNIFICANT,
    approximation_doubt,
    auto_law,
    is_rough,
    log_enumerated_pvalue,
    screening_effort,
)
from ..distributions.tails._columns import Columns, SharedSide, Tails, Verdict
from ..distributions.tails._effort import LOWERING
from ..distributions.tails._lowering import (
    LEAST_TOLERANCE,
    have_outlier,
    lowered_tail,
    lowered_tails,
)
from ..distributions.tails.limit._cumulants import (
    SELECTIVE,
    Cumulants,
    Expansion,
    PowerSums,
    allowed_lack,
)
from ..distributions.tails.limit._excess import ALLOWED_EXCESS, may_be_too_large, normal_log_pvalues
from ..fitting._plan import Plan
from ..utils._typing import Array
from ._findings import Findings
from .moments._features import Features
from .response._influence import Influence, Influences
from .sources._slab import TILE, in_tiles

Lower = tuple[Any, Any]  # the most df and the least log p of a smooth test's lower degrees

_CHECKED_BELOW = 0.25  # a larger p-value selects nothing, however wrong it is
_OUTLIERS_BELOW = 0.5  # unless an outlier holds the form at its mean, where p is 0.32 to 0.5
_SAME_SQUARE = 0.2  # squared statistics this close have asymptotic p-values within a tenth


def is_doubtful(
    problem: Problem, statistic: Statistic, law: NullDistribution, below: float = SIGNIFICANT
) -> bool:
    if isinstance(statistic, Studentized):
        return limit_is_doubtful(statistic, law)
    return approximation_doubt(problem, statistic, law, below)


class Scored(NamedTuple):
    """Some columns against one side of y.

    ``scores`` are dense or CSR, with the scores of each column in turn as rows.
    """

    scores: Any
    side: SharedSide
    plan: Plan

    @classmethod
    def of(cls, scores: Any, influence: Influence) -> Self:
        return cls(scores, influence.side, influence.plan)

    def _columns(self, found: Findings) -> Columns:
        width = self.scores.shape[0] // len(found.extremeness)
        df = found.dimension if self.side.quadratic else None
        return Columns(self.scores, width, df, self.side)

    def _levels(self, found: Findings, members: Array) -> tuple[Array, Array]:
        """The statistics in standard deviations over the permutations, and their slack."""
        variance_scale = self.plan.variance_scale(self.side.layout.total_weight)
        levels = found.extremeness[members] * np.sqrt(variance_scale)
        return levels, slack(levels, np.maximum(found.tolerance[members], LEAST_TOLERANCE))

    def check(self, found: Findings, members: Array, lowers: bool) -> Verdict:
        """Of the asymptotic p-values of the ``members``. None is too large unless it ``lowers``."""
        columns, logs = self._columns(found), found.log_pvalue[members]
        if self.side.is_tiny:
            exact = columns.tails(members, *self._levels(found, members)).log_pvalues
            return Verdict(exact > logs + allowed_lack(logs), np.zeros(len(members), dtype=bool))
        return columns.check(members, found.extremeness[members], logs, lowers)

    def with_outlier(self, found: Findings, members: Array) -> Array:
        """Those of the ``members`` in which one row decides the statistic."""
        return np.asarray(members[have_outlier(self._columns(found), members)])

    def lower(self, found: Findings, members: Array) -> None:
        """Replace those asymptotic p-values of the ``members`` that are over twice too large."""
        arguments = *self._levels(found, members), found.log_pvalue[members]
        members, tails = lowered_tails(self._columns(found), members, *arguments)
        found.log_pvalue[members], found.distribution[members], found.doubtful[members] = tails

    def lower_doubtful(self, found: Findings, members: Array) -> Array:
        """Lower those of the doubtful ``members`` that prove too large, and return the others."""
        tails = self._columns(found).tails(members, *self._levels(found, members), LOWERING)
        lowers = (tails.log_pvalues < found.log_pvalue[members] - ALLOWED_EXCESS) & ~tails.rough
        found.log_pvalue[members[lowers]] = tails.log_pvalues[lowers]
        found.distribution[members[lowers]] = tails.names[lowers]
        return np.asarray(members[~lowers])

    def tails(self, found: Findings, members: Array) -> Tails:
        """The permutation p-values of tested ``members``."""
        return self._columns(found).tails(members, *self._levels(found, members))


def _doubtful_classes(
    found: Findings, members: Array, g: Features, influences: Influences, lowers: bool
) -> tuple[Array, Array]:
    """Which pairs of a column and a class are doubtful, and which need `Scored.check`.

    One pass over the scores serves all classes.
    """
    plan, layout = influences.each[0].plan, influences.each[0].design.layout
    columns, classes = np.divmod(members, len(influences.each))
    wanted, columns = np.unique(columns, return_inverse=True)
    if g.power_sums is not None:
        sums = PowerSums(*(values[wanted] for values in g.power_sums))
    elif sparse.issparse(g.scores):
        sums = PowerSums.of_sparse(g.scores[wanted], layout)
    else:
        sums = PowerSums.of(g.scores[wanted].T, layout)
    cumulants = Cumulants.of(sums, influences.power_sums, layout)
    entries = Cumulants(*(values[columns, classes, None] for values in cumulants))
    levels, df = found.extremeness[members], np.ones(len(members))
    expansion, logs = Expansion(entries, levels, df, plan.alternative), found.log_pvalue[members]
    tiny, least = np.transpose([(t.side.is_tiny, t.side.log_least) for t in influences.each])
    doubtful = (expansion.is_too_small(logs) | (logs < least[classes])) & (tiny[classes] == 0)
    undecided = expansion.may_rest_on_one_table(logs) | (tiny[classes] == 1)
    if lowers:
        too_large = may_be_too_large(expansion, logs, layout)
        doubtful &= (logs < np.log(_CHECKED_BELOW)) & ~too_large
        undecided |= too_large
    return members[doubtful], members[undecided & ~doubtful]


@dataclass(frozen=True)
class Accuracy:
    """Which p-values are checked, and which give way to those of ``distribution="auto"``.

    A test that is asymptotic by the user's choice keeps its numbers, and marks as doubtful those
    that fail the check. The default test ``refines`` these, and also those that are over twice too
    large. Under "auto", all are replaced. Only ``unranked`` scores can have outliers.
    """

    method: Method
    refines: bool = False
    unranked: bool = False

    @property
    def replaces(self) -> bool:
        return self.refines or self.method.distribution == "auto"

    @property
    def checks(self) -> bool:
        return self.method.distribution == "asymptotic"

    @property
    def lowers(self) -> bool:
        """Whether p-values that are too large give way. Residuals have no exact ones to go by."""
        return self.refines and self.checks and not self.method.approximate

    @property
    def _widest_level(self) -> float:
        return _OUTLIERS_BELOW if self.lowers and self.unranked else self._level

    @property
    def _level(self) -> float:
        return _CHECKED_BELOW if self.replaces else SIGNIFICANT

    def candidates(self, found: Findings, tiny: Array | bool, lower: Lower = (0, 0.0)) -> Array:
        """The positions of the columns that `improve` has to look at. Some may be ``tiny``.

        A degree of a smooth test matters only where it adds to the ``lower`` ones, and beats them.
        """
        matters = found.dimension > lower[0]
        if not self.checks:
            return np.flatnonzero(matters & self.replaces)
        checked = matters & (found.log_pvalue < np.log(self._widest_level))
        small = checked & (found.log_pvalue < lower[1])
        if self.lowers and (beaten := checked & ~small).any():  # but perhaps only by the limit
            forms = found.extremeness, found.dimension, found.n_observations
            logs = normal_log_pvalues(*(values[beaten] for values in forms))
            rivals = np.broadcast_to(lower[1], beaten.shape)[beaten]
            small[beaten] = (logs + ALLOWED_EXCESS < rivals) & (rivals > -SELECTIVE)
        return np.flatnonzero(matters & (small | (tiny & self.refines)))

    def _replace(self, found: Findings, members: Array, scored: Scored) -> None:
        """Or mark as doubtful, if the p-values are to stand."""
        if not self.replaces:
            found.doubtful[members] = True
        elif len(members):
            tails = scored.tails(found, members)
            found.log_pvalue[members], found.distribution[members], found.doubtful[members] = tails

    def improve_scored(self, found: Findings, members: Array, scored: Scored) -> None:
        """Update the findings of some `candidates` among the ``scored`` columns."""
        if not self.checks or (self.refines and scored.side.is_tiny):
            self._replace(found, members, scored)
            return
        lowers, logs = self.lowers and scored.side.exchangeable, found.log_pvalue[members]
        small = logs < np.log(self._level)
        others = members[~small & (logs < np.log(self._widest_level))]
        others = scored.with_outlier(found, others) if lowers and len(others) else others[:0]
        if len(members := np.append(members[small], others)):
            too_small, too_large = scored.check(found, members, lowers)
            too_small[small.sum() :] = False
            self._replace(found, members[too_small & ~too_large], scored)
            if (too_small & too_large).any():
                others = scored.lower_doubtful(found, members[too_small & too_large])
                self._replace(found, others, scored)
            if (too_large & ~too_small).any():
                scored.lower(found, members[too_large & ~too_small])

    def improve(self, found: Findings, members: Array, g: Features, influences: Influences) -> None:
        """The same where each column has a row of findings for each of the ``influences``."""
        n_hypotheses = len(influences.each)
        doubtful, undecided = members[:0], members
        if n_hypotheses > 1 and self.checks and len(members):
            doubtful, undecided = _doubtful_classes(found, members, g, influences, self.lowers)
        for action, rows in ((self._replace, doubtful), (self.improve_scored, undecided)):
            columns, numbers = np.divmod(rows, n_hypotheses)
            for number in np.unique(numbers).tolist():
                own = found.take(slice(number, None, n_hypotheses))
                influence = influences.each[number]
                action(own, columns[numbers == number], Scored.of(g.scores, influence))

    def improve_sparse_residuals(
        self, found: Findings, raw: Findings, members: Array, g: Features, influences: Influences
    ) -> None:
        """Residuals are dense, but a column has the same T with y's residuals as its own have.

        Where its variance is about the same too, its ``raw`` findings stand in for theirs. That is
        ten times quicker and keeps the error rate, although their lumpy tails are not the same.
        """
        n_hypotheses, adjustment = len(influences.each), influences.each[0].design.adjustment
        assert adjustment is not None
        close = np.abs(raw.extremeness**2 - found.extremeness**2)[members] < _SAME_SQUARE
        self.improve(raw, members[close], g, influences)
        replaced = raw.distribution != ""
        found.log_pvalue[replaced] = raw.log_pvalue[replaced]
        found.distribution, found.doubtful = raw.distribution, raw.doubtful
        others = members[~close]
        for columns in in_tiles(np.unique(others // n_hypotheses), TILE // g.scores.shape[1]):
            rows = np.ravel(columns[:, None] * n_hypotheses + np.arange(n_hypotheses))
            part, residuals = found.take(rows), adjustment.residuals(g.scores[columns].T.toarray())
            dense = Features(residuals.T, g.products[:, columns], g.errors[columns])
            self.improve(part, np.flatnonzero(np.isin(rows, others)), dense, influences)
            found.record(rows, part)

    def settle(self, found: Findings, problem: Problem, statistic: Statistic) -> None:
        """Give a column that takes the general path its p-value."""
        if not found.tested[0]:
            return
        if self.refines and (exact := log_enumerated_pvalue(problem, statistic)) is not None:
            found.log_pvalue[0], found.distribution[0] = exact, "exact"
            return
        law: NullDistribution | None = rough_law(problem, statistic) if self.checks else None
        if law is None and self.method.distribution != "auto":
            law = self.method.law(problem, statistic)
        if law is not None and self.checks and is_doubtful(problem, statistic, law, self._level):
            law, found.doubtful[0] = (None, False) if self.refines else (law, True)
        if law is None:
            effort = screening_effort(exchangeable := not self.method.approximate)
            if isinstance(statistic, Studentized):
                law = studentized_auto_law(statistic, effort, exchangeable)
            else:
                law = auto_law(problem, statistic, effort, exchangeable)
            found.distribution[0], found.doubtful[0] = law.name, is_rough(law, statistic)
        found.log_pvalue[0] = log_pvalue = float(law.log_pvalue(statistic.observed))
        stands = found.distribution[0] == "" and log_pvalue < np.log(self._widest_level)
        if self.lowers and stands and (tails := lowered_tail(problem, statistic, log_pvalue)):
            found.log_pvalue[:], found.distribution[:], found.doubtful[:] = tails
