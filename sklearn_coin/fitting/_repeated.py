"""Repeated measures in long, wide or paired form, brought into long form."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..inputs._alignment import check_alignment
from ..inputs._columns import Column
from ..inputs._dataset import Dataset, Rows, read_rows
from ..inputs._frame import NUMERIC, Frame
from ..inputs._labels import preview
from ..inputs._missing import incomplete_rows, nan_remedy
from ..inputs._reading import from_columns, read_frame
from ..utils._warn import warn

_FORGOT_GROUPS = (
    "X looks like treatment labels, not like the first of two paired measurements. For long data "
    'pass the subjects as groups=...; if X and y really are pairs, pass layout="paired".'
)


def _shared_levels(sources: list[tuple[Frame, int]]) -> list[Any]:
    declared = [list(frame.levels[column]) for frame, column in sources]
    if all(frame.kinds[column] == "ordered" for frame, column in sources):
        fullest = max(declared, key=len)
        if any([level for level in fullest if level in own] != own for own in declared):
            raise ValueError(
                "The repeated measurements are ordered categories with different levels or "
                "orders. Give them all the same CategoricalDtype."
            )
        return fullest
    levels = list(dict.fromkeys(level for own in declared for level in own))
    is_text = all(frame.kinds[column] == "text" for frame, column in sources)
    return sorted(levels, key=str) if is_text else levels


def _warn_if_coded_differently(sources: list[tuple[Frame, int]]) -> None:
    (first, j), *others = sources
    for frame, column in others:
        levels = first.levels[j], frame.levels[column]
        if min(map(len, levels)) > 1 and set(levels[0]).isdisjoint(levels[1]):
            warn(
                f"The responses in {first.title(j)} ({preview(levels[0])}) and in "
                f"{frame.title(column)} ({preview(levels[1])}) have no level in common. If they "
                "mean the same, give them the same labels."
            )
            return


def _stack(sources: list[tuple[Frame, int]], name: str) -> Frame:
    """One response from a column for each treatment, with the rows of a subject together."""
    kinds = {str(frame.kinds[column]) for frame, column in sources}
    values = np.column_stack([frame.values[:, column] for frame, column in sources])
    levels, events = None, None
    if kinds == {"survival"}:
        kind, events = "survival", np.column_stack([f.events for f, _ in sources]).ravel()  # type: ignore[misc]
    elif kinds <= set(NUMERIC):
        kind = next(kind for kind in NUMERIC if kind in kinds)
        if kind == "float32":  # measurements can only be compared at the coarser precision
            values = values.astype(np.float32).astype(float)
    elif all(column in frame.levels for frame, column in sources):
        kind, levels = kinds.pop() if len(kinds) == 1 else "category", _shared_levels(sources)
        _warn_if_coded_differently(sources)
        position = {level: i for i, level in enumerate(levels)}
        for j, (frame, column) in enumerate(sources):
            recode = np.array([*(position[level] for level in frame.levels[column]), np.nan])
            values[:, j] = recode[np.nan_to_num(values[:, j], nan=-1).astype(np.intp)]
    else:
        found = ", ".join(f"{frame.title(j)}: {frame.kinds[j]}" for frame, j in sources[:6])
        raise ValueError(
            f"The repeated measurements must be of one type, but found {found}. Keep only the "
            "columns of the treatments; for long data pass fit(treatment, response, groups)."
        )
    stacked = from_columns("y", [Column(values.ravel(), kind, levels)])
    axis = sources[0][0].axis if len({frame.axis for frame, _ in sources}) == 1 else None
    return replace(stacked, names=np.array([name], object), events=events, axis=axis)


def lengthen(frames: list[Frame], rows: Rows, nan_policy: str) -> Dataset:
    """Long data from one frame with a column for each treatment, or a frame for each."""
    incomplete_rows(frames, rows, nan_remedy(nan_policy))  # names the user's own columns
    first = frames[0]
    if len(frames) == 1:
        treatments = first.names.tolist()
        if first.origin is not None and first.origin[0].columns.is_unique:
            treatments = first.origin[0].columns.tolist()
        responses = [_stack([(first, j) for j in range(first.n_columns)], "response")]
    else:
        treatments = [frame.names[0] for frame in frames]
        if (
            not all(f.named for f in frames)
            or first.n_columns > 1
            or len(set(treatments)) < len(frames)
        ):
            treatments = ["first", "second"] if len(frames) == 2 else list(range(len(frames)))
        names = first.names if first.n_columns > 1 else ["response"]
        responses = [_stack([(frame, j) for frame in frames], name) for j, name in enumerate(names)]
    y = responses[0]
    if len(responses) > 1:
        columns = [Column(r.values[:, 0], r.kinds[0], r.levels.get(0)) for r in responses]
        y = from_columns("y", columns, first.names.tolist())
    codes = np.tile(np.arange(len(treatments), dtype=float), first.n_rows)
    x = from_columns("X", [Column(codes, "category", treatments)], ["treatment"])
    subjects = np.repeat(np.arange(first.n_rows), len(treatments))
    weights = None if rows.weights is None else rows.weights[subjects]
    return Dataset(x, y, Rows(weights, subjects, weights_count_blocks=True))


def read_wide(X: Any, sample_weight: Any) -> tuple[Frame, Rows]:
    frame = read_frame(X, "X")
    if frame.n_columns < 2:
        raise ValueError(
            "Wide data need a column for each treatment, but X has 1 feature(s). Pass pairs as "
            "fit(first, second), and long data as fit(treatment, response, groups=subject)."
        )
    check_alignment({"X": X, "sample_weight": sample_weight})
    return frame, read_rows({"X": frame.n_rows}, None, sample_weight)


def check_pairs(data: Dataset, explicit: bool) -> None:
    """Refuse pairs of unequal width and, unless told they are pairs, long data without groups."""
    x, y = data.X, data.y
    if x.n_columns != y.n_columns:
        raise ValueError(
            f"Pairs need as many columns in X as in y, but X has {x.n_columns} feature(s) and y "
            f"{y.n_columns}. Pass wide data without y, or long data with groups."
        )
    if not explicit and x.events is None and _looks_like_labels(x, y):
        raise ValueError(_FORGOT_GROUPS)


def _looks_like_labels(x: Frame, y: Frame) -> bool:
    present = np.flatnonzero(~(np.isnan(x.values[:, 0]) | np.isnan(y.values[:, 0])))
    counts = np.unique(x.values[present, 0], return_counts=True)[1]
    if len(counts) < 2 or (0 not in x.levels and counts.min() < 2):
        return False
    x_levels, y_levels = (set(frame.take(present).factorize()[1]) for frame in (x, y))
    if 0 in x.levels:
        return 0 not in y.levels or x_levels.isdisjoint(y_levels)
    # Each treatment occurs equally often, or nearly so if some rows are lost.
    balanced = counts.min() == counts.max() and len(present) >= 6
    nearly = counts.max() <= 1.25 * counts.min() + 1 and len(y_levels) > 2 * len(x_levels)
    return bool((balanced or nearly) and not y_levels <= x_levels)
