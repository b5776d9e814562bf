"""The asymptotic maximum over the cutpoints of many numeric columns, with y scored once."""

from copy import copy
from dataclasses import replace

import numpy as np

from ..core._problem import reciprocal_root, relative_rounding
from ..core._statistic import orient
from ..distributions.asymptotic._markov import GaussMarkov
from ..distributions.tails import SIGNIFICANT
from ..fitting._plan import Plan, Side
from ..inference._effect_size import effect_sizes
from ..inputs._frame import NUMERIC
from ..transformers._adapter import fit_scores
from ..transformers._cutpoints import Cutpoints
from ..transformers._interface import admits_cuts
from ..utils._typing import Array
from ._accuracy import is_doubtful
from ._design import Design
from ._directions import Alike
from ._findings import Findings
from ._moments import most_extreme
from ._probe import score_y
from ._response import Target
from ._testing import Tester

_MANY_COLUMNS = 32  # which repay loading the compiled recursion


def cutpoint_target(plan: Plan, design: Design, number: int, tester: Tester) -> Target | None:
    """y, if the columns of the plan can be tested together."""
    X, method = plan.data.X, tester.method
    cuts = type(plan.regression) is Cutpoints and plan.statistic == "maximum"
    many = X.n_columns >= _MANY_COLUMNS and X.kinds[0] in NUMERIC and not X.levels
    plain = design.is_plain and design.layout.n_blocks == 1 and not plan.pearson
    if not (cuts and many and plain and method.distribution == "asymptotic"):
        return None
    stand_in = replace(X.select([0]), values=np.zeros((X.n_rows, 1)), origin=None)
    h = score_y(plan, stand_in)
    target = Target.of(number, plan, design, h) if h.scores.shape[1] == 1 else None
    return target if target and target.features.squares.any() else None


def _standardized_cuts(target: Target) -> tuple[Array, Array, Array, Array]:
    """Columns x rows: the ascending order, and a cut after each row but the last.

    Each cut has the share of the rows below it, its standardized sum, and whether it counts.
    """
    layout, values, cuts = target.design.layout, target.plan.data.X.values.T, target.plan.regression
    order = np.argsort(values, axis=1)
    ordered, total = np.take_along_axis(values, order, axis=1), layout.total_weight
    shares = np.cumsum(layout.row_weights[order[:, :-1]], axis=1) / total
    live = (ordered[:, 1:] != ordered[:, :-1]) & admits_cuts(cuts, shares)
    variance = (
        layout.variance_factors * target.features.squares.item() * total * shares * (1 - shares)
    )
    weighted = target.features.scores[0] * layout.row_weights
    z = np.cumsum(weighted[order[:, :-1]], axis=1) * reciprocal_root(variance)
    return order, shares, z, live & (variance > 0)


def _at_cuts(cuts: Array) -> Alike:
    """For each column, a score function with its best cut alone, to put that into words."""
    fitted, alike = Cutpoints().fit([[0.0], [1.0]]), []
    for j in range(len(cuts)):
        own = copy(fitted)
        own.cutpoints_ = [cuts[j : j + 1]]
        alike.append((own, [j]))
    return alike


def screen_cutpoints(target: Target, tester: Tester) -> tuple[Array, Findings]:
    """The positions of the columns that have two or more cuts, and their findings."""
    plan, layout = target.plan, target.design.layout
    order, shares, z, live = _standardized_cuts(target)
    members = np.flatnonzero(live.sum(axis=1) > 1)
    order, shares, z, live = order[members], shares[members], z[members], live[members]
    total, coarseness = (
        layout.total_weight,
        target.features.coarseness(layout.variance_factors[:, None]),
    )
    tolerance = relative_rounding(np.sqrt(total), layout.n_rows, coarseness)
    best = most_extreme(z, live, plan.alternative, tolerance)
    leading = z[np.arange(len(z)), best]
    extremeness = orient(leading, plan.alternative)
    found = Findings(
        statistic=-extremeness if plan.alternative == "less" else extremeness,
        n_observations=total,
        extremeness=extremeness,
        dimension=live.sum(axis=1),
        tolerance=tolerance,
        effect_size=effect_sizes(leading, total - 1),
    ).spread(len(members))

    for j, member in enumerate(members.tolist()):
        law = GaussMarkov(shares[j, live[j]], plan.alternative, compiled=True)
        found.log_pvalue[j] = law.log_pvalue(found.statistic[j])
        if found.log_pvalue[j] < np.log(SIGNIFICANT):
            g = Side(*fit_scores(plan.regression, plan.data.X.select([member]), plan.data.rows))
            found.doubtful[j] = is_doubtful(*plan.problem(g, target.h, layout, "compact"), law)
    best_cuts = _at_cuts(plan.data.X.values[order[np.arange(len(z)), best], members])
    wording = tester.wording(best_cuts, plan, target.h, target.number, {})
    wording.describe(found, leading[:, None], np.ones((len(members), 1), dtype=bool))
    return members, found
