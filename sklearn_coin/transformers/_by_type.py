"""The dispatcher behind "auto"."""

from typing import Any

import numpy as np

from ..core._scores import Dense, Scores, side_by_side
from ..inputs._dataset import Rows
from ..inputs._frame import FACTORS, FLOATS, NUMERIC, UNORDERED, Frame
from ..inputs._labels import check_labels
from ..utils._declare import estimator, parameter
from ..utils._typing import Array
from ._adapter import SCORE_FUNCTION, SCORE_FUNCTION_KIND, apply_scores, fit_scores, is_ours
from ._base import ScoreTransformer
from ._categories import Indicators, OrdinalScores
from ._meaning import Meaning
from ._naming import output_names
from ._survival import LogrankScores

_TYPES: dict[str, tuple[tuple[str, ...], Any]] = {
    "numeric": ((*FLOATS, "integer"), "passthrough"),
    "boolean": (("boolean",), "passthrough"),
    "categorical": (UNORDERED, Indicators()),
    "ordered": (("ordered",), OrdinalScores()),
    "survival": (("survival",), LogrankScores()),
}


def is_auto(function: Any) -> bool:
    return isinstance(function, str) and function == "auto"


def meaning(transformer: Any, output: int) -> Meaning:
    found: Meaning = transformer._meaning(output) if is_ours(transformer) else Meaning()
    return found


@estimator
class ByType(ScoreTransformer):
    """Choose each column's scores by its dtype. This is what "auto" does in a test.

    Booleans always become 0 and 1. The scores keep the order of the input columns.

    Examples
    --------
    >>> import pandas as pd
    >>> from sklearn_coin import ByType, RankScores
    >>> frame = pd.DataFrame({"arm": ["a", "b", "a"], "dose": [2.5, 0.1, 9.0]})
    >>> ByType(numeric=RankScores()).set_output(transform="pandas").fit_transform(frame)
       arm_a  dose
    0    1.0   2.0
    1    0.0   1.0
    2    1.0   3.0
    """

    numeric: Any = parameter(
        default="auto",
        accepts=SCORE_FUNCTION,
        kind=SCORE_FUNCTION_KIND,
        doc='For floats and integers. "auto" leaves them as they are.',
        kw_only=False,
    )
    categorical: Any = parameter(
        default="auto",
        accepts=SCORE_FUNCTION,
        kind=SCORE_FUNCTION_KIND,
        doc='For strings and unordered categories. "auto" is :class:`Indicators`.',
        kw_only=False,
    )
    ordered: Any = parameter(
        default="auto",
        accepts=SCORE_FUNCTION,
        kind=SCORE_FUNCTION_KIND,
        doc='For ordered categories. "auto" is :class:`OrdinalScores`.',
        kw_only=False,
    )
    survival: Any = parameter(
        default="auto",
        accepts=SCORE_FUNCTION,
        kind=SCORE_FUNCTION_KIND,
        doc='For survival times. "auto" is :class:`LogrankScores`.',
        kw_only=False,
    )

    _kinds = (*NUMERIC, *FACTORS, "survival")
    _remedy = ""
    _attribute_docs = """
    transformers_ : list of tuple
        For each type that occurs: its name, the fitted transformer and the column positions.
    """

    def _function_for(self, kind: str) -> Any:
        """The score function that columns of one internal kind get."""
        name = next(name for name, (kinds, _) in _TYPES.items() if kind in kinds)
        function = getattr(self, name, "auto")
        return _TYPES[name][1] if is_auto(function) else function

    def _learn(self, frame: Frame, rows: Rows) -> None:
        self._learn_and_apply(frame, rows)

    def _learn_and_apply(self, frame: Frame, rows: Rows) -> Scores:
        self.transformers_, parts, sources = [], [], []
        present = set(frame.kinds.tolist())
        for name, (kinds, _) in _TYPES.items():
            if present.isdisjoint(kinds):
                continue
            columns = np.flatnonzero(frame.is_kind(*kinds))
            part = frame if len(columns) == frame.n_columns else frame.select(columns)
            if name == "categorical" and is_auto(self.categorical):
                check_labels(part, rows.weights)
            transformer, scores = fit_scores(self._function_for(kinds[0]), part, rows)
            self.transformers_.append((name, transformer, columns))
            parts.append(scores)
            inner = transformer._sources() if is_ours(transformer) else None
            # Scores that may mix their columns stand where the first of these does.
            sources.append(
                np.full(scores.shape[1], columns[0]) if inner is None else columns[inner]
            )
        self._widths = [part.shape[1] for part in parts]
        self._positions = np.concatenate(sources)
        return self._join(parts)

    def _order(self) -> Array:
        return np.argsort(self._positions, kind="stable")

    def _join(self, parts: list[Scores]) -> Scores:
        joined = side_by_side(parts)
        if np.all(np.diff(self._positions) >= 0):
            return joined
        return Dense(joined.toarray()[:, self._order()])

    def _apply(self, frame: Frame, rows: Rows) -> Scores:
        parts = []
        for name, transformer, columns in self.transformers_:
            part = frame.select(columns)
            if name == "categorical":  # as periods were in a fit by version 1.0
                part = part.as_factors(np.array(list(part.periods), dtype=np.intp), "text")
            kinds = NUMERIC if name in ("numeric", "boolean") else (*_TYPES[name][0], *FACTORS)
            part.require(kinds, "ByType", f"In fit it was {name}; give it the same dtype.")
            parts.append(apply_scores(transformer, part, rows))
        return self._join(parts)

    def _sources(self) -> Array | None:
        mixed = any(not is_ours(t) and len(columns) > 1 for _, t, columns in self.transformers_)
        return None if mixed else np.sort(self._positions)

    def _names(self, inputs: Array) -> list[str]:
        names = [
            name
            for (_, transformer, columns), width in zip(
                self.transformers_, self._widths, strict=True
            )
            for name in (output_names(transformer, inputs[columns], width) if width else ())
        ]
        return [names[i] for i in self._order()]

    def _meaning(self, output: int) -> Meaning:
        return meaning(self.transformers_[0][1], output)
