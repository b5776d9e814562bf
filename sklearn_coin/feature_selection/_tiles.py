"""Running a test on each column of a tile."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core._layout import Layout
from ..distributions._method import Method
from ..fitting._base import BasePermutationTest
from ..fitting._factors import count_values
from ..fitting._interface import plan_of, scores_use_labels
from ..fitting._plan import Plan, Side
from ..inference._scales import LimitingDistributions, extremeness_of
from ..inputs._dataset import Dataset
from ..transformers._base import Identity, check_finite
from ..transformers._interface import Scorer, is_columnwise, plain_scorer, sources_of
from ..transformers._ranking import RankTransformer
from ..utils._limits import MAX_COVARIANCE
from ..utils._typing import Array
from ._batch import Batch, Response, Single
from ._findings import Findings
from ._gaps import keeps_all_levels, screen_with_gaps
from ._inputs import Inputs, Tile, dense_tiles, varying
from ._moments import Features, screen_columns
from ._sparse import sparse_features

_MOST_SCORES = 24  # for one column of a batch
_MOST_ENTRIES = 128


class Outcome(NamedTuple):
    """Findings for some columns and, if they are to be resampled, the means to do so."""

    columns: Array
    found: Findings
    resampler: Batch | Single | None = None


class _Probe(NamedTuple):
    """How a test scores each column, and y."""

    scorer: Scorer
    h: Side
    layout: Layout
    plan: Plan


def _fits_batch(width: int, n_outputs: int, layout: Layout) -> bool:
    shared_correlation = width == layout.n_blocks == 1 and n_outputs <= MAX_COVARIANCE
    return shared_correlation or (width <= _MOST_SCORES and width * n_outputs <= _MOST_ENTRIES)


@dataclass(frozen=True)
class TileTask:
    """Called with the number of a tile. Constant columns give no outcome."""

    test: BasePermutationTest
    method: Method
    inputs: Inputs
    tiles: list[Tile]

    def __call__(self, number: int) -> list[Outcome]:
        tile = self.tiles[number]
        paths = {"complete": self._complete, "gappy": self._gappy, "sparse": self._sparse}
        return list(paths[tile.kind](tile))

    @property
    def _resampled(self) -> bool:
        return self.method.distribution == "monte-carlo"

    @property
    def _batchable(self) -> bool:
        centres_y_by_x = scores_use_labels(self.test) and self.test.factor == "X"
        return self.method.distribution != "exact" and not centres_y_by_x

    def _complete(self, tile: Tile) -> Iterator[Outcome]:
        whole = self.inputs.dataset(tile.columns, tile.places)
        yield Outcome(tile.columns, Findings(n_observations=whole.total_weight))
        partial = len(tile.places) < len(self.inputs.rows)
        if partial and whole.y.events is None and count_values(whole.y.values).max() == 1:
            return  # y is constant on the complete rows of these columns
        for members in varying(whole):
            x = whole.X if len(members) == len(tile.columns) else whole.X.select(members)
            data = replace(whole, X=x)
            yield from self._like_columns(data, tile.columns[members], tile.places)

    def _like_columns(self, data: Dataset, columns: Array, places: Array) -> Iterator[Outcome]:
        alone = np.ones(len(columns), dtype=bool)
        plan = plan_of(self.test, data) if self._batchable else None
        if plan is not None and is_columnwise(plan.regression, plan.data.X.kinds[0]):
            g, h, layout = plan.score()
            sources = sources_of(g.transformer)
            widths = np.bincount(sources, minlength=len(columns))
            for width in np.unique(widths):
                if _fits_batch(width, h.scores.shape[1], layout):
                    members, values = widths == width, g.scores.toarray()
                    values = values if members.all() else values[:, members[sources]]
                    features = Features.from_dense(values, width, layout)
                    yield self._batch(features, h, layout, plan, Tile(columns[members], places))
                    alone &= ~members
        for j in np.flatnonzero(alone).tolist():
            yield self._single(replace(data, X=data.X.select([j])), columns[[j]], places)

    def _probe(self, data: Dataset) -> _Probe | None:
        """Learn from one column how the test scores all, if it takes their values or ranks."""
        if not self._batchable or getattr(self.test, "factor", "y") != "y" or data.X.levels:
            return None
        plan = plan_of(self.test, data)
        if plan.data.X is not data.X or not is_columnwise(plan.regression, data.X.kinds[0]):
            return None
        g, h, layout = plan.score()
        scorer = plain_scorer(g.transformer)
        if not isinstance(scorer, Identity | RankTransformer):
            return None
        return (
            _Probe(scorer, h, layout, plan) if _fits_batch(1, h.scores.shape[1], layout) else None
        )

    def _sparse(self, tile: Tile) -> Iterator[Outcome]:
        if probed := self._probe(self.inputs.dataset(tile.columns[:1], tile.places)):
            scorer, h, layout, plan = probed
            matrix = self.inputs.X[:, tile.columns][self.inputs.rows]
            yield self._batch(sparse_features(matrix, scorer, layout), h, layout, plan, tile)
        else:
            for piece in dense_tiles(tile.columns, tile.places):
                yield from self._complete(piece)

    def _gappy(self, tile: Tile) -> Iterator[Outcome]:
        data, probe = self.inputs.dataset(tile.columns, tile.places), None
        if not self._resampled and data.X.events is None:
            filled = replace(data.X.select([0]), values=np.zeros((data.n_rows, 1)), origin=None)
            probe = self._probe(replace(data, X=filled))
        together = np.zeros(len(tile.columns), dtype=bool)
        if probe and plain_scorer(probe.h.transformer) and probe.h.scores.shape[1] <= _MOST_SCORES:
            together = keeps_all_levels(data.y, probe.h, ~np.isnan(data.X.values))
            if isinstance(probe.scorer, Identity):
                check_finite(data.X)
            if together.any():
                standardized = screen_with_gaps(data.X.numbers()[:, together], *probe)
                yield Outcome(tile.columns[together], standardized.findings)
        if not together.all():
            for piece in self.inputs.by_pattern(tile.columns[~together]):
                yield from self._complete(piece)

    def _batch(self, g: Features, h: Side, layout: Layout, plan: Plan, tile: Tile) -> Outcome:
        y = Features.from_dense(h.scores.toarray(), h.scores.shape[1], layout)
        deviations = (g.scores @ layout.weigh(y.scores.T)).reshape(len(tile.columns), -1)
        standardized = screen_columns(
            g, y, deviations, layout.block_weights[:, None], plan, integrate=not self._resampled
        )
        if not self._resampled:
            return Outcome(tile.columns, standardized.findings)
        response, two_sided = Response(y.scores.T, tile.places), plan.alternative == "two-sided"
        batch = Batch(
            tile.columns, response, two_sided, g.scores, standardized.scales, standardized.whitening
        )
        return Outcome(tile.columns, standardized.findings, batch.folded())

    def _single(self, data: Dataset, columns: Array, places: Array) -> Outcome:
        plan = plan_of(self.test, data)
        form = "rows" if self._resampled else self.method.form
        problem, statistic = plan.problem(*plan.score(), form)
        limit = LimitingDistributions.of(problem, statistic)
        found = Findings(
            statistic=statistic.observed,
            n_observations=data.total_weight,
            extremeness=extremeness_of(statistic, np.array(statistic.observed)),
            quadratic=limit.quadratic,
            dimension=limit.dimension,
            tolerance=statistic.tolerance,
        )
        if self._resampled:
            resampler = Single(columns, Response(problem.right, places), problem, statistic)
            return Outcome(columns, found, resampler)
        found.log_pvalue = self.method.law(problem, statistic).log_pvalue(statistic.observed)
        return Outcome(columns, found)
