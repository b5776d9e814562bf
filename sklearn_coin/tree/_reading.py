"""X as a matrix of floats, in which levels count from 1 and NaN is a gap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from ..exceptions import InputWarning
from ..inputs._dataset import Rows
from ..inputs._frame import FACTORS, NUMERIC, Frame
from ..inputs._labels import preview, review_columns, warn_once
from ..inputs._missing import incomplete_rows
from ..screening.response._response import Arguments
from ..screening.sources._source import Source
from ..utils._typing import Array
from ..utils._warn import warn
from ._blocks import misread_groups
from ._new_columns import FEWEST_ROWS, NewColumns
from ._nodes import UNSEEN
from ._schema import Schema, count_missing, describe_columns
from ._weights import read_weights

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


def _read_training(
    source: Source, rows: Array, weights: Array | None
) -> tuple[Any, Array, Levels, Schema]:
    """Return the matrix of these rows, with the kinds, the levels and the schema of its columns."""
    if sparse.issparse(source.data):
        matrix = _finite(_sorted_rows(source.data)[rows], source)
        return matrix, np.full(len(source.names), "float"), {}, describe_columns(matrix, None)
    frame = _frame_of(source).take(rows)
    matrix, review = np.array(frame.values, order="C"), review_columns(frame, weights)
    matrix[:, list(frame.levels)] += 1
    matrix[:, list(review.untestable)] = np.nan
    ignored = [
        f"No split can use {frame.title(column)}, which holds {held}. Drop or convert it."
        for column, held in review.untestable.items()
    ]
    warn_once(ignored + review.doubts)
    levels = {j: [] if j in review.untestable else list(v) for j, v in frame.levels.items()}
    schema, kinds = describe_columns(_finite(matrix, source), frame), frame.kinds.astype("U8")
    for column, scale in schema["times"].items():
        kinds[column] = scale["kind"]
    return matrix, kinds, levels, schema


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
    all_y : Frame
        y as it was read, with the rows of weight zero.
    """

    source: Source
    matrix: Any
    kinds: Array
    levels: Levels
    y: Frame
    info: Rows
    rows: Array
    all_y: Frame
    schema: Schema

    @classmethod
    def read(cls, X: Any, arguments: Arguments) -> Self:
        source = Source.of(X)
        target, info = arguments.read(X, source.n_rows)
        incomplete_rows([target], info, "Only X may have gaps: drop these rows, or fill them in.")
        rows = np.arange(source.n_rows) if info.weights is None else np.flatnonzero(info.weights)
        if info.blocks is not None:
            rows = rows[np.argsort(info.blocks[rows], kind="stable")]
        info, y = info.take(rows), target.take(rows)
        info = replace(info, weights=read_weights(info.weights))
        matrix, kinds, levels, schema = _read_training(source, rows, info.weights)
        if message := misread_groups(matrix, y, info):
            warn(message, InputWarning)
        return cls(source, matrix, kinds, levels, y, info, rows, target, schema)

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


def _unchecked_matrix(frame: Frame, kinds: Array, levels: Levels) -> Array:
    """Read new rows for a model that was stored without a schema, as its release did."""
    matrix = np.array(frame.values, order="C", copy=True) if levels else frame.values
    for column in frame.levels.keys() - levels.keys():
        if not np.isnan(matrix[:, column]).all():
            part = replace(frame.select([column]), named=True)
            part.require(NUMERIC, "A tree that was fitted on numbers", "Convert it to numbers.")
    for column, known in levels.items():
        matrix[:, column] = _codes_as_in_fit(frame, column, known, _unseen_code(kinds[column]))
    return matrix


def _unseen_code(kind: str) -> float:
    """A new level has no place in an order, and so counts as missing there."""
    return np.nan if kind == "ordered" else UNSEEN


def _checked_matrix(new: NewColumns, kinds: Array, levels: Levels, schema: Schema) -> Array:
    frame = new.frame
    for column in np.flatnonzero((kinds == "boolean") & ~frame.is_kind("boolean")).tolist():
        if column not in {*frame.levels, *frame.dates, *frame.periods}:
            new.check_booleans(column)
    not_numbers = sorted({*levels, *schema["times"], *frame.levels, *frame.dates, *frame.periods})
    matrix = np.array(frame.values, order="C", copy=True) if not_numbers else frame.values
    for column in not_numbers:
        if schema["missing_shares"][column] == 1 or np.isnan(matrix[:, column]).all():
            matrix[:, column] = np.nan  # no split uses it, or there is nothing to convert
        elif column in levels:
            unseen, novelty = _unseen_code(kinds[column]), schema["novelty"][column]
            matrix[:, column] = new.as_codes(column, levels[column], unseen, novelty)
        elif column in schema["times"]:
            matrix[:, column] = new.as_times(column, schema["times"][column])
        else:
            matrix[:, column] = new.as_numbers(column, kinds[column] == "boolean")
    return matrix


def _emptied_columns(values: Any, source: Source, schema: Schema) -> list[str]:
    """Return a warning for each column that was complete in fit, and now has no value at all."""
    n_rows = values.shape[0]
    if n_rows < FEWEST_ROWS or not count_missing(values[:1]).any():
        return []
    emptied = (count_missing(values) == n_rows) & (schema["missing_shares"] == 0)
    return [
        f"Column {name!r} of X was complete in fit, and is now missing in all {n_rows:,} rows. "
        "They go to the larger side of each split on it. Check how the column was read or joined."
        for name in source.names[emptied]
    ]


def read_new_rows(source: Source, kinds: Array, levels: Levels, schema: Schema | None) -> Any:
    """Return the matrix of new rows for a `Training` that had these kinds, levels and schema."""
    if sparse.issparse(source.data) and not levels and not (schema and schema["times"]):
        matrix = _finite(_sorted_rows(source.data), source)
        warn_once(_emptied_columns(matrix, source, schema) if schema else [])
        return matrix
    frame = _frame_of(source)
    if schema is None:
        return _finite(np.ascontiguousarray(_unchecked_matrix(frame, kinds, levels)), source)
    new = NewColumns(frame)
    matrix = _finite(np.ascontiguousarray(_checked_matrix(new, kinds, levels, schema)), source)
    warn_once(new.warnings + _emptied_columns(frame.values, source, schema))
    return matrix
