"""Tests of correlation."""

from abc import abstractmethod
from typing import Any

from ..fitting._base import NamedTest
from ..fitting._factors import read_measurement
from ..fitting._plan import Plan
from ..inputs._dataset import Dataset
from ..transformers._ranking import WithTies
from ..transformers._ranks import KoziolScores, MedianScores, NormalScores, RankScores, WithMidScore
from ..utils._declare import estimator


class CorrelationTest(NamedTest):
    """The same scores on both sides."""

    @abstractmethod
    def _scores(self) -> Any: ...

    def _plan(self, data: Dataset) -> Plan:
        for side in ("X", "y"):
            data = data.with_side(
                side, read_measurement(data.side(side), None, type(self).__name__)
            )
        return Plan(data, self._scores(), self._scores(), "maximum", self.alternative)


@estimator
class SpearmanTest(CorrelationTest):
    """Spearman test: do two measurements rise or fall together?

    The usual rank test for a monotone relation.

    Examples
    --------
    >>> from sklearn_coin import SpearmanTest
    >>> dose = [0.5, 1.1, 1.8, 2.4, 3.0, 3.9, 4.6, 5.2]
    >>> effect = [2.1, 1.7, 3.9, 3.1, 4.8, 7.5, 5.9, 8.3]
    >>> print(f"{SpearmanTest().fit(dose, effect).pvalue_:.3g}")
    0.014
    """

    _title = "Spearman correlation test"

    def _scores(self) -> Any:
        return RankScores()


@estimator
class FisherYatesTest(CorrelationTest, WithTies):
    """Fisher-Yates test: correlation of normal scores.

    Use it when the relation is near a bivariate normal one, up to monotone changes of scale.

    Examples
    --------
    >>> from sklearn_coin import FisherYatesTest
    >>> dose = [0.5, 1.1, 1.8, 2.4, 3.0, 3.9, 4.6, 5.2]
    >>> effect = [2.1, 1.7, 3.9, 3.1, 4.8, 7.5, 5.9, 8.3]
    >>> print(f"{FisherYatesTest().fit(dose, effect).pvalue_:.3g}")
    0.0159
    """

    _title = "Fisher-Yates correlation test"

    def _scores(self) -> Any:
        return NormalScores(ties=self.ties)


@estimator
class QuadrantTest(CorrelationTest, WithMidScore):
    """Quadrant test: do two measurements tend to lie on the same side of their medians?

    Use it for very heavy tails or gross errors.

    Examples
    --------
    >>> from sklearn_coin import QuadrantTest
    >>> dose = [0.5, 1.1, 1.8, 2.4, 3.0, 3.9, 4.6, 5.2]
    >>> effect = [2.1, 1.7, 3.9, 3.1, 4.8, 7.5, 5.9, 8.3]
    >>> print(f"{QuadrantTest(distribution='exact').fit(dose, effect).pvalue_:.3g}")
    0.0286
    """

    _title = "Quadrant test"

    def _scores(self) -> Any:
        return MedianScores(self.mid_score)


@estimator
class KoziolNemecTest(CorrelationTest, WithTies):
    """Koziol-Nemec test: correlation of cosine scores.

    It is the first component of the Cramer-von Mises test of independence. Use it for a monotone
    relation when the extremes should count less than they do in Spearman's test.

    Examples
    --------
    >>> from sklearn_coin import KoziolNemecTest
    >>> dose = [0.5, 1.1, 1.8, 2.4, 3.0, 3.9, 4.6, 5.2]
    >>> effect = [2.1, 1.7, 3.9, 3.1, 4.8, 7.5, 5.9, 8.3]
    >>> print(f"{KoziolNemecTest().fit(dose, effect).pvalue_:.3g}")
    0.0128
    """

    _title = "Koziol-Nemec test"

    def _scores(self) -> Any:
        return KoziolScores(ties=self.ties)
