"""One order of levels from several lists that may each lack some."""

from collections.abc import Collection, Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any


def in_sorted_order(levels: Iterable[Any]) -> list[Any]:
    levels = list(levels)
    try:
        return sorted(levels)
    except TypeError:
        return sorted(levels, key=str)


def merged_order(orders: Sequence[Collection[Any]]) -> list[Any] | None:
    """The first list that holds all levels, or else the only order that agrees with every list.

    Sorted lists give a sorted one. Otherwise, if there is no such order or several, return None.
    """
    levels = dict.fromkeys(level for order in orders for level in order)
    fullest = max(orders, key=len)
    if len(fullest) == len(levels):
        return list(fullest)
    if all(list(order) == in_sorted_order(order) for order in orders):
        return in_sorted_order(levels)
    steps = {step for order in orders for step in pairwise(order)}
    graph: TopologicalSorter[Any] = TopologicalSorter(dict.fromkeys(levels, ()))
    for earlier, later in steps:
        graph.add(later, earlier)
    try:
        merged = list(graph.static_order())
    except CycleError:
        return None
    return merged if steps.issuperset(pairwise(merged)) else None
