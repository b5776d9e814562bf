"""Welch's and Brunner and Munzel's statistics of many columns, between independent samples."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from ..core._brunner_munzel import brunner_munzel_of_columns
from ..core._statistic import orient
from ..core._studentized import Comparison
from ..core._welch import rounding_of_sums, welch_of_columns, welch_of_sums
from ..distributions._method import Method
from ..distributions.studentized import log_tail
from ..utils._typing import Array
from ._batch import Response
from ._findings import Findings
from ._response import Target

_STEP = 2**15  # numbers, so that the many temporaries of Welch's statistic stay in cache


def samples_of(target: Target, method: Method) -> Array | None:
    """The sample of each row, if columns can be compared together. Of two, 0 has the higher score.

    Blocks, covariates, clusters, trends, and the tails of "auto" take the general path.
    """
    plan, design, scores = target.plan, target.design, target.h.scores
    resampled = method.distribution == "monte-carlo" and plan.studentized == "welch"
    one_way = plan.factor == "y" and design.is_plain and design.layout.n_blocks == 1
    if not one_way or not (resampled or method.distribution == "asymptotic"):
        return None
    codes, first = scores.classes()
    if len(first) < 2 or np.bincount(codes, design.layout.weights).min() <= 1:
        return None
    if len(first) > 2:
        return codes if plan.statistic == "quadratic" else None
    table = scores.take(first).toarray()
    return codes if table[0, 0] > table[1, 0] else 1 - codes


def _extremeness(statistics: Array, n_samples: int, alternative: str) -> Array:
    return orient(statistics, alternative) if n_samples == 2 else np.sqrt(statistics)


def studentize(
    found: Findings, centred: Array, samples: Array, target: Target, resamples: bool
) -> None:
    """Turn the findings of the plain test of the ``centred`` columns into the studentized ones."""
    plan, n_samples = target.plan, int(samples.max()) + 1
    compare: Callable[..., Comparison] = brunner_munzel_of_columns
    if plan.studentized == "welch":
        compare = partial(welch_of_columns, precise=not resamples)
    tested = found.tested
    comparison = compare(centred[:, tested], samples, target.design.layout.weights)
    df = None if n_samples == 2 else n_samples - 1
    found.statistic[tested] = statistics = comparison.statistic
    found.extremeness[tested] = _extremeness(statistics, n_samples, plan.alternative)
    found.log_pvalue[tested] = log_tail(statistics, df, comparison.denominator_df, plan.alternative)
    found.tolerance[:] = np.maximum(8 * found.tolerance, 1e-10)
    found.tolerance += rounding_of_sums((df or 1) * found.extremeness**2)


@dataclass(frozen=True)
class WelchBatch:
    """A `Resampler` by the sums of the ``scores`` (columns x rows) and their squares by sample."""

    columns: Array
    response: Response
    scores: Array
    counts: Array
    mean_squares: Array
    alternative: str

    @classmethod
    def of(cls, hypotheses: Array, centred: Array, samples: Array, target: Target) -> Self:
        layout = target.design.layout
        indicators = layout.center(np.eye(samples.max() + 1)[samples])
        return cls(
            hypotheses,
            Response(indicators, target.design.places),
            np.ascontiguousarray(centred.T),
            np.bincount(samples, layout.weights),
            layout.means(centred * centred)[0],
            target.plan.alternative,
        )

    @property
    def n_entries(self) -> int:
        return 2 * len(self.counts)

    @property
    def n_numbers(self) -> int:
        return self.scores.size

    def take(self, members: Array) -> Self:
        columns, scores = self.columns[members], self.scores[members]
        return replace(
            self, columns=columns, scores=scores, mean_squares=self.mean_squares[members]
        )

    def extremeness(self, permuted: Array) -> Array:
        by_sample = np.ascontiguousarray(permuted.transpose(1, 0, 2))
        sums, squares = self.scores @ by_sample, self.scores**2 @ by_sample
        squares += np.outer(self.counts, self.mean_squares)[..., None]
        values, step = np.empty(sums.shape[1:]), max(_STEP // sums[:, 0].size, 1)
        for start in range(0, len(values), step):
            part = (np.moveaxis(terms[:, start : start + step], 0, -1) for terms in (sums, squares))
            values[start : start + step] = welch_of_sums(self.counts, *part).statistic
        return _extremeness(values, len(self.counts), self.alternative)
