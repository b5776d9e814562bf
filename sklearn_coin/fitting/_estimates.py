"""Tests that can be inverted into an estimate and a confidence interval."""

from typing import ClassVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..inference._intervals import Inversion
from ._factors import other_side
from ._plan import Plan
from ._samples import SampleTest


class InvertibleTest(SampleTest):
    """A rank test that, for two samples, can be inverted into an estimate and an interval."""

    _of_scale: ClassVar[bool] = False

    def _finish(self, plan: Plan) -> None:
        super()._finish(plan)
        fitted = (self.regression_, self.influence_)
        labels, scores = fitted if plan.factor == "X" else fitted[::-1]
        measurement = plan.data.side(other_side(str(plan.factor)))
        self._inversion = None
        if len(labels.levels_[0]) != 2 or measurement.n_columns > 1:
            return
        layout, order = plan.data.rows.layout(plan.data.n_rows)
        rows = np.arange(plan.data.n_rows) if order is None else order
        codes = plan.data.side(str(plan.factor)).factorize()[0]
        self._inversion = Inversion(
            measurement.numbers()[rows, 0],
            codes[rows] == np.argmax(labels.scores_[0][:, 0]),
            layout,
            scores._score_rows,
            self._sign,
            self._of_scale,
            self.alternative,
            self._method,
        )

    def _inverted(self, error: type[Exception]) -> Inversion:
        check_is_fitted(self)
        if self._inversion is None:
            raise error(
                "An estimate and its interval need exactly two samples and one measurement. "
                "Fit the test to the rows of two samples."
            )
        return self._inversion

    @property
    def estimate_(self) -> float:
        """The shift, or the ratio of scales, between two samples, computed on first use.

        It has the test's direction: the first level against the second for unordered labels, and
        the higher against the lower for others.
        """
        return self._inverted(AttributeError).estimate

    def confidence_interval(self, confidence_level: float = 0.95) -> tuple[float, float]:
        """Return the range of the shifts, or ratios of scales, that the test does not reject.

        The interval uses the test's null distribution, and is one-sided if the test is. A ratio
        of scales assumes that both samples are centred at 0.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The probability of covering the true value.

        Returns
        -------
        low, high : float
            Unbounded, with a warning, where the level cannot be reached.
        """
        return self._inverted(ValueError).interval(confidence_level)
