"""Welch's and Brunner and Munzel's statistics of many columns, between independent samples."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...core._brunner_munzel import brunner_munzel_of_columns
from ...core._studentized import Comparison
from ...core._welch import rounding_of_sums, welch_of_columns
from ...distributions.studentized._limits import log_tail
from ...distributions.tails._effort import SIGNIFICANT
from ...transformers._interface import is_columnwise
from ...utils._typing import Array
from .._findings import Findings
from ..resampling._welch import WelchResampler, studentized_extremeness
from ..response._influence import Influence
from ._like_scores import like_scores
from ._tester import Outcome, Tester
from ._tile import Tile


def applies(tile: Tile, tester: Tester) -> bool:
    """Blocks, covariates, clusters, and the tails of "auto" take the general path."""
    plan, design = tile.plan, tile.response.design
    if not (plan and plan.studentized and is_columnwise(plan.regression, plan.data.X.kinds[0])):
        return False
    one_way = plan.factor == "y" and design.is_plain and design.layout.n_blocks == 1
    resampled = tester.resamples and plan.studentized == "welch"
    return one_way and (resampled or tester.method.distribution == "asymptotic")


def _samples_of(influence: Influence) -> Array | None:
    """The sample of each row, unless there is a trend. Of two, 0 has the higher score."""
    plan, design, scores = influence.plan, influence.design, influence.h.scores
    codes, first = scores.classes()
    if len(first) < 2 or np.bincount(codes, design.layout.weights).min() <= 1:
        return None
    if len(first) > 2:
        return codes if plan.statistic == "quadratic" else None
    table = scores.take(first).toarray()
    return codes if table[0, 0] > table[1, 0] else 1 - codes


def _studentize(
    found: Findings, centred: Array, samples: Array, influence: Influence, resamples: bool
) -> None:
    """Turn the findings of the plain test of the ``centred`` columns into the studentized ones."""
    plan, n_samples = influence.plan, int(samples.max()) + 1
    compare: Callable[..., Comparison] = brunner_munzel_of_columns
    if plan.studentized == "welch":
        compare = partial(welch_of_columns, precise=not resamples)
    tested = found.tested
    comparison = compare(centred[:, tested], samples, influence.design.layout.weights)
    df = None if n_samples == 2 else n_samples - 1
    found.statistic[tested] = statistics = comparison.statistic
    found.extremeness[tested] = studentized_extremeness(statistics, n_samples, plan.alternative)
    found.log_pvalue[tested] = log_tail(statistics, df, comparison.denominator_df, plan.alternative)
    found.tolerance[:] = np.maximum(8 * found.tolerance, 1e-10)
    found.tolerance += rounding_of_sums((df or 1) * found.extremeness**2)


def run(tile: Tile, tester: Tester) -> Iterator[Outcome | Tile]:
    """Small asymptotic p-values go on to the general path, which checks them."""
    assert tile.plan is not None
    done = np.zeros(len(tile.columns), dtype=bool)
    for members, g, influences, regressions in like_scores(tile, tile.plan):
        influence, centred, hypotheses = influences.each[0], g.scores.T, tile.hypotheses[members]
        if (samples := _samples_of(influence)) is None:
            break
        found = tester.standardize(g, influences, influences.deviations(g.scores), regressions)[0]
        _studentize(found, centred, samples, influence, tester.resamples)
        resamplers = []
        if tester.resamples:
            resamplers.append(WelchResampler.of(hypotheses, centred, samples, influence))
        yield Outcome(hypotheses, found, resamplers)
        done[members] = tester.resamples | ~(found.log_pvalue < np.log(SIGNIFICANT))
    yield from tile.others(done)
