"""Numeric columns with gaps, all at once as a `LongColumn`."""

from collections.abc import Iterator

import numpy as np

from ...transformers._base import Identity, check_finite
from ...transformers._interface import plain_scorer
from .._tails import Scored
from ..moments._gaps import keeps_all_levels, keeps_the_size, long_column
from ..moments._statistics import screen_columns
from ..resampling._gaps import GappyResampler
from ..resampling._resamplers import PermutedSide, ProductResampler
from ..response._common_plan import MOST_SCORES, CommonPlan
from ..response._influence import Influence, shared_side
from ..sources._slab import TILE, in_tiles
from ._directions import describe
from ._tester import Outcome, Tester
from ._tile import Tile


def applies(tile: Tile, tester: Tester) -> bool:
    if not (tester.has_common_plan(tile.kind) and tile.gappy.any()) or tester.is_exact:
        return False
    if tester.test.nan_policy == "indicator":
        return False
    first = tester.common.each[0]
    single = tester.common.width(tile.kind) == len(tester.commons) == 1
    plain_y = plain_scorer(first.h.transformer) is not None and first.width <= MOST_SCORES
    return single and plain_y and tile.response.design.is_plain


def _test(tile: Tile, influence: Influence, common: CommonPlan, tester: Tester) -> Outcome:
    plan, design, accuracy = influence.plan, influence.design, tester.accuracy
    scorer, regressions = common.scorer(tile.kind), common.regressions(tile.kind)
    long = long_column(tile.frame.numbers(), scorer, influence.h, plan.data.y, design.layout)
    together = screen_columns(
        long.g, long.h, long.deviations(), long.block_weights, plan, accuracy.checks
    )
    found, hypotheses = together.findings, tile.response.hypotheses(tile.columns, influence.number)
    live = together.scales != 0
    describe(found, together.entries, live, regressions, influence.wording, plan.alternative)
    if tester.resamples:
        side = PermutedSide(long.response, design.places)
        plain = ProductResampler.of(
            hypotheses, long.scattered(long.g.scores[0]), side, together, plan
        )
        own_sides = long.scattered(long.h.scores.T) if long.ranks_y else None
        present = long.scattered(np.ones(len(long.rows), dtype=bool))
        return Outcome(hypotheses, found, [GappyResampler(plain, present, own_sides)])
    for member in accuracy.candidates(found, long.are_tiny()).tolist():
        own, (g, h, layout) = found.take(slice(member, member + 1)), long.column(member)
        accuracy.improve_scored(own, np.arange(1), Scored(g, shared_side(h, layout, plan), plan))
    return Outcome(hypotheses, found)


def run(tile: Tile, tester: Tester) -> Iterator[Outcome | Tile]:
    common, response, present = tester.common, tile.response, ~np.isnan(tile.frame.values)
    first = common.each[0]
    y = first.plan.data.y if response.classes is None else response.y
    together = keeps_all_levels(y, first.h, present) & keeps_the_size(first.h, present)
    width = 4 * TILE // (tile.frame.n_rows * first.width)  # each column has its own y
    for like in map(tile.select, in_tiles(np.flatnonzero(together), width)):
        if isinstance(common.scorer(tile.kind), Identity):
            check_finite(like.frame)
        yield from (_test(like, influence, common, tester) for influence in common.each)
    yield from tile.others(together)
