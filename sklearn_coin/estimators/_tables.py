"""Tests for contingency tables. Both sides are factors, whatever their dtype."""

from dataclasses import replace
from typing import Any, ClassVar

from ..fitting._base import NamedTest
from ..fitting._estimates import EstimateMixin
from ..fitting._factors import read_categories, table_statistic
from ..fitting._parameters import WithLevelScores
from ..fitting._plan import Plan
from ..inference._inversion import Invertible
from ..inputs._dataset import Dataset
from ..utils._declare import estimator


@estimator
class TableTest(NamedTest, EstimateMixin, WithLevelScores):
    """Scores for the levels of both sides."""

    _orders_levels: ClassVar[bool] = False

    def _plan(self, data: Dataset) -> Plan:
        x, y = (
            read_categories(data, side, self._scores_of(side), self, self._orders_levels)
            for side in ("X", "y")
        )
        statistic = "maximum" if self._orders_levels else table_statistic(x, y)
        data = replace(data, X=x.frame, y=y.frame)
        return Plan(data, x.function, y.function, statistic, self.alternative)

    def _inverted(self) -> Invertible:
        return self._odds_ratio()

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = True
        return tags


@estimator
class ChiSquaredTest(TableTest):
    """Pearson's chi-squared test: are two factors independent?

    Use it for a two-way table, with ``distribution="exact"`` or ``"monte-carlo"`` where counts are
    small. There is no continuity correction. Ordered factors count by their scores. For a 2 x 2
    table, ``estimate_`` is the conditional odds ratio.

    Examples
    --------
    >>> from sklearn_coin import ChiSquaredTest
    >>> test = ChiSquaredTest().fit_table([[12, 5, 3], [4, 9, 7]])
    >>> print(f"{test.statistic_:.3f} {test.df_} {test.pvalue_:.4f}")
    6.743 2 0.0343
    """

    _title = "Pearson chi-squared test"

    def _plan(self, data: Dataset) -> Plan:
        blocks = data.rows.blocks
        if blocks is not None and blocks.min() < blocks.max():
            raise ValueError(
                f"ChiSquaredTest takes no blocks, but found {len(set(blocks.tolist()))} groups. "
                "For a stratified table use CochranMantelHaenszelTest."
            )
        return replace(super()._plan(data), pearson=True)


@estimator
class CochranMantelHaenszelTest(TableTest):
    """Cochran-Mantel-Haenszel test: are two factors independent within each stratum?

    Use it for a table stratified by ``groups``, when an association would point the same way in
    all strata. Ordered factors count by their scores. For 2 x 2 tables, ``estimate_`` is the
    conditional estimate of their common odds ratio.

    Examples
    --------
    >>> from sklearn_coin import CochranMantelHaenszelTest
    >>> from sklearn_coin.datasets import load_job_satisfaction
    >>> jobs = load_job_satisfaction()
    >>> test = CochranMantelHaenszelTest()
    >>> test = test.fit(jobs.income, jobs.satisfaction, jobs.gender, jobs["count"])
    >>> print(f"{test.statistic_:.4f} {test.df_} {test.pvalue_:.4f}")
    10.2001 9 0.3345
    """

    _title = "Cochran-Mantel-Haenszel test"


@estimator
class LinearByLinearTest(TableTest):
    """Linear-by-linear association test: do two ordered factors rise together?

    Use it for a trend in a table, with or without strata. A side with more than two levels
    counts as ordered. With two levels on one side it is the Cochran-Armitage test.

    Examples
    --------
    >>> from sklearn_coin import LinearByLinearTest
    >>> from sklearn_coin.datasets import load_job_satisfaction
    >>> jobs = load_job_satisfaction()
    >>> test = LinearByLinearTest().fit(jobs.income, jobs.satisfaction, jobs.gender, jobs["count"])
    >>> print(f"{test.statistic_:.4f} {test.pvalue_:.5f}")
    2.5736 0.01006
    """

    _title = "Linear-by-linear association test"
    _orders_levels = True
