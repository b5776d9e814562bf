"""Finding the samples in a test's data, and cutting out the rows of two."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..core._ranks import mid_ranks
from ..core._scores import Dense
from ..distributions._attainable import log_least_pvalue
from ..estimators._blocked import MarginalHomogeneityTest
from ..estimators._correlation import CorrelationTest
from ..estimators._maxstat import MaxStatTest
from ..estimators._tables import LinearByLinearTest, TableTest
from ..exceptions import InputWarning
from ..fitting._complete_blocks import warn_of_exchanged_sides
from ..fitting._design import design_arguments
from ..fitting._factors import other_side
from ..fitting._missingness import informative_missingness
from ..fitting._roles import find_factor
from ..fitting._samples import SampleTest
from ..inputs._dataset import Dataset, Rows
from ..inputs._frame import NUMERIC, Frame, categorical
from ..inputs._labels import check_labels, nearly_all_distinct
from ..inputs._missing import complete, incomplete_rows
from ..inputs._reading import read_frame
from ..reporting._missing import missingness_warnings
from ..transformers._adapter import fit_scores
from ..transformers._by_type import is_auto
from ..transformers._categories import OrdinalScores
from ..utils._typing import Array
from ..utils._warn import warn

_REMEDY = 'Fill them in, or give PairwiseTests a test that has nan_policy="omit".'
_NO_INDICATOR = (
    'PairwiseTests says which sample has the larger values, which nan_policy="indicator" cannot. '
    'Give the test nan_policy="omit", and to compare the shares that are missing, pass isna() of '
    "the column to PairwiseTests(ChiSquaredTest())."
)
_SCORES, _FUNCTION = {"X": "x_scores", "y": "y_scores"}, {"X": "regression", "y": "influence"}


def check_test(test: Any) -> None:
    if isinstance(test, CorrelationTest | MaxStatTest):
        raise ValueError(
            f"{type(test).__name__} does not compare samples. Give PairwiseTests a test of "
            "samples, survival, tables or repeated measures, such as WilcoxonMannWhitneyTest."
        )


def _label_side(test: Any, data: Dataset) -> str:
    if isinstance(test, TableTest):
        return "X"
    if data.rows.weights_count_blocks:
        return "y" if data.y.levels and not data.X.levels else "X"
    if not hasattr(test, "factor"):
        return "X" if data.X.levels else find_factor(data)
    scored = [
        side for side in ("X", "y") if getattr(test, f"{side.lower()}_scores", None) is not None
    ]
    return find_factor(data, scored=scored) if test.factor == "auto" else str(test.factor)


def _level_scores(test: Any, data: Dataset, side: str) -> dict[Any, Any] | None:
    response, known = data.side(side), test.get_params(deep=False)
    if response.n_columns > 1 or response.events is not None or response.axis is not None:
        return None
    if _SCORES[side] not in known and not is_auto(known.get(_FUNCTION[side])):
        return None
    given = known.get(_SCORES[side])
    if given is None and not (response.has_only("ordered") or isinstance(test, LinearByLinearTest)):
        return None
    fitted = fit_scores(OrdinalScores(given), read_frame(_native(response), side), Rows())[0]
    (levels,), (table,) = fitted.levels_, fitted.scores_
    if given is None and len(levels) <= 2:
        return None
    return dict(zip(levels, table[:, 0] if table.shape[1] == 1 else table, strict=True))


def _native(frame: Frame) -> Any:
    """The columns with their types, and without an index that could disagree with another's."""
    origin = frame.origin if frame.named else None
    native = replace(frame, values=frame.numbers(), named=True, origin=origin).to_native()
    return native.reset_index(drop=True) if isinstance(native, pd.DataFrame) else native


