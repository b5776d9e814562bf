"""Complete numeric columns whose values or overall ranks are tested: the usual case."""

from collections.abc import Iterator

from ...fitting._factors import count_values
from ._exact import settle_exactly
from ._tester import Outcome, Tester
from ._tile import Tile


def applies(tile: Tile, tester: Tester) -> bool:
    return tester.has_common_plan(tile.kind) and not tile.gappy.any()


def run(tile: Tile, tester: Tester) -> Iterator[Outcome]:
    response, design, common = tile.response, tile.response.design, tester.common
    assert common is not None
    varies = (count_values(tile.frame.values) > 1) & ~response.info.explain(tile.frame.values)
    if not varies.all():
        yield tester.untested(tile.columns[~varies], n_observations=design.layout.total_weight)
    if varies.any():
        tile, each = tile.select(varies), common.influences.each
        response.check_clusters(tile.frame.values)
        scores = design.means(common.scores(tile.frame))
        g = design.features(scores, 1)
        outcome = tester.together(tile.columns, g, common.influences, common.regressions(tile.kind))
        for position, influence in enumerate(each if tester.is_exact else ()):
            found = outcome.found.take(slice(position, None, len(each)))
            settle_exactly(found, scores, influence, tester.method)
        yield outcome
