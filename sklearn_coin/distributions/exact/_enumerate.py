"""Enumeration of every distinct arrangement, for any scores and any statistic."""

from collections.abc import Iterator

import numpy as np

from ...core._layout import ranges
from ...utils._limits import MAX_ARRANGEMENTS, MAX_ARRAY
from ...utils._progress import tracked
from ...utils._typing import Array
from ._network import Layer, Network
from ._refusal import check_cost


def _paths(layers: list[Layer], left: Array, right: Array) -> tuple[Array, Array, Array]:
    """The end node (ascending), the part of T and the log mass of each path."""
    nodes, log_mass = np.zeros(1, dtype=np.intp), np.zeros(1)
    sums = np.zeros((1, left.shape[1] * right.shape[1]))
    for layer in tracked(layers, "arrangements"):
        order = np.argsort(layer.heads, kind="stable")
        at_node = np.bincount(nodes)
        lengths = at_node[layer.tails[order]]
        paths = ranges((np.cumsum(at_node) - at_node)[layer.tails[order]], lengths)
        edges = np.repeat(order, lengths)
        sums = sums[paths]
        sums += (layer.cells @ layer.products(left, right))[edges]
        nodes, log_mass = layer.heads[edges], log_mass[paths] + layer.log_mass[edges]
    return nodes, sums, log_mass


def listed_arrangements(
    network: Network, left: Array, right: Array, inverse_sd: Array
) -> Iterator[tuple[Array, Array]]:
    """The standardized T of every path with its log mass, in tiles.

    Only the half paths are stored. Those that meet at a node are joined tile by tile.
    """
    forwards, backwards, n_half_paths = network.halves()
    check_cost(network.n_paths, MAX_ARRANGEMENTS, "distinct arrangements")
    check_cost(n_half_paths * len(inverse_sd), MAX_ARRAY // 2, "numbers for half arrangements")
    nodes, sums, log_mass = _paths(forwards, left, right)
    other_nodes, other_sums, other_log_mass = _paths(backwards, left, right)
    sums *= inverse_sd
    other_sums *= inverse_sd
    at_node = np.bincount(other_nodes)
    ends = np.cumsum(at_node[nodes])
    offsets = np.cumsum(at_node)[nodes] - ends  # from a path's number to its second half
    tile = 2**17 // len(inverse_sd) + 1

    def join(start: int) -> tuple[Array, Array]:
        numbers = np.arange(start, min(start + tile, ends[-1]))
        first = np.searchsorted(ends, numbers, side="right")
        second = numbers + offsets[first]
        joined = sums.take(first, axis=0) + other_sums.take(second, axis=0)
        return joined, log_mass[first] + other_log_mass[second]

    return map(join, range(0, ends[-1], tile))
