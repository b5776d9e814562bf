"""Feature selection by conditional tests, forward and then backward."""

from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import check_is_fitted

from ..fitting._parameters import WithJobs
from ..reporting._stepwise import search_notes, step_in_words, stepwise_summary
from ..reporting._summary import Summary
from ..screening._options import SHAPES
from ..screening._results import Results
from ..screening.response._response import Arguments
from ..screening.stepwise._model import Model
from ..screening.stepwise._pairs import MOST_PAIRED
from ..screening.stepwise._review import log_pvalues_beyond, stand_ins
from ..screening.stepwise._row_order import in_canonical_order
from ..screening.stepwise._scores import ScoredColumns
from ..screening.stepwise._search import Search, Step
from ..utils._declare import all_or_nothing, estimator, parameter
from ..utils._typing import Array
from ._base import BaseSelector, adjust_for_parameter, target_parameter


@estimator
class SelectNonRedundant(BaseSelector, WithJobs):
    """Keep the columns that a model needs: each says something of y that the others do not.

    Each step adds the column, or the pair of columns, that is most significant beyond those chosen
    so far, until none passes ``alpha``. Then those that later steps made needless are removed.

    If y is independent of all columns, anything is selected in at most ``alpha`` of all data sets.
    That is the only promise. The p-values of later steps guide the search, and are not for
    reporting. A dropped column may be as good as the one that stands in for it.

    Examples
    --------
    >>> from sklearn.datasets import make_friedman1
    >>> from sklearn_coin import SelectNonRedundant
    >>> X, y = make_friedman1(n_samples=500, n_features=50, noise=1, random_state=0)
    >>> SelectNonRedundant().fit(X, y).get_support(indices=True)
    array([0, 1, 2, 3, 4])
    """

    alpha: float = parameter(
        default=0.05,
        accepts=[Interval(Real, 0, 1, closed="both")],
        kind="float",
        doc="The level of each step, which all its columns and pairs share by Bonferroni's rule.",
    )
    k: Any = parameter(
        default=None,
        accepts=[Interval(Integral, 0, None, closed="left"), StrOptions({"all"}), None],
        kind='int or "all"',
        doc="Keep exactly k columns. If fewer pass ``alpha``, the best of the others follow them.",
    )
    shape: str = parameter(
        default="any",
        accepts=SHAPES,
        doc="""
        What the effect of a numeric column may look like. "linear" takes raw values, "monotone"
        ranks, and "any" :class:`LegendreScores` up to the degree 4.
        """,
    )
    interactions: bool = parameter(
        default=True,
        accepts=["boolean"],
        kind="bool",
        doc="""
        Whether an interaction may bring two columns in. It is the product of their ranks, or any
        pattern in the levels of factors and, with ``shape="any"``, of columns with up to four
        values. Beyond 2,000 columns, only the pairs that hold a chosen one are tried.
        """,
    )
    adjust_for: Any = adjust_for_parameter()
    target: str = target_parameter()
    nan_policy: str | None = parameter(
        default=None,
        accepts=[StrOptions({"raise", "omit", "indicator"}), None],
        kind='{"raise", "omit", "indicator"}',
        doc="""
        "raise" refuses missing values, as None does. With "omit", one in X counts neither for its
        column nor against it. With "indicator", whether a value is missing is one more score of
        its column. Both leave out the rows that lack anything else.
        """,
    )
    verbose: int = parameter(
        default=0,
        accepts=["verbose"],
        kind="int",
        doc="If positive, show the progress, and print each step.",
    )

    _attribute_docs = """
    support_ : ndarray of shape (n_features,)
        Which columns are kept.
    steps_ : DataFrame
        One row for each step: the ``feature`` and, in a pair, its ``partner``; whether it was
        "added", "removed", or "filled" in to reach ``k``; and its p-value at that step.
    results_ : DataFrame
        One row for each column: whether it is ``selected`` and in which ``order``; its ``pvalue``
        alone, as in :class:`SelectByPermutationTest`; its approximate ``pvalue_beyond`` the other
        selected columns; the ``stand_in`` of a dropped column that matters alone; and the
        ``reason`` if it was not tested.
    n_features_in_ : int
        Number of columns of X.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.
    """

    def fit(
        self,
        X: Any,
        y: Any = None,
        groups: Any = None,
        sample_weight: Any = None,
        *,
        covariates: Any = None,
        clusters: Any = None,
    ) -> Self:
        """Search for the columns. The arguments are those of :meth:`SelectByPermutationTest.fit`.

        The scores of all columns are held in memory, in about twice the size of X as float64.
        """
        with all_or_nothing(self):
            screen, alone = self._screen(
                X, Arguments(y, groups, sample_weight, covariates, clusters)
            )
            names = screen.source.names

            def say(step: Step) -> None:
                if self.verbose:
                    print(step_in_words(step.action, names[list(step.term)], step.log_pvalue))

            source, columns = screen.source.gathered(), np.flatnonzero(alone.score > 0)
            response = in_canonical_order(source, screen.response, columns)
            tests_missing = self.nan_policy == "indicator"
            scored = ScoredColumns(source, response, columns, self.shape, tests_missing)
            search = Search(
                Model(scored, screen.tester.accuracy), self.alpha, self.interactions, say
            )
            k = len(names) if self.k == "all" else self.k
            search.forward(np.inf if k is None else k)
            search.backward()
            order = search.fill(k or 0, alone.log_pvalue)
            self.support_ = np.isin(np.arange(len(names)), np.append(order, screen.kept))
            self.steps_ = _steps_frame(search.steps, names)
            self.results_ = self._results_frame(search, order, alone)
            screen.review(self.support_)
            report = screen.report()
            self._data_rows = report.data_rows()
            self._notes = [
                *report.notes,
                *search_notes(
                    search.is_full, search.pairs is None or search.pairs.scans_all, MOST_PAIRED
                ),
            ]
        return self

    def _results_frame(self, search: Search, order: Array, alone: Results) -> pd.DataFrame:
        names, places = search.model.scored.source.names, np.zeros(len(self.support_), dtype=int)
        places[order] = np.arange(1, len(order) + 1)
        others = stand_ins(search, (alone.pvalue <= self.alpha) & ~self.support_, self.alpha)
        columns = {
            "selected": self.support_,
            "order": pd.arrays.IntegerArray(places, places == 0),
            "pvalue": alone.pvalue,
            "pvalue_beyond": np.where(alone.score >= 0, np.exp(log_pvalues_beyond(search)), np.nan),
            "stand_in": np.append(names, np.array([None]))[others],
            "reason": alone.reason,
        }
        return pd.DataFrame(columns, index=pd.Index(names, name="feature"))

    def _get_support_mask(self) -> Array:
        check_is_fitted(self, "support_")
        return self.support_

    def summary(self) -> Summary:
        """Report how the data were read, each step, and what stands in for what.

        Returns
        -------
        summary : Summary
            A string that also renders as a table in notebooks.
        """
        check_is_fitted(self)
        return stepwise_summary(self._data_rows, self.steps_, self.results_, self._notes)


def _steps_frame(steps: list[Step], names: Array) -> pd.DataFrame:
    logs = np.array([step.log_pvalue for step in steps], dtype=float)
    columns = {
        "feature": np.array([names[step.term[0]] for step in steps], dtype=object),
        "partner": np.array(
            [names[s.term[1]] if s.term[1:] else None for s in steps], dtype=object
        ),
        "action": np.array([step.action for step in steps], dtype=object),
        "pvalue": np.exp(logs),
        "log_pvalue": logs,
        "adjusted_pvalue": np.exp(np.minimum([step.log_adjusted for step in steps], 0)),
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(steps) + 1, name="step"))
