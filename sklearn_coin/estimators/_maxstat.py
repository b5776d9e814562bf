"""Maximally selected statistics."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..fitting._base import NamedTest
from ..fitting._factors import read_measurement
from ..fitting._parameters import WithLevelScores
from ..fitting._plan import Plan
from ..inputs._dataset import Dataset
from ..inputs._frame import Frame
from ..inputs._labels import check_labels, warn_if_class_labels
from ..transformers._adapter import SCORE_FUNCTION, SCORE_FUNCTION_KIND
from ..transformers._by_type import is_auto
from ..transformers._categories import OrdinalScores
from ..transformers._cutpoints import Cutpoints, WithCutRange
from ..utils._declare import estimator, parameter


@estimator
class MaxStatTest(NamedTest, WithLevelScores, WithCutRange):
    """Maximally selected statistic: does any split of a covariate separate the response?

    Use it to find a cutpoint with a p-value that pays for the search. X may hold several numeric,
    ordered or unordered covariates, and y may be numeric, categorical or censored. Z is positive
    where the lower side of a split has the larger response. With ``x_scores`` the levels of X are
    split only in the order of their scores, and ``y_scores`` make a categorical y a measurement.

    Examples
    --------
    >>> from sklearn_coin import MaxStatTest
    >>> age = [31, 35, 38, 42, 47, 51, 56, 60, 64, 69]
    >>> marker = [1.2, 0.8, 1.1, 0.9, 1.3, 1.0, 2.9, 3.3, 2.8, 3.1]
    >>> test = MaxStatTest(distribution="exact").fit(age, marker)
    >>> test.cutpoint_, test.pvalue_ < 0.05
    (51.0, True)
    """

    influence: Any = parameter(
        default="auto",
        accepts=SCORE_FUNCTION,
        kind=SCORE_FUNCTION_KIND,
        doc="The scores of y. :class:`RankScores` gives maximally selected rank statistics.",
    )

    _title = "Maximally selected statistic"
    _indicator_obstacle = (
        'a missing value lies on neither side of a cutpoint. Use nan_policy="omit", or SmoothTest '
        'with "indicator".'
    )
    _attribute_docs = """
    cutpoint_ : float, level, tuple of levels or None
        The best split: the largest value on its lower side or, for an unordered covariate, the
        levels on that side. None if there is nothing to test.
    best_feature_ : str, int or None
        The name of its covariate, or the position if X has no column names.
    """

    def _ordered_by_scores(self, x: Frame) -> Frame:
        """The factors of X, or all its columns if it has none, as ordered by ``x_scores``."""
        columns = np.array(list(x.levels) or range(x.n_columns))
        scores = read_measurement(x.select(columns), self.x_scores, type(self).__name__).values
        x = x.as_factors(columns, "ordered")
        levels = dict(x.levels)
        for column, score in zip(columns.tolist(), scores.T, strict=True):
            # Levels with equal scores stay together, under the name of the last.
            places = np.unique(score, return_inverse=True)[1]
            last = np.zeros(places.max() + 1, dtype=np.intp)
            np.maximum.at(last, places, x.values[:, column].astype(np.intp))
            x.values[:, column] = places
            levels[column] = [levels[column][code] for code in last.tolist()]
        return replace(x, levels=levels, axis=None)

    def _plan(self, data: Dataset) -> Plan:
        x, y, influence = data.X, data.y, self.influence
        if self.x_scores is None:
            check_labels(x, data.rows.weights)
            x = x.as_factors(np.array(list(x.periods)), "ordered")  # so that a cutpoint is a period
        else:
            x = self._ordered_by_scores(x)
        if self.y_scores is None:
            if is_auto(influence):
                warn_if_class_labels(y, data.rows.weights)
        elif is_auto(influence):
            influence = OrdinalScores(self.y_scores)
        else:
            y = read_measurement(y, self.y_scores, type(self).__name__)
        cutpoints = Cutpoints(self.min_prob, self.max_prob)
        return Plan(replace(data, X=x, y=y), cutpoints, influence, "maximum", self.alternative)

    def _finish(self, plan: Plan) -> None:
        self.cutpoint_: Any = None
        self.best_feature_: str | int | None = None
        if self._problem.varies.any():
            best, sources = self._most_extreme()[0], self.regression_._sources()
            column = int(sources[best])
            cut = self.regression_.cutpoints_[column][best - np.searchsorted(sources, column)]
            self.cutpoint_ = cut.item() if isinstance(cut, np.generic) else cut
            self.best_feature_ = plan.data.X.names[column] if plan.data.X.named else column

    def _extra_findings(self) -> dict[str, str]:
        if self.cutpoint_ is None:
            return {}
        return {"Best split": self._report.score_names(self)[0][self._most_extreme()[0]]}
