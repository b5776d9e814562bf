"""Exact p-values of many columns. Those with the same scores share one distribution."""

import numpy as np

from ...core._layout import Layout
from ...core._scores import Dense
from ...distributions._method import Method
from ...fitting._plan import Side
from ...utils._typing import Array
from .._findings import Findings
from ..response._influence import Influence

_MOST_ROWS = 500  # of two samples whose p-value cannot underflow
_MOST_WORK = 2e8  # a bound on the additions for one column, within which a call stays short
_COLUMNS_WORK = 2e9  # the same for one call, so that Ctrl-C gets through


def _same_scores(scores: Array, layout: Layout) -> tuple[Array, Array]:
    """Rows of ``scores`` that are equal in some order within the blocks get equal numbers."""
    if layout.weights is not None:
        return Dense(scores).classes()
    if layout.n_blocks == 1:
        return Dense(np.sort(scores, axis=1)).classes()
    order = np.lexsort((scores, np.broadcast_to(layout.blocks, scores.shape)))
    return Dense(np.take_along_axis(scores, order, axis=1)).classes()


def _two_sample_tails(whole: Array, chosen: Array, layout: Layout, alternative: str) -> Array:
    """P-values of the sums of non-negative whole scores over the ``chosen`` half or less."""
    from ...distributions.exact._kernels import subset_tails

    size, n_rows = int(chosen.sum()), layout.n_rows
    groups, first = _same_scores(whole, layout)
    sums = np.pad(np.cumsum(np.sort(whole[first], axis=1), axis=1), ((0, 0), (1, 0)))
    observed, total, smallest = whole @ chosen, sums[groups, -1], sums[groups, size]
    low, high = observed, observed
    if alternative == "two-sided":  # whole numbers, as n times the distances from the mean
        distance = np.abs(n_rows * observed - size * total)
        low, high = (size * total - distance) // n_rows, -((-size * total - distance) // n_rows)
    low = np.full(len(whole), -1) if alternative == "greater" else low - smallest
    high = total + 1 if alternative == "less" else high - smallest
    tails, order = np.empty(len(whole)), np.argsort(groups, kind="stable")
    step = int(_COLUMNS_WORK / (size * n_rows * (total.max() + 1))) + 1
    for part in np.split(order, np.arange(step, len(order), step)):
        tails[part] = subset_tails(sums, size, groups[part], low[part], high[part])
    return np.minimum(tails, 1)


def _quick_log_pvalues(scores: Array, influence: Influence) -> Array:
    """For two samples and small multiples of a half, such as mid-ranks. NaN for other columns."""
    layout, response = influence.design.layout, influence.features.scores[0]
    logs, plain = np.full(len(scores), np.nan), layout.weights is None and layout.n_blocks == 1
    two_samples = influence.width == 1 and len(np.unique(response)) == 2
    if not (plain and two_samples) or layout.n_rows > _MOST_ROWS:
        return logs
    upper = response > response.min()
    chosen = upper if 2 * upper.sum() <= len(upper) else ~upper
    with np.errstate(over="ignore"):
        doubled = 2 * (scores - scores.min(axis=1, keepdims=True))
        work = doubled.sum(axis=1) * chosen.sum() * layout.n_rows
        quick = np.all(2 * scores == np.rint(2 * scores), axis=1) & (work <= _MOST_WORK)
    if quick.any():
        whole, alternative = doubled[quick].astype(np.int64), influence.plan.alternative
        whole >>= (np.bitwise_or.reduce(whole, axis=1, keepdims=True) & 1) ^ 1  # if all are even
        if chosen is not upper:
            alternative = {"less": "greater", "greater": "less"}.get(alternative, alternative)
        logs[quick] = np.log(_two_sample_tails(whole, chosen, layout, alternative))
    return logs


def settle_exactly(found: Findings, scores: Array, influence: Influence, method: Method) -> None:
    """Give the findings of the columns of ``scores`` their exact log p-values."""
    scores, layout, tested = np.ascontiguousarray(scores.T), influence.design.layout, found.tested
    if method.exact_algorithm in ("auto", "shift") and tested.any():
        found.log_pvalue[tested] = _quick_log_pvalues(scores[tested], influence)
    rest = np.flatnonzero(tested & np.isnan(found.log_pvalue))
    if len(rest) == 0:
        return
    # The most extreme column stands for its group, so that the law reaches as far as any needs.
    rest = rest[np.argsort(-found.extremeness[rest], kind="stable")]
    groups, first = _same_scores(scores[rest], layout)
    for group, column in enumerate(rest[first]):
        g, members = Side(None, Dense(scores[column, :, None])), rest[groups == group]
        problem, statistic = influence.plan.problem(g, influence.h, layout, method.form)
        values = np.append(statistic.observed, found.statistic[members[1:]])
        found.log_pvalue[members] = method.law(problem, statistic).log_pvalue(values)
