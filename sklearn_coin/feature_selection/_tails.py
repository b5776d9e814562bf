"""Which columns' asymptotic p-values cannot be trusted, and what they are instead."""

from typing import Any

import numpy as np

from ..core._layout import Layout
from ..core._rounding import slack
from ..distributions.tails._columns import Columns
from ..utils._typing import Array
from ._findings import Findings

CHECKED_BELOW = 0.25  # a larger p-value selects nothing, however wrong it is
_LEAST_TOLERANCE = 1e-10  # the tails standardize the scores anew, with other rounding


def _columns(
    scores: Any, response: Array, layout: Layout, findings: Findings, alternative: str
) -> Columns:
    width = scores.shape[0] // len(findings.extremeness)
    df = findings.dimension if np.any(findings.quadratic) else None
    return Columns(scores, width, response, layout, alternative, df)


def doubtful_columns(
    scores: Any, response: Array, layout: Layout, findings: Findings, alternative: str
) -> Array:
    """Mark the columns whose asymptotic p-value is under `CHECKED_BELOW`, and materially too small.

    ``scores`` are dense or CSR, with the scores of each column in turn as rows, and ``response``
    is centred in each block.
    """
    limit = findings.limits.log_tail(findings.extremeness, alternative == "two-sided")
    logs = np.where(np.isnan(findings.log_pvalue), limit, findings.log_pvalue)
    members, doubtful = np.flatnonzero(logs < np.log(CHECKED_BELOW)), np.zeros(len(logs), bool)
    columns = _columns(scores, response, layout, findings, alternative)
    doubtful[members] = columns.are_doubtful(members, findings.extremeness[members], logs[members])
    return doubtful


def accurate_tails(
    scores: Any,
    response: Array,
    layout: Layout,
    findings: Findings,
    alternative: str,
    members: Array,
    variance_scale: float = 1.0,
) -> tuple[Array, Array]:
    """The log permutation p-values of the columns at ``members``, and the names of their methods.

    The columns must have something to test, and any weights must be whole numbers.
    """
    if len(members) == 0:
        return np.empty(0), np.empty(0, dtype=object)
    levels = findings.extremeness[members] * np.sqrt(variance_scale)
    tolerances = np.broadcast_to(findings.tolerance, len(findings.extremeness))[members]
    slacks = slack(levels, np.maximum(tolerances, _LEAST_TOLERANCE))
    return _columns(scores, response, layout, findings, alternative).tails(members, levels, slacks)
