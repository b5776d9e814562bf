"""Scoring the columns of a slab, each by the quickest path that gives its own test's result.

Numeric columns that a test takes as they are, or ranks, share one `Probe`, and may be sparse or
have gaps. Other like columns share a plan. The rest go one by one, as a test does alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import get_tags

from ..fitting._base import BasePermutationTest
from ..fitting._design import both_sides_vary, is_constant
from ..fitting._factors import count_values
from ..fitting._interface import plan_of, scores_use_labels
from ..fitting._plan import Plan
from ..fitting._studentized_plans import LoneObservationError
from ..inputs._columns import read_numbers
from ..inputs._dataset import Rows
from ..inputs._labels import review_columns
from ..inputs._missing import incomplete_rows, nan_remedy
from ..reporting._screening import LONE
from ..transformers._base import Identity, check_finite
from ..transformers._by_type import ByType, is_auto
from ..transformers._interface import is_columnwise, plain_scorer, sources_of
from ..utils._typing import Array
from ._cutpoints import cutpoint_target, screen_cutpoints
from ._design import Design
from ._directions import alike_columns
from ._exact import settle_exactly
from ._findings import Findings
from ._gaps import keeps_all_levels, keeps_the_size, long_column
from ._grouping import Tile
from ._inputs import Inputs
from ._probe import MOST_SCORES, Probe, fits_batch
from ._response import Target, Targets
from ._sources import TILE, Slab, pieces
from ._studentized import samples_of
from ._testing import Outcome, Tester


def _reads_text_as_labels(test: Any) -> bool:
    """A score function of the user's own may well be meant for free text."""
    function = getattr(test, "regression", "auto")
    return is_auto(function.categorical if isinstance(function, ByType) else function)


