"""From the scores of some columns to their findings, and to the means of resampling them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..core._problem import Problem
from ..core._statistic import Statistic
from ..core._studentized import Studentized
from ..distributions._method import Method
from ..distributions.tails import SIGNIFICANT
from ..fitting._plan import Plan, Side
from ..inference._effect_size import effect_sizes, residual_df, smaller_rank
from ..inference._scales import LimitingDistributions, extremeness_of
from ..utils._limits import LimitError
from ..utils._typing import Array
from ._accuracy import Accuracy
from ._batch import Batch, Response, Single
from ._design import Design
from ._directions import Alike, Wording, describe_classes
from ._findings import Findings
from ._gappy_batch import GappyBatch
from ._gaps import LongColumn
from ._inputs import Inputs
from ._moments import Features, Standardized, most_extreme, screen_columns
from ._response import Target, Targets, response_of
from ._studentized import WelchBatch, studentize
from ._tails import Scored


class Outcome(NamedTuple):
    """Findings for some hypotheses, what resamples them if any, and doubts about their columns."""

    hypotheses: Array
    found: Findings
    resamplers: Sequence[Any] = ()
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

    def wording(
        self, columns: Alike, plan: Plan, h: Side, target: int, known: dict[Any, str]
    ) -> Wording:
        sides = columns, h.transformer, h.scores.shape[1], plan.data.y.names
        return Wording(*sides, plan.factor, plan.alternative, self.inputs.y_class(target), known)

    def _describe(self, standardized: Standardized, alike: Alike, each: list[Target]) -> None:
        wordings = [self.wording(alike, t.plan, t.h, t.number, t.sentences) for t in each]
        found, z = standardized.findings, standardized.entries
        if len(each) == 1:
            wordings[0].describe(found, z, standardized.scales != 0)
        else:
            describe_classes(wordings, found, z[:, 0])

    def _standardized(self, g: Features, targets: Targets, deviations: Array) -> Standardized:
        plan, design = targets.each[0].plan, targets.each[0].design
        weights, asymptotic = design.layout.block_weights[:, None], self.accuracy.checks
        return screen_columns(
            g, targets.features, deviations, weights, plan, asymptotic, design.n_covariates
        )

    def batch(self, columns: Array, g: Features, alike: Alike, targets: Targets) -> Outcome:
        """Like columns against each target."""
        n_targets, first = len(targets.each), targets.each[0]
        deviations = targets.deviations(g.scores).reshape(len(columns) * n_targets, -1)
        together = self._standardized(g, targets, deviations * first.design.shrinkage)
        found = together.findings
        tiny = np.tile([target.response.is_tiny for target in targets.each], len(columns))
        members = self.accuracy.candidates(found, tiny)
        if g.unadjusted is None:
            self.accuracy.improve(found, members, g, targets)
        elif len(members):
            raw = self._standardized(g.unadjusted, targets, deviations).findings
            self.accuracy.improve_sparse_residuals(found, raw, members, g, targets)
        self._describe(together, alike, targets.each)
        hypotheses = [self.inputs.hypotheses(columns, target.number) for target in targets.each]
        batches = []
        for position, target in enumerate(targets.each if self.resamples else ()):
            adjust = None if g.unadjusted is None else target.design.residualize
            response = Response(target.features.scores.T, target.design.places, adjust)
            own = together.of_target(position, n_targets)
            batches.append(_batch(hypotheses[position], g.scores, response, own, target.plan))
        return Outcome(np.column_stack(hypotheses).ravel(), found, batches)

    def with_gaps(self, columns: Array, long: LongColumn, alike: Alike, target: Target) -> Outcome:
        plan = target.plan
        standardized = screen_columns(
            long.g, long.h, long.deviations(), long.block_weights, plan, self.accuracy.checks
        )
        self._describe(standardized, alike, [target])
        found = standardized.findings
        hypotheses = self.inputs.hypotheses(columns, target.number)
        if self.resamples:
            response = Response(long.response, target.design.places)
            batch = _batch(
                hypotheses, long.scattered(long.g.scores[0]), response, standardized, plan
            )
            own_responses = long.scattered(long.h.scores.T) if long.ranks_y else None
            present = long.scattered(np.ones(len(long.rows), dtype=bool))
            return Outcome(hypotheses, found, [GappyBatch(batch, present, own_responses)])
        for member in self.accuracy.candidates(found, long.are_tiny()).tolist():
            own, (g, h, layout) = found.take(slice(member, member + 1)), long.column(member)
            scored = Scored(g, response_of(h, layout, plan), plan)
            self.accuracy.improve_scored(own, np.arange(1), scored)
        return Outcome(hypotheses, found)

    def studentized(
        self, columns: Array, g: Features, alike: Alike, target: Target, samples: Array
    ) -> tuple[Outcome, Array]:
        """Also return which columns are done. The general path checks the small p-values."""
        targets, centred = Targets.of([target]), g.scores.T
        plain = self._standardized(g, targets, targets.deviations(g.scores))
        self._describe(plain, alike, [target])
        found, hypotheses = plain.findings, self.inputs.hypotheses(columns, target.number)
        studentize(found, centred, samples, target, self.resamples)
        if self.resamples:
            batch = WelchBatch.of(hypotheses, centred, samples, target)
            return Outcome(hypotheses, found, [batch]), np.ones(len(columns), dtype=bool)
        return Outcome(hypotheses, found), ~(found.log_pvalue < np.log(SIGNIFICANT))

    def single(self, column: Array, plan: Plan, design: Design, target: int) -> Outcome:
        """One column on the path that a test takes alone."""
        try:
            return self._single(column, plan, design, target)
        except LimitError as error:
            raise LimitError(f"Cannot test {plan.data.X.title()}. {error}") from error

    def _single(self, column: Array, plan: Plan, design: Design, target: int) -> Outcome:
        g, h, layout = plan.score()
        form = "rows" if self.resamples else self.method.form
        problem, statistic = plan.problem(g, h, layout, form, design.adjustment)
        wording = self.wording([(g.transformer, slice(None))], plan, h, target, {})
        found = findings_of(problem, statistic, wording)
        hypothesis = self.inputs.hypotheses(column, target)
        if self.resamples:
            response = Response(problem.right, design.places)
            return Outcome(hypothesis, found, [Single(hypothesis, response, problem, statistic)])
        self.accuracy.settle(found, problem, statistic)
        return Outcome(hypothesis, found)


def _batch(
    hypotheses: Array, scores: Any, response: Response, standardized: Standardized, plan: Plan
) -> Batch:
    scales, whitening = standardized.scales, standardized.whitening
    return Batch(hypotheses, response, plan.alternative == "two-sided", scores, scales, whitening)
