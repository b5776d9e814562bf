"""Which side of the data holds the sample labels."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..exceptions import InputWarning
from ..inputs._dataset import Dataset
from ..inputs._frame import FACTORS, UNORDERED, Frame
from ..inputs._labels import check_labels, nearly_all_distinct
from ..inputs._text import MAX_CLASSES
from ..utils._typing import Array
from ..utils._warn import warn
from ._factors import count_values, other_side

_FEW = 10  # samples in an ordinary study


def _is_whole(frame: Frame, other: Frame) -> Any:
    return np.all(frame.values == np.rint(frame.values))


# The first sign that shows on one side only marks that side as the labels.
_SIGNS: tuple[Callable[[Frame, Frame], Any], ...] = (
    lambda frame, other: other.events is not None,
    lambda frame, other: frame.has_only(*UNORDERED),
    lambda frame, other: len(frame.periods) == frame.n_columns,
    lambda frame, other: frame.has_only(*FACTORS),
    lambda frame, other: set(count_values(frame.values).tolist()) == {2},
    _is_whole,
)


def _first_sign(data: Dataset) -> tuple[str | None, Any]:
    for sign in _SIGNS:
        in_x, in_y = sign(data.X, data.y), sign(data.y, data.X)
        if in_x != in_y:
            return "X" if in_x else "y", sign
    return None, None


def _sample_sizes(data: Dataset, side: str) -> Array:
    return np.bincount(data.side(side).factorize()[0], data.rows.weights)


def _count_early(frame: Frame) -> int:
    """The number of distinct values in the first rows."""
    return len(np.unique(frame.values[:1000, 0]))


def _is_measurable(data: Dataset, side: str, scored: Sequence[str]) -> bool:
    frame = data.side(side)
    return side in scored or frame.axis == "bare" or not frame.has_any(*UNORDERED)


def _fits(data: Dataset, side: str, two_samples: bool, scored: Sequence[str]) -> bool:
    """Whether the test would take this side as the labels, and the other as measurements."""
    labels = data.side(side)
    if labels.n_columns > 1 or labels.events is not None:
        return False
    n_samples = len(_sample_sizes(data, side))
    if two_samples and n_samples != 2:
        return False
    few = bool(labels.levels) or not nearly_all_distinct(n_samples, data.total_weight)
    return few and _is_measurable(data, other_side(side), scored)


def _looks_like_labels(data: Dataset, side: str) -> bool:
    """Whether it is a factor, or has a few values. Counts have rare ones too, and labels seldom."""
    frame = data.side(side)
    if frame.levels or frame.n_columns > 1:
        return frame.n_columns == 1
    if len(set(frame.values[:100, 0].tolist())) > MAX_CLASSES:
        return False
    sizes = _sample_sizes(data, side)
    if 2 <= len(sizes) <= _FEW and _count_early(data.side(other_side(side))) > MAX_CLASSES:
        return True
    return bool(2 <= len(sizes) <= MAX_CLASSES and sizes.min() >= max(2, sizes.mean() / 10))


def _is_doubtful(data: Dataset, side: str) -> bool:
    """Whether the other side, which looks like labels too, has as good a claim as this one."""
    if data.side(side).has_any(*UNORDERED) or data.side(other_side(side)).kinds[0] == "boolean":
        return False  # text is meant as labels, and a flag beside ordered levels as their outcome
    chosen, other = (_sample_sizes(data, each) for each in (side, other_side(side)))
    if len(other) <= len(chosen):
        return True
    # Samples of about equal size in X, against uneven ratings in y, are the usual experiment.
    even_chosen, even_other = (sizes.max() <= 1.25 * sizes.min() + 1 for sizes in (chosen, other))
    return len(other) <= _FEW and not (side == "X" and even_chosen and not even_other)


def _without_sign(data: Dataset, candidates: list[str]) -> str:
    """Both sides are of one type. Only a side with far fewer values is safe to take."""
    if len(candidates) == 1:
        side, other = candidates[0], other_side(candidates[0])
        frame = data.side(other)
        if frame.levels or len(np.unique(frame.values)) > 2 * len(_sample_sizes(data, side)):
            return side
    for frame in (data.X, data.y):  # numbers stored as text get the more helpful message
        check_labels(frame, data.rows.weights)
    if data.X.has_any(*UNORDERED) and data.y.has_any(*UNORDERED):
        raise ValueError(
            "Both X and y hold labels, and one must hold measurements. Give a score for each "
            "level of the response in x_scores or y_scores. If it has no order use ChiSquaredTest."
        )
    raise ValueError(
        'Cannot tell whether X or y holds the sample labels. Pass factor="X" or factor="y". '
        "If X and y are two samples, stack their values, and pass the labels as the other side."
    )


def find_factor(data: Dataset, two_samples: bool = False, scored: Sequence[str] = ()) -> str:
    """The side of the sample labels, for a test that has level scores for the ``scored`` sides."""

    def is_candidate(side: str) -> bool:
        return _looks_like_labels(data, side) and _fits(data, side, two_samples, scored)

    if data.X.axis == data.y.axis == "bare":
        only_y = is_candidate("y") and not is_candidate("X")
        return "y" if only_y else "X"
    side, sign = _first_sign(data)
    if side is None:
        return _without_sign(data, list(filter(is_candidate, ("X", "y"))))
    other = other_side(side)
    if data.side(other).events is not None or not _is_measurable(data, side, scored):
        return side
    rival = is_candidate(other)
    if rival and not _fits(data, side, two_samples, scored):
        return other
    # Counts measured at fractional doses show the last sign the wrong way round.
    if sign is _is_whole and 1 < _count_early(data.side(other)) < _count_early(data.side(side)):
        doubt = f"because it holds whole numbers, but {other} has fewer distinct values"
    elif rival and _is_doubtful(data, side):
        doubt = f"and {other} as the measurements, but it could be the other way round"
    else:
        return side
    warn(
        f'{side} is taken as the sample labels {doubt}. Pass factor="{side}" or factor="{other}" '
        "to confirm.",
        InputWarning,
    )
    return side
