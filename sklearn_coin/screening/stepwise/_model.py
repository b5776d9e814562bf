"""The terms chosen so far as covariates, and the test of one more term beyond them."""

from dataclasses import replace
from functools import cache

import numpy as np

from ...adjustment import Adjustment
from ...fitting._design import covariate_columns
from ...fitting._interface import plan_of
from ...inference._degrees import DEGREES, choose_degree
from ...utils._typing import Array
from .._options import default_test
from .._tails import Accuracy
from ..paths._tester import Tester
from ..response._influence import Influence, Influences, score_y
from ._scan import Residuals
from ._scores import ScoredColumns

Term = tuple[int, ...]  # a column, or a pair of columns
Terms = dict[Term, int]  # in the order of their entry, each with the number of scores that it took

_MOST_TAKEN = 0.6  # of the degrees of freedom, beyond which too few are left to tell terms apart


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

    def scores(self, term: Term) -> Array:
        if len(term) == 1:
            return self._scores(term[0])
        first, second = (self._scores(column)[:, :1] for column in term)
        return np.asarray(first * second)

    def _columns(self, terms: Terms) -> list[Array]:
        own = (self._covariate(*t, n) if len(t) == 1 else self.scores(t) for t, n in terms.items())
        return [*self._given, *own]

    def has_room(self, terms: Terms) -> bool:
        taken = sum(columns.shape[1] for columns in self._columns(terms))
        return taken <= _MOST_TAKEN * (self._layout.total_weight - self._layout.n_blocks - 2)

    def adjustment(self, terms: Terms) -> Adjustment | None:
        """For these terms and the user's covariates. None if there are neither."""
        columns = self._columns(terms)
        return Adjustment.fit(np.hstack(columns), self._h, self._layout) if columns else None

    def residuals(self, adjustment: Adjustment | None, h: Array | None = None) -> Residuals:
        """Of y's scores, or of others."""
        adjustment = adjustment or Adjustment.of_blocks(self._layout)
        return Residuals.of(self._h if h is None else h, adjustment)

    def test(self, term: Term, adjustment: Adjustment | None, bar: float) -> tuple[float, int]:
        """The log p of a term, as a screen with covariates gives it, and the scores that it took.

        An asymptotic p-value is checked, and if need be replaced, only if it is under ``bar``.
        """
        design = replace(self.scored.response.design, adjustment=adjustment)
        response = replace(self.scored.response, design=design)
        influences = Influences.of([Influence(response, 0, self._plan, self._side)])
        scores = self.scores(term)
        g = design.features(scores, scores.shape[1])
        ends = (
            DEGREES if self.scored.is_nested(term[0]) and scores.shape[1] > 1 else scores.shape[1:]
        )
        logs, df = np.empty((2, len(ends), 1))
        for position, own in enumerate(map(g.leading, ends)):
            deviations = influences.deviations(own.scores).reshape(1, -1) * design.shrinkage
            found = self._tester.standardize(own, influences, deviations).findings
            logs[position], df[position] = found.log_pvalue, found.dimension
        (best,), (share,) = choose_degree(logs, df)
        if logs[best] - np.log(share) <= bar:
            checked = self._tester.together(np.arange(1), g.leading(ends[best]), influences)
            logs[best] = checked.found.log_pvalue
        return min(float(logs[best, 0] - np.log(share)), 0.0), ends[best]
