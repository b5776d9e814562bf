"""Tests for pairs."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from ..core._ranks import mid_ranks
from ..fitting._estimates import EstimateMixin, NoEstimateError
from ..fitting._factors import read_factor, read_measurement
from ..fitting._plan import Plan
from ..fitting._symmetry import BaseSymmetryTest
from ..inference._inversion import Invertible
from ..inference._pairs import PairedInversion, SizeScores, pair_scores
from ..inputs._dataset import Dataset
from ..inputs._labels import preview
from ..utils._declare import estimator, parameter
from ..utils._typing import Array


def _ones(sizes: Array, weights: Array | None) -> Array:
    return np.ones(sizes.shape)


def _ranks(zero_method: str, sizes: Array, weights: Array | None) -> Array:
    ranks = mid_ranks(sizes, weights)
    if zero_method == "wilcoxon":
        ranks -= (np.ones(len(sizes)) if weights is None else weights) @ (sizes == 0)
    return ranks


def _size_scores(zero_method: str | None) -> SizeScores:
    """Only the test that ranks the sizes has a ``zero_method``."""
    return _ones if zero_method is None else partial(_ranks, zero_method)


@dataclass(frozen=True)
class _PairedPlan(Plan):
    """Its data hold the scores, so it keeps the measurements too."""

    measurements: Array = field(kw_only=True)


class _PairedTest(BaseSymmetryTest, EstimateMixin):
    """The larger member of a pair scores the size of the difference, and the other 0."""

    _takes_one_sample = True
    _scores_in_plan = True

    def _plan_blocks(self, data: Dataset) -> Plan:
        name, treatments = type(self).__name__, read_factor(data.X)
        if treatments.n_levels != 2:
            raise ValueError(
                f"{name} compares exactly two treatments, but found {treatments.n_levels} "
                f"({preview(data.X.factorize()[1])}). For three or more use FriedmanTest."
            )
        response = read_measurement(data.y, None, name)
        numbers = response.numbers()
        weights = None if data.rows.weights is None else data.rows.weights[::2]
        scores = pair_scores(
            numbers[::2], numbers[1::2], weights, _size_scores(getattr(self, "zero_method", None))
        )
        data = replace(data, X=treatments.frame, y=response.with_numbers(scores))
        return _PairedPlan(
            data,
            treatments.function,
            "passthrough",
            "maximum",
            self.alternative,
            measurements=numbers,
        )

    def _finish(self, plan: Plan) -> None:
        super()._finish(plan)
        assert isinstance(plan, _PairedPlan)
        first = np.argmax(self.regression_.scores_[0][:, 0])
        in_first = np.arange(plan.data.n_rows) % 2 == first
        layout = plan.data.rows.layout(plan.data.n_rows)[0]
        self._keep_samples(
            (plan.measurements[:, 0].copy(), in_first, layout, getattr(self, "zero_method", None))
        )

    @cached_property
    def _inversion(self) -> PairedInversion | None:
        if self._samples is None:
            return None
        values, in_first, layout, zero_method = self._samples
        sizes = _size_scores(zero_method), zero_method is not None
        return PairedInversion(values, in_first, layout, *sizes, self._alternative, self._method)

    def _inverted(self) -> Invertible:
        if self._problem.size > 1:
            raise NoEstimateError("An estimate needs one measurement. Fit each column on its own.")
        if self._inversion is None:
            raise NoEstimateError("Version 1.0.0 kept too little for an estimate. Fit again.")
        return self._inversion


@estimator
class SignTest(_PairedTest):
    """Sign test: is the first of a pair the larger one more often than not?

    Use it when only the direction of each difference can be trusted. Zero differences are dropped.
    ``estimate_`` is the median difference. ``fit(x)`` tests one sample against 0, and
    ``fit(x, 39)`` against 39.

    Examples
    --------
    >>> from sklearn_coin import SignTest
    >>> before = [12.1, 9.8, 11.4, 13.0, 10.7, 12.6, 9.9]
    >>> after = [10.9, 9.1, 11.0, 11.2, 10.1, 11.3, 10.2]
    >>> print(f"{SignTest(distribution='exact').fit(before, after).pvalue_:.3f}")
    0.125
    """

    _title = "Sign test"


@estimator
class WilcoxonSignedRankTest(_PairedTest):
    """Wilcoxon signed-rank test: are the differences within pairs symmetric about zero?

    The usual rank test for paired measurements. Differences that are equal up to rounding are
    tied. ``estimate_`` is their pseudomedian. ``fit(x)`` tests one sample against 0, and
    ``fit(x, 39)`` against 39.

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
