"""The plan of a test under ``nan_policy="indicator"``, where being missing is one more score."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..inputs._dataset import Dataset
from ..inputs._frame import Frame
from ..transformers._missing import WithMissingIndicators
from ._plan import Plan

_FUNCTION = {"X": "regression", "y": "influence"}


def indicator_obstacle(test: Any) -> str:
    """Why the test cannot score whether a value is missing and what to do instead, or ""."""
    if test._indicator_obstacle:
        return str(test._indicator_obstacle)
    if test.alternative != "two-sided":
        return (
            f'alternative="{test.alternative}" gives a direction to the values, and none to being '
            'missing. Use alternative="two-sided", or nan_policy="omit".'
        )
    return ""


def _stand_in(frame: Frame, holds_labels: bool) -> Frame:
    """A complete frame that a test reads as it would the observed values, which are repeated."""
    values, kinds, levels = frame.values.copy(), frame.kinds.astype("U8"), dict(frame.levels)
    for column in np.flatnonzero(np.isnan(values).any(axis=0)).tolist():
        missing = np.isnan(values[:, column])
        observed = values[~missing, column]
        if len(observed) and not (holds_labels and observed.min() == observed.max()):
            values[missing, column] = np.resize(observed, missing.sum())
            continue
        # Without values, or with a single label, the indicator is all that the column holds.
        values[:, column] = missing
        if levels.pop(column, None) is not None:
            kinds[column] = "float"
    return replace(frame, values=values, kinds=kinds, levels=levels)


def plan_with_indicators(test: Any, data: Dataset, plan_of: Callable[[Dataset], Plan]) -> Plan:
    """The test's usual plan, with one more score for each column that has missing values."""
    masks = {side: np.isnan(data.side(side).values) for side in _FUNCTION}
    masks = {side: mask for side, mask in masks.items() if mask.any()}
    for side, mask in masks.items():
        frame = data.side(side)
        if obstacle := indicator_obstacle(test):
            title = frame.title(int(np.argmax(mask.any(axis=0))))
            place = "" if data.rows.weights_count_blocks else f" in {title}"  # no longer as given
            raise ValueError(
                f'{type(test).__name__} cannot use nan_policy="indicator" for the missing '
                f"values{place}: {obstacle}"
            )
        data = data.with_side(side, _stand_in(frame, getattr(test, "factor", None) == side))
    plan = plan_of(data)
    for side, mask in masks.items():
        frame = plan.data.side(side)
        events = None if frame.events is None else frame.events & ~mask
        frame = replace(frame, values=np.where(mask, np.nan, frame.values), events=events)
        function: Any = WithMissingIndicators(getattr(plan, _FUNCTION[side]))
        plan = replace(plan, data=plan.data.with_side(side, frame), **{_FUNCTION[side]: function})
    return plan


def missing_as_level(data: Dataset, factor: str | None) -> Dataset:
    """The data as a report counts them: missing labels are one more sample."""
    for side in _FUNCTION:
        frame = data.side(side)
        labelled = frame.levels or side == factor or frame.kinds[0] == "boolean"
        if frame.n_columns == 1 and labelled and np.isnan(frame.values).any():
            observed, rows = frame.present(0)
            codes, levels = observed.factorize() if len(rows) else (rows, [])
            values = np.full((frame.n_rows, 1), float(len(levels)))
            values[rows, 0] = codes
            frame = replace(frame, values=values, levels={0: [*levels, "(missing)"]})
            data = data.with_side(side, frame)
    return data
