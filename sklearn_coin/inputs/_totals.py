"""Rows, columns and layers of totals in a table of counts."""

import re
from typing import Any

import numpy as np

from ..exceptions import InputWarning
from ..utils._typing import Array
from ..utils._warn import warn

_TOTAL = r"((grand|sub|row|col|column)[ _-]?)?(totals?|sums?|margins?)|overall"
# "All" and "N" may well be levels, so they count only where the numbers agree.
_PERHAPS_TOTAL = rf"{_TOTAL}|all|n"


def _is_named(label: Any, pattern: str) -> bool:
    parts = label if isinstance(label, tuple) else (label,)
    return any(isinstance(p, str) and re.fullmatch(pattern, p.strip(" :").lower()) for p in parts)


def _is_sum_of_others(counts: Array, axis: int, position: int) -> bool:
    """Whether one line adds up the others, of which at least two are not empty."""
    lines = np.moveaxis(counts, axis, 0).reshape(counts.shape[axis], -1)
    adds_up = np.allclose(2 * lines[position], lines.sum(axis=0), rtol=1e-12, atol=0)
    return bool(adds_up and np.count_nonzero(lines.any(axis=1)) > 2)


def drop_named_totals(counts: Array, axes: list[Any]) -> tuple[Array, list[Any]]:
    """Leave out the lines that are labelled as totals, and are."""
    axes, dropped = list(axes), []
    for axis, labels in enumerate(axes):
        for position, label in enumerate(() if labels is None else labels):
            if _is_named(label, _PERHAPS_TOTAL) and _is_sum_of_others(counts, axis, position):
                counts, axes[axis] = np.delete(counts, position, axis), labels.delete(position)
                dropped.append(repr(label))
                break
    if dropped:
        warn(
            f"The table includes its margins ({', '.join(dict.fromkeys(dropped))}). These totals "
            "are left out. Pass the counts alone to silence this.",
            InputWarning,
        )
    return counts, axes


def warn_of_totals(counts: Array, axes: list[Any]) -> None:
    """Warn of lines that are counted, although their label or their numbers suggest totals."""
    found = []
    for axis, labels in enumerate(axes):
        line = ("row", "column", "layer")[min(axis, 2)]
        named = [label for label in (() if labels is None else labels) if _is_named(label, _TOTAL)]
        if named:
            found.append(f"the {line} {named[0]!r} is labelled as a total")
        for position, which in () if named else ((-1, "last"), (0, "first")):
            if _is_sum_of_others(counts, axis, position):
                found.append(f"the {which} {line} is the sum of the others")
    if found:
        warn(
            f"In the table {' and '.join(found)}, but every cell is counted as observations of its "
            "own. If these are totals, remove them; where they stand beside the events alone, "
            "subtract the events. If not, pass a row for each cell to fit, with the counts as "
            "sample_weight.",
            InputWarning,
        )
