"""The asymptotic maximum over the cutpoints of many numeric columns, with y scored once."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from ...core._problem import reciprocal_root, relative_rounding
from ...core._statistic import orient
from ...distributions.asymptotic._markov import GaussMarkov
from ...distributions.tails._effort import SIGNIFICANT
from ...fitting._plan import Side
from ...inference._effect_size import effect_sizes
from ...inputs._frame import NUMERIC
from ...transformers._adapter import fit_scores
from ...transformers._cutpoints import Cutpoints
from ...transformers._interface import admits_cuts
from ...utils._typing import Array
from .._findings import Findings
from .._tails import is_doubtful
from ..moments._statistics import most_extreme
from ..response._influence import Influence, score_y
from ._directions import Regressions, describe
from ._tester import Outcome, Tester
from ._tile import Tile

_MANY_COLUMNS = 32  # which repay loading the compiled recursion


def applies(tile: Tile, tester: Tester) -> bool:
    plan, design = tile.plan, tile.response.design
    if not (plan and type(plan.regression) is Cutpoints and plan.statistic == "maximum"):
        return False
    X = plan.data.X
    many = X.n_columns >= _MANY_COLUMNS and X.kinds[0] in NUMERIC and not X.levels
    plain = design.is_plain and design.layout.n_blocks == 1 and not plan.pearson
    return many and plain and tester.method.distribution == "asymptotic"


def _standardized_cuts(influence: Influence) -> tuple[Array, Array, Array, Array]:
    """Columns x rows: the ascending order, and a cut after each row but the last.

    Each cut has the share of the rows below it, its standardized sum, and whether it counts.
    """
    layout = influence.design.layout
    values = influence.plan.data.X.values.T
    cuts = influence.plan.regression
    order = np.argsort(values, axis=1)
    ordered, total = np.take_along_axis(values, order, axis=1), layout.total_weight
    shares = np.cumsum(layout.row_weights[order[:, :-1]], axis=1) / total
    live = (ordered[:, 1:] != ordered[:, :-1]) & admits_cuts(cuts, shares)
    of_y = layout.variance_factors * influence.features.squares.item()
    variance = of_y * total * shares * (1 - shares)
    weighted = influence.features.scores[0] * layout.row_weights
    z = np.cumsum(weighted[order[:, :-1]], axis=1) * reciprocal_root(variance)
    return order, shares, z, live & (variance > 0)


def _at_cuts(cuts: Array) -> Regressions:
    """For each column, a score function with its best cut alone, to put that into words."""
    fitted, alike = Cutpoints().fit([[0.0], [1.0]]), []
    for j in range(len(cuts)):
        own = copy(fitted)
        own.cutpoints_ = [cuts[j : j + 1]]
        alike.append((own, [j]))
    return alike


def _test(influence: Influence) -> tuple[Array, Findings]:
    """The positions of the columns that have two or more cuts, and their findings."""
    plan, layout = influence.plan, influence.design.layout
    order, shares, z, live = _standardized_cuts(influence)
    members = np.flatnonzero(live.sum(axis=1) > 1)
    order, shares, z, live = order[members], shares[members], z[members], live[members]
    total = layout.total_weight
    coarseness = influence.features.coarseness(layout.variance_factors[:, None])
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
            found.doubtful[j] = is_doubtful(*plan.problem(g, influence.h, layout, "compact"), law)
    best_cuts = _at_cuts(plan.data.X.values[order[np.arange(len(z)), best], members])
    live = np.ones((len(members), 1), dtype=bool)
    describe(found, leading[:, None], live, best_cuts, influence.wording, plan.alternative)
    return members, found


def run(tile: Tile, tester: Tester) -> Iterator[Outcome | Tile]:
    plan, done = tile.plan, np.zeros(len(tile.columns), dtype=bool)
    assert plan is not None
    stand_in = replace(plan.data.X.select([0]), values=np.zeros((plan.data.n_rows, 1)), origin=None)
    influence = Influence(tile.response, tile.number, plan, score_y(plan, stand_in))
    if influence.width == 1 and influence.features.squares.any():
        members, found = _test(influence)
        yield Outcome(tile.hypotheses[members], found)
        done[members] = True
    yield from tile.others(done)
