"""The fitted attributes of a test, and the methods that read them."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..core._problem import Problem
from ..core._rounding import slack
from ..core._statistic import Statistic, orient
from ..distributions._base import NullDistribution
from ..inference._corrections import MAX_T
from ..inference._multiplicity import Multiplicity
from ..reporting._report import Report
from ..reporting._summary import Summary
from ..transformers._adapter import components
from ..transformers._contrasts import Contrasts
from ..transformers._naming import dependencies
from ..utils._typing import Array
from ..utils._warn import warn


class ResultsMixin:
    """Everything that a test offers once it is fitted."""

    regression_: Any
    influence_: Any
    _problem: Problem
    _statistic: Statistic
    _multiplicity: Multiplicity
    _report: Report

    def _store_results(self, law: NullDistribution) -> None:
        problem, observed = self._problem, self._statistic.observed
        self.null_distribution_ = law
        self.statistic_, self.df_ = observed, self._statistic.df
        self.pvalue_: float = law.pvalue(observed)
        self.log_pvalue_: float = law.log_pvalue(observed)
        self.midpvalue_: float = law.midpvalue(observed)
        self.linear_statistic_ = problem.as_matrix(problem.linear_statistic)
        self.expectation_ = problem.as_matrix(problem.expectation)
        with np.errstate(over="ignore"):
            self.variance_ = problem.as_matrix(problem.standard_deviation() ** 2)
        self.standardized_statistic_ = problem.as_matrix(problem.standardized.copy())
        self._built: dict[str, Array] = {}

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
            self._built["covariance"] = self._problem.covariance()
        return self._built["covariance"]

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

    def to_frame(self) -> Any:
        """Return a DataFrame with one labelled row for each entry of the linear statistic.

        The rows are in the order of ``covariance_``.
        """
        check_is_fitted(self)
        x_names, y_names = self._report.score_names(self)
        index = pd.MultiIndex.from_product([y_names, x_names], names=["influence", "regression"])
        columns = ("linear_statistic", "expectation", "variance", "standardized_statistic")
        values = {name: getattr(self, f"{name}_").ravel(order="F") for name in columns}
        return pd.DataFrame(values, index=index.swaplevel())

    def summary(self) -> Summary:
        """Return a report that prints as text and renders in notebooks."""
        check_is_fitted(self)
        return self._report.summary(self)
