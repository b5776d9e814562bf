"""Repeated measures in long, wide or paired form, brought into long form."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..exceptions import InputWarning
from ..inputs._alignment import check_alignment
from ..inputs._columns import Column
from ..inputs._dataset import Dataset, Rows, read_rows
from ..inputs._doubts import subject_column
from ..inputs._frame import NUMERIC, Frame, number_label
from ..inputs._labels import check_labels
from ..inputs._missing import incomplete_rows, nan_remedy
from ..inputs._reading import from_columns, read_frame
from ..utils._warn import warn
from ._stacking import stacked


def _by_subject(sources: list[tuple[Frame, int]]) -> Column:
    """One response from a column for each treatment, with the rows of a subject together."""
    remedy = (
        "Keep only the columns of the treatments; for long data pass "
        "fit(treatment, response, groups)."
    )
    column = stacked(sources, "repeated measurements", remedy)
    order = np.arange(len(column.values)).reshape(len(sources), -1).T.ravel()
    events = None if column.events is None else column.events[order]
    return column._replace(values=column.values[order], events=events)


def _treatments(frames: list[Frame]) -> list[Any]:
    first = frames[0]
    if len(frames) == 1:
        labels = None if first.origin is None else first.origin[0].columns
        return list(first.names if labels is None or not labels.is_unique else labels)
    names = [frame.names[0] for frame in frames if frame.named and frame.n_columns == 1]
    if len(set(names)) == len(frames):
        return names
    return ["first", "second"] if len(frames) == 2 else list(range(len(frames)))


def lengthen(frames: list[Frame], rows: Rows, nan_policy: str) -> Dataset:
    """Long data from one frame with a column for each treatment, or a frame for each."""
    incomplete_rows(frames, rows, nan_remedy(nan_policy))  # names the user's own columns
    first, treatments = frames[0], _treatments(frames)
    if len(frames) == 1:
        responses = [_by_subject([(first, j) for j in range(first.n_columns)])]
    else:
        responses = [_by_subject([(frame, j) for frame in frames]) for j in range(first.n_columns)]
    names = first.names.tolist() if len(responses) > 1 else ["response"]
    y = from_columns("y", responses, names if len(responses) > 1 else ())
    axes = {frame.axis for frame in frames}
    y = replace(y, names=np.array(names, object), axis=axes.pop() if len(axes) == 1 else None)
    codes = np.tile(np.arange(len(treatments), dtype=float), first.n_rows)
    x = from_columns("X", [Column(codes, "category", treatments)], ["treatment"])
    subjects = np.repeat(np.arange(first.n_rows), len(treatments))
    weights = None if rows.weights is None else rows.weights[subjects]
    return Dataset(x, y, Rows(weights, subjects, weights_count_blocks=True))


def read_subjects(X: Any, sample_weight: Any) -> tuple[Frame, Rows]:
    """X with a row for each subject, and their weights."""
    frame = read_frame(X, "X")
    check_alignment({"X": X, "sample_weight": sample_weight})
    return frame, read_rows({"X": frame.n_rows}, None, sample_weight)


def check_wide(frame: Frame) -> None:
    if frame.n_columns < 2:
        raise ValueError(
            "Wide data need a column for each treatment, but X has 1 feature(s). Pass more "
            'columns or, with layout="auto", pairs as fit(first, second) and long data as '
            "fit(treatment, response, groups=subject)."
        )
    if doubt := subject_column(frame):
        warn(doubt, InputWarning)


def read_constant(value: Any) -> float:
    """The number that one sample is compared with."""
    constant = read_frame([value], "y")
    if not (constant.has_only(*NUMERIC) and np.isfinite(constant.values).all()):
        raise ValueError(
            f"y must be a column, or the finite number to compare X with, but is {value!r}."
        )
    return float(constant.numbers()[0, 0])


def pair_with_constant(sample: Frame, constant: float, rows: Rows, nan_policy: str) -> Dataset:
    """Long data in which each value of one sample is paired with the constant."""
    check_labels(sample.take(np.flatnonzero(~np.isnan(sample.values).any(axis=1))), None)
    sample.require(NUMERIC, "A test of one sample", "Convert it to numbers.")
    if constant == 0 and sample.has_any("boolean"):
        raise ValueError(
            "X holds booleans, which never lie below 0. To test whether True and False are equally "
            "likely, call fit(x, 0.5)."
        )
    constants = sample.with_numbers(np.full(sample.values.shape, constant))
    data = lengthen([sample, constants], rows, nan_policy)
    name = "x" if sample.n_columns > 1 or not sample.named else sample.names[0]
    names = data.y.names if sample.n_columns > 1 else np.array([name], object)
    x = replace(data.X, levels={0: [name, number_label(constant)]})
    return replace(data, X=x, y=replace(data.y, names=names))


def check_pairs(data: Dataset, explicit: bool) -> None:
    """Refuse pairs of unequal width and, unless told they are pairs, long data without groups."""
    x, y = data.X, data.y
    if x.n_columns != y.n_columns:
        raise ValueError(
            f"Pairs need as many columns in X as in y, but X has {x.n_columns} feature(s) and y "
            f"{y.n_columns}. Pass wide data without y, or long data with groups."
        )
    present = np.flatnonzero(~(np.isnan(x.values[:, 0]) | np.isnan(y.values[:, 0])))
    if explicit or x.events is not None or len(present) == 0:
        return
    x, y = x.select([0]).take(present), y.select([0]).take(present)
    choice = (
        "For long data pass the subjects as groups=...; if X and y really are pairs, pass "
        'layout="paired".'
    )
    ratings = _on_one_rating_scale(x, y)
    if _looks_like_labels(x, y):
        doubt = "X looks like treatment labels, not like the first of paired measurements."
        if not ratings:
            raise ValueError(f"{doubt} {choice}")
    elif not ratings and not x.levels and _looks_like_labels(y, x):
        doubt = "y looks like treatment labels, not like the second of paired measurements."
    else:
        return
    warn(f"X and y are read as pairs, but {doubt} {choice}", InputWarning)


def _looks_like_labels(x: Frame, y: Frame) -> bool:
    codes, x_levels = x.factorize()
    counts, y_levels = np.bincount(codes), set(y.factorize()[1])
    if len(counts) < 2:
        return False
    if x.levels:
        return not y.levels or set(x.levels[0]).isdisjoint(y.levels[0])
    # Each treatment occurs equally often, or nearly so if some rows are lost.
    balanced = counts.min() == counts.max() and x.n_rows >= 6
    nearly = counts.max() <= 1.25 * counts.min() + 1 and len(y_levels) > 2 * len(x_levels)
    return bool(counts.min() >= 2 and (balanced or nearly) and not y_levels <= set(x_levels))


def _on_one_rating_scale(x: Frame, y: Frame) -> bool:
    """Whether both hold whole or half points, on a scale no longer than 0 to 10."""
    points = 2 * np.append(x.values, y.values)
    on_scale = np.all(points == np.rint(points)) and points.max() <= points.min() + 20
    return bool(on_scale and not x.levels and not y.levels)
