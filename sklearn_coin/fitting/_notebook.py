"""How a fitted test shows itself, without evaluating what is computed on first use."""

from types import SimpleNamespace
from typing import Any

from sklearn.base import BaseEstimator

from ..core._problem import Problem
from ..distributions._method import Method
from ..reporting._report import Report

_ON_FIRST_USE = ("covariance_", "estimate_")
_SMALL = 1000  # rows times entries


class NotebookMixin:
    """Puts the result above scikit-learn's diagram."""

    _problem: Problem
    _method: Method
    _report: Report

    def _is_listed(self, name: str) -> bool:
        """Variable explorers read every listed name, so only small fits list costly ones."""
        if name not in _ON_FIRST_USE:
            return hasattr(self, name)
        problem = vars(self).get("_problem")
        return problem is not None and problem.layout.n_rows * problem.size <= _SMALL

    def __dir__(self) -> list[str]:
        return list(filter(self._is_listed, object.__dir__(self)))  # scikit-learn's reads them all

    def _get_fitted_attr_html(self, doc_link: str = "") -> Any:
        """scikit-learn's table of fitted attributes, limited to those that are stored."""
        table = BaseEstimator._get_fitted_attr_html(SimpleNamespace(**vars(self)), doc_link)
        table.estimator_class = type(self)
        return table

    def _result_html(self) -> str:
        if "_report" not in vars(self):
            return ""
        # The error of an asymptotic p-value would take its integral again.
        return self._report.summary(self, with_error=self._method.is_discrete)._repr_html_()

    def _repr_html_inner(self) -> str:
        return self._result_html() + str(BaseEstimator._repr_html_inner(self))

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        bundle: dict[str, str] = BaseEstimator._repr_mimebundle_(self, **kwargs)
        if "text/html" in bundle:
            bundle["text/html"] = self._result_html() + bundle["text/html"]
        return bundle
