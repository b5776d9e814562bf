"""Numeric columns with missing values under ``nan_policy="indicator"``, all at once."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...fitting._indicators import indicator_obstacle
from ...inputs._frame import Frame
from ...transformers._base import check_finite
from ...transformers._imputation import with_indicators
from ...transformers._interface import rank_scores
from ...transformers._missing import WithMissingIndicators
from ...transformers._ranking import RankTransformer
from ...utils._typing import Array
from ..response._common_plan import CommonPlan, fit_column, fit_together
from ..response._influence import Influences
from ._tester import Outcome, Tester
from ._tile import Tile


def applies(tile: Tile, tester: Tester) -> bool:
    if not (tester.test.nan_policy == "indicator" and tester.has_common_plan(tile.kind)):
        return False
    if tester.is_exact or indicator_obstacle(tester.test) or not tile.gappy.any():
        return False
    widths = tester.common.width(tile.kind) + 1, tester.common.each[0].width
    if not tester.common.each[0].plan.takes_together(widths[0] * widths[1]):
        return False
    return fit_together(len(tile.columns), *widths, tile.response.design.layout.n_blocks)


def _observed_scores(frame: Frame, common: CommonPlan) -> Array:
    """The scores of each column among its own observed values, and anything on other rows."""
    scorer = common.scorer(frame.kinds[0])
    if not isinstance(scorer, RankTransformer):
        check_finite(frame)
        return frame.numbers()
    columns, rows = np.nonzero(~np.isnan(frame.values.T))
    weights = None if common.weights is None else common.weights[rows]
    scores = np.zeros((*frame.values.shape, common.width(frame.kinds[0])))
    values = frame.values[rows, columns][:, None]
    scores[rows, columns] = rank_scores(scorer, values, weights, columns)
    return scores.reshape(frame.n_rows, -1)


def _widened(common: CommonPlan, column: Frame) -> CommonPlan:
    """The plan for columns like this one. With several scores, they meet one class at a time."""
    plan = common.each[0].plan
    fitted = fit_column(replace(plan, regression=WithMissingIndicators(plan.regression)), column)
    influences = [Influences.of([influence], common.compiles) for influence in common.each]
    return replace(common, transformers={column.kinds[0]: fitted}, influences=influences)


def run(tile: Tile, tester: Tester) -> Iterator[Outcome]:
    response, design = tile.response, tile.response.design
    tile = tile.select(tile.has_values)
    if not len(tile.columns):
        return
    response.check_clusters(tile.frame.values)
    observed = _observed_scores(tile.frame, tester.common)
    scores = with_indicators(observed, tile.frame, response.info)
    if len(tester.commons) > 1:  # each degree takes the leading scores, and needs the indicator
        scores = np.roll(scores, 1, axis=2)
    g = design.features(design.means(scores.reshape(len(scores), -1)), scores.shape[2])
    commons = [_widened(common, tile.frame.select([0])) for common in tester.commons]
    yield from replace(tester, commons=commons).in_common(tile.columns, g, tile.kind)
