"""Feature selection by permutation tests."""

from bisect import bisect_left
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import check_is_fitted

from ..distributions._attainable import least_pvalues
from ..fitting._base import BasePermutationTest
from ..fitting._parameters import WithJobs
from ..inference._corrections import CORRECTIONS, MAX_T, correct, needed_alone
from ..reporting._attainable import size_needed
from ..reporting._screening import screen_summary
from ..reporting._summary import Summary
from ..screening import Arguments, Results, Screen
from ..screening._options import SHAPES
from ..utils._declare import all_or_nothing, estimator, parameter
from ..utils._typing import Array
from ..utils._warn import warn
from ._base import BaseSelector, adjust_for_parameter, target_parameter

_MARGIN = 1 + 1e-12  # keeps a product such as 20 * (1 / 400) from missing 0.05 by rounding


@estimator
class SelectByPermutationTest(BaseSelector, WithJobs):
    """Keep the columns that a test finds related to y, allowing for how many were tested.

    Each column is tested on its own, and all against the same permutations. Columns may be
    numeric, boolean, categorical or ordered, or X may be sparse. y may be classes, numbers,
    ordered levels, several outputs or survival times.

    Examples
    --------
    >>> from sklearn.datasets import load_breast_cancer
    >>> from sklearn_coin import SelectByPermutationTest
    >>> X, y = load_breast_cancer(return_X_y=True)
    >>> SelectByPermutationTest(correction="holm").fit_transform(X, y).shape
    (569, 26)
    """

    test: Any = parameter(
        default=None,
        accepts=[BasePermutationTest, None],
        kind="independence test",
        doc="""
        It also sets the null distribution and the seed. If None, a quadratic test that ranks
        numeric columns and a numeric y (with covariates, by normal scores). Its p-value is
        exact in tiny designs, asymptotic where that holds, and that of ``distribution="auto"``
        where it does not. A named test takes its sample labels from y if that holds classes, and
        otherwise from X.
        """,
        kw_only=False,
    )
    k: Any = parameter(
        default=None,
        accepts=[Interval(Integral, 0, None, closed="left"), StrOptions({"all"}), None],
        kind='int or "all"',
        doc="Keep the k best columns instead of those under ``alpha``.",
    )
    alpha: float = parameter(
        default=0.05,
        accepts=[Interval(Real, 0, 1, closed="both")],
        kind="float",
        doc="Keep the columns whose adjusted p-value is at most this.",
    )
    correction: str = parameter(
        default="fdr-bh",
        accepts=CORRECTIONS,
        doc="""
        The adjustment for multiplicity. "single-step" and "step-down" (max-T) gain from correlation
        between columns, and need a Monte Carlo test.
        """,
    )
    max_exceedances: int | None = parameter(
        default=None,
        accepts=[Interval(Integral, 1, None, closed="left"), None],
        kind="int",
        doc="""
        Stop resampling a column once this many resamples have reached its statistic (Besag and
        Clifford 1991). Its p-value stays valid, with a relative error near 1 / sqrt of this number.
        Needs a Monte Carlo test, and excludes max-T.
        """,
    )
    nan_policy: str | None = parameter(
        default=None,
        accepts=[StrOptions({"raise", "omit", "indicator"}), None],
        kind='{"raise", "omit", "indicator"}',
        doc="""
        "raise" refuses missing values. "omit" tests each column on its own complete rows, and warns
        if its missing values follow y. "indicator" tests whether a value is missing as one more
        score of the column. Both omit the rows that lack y. None leaves it to the test, and the
        default test refuses them.
        """,
    )
    target: str = target_parameter()
    adjust_for: Any = adjust_for_parameter()
    multi_class: str = parameter(
        default="joint",
        accepts=("joint", "ovr"),
        doc="""
        Test for any difference between the classes, or each class against the rest. Under "ovr"
        the correction runs over all columns and classes, and a column is kept if any class passes.
        """,
    )
    shape: str = parameter(
        default="monotone",
        accepts=SHAPES,
        doc="""
        What the effect of a numeric column may look like, which picks the default test. "linear"
        takes raw values, "monotone" ranks, and "any" :class:`SmoothTest`, which finds U-shapes.
        """,
    )
    control: Any = parameter(
        default=None,
        accepts=[object],
        kind="class label",
        doc="""
        Under "ovr", test each other class against this one, on the rows of the two, rather than
        against the rest.
        """,
    )

    _report = None  # as in a selector stored by release 1.0
    verbose: int = parameter(
        default=0,
        accepts=["verbose"],
        kind="int",
        doc="If positive, show the progress of ``fit``, with the time left.",
    )

    _attribute_docs = """
    scores_ : ndarray of shape (n_features,)
        -log p, plus a trace that breaks Monte Carlo ties by the asymptotic p-value. Columns with
        nothing to test score 0, below all others, and those of ``adjust_for`` NaN.
    pvalues_, adjusted_pvalues_ : ndarray of shape (n_features,)
        Before and after the correction. Under "ovr" they are those of the column's best class, and
        only the adjusted one allows for that choice.
    results_ : DataFrame
        One row for each column: its statistic, p-values and score, whether it is selected, the
        size and the direction of its effect, the distribution that gave its p-value, the reason
        if it was not tested, and whether its p-value is ``doubtful``. Under "ovr" the row is that
        of its best ``class``.
    class_results_ : DataFrame
        Under "ovr": the same for each column and class.
    response_ : str
        The name of y.
    n_features_in_ : int
        Number of columns of X.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.
    """

    def _warn_if_none_could_pass(self, results: Results, screen: Screen) -> None:
        """For want of arrangements or of resamples, whose fault it is that nothing is selected."""
        family = results.pvalue[~np.isnan(results.pvalue)]
        if self.k is not None or self.alpha == 0 or not np.any(results.score > 0):
            return
        if self._passes(results.adjusted_pvalue).any():
            return

        def passes(floor: float, others: float = 1.0) -> bool:
            """Whether a column at the floor is selected when the others have this p-value."""
            pvalues = np.append(floor, np.full(len(family) - 1, others))
            adjusted = pvalues if self.correction in MAX_T else correct(pvalues, self.correction)
            return bool(self._passes(adjusted)[0])

        def is_to_blame(floor: float) -> bool:
            held_back = family.min() <= floor * _MARGIN and not passes(floor)
            return held_back or not passes(floor, floor)

        least = float(least_pvalues(screen.log_least_pvalue(), family.min()))
        given = getattr(self.test, "n_resamples", 0)
        if is_to_blame(least):
            needed = needed_alone(self.alpha, self.correction, len(family))
            warn(
                f'No column could pass correction="{self.correction}" at alpha={self.alpha} on its '
                f"own, whatever its values: {size_needed(least, needed)} "
                "To rank the columns, pass k."
            )
        elif getattr(self.test, "distribution", None) == "monte-carlo" and is_to_blame(
            1 / (given + 1)
        ):
            enough = bisect_left(range(2**62), True, key=lambda n: passes(1 / (n + 1)))
            warn(
                f"With n_resamples={given} no p-value falls below {1 / (given + 1):.3g}, which is "
                f'too large for correction="{self.correction}" to select one of '
                f"{len(family)} tests at alpha={self.alpha}. That needs n_resamples of "
                f"at least {enough}."
            )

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
        """Test each column.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The columns to screen. Memory maps, Dask arrays and data frames, Zarr, HDF5 and AnnData
            are read some columns at a time.
        y : array-like of shape (n_samples,) or (n_samples, n_outputs)
            The target. For censored times see :func:`make_survival`.
        groups : array-like of shape (n_samples,), default=None
            Blocks, such as sites or batches. Rows are permuted only within them.
        sample_weight : array-like of shape (n_samples,), default=None
            Frequencies: a weight of 3 is the row three times.
        covariates : array-like of shape (n_samples,) or (n_samples, n_covariates), default=None
            Numbers or categories. Each column is tested for what it says of y beyond them.
        clusters : array-like of shape (n_samples,), default=None
            Subjects or the like, in each of which y or the column is constant. Whole clusters are
            permuted.

        Returns
        -------
        self : object
            The fitted selector.
        """
        with all_or_nothing(self):
            screen, results = self._screen(
                X, Arguments(y, groups, sample_weight, covariates, clusters)
            )
            features = pd.Index(screen.source.names, name="feature")
            self._store(results, features, screen.response.classes)
            screen.review(self.get_support())
            self._report, self.response_ = screen.report(), ", ".join(screen.response.y.names)
            self._warn_if_none_could_pass(results, screen)
        return self

    def _store(self, results: Results, features: pd.Index, classes: list[Any] | None) -> None:
        best = None if classes is None else results.best(len(classes))
        by_column = results if best is None else results.take(best)
        self.scores_, self.pvalues_ = by_column.score, by_column.pvalue
        self.adjusted_pvalues_ = by_column.adjusted_pvalue
        support = self._get_support_mask()
        self.results_ = by_column.frame(support, features)
        if classes is None or best is None:
            return
        labels = pd.Index(classes, name="class", tupleize_cols=False)
        codes = np.where(self.scores_ > 0, best % len(classes), -1)
        self.results_["class"] = pd.Categorical.from_codes(codes, labels)
        selected = self._passes(results.adjusted_pvalue)
        if self.k is not None:
            selected[:] = False
            selected[best] = support & ~np.isnan(self.scores_)
        pairs = np.divmod(np.arange(len(selected)), len(classes))
        index = pd.MultiIndex([features, labels], pairs, names=["feature", "class"])
        self.class_results_ = results.frame(selected, index)

    def _passes(self, adjusted_pvalues: Array) -> Array:
        return adjusted_pvalues <= self.alpha * _MARGIN

    def _get_support_mask(self) -> Array:
        check_is_fitted(self, "scores_")
        mask: Array = np.isnan(self.scores_)  # the covariates
        if self.k is None:
            return mask | self._passes(self.adjusted_pvalues_)
        mask[np.argsort(-self.scores_, kind="stable")[: None if self.k == "all" else self.k]] = True
        return mask

    def summary(self) -> Summary:
        """Report how the data were read, what was selected, and the leading columns.

        Returns
        -------
        summary : Summary
            A string that also renders as a table in notebooks.
        """
        check_is_fitted(self)
        results = self.results_.assign(selected=self.get_support())
        rule = f"adjusted p ({self.correction}) at most {self.alpha:g}"
        rule = rule if self.k is None else f"k = {self.k}"
        by_class = getattr(self, "class_results_", None)
        return screen_summary(self._report, results, by_class, rule)
