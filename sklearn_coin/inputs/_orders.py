"""One order of levels from several lists that may each lack some."""

from collections.abc import Collection, Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import chain, pairwise
from typing import Any


def in_sorted_order(levels: Iterable[Any]) -> list[Any]:
    levels = list(levels)
    try:
        return sorted(levels)
    except TypeError:
        return sorted(levels, key=str)


def _implied_order(orders: Sequence[Collection[Any]]) -> list[Any] | None:
    steps = {step for order in orders for step in pairwise(order)}
    graph: TopologicalSorter[Any] = TopologicalSorter(dict.fromkeys(chain(*orders), ()))
    for earlier, later in steps:
        graph.add(later, earlier)
    try:
        merged = list(graph.static_order())
    except CycleError:
        return None
    return merged if steps.issuperset(pairwise(merged)) else None


def _are_sorted(orders: Sequence[Collection[Any]]) -> bool:
    return all(list(order) == in_sorted_order(order) for order in orders)


def only_order(orders: Sequence[Collection[Any]]) -> list[Any] | None:
    """The only order that agrees with every list, or None. Words are sorted only by chance."""
    levels = set(chain(*orders))
    if not any(isinstance(level, str | bytes) for level in levels) and _are_sorted(orders):
        return in_sorted_order(levels)
    return _implied_order(orders)


def merged_order(orders: Sequence[Collection[Any]]) -> list[Any] | None:
    """The first list that holds all levels, or else the only order that agrees with every list.

    Sorted lists give a sorted one. Otherwise, if there is no such order or several, return None.
    """
    levels = dict.fromkeys(chain(*orders))
    fullest = max(orders, key=len)
    if len(fullest) == len(levels):
        return list(fullest)
    return in_sorted_order(levels) if _are_sorted(orders) else _implied_order(orders)
