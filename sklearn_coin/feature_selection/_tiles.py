"""Running a test on each column of a tile."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..core._dataset import Dataset
from ..core._layout import Layout
from ..core._limits import MAX_COVARIANCE
from ..core._scores import Dense
from ..core._typing import Array
from ..distributions._method import Method
from ..estimators._base import BasePermutationTest
from ..estimators._factors import count_values
from ..estimators._plan import Plan, Side
from ..inference._scales import height_of, law_of
from ..transformers._adapter import is_ours
from ..transformers._by_type import ByType
from ..transformers._categories import ZhengScores
from ..transformers._cutpoints import Cutpoints
from ._batch import Batch, Response, Single
from ._inputs import Inputs, Tile, dense_tiles, varying
from ._moments import Features, screen_batch
from ._sparse import sparse_features, sparse_scorer

_MOST_SCORES = 24  # for one column of a batch
_MOST_ENTRIES = 128


class Outcome(NamedTuple):
    """Findings for some columns and, if they are to be resampled, the means to do so."""

    columns: Array
    found: dict[str, Any]
    unit: Batch | Single | None = None


def _is_columnwise(function: Any, kind: str) -> bool:
    """Whether a score function gives a few scores for each column, from that column alone."""
    if isinstance(function, ByType) and is_ours(function):
        return _is_columnwise(function._function_for(kind), kind)
    narrow = not isinstance(function, Cutpoints | ZhengScores)
    return isinstance(function, str) or (is_ours(function) and narrow)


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
        return list(self._sparse(tile) if tile.stays_sparse else self._dense(tile))

    @property
    def _resampled(self) -> bool:
        return self.method.distribution == "monte-carlo"

    @property
    def _batchable(self) -> bool:
        centres_y_by_x = getattr(self.test, "_scores_use_labels", False) and self.test.factor == "X"
        return self.method.distribution != "exact" and not centres_y_by_x

    def _dense(self, tile: Tile) -> Iterator[Outcome]:
        whole = self.inputs.dataset(*tile[:2])
        rows = (len(tile.places), whole.total_weight)
        yield Outcome(tile.columns, {"n_observations": rows[1]})
        partial = rows[0] < len(self.inputs.rows)
        if partial and whole.y.events is None and count_values(whole.y.values).max() == 1:
            return  # y is constant on the complete rows of these columns
        for members in varying(whole):
            data = (
                whole
                if len(members) == len(tile.columns)
                else replace(whole, X=whole.X.select(members))
            )
            yield from self._like_columns(data, tile.columns[members], tile.places)

    def _like_columns(self, data: Dataset, columns: Array, places: Array) -> Iterator[Outcome]:
        alone = np.ones(len(columns), dtype=bool)
        plan = self.test._plan(data) if self._batchable else None
        if plan is not None and _is_columnwise(plan.regression, plan.data.X.kinds[0]):
            g, h, layout = plan.score()
            sources = g.transformer._sources()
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

    def _sparse(self, tile: Tile) -> Iterator[Outcome]:
        scorer = None
        if self._batchable and getattr(self.test, "factor", "y") == "y":
            # One column shows what the test does with all, unless it changes their values.
            data = self.inputs.dataset(tile.columns[:1], tile.places)
            plan = self.test._plan(data)
            if plan.data.X is data.X and _is_columnwise(plan.regression, data.X.kinds[0]):
                g, h, layout = plan.score()
                if _fits_batch(1, h.scores.shape[1], layout):
                    scorer = sparse_scorer(g.transformer)
        if scorer is None:
            for piece in dense_tiles(*tile[:2]):
                yield from self._dense(piece)
            return
        matrix = self.inputs.X[:, tile.columns][self.inputs.rows]
        yield Outcome(tile.columns, {"n_observations": layout.total_weight})
        yield self._batch(sparse_features(matrix, scorer, layout), h, layout, plan, tile)

    def _batch(
        self, features: Features, h: Side, layout: Layout, plan: Plan, tile: Tile
    ) -> Outcome:
        found, weights, centred = screen_batch(
            features, Dense(h.scores.toarray()), layout, plan, integrate=not self._resampled
        )
        if not self._resampled:
            return Outcome(tile.columns, found)
        response = Response(centred, tile.places)
        batch = Batch(tile.columns, response, plan.alternative, features.scores, weights)
        return Outcome(tile.columns, found, batch.folded())

    def _single(self, data: Dataset, columns: Array, places: Array) -> Outcome:
        plan = self.test._plan(data)
        problem, statistic = plan.problem(
            *plan.score(), "rows" if self._resampled else self.method.form
        )
        found = {
            "statistic": statistic.observed,
            "df": np.nan if statistic.df is None else statistic.df,
            "height": height_of(statistic, np.array(statistic.observed)),
            "law": law_of(problem, statistic),
            "tolerance": statistic.tolerance,
        }
        if self._resampled:
            return Outcome(
                columns, found, Single(columns, Response(problem.right, places), problem, statistic)
            )
        found["log_pvalue"] = self.method.law(problem, statistic).log_pvalue(statistic.observed)
        return Outcome(columns, found)
