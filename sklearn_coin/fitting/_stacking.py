"""Samples or repeated measurements that are held apart, as one column."""

from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import InputWarning
from ..inputs._alignment import one_dimensional
from ..inputs._columns import Column
from ..inputs._containers import column_labels
from ..inputs._dataset import Dataset, Rows
from ..inputs._frame import NUMERIC, Frame
from ..inputs._labels import preview
from ..inputs._orders import merged_order
from ..inputs._reading import from_columns, read_frame
from ..utils._warn import warn

STACK = "Stack the samples in one column, and pass the label of each row as the other side."


def _shared_levels(sources: list[tuple[Frame, int]], what: str) -> list[Any]:
    declared = [list(frame.levels[column]) for frame, column in sources]
    if all(frame.kinds[column] == "ordered" for frame, column in sources):
        fullest = max(declared, key=len)
        if any([level for level in fullest if level in own] != own for own in declared):
            raise ValueError(
                f"The {what} are ordered categories with different levels or orders. Give them "
                "all the same CategoricalDtype."
            )
        return fullest
    levels = merged_order(declared) or list(dict.fromkeys(chain(*declared)))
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
                "mean the same, give them the same labels.",
                InputWarning,
            )
            return


def stacked(sources: list[tuple[Frame, int]], what: str, remedy: str) -> Column:
    """Columns of some frames, end to end. Messages call them ``what``."""
    kinds = {str(frame.kinds[column]) for frame, column in sources}
    parts = [frame.values[:, column] for frame, column in sources]
    if kinds == {"survival"}:
        events = [frame.select([j]).survival_columns()[0][1] for frame, j in sources]
        return Column(np.concatenate(parts), "survival", events=np.concatenate(events))
    if kinds <= set(NUMERIC):
        kind, values = next(kind for kind in NUMERIC if kind in kinds), np.concatenate(parts)
        # Measurements can only be compared at the coarser precision.
        return Column(
            values.astype(np.float32).astype(float) if kind == "float32" else values, kind
        )
    if not all(column in frame.levels for frame, column in sources):
        found = ", ".join(f"{frame.title(j)}: {frame.kinds[j]}" for frame, j in sources[:6])
        raise ValueError(f"The {what} must be of one type, but found {found}. {remedy}")
    levels = _shared_levels(sources, what)
    _warn_if_coded_differently(sources)
    position = {level: i for i, level in enumerate(levels)}
    for j, (frame, column) in enumerate(sources):
        recode = np.array([*(position[level] for level in frame.levels[column]), np.nan])
        parts[j] = recode[np.nan_to_num(parts[j], nan=-1).astype(np.intp)]
    return Column(np.concatenate(parts), kinds.pop() if len(kinds) == 1 else "category", levels)


def read_samples(samples: Mapping[Any, Any], factor: str) -> Dataset:
    """A dict of samples as long data. Its keys are the levels of ``factor``, in their order."""
    if len(samples) < 2:
        raise ValueError(f"The dict of samples needs two or more, but has {len(samples)}.")
    titles = [f"sample {label!r}" for label in samples]
    frames = list(map(read_frame, map(one_dimensional, samples.values(), titles), titles))
    remedy = "If the dict holds the columns of long data, pass them as fit(labels, values)."
    values = stacked([(frame, 0) for frame in frames], "samples", remedy)
    codes = np.repeat(np.arange(len(frames), dtype=float), [frame.n_rows for frame in frames])
    columns = {"sample": Column(codes, "category", list(samples)), "value": values}
    names = list(columns)[:: -1 if factor == "y" else 1]
    X, y = (from_columns(side, [columns[k]], [k]) for side, k in zip("Xy", names, strict=True))
    return Dataset(X, y, Rows())


def how_to_stack(X: Any) -> str:
    """For samples that come without their labels, and not in a dict."""
    how = "independent samples, stack them by passing a dict:"
    if isinstance(X, list | tuple):
        return f"If X lists {how} fit(dict(enumerate(X)))."
    if isinstance(X, pd.api.typing.SeriesGroupBy):
        return f"If the groups are {how} fit(dict(list(X)))."
    if column_labels(X) is None:
        is_matrix = getattr(X, "ndim", 1) == 2
        return f"If the columns of X are {how} fit(dict(enumerate(X.T)))." if is_matrix else STACK
    names = "X.column_names" if hasattr(X, "column_names") else "X.columns"
    return (
        f"If the columns of X are {how} fit({{name: X[name] for name in {names}}}), with "
        'nan_policy="omit" if some are padded.'
    )
