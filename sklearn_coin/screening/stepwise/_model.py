"""The terms chosen so far as covariates, and the test of one more term beyond them."""

from dataclasses import replace
from functools import cache

import numpy as np

from ...adjustment import Adjustment
from ...core._bases import orthonormal, standardized, sums_of_squares
from ...core._scores import Dense
from ...fitting._design import covariate_columns
from ...fitting._interface import plan_of
from ...fitting._plan import Side
from ...inference._degrees import choose_degree
from ...utils._typing import Array
from .._options import default_test
from .._tails import Accuracy
from ..paths._tester import Tester
from ..response._influence import Influence, Influences, score_y
from ._censoring import Hazards, follow_up_is_uneven
from ._scan import Residuals
from ._scores import ScoredColumns

Term = tuple[int, ...]  # a column, or a pair of columns
Terms = dict[Term, int]  # in the order of their entry, each with the number of scores that it took

_MOST_TAKEN = 0.6  # of the degrees of freedom, beyond which too few are left to tell terms apart
_LEFT_OF_COVARIATE = 0.01  # the share of a column's ranks that a spline of its values may miss


class Model:
    """What all steps of a search share: the scores of X and y, the design, and the test."""

    def __init__(self, scored: ScoredColumns, accuracy: Accuracy) -> None:
        self.scored, response = scored, scored.response
        self._layout, data = response.design.blocks, response.against_stand_in()
        test = default_test(True, "linear" if scored.shape == "linear" else "monotone")
        self._tester, self._plan = Tester([test], response, accuracy), plan_of(test, data)
        self._side = score_y(self._plan, data.X)
        self._h, self._given = self._side.scores.toarray(), []
        if (given := response.info.covariates) is not None:
            self._given = [covariate_columns(given, response.info, self._layout.total_weight)]
        self._scores, self._covariate = cache(scored.of), cache(scored.as_covariate)
        self.has_uneven_follow_up = follow_up_is_uneven(scored)
        self._last_hazards: tuple[Adjustment | None, Hazards] | None = None

    def sizes(self, term: Term) -> tuple[int, ...]:
        """Return the numbers of a term's leading scores that are tested. A pair may have none."""
        if len(term) == 1:
            return self.scored.sizes[term[0]]
        return tuple(int(size) for size in self.scored.pair_sizes(*term) if size)

    def _paired(self, column: int) -> Array:
        return self._scores(column)[:, self.scored.paired[column]]

    def scores(self, term: Term) -> Array:
        """Return the scores of a column, or the products of those of a pair."""
        if len(term) == 1:
            return self._scores(term[0])
        first, second = map(self._paired, term)
        products = (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)
        return np.asarray(products[:, : self.sizes(term)[-1]])

    def share_explained(self, column: int, other: int) -> float:
        """Return the share of a column's scores in pairs that those of another column explain.

        It is that of the trend, or the mean over the scores of a factor.
        """
        own = self._paired(column)[:, : 1 if self.scored.has_trend[column] else None]
        own, basis = (
            orthonormal(standardized(scores, self._layout), self._layout)
            for scores in (own, self._paired(other))
        )
        return float(np.sum((self._layout.weigh(basis).T @ own) ** 2) / max(own.shape[1], 1))

    def _columns(self, terms: Terms) -> list[Array]:
        own = (
            self._covariate(*term, n) if len(term) == 1 else self.scores(term)[:, :n]
            for term, n in terms.items()
        )
        return [*self._given, *own]

    def has_room(self, terms: Terms) -> bool:
        taken = sum(columns.shape[1] for columns in self._columns(terms))
        return taken <= _MOST_TAKEN * (self._layout.total_weight - self._layout.n_blocks - 2)

    def adjustment(self, terms: Terms) -> Adjustment | None:
        """For these terms and the user's covariates. None if there are neither."""
        columns = self._columns(terms)
        return Adjustment.fit(np.hstack(columns), self._h, self._layout) if columns else None

    def _hazards(self, adjustment: Adjustment | None) -> Hazards | None:
        """Return the Cox model if follow-up is uneven. One fit serves all tests of a step."""
        if not self.has_uneven_follow_up:
            return None
        if self._last_hazards is None or self._last_hazards[0] is not adjustment:
            self._last_hazards = adjustment, Hazards(self.scored.response, adjustment)
        return self._last_hazards[1]

    def _side_of_y(self, adjustment: Adjustment | None) -> Side:
        """Return the scores of y, or the martingale residuals that take their place."""
        hazards = self._hazards(adjustment)
        return Side(self._side.transformer, Dense(hazards.residuals)) if hazards else self._side

    def residuals(self, adjustment: Adjustment | None, h: Array | None = None) -> Residuals:
        """Return what the adjustment leaves of y's scores, or of others."""
        h = self._side_of_y(adjustment).scores.toarray() if h is None else h
        return Residuals.of(h, adjustment or Adjustment.of_blocks(self._layout))

    def _is_interaction(self, term: Term, adjustment: Adjustment | None) -> bool:
        """Tell whether a term is a pair of columns that are both among the covariates."""
        if adjustment is None or len(term) == 1:
            return False
        trends = np.hstack([self._paired(column)[:, :1] for column in term])
        residuals = adjustment.residuals(standardized(trends, self._layout)[adjustment.order])
        return bool(np.all(sums_of_squares(residuals, adjustment.layout) < _LEFT_OF_COVARIATE))

    def test(
        self, term: Term, adjustment: Adjustment | None, bar: float, strict: bool = False
    ) -> tuple[float, int]:
        """The log p of a term, as a screen with covariates gives it, and the scores that it took.

        An asymptotic p-value is checked, and if need be replaced, only if it is under ``bar``.
        Where follow-up is uneven, it is no smaller than that of Cox's score test.

        A pair of chosen columns is tested against their additive model. If ``strict``, it must add
        to any curve of that model too, without which proxies of a cause would keep each other in.
        """
        design = replace(self.scored.response.design, adjustment=adjustment)
        response = replace(self.scored.response, design=design)
        influences = Influences.of(
            [Influence(response, 0, self._plan, self._side_of_y(adjustment))]
        )
        scores, ends = self.scores(term), self.sizes(term)
        g = design.features(
            scores, scores.shape[1], not strict and self._is_interaction(term, adjustment)
        )
        logs, df = np.empty((2, len(ends), 1))
        for position, end in enumerate(ends):
            own, shrinkage = design.corrected(g.leading(end))
            deviations = influences.deviations(own.scores).reshape(1, -1) * shrinkage
            found = self._tester.standardize(own, influences, deviations).findings
            logs[position], df[position] = found.log_pvalue, found.dimension
        floors = np.full_like(logs, -np.inf)
        if hazards := self._hazards(adjustment):
            floors[:, 0] = [hazards.log_pvalue(scores[:, :end]) for end in ends]
        logs = np.maximum(logs, floors)
        (best,), (share,) = choose_degree(logs, df)
        if logs[best] - np.log(share) <= bar:
            checked = self._tester.together(np.arange(1), g.leading(ends[best]), influences)
            logs[best] = np.maximum(checked.found.log_pvalue, floors[best])
        return min(float(logs[best, 0] - np.log(share)), 0.0), ends[best]
