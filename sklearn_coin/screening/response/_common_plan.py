"""What all numeric columns of a screen have in common, found once from a stand-in column."""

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
from ...transformers._interface import Scorer, is_columnwise, plain_scorer, rank_scores, sources_of
from ...transformers._ranking import RankTransformer
from ...transformers._ranks import RankScores
from ...utils._limits import MAX_COVARIANCE
from ...utils._typing import Array
from ..moments._sparse import sparse_scores, with_entries
from ..sources._source import Source
from ._influence import Influence, Influences, score_y
from ._response import Response

MOST_SCORES = 24  # of one column that is tested together with others
_MOST_ENTRIES = 128
_CLASSES_PER_TEST = 4


def fit_together(n_columns: int, width: int, n_outputs: int, n_blocks: int) -> bool:
    """Writing out y's indicators of many classes takes as long as a test for each few of them."""
    most_outputs = min(MAX_COVARIANCE, _CLASSES_PER_TEST * n_columns)
    shared_correlation = width == n_blocks == 1 and n_outputs <= most_outputs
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
    influences : list of Influences
        y, or each of its classes. These stand side by side if each gives a single entry.
    weights : ndarray or None
        Of the rows.
    """

    transformers: dict[str, Any]
    influences: list[Influences]
    weights: Array | None

    @classmethod
    def of(
        cls, test: BasePermutationTest, response: Response, degree: int, source: Source
    ) -> Self | None:
        """``degree`` is the position of the test among those that are nested."""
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
        each = [Influence(response, degree, plan, score_y(plan, stand_in))]
        width = max(len(sources_of(transformer)) for transformer in transformers.values())
        n_blocks = response.design.layout.n_blocks
        if not fit_together(len(source.names), width, each[0].width, n_blocks):
            return None
        if not plan.takes_together(width * each[0].width):
            return None
        check_matrix_size(len(response.rows), response.n_hypotheses)
        for number in range(degree, response.n_hypotheses, response.n_degrees)[1:]:
            plan = plan_of(test, response.dataset(stand_in, number))
            each.append(Influence(response, number, plan, score_y(plan, stand_in)))
        groups = [each] if width * each[0].width == 1 else [[influence] for influence in each]
        influences = [Influences.of(group, source.is_worth_compiling) for group in groups]
        return cls(transformers, influences, response.info.weights)

    @property
    def each(self) -> list[Influence]:
        return [influence for group in self.influences for influence in group.each]

    @property
    def compiles(self) -> bool:
        return self.influences[0].compiles

    def scorer(self, kind: str) -> Scorer:
        scorer = plain_scorer(self.transformers[kind], MOST_SCORES)
        assert scorer is not None
        return scorer

    def width(self, kind: str) -> int:
        """How many scores a column has."""
        return len(sources_of(self.transformers[kind]))

    def regressions(self, kind: str) -> list[tuple[Any, Any]]:
        """The one score function of all columns of a kind."""
        return [(self.transformers[kind], slice(None))]

    def _ranks_in_kernel(self, kind: str) -> bool:
        plain = self.weights is None and type(self.scorer(kind)) is RankScores
        return self.compiles and plain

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

    def sparse_scores(self, matrix: Any, kind: str) -> tuple[list[Any], Array]:
        """What the function `sparse_scores` gives."""
        if not self._ranks_in_kernel(kind):
            return sparse_scores(matrix, self.scorer(kind), self.weights)
        ranks = _mid_ranks(matrix.data, matrix.indptr, matrix.shape[0])
        return [with_entries(matrix, ranks)], np.zeros((matrix.shape[1], 1))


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
            if isinstance(plain_scorer(fitted, MOST_SCORES), Identity | RankTransformer):
                transformers[kind] = fitted
    return transformers
