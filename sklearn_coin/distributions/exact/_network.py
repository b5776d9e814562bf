"""All arrangements as the paths through a layered network (after Mehta and Patel).

Each block is a table with fixed margins. A layer fills one line of a table, a node is what
remains of the other margin, and an edge is one way to fill the line, with its hypergeometric
probability. Ties and weights thus shrink the network, and blocks just follow one another.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ...core._layout import ranges
from ...core._limits import MAX_ARRAY, MAX_NETWORK_LAYERS, MAX_NETWORK_SIZE
from ...core._typing import Array
from .._margins import Margin
from ._refusal import check_cost


@dataclass(frozen=True)
class Layer:
    """Edge e leads from node ``tails[e]`` to ``heads[e]`` of the next layer.

    It puts ``cells[e, k]`` rows into the cell of the classes ``left[k]`` and ``right[k]``.
    """

    tails: Array
    heads: Array
    log_mass: Array
    cells: Array
    left: Array
    right: Array

    def reversed(self) -> "Layer":
        return Layer(self.heads, self.tails, self.log_mass, self.cells, self.left, self.right)

    def products(self, left: Array, right: Array) -> Array:
        """Cells x entries: what one row in each cell adds to T, given the classes' scores."""
        check_cost(len(self.left) * left.shape[1] * right.shape[1], MAX_ARRAY, "numbers at once")
        return (right[self.right, :, None] * left[self.left, None, :]).reshape(len(self.left), -1)


def _log_choose(n: Array | int, k: Array | int) -> Array:
    return np.asarray(special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1))


def _fill_line(nodes: Array, count: int, used: int) -> tuple[Array, Array, Array]:
    """Each way to take ``count`` rows out of each node: the node, the cells, the log mass."""
    n_classes, total = nodes.shape[1], nodes[0].sum()

    def reserve(n_edges: float) -> None:
        check_cost(used + n_edges * (n_classes + 3), MAX_NETWORK_SIZE, "numbers in the network")

    if count == 1:
        reserve(int(np.count_nonzero(nodes)))
        tails, taken = np.nonzero(nodes)
        return tails, np.eye(n_classes)[taken], np.log(nodes[tails, taken] / total)
    later = total - np.cumsum(nodes, axis=1)
    tails, to_place = np.arange(len(nodes)), np.full(len(nodes), count)
    cells, log_mass = np.zeros((len(nodes), n_classes)), np.zeros(len(nodes))
    for k in range(n_classes):
        fewest = np.maximum(to_place - later[tails, k], 0)
        options = np.minimum(to_place, nodes[tails, k]) - fewest + 1
        reserve(options.sum(dtype=float))
        parents, taken = np.repeat(np.arange(len(tails)), options), ranges(fewest, options)
        tails, cells, to_place = tails[parents], cells[parents], to_place[parents] - taken
        cells[:, k] = taken
        log_mass = log_mass[parents] + _log_choose(nodes[tails, k], taken)
    return tails, cells, log_mass - _log_choose(total, count)


def _block_layers(left: Margin, right: Margin, block: int, used: int) -> Iterator[Layer]:
    sides = [(margin.block(block), margin.counts[margin.block(block)]) for margin in (left, right)]
    bits = [np.log2(counts + 1.0).sum() for _, counts in sides]
    flipped = bits[1] < bits[0]
    (held, margin), (lines, counts) = sides[::-1] if flipped else sides
    check_cost(2 ** min(*bits, 1000), 2.0**62, "nodes in the network")
    check_cost(len(lines), MAX_NETWORK_LAYERS, "distinct scores")
    places, nodes = np.cumprod(np.append(1, margin[:-1] + 1)), margin[None]
    for line, count in zip(lines, counts, strict=True):
        tails, cells, log_mass = _fill_line(nodes, count, used)
        used += len(tails) * (len(held) + 3)
        keys, heads = np.unique((nodes @ places)[tails] - cells.astype(int) @ places, False, True)
        nodes = keys[:, None] // places % (margin + 1)
        classes = held, np.full(len(held), line)
        yield Layer(tails, heads, log_mass, cells, *(classes[::-1] if flipped else classes))


def _log_path_counts(layers: list[Layer]) -> Array:
    """The log number of paths that lead from the start through the first i layers."""
    logs = [0.0]
    paths: Array = np.ones(1)
    for layer in layers:
        paths = np.bincount(layer.heads, paths[layer.tails])
        logs.append(logs[-1] + np.log(paths.sum()))
        paths = paths / paths.sum()
    return np.array(logs)


class Network:
    """The layers of all blocks whose arrangement can change T."""

    def __init__(self, left: Margin, right: Margin) -> None:
        sizes = np.array([left.layout.sizes, right.layout.sizes])
        copies = left.layout.block_copies * (sizes.min(axis=0) > 1)
        check_cost(copies @ sizes.min(axis=0), MAX_NETWORK_LAYERS, "layers in the network")
        self.layers: list[Layer] = []
        used = 0
        for block in np.flatnonzero(copies).tolist():
            layers = list(_block_layers(left, right, block, used))
            used += int(copies[block]) * sum(a.cells.size + 3 * len(a.tails) for a in layers)
            self.layers += layers * int(copies[block])
            check_cost(used, MAX_NETWORK_SIZE, "numbers in the network")
            check_cost(len(self.layers), MAX_NETWORK_LAYERS, "layers in the network")
        self.in_logs = bool(sum(layer.log_mass.min() for layer in self.layers) < -650)

    @cached_property
    def _log_counts(self) -> tuple[Array, Array]:
        backwards = [layer.reversed() for layer in self.layers[::-1]]
        return _log_path_counts(self.layers), _log_path_counts(backwards)[::-1]

    @property
    def n_paths(self) -> float:
        return float(np.rint(np.exp(min(self._log_counts[0][-1], 700))))

    def halves(self) -> tuple[list[Layer], list[Layer], float]:
        """Layers from both ends to the most even cut, and the paths through the larger half."""
        larger = np.maximum(*self._log_counts)
        cut = int(np.argmin(larger))
        backwards = [layer.reversed() for layer in self.layers[cut:][::-1]]
        return self.layers[:cut], backwards, float(np.rint(np.exp(min(larger[cut], 700))))
