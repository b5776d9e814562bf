"""Plans of the tests that permute a studentized statistic."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..adjustment import Adjustment
from ..core._brunner_munzel import BrunnerMunzel
from ..core._layout import Layout
from ..core._problem import Problem
from ..core._scores import Coded, Scores
from ..core._statistic import Statistic
from ..core._studentized import MostExtreme, Options, Studentized
from ..core._welch import RegressionWelch, Welch
from ..utils._typing import Array
from ._design import adjustment_for, is_constant
from ._plan import Plan, Side


class LoneObservationError(ValueError):
    """A sample has no spread to estimate. A screen goes on if that is so for some columns only."""


@dataclass(frozen=True)
class StudentizedPlan(Plan):
    """Its problem holds whatever linear statistics the standard error needs."""

    @abstractmethod
    def _studentize(
        self, labels: Coded, values: Array, adjustment: Adjustment, options: Options
    ) -> Studentized:
        """For one measurement ``values``, which varies within blocks."""

    def _labels(self, scores: Scores) -> Coded:
        """The scores of the labels. Of two samples, that with the higher score is coded 0."""
        clusters = self.data.rows.clustering()
        if clusters and not is_constant(self.data.side(str(self.factor)), clusters):
            raise ValueError(
                "The sample labels vary within clusters, so there are no samples of clusters to "
                "compare. To compare rows of the same subject, pass the subjects as groups."
            )
        codes, first = scores.classes()
        table = scores.take(first).toarray()
        if len(table) == 2:
            codes = codes if table[0, 0] > table[1, 0] else 1 - codes
            table = np.array([[1.0], [0.0]])
        return Coded(codes, table)

    def problem(
        self, g: Side, h: Side, layout: Layout, form: str, adjustment: Adjustment | None = None
    ) -> tuple[Problem, Statistic]:
        labels, measured = (g, h) if self.factor == "X" else (h, g)
        adjustment = adjustment_for(self.data, h.scores, h.transformer, layout, adjustment)
        samples = self._labels(labels.scores)
        plain = super().problem(g, h, layout, form, adjustment)
        varies = plain[0].as_matrix(plain[0].varies).any(axis=0 if self.factor == "X" else 1)
        if not varies.any():
            return plain
        if np.bincount(samples.codes, layout.weights).min() > 1:
            options = Options(self.alternative, form, self.factor == "X")
            adjustment = (adjustment or Adjustment.of_blocks(layout)).extended_for(g.scores)
            # A studentized statistic allows for unequal variances itself.
            adjustment = replace(adjustment, variances=None)
            parts = [
                self._studentize(samples, values, adjustment, options)
                for values in measured.scores.toarray().T[varies]
            ]
            statistic = parts[0] if len(parts) == 1 else MostExtreme(parts)
            statistic.plain = plain
            statistic.tolerance += 4 * plain[0].coarseness  # standardizing hid any large offset
            return statistic.problem, statistic
        unit = "observation" if self.data.rows.clusters is None else "cluster"
        raise LoneObservationError(
            f"A sample in {self.data.side(str(self.factor)).title()} has a single {unit}, which "
            "says nothing of its spread. Leave it out, or use FisherPitmanTest, which assumes "
            "equal spreads."
        )


@dataclass(frozen=True)
class WelchPlan(StudentizedPlan):
    studentized: ClassVar[str | None] = "welch"

    def _studentize(
        self, labels: Coded, values: Array, adjustment: Adjustment, options: Options
    ) -> Studentized:
        trend = self.statistic != "quadratic" and len(labels.table) > 2
        if trend or adjustment.layout.n_blocks > 1 or adjustment.basis.size:
            return RegressionWelch(labels, values, adjustment, options)
        return Welch(labels.codes, values, adjustment, options)


@dataclass(frozen=True)
class BrunnerMunzelPlan(StudentizedPlan):
    studentized: ClassVar[str | None] = "brunner-munzel"

    def __post_init__(self) -> None:
        if self.data.rows.covariates is not None:
            raise ValueError(
                "BrunnerMunzelTest takes no covariates: it compares pairs of rows as they are. "
                "Pass categorical covariates as groups, or use WelchTest."
            )

    def _studentize(
        self, labels: Coded, values: Array, adjustment: Adjustment, options: Options
    ) -> Studentized:
        return BrunnerMunzel(labels.codes, values, adjustment.layout, options)
