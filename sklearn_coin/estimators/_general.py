"""The general test of independence."""

from ..fitting._base import BasePermutationTest, NamedTest
from ..fitting._estimates import EstimateMixin
from ..fitting._parameters import WithScoreFunctions
from ..fitting._plan import Plan
from ..fitting._symmetry import BaseSymmetryTest
from ..inference._inversion import Invertible
from ..inputs._dataset import Dataset
from ..inputs._labels import warn_if_class_labels
from ..transformers._by_type import is_auto
from ..utils._declare import estimator


@estimator
class PermutationTest(BasePermutationTest, EstimateMixin, WithScoreFunctions):
    """Test that y is independent of X within blocks, with any scores on either side.

    The linear statistic sums the products of the scores g(X) and h(y) over the rows. It is
    standardized by its mean and covariance over all permutations of y within blocks (Strasser and
    Weber 1999), and condensed to its maximum, a quadratic form or a sum of squares. Each named test
    is one choice of g and h. For two factors of two levels, ``estimate_`` is the conditional odds
    ratio.

    Examples
    --------
    >>> from sklearn_coin import PermutationTest, RankScores
    >>> from sklearn_coin.datasets import load_gizzard_shad
    >>> fish = load_gizzard_shad()
    >>> test = PermutationTest(influence=RankScores(), statistic="quadratic")
    >>> test = test.fit(fish.site, fish.length)
    >>> print(f"{test.statistic_:.3f} {test.df_} {test.pvalue_:.3g}")
    22.852 3 4.33e-05
    """

    _title = "General independence test"

    def _plan(self, data: Dataset) -> Plan:
        if is_auto(self.influence):
            warn_if_class_labels(data.y, data.rows.weights)
        return Plan(data, self.regression, self.influence, self.statistic, self.alternative)

    def _inverted(self) -> Invertible:
        return self._odds_ratio()


PermutationTest.register(NamedTest)
PermutationTest.register(BaseSymmetryTest)
