"""Scores of the levels of a factor."""

from abc import abstractmethod
from collections.abc import Mapping
from itertools import combinations_with_replacement
from math import comb
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils._param_validation import Interval

from ..core._one_hot import identity
from ..core._scores import Coded, Scores, check_matrix_size, side_by_side
from ..exceptions import InputWarning
from ..inputs._dataset import Rows
from ..inputs._frame import FACTORS, NUMERIC, Frame
from ..inputs._labels import preview
from ..utils._declare import estimator, parameter
from ..utils._limits import MAX_SCORE_VECTORS, check_limit
from ..utils._typing import Array
from ..utils._warn import warn
from ._base import ScoreTransformer, recode
from ._meaning import LARGER, SMALLER, Meaning

LevelTable = tuple[Array, list[str]]  # levels x outputs, and the outputs' suffixes


class LevelScores(ScoreTransformer):
    """Treats each column as a factor, and looks its levels up in a table."""

    _kinds = (*NUMERIC, *FACTORS)
    _remedy = "Use LogrankScores for survival times."
    _attribute_docs = """
    levels_ : list of list
        The levels of each column that occur in the training data, in order.
    scores_ : list of ndarray
        For each column, the scores of its levels: one row for each level.
    """

    @abstractmethod
    def _tabulate(self, levels: list[Any], counts: Array, frame: Frame, column: int) -> LevelTable:
        """The scores of one column's levels, given their weights."""

    def _learn_codes(self, frame: Frame, rows: Rows) -> list[Array]:
        self.levels_, self.scores_, self._outputs, all_codes = [], [], [], []
        for column in range(frame.n_columns):
            codes, levels = frame.factorize(column)
            table, suffixes = self._tabulate(
                levels, np.bincount(codes, rows.weights), frame, column
            )
            self.levels_.append(levels)
            self.scores_.append(table)
            self._outputs.append(suffixes)
            all_codes.append(codes)
        return all_codes

    def _learn(self, frame: Frame, rows: Rows) -> None:
        self._learn_codes(frame, rows)

    def _learn_and_apply(self, frame: Frame, rows: Rows) -> Scores:
        codes = self._learn_codes(frame, rows)
        return side_by_side(list(map(Coded, codes, self.scores_)))

    def _apply(self, frame: Frame, rows: Rows) -> Scores:
        codes = [recode(frame, column, levels) for column, levels in enumerate(self.levels_)]
        return side_by_side(list(map(Coded, codes, self.scores_)))

    def _suffixes(self, column: int) -> list[str]:
        return self._outputs[column]

    def _meaning(self, output: int) -> Meaning:
        levels, steps = self.levels_[0], np.diff(self.scores_[0][:, output])
        if len(levels) == 2:
            return Meaning(
                levels=(levels[1], levels[0]) if steps[0] > 0 else (levels[0], levels[1])
            )
        return self._meaning_of_many(output, steps)

    def _meaning_of_many(self, output: int, steps: Array) -> Meaning:
        """The same for more than two levels, between which the score changes by ``steps``."""
        return LARGER if np.all(steps >= 0) else SMALLER if np.all(steps <= 0) else Meaning()

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = True
        return tags


def warn_if_sorted_text(levels: list[Any], frame: Frame, column: int) -> None:
    """Text has no order, and nor have the labels of a table if they merely stand sorted."""
    words = frame.axis == "labelled" and all(isinstance(level, str) for level in levels)
    if len(levels) > 2 and (frame.kinds[column] == "text" or (words and levels == sorted(levels))):
        warn(
            f"The text in {frame.title(column)} has no order of its own, so its levels are taken "
            f"in sorted order: {preview(levels)}. Make it an ordered Categorical"
            f"{' or CategoricalIndex' * words} to set the order.",
            InputWarning,
        )


@estimator
class Indicators(LevelScores):
    """One column of zeros and ones for each level.

    Levels come in category order, or else sorted, and unused ones are dropped. Two levels give
    only the first one's column, so that a test compares the first with the second.

    Examples
    --------
    >>> from sklearn_coin import Indicators
    >>> Indicators().fit_transform([["b"], ["a"], ["c"]])
    array([[0., 1., 0.],
           [1., 0., 0.],
           [0., 0., 1.]])
    """

    def _tabulate(self, levels: list[Any], counts: Array, frame: Frame, column: int) -> LevelTable:
        shown = levels[:1] if len(levels) == 2 else levels
        return identity(len(levels))[:, : len(shown)], [f"_{level}" for level in shown]

    def _meaning_of_many(self, output: int, steps: Array) -> Meaning:
        return Meaning(subset=f"= {self.levels_[0][output]!r}")


