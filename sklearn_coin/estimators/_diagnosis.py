"""Why a test found nothing to test."""

import numpy as np

from ..core._dataset import Dataset
from ..core._frame import Frame
from ..core._problem import Problem


def _title(frame: Frame) -> str:
    return frame.title() if frame.n_columns == 1 else frame.argument


def _cause(data: Dataset, problem: Problem) -> str:
    sides = list(zip((data.X, data.y), problem.constant_sides, strict=True))
    if data.total_weight <= 1:
        return "there is only 1 sample"
    if data.rows.weights_count_blocks and problem.constant_sides[1]:
        return "the responses are identical within every pair or block, so all differences are zero"
    for frame, constant in sides:
        if constant and frame.events is not None and not frame.events.any():
            return f"{frame.argument} has no events: every time is censored"
        if constant and np.all(frame.values == frame.values[0]):
            return f"{_title(frame)} is constant"
    if problem.layout.n_blocks == 1:
        flat = [frame.argument for frame, constant in sides if constant]
        return f"the scores of {' and '.join(flat)} are constant"
    explanation = (
        "groups are blocks, not clusters: rows are permuted only within a group, so each group "
        "must hold different values of both X and y. To compare whole clusters, first reduce "
        "each to one row"
    )
    if np.all(problem.layout.block_weights <= 1):
        return f"every group has a single row. Note that {explanation}"
    for frame, constant in sides:
        if constant:
            return f"{_title(frame)} is constant within every group. Note that {explanation}"
    return f"in every group either X or y is constant. Note that {explanation}"


def nothing_to_test(data: Dataset, problem: Problem) -> str:
    return f"There is nothing to test, and p = 1, because {_cause(data, problem)}."
