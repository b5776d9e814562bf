"""What a test decides to do with its data, and the scores that follow from it."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..adjustment import Adjustment
from ..core._layout import Layout
from ..core._problem import Problem
from ..core._scores import Dense, Scores
from ..core._statistic import Statistic
from ..inputs._dataset import Dataset
from ..transformers._adapter import fit_scores
from ..transformers._by_type import ByType, is_auto
from ._design import adjustment_for, clusters_of, without_explained


class Side(NamedTuple):
    """A fitted score function and its scores, with rows or clusters sorted by block."""

    transformer: Any
    scores: Scores


@dataclass(frozen=True)
class Plan:
    """A choice of g, h and the statistic.

    Attributes
    ----------
    data : Dataset
        The data as the score functions should see them.
    factor : {"X", "y"} or None
        The side that holds the sample labels, if one does.
    pearson : bool
        Whether the covariance is Pearson's, which is (n - 1) / n times the conditional one.
    studentized : {"welch", "brunner-munzel"} or None
        Set if the statistic is not a function of the standardized entries of the scores' own T.
    """

    data: Dataset
    regression: Any
    influence: Any
    statistic: str
    alternative: str
    factor: str | None = None
    pearson: bool = False
    studentized: ClassVar[str | None] = None

    def __post_init__(self) -> None:
        if self.statistic == "sum-of-squares" and self.alternative != "two-sided":
            raise ValueError(
                'A sum of squares has no direction, so alternative must be "two-sided". For a '
                'one-sided test, use statistic="maximum".'
            )
        if self.statistic == "quadratic" and self.alternative != "two-sided":
            raise ValueError(
                'A quadratic statistic has no direction, so alternative must be "two-sided". For a '
                'one-sided test, give PermutationTest or SymmetryTest statistic="maximum", give '
                "another test a trend by ordered levels (x_scores, y_scores), or take a test of "
                "two samples, such as WilcoxonMannWhitneyTest."
            )

    def takes_together(self, n_entries: int) -> bool:
        """Whether a screen can test many columns at once, if each has so many entries."""
        return self.statistic != "sum-of-squares" or n_entries == 1

    def variance_scale(self, total_weight: Any) -> Any:
        plain = self.data.rows.covariates is None
        return np.maximum(1 - 1 / total_weight, 0) if self.pearson and plain else 1.0

    def score(self) -> tuple[Side, Side, Layout]:
        """Fit each score function to its own side only, and average the scores in any clusters."""
        layout, order = self.data.rows.layout(self.data.n_rows)
        sides, clusters = [], clusters_of(self.data)
        for function, frame in ((self.regression, self.data.X), (self.influence, self.data.y)):
            function = ByType() if is_auto(function) else function
            transformer, scores = fit_scores(function, frame, self.data.rows)
            scores = without_explained(scores, transformer, frame, self.data.rows)
            if scores.shape[1] == 0:  # no cutpoint, for instance
                scores = Dense(np.zeros((frame.n_rows, 1)))
            if clusters:
                scores = clusters.mean_scores(scores)
            elif order is not None:
                scores = scores.take(order)
            sides.append(Side(transformer, scores))
        return sides[0], sides[1], clusters.layout if clusters else layout

    def problem(
        self, g: Side, h: Side, layout: Layout, form: str, adjustment: Adjustment | None = None
    ) -> tuple[Problem, Statistic]:
        """Tests that share permutations pass the ``adjustment`` whose strata they share."""
        adjustment = adjustment_for(self.data, h.scores, h.transformer, layout, adjustment)
        if adjustment is None:
            scale = self.variance_scale(layout.total_weight)
            problem = Problem(g.scores, h.scores, layout, variance_scale=scale, form=form)
        else:
            problem = adjustment.problem(g.scores, h.scores, form)
        return problem, Statistic(problem, self.statistic, self.alternative)
