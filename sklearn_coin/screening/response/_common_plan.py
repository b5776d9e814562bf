"""What all numeric columns of a screen have in common, found once from a stand-in column."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...core._scores import check_matrix_size
from ...fitting._base import BasePermutationTest
from ...fitting._interface import plan_of
from ...fitting._plan import Plan
from ...inputs._frame import NUMERIC, Frame
from ...transformers._adapter import fit_scores
from ...transformers._base import Identity, check_finite
from ...transformers._by_type import ByType, is_auto
from ...transformers._interface import Scorer, is_columnwise, plain_scorer, rank_scores
from ...transformers._ranking import RankTransformer
from ...transformers._ranks import RankScores
from ...utils._limits import MAX_COVARIANCE
from ...utils._typing import Array
from ..moments._sparse import sparse_scores
from ._influence import Influence, Influences, score_y
from ._response import Response

MOST_SCORES = 24  # of one column that is tested together with others
_MOST_ENTRIES = 128


def fit_together(width: int, n_outputs: int, n_blocks: int) -> bool:
    shared_correlation = width == n_blocks == 1 and n_outputs <= MAX_COVARIANCE
    return shared_correlation or (width <= MOST_SCORES and width * n_outputs <= _MOST_ENTRIES)


def fit_column(plan: Plan, column: Frame) -> Any:
    """The plan's score function of X, fitted to one column."""
    function = ByType() if is_auto(plan.regression) else plan.regression
    return fit_scores(function, column, plan.data.rows)[0]


@dataclass(frozen=True)
class CommonPlan:
    """How a test that takes the values or the overall ranks of numeric columns treats them all.

    Attributes
    ----------
    transformers : dict
        For each kind of column that is scored so, the score function fitted to the stand-in.
    weights : ndarray or None
        Of the rows.
    """

    transformers: dict[str, Any]
    influences: Influences
    weights: Array | None

    @classmethod
    def of(cls, test: BasePermutationTest, response: Response, compiles: bool) -> Self | None:
        if getattr(test, "factor", "y") != "y":
            return None
        stand_in = response.stand_in()
        try:
            plan = plan_of(test, response.dataset(stand_in))
        except ValueError:  # if the real columns fail too, their error is the one to show
            return None
        if plan.data.X is not stand_in or plan.studentized:
            return None
        transformers = _plain_transformers(plan)
        if not transformers:
            return None
        h = score_y(plan, stand_in)
        if not fit_together(1, h.scores.shape[1], response.design.layout.n_blocks):
            return None
        if response.n_hypotheses > 1 and h.scores.shape[1] > 1:
            return None
        check_matrix_size(len(response.rows), response.n_hypotheses)
        influences = [Influence(response, 0, plan, h)]
        for number in range(1, response.n_hypotheses):
            plan = plan_of(test, response.dataset(stand_in, number))
            influences.append(Influence(response, number, plan, score_y(plan, stand_in)))
        return cls(transformers, Influences.of(influences, compiles), response.info.weights)

    def scorer(self, kind: str) -> Scorer:
        scorer = plain_scorer(self.transformers[kind])
        assert scorer is not None
        return scorer

    def regressions(self, kind: str) -> list[tuple[Any, Any]]:
        """The one score function of all columns of a kind."""
        return [(self.transformers[kind], slice(None))]

    def _ranks_in_kernel(self, kind: str) -> bool:
        plain = self.weights is None and type(self.scorer(kind)) is RankScores
        return self.influences.compiles and plain

    def scores(self, frame: Frame) -> Array:
        """Of complete columns of one kind."""
        kind, (n_rows, n_columns) = frame.kinds[0], frame.values.shape
        if self._ranks_in_kernel(kind):
            pointers = n_rows * np.arange(n_columns + 1)
            return _mid_ranks(frame.values.T.ravel(), pointers, n_rows).reshape(-1, n_rows).T
        if isinstance(scorer := self.scorer(kind), RankTransformer):
            return rank_scores(scorer, frame.values, self.weights, None)
        check_finite(frame)
        return frame.numbers()

    def sparse_scores(self, matrix: Any, kind: str) -> tuple[Any, Array]:
        """Of a CSC matrix whose columns all have zeros, and the error that keeping these adds."""
        if self._ranks_in_kernel(kind):
            scores = _mid_ranks(matrix.data, matrix.indptr, matrix.shape[0])
            errors = np.zeros(matrix.shape[1])
        else:
            scores, errors = sparse_scores(matrix, self.scorer(kind), self.weights)
        scored = copy(matrix)  # which keeps what scipy has found out about its indices
        scored.data = scores
        return scored, errors


def _mid_ranks(values: Array, pointers: Array, n_rows: int) -> Array:
    from ..moments._rank_kernels import mid_ranks

    return mid_ranks(values, pointers, n_rows)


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