@dataclass(frozen=True)
class Samples:
    """Complete rows, the ``side`` that holds their labels, and the ``codes`` of its ``levels``.

    ``level_scores`` are those of the response's levels in all the rows, if the test scores levels.
    A pair that lacks a level must not close up the others.
    """

    test: Any
    data: Dataset
    side: str
    codes: Array
    levels: list[Any]
    level_scores: dict[Any, Any] | None

    @classmethod
    def of(cls, test: Any, data: Dataset) -> Self:
        if test.nan_policy == "raise":
            incomplete_rows([data.X, data.y], data.rows, _REMEDY)
        if test.nan_policy == "indicator":
            incomplete_rows([data.X, data.y], Rows(data.rows.weights), _NO_INDICATOR)
        given = data
        # A subject with a gap still counts in the pairs of its other treatments.
        repeated = data.rows.weights_count_blocks
        data = complete(replace(data, rows=replace(data.rows, weights_count_blocks=False)), "omit")
        data = replace(data, rows=replace(data.rows, weights_count_blocks=repeated))
        side = _label_side(test, data)
        frame = data.side(side)
        if frame.n_columns > 1:
            raise ValueError(
                f"PairwiseTests needs one column of sample labels, but {side} has "
                f"{frame.n_columns}. Combine them into one."
            )
        check_labels(frame, data.rows.weights, numbers_are_labels=True)
        codes, levels = frame.factorize()
        measured = not frame.levels and nearly_all_distinct(len(levels), data.total_weight)
        if len(levels) < 2 or measured:
            raise ValueError(
                f"PairwiseTests needs the labels of two or more samples, but {frame.title()} has "
                f"{len(levels)} distinct value(s) in {frame.n_rows} sample row(s)."
            )
        if frame.dates:
            data = data.with_side(side, frame := frame.with_dates_as_labels())
            levels = list(frame.levels[0])
        if repeated and side == "y":  # the test itself would exchange the sides too
            warn_of_exchanged_sides(test)
            data, side = replace(data, X=data.y, y=data.X), "X"
        for doubt in missingness_warnings(informative_missingness(given), takes_indicators=False):
            warn(doubt, InputWarning)
        return cls(test, data, side, codes, levels, _level_scores(test, data, other_side(side)))

    @property
    def repeated(self) -> bool:
        return self.data.rows.weights_count_blocks

    @property
    def labels(self) -> Frame:
        return self.data.side(self.side)

    @property
    def response(self) -> Frame:
        return self.data.side(other_side(self.side))

    @cached_property
    def has_one_estimand(self) -> bool:
        """Pairs that happen to show two of many categories would get odds of different events."""
        measured = isinstance(self.test, SampleTest) or self.repeated
        categorical = isinstance(self.test, MarginalHomogeneityTest) or not measured
        return not categorical or len(self.response.factorize()[1]) == 2

    def _rows_of(self, levels: Any) -> Array:
        """Under nan_policy="omit", repeated measures keep the subjects who have all the levels."""
        rows = np.flatnonzero(np.isin(self.codes, levels))
        if self.repeated and self.test.nan_policy != "raise":
            assert self.data.rows.blocks is not None
            subjects = self.data.rows.blocks[rows]
            rows = rows[np.bincount(subjects)[subjects] >= len(levels)]
        return rows

    def _pair_test(self) -> Any:
        """The layout and the sides are settled by now, and the labels need no scores."""
        one_sided, response = self.test.alternative != "two-sided", other_side(self.side)
        settled: dict[str, Any] = {"factor": self.side, "layout": "long"}
        # Scores give a direction to a test whose statistic would otherwise be quadratic.
        settled |= {_SCORES[self.side]: [1, 0] if one_sided else None, _FUNCTION[self.side]: "auto"}
        if self.level_scores is not None:
            settled[_SCORES[response]] = self.level_scores
            settled[_FUNCTION[response]] = OrdinalScores(self.level_scores)
        known = self.test.get_params(deep=False)
        return clone(self.test).set_params(**{k: v for k, v in settled.items() if k in known})

    def fit_pair(self, first: int, second: int) -> Any:
        """The test of the first level against the second, on their own rows."""
        rows, names = self._rows_of([first, second]), [self.levels[first], self.levels[second]]
        if len(rows) == 0:
            raise ValueError("No subject has both. Drop one of the two.")
        data, codes = self.data.take(rows), (self.codes[rows] == second).astype(int)
        response = data.side(other_side(self.side))
        if response.axis is not None and self.labels.axis is not None and not self.repeated:
            return self._pair_test().fit_table(self._table(data, codes))
        labels = pd.Series(categorical(codes, names), name=self.labels.names[0])
        sides = (labels, _native(response))[:: 1 if self.side == "X" else -1]
        covariates = data.rows.covariates and _native(data.rows.covariates)
        return self._pair_test().fit(
            *sides,
            data.rows.groups(),
            data.rows.weights,
            **design_arguments(covariates, data.rows.clusters),
        )

    def log_least_pvalue(self, first: int, second: int) -> float:
        """What the pair's log p-value cannot fall below. Under covariates none is known."""
        rows = self._rows_of([first, second])
        design, labels = self.data.rows.take(rows), 1.0 * (self.codes[rows] == second)[:, None]
        if design.covariates is not None:
            return -np.inf
        if clusters := design.clustering():
            layout, labels = clusters.layout, clusters.means(labels)
        else:
            layout, order = design.layout(len(rows))
            labels = labels if order is None else labels[order]
        return log_least_pvalue(Dense(labels), layout, self.test.alternative == "two-sided", False)

    def _table(self, data: Dataset, codes: Array) -> Any:
        """Two lines of a table, in which a category that both lack still takes up its place."""
        response = data.side(other_side(self.side))
        blocks = np.zeros_like(codes) if data.rows.blocks is None else data.rows.blocks
        counts = np.zeros((2, len(response.levels[0]), blocks.max() + 1))
        weights = 1 if data.rows.weights is None else data.rows.weights
        counts[codes, response.values[:, 0].astype(int), blocks] = weights
        if response.axis == "bare":
            return counts if self.side == "X" else counts.swapaxes(0, 1)
        columns = pd.Index(response.levels[0], name=response.names[0], tupleize_cols=False)
        strata = [pd.DataFrame(layer.T, ["first", "second"], columns) for layer in counts.T]
        strata = strata if self.side == "X" else [table.T for table in strata]
        return strata[0] if data.rows.blocks is None else strata

    def measurements(self) -> pd.DataFrame | None:
        """If the response is one number."""
        response, weights = self.response, self.data.rows.weights
        if response.n_columns > 1 or not response.has_only(*NUMERIC):
            return None
        columns = {"level": self.codes, "value": response.numbers()[:, 0]}
        return pd.DataFrame(columns).assign(weight=1.0 if weights is None else weights)

    def mean_ranks(self) -> Array | None:
        """Of a single measurement. Repeated measures are ranked within complete subjects."""
        rows, response = self._rows_of(range(len(self.levels))), self.response
        if response.n_columns > 1 or not response.is_kind(*NUMERIC, "ordered")[0] or not len(rows):
            return None
        design, codes, values = self.data.rows.take(rows), self.codes[rows], response.values[rows]
        adjusted = any(
            part is not None for part in (design.blocks, design.covariates, design.clusters)
        )
        if adjusted and not self.repeated:
            return None
        if self.level_scores is not None:
            values = np.array([*self.level_scores.values()])[response.factorize()[0][rows], None]
        if values.ndim > 2:  # several sets of scores
            return None
        within = (None, design.blocks) if self.repeated else (design.weights, None)
        ranks = mid_ranks(values, *within)[:, 0]
        weights = np.ones(len(rows)) if design.weights is None else design.weights
        return np.bincount(codes, weights * ranks) / np.bincount(codes, weights)
