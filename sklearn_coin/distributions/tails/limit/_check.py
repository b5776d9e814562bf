"""The check of one test's asymptotic p-value."""

from contextlib import suppress

import numpy as np

from ....core._layout import Layout
from ....core._one_hot import OneHot
from ....core._problem import Problem
from ....core._scores import Coded, Dense, Scores, Stacked, Steps
from ....core._statistic import Statistic, orient
from ....utils._limits import LimitError
from ....utils._typing import Array
from ..._attainable import is_tiny, log_table_probability
from ..._base import NullDistribution
from ...exact._choice import exact_law
from .._effort import SIGNIFICANT
from ._cumulants import Cumulants, Expansion, PowerSums, allowed_lack
from ._leverage import WIDEST, joint_power_sums

_CUTPOINTS = 32  # neighbours are alike, so these stand for all


def representative_parts(scores: Scores) -> list[Scores]:
    """The scores side by side, with evenly spaced cutpoints in place of all."""
    if isinstance(scores, Stacked):
        return [piece for part in scores.parts for piece in representative_parts(part)]
    if not isinstance(scores, Steps):
        return [scores]
    size = min(_CUTPOINTS, scores.n_steps)
    kept = np.linspace(0, scores.n_steps - 1, size).round().astype(np.intp)
    return [Coded(np.searchsorted(kept, scores.first_step), 1 - np.tri(size + 1, size, k=-1))]


def entries_that_vary(problem: Problem) -> Array:
    """Scores of the left side x those of the right."""
    return problem.varies.reshape(problem.right.shape[1], -1).T


def power_sums_of(scores: Scores, layout: Layout) -> PowerSums:
    if isinstance(scores, Stacked):
        parts = (power_sums_of(part, layout) for part in scores.parts)
        return PowerSums(*map(np.vstack, zip(*parts, strict=True)))
    if isinstance(scores, Steps) and layout.n_blocks == 1:
        p = scores.shares(layout)
        blocks, columns = np.zeros(len(p), dtype=np.intp), np.arange(len(p))
    elif isinstance(scores, OneHot):
        blocks, columns, p = scores.shares(layout)
    else:
        return PowerSums.of(*scores.cells(layout))
    sums = np.zeros((3, scores.shape[1], layout.n_blocks))
    moments = [p * (1 - p) ** k + (1 - p) * (-p) ** k for k in (2, 3, 4)]
    sums[:, columns, blocks] = layout.block_weights[blocks] * moments
    return PowerSums(*sums)


def cumulants_of(problem: Problem, quadratic: bool = False) -> Cumulants:
    """Of the `representative_parts` of the left side x the right side."""
    layout = problem.layout
    if quadratic and problem.left.shape[1] <= WIDEST and not isinstance(problem.left, OneHot):
        left = joint_power_sums(*problem.left.cells(layout))
    else:
        left = power_sums_of(Stacked(tuple(representative_parts(problem.left))), layout)
    right = joint_power_sums(problem.right, layout, None if quadratic else 1)
    cumulants = Cumulants.of(left, right, layout)
    if cumulants.variance.size < problem.size:
        return cumulants
    return Cumulants(*(values * entries_that_vary(problem) for values in cumulants))


def expansion_at(cumulants: Cumulants, level: float, df: int | None, alternative: str) -> Expansion:
    """For the one statistic that has these entries."""
    entries = Cumulants(*(values.reshape(1, -1) for values in cumulants))
    return Expansion(entries, np.array([level]), np.array([df or 1]), alternative)


def level_of(statistic: Statistic, values: Array | float) -> float:
    """A value of the statistic on the scale of a Z, with large values extreme."""
    return float(
        orient(np.asarray(values), statistic.tail) if statistic.df is None else values**0.5
    )


def log_enumerated_pvalue(problem: Problem, statistic: Statistic) -> float | None:
    """The exact log p-value of a problem that has few arrangements."""
    if is_tiny(problem):
        with suppress(LimitError):
            return float(exact_law(problem, statistic, "enumerate").log_pvalue(statistic.observed))
    return None


def approximation_doubt(
    problem: Problem, statistic: Statistic, law: NullDistribution, below: float = SIGNIFICANT
) -> bool:
    """Whether the p-value of an asymptotic ``law`` is under ``below``, and materially too small."""
    logs, layout = np.array([law.log_pvalue(statistic.observed)]), problem.layout
    if logs[0] >= np.log(below):
        return False
    if (exact := log_enumerated_pvalue(problem, statistic)) is not None:
        return bool(exact > logs[0] + allowed_lack(logs[0]))
    level = level_of(statistic, statistic.observed)
    cumulants = cumulants_of(problem, statistic.df is not None)
    expansion = expansion_at(cumulants, level, statistic.df, statistic.alternative)
    if expansion.is_too_small(logs)[0]:
        return True
    if not (expansion.may_rest_on_one_table(logs)[0] and layout.is_whole):
        return False
    table = log_table_probability(problem.left, Dense(problem.right), layout)
    return bool(expansion.is_below(logs, np.array([table]))[0])
