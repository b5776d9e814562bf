"""The splits of a tree, in the user's names and levels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..inputs._times import TimeScale, last_time_within
from ..reporting._trees import in_levels, in_range
from ..utils._typing import Array
from ._nodes import GAP, LEAF, Tree
from ._reading import Levels
from ._schema import Schema

# All that is known of the dates of a model that was stored without a schema.
_ANY_DATES = TimeScale(kind="date", zone=None, unit="us", resolution="us")


def _of_factor(name: str, labels: Sequence[Any], sides: Array) -> list[str]:
    by_side = [sides[sides % 2 == side] // 2 for side in (0, 1)]
    return [
        in_levels(name, [labels[c - 1] for c in own if c != GAP], GAP in own) for own in by_side
    ]


def _bound(threshold: float, labels: Sequence[Any] | None, scale: TimeScale | None) -> str:
    """Write the threshold so that comparing the column with it selects the rows of the split."""
    if labels is not None:
        return str(labels[int(threshold) - 1])
    if scale is not None:
        return last_time_within(threshold, scale)
    short = f"{threshold:.15g}"
    return short if float(short) == threshold else repr(threshold).removesuffix(".0")


def _of_numbers(
    name: str, kind: str, labels: Sequence[Any] | None, scale: TimeScale | None, node: Any
) -> list[str]:
    threshold = node["threshold"]
    gaps = [node["has_gaps"] and node["gaps_go_left"] == is_left for is_left in (True, False)]
    if threshold == -np.inf:
        return [in_levels(name, [], True), f"{name} is not missing"]
    if kind == "boolean":
        return [in_levels(name, [bool(side)], gaps[side]) for side in (0, 1)]
    bound = _bound(float(threshold), labels, scale)
    return [in_range(name, sign, bound, gaps[side]) for side, sign in enumerate(("<=", ">"))]


def conditions(
    tree: Tree, names: Array, kinds: Array, levels: Levels, schema: Schema | None
) -> Array:
    """What leads from its parent to each node, and None for the root."""
    nodes = tree["nodes"]
    dates = np.flatnonzero(kinds == "date").tolist()
    times = schema["times"] if schema else dict.fromkeys(dates, _ANY_DATES)
    leading = np.full(len(nodes), None)
    for number in np.flatnonzero(nodes["feature"] != LEAF):
        node = nodes[number]
        column, first = int(node["feature"]), node["first_level"]
        if node["n_levels"]:
            sides = tree["levels"][first : first + node["n_levels"]]
            both = _of_factor(names[column], levels[column], sides)
        else:
            labels, scale = levels.get(column), times.get(column)
            both = _of_numbers(names[column], kinds[column], labels, scale, node)
        leading[node["children"]] = both
    return leading
