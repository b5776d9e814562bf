"""What all numeric columns of a screen have in common, found once from a stand-in column."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..core._scores import check_matrix_size
from ..fitting._base import BasePermutationTest
from ..fitting._interface import plan_of
from ..fitting._plan import Plan, Side
from ..inputs._frame import NUMERIC, Frame
from ..transformers._adapter import fit_scores
from ..transformers._base import Identity, check_finite
from ..transformers._by_type import ByType, is_auto
from ..transformers._interface import Scorer, is_columnwise, plain_scorer, rank_scores
from ..transformers._ranking import RankTransformer
from ..utils._limits import MAX_COVARIANCE
from ..utils._typing import Array
from ._design import Design
from ._inputs import Inputs
from ._moments import Features

MOST_SCORES = 24  # for one column of a batch
_MOST_ENTRIES = 128


def fits_batch(width: int, n_outputs: int, n_blocks: int) -> bool:
    shared_correlation = width == n_blocks == 1 and n_outputs <= MAX_COVARIANCE
    return shared_correlation or (width <= MOST_SCORES and width * n_outputs <= _MOST_ENTRIES)


def score_y(plan: Plan, stand_in: Frame) -> Side:
    """The side of y alone: the stand-in takes the place of the columns, as it is."""
    return replace(plan, data=replace(plan.data, X=stand_in), regression="passthrough").score()[1]


def fit_column(plan: Plan, column: Frame) -> Any:
    """The plan's score function of X, fitted to one column."""
    function = ByType() if is_auto(plan.regression) else plan.regression
    return fit_scores(function, column, plan.data.rows)[0]


@dataclass(frozen=True)
class Target:
    """y, or one of its classes, as it is tested against some columns.

    Attributes
    ----------
    number : int
        Which class it is, if each is tested against the rest.
    h : Side
        The scores of y, as the ``plan`` gives them.
    features : Features
        The same under the ``design``.
    """

    number: int
    plan: Plan
    design: Design
    h: Side
    features: Features

    @classmethod
    def of(cls, number: int, plan: Plan, design: Design, h: Side) -> Self:
        return cls(number, plan, design, h, design.features(h.scores.toarray(), h.scores.shape[1]))

    @property
    def width(self) -> int:
        return self.h.scores.shape[1]

    @property
    def weighted(self) -> Array:
        """What the scores of a column are multiplied by to give its deviations."""
        return self.design.layout.weigh(self.features.scores.T)


@dataclass(frozen=True)
class Probe:
    """How a test that takes the values or the overall ranks of numeric columns treats them all.

    Attributes
    ----------
    transformers : dict
        For each kind of column that is scored so, the score function fitted to the stand-in.
    targets : list of Target
    weighted : ndarray
        That of all targets, side by side.
    """

    transformers: dict[str, Any]
    targets: list[Target]
    weighted: Array

    @classmethod
    def of(cls, test: BasePermutationTest, inputs: Inputs, design: Design) -> Self | None:
        if getattr(test, "factor", "y") != "y":
            return None
        stand_in = inputs.stand_in()
        try:
            plan = plan_of(test, inputs.dataset(stand_in))
        except ValueError:  # if the real columns fail too, their error is the one to show
            return None
        if plan.data.X is not stand_in or plan.studentized:
            return None
        transformers = _plain_transformers(plan)
        if not transformers:
            return None
        h = score_y(plan, stand_in)
        if not fits_batch(1, h.scores.shape[1], design.layout.n_blocks):
            return None
        check_matrix_size(len(inputs.rows), inputs.n_targets * h.scores.shape[1])
        targets = [Target.of(0, plan, design, h)]
        for number in range(1, inputs.n_targets):
            plan = plan_of(test, inputs.dataset(stand_in, number))
            targets.append(Target.of(number, plan, design, score_y(plan, stand_in)))
        weighted = np.ascontiguousarray(np.hstack([target.weighted for target in targets]))
        return cls(transformers, targets, weighted)

    def scorer(self, kind: str) -> Scorer:
        scorer = plain_scorer(self.transformers[kind])
        assert scorer is not None
        return scorer

    def scores(self, frame: Frame, weights: Array | None) -> Array:
        """Of complete columns of one kind."""
        scorer = self.scorer(frame.kinds[0])
        if isinstance(scorer, RankTransformer):
            return rank_scores(scorer, frame.values, weights, None)
        check_finite(frame)
        return frame.numbers()


def _plain_transformers(plan: Plan) -> dict[str, Any]:
    first_row = replace(plan, data=plan.data.take(np.arange(1)))
    transformers = {}
    for kind in NUMERIC:
        if is_columnwise(plan.regression, kind):
            try:
                fitted = fit_column(first_row, replace(first_row.data.X, kinds=np.array([kind])))
            except ValueError:  # scores of levels, for instance, which must match the real ones
                continue
            if isinstance(plain_scorer(fitted), Identity | RankTransformer):
                transformers[kind] = fitted
    return transformers
