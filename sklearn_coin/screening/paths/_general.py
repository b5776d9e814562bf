"""One column at a time, as a test takes it alone. Every other path must give the same."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core._problem import Problem
from ...core._statistic import Statistic, SumOfSquares
from ...core._studentized import Studentized
from ...fitting._plan import Plan
from ...fitting._studentized_plans import LoneObservationError
from ...inference._effect_size import (
    effect_sizes,
    mean_squared_correlation,
    residual_df,
    smaller_rank,
)
from ...inference._scales import LimitingDistributions, extremeness_of
from ...reporting._directions import Wording
from ...reporting._screening import LONE
from ...utils._limits import LimitError
from ...utils._progress import tracked
from ...utils._typing import Array
from .._findings import SHARE, Findings
from ..moments._statistics import most_extreme
from ..resampling._resamplers import ColumnResampler, PermutedSide
from ..response._influence import wording_of
from ..response._response import Response
from ._directions import describe
from ._tester import Outcome, Tester
from ._tile import Tile


def findings_of(
    problem: Problem, statistic: Statistic, regression: Any, wording: Wording
) -> Findings:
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
    if isinstance(statistic, SumOfSquares):
        found.effect_size = mean_squared_correlation(problem, statistic.observed)
        found.measure, found.has_df = SHARE, False
        return found.spread(1)
    if statistic.df is None or problem.size == 1:
        leading = z[0, most_extreme(z, live, statistic.alternative, problem.rounding)]
        found.effect_size = effect_sizes(leading, residual_df(problem))
    else:
        rank = smaller_rank(problem, statistic.df)
        found.effect_size = effect_sizes(statistic.observed, residual_df(problem), True, rank)
    found = found.spread(1)
    describe(found, z, live, [(regression, slice(None))], wording, statistic.alternative)
    return found


def follow_plan(
    column: Array, plan: Plan, response: Response, number: int, tester: Tester
) -> Outcome:
    hypothesis, design = response.hypotheses(column, number), response.design
    try:
        g, h, layout = plan.score()
        form = "rows" if tester.resamples else tester.method.form
        problem, statistic = plan.problem(g, h, layout, form, design.adjustment)
        wording = wording_of(plan, h, response.compared(number))
        found = findings_of(problem, statistic, g.transformer, wording)
        if tester.resamples:
            side = PermutedSide(problem.right, design.places)
            resampler = ColumnResampler(hypothesis, side, problem, statistic)
            return Outcome(hypothesis, found, [resampler])
        tester.accuracy.settle(found, problem, statistic)
    except LimitError as error:
        raise LimitError(f"Cannot test {plan.data.X.title()}. {error}") from error
    return Outcome(hypothesis, found)


def run(tile: Tile, tester: Tester) -> Iterator[Outcome]:
    response = tile.response
    for j in tracked(range(len(tile.columns)), "column by column"):
        plan = tester.plan(response.dataset(tile.frame.select([j]), tile.number), tile.number)
        try:
            yield follow_plan(tile.columns[[j]], plan, response, tile.number, tester)
        except LoneObservationError:
            if plan.factor == "y" and response is tester.response:  # the same for every column
                raise
            total = response.design.layout.total_weight
            yield Outcome(tile.hypotheses[[j]], Findings(n_observations=total, reason=LONE))
