"""Maximally selected statistics."""

from typing import Any

import numpy as np

from ..fitting._base import NamedTest
from ..fitting._plan import Plan
from ..inputs._dataset import Dataset
from ..inputs._labels import check_labels, warn_if_class_labels
from ..transformers._adapter import SCORE_FUNCTION, SCORE_FUNCTION_KIND
from ..transformers._by_type import is_auto
from ..transformers._cutpoints import Cutpoints, WithCutRange
from ..utils._declare import estimator, parameter


@estimator
class MaxStatTest(NamedTest, WithCutRange):
    """Maximally selected statistic: does any split of a covariate separate the response?

    Use it to find a cutpoint with a p-value that pays for the search. X may hold several numeric,
    ordered or unordered covariates, and y may be numeric, categorical or censored. Z is positive
    where the lower side of a split has the larger response.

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
    _attribute_docs = """
    cutpoint_ : float, level, tuple of levels or None
        The best split: the largest value on its lower side or, for an unordered covariate, the
        levels on that side. None if there is nothing to test.
    best_feature_ : str, int or None
        The name of its covariate, or the position if X has no column names.
    """

    def _plan(self, data: Dataset) -> Plan:
        check_labels(data.X, data.rows.weights)
        if is_auto(self.influence):
            warn_if_class_labels(data.y, data.rows.weights)
        cutpoints = Cutpoints(self.min_prob, self.max_prob)
        return Plan(data, cutpoints, self.influence, "maximum", self.alternative)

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
