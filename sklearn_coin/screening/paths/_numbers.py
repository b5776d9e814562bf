"""Complete numeric columns whose values or overall ranks are tested: the usual case."""

from collections.abc import Iterator

from ...fitting._factors import count_values
from ._exact import settle_exactly
from ._tester import Outcome, Tester
from ._tile import Tile


def applies(tile: Tile, tester: Tester) -> bool:
    if not tester.has_common_plan(tile.kind) or tile.gappy.any():
        return False
    return not tester.is_exact or tester.common.width(tile.kind) == len(tester.commons) == 1


def run(tile: Tile, tester: Tester) -> Iterator[Outcome]:
    response, design, common = tile.response, tile.response.design, tester.common
    varies = (count_values(tile.frame.values) > 1) & ~response.info.explain(tile.frame.values)
    if not varies.all():
        yield tester.untested(tile.columns[~varies], n_observations=design.layout.total_weight)
    if not varies.any():
        return
    tile = tile.select(varies)
    response.check_clusters(tile.frame.values)
    scores = design.means(common.scores(tile.frame))
    interactions = response.info.are_interactions(tile.frame.values)
    g = design.features(scores, common.width(tile.kind), interactions)
    outcomes = tester.in_common(tile.columns, g, tile.kind)
    if not tester.is_exact:
        yield from outcomes
        return
    for outcome, influences in zip(outcomes, common.influences, strict=True):
        for position, influence in enumerate(influences.each):
            found = outcome.found.take(slice(position, None, len(influences.each)))
            settle_exactly(found, scores, influence, tester.method)
        yield outcome
