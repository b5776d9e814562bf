"""Tests for any number of treatments in complete blocks."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from ..core._ranks import mid_ranks
from ..core._rounding import difference_sizes
from ..fitting._estimates import EstimateMixin
from ..fitting._factors import read_categories, read_factor, read_measurement, table_statistic
from ..fitting._parameters import WithLevelScores
from ..fitting._plan import Plan
from ..fitting._symmetry import BaseSymmetryTest
from ..inference._inversion import Invertible
from ..inputs._dataset import Dataset
from ..inputs._frame import Frame
from ..transformers._ranks import RankScores
from ..utils._declare import estimator


@estimator
class _BlockRankTest(BaseSymmetryTest, WithLevelScores):
    """Ordered treatments give the signed Z, and others the quadratic form."""

    @abstractmethod
    def _response(self, frame: Frame, data: Dataset, n_treatments: int) -> tuple[Frame, Any]:
        """What to score, and the score function."""

    def _plan_blocks(self, data: Dataset) -> Plan:
        treatments = read_factor(data.X, self.x_scores)
        measurement = read_measurement(data.y, self.y_scores, type(self).__name__, "y_scores")
        response, function = self._response(measurement, data, treatments.n_levels)
        statistic = "maximum" if treatments.ordered else "quadratic"
        data = replace(data, X=treatments.frame, y=response)
        return Plan(data, treatments.function, function, statistic, self.alternative)


@estimator
class FriedmanTest(_BlockRankTest):
    """Friedman test: do some treatments tend to rank higher within subjects?

    The usual rank test for repeated measures. Ordered treatments, or ``x_scores``, make it Page's
    test for trend.

    Examples
    --------
    >>> from sklearn_coin import FriedmanTest
    >>> scores = [[7, 9, 4], [6, 8, 5], [5, 9, 6], [8, 7, 3], [6, 9, 2]]
    >>> test = FriedmanTest().fit(scores)
    >>> print(f"{test.statistic_:.1f} {test.df_} {test.pvalue_:.4f}")
    6.4 2 0.0408
    """

    _title = "Friedman test"

    def _response(self, frame: Frame, data: Dataset, n_treatments: int) -> tuple[Frame, Any]:
        return frame, RankScores(within_groups=True)

    def _finish(self, plan: Plan) -> None:
        if plan.statistic == "maximum":
            self._report = replace(self._report, title="Page test")


@estimator
class QuadeTest(_BlockRankTest):
    """Quade test: Friedman's test with more weight on the subjects whose responses vary most.

    Use it for few treatments, when ranges are comparable between subjects. Each centred rank
    within a block is multiplied by the rank of the block's range.

    Examples
    --------
    >>> from sklearn_coin import QuadeTest
    >>> scores = [[7, 9, 4], [6, 8, 5], [5, 9, 6], [8, 7, 3], [6, 9, 2]]
    >>> print(f"{QuadeTest().fit(scores).pvalue_:.3g}")
    0.0618
    """

    _title = "Quade test"
    _scores_in_plan = True

    def _response(self, frame: Frame, data: Dataset, n_treatments: int) -> tuple[Frame, Any]:
        blocks = frame.numbers().reshape(-1, n_treatments, frame.n_columns)
        ranges = difference_sizes(blocks.max(axis=1), blocks.min(axis=1))
        weights = None if data.rows.weights is None else data.rows.weights[::n_treatments]
        within = mid_ranks(frame.values, None, data.rows.blocks) - (n_treatments + 1) / 2
        scores = within * np.repeat(mid_ranks(ranges, weights), n_treatments, axis=0)
        return frame.with_numbers(scores), "passthrough"


@estimator
class MarginalHomogeneityTest(BaseSymmetryTest, EstimateMixin, WithLevelScores):
    """Marginal homogeneity test: is a categorical response distributed alike in all treatments?

    Use it for repeated categorical responses. It is McNemar's test for two treatments and two
    categories, Cochran's Q for more treatments, and the Stuart-Maxwell test for more categories.
    Ordered treatments or responses count by their scores. In McNemar's test, ``estimate_`` is the
    odds ratio within pairs: the ratio of the two kinds of discordant pair.

    Examples
    --------
    >>> from sklearn_coin import MarginalHomogeneityTest
    >>> test = MarginalHomogeneityTest().fit_table([[30, 12], [4, 24]])
    >>> print(f"{test.statistic_:.1f} {test.df_} {test.pvalue_:.4f}")
    4.0 1 0.0455
    """

    _title = "Marginal homogeneity test"

    def _plan_blocks(self, data: Dataset) -> Plan:
        x, y = read_factor(data.X, self.x_scores), read_categories(data, "y", self.y_scores, self)
        data = replace(data, X=x.frame, y=y.frame)
        return Plan(data, x.function, y.function, table_statistic(x, y), self.alternative)

    def _inverted(self) -> Invertible:
        return self._odds_ratio()

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = True
        return tags
