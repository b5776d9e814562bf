"""X as a matrix of floats, in which levels count from 1 and NaN is a gap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from ..inputs._dataset import Rows, check_frequencies
from ..inputs._frame import FACTORS, NUMERIC, Frame
from ..inputs._labels import preview, review_columns, warn_once
from ..inputs._missing import incomplete_rows
from ..screening.response._response import Arguments
from ..screening.sources._source import Source
from ..utils._typing import Array
from ._nodes import UNSEEN

Levels = Mapping[int, Sequence[Any]]


def _frame_of(source: Source) -> Frame:
    frame = source.frame(np.arange(len(source.names)))
    frame.require((*NUMERIC, *FACTORS), "A tree", "Pass the times as numbers, or as y.")
    return frame


def _sorted_rows(matrix: Any) -> Any:
    matrix = sparse.csr_array(matrix, dtype=float, copy=True)
    matrix.sum_duplicates()
    return matrix


def _finite(matrix: Any, source: Source) -> Any:
    is_sparse = sparse.issparse(matrix)
    if (infinite := np.isinf(matrix.data if is_sparse else matrix)).any():
        column = matrix.indices[infinite][0] if is_sparse else np.nonzero(infinite)[1][0]
        raise ValueError(
            f"Found infinite values in column {source.names[column]!r} of X. Replace them by a "
            "large number, or by NaN, which a tree takes for a gap."
        )
    return matrix


@dataclass(frozen=True)
class Training:
    """The arguments of ``fit`` on the rows of positive weight, sorted by block.

    Attributes
    ----------
    matrix : ndarray or CSR matrix
    kinds, levels
        Of the columns of X, as in a `Frame`.
    rows : ndarray
        Their positions in X.
    """

    source: Source
    matrix: Any
    kinds: Array
    levels: Levels
    y: Frame
    info: Rows
    rows: Array
    schema: Any = None

    @classmethod
    def read(cls, X: Any, arguments: Arguments) -> Self:
        source = Source.of(X)
        target, info = arguments.read(X, source.n_rows)
        incomplete_rows([target], info, "Only X may have gaps: drop these rows, or fill them in.")
        rows = np.arange(source.n_rows) if info.weights is None else np.flatnonzero(info.weights)
        if info.blocks is not None:
            rows = rows[np.argsort(info.blocks[rows], kind="stable")]
        info, target = info.take(rows), target.take(rows)
        check_frequencies(info, "asymptotic")
        if sparse.issparse(source.data):
            matrix, kinds = _sorted_rows(source.data)[rows], np.full(len(source.names), "float")
            return cls(source, _finite(matrix, source), kinds, {}, target, info, rows)
        frame = _frame_of(source).take(rows)
        matrix, review = np.array(frame.values, order="C"), review_columns(frame, info.weights)
        matrix[:, list(frame.levels)] += 1
        matrix[:, list(review.untestable)] = np.nan
        ignored = [
            f"No split can use {frame.title(column)}, which holds {held}. Drop or convert it."
            for column, held in review.untestable.items()
        ]
        warn_once(ignored + review.doubts)
        levels = {j: [] if j in review.untestable else list(v) for j, v in frame.levels.items()}
        kinds = np.where(frame.are_dates(), "date", frame.kinds)
        return cls(source, _finite(matrix, source), kinds, levels, target, info, rows)

    @property
    def weights(self) -> Array:
        return np.ones(len(self.rows)) if self.info.weights is None else self.info.weights


def _codes_as_in_fit(frame: Frame, column: int, known: Sequence[Any], unseen: float) -> Array:
    present, rows = frame.present(column)
    codes = np.full(frame.n_rows, np.nan)
    if len(rows) == 0 or not known:
        return codes
    own, labels = present.factorize()
    if not present.levels and all(isinstance(label, str) for label in known):
        raise ValueError(
            f"In fit, {frame.title(column)} held labels ({preview(known)}), and now it holds "
            "numbers. Pass the labels themselves."
        )
    places = {label: place for place, label in enumerate(known, 1)}
    codes[rows] = np.array([places.get(label, unseen) for label in labels])[own]
    return codes


def read_new_rows(source: Source, kinds: Array, levels: Levels, schema: Any) -> Any:
    """The matrix of a `Training` that had these kinds and levels."""
    if sparse.issparse(source.data) and not levels:
        return _finite(_sorted_rows(source.data), source)
    frame = _frame_of(source)
    matrix = np.array(frame.values, order="C", copy=True) if levels else frame.values
    for column in frame.levels.keys() - levels.keys():
        if not np.isnan(matrix[:, column]).all():
            part = replace(frame.select([column]), named=True)
            part.require(NUMERIC, "A tree that was fitted on numbers", "Convert it to numbers.")
    for column, known in levels.items():
        unseen = np.nan if kinds[column] == "ordered" else UNSEEN
        matrix[:, column] = _codes_as_in_fit(frame, column, known, unseen)
    return _finite(np.ascontiguousarray(matrix), source)