@estimator
class OrdinalScores(LevelScores):
    """A number for each level of an ordered factor, or several sets of them.

    Examples
    --------
    >>> from sklearn_coin import OrdinalScores
    >>> dose = [["low"], ["high"], ["none"]]
    >>> OrdinalScores({"none": 0, "low": 1, "high": 5}).fit_transform(dose).ravel()
    array([1., 5., 0.])
    """

    scores: Any = parameter(
        default=None,
        accepts=["array-like", Mapping, None],
        kind="array-like or dict",
        doc="""
        The scores in level order, or by level. If None, the K levels that occur score 1 to K, or 0
        and 1 if there are two. A matrix has a row for each level and gives a score for each of its
        columns; a DataFrame's index names the levels, and its columns the scores.
        """,
        kw_only=False,
    )

    def _chosen(self, levels: list[Any], frame: Frame, column: int) -> Any:
        by_level, declared = self.scores, frame.levels.get(column, levels)
        if by_level is None:  # an empty line of a table takes up a place
            n_places = len(levels if frame.axis is None else declared)
            by_level = np.arange(n_places) + (n_places != 2)
        if isinstance(by_level, pd.Series | pd.DataFrame):
            labels, by_level = by_level.index, by_level.to_numpy()
            if all(level in labels for level in levels):
                by_level = dict(zip(labels, by_level, strict=True))
            elif by_level.ndim == 2 and not isinstance(labels, pd.RangeIndex):
                by_level = {}
            elif not isinstance(labels, pd.RangeIndex):
                warn(
                    f"The labels of the scores ({preview(labels.tolist())}) are not the levels of "
                    f"{frame.title(column)} ({preview(levels)}), so the scores are taken in level "
                    "order. Correct the labels, or pass a list.",
                    InputWarning,
                )
        if not isinstance(by_level, Mapping):
            warn_if_sorted_text(levels, frame, column)
            keys = declared if len(by_level) == len(declared) else levels
            by_level = dict(zip(keys, by_level, strict=True)) if len(by_level) == len(keys) else {}
        if not all(level in by_level for level in levels):
            raise ValueError(
                f"The scores {self.scores!r} do not match the {len(levels)} levels of "
                f"{frame.title(column)} ({preview(levels)}). Give each level one score, or one "
                "row of scores."
            )
        return [by_level[level] for level in levels]

    def _tabulate(self, levels: list[Any], counts: Array, frame: Frame, column: int) -> LevelTable:
        chosen = self._chosen(levels, frame, column)
        try:
            scores = np.asarray(chosen, dtype=float)
        except (TypeError, ValueError):  # words, or rows of several lengths
            scores = np.array(np.nan)
        if scores.ndim > 2 or scores.size == 0 or not np.isfinite(scores).all():
            raise ValueError(
                f"The scores must be finite numbers, equally many for each level, got "
                f"{self.scores!r}."
            )
        if scores.ndim == 1:
            return scores[:, None], [""]
        names = getattr(self.scores, "columns", range(scores.shape[1]))
        return scores, [f"_{name}" for name in names]


@estimator
class ZhengScores(LevelScores):
    """Every non-decreasing score vector from 0 to 1 on a grid, in lexicographic order.

    With the maximum statistic, this tests for a monotone trend without choosing its shape.

    Examples
    --------
    >>> from sklearn_coin import ZhengScores
    >>> ZhengScores(increment=0.5).fit_transform([[1], [2], [3]])
    array([[0. , 0. , 0. ],
           [0. , 0.5, 1. ],
           [1. , 1. , 1. ]])
    """

    increment: float = parameter(
        default=0.1,
        accepts=[Interval(Real, 0, 1, closed="right")],
        kind="float",
        doc="The step of the grid. It must divide 1.",
        kw_only=False,
    )

    def _tabulate(self, levels: list[Any], counts: Array, frame: Frame, column: int) -> LevelTable:
        n_steps, n_inner = round(1 / self.increment), len(levels) - 2
        if abs(n_steps * self.increment - 1) > 1e-9:
            raise ValueError(f"increment must divide 1, as 0.1 and 0.25 do, got {self.increment}.")
        warn_if_sorted_text(levels, frame, column)
        if n_inner < 1:
            return np.arange(len(levels), dtype=float)[:, None], [""]
        n_vectors = min(comb(n_steps + n_inner, n_inner), 10**300)
        remedy = "Use a larger increment or fewer levels."
        check_limit(n_vectors, MAX_SCORE_VECTORS, "Zheng score vectors", remedy)
        check_matrix_size(len(levels), n_vectors)
        inner = combinations_with_replacement(range(n_steps + 1), n_inner)
        vectors = np.array([(0, *steps, n_steps) for steps in inner]) / n_steps
        return vectors.T, [f" ({', '.join(f'{s:g}' for s in vector)})" for vector in vectors]
