"""Tests for pairs."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from ..core._ranks import mid_ranks
from ..core._rounding import difference_sizes
from ..fitting._factors import read_factor, read_measurement
from ..fitting._plan import Plan
from ..fitting._symmetry import BaseSymmetryTest
from ..inputs._dataset import Dataset
from ..inputs._labels import preview
from ..utils._declare import estimator, parameter
from ..utils._typing import Array


class _PairedTest(BaseSymmetryTest):
    """The larger member of a pair scores the size of the difference, and the other 0."""

    _takes_one_sample = True

    @abstractmethod
    def _size_scores(self, sizes: Array, weights: Array | None) -> Array: ...

    def _plan_blocks(self, data: Dataset) -> Plan:
        name, treatments = type(self).__name__, read_factor(data.X)
        if treatments.n_levels != 2:
            raise ValueError(
                f"{name} compares exactly two treatments, but found {treatments.n_levels} "
                f"({preview(data.X.factorize()[1])}). For three or more use FriedmanTest."
            )
        response = read_measurement(data.y, None, name)
        numbers = response.numbers()
        first, second = numbers[::2], numbers[1::2]
        sizes = difference_sizes(first, second)
        weights = None if data.rows.weights is None else data.rows.weights[::2]
        scores = self._size_scores(sizes, weights) * (sizes > 0)
        values = np.stack([scores * (first > second), scores * (second > first)], axis=1)
        y = response.with_numbers(values.reshape(response.values.shape))
        data = replace(data, X=treatments.frame, y=y)
        return Plan(data, treatments.function, "passthrough", "maximum", self.alternative)


@estimator
class SignTest(_PairedTest):
    """Sign test: is the first of a pair the larger one more often than not?

    Use it when only the direction of each difference can be trusted. Zero differences are dropped.

    Examples
    --------
    >>> from sklearn_coin import SignTest
    >>> before = [12.1, 9.8, 11.4, 13.0, 10.7, 12.6, 9.9]
    >>> after = [10.9, 9.1, 11.0, 11.2, 10.1, 11.3, 10.2]
    >>> print(f"{SignTest(distribution='exact').fit(before, after).pvalue_:.3f}")
    0.125
    """

    _title = "Sign test"

    def _size_scores(self, sizes: Array, weights: Array | None) -> Array:
        return np.ones(sizes.shape)


@estimator
class WilcoxonSignedRankTest(_PairedTest):
    """Wilcoxon signed-rank test: are the differences within pairs symmetric about zero?

    The usual rank test for paired measurements. Differences that are equal up to rounding are
    tied.

    Examples
    --------
    >>> from sklearn_coin import WilcoxonSignedRankTest
    >>> before = [12.1, 9.8, 11.4, 13.0, 10.7, 12.6, 9.9]
    >>> after = [10.9, 9.1, 11.0, 11.2, 10.1, 11.3, 10.2]
    >>> test = WilcoxonSignedRankTest(distribution="exact").fit(before, after)
    >>> print(f"{test.pvalue_:.5f}")
    0.03125
    """

    zero_method: str = parameter(
        default="pratt",
        accepts=("pratt", "wilcoxon"),
        doc='Zero differences are dropped after ranking ("pratt") or before it ("wilcoxon").',
    )

    _title = "Wilcoxon signed-rank test"

    def _size_scores(self, sizes: Array, weights: Array | None) -> Array:
        ranks = mid_ranks(sizes, weights)
        if self.zero_method == "wilcoxon":
            ranks -= (np.ones(len(sizes)) if weights is None else weights) @ (sizes == 0)
        return ranks
