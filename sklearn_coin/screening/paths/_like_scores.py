"""Complete columns of any kind that get equally many scores, such as factors of three levels."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...fitting._plan import Plan
from ...reporting._wording import unwrapped
from ...transformers._interface import is_columnwise, sources_of
from ...utils._typing import Array
from ..moments._features import Features
from ..response._common_plan import fit_column, fit_together
from ..response._influence import Influence, Influences
from ._directions import Regressions
from ._tester import Outcome, Tester
from ._tile import Tile


class LikeScores(NamedTuple):
    """Of the ``members`` of a tile."""

    members: Array
    g: Features
    influences: Influences
    regressions: Regressions


def _by_levels(plan: Plan, transformer: Any, members: Array) -> Regressions:
    """Group the ``members`` of the columns that a score function was fitted to by their levels."""
    X, levels = plan.data.X, getattr(unwrapped(transformer), "levels_", None)
    if X.n_columns == 1:
        return [(transformer, slice(None))]
    groups: dict[tuple[Any, ...], list[int]] = {}
    for position, column in enumerate(members.tolist()):
        groups.setdefault(tuple(levels[column]) if levels else (), []).append(position)
    return [(fit_column(plan, X.select(members[like[:1]])), like) for like in groups.values()]


def like_scores(tile: Tile, plan: Plan) -> Iterator[LikeScores]:
    """For each number of scores that is small enough."""
    (g, h, _), design = plan.score(), tile.response.design
    sources = sources_of(g.transformer)
    widths = np.bincount(sources, minlength=len(tile.columns))
    interactions = plan.data.rows.are_interactions(plan.data.X.values)
    for width in np.unique(widths):
        if not plan.takes_together(width * h.scores.shape[1]):
            continue
        if fit_together(len(tile.columns), width, h.scores.shape[1], design.layout.n_blocks):
            members, values = np.flatnonzero(widths == width), g.scores.toarray()
            values = values if len(members) == len(widths) else values[:, widths[sources] == width]
            influences = Influences.of([Influence(tile.response, tile.number, plan, h)])
            regressions = _by_levels(plan, g.transformer, members)
            features = design.features(values, width, interactions[members])
            yield LikeScores(members, features, influences, regressions)


def applies(tile: Tile, tester: Tester) -> bool:
    if tile.plan is None or tile.plan.studentized:
        return False
    return is_columnwise(tile.plan.regression, tile.plan.data.X.kinds[0])


def run(tile: Tile, tester: Tester) -> Iterator[Outcome | Tile]:
    assert tile.plan is not None
    done = np.zeros(len(tile.columns), dtype=bool)
    for members, g, influences, regressions in like_scores(tile, tile.plan):
        yield tester.together(tile.columns[members], g, influences, regressions)
        done[members] = True
    yield from tile.others(done)
