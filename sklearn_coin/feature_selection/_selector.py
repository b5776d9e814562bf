"""Feature selection by permutation tests."""

from bisect import bisect_left
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils._param_validation import Interval, StrOptions
from sklearn.utils.validation import check_is_fitted

from ..fitting._base import BasePermutationTest
from ..fitting._parameters import WithJobs
from ..inference._corrections import CORRECTIONS, MAX_T, correct
from ..inputs._alignment import is_series
from ..inputs._columns import as_array, is_polars
from ..inputs._dataset import require_target
from ..inputs._features import check_features
from ..inputs._reading import column_names
from ..utils._declare import all_or_nothing, estimator, parameter
from ..utils._typing import Array
from ..utils._warn import warn
from ._screen import Screen

_MARGIN = 1 + 1e-12  # keeps a product such as 20 * (1 / 400) from missing 0.05 by rounding


@estimator
class SelectByPermutationTest(SelectorMixin, BaseEstimator, WithJobs):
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
        It also sets the null distribution, the seed and the ``nan_policy``. If None, an asymptotic
        quadratic test that ranks numeric columns and a float y. An integer y is class labels, here
        and wherever ``influence`` is "auto". A named test takes its sample labels from y, unless y
        is float or survival.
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

    _attribute_docs = """
    scores_ : ndarray of shape (n_features,)
        -log p, plus a trace that breaks Monte Carlo ties by the asymptotic p-value. Columns with
        nothing to test score 0, below all others.
    pvalues_, adjusted_pvalues_ : ndarray of shape (n_features,)
        Before and after the correction.
    results_ : DataFrame
        One row for each column: its statistic, p-values and score, and whether it is selected.
    n_features_in_ : int
        Number of columns of X.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.
    """

    def _check_options(self) -> None:
        if self.correction in MAX_T and self.max_exceedances is not None:
            raise ValueError(
                f'correction="{self.correction}" needs every resample of every column, so it '
                "excludes max_exceedances. Drop that, or choose another correction."
            )
        needs_resamples = self.correction in MAX_T or self.max_exceedances is not None
        if needs_resamples and getattr(self.test, "distribution", None) != "monte-carlo":
            option = (
                f'correction="{self.correction}"' if self.correction in MAX_T else "max_exceedances"
            )
            raise ValueError(
                f"{option} needs a Monte Carlo test, such as "
                'test=PermutationTest(distribution="monte-carlo").'
            )

    def _warn_if_too_few_resamples(self) -> None:
        if getattr(self.test, "distribution", None) != "monte-carlo" or self.k is not None:
            return
        if self._get_support_mask().any() or self.alpha == 0:
            return

        def suffices(n_resamples: int, others: float | None = 1.0) -> bool:
            """Whether a column at the floor is selected when the others have this p-value."""
            floor = 1 / (n_resamples + 1)
            pvalues = np.append(floor, np.full(self.n_features_in_ - 1, others or floor))
            adjusted = pvalues if self.correction in MAX_T else correct(pvalues, self.correction)
            return bool(adjusted[0] <= self.alpha * _MARGIN)

        given = self.test.n_resamples
        held_back = self.pvalues_.min() <= 1 / (given + 1) and not suffices(given)
        if held_back or not suffices(given, others=None):
            warn(
                f"With n_resamples={given} no p-value falls below {1 / (given + 1):.3g}, which is "
                f'too large for correction="{self.correction}" to select one of '
                f"{self.n_features_in_} columns at alpha={self.alpha}. That needs n_resamples of "
                f"at least {bisect_left(range(2**62), True, key=suffices)}."
            )

    def fit(self, X: Any, y: Any = None, groups: Any = None, sample_weight: Any = None) -> Self:
        """Test each column.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The columns to screen.
        y : array-like of shape (n_samples,) or (n_samples, n_outputs)
            The target. For censored times see :func:`make_survival`.
        groups : array-like of shape (n_samples,), default=None
            Blocks, such as sites or batches. Rows are permuted only within them.
        sample_weight : array-like of shape (n_samples,), default=None
            Frequencies: a weight of 3 is the row three times.

        Returns
        -------
        self : object
            The fitted selector.
        """
        with all_or_nothing(self):
            self._check_options()
            require_target(y, type(self).__name__)
            screen = Screen(self.test, X, y, groups, sample_weight)
            names = screen.inputs.names
            self.n_features_in_ = len(names)
            if screen.inputs.named:
                self.feature_names_in_ = names
            results = screen.run(self.correction, self.max_exceedances, self.n_jobs)
            self.scores_, self.pvalues_ = results["score"], results["pvalue"]
            self.adjusted_pvalues_ = results["adjusted_pvalue"]
            results["selected"] = self._get_support_mask()
            self.results_ = pd.DataFrame(results, index=pd.Index(names, name="feature"))
            self._warn_if_too_few_resamples()
            if self.k not in (None, "all") and self.k > len(names):
                warn(f"k={self.k} exceeds the {len(names)} columns of X, so all are kept.")
        return self

    def _get_support_mask(self) -> Array:
        check_is_fitted(self, "scores_")
        if self.k is None:
            return self.adjusted_pvalues_ <= self.alpha * _MARGIN
        mask = np.zeros(len(self.scores_), dtype=bool)
        mask[np.argsort(-self.scores_, kind="stable")[: None if self.k == "all" else self.k]] = True
        return mask

    def transform(self, X: Any) -> Any:
        """Keep the selected columns. A DataFrame keeps its names and dtypes."""
        kept = self.get_support(indices=True)
        if is_series(X) and hasattr(X, "to_frame"):
            X = X.to_frame()
        is_frame = isinstance(X, pd.DataFrame) or is_polars(X)
        if not (is_frame or sparse.issparse(X)):
            X = as_array(X)
        if len(X.shape) != 2:
            raise ValueError(f"Expected a 2D array as X, got shape {X.shape}. Reshape your data.")
        names = column_names(list(X.columns)) if is_frame else None
        check_features(self, X.shape[1], names)
        if len(kept) == 0:
            warn("No features were selected: either the data are too noisy or the test too strict.")
        if isinstance(X, pd.DataFrame):
            return X.iloc[:, kept]
        return (X.tocsr() if sparse.issparse(X) else X)[:, kept.tolist()]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = getattr(self.test, "nan_policy", None) == "omit"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