@dataclass(frozen=True)
class SlabTask:
    """Tests the columns of a slab. ``design`` and ``probe`` are those of all the usable rows."""

    test: BasePermutationTest
    tester: Tester
    inputs: Inputs
    design: Design
    probe: Probe | None

    def __call__(self, slab: Slab) -> list[Outcome]:
        return list(self._sparse(slab) if sparse.issparse(slab.data) else self._dense(slab))

    def _untested(self, columns: Array, **findings: Any) -> Outcome:
        return Outcome(self.inputs.hypotheses(columns), Findings(**findings))

    def _probe_for(self, kind: str) -> Probe | None:
        return self.probe if self.probe and kind in self.probe.transformers else None

    def _check_clusters(self, values: Any) -> None:
        clusters = self.design.clusters
        if clusters and not (
            is_constant(self.inputs.y, clusters) or all(clusters.constant(values))
        ):
            raise both_sides_vary()

    def _sparse(self, slab: Slab) -> Iterator[Outcome]:
        width = len(slab.columns)
        if self.design.adjustment:  # residuals have a sum of squares in every stratum
            width = 4 * TILE // self.design.layout.n_blocks
        for members in pieces(np.arange(len(slab.columns)), width):
            yield from self._sparse_piece(slab.select(members))

    def _sparse_piece(self, slab: Slab) -> Iterator[Outcome]:
        matrix = slab.data
        matrix.sum_duplicates()  # the slab is a copy
        kind = read_numbers(np.zeros((1, 1), matrix.dtype), "X")[1]
        used = matrix if self.inputs.keeps_rows else matrix[self.inputs.rows]
        # A column that is mostly filled may hide a large offset, which only centring removes.
        dense = 2 * np.diff(used.indptr) > used.shape[0]
        dense |= self.inputs.info.explain(used)  # for the dense path to set aside
        if used.dtype.kind == "f" and not np.isfinite(used.data).all():
            unusual = np.flatnonzero(~np.isfinite(used.data))
            dense[np.searchsorted(used.indptr, unusual, side="right") - 1] = True
        probe = self._probe_for(kind)
        if probe is None or self._is_exact:
            dense[:] = True
        elif not dense.all():
            used = used[:, np.flatnonzero(~dense)] if dense.any() else used
            self._check_clusters(used)
            scores, errors = probe.sparse_scores(used, kind)
            g = self.design.sparse_features(
                self.design.means(scores), errors, probe.targets.compiles
            )
            columns = slab.columns[~dense]
            yield self.tester.batch(columns, g, probe.alike(kind), probe.targets)
        if dense.any():
            yield from self._dense(slab.select(np.flatnonzero(dense)))

    def _dense(self, slab: Slab) -> Iterator[Outcome]:
        for columns, frame in slab.tiles(self.inputs.n_given):
            tile = Tile(columns, frame if self.inputs.keeps_rows else frame.take(self.inputs.rows))
            if frame.levels and _reads_text_as_labels(self.test):
                tile, set_aside = self._reviewed(tile)
                yield from set_aside
            if len(tile.columns) == 0:
                continue
            gappy = np.isnan(tile.frame.values.min(axis=0))
            if gappy.any():
                incomplete_rows([tile.frame], Rows(), nan_remedy(self.test.nan_policy))
                for like in tile.select(gappy).by_type():
                    yield from self._gappy(like)
            if not gappy.all():
                for like in tile.select(~gappy).by_type():
                    yield from self._complete(like)

    def _reviewed(self, tile: Tile) -> tuple[Tile, list[Outcome]]:
        """The tile without its names, free text and identifiers, and what became of these."""
        as_labels = getattr(self.test, "factor", None) == "X"
        review = review_columns(
            tile.frame,
            self.inputs.info.weights,
            numbers_are_labels=as_labels or get_tags(self.test).input_tags.categorical,
        )
        outcomes = [Outcome(np.arange(0), Findings(), doubts=review.doubts)]
        outcomes += [
            self._untested(tile.columns[[j]], reason=reason)
            for j, reason in review.untestable.items()
        ]
        kept = ~np.isin(np.arange(len(tile.columns)), list(review.untestable))
        return Tile(tile.columns, review.frame).select(kept), outcomes

    def _complete(self, tile: Tile) -> Iterator[Outcome]:
        kind = tile.frame.kinds[0]
        probe = self._probe_for(kind)
        if probe is None:
            yield from self._planned(tile, self.inputs, self.design)
            return
        varies = count_values(tile.frame.values) > 1
        varies &= ~self.inputs.info.explain(tile.frame.values)
        if not varies.all():
            total = self.design.layout.total_weight
            yield self._untested(tile.columns[~varies], n_observations=total)
        if varies.any():
            columns, frame = tile.select(varies)
            self._check_clusters(frame.values)
            scores = self.design.means(probe.scores(frame))
            g = self.design.features(scores, 1)
            outcome = self.tester.batch(columns, g, probe.alike(kind), probe.targets)
            each = probe.targets.each
            for position, target in enumerate(each if self._is_exact else ()):
                found = outcome.found.take(slice(position, None, len(each)))
                settle_exactly(found, scores, target, self.tester.method)
            yield outcome

    def _gappy(self, tile: Tile) -> Iterator[Outcome]:
        together = np.zeros(len(tile.columns), dtype=bool)
        probe = self._probe_for(tile.frame.kinds[0])
        if probe and self.design.is_plain and not self._is_exact:
            first = probe.targets.each[0]
            if plain_scorer(first.h.transformer) and first.width <= MOST_SCORES:
                y = first.plan.data.y if self.inputs.classes is None else self.inputs.y
                present = ~np.isnan(tile.frame.values)
                together = keeps_all_levels(y, first.h, present) & keeps_the_size(first.h, present)
            width = 4 * TILE // (tile.frame.n_rows * first.width)  # each column has its own y
            for members in pieces(np.flatnonzero(together), width):
                yield from self._long(tile.select(members), probe)
        if not together.all():
            for part, rows in tile.select(~together).by_pattern():
                inputs = self.inputs.take(rows)
                yield from self._planned(part, inputs, self.design.take(inputs.info, rows))

    def _long(self, tile: Tile, probe: Probe) -> Iterator[Outcome]:
        kind = tile.frame.kinds[0]
        if isinstance(probe.scorer(kind), Identity):
            check_finite(tile.frame)
        values, layout = tile.frame.numbers(), self.design.layout
        for target in probe.targets.each:
            long = long_column(values, probe.scorer(kind), target.h, target.plan.data.y, layout)
            yield self.tester.with_gaps(tile.columns, long, probe.alike(kind), target)

    def _planned(self, tile: Tile, inputs: Inputs, design: Design) -> Iterator[Outcome]:
        """Complete columns, by the plan that the test makes for them."""
        yield self._untested(tile.columns, n_observations=design.layout.total_weight)
        for like in tile.varying():
            for target in range(inputs.n_targets):
                data = inputs.dataset(like.frame, target)
                lost_rows = len(inputs.rows) < len(self.inputs.rows)
                if lost_rows and data.y.events is None and count_values(data.y.values).max() == 1:
                    continue  # y is constant on the complete rows of these columns
                alone = np.ones(len(like.columns), dtype=bool)
                if self._batchable:
                    plan = plan_of(self.test, data)
                    yield from self._batches(like.columns, plan, design, target, alone)
                for j in np.flatnonzero(alone).tolist():
                    plan = plan_of(self.test, replace(data, X=data.X.select([j])))
                    try:
                        yield self.tester.single(like.columns[[j]], plan, design, target)
                    except LoneObservationError:
                        if plan.factor == "y" and not lost_rows:  # the same for every column
                            raise
                        hypothesis = self.inputs.hypotheses(like.columns[[j]], target)
                        total = design.layout.total_weight
                        yield Outcome(hypothesis, Findings(n_observations=total, reason=LONE))

    @property
    def _is_exact(self) -> bool:
        return self.tester.method.distribution == "exact"

    @property
    def _batchable(self) -> bool:
        centres_y_by_x = scores_use_labels(self.test) and self.test.factor == "X"
        return not self._is_exact and not centres_y_by_x

    def _batches(
        self, columns: Array, plan: Plan, design: Design, number: int, alone: Array
    ) -> Iterator[Outcome]:
        """Test together the columns with equally many scores, and strike them off ``alone``."""
        if cut_target := cutpoint_target(plan, design, number, self.tester):
            done, found = screen_cutpoints(cut_target, self.tester)
            yield Outcome(self.inputs.hypotheses(columns[done], number), found)
            alone[done] = False
        if not is_columnwise(plan.regression, plan.data.X.kinds[0]):
            return
        g, h, _ = plan.score()
        sources = sources_of(g.transformer)
        widths = np.bincount(sources, minlength=len(columns))
        for width in np.unique(widths):
            if not fits_batch(width, h.scores.shape[1], design.layout.n_blocks):
                continue
            members, target = np.flatnonzero(widths == width), Target.of(number, plan, design, h)
            samples = samples_of(target, self.tester.method) if plan.studentized else None
            if plan.studentized and samples is None:
                return
            values = g.scores.toarray()
            values = values if len(members) == len(columns) else values[:, widths[sources] == width]
            alike = list(alike_columns(plan, g.transformer, members))
            batch = columns[members], design.features(values, width), alike
            if samples is None:
                yield self.tester.batch(*batch, Targets.of([target]))
                alone[members] = False
            else:
                outcome, done = self.tester.studentized(*batch, target, samples)
                yield outcome
                alone[members[done]] = False
