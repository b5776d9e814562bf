"""Tests that can be inverted into an estimate and a confidence interval."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..inference._intervals import Inversion
from ..inference._inversion import Invertible
from ..inference._means import MeanDifference
from ..inference._odds import OddsRatio
from ..inference._wilcoxon import MOST_DIFFERENCES, WilcoxonInversion
from ..reporting._estimate import estimate_rows
from ..reporting._summary import Summary
from ..reporting._wording import is_binary, unwrapped
from ..transformers._base import Identity
from ..transformers._missing import WithMissingIndicators
from ..transformers._ranks import RankScores
from ..utils._declare import fitted_property
from ..utils._warn import warn
from ._factors import other_side
from ._plan import Plan
from ._results import ResultsMixin
from ._samples import SampleTest

TWO_SAMPLES = (
    "An estimate and its interval need exactly two samples and one measurement. Fit the test to "
    "the rows of two samples, or use PairwiseTests."
)


class NoEstimateError(ValueError, AttributeError):
    """These data give the test nothing to estimate, so ``hasattr`` finds no ``estimate_``."""


class EstimateMixin(ResultsMixin):
    """Gives a test an estimate and its interval, if `_inverted` finds that the data allow one."""

    _alternative: str
    _samples: tuple[Any, ...] | None = None  # the data from which a subclass builds `_inversion`

    def _keep_samples(self, samples: tuple[Any, ...] | None) -> None:
        self._samples = samples
        vars(self).pop("_inversion", None)

    def __getstate__(self) -> dict[str, Any]:
        """With the data alone. Releases up to 1.1 stored the inversion in their place."""
        state = dict(super().__getstate__())
        if self._samples is not None:
            state.pop("_inversion", None)
        return state

    @abstractmethod
    def _inverted(self) -> Invertible:
        """The fitted test as a test of every value. Raises `NoEstimateError` if there is none."""

    def _has_indicators(self) -> bool:
        sides = self.regression_, self.influence_
        return any(isinstance(side, WithMissingIndicators) for side in sides)

    def _refuse_design(self, *, allow_clusters: bool = False) -> None:
        report = self._report
        if self._has_indicators():
            raise NoEstimateError(
                f"{type(self).__name__} has no estimate or interval where being missing is tested "
                'too. For those of the observed values, use nan_policy="omit".'
            )
        if report.covariates or (report.n_clusters is not None and not allow_clusters):
            design = "covariates" if report.covariates else "clusters"
            raise NoEstimateError(
                f"{type(self).__name__} has no estimate or interval with {design}, although "
                "effect_size_ allows for them. WelchTest estimates a difference of means, or of "
                f"proportions, with {design}."
            )

    def _is_listed(self, name: str) -> bool:
        try:
            return super()._is_listed(name) and not (name == "estimate_" and self._inverted().doubt)
        except NoEstimateError:
            return False

    def _origin(self) -> float:
        """What was subtracted from a single sample, and so is added to its estimate."""
        return getattr(self, "_null_value", None) or 0.0

    def _mean_difference(self, factor: str) -> MeanDifference:
        scores = self.influence_ if factor == "X" else self.regression_
        if self._problem.size > 1 or not isinstance(unwrapped(scores), Identity):
            raise NoEstimateError(f"{TWO_SAMPLES} Its scores must be the raw values.")
        return MeanDifference.of(self._problem, factor, self._alternative, self._method)

    def _odds_ratio(self) -> OddsRatio:
        self._refuse_design()
        layout, sides = self._problem.layout, (self.regression_, self.influence_)
        if self._problem.size > 1 or not all(map(is_binary, sides)):
            raise NoEstimateError(
                "An odds ratio needs two factors of two levels each. Fit the test to such a part "
                "of the table, or use PairwiseTests."
            )
        if any(np.any(counts % 1) for counts in (layout.row_weights, layout.block_copies)):
            raise NoEstimateError("An odds ratio needs counts, but sample_weight is fractional.")
        return OddsRatio.of(self._problem, self._alternative, self._method)

    @fitted_property
    def estimate_(self) -> float:
        """The effect in the units of the data, computed on use. :meth:`summary` names it.

        It has the test's direction: the first level against the second for unordered labels, and
        the higher against the lower for others. For one sample it is that sample's centre.
        """
        check_is_fitted(self)
        inversion = self._inverted()
        if inversion.doubt:
            warn(inversion.doubt)
        if np.isnan(inversion.estimate):
            warn("The statistic never crosses zero, so these data give no estimate.")
        return inversion.estimate + self._origin()

    def confidence_interval(self, confidence_level: float = 0.95) -> tuple[float, float]:
        """Return the range of the values of ``estimate_`` that the test does not reject.

        The interval uses the test's null distribution and blocks, and is one-sided if the test is.
        Otherwise each end leaves out half the risk. A ratio of scales assumes that both samples
        are centred at 0.

        Parameters
        ----------
        confidence_level : float, default=0.95
            The probability of covering the true value.

        Returns
        -------
        low, high : float
            Unbounded, with a warning, where the level cannot be reached. If the test rejects
            every value there is a warning too, and the ends are NaN or equal.
        """
        check_is_fitted(self)
        inversion = self._inverted()
        low, high = inversion.interval(confidence_level)
        if inversion.doubt:
            warn(inversion.doubt)
        return low + self._origin(), high + self._origin()

    def summary(self, confidence_level: float | None = None) -> Summary:
        """Return a report that prints as text and renders in notebooks.

        Parameters
        ----------
        confidence_level : float, default=None
            If given, the estimate comes with its :meth:`confidence_interval`.
        """
        check_is_fitted(self)
        if confidence_level is not None:
            interval = confidence_level, *self.confidence_interval(confidence_level)
            return self._report.summary(self, estimate_rows(self, self._inverted(), interval))
        try:
            inversion = self._inverted()
        except NoEstimateError:
            return super().summary()
        return self._report.summary(self, estimate_rows(self, inversion))


class InvertibleTest(SampleTest, EstimateMixin):
    """A rank test that, for two samples, estimates a shift or a ratio of scales."""

    _of_scale: ClassVar[bool] = False

    def _finish(self, plan: Plan) -> None:
        super()._finish(plan)
        fitted = (self.regression_, self.influence_)
        labels, scores = fitted if plan.factor == "X" else fitted[::-1]
        measurement = plan.data.side(other_side(str(plan.factor)))
        if self._has_indicators() or len(labels.levels_[0]) != 2 or measurement.n_columns > 1:
            self._keep_samples(None)
            return
        layout, order = plan.data.rows.layout(plan.data.n_rows)
        rows = np.arange(plan.data.n_rows) if order is None else order
        codes = plan.data.side(str(plan.factor)).factorize()[0]
        in_first = codes[rows] == labels.scores_[0][:, 0].argmax()
        self._keep_samples((measurement.numbers()[rows, 0], in_first, layout, scores))

    @cached_property
    def _inversion(self) -> Inversion | None:
        if self._samples is None:
            return None
        values, in_first, layout, scores = self._samples
        test = self._sign, self._of_scale, self._alternative, self._method
        plain = layout.weights is None and layout.n_blocks == 1 and np.isfinite(values).all()
        few = in_first.sum() * (~in_first).sum() <= MOST_DIFFERENCES
        is_wilcoxon = type(scores) is RankScores and self._sign > 0 and not self._of_scale
        kind = WilcoxonInversion if is_wilcoxon and plain and few else Inversion
        return kind(values, in_first, layout, scores._score_rows, *test)

    def _inverted(self) -> Invertible:
        self._refuse_design()
        if self._inversion is None:
            raise NoEstimateError(TWO_SAMPLES)
        return self._inversion
