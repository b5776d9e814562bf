"""Accurate tails of some of the entries of a linear statistic, for adjusted p-values."""

from copy import copy

import numpy as np

from ...core._problem import Problem
from ...core._rounding import slack
from ...core._statistic import Statistic
from ...utils._typing import Array
from ._adaptive import Adaptive
from ._choice import accurate_tail
from ._effort import SCREENING, SINGLE
from ._entrywise import entry_reference

_FEW_ENTRIES = 20  # that each get the effort of a single test


def entry_log_tails(problem: Problem, alternative: str, entries: Array, levels: Array) -> Array:
    """The log probability that each entry reaches its level."""
    effort, logs = SINGLE if len(entries) <= _FEW_ENTRIES else SCREENING, []
    for entry, level in zip(entries, levels * np.sqrt(problem.variance_scale), strict=True):
        response, score = divmod(entry, problem.left.shape[1])
        reference = entry_reference(problem, problem.left, score, response)
        margin = float(slack(level, problem.rounding))
        logs.append(accurate_tail(reference, None, alternative, level, margin, effort).log_pvalue)
    return np.minimum(logs, 0)


def maximum_log_tail(problem: Problem, alternative: str, entries: Array, level: float) -> float:
    """The log probability that the most extreme of these entries reaches ``level``."""
    if len(entries) == 1:
        return float(entry_log_tails(problem, alternative, entries, np.array([level]))[0])
    subset = copy(problem)
    subset.inverse_sd = problem.inverse_sd * np.isin(np.arange(problem.size), entries)
    law = Adaptive(subset, Statistic(subset, "maximum", alternative))
    return float(law.log_pvalue(-level if alternative == "less" else level))
