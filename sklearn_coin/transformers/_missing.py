"""The score function behind ``nan_policy="indicator"``."""

from typing import Any, NamedTuple

import numpy as np

from ..core._scores import Dense, Scores
from ..inputs._dataset import Rows
from ..inputs._frame import FACTORS, NUMERIC, Frame
from ..inputs._missing import incomplete_rows
from ..utils._declare import estimator, parameter
from ..utils._typing import Array
from ._adapter import SCORE_FUNCTION, SCORE_FUNCTION_KIND, apply_scores, fit_scores, is_ours
from ._base import ScoreTransformer
from ._by_type import ByType, is_auto, meaning
from ._imputation import with_indicators
from ._meaning import Meaning
from ._naming import output_names

_MISSING = Meaning("more often missing", "less often missing")


class Part(NamedTuple):
    """The score function fitted to all complete ``columns``, or to one that has missing values.

    Attributes
    ----------
    transformer : transformer or None
        None for a column without any values.
    width : int
        The number of its scores, without the indicator.
    means : ndarray or None
        The means of these scores, if the column has missing values.
    """

    columns: Array
    transformer: Any
    width: int
    means: Array | None = None


def _keeps_columns_apart(function: Any, frame: Frame) -> bool:
    """Whether the scores of each column are known to come from that column alone."""
    if isinstance(function, ByType) and is_ours(function):
        kinds = set(frame.kinds.tolist())
        return all(_keeps_columns_apart(function._function_for(kind), frame) for kind in kinds)
    return isinstance(function, str) or is_ours(function)


@estimator
class WithMissingIndicators(ScoreTransformer):
    """The scores of each column's observed values, and one more that is 1 where it is missing.

    In a test, a missing value gets the scores that its block and covariates predict. In
    :meth:`transform` it gets the mean scores of the training data.
    """

    function: Any = parameter(
        default="auto",
        accepts=SCORE_FUNCTION,
        kind=SCORE_FUNCTION_KIND,
        doc="The scores of the observed values.",
        kw_only=False,
    )

    _kinds = (*NUMERIC, *FACTORS, "survival")
    _remedy = ""
    _takes_missing = True

    def _learn(self, frame: Frame, rows: Rows) -> None:
        self._learn_and_apply(frame, rows)

    def _fit_incomplete(self, function: Any, frame: Frame, column: int, rows: Rows) -> Array:
        observed, positions = frame.present(column)
        transformer, scores, means = None, np.zeros((frame.n_rows, 0)), np.zeros(0)
        if len(positions):
            own = rows.take(positions)
            transformer, fitted = fit_scores(function, observed, own)
            values = fitted.toarray()
            scores = np.zeros((frame.n_rows, values.shape[1]))
            scores[positions] = values
            means = np.average(values, axis=0, weights=own.weights) if values.size else means
        self._parts.append(Part(np.array([column]), transformer, scores.shape[1], means))
        return with_indicators(scores, frame.select([column]), rows)[:, 0]

    def _learn_and_apply(self, frame: Frame, rows: Rows) -> Scores:
        function = ByType() if is_auto(self.function) else self.function
        if frame.n_columns > 1 and not _keeps_columns_apart(function, frame):
            raise ValueError(
                f'nan_policy="indicator" scores each column on its own observed rows, but '
                f"{function!r} may mix the columns of {frame.argument}. Test one column at a time, "
                "or fill the values in first, and add flags for the missing ones."
            )
        incomplete = np.isnan(frame.values).any(axis=0)
        self._parts: list[Part] = []
        scores, sources = [], []
        if not incomplete.all():
            columns = np.flatnonzero(~incomplete)
            transformer, complete = fit_scores(function, frame.select(columns), rows)
            self._parts.append(Part(columns, transformer, complete.shape[1]))
            scores.append(complete.toarray())
            inner = transformer._sources() if len(columns) > 1 else [0] * complete.shape[1]
            sources.append(columns[inner])
        for column in np.flatnonzero(incomplete).tolist():
            scores.append(self._fit_incomplete(function, frame, column, rows))
            sources.append(np.full(scores[-1].shape[1], column))
        self._positions = np.concatenate(sources)
        return Dense(np.hstack(scores)[:, self._order()])

    def _order(self) -> Array:
        """From the scores of the parts in turn to those of the input columns in turn."""
        return np.argsort(self._positions, kind="stable")

    def _apply(self, frame: Frame, rows: Rows) -> Scores:
        scores = []
        for part in self._parts:
            if part.means is None:
                complete = frame.select(part.columns)
                incomplete_rows([complete], Rows(), "It had none in fit. Fill them in.")
                scores.append(apply_scores(part.transformer, complete, rows).toarray())
                continue
            observed, positions = frame.present(int(part.columns[0]))
            own = np.tile(np.append(part.means, 1.0), (frame.n_rows, 1))
            own[positions, -1] = 0
            if len(positions) and part.width:
                known = apply_scores(part.transformer, observed, rows.take(positions))
                own[positions, :-1] = known.toarray()
            scores.append(own)
        return Dense(np.hstack(scores)[:, self._order()])

    def _sources(self) -> Array:
        return np.sort(self._positions)

    def _names(self, inputs: Array) -> list[str]:
        names = []
        for part in self._parts:
            if part.width:
                names += output_names(part.transformer, inputs[part.columns], part.width)
            if part.means is not None:
                names.append(f"{inputs[part.columns[0]]}_missing")
        return [names[i] for i in self._order()]

    def _meaning(self, output: int) -> Meaning:
        transformer, output = score_origin(self, output)
        return _MISSING if transformer is None else meaning(transformer, output)


def score_origin(transformer: Any, output: int) -> tuple[Any, int]:
    """The score function behind an output, and which of its own outputs that is.

    It is None for a missing indicator, and the ``transformer`` itself if that has no indicators.
    """
    if not isinstance(transformer, WithMissingIndicators):
        return transformer, output
    output = int(transformer._order()[output])
    for part in transformer._parts:
        if output < part.width + (part.means is not None):
            break
        output -= part.width + (part.means is not None)
    return part.transformer if output < part.width else None, output


def observed_scores(transformer: Any) -> list[Any]:
    """The fitted score functions of the observed values, without any missing indicators."""
    if not isinstance(transformer, WithMissingIndicators):
        return [transformer]
    return [part.transformer for part in transformer._parts]
