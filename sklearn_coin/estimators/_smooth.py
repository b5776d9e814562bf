"""Neyman's smooth test of independence."""

import math
from collections.abc import Callable
from copy import copy
from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.utils._param_validation import Interval, StrOptions

from ..fitting._base import NamedTest
from ..fitting._plan import Plan
from ..inference._degrees import DEGREES, choose_degree
from ..inputs._dataset import Dataset
from ..reporting._shapes import shape_of
from ..transformers._by_type import ByType
from ..transformers._legendre import LegendreScores
from ..utils._declare import all_or_nothing, estimator, parameter
from ..utils._warn import held_warnings, warn


@estimator
class SmoothTest(NamedTest):
    """Smooth test: are X and y related in any way, monotone or not?

    Numbers and ordered levels on either side get :class:`LegendreScores`. The other side may also
    hold classes or survival times. Between samples it is an omnibus test of location, spread and
    shape. :meth:`summary` says which shape it saw (Neyman 1937; Kallenberg and Ledwina 1999).

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_coin import SmoothTest
    >>> dose = np.linspace(-1, 1, 60)
    >>> test = SmoothTest(distribution="auto").fit(dose, dose**2 + np.cos(50 * dose) / 3)
    >>> test.degree_, test.pvalue_ < 1e-4, test.summary().rows["Shape"]
    (2, True, 'mainly a U-shape')
    """

    degree: Any = parameter(
        default="auto",
        accepts=[Interval(Integral, 1, None, closed="left"), StrOptions({"auto"})],
        kind='int or "auto"',
        doc="""
        Of the polynomials. "auto" takes the best of the degrees 1, 2 and 4, which get 1/2, 1/4 and
        1/4 of the level. ``pvalue_`` is then that degree's divided by its share, while the
        statistic and ``null_distribution_`` are its own.
        """,
        kw_only=False,
    )

    _title = "Smooth test of independence"
    _attribute_docs = """
    degree_ : int
        The degree that gave the p-value.
    """

    def _plan(self, data: Dataset) -> Plan:
        if self.degree == "auto":
            raise ValueError(
                'SmoothTest(degree="auto") is itself a search over degrees. Give it a number, or '
                'put {"degree": [1, 2, 4]} in the grid.'
            )
        if self.alternative != "two-sided":
            raise ValueError(
                'A smooth test has no direction, so alternative must be "two-sided". For a '
                "one-sided test use SpearmanTest or WilcoxonMannWhitneyTest."
            )
        scores = ByType(numeric=LegendreScores(self.degree), ordered=LegendreScores(self.degree))
        return Plan(data, scores, scores, "quadratic", self.alternative)

    def _nested(self) -> list[Self]:
        tests = [copy(self) for _ in DEGREES] if self.degree == "auto" else []
        for test, degree in zip(tests, DEGREES, strict=False):
            test.degree = degree
        return tests or [self]

    def _finish(self, plan: Plan) -> None:
        self.degree_, self._share = self.degree, 1.0

    def _fit(self, read: Callable[..., Dataset], *arguments: Any) -> Self:
        if self.degree != "auto":
            return super()._fit(read, *arguments)
        with all_or_nothing(self):
            data, tests, doubts = read(*arguments), self._nested(), []
            for test in tests:
                with held_warnings() as held:
                    test._fit(lambda: data)
                doubts.append(held)
            results = np.array([[[test.log_pvalue_], [test.df_]] for test in tests])
            (best,), (share,) = choose_degree(results[:, 0], results[:, 1])
            self.__dict__.update(vars(tests[best]), degree="auto", _share=float(share))
            self.pvalue_, self.midpvalue_ = self._paid(self.pvalue_, self.midpvalue_)
            self.log_pvalue_ = min(self.log_pvalue_ - math.log(share), 0.0)
            for doubt in doubts[best]:
                warn(*doubt)
        return self

    def _paid(self, first: float, second: float) -> tuple[float, float]:
        """Two p-values of the chosen degree, with the price of that choice."""
        return min(first / self._share, 1.0), min(second / self._share, 1.0)

    def pvalue_interval(self) -> tuple[float, float]:
        """Return the p-value without and with the statistics that equal the observed one."""
        return self._paid(*super().pvalue_interval())

    def pvalue_confidence_interval(self, confidence_level: float = 0.99) -> tuple[float, float]:
        """Bound the p-value, allowing for Monte Carlo or integration error."""
        return self._paid(*super().pvalue_confidence_interval(confidence_level))

    def _extra_findings(self) -> dict[str, str]:
        paid = f", the best of 1, 2 and 4, so p is {1 / self._share:.3g} times its own"
        rows = {"Degree": f"{self.degree_}{paid * (self._share < 1)}"}
        if self.statistic_ > 0:
            rows["Shape"] = f"mainly {shape_of(self, self._most_extreme())}"
        return rows
