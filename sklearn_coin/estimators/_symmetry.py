"""The general test for repeated measures."""

from ..fitting._estimates import TWO_SAMPLES, EstimateMixin, NoEstimateError
from ..fitting._parameters import WithScoreFunctions
from ..fitting._plan import Plan
from ..fitting._symmetry import BaseSymmetryTest
from ..inference._inversion import Invertible
from ..inputs._dataset import Dataset
from ..inputs._labels import warn_if_class_labels
from ..transformers._by_type import is_auto
from ..utils._declare import estimator


@estimator
class SymmetryTest(BaseSymmetryTest, EstimateMixin, WithScoreFunctions):
    """Test that the treatments are exchangeable within each subject, with any scores.

    The general test for repeated measures. With two treatments and raw values it is the
    permutation counterpart of the paired t-test, and ``estimate_`` is the mean difference.
    ``fit(x)`` tests one sample against 0, and ``fit(x, 39)`` against 39.

    Examples
    --------
    >>> from sklearn_coin import SymmetryTest
    >>> before = [12.1, 9.8, 11.4, 13.0, 10.7, 12.6]
    >>> after = [10.9, 9.1, 11.0, 11.2, 10.1, 11.3]
    >>> print(f"{SymmetryTest(distribution='exact').fit(before, after).pvalue_:.5f}")
    0.03125
    """

    _title = "General symmetry test"
    _takes_one_sample = True

    def _plan_blocks(self, data: Dataset) -> Plan:
        if is_auto(self.regression):
            warn_if_class_labels(data.X, data.rows.weights)
        if is_auto(self.influence):
            warn_if_class_labels(data.y, data.rows.weights)
        return Plan(data, self.regression, self.influence, self.statistic, self.alternative)

    def _inverted(self) -> Invertible:
        if self._problem.layout.sizes[0] != 2:
            raise NoEstimateError(TWO_SAMPLES)
        return self._mean_difference("X")
