"""The one path from data to a p-value: validate, transform, moments, statistic, null law."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from typing import Any, ClassVar, Self

from sklearn.base import BaseEstimator

from ..distributions._method import Method
from ..distributions.resampling._monte_carlo import Resampling
from ..inference._multiplicity import Multiplicity
from ..inputs._dataset import Dataset, check_frequencies, read_dataset, require_target
from ..inputs._features import check_same_features, record_features
from ..inputs._missing import complete
from ..inputs._tables import read_table
from ..reporting._diagnosis import nothing_to_test, precision_warning
from ..reporting._report import Report
from ..utils._declare import all_or_nothing, estimator, parameter
from ..utils._warn import warn
from ._parameters import WithResampling
from ._plan import Plan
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
        accepts=("raise", "omit"),
        doc="Refuse missing values, or omit their rows (whole blocks in a symmetry test).",
    )
    verbose: int = parameter(
        default=0,
        accepts=["verbose"],
        kind="int",
        doc="If positive, show a progress bar while resampling.",
    )

    _title: ClassVar[str]
    _notes: ClassVar[tuple[str, ...]] = ()
    _attribute_docs = """
    statistic_, pvalue_, log_pvalue_, midpvalue_ : float
        The test statistic, its p-value, the natural logarithm of that (finite where the p-value
        underflows), and the mid-p-value, which counts ties with the observed value by half.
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

    def _read(self, X: Any, y: Any, groups: Any, sample_weight: Any) -> Dataset:
        require_target(y, type(self).__name__)
        data = read_dataset(X, y, groups, sample_weight)
        record_features(self, data.X)
        return data

    def _read_table(self, table: Any) -> Dataset:
        data = read_table(table)
        record_features(self, data.X)
        return data

    def _choose_method(self) -> Method:
        resampling = Resampling(0, [], self.n_jobs)  # no other distribution draws a seed
        if self.distribution == "monte-carlo":
            resampling = self._resampling(self.verbose)
        return Method(self.distribution, self.exact_algorithm, resampling)

    def _finish(self, plan: Plan) -> None:
        """Set the fitted attributes that only some tests have."""

    def _fit(self, read: Callable[..., Dataset], *arguments: Any) -> Self:
        with all_or_nothing(self):
            data = complete(read(*arguments), self.nan_policy)
            check_frequencies(data.rows, self.distribution)
            plan, method = self._plan(data), self._choose_method()
            g, h, layout = plan.score()
            problem, statistic = plan.problem(g, h, layout, method.form)
            doubt = precision_warning(
                problem, statistic, (g.scores, h.scores) if method.is_discrete else ()
            )
            if not problem.varies.any():
                doubt = nothing_to_test(plan.data, problem)
            if doubt:
                warn(doubt)
            law = method.law(problem, statistic)

            self.regression_, self.influence_ = g.transformer, h.transformer
            self._problem, self._statistic, self._method = problem, statistic, method
            self._alternative = self.alternative
            self._multiplicity = Multiplicity(problem, plan.alternative, method)
            self._report = Report(
                self._title,
                plan.data.X.names,
                plan.data.y.names,
                plan.factor,
                layout.total_weight,
                round(layout.block_copies.sum()),
                data.n_omitted,
                (doubt, *self._notes) if doubt else self._notes,
            )
            self._store_results(law)
            self._finish(plan)
        return self

    def fit(self, X: Any, y: Any = None, groups: Any = None, sample_weight: Any = None) -> Self:
        """Run the test.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_features)
            One side of the test, such as the sample labels or the features.
        y : array-like of shape (n_samples,) or (n_samples, n_outputs)
            The other side. For censored times see :func:`make_survival`.
        groups : array-like of shape (n_samples,), default=None
            Blocks (strata). Rows are permuted only within them.
        sample_weight : array-like of shape (n_samples,), default=None
            Frequencies: a weight of 3 is the row three times. Sampling and propensity weights
            give invalid p-values.

        Returns
        -------
        self : object
            The fitted test.
        """
        return self._fit(self._read, X, y, groups, sample_weight)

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

    def score(self, X: Any, y: Any = None, groups: Any = None, sample_weight: Any = None) -> float:
        """Return -log p of the same test on these data, leaving the fitted state alone.

        The arguments are those of :meth:`fit`.
        """
        check_same_features(self, X)
        return float(0.0 - copy(self).fit(X, y, groups, sample_weight).log_pvalue_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.target_tags.multi_output = True
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        return tags


class NamedTest(BasePermutationTest):
    """A `PermutationTest` whose scores and statistic are fixed, and so are not parameters."""
