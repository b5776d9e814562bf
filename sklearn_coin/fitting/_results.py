"""The fitted attributes of a test, and the methods that read them."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..core._rounding import slack
from ..core._statistic import Statistic, SumOfSquares, orient
from ..distributions._base import NullDistribution
from ..inference._corrections import MAX_T
from ..inference._effect_size import (
    effect_sizes,
    mean_squared_correlation,
    residual_df,
    smaller_rank,
)
from ..inference._multiplicity import Multiplicity
from ..reporting._summary import Summary
from ..reporting._wording import is_factor
from ..transformers._contrasts import Contrasts
from ..transformers._naming import dependencies
from ..transformers._routing import components
from ..utils._declare import fitted_property
from ..utils._limits import LimitError
from ..utils._typing import Array
from ..utils._warn import warn
from ._notebook import NotebookMixin


class _TooLargeError(LimitError, AttributeError):
    """An attribute beyond a limit, which ``hasattr`` takes as absent."""


class ResultsMixin(NotebookMixin):
    """Everything that a test offers once it is fitted."""

    _scores_in_plan: ClassVar[bool] = False  # so that ``influence_`` only passes them through

    regression_: Any
    influence_: Any
    _statistic: Statistic
    _multiplicity: Multiplicity

    def _store_results(self, law: NullDistribution) -> None:
        problem, observed = self._problem, self._statistic.observed
        self.null_distribution_ = law
        self.statistic_, self.df_ = observed, self._statistic.df
        self.pvalue_, self.log_pvalue_, self.midpvalue_ = law._pvalues(observed)
        self.linear_statistic_ = problem.as_matrix(problem.linear_statistic)
        self.expectation_ = problem.as_matrix(problem.expectation)
        with np.errstate(over="ignore"):
            self.variance_ = problem.as_matrix(problem.standard_deviation() ** 2)
        self.standardized_statistic_ = problem.as_matrix(problem.standardized.copy())
        self._built: dict[str, Array] = {}

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = super().__getstate__()  # type: ignore[assignment]
        return state | {"_built": {}} if "_built" in state else state

    def _extra_findings(self) -> dict[str, str]:
        """Further rows of the summary."""
        return {}

    def _extremeness(self) -> Array:
        """How far each entry speaks for the alternative; -inf where it has no variance."""
        oriented = orient(self.standardized_statistic_, self._statistic.alternative)
        return np.where(self._problem.as_matrix(self._problem.varies), oriented, -np.inf)

    def _most_extreme(self) -> tuple[int, int]:
        """The first entry that is the most extreme, up to rounding."""
        extremeness = self._extremeness()
        top = extremeness.max()
        reached = extremeness >= top - slack(top, self._problem.rounding)
        row, column = np.unravel_index(np.argmax(reached), reached.shape)
        return int(row), int(column)

    @property
    def covariance_(self) -> Array:
        """The pq x pq covariance of the linear statistic's stacked columns, built on first use."""
        check_is_fitted(self)
        if "covariance" not in self._built:
            try:
                self._built["covariance"] = self._problem.covariance()
            except LimitError as error:
                raise _TooLargeError(*error.args) from None
        return self._built["covariance"]

    @fitted_property
    def effect_size_(self) -> float:
        """The strength of the association, on a scale that the sample size does not affect.

        One entry gives the correlation of the two scores, with the sign of Z, and a maximum that
        of its most extreme entry. A quadratic form of several entries gives Cramér's V between two
        factors, and otherwise the share of variance explained. A sum of squares gives the mean
        squared correlation of the entries. :meth:`summary` names it.
        """
        check_is_fitted(self)
        problem, df = self._problem, self._statistic.df
        if isinstance(self._statistic, SumOfSquares):
            return mean_squared_correlation(problem, self.statistic_)
        if df is None or problem.size == 1:
            z = self.standardized_statistic_[self._most_extreme()]
            return float(effect_sizes(z, residual_df(problem)))
        tables = is_factor(self.regression_) and is_factor(self.influence_)
        rank = smaller_rank(problem, df)
        return float(effect_sizes(self.statistic_, residual_df(problem), True, rank, tables))

    @property
    def feature_importances_(self) -> Array:
        """For each column of X, the largest of its standardized entries towards the alternative."""
        check_is_fitted(self)
        inputs, by_score = self._report.x_names, self._extremeness().max(axis=1)
        pairs = dependencies(self.regression_, inputs, len(by_score))
        if pairs is None:
            raise AttributeError(
                f"feature_importances_ is not available, because {self.regression_!r} mixes the "
                "columns of X. Use to_frame() for the statistics of its outputs."
            )
        importances = np.zeros(len(inputs))
        np.maximum.at(importances, pairs[1], by_score[pairs[0]])
        return importances

    def pvalue_interval(self) -> tuple[float, float]:
        """Return the probabilities of a more extreme statistic, and of one at least as extreme."""
        check_is_fitted(self)
        return self.null_distribution_.pvalue_interval(self.statistic_)

    def pvalue_confidence_interval(self, confidence_level: float = 0.99) -> tuple[float, float]:
        """Bound the p-value, allowing for Monte Carlo or integration error.

        Parameters
        ----------
        confidence_level : float, default=0.99
            The probability that the bounds hold the p-value of an endless computation.

        Returns
        -------
        low, high : float
            Both equal ``pvalue_`` where the computation has no such error.
        """
        check_is_fitted(self)
        return self.null_distribution_.pvalue_confidence_interval(self.statistic_, confidence_level)

    def adjusted_pvalues(self, method: str = "single-step", *, discrete: bool = False) -> Array:
        """Return a p-value for each entry of the linear statistic, adjusted for their number.

        Parameters
        ----------
        method : str, default="single-step"
            "single-step" and "step-down" (Westfall and Young's max-T) use the joint null
            distribution. The others are "unadjusted", "bonferroni", "holm", "sidak",
            "sidak-holm", "fdr-bh" and "fdr-by".
        discrete : bool, default=False
            Let the Bonferroni and Sidak forms count only the p-values that each entry can attain
            (Westfall and Wolfinger 1997). Needs a Monte Carlo or exact test.

        Returns
        -------
        pvalues : ndarray of shape (p, q)
            Entries without variance get 1, and do not count towards the family.
        """
        check_is_fitted(self)
        adjusted = self._multiplicity.adjusted(method, discrete, self.pvalue_)
        parts = components(self.regression_) + components(self.influence_)
        if method in MAX_T and adjusted.size > 1 and any(isinstance(p, Contrasts) for p in parts):
            warn(
                "Contrasts lack subset pivotality, so only the smallest adjusted p-value is "
                "strictly valid. For the others, test each comparison on its own rows and adjust "
                "those p-values."
            )
        return adjusted

    def to_frame(self, method: str | None = None) -> Any:
        """Return a DataFrame with one labelled row for each entry of the linear statistic.

        Parameters
        ----------
        method : str, default=None
            A method of :meth:`adjusted_pvalues`, which adds the column ``adjusted_pvalue``.

        Returns
        -------
        entries : DataFrame
            The rows are in the order of ``covariance_``. ``pvalue`` is each entry's own p-value,
            or NaN if the entries' exact joint distribution is beyond the limits.
        """
        check_is_fitted(self)
        x_names, y_names = self._report.score_names(self)
        index = pd.MultiIndex.from_product([y_names, x_names], names=["influence", "regression"])
        names = ("linear_statistic", "expectation", "variance", "standardized_statistic")
        columns = {name: getattr(self, f"{name}_") for name in names}
        try:
            columns["pvalue"] = self.adjusted_pvalues("unadjusted")
        except LimitError:
            columns["pvalue"] = np.full(self._problem.shape, np.nan)
        if method is not None:
            columns["adjusted_pvalue"] = self.adjusted_pvalues(method)
        values = {name: column.ravel(order="F") for name, column in columns.items()}
        return pd.DataFrame(values, index=index.swaplevel())

    def summary(self) -> Summary:
        """Return a report that prints as text and renders in notebooks."""
        check_is_fitted(self)
        return self._report.summary(self)
