"""Tests of samples that permute a studentized statistic."""

from dataclasses import fields
from typing import Any, ClassVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..core._problem import Problem
from ..core._scores import Scores
from ..core._statistic import Statistic
from ..core._studentized import Studentized
from ..core._welch import BaseWelch
from ..distributions._base import NullDistribution
from ..distributions._method import Method
from ..distributions.studentized import StudentizedMethod, limit_is_doubtful
from ..inference._effect_size import effect_sizes, residual_df, smaller_rank
from ..inference._inversion import Invertible
from ..inference._studentized import StudentizedDifference
from ..inputs._dataset import Dataset
from ..reporting._diagnosis import SWAMPED_VARIANCES
from ..utils._declare import fitted_property
from ..utils._limits import LimitError
from ..utils._typing import Array
from ..utils._warn import warn
from ._estimates import TWO_SAMPLES, EstimateMixin, NoEstimateError
from ._plan import Plan
from ._samples import SampleTest
from ._studentized_plans import StudentizedPlan


def _fields(record: Plan | Method) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}


class StudentizedTest(SampleTest, EstimateMixin):
    """Its linear statistic and its effect size are those of the same test without studentizing."""

    _plan_type: ClassVar[type[StudentizedPlan]]
    _estimate_type: ClassVar[type[StudentizedDifference]]
    _indicator_obstacle = (
        "it estimates each sample's own variance, which needs observed values. Use "
        'nan_policy="omit", or FisherPitmanTest or WilcoxonMannWhitneyTest with "indicator".'
    )
    _attribute_docs = """
    denominator_df_ : float or None
        Satterthwaite's degrees of freedom, for one measurement. For t, ``df_`` holds them too.
    """

    def _plan(self, data: Dataset) -> Plan:
        return self._plan_type(**_fields(super()._plan(data)))

    def _choose_method(self) -> Method:
        return StudentizedMethod(**_fields(super()._choose_method()))

    def _reported(self, problem: Problem, statistic: Statistic) -> Problem:
        return statistic.plain[0] if isinstance(statistic, Studentized) else problem

    def _diagnose(
        self, plan: Plan, problem: Problem, statistic: Statistic, counted: tuple[Scores, ...]
    ) -> list[str]:
        notes = super()._diagnose(plan, problem, statistic, counted)
        parts = statistic.parts if isinstance(statistic, Studentized) else ()
        if any(isinstance(part, BaseWelch) and part.is_swamped for part in parts):
            warn(SWAMPED_VARIANCES)
            notes.append(SWAMPED_VARIANCES)
        return notes

    def _doubts_limit(self, problem: Problem, statistic: Statistic, law: NullDistribution) -> bool:
        return isinstance(statistic, Studentized) and limit_is_doubtful(statistic, law)

    def _finish(self, plan: Plan) -> None:
        super()._finish(plan)
        self._n_samples = len(plan.data.side(str(plan.factor)).factorize()[1])
        df = getattr(self._statistic, "denominator_df", np.nan)
        self.denominator_df_ = None if np.isnan(df) else df
        if self.df_ is None:
            self.df_ = self.denominator_df_  # type: ignore[assignment]

    def _inverted(self) -> Invertible:
        if self._n_samples != 2 or self._problem.size > 1:
            raise NoEstimateError(TWO_SAMPLES)
        if not isinstance(self._statistic, Studentized):
            raise NoEstimateError("There is nothing to test in these data, and so no estimate.")
        return self._estimate_type(self._statistic, self.null_distribution_, self._alternative)

    @fitted_property
    def effect_size_(self) -> float:
        """The correlation of the labels with the scores or, for F, the share of their variance."""
        check_is_fitted(self)
        problem, plain = getattr(self._statistic, "plain", (self._problem, self._statistic))
        if plain.df is None or problem.size == 1:
            return float(super().effect_size_)
        rank = smaller_rank(problem, plain.df)
        return float(effect_sizes(plain.observed, residual_df(problem), True, rank))

    def adjusted_pvalues(self, method: str = "single-step", *, discrete: bool = False) -> Array:
        """Return the p-value of a t statistic as a 1 x 1 array. Several entries are refused."""
        check_is_fitted(self)
        if self._problem.size > 1:
            raise LimitError(
                "The entries of the linear statistic assume equal spreads, so they get no "
                "p-values. To find which samples differ, use PairwiseTests, and to find which "
                "measurements do, SelectByPermutationTest."
            )
        return super().adjusted_pvalues(method, discrete=discrete)
