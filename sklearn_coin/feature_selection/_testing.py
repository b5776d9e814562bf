"""From the scores of some columns to their findings, and to the means of resampling them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..core._problem import Problem
from ..core._statistic import Statistic
from ..core._studentized import Studentized
from ..distributions._method import Method
from ..fitting._plan import Plan, Side
from ..inference._effect_size import effect_sizes, residual_df, smaller_rank
from ..inference._scales import LimitingDistributions, extremeness_of
from ..utils._typing import Array
from ._accuracy import Accuracy, Scored
from ._batch import Batch, Response, Single
from ._design import Design
from ._directions import Alike, Wording
from ._findings import Findings
from ._gappy_batch import GappyBatch
from ._gaps import LongColumn
from ._inputs import Inputs
from ._moments import Features, Standardized, most_extreme, screen_columns
from ._probe import Target
from ._sources import TILE, pieces

_SAME_SQUARE = 0.2  # squared statistics this close have p-values within a tenth of each other


class Outcome(NamedTuple):
    """Findings for some hypotheses, what resamples them if any, and doubts about their columns."""

    hypotheses: Array
    found: Findings
    resampler: Any = None
    doubts: Sequence[str] = ()


def findings_of(problem: Problem, statistic: Statistic, wording: Wording) -> Findings:
    """All but the p-value, of a column that takes the general path."""
    found = Findings(
        statistic=statistic.observed,
        n_observations=problem.layout.total_weight,
        extremeness=extremeness_of(statistic, np.array(statistic.observed)),
        tolerance=statistic.tolerance,
    )
    if isinstance(statistic, Studentized):  # whose effect is that of the plain test
        problem, statistic = statistic.plain
    limit = LimitingDistributions.of(problem, statistic)
    found.quadratic, found.dimension = limit.quadratic, limit.dimension
    z, live = (problem.as_matrix(v).reshape(1, -1) for v in (problem.standardized, problem.varies))
    if statistic.df is None or problem.size == 1:
        leading = z[0, most_extreme(z, live, statistic.alternative, problem.rounding)]
        found.effect_size = effect_sizes(leading, residual_df(problem))
    else:
        rank = smaller_rank(problem, statistic.df)
        found.effect_size = effect_sizes(statistic.observed, residual_df(problem), True, rank)
    found = found.spread(1)
    wording.describe(found, z, live)
    return found


@dataclass(frozen=True)
class Tester:
    """Applies a test's null distribution to columns that have been scored."""

    method: Method
    accuracy: Accuracy
    inputs: Inputs

    @property
    def resamples(self) -> bool:
        return self.method.distribution == "monte-carlo"

    def _wording(self, columns: Alike, plan: Plan, h: Side, target: int) -> Wording:
        sides = columns, h.transformer, h.scores.shape[1], plan.data.y.names
        return Wording(*sides, plan.factor, plan.alternative, self.inputs.y_class(target))

    def _described(self, standardized: Standardized, alike: Alike, target: Target) -> Findings:
        found = standardized.findings.spread(len(standardized.entries))
        wording = self._wording(alike, target.plan, target.h, target.number)
        wording.describe(found, standardized.entries, standardized.scales != 0)
        return found

    def _standardized(self, g: Features, target: Target, deviations: Array) -> Standardized:
        block_weights = target.design.layout.block_weights[:, None]
        integrate = self.method.distribution == "asymptotic"
        plan, n_covariates = target.plan, target.design.n_covariates
        return screen_columns(
            g, target.features, deviations, block_weights, plan, integrate, n_covariates
        )

    def batch(
        self, columns: Array, g: Features, alike: Alike, targets: list[Target], weighted: Array
    ) -> Iterator[Outcome]:
        """Like columns against each target, whose `Target.weighted` stand side by side."""
        products = (g.scores @ weighted).reshape(len(columns), -1, len(targets), targets[0].width)
        for position, target in enumerate(targets):
            deviations = products[:, :, position].reshape(len(columns), -1)
            standardized = self._standardized(g, target, deviations * target.design.shrinkage)
            found = self._described(standardized, alike, target)
            hypotheses = self.inputs.hypotheses(columns, target.number)
            if self.resamples:
                adjust = None if g.unadjusted is None else target.design.residualize
                response = Response(target.features.scores.T, target.design.places, adjust)
                batch = _batch(hypotheses, g.scores, response, standardized, target.plan)
                yield Outcome(hypotheses, found, batch)
                continue
            members = self.accuracy.candidates(found, target.plan)
            if g.unadjusted is None:
                self.accuracy.improve(found, members, _scored(g.scores, target), target.plan)
            elif len(members):
                raw = self._standardized(g.unadjusted, target, deviations).findings
                self._improve_sparse_residuals(found, raw.spread(len(columns)), members, g, target)
            yield Outcome(hypotheses, found)

    def _improve_sparse_residuals(
        self, found: Findings, raw: Findings, members: Array, g: Features, target: Target
    ) -> None:
        """Residuals are dense, but a column has the same T with y's residuals as its own have.

        Where its variance is about the same too, its ``raw`` findings stand in for theirs.
        """
        plan, adjustment = target.plan, target.design.adjustment
        assert adjustment is not None
        close = np.abs(raw.extremeness**2 - found.extremeness**2)[members] < _SAME_SQUARE
        self.accuracy.improve(raw, members[close], _scored(g.scores, target), plan)
        replaced = raw.distribution != ""
        found.log_pvalue[replaced] = raw.log_pvalue[replaced]
        found.distribution, found.doubtful = raw.distribution, raw.doubtful
        for piece in pieces(members[~close], TILE // g.scores.shape[1]):
            part, residuals = found.take(piece), adjustment.residuals(g.scores[piece].T.toarray())
            self.accuracy.improve(part, np.arange(len(piece)), _scored(residuals.T, target), plan)
            found.record(piece, part)

    def with_gaps(self, columns: Array, long: LongColumn, alike: Alike, target: Target) -> Outcome:
        plan, integrate = target.plan, self.method.distribution == "asymptotic"
        standardized = screen_columns(
            long.g, long.h, long.deviations(), long.block_weights, plan, integrate
        )
        found = self._described(standardized, alike, target)
        hypotheses = self.inputs.hypotheses(columns, target.number)
        if self.resamples:
            response = Response(long.response, target.design.places)
            batch = _batch(
                hypotheses, long.scattered(long.g.scores[0]), response, standardized, plan
            )
            own_responses = long.scattered(long.h.scores.T) if long.ranks_y else None
            present = long.scattered(np.ones(len(long.rows), dtype=bool))
            return Outcome(hypotheses, found, GappyBatch(batch, present, own_responses))
        for member in self.accuracy.candidates(found, plan).tolist():
            own = found.take([member])
            self.accuracy.improve(own, np.arange(1), Scored(*long.column(member)), plan)
            found.record([member], own)
        return Outcome(hypotheses, found)

    def single(self, column: Array, plan: Plan, design: Design, target: int) -> Outcome:
        """One column on the path that a test takes alone."""
        g, h, layout = plan.score()
        form = "rows" if self.resamples else self.method.form
        problem, statistic = plan.problem(g, h, layout, form, design.adjustment)
        wording = self._wording([(g.transformer, slice(None))], plan, h, target)
        found = findings_of(problem, statistic, wording)
        hypothesis = self.inputs.hypotheses(column, target)
        if self.resamples:
            response = Response(problem.right, design.places)
            return Outcome(hypothesis, found, Single(hypothesis, response, problem, statistic))
        self.accuracy.settle(found, problem, statistic)
        return Outcome(hypothesis, found)


def _scored(scores: Any, target: Target) -> Scored:
    return Scored(scores, target.features.scores.T, target.design.layout)


def _batch(
    hypotheses: Array, scores: Any, response: Response, standardized: Standardized, plan: Plan
) -> Batch:
    scales, whitening = standardized.scales, standardized.whitening
    return Batch(hypotheses, response, plan.alternative == "two-sided", scores, scales, whitening)
