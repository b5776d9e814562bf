"""The one path from data to a p-value: validate, transform, moments, statistic, null law."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Any, ClassVar, Self

from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from ..core._layout import Layout
from ..core._problem import Problem
from ..core._scores import Scores
from ..core._statistic import Statistic
from ..distributions._base import NullDistribution
from ..distributions._method import Method
from ..distributions.resampling._monte_carlo import Resampling
from ..distributions.tails import approximation_doubt, is_rough
from ..exceptions import ApproximationWarning, InputWarning
from ..inference._multiplicity import Multiplicity
from ..inputs._dataset import Dataset, check_frequencies, read_dataset, require_target, with_design
from ..inputs._doubts import time_and_event
from ..inputs._features import check_same_features, record_features
from ..inputs._missing import complete
from ..inputs._tables import read_table
from ..reporting._diagnosis import (
    DOUBTFUL_LIMIT,
    ROUGH_TAIL,
    UNEVEN_CLUSTERS,
    crowded_form,
    idle_blocks,
    nothing_to_test,
    precision_warning,
)
from ..reporting._missing import indicator_notes, missingness_warnings
from ..reporting._report import Report
from ..utils._declare import all_or_nothing, estimator, fitted_property, parameter
from ..utils._warn import warn
from ._design import check_distribution, design_arguments, uneven_clusters
from ._indicators import indicator_obstacle, missing_as_level, plan_with_indicators
from ._missingness import informative_missingness
from ._parameters import WithResampling
from ._plan import Plan
from ._remedies import naming_remedies
from ._results import ResultsMixin


@estimator
class BasePermutationTest(ResultsMixin, BaseEstimator, WithResampling, ABC):
    """A test of independence within blocks. A subclass only says what `_plan` it follows."""

    alternative: str = parameter(
        default="two-sided",
        accepts=("two-sided", "less", "greater"),
        doc="""
        "greater" means the first level against the second for strings and unordered categories, and
        an increasing trend for numbers, booleans and ordered categories.
        """,
    )
    distribution: str = parameter(
        default="asymptotic",
        accepts=("asymptotic", "monte-carlo", "exact", "auto"),
        doc="""
        The null distribution: the large-sample limit, random permutations, or all of them. "auto"
        gives the permutation p-value itself at any size: exactly where that is quick, and otherwise
        by an approximation that holds in the far tail. It is the same on every run.
        """,
    )
    exact_algorithm: str = parameter(
        default="auto",
        accepts=("auto", "shift", "split-up", "enumerate"),
        doc="How to compute the exact distribution. All that apply give the same result.",
    )
    nan_policy: str = parameter(
        default="raise",
        accepts=("raise", "omit", "indicator"),
        doc="""
        "raise" refuses missing values. "omit" drops their rows (whole blocks in a symmetry test),
        and warns if they follow the other side. "indicator" keeps the rows, and gives each column
        of X or y that has missing values one more score: whether it is missing.
        """,
    )
    verbose: int = parameter(
        default=0,
        accepts=["verbose"],
        kind="int",
        doc="If positive, show the progress of ``fit``, with the time left in each long step.",
    )

    _title: ClassVar[str]
    _takes_design: ClassVar[bool] = True  # covariates and clusters
    _indicator_obstacle: ClassVar[str] = ""  # why being missing cannot be a score, and the remedy
    _notes: ClassVar[tuple[str, ...]] = ()
    _attribute_docs = """
    statistic_, pvalue_, log_pvalue_, midpvalue_ : float
        The test statistic, its p-value, the natural logarithm of that (finite where the p-value
        underflows), and the mid-p-value, which counts ties with the observed value by half.
    distribution_ : {"asymptotic", "exact", "saddlepoint", "monte-carlo", "splitting"}
        What gave the p-value.
    effect_size_ : float
        A correlation, a share of variance explained, or Cramer's V; :meth:`summary` names it.
    df_ : int or None
        Degrees of freedom of a quadratic statistic.
    linear_statistic_, expectation_, variance_, standardized_statistic_ : ndarray of shape (p, q)
        The sums of the products of the p scores of X and the q scores of y; their mean and
        variance under the null hypothesis; and the standardized sums.
    null_distribution_ : NullDistribution
        The law of ``statistic_`` under the null hypothesis.
    regression_, influence_ : transformer
        The fitted score functions of X and of y.
    n_features_in_ : int
        Number of columns of X.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.
    """

    @abstractmethod
    def _plan(self, data: Dataset) -> Plan:
        """Check that complete data fit the test, and choose the scores and the statistic."""

    def _plan_with_missing(self, data: Dataset) -> Plan:
        """The `_plan`, for data that ``nan_policy`` may have left incomplete."""
        if self.nan_policy != "indicator":
            return self._plan(data)
        return plan_with_indicators(self, data, self._plan)

    def _nested(self) -> list[Self]:
        """The tests among which this one chooses, by `choose_degree`. Each has a `_plan`."""
        return [self]

    def _read(self, X: Any, y: Any, groups: Any, sample_weight: Any) -> Dataset:
        require_target(y, type(self).__name__)
        data = read_dataset(X, y, groups, sample_weight)
        record_features(self, data.X)
        return data

    def _read_all(
        self, X: Any, y: Any, groups: Any, sample_weight: Any, covariates: Any, clusters: Any
    ) -> Dataset:
        if not self._takes_design and design_arguments(covariates, clusters):
            raise ValueError(
                f"{type(self).__name__} takes no covariates or clusters: each subject is its own "
                "control already. To adjust for what changes within subjects, pass long data to an "
                "independence test, such as PermutationTest, with groups=subject."
            )
        data = self._read(X, y, groups, sample_weight)
        given = {"y": y, "X": X, "groups": groups, "sample_weight": sample_weight}
        rows = with_design(data.rows, given, data.n_rows, covariates, clusters)
        return data if rows is data.rows else replace(data, rows=rows)

    def _read_table(self, table: Any) -> Dataset:
        data = read_table(table)
        record_features(self, data.X)
        return data

    def _choose_method(self) -> Method:
        resampling = Resampling(0, [], self.n_jobs, self.verbose)  # only Monte Carlo draws a seed
        if self.distribution == "monte-carlo":
            resampling = self._resampling(self.verbose)
        return Method(self.distribution, self.exact_algorithm, resampling)

    def _reported(self, problem: Problem, statistic: Statistic) -> Problem:
        """The problem whose linear statistic the fitted attributes show."""
        return problem

    def _doubts_limit(self, problem: Problem, statistic: Statistic, law: NullDistribution) -> bool:
        """Whether the asymptotic p-value is probably too small."""
        return approximation_doubt(problem, statistic, law)

    def _finish(self, plan: Plan) -> None:
        """Set the fitted attributes that only some tests have."""

    def _diagnose(
        self, plan: Plan, problem: Problem, statistic: Statistic, counted: tuple[Scores, ...]
    ) -> list[str]:
        """Warn of what limits the test on these data, and return it as notes for the summary."""
        if not problem.varies.any():
            warn(note := nothing_to_test(plan.data, problem))
            return [note]
        if rounding := precision_warning(problem, statistic, counted):
            warn(rounding)
        if idle := idle_blocks(plan.data, plan.factor):
            warn(idle, InputWarning)
        # The named tests of one column against another have no other statistic to offer.
        has_remedy = hasattr(self, "statistic") or plan.data.X.n_columns * plan.data.y.n_columns > 1
        crowded = crowded_form(problem, statistic, not counted) if has_remedy else None
        if crowded:
            warn(crowded)
        return [note for note in (rounding, idle, crowded) if note]

    def _diagnose_omitted(self, given: Dataset) -> list[str]:
        """Warn of missing values that follow the other side, and return that as notes."""
        notes = missingness_warnings(informative_missingness(given), not indicator_obstacle(self))
        for note in notes:
            warn(note, InputWarning)
        return notes

    def _make_report(self, plan: Plan, layout: Layout, notes: list[str]) -> Report:
        data, rows = plan.data, plan.data.rows
        if self.nan_policy == "indicator":
            data, notes = missing_as_level(data, plan.factor), [*indicator_notes(data), *notes]
        return Report.of(
            self._title,
            data,
            plan.factor,
            round(layout.total_copies),
            (*notes, *self._notes),
            covariates=() if rows.covariates is None else tuple(rows.covariates.names),
            n_clusters=None if rows.clusters is None else layout.n_rows,
        )

    def _fit(self, read: Callable[..., Dataset], *arguments: Any) -> Self:
        with all_or_nothing(self):
            given = read(*arguments)
            data = complete(given, self.nan_policy)
            check_frequencies(data.rows, self.distribution)
            check_distribution(data.rows, self.distribution)
            plan, method = self._plan_with_missing(data), self._choose_method()
            if misread := time_and_event(data.y):
                warn(misread, InputWarning)
            if data.rows.covariates is not None:
                method = replace(method, approximate=True)
            g, h, layout = plan.score()
            with naming_remedies(self, plan), method.progress():
                problem, statistic = plan.problem(g, h, layout, method.form)
                counted = (g.scores, h.scores) if method.is_discrete else ()
                reported = self._reported(problem, statistic)
                notes = self._diagnose(plan, reported, statistic, counted)
                law = method.law(problem, statistic)
            if self.nan_policy == "omit" and data.n_omitted:
                notes += self._diagnose_omitted(given)
            if uneven_clusters(plan.data, g.scores, h.scores):
                notes.append(UNEVEN_CLUSTERS)
                warn(UNEVEN_CLUSTERS, ApproximationWarning)
            if not method.is_discrete and self._doubts_limit(problem, statistic, law):
                notes.append(DOUBTFUL_LIMIT)
                warn(DOUBTFUL_LIMIT, ApproximationWarning)
            elif is_rough(law, statistic):
                notes.append(ROUGH_TAIL)
                warn(ROUGH_TAIL, ApproximationWarning)

            self.regression_, self.influence_ = g.transformer, h.transformer
            self._problem, self._statistic, self._method = reported, statistic, method
            self._alternative = self.alternative
            self._multiplicity = Multiplicity(reported, plan.alternative, method)
            self._report = self._make_report(plan, layout, notes)
            self._store_results(law)
            self._finish(plan)
        return self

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
        """Run the test.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_features)
            One side of the test, such as the sample labels or the features. Without y, a test of
            independent samples takes a dict of them.
        y : array-like of shape (n_samples,) or (n_samples, n_outputs)
            The other side. For censored times see :func:`make_survival`.
        groups : array-like of shape (n_samples,), default=None
            Blocks (strata). Rows are permuted only within them.
        sample_weight : array-like of shape (n_samples,), default=None
            Frequencies: a weight of 3 is the row three times. Sampling and propensity weights
            give invalid p-values.
        covariates : array-like of shape (n_samples,) or (n_samples, n_covariates), default=None
            Numbers or categories to adjust for: is y related to X beyond them? Their effects may
            be curved, but interactions count only if passed as columns. The p-value is approximate.
        clusters : array-like of shape (n_samples,), default=None
            Labels of rows that belong together, such as those of one subject. X or y must be
            constant in each cluster. Whole clusters are permuted, and each counts once.

        Returns
        -------
        self : object
            The fitted test.
        """
        return self._fit(self._read_all, X, y, groups, sample_weight, covariates, clusters)

    def fit_table(self, table: Any) -> Self:
        """Run the test on a table of counts, without expanding it to rows.

        Parameters
        ----------
        table : DataFrame or array-like of two or three dimensions
            The rows are the levels of X, the columns those of y, and the layers
            ``table[:, :, k]`` are blocks. In a symmetry test, each axis is a treatment instead,
            and a cell counts the subjects with that pattern of responses.

        Returns
        -------
        self : object
            The fitted test.
        """
        return self._fit(self._read_table, table)

    def score(
        self,
        X: Any,
        y: Any = None,
        groups: Any = None,
        sample_weight: Any = None,
        *,
        covariates: Any = None,
        clusters: Any = None,
    ) -> float:
        """Return -log p of the same test on these data, leaving the fitted state alone.

        The arguments are those of :meth:`fit`.
        """
        if y is not None or hasattr(self, "layout"):  # samples in a dict are no features
            check_same_features(self, X)
        design = design_arguments(covariates, clusters)
        return float(0.0 - copy(self).fit(X, y, groups, sample_weight, **design).log_pvalue_)

    @fitted_property
    def distribution_(self) -> str:
        """What gave the p-value, which ``distribution="auto"`` chooses by the data."""
        check_is_fitted(self)
        asked = self._method.distribution
        return str(self.null_distribution_.name if asked == "auto" else asked)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.target_tags.multi_output = True
        tags.input_tags.allow_nan = self.nan_policy != "raise"
        return tags


class NamedTest(BasePermutationTest):
    """A `PermutationTest` whose scores and statistic are fixed, and so are not parameters."""
