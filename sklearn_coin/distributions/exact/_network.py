"""All arrangements as the paths through a layered network (after Mehta and Patel).

Each block is a table with fixed margins. A layer fills one line of a table, a node is what
remains of the other margin, and an edge is one way to fill the line, with its hypergeometric
probability. Ties and weights thus shrink the network, and blocks just follow one another.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse, special

from ...core._layout import ranges
from ...utils._limits import MAX_ARRAY, MAX_NETWORK_LAYERS, MAX_NETWORK_SIZE
from ...utils._typing import Array
from .._margins import Margin
from ._refusal import check_cost

_MANY_LINES = 64

Side = tuple[Array, Array]  # the classes of one side of a block, and their counts


@dataclass(frozen=True)
class Layer:
    """Edge e leads from node ``tails[e]`` to ``heads[e]`` of the next layer.

    It puts ``cells[e, k]`` rows into the cell of the classes ``left[k]`` and ``right[k]``. If
    ``instead`` is given, it takes them out of the cells of these classes.
    """

    tails: Array
    heads: Array
    log_mass: Array
    cells: Any
    left: Array
    right: Array
    instead: tuple[Array, Array] | None = None

    @property
    def size(self) -> int:
        return int(self.cells.size + 3 * len(self.tails))

    def reversed(self) -> "Layer":
        return replace(self, tails=self.heads, heads=self.tails)

    def products(self, left: Array, right: Array) -> Array:
        """Cells x entries: what one row in each cell adds to T, given the classes' scores."""
        check_cost(len(self.left) * left.shape[1] * right.shape[1], MAX_ARRAY, "numbers at once")
        products = right[self.right, :, None] * left[self.left, None, :]
        if self.instead is not None:
            products -= right[self.instead[1], :, None] * left[self.instead[0], None, :]
        return products.reshape(len(self.left), -1)


def _log_choose(n: Array, k: Array) -> Array:
    return np.asarray(-np.log(n + 1.0) - special.betaln(n - k + 1.0, k + 1.0))


def _log_hypergeometric(cell: Array, row: Array, column: Array, total: Array) -> Array:
    """Log probability of a cell given its margins, which may be swapped.

    Taking the more lopsided margin as the sample keeps the terms small, and so accurate.
    """
    swap = np.minimum(row, total - row) < np.minimum(column, total - column)
    pool, drawn = np.where(swap, column, row), np.where(swap, row, column)
    ways = _log_choose(pool, cell) + _log_choose(total - pool, drawn - cell)
    return np.asarray(ways - _log_choose(total, drawn))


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
        tails, cells, to_place = tails[parents], cells[parents], to_place[parents]
        cells[:, k], log_mass = taken, log_mass[parents]
        if k < n_classes - 1:  # the last cell takes what is left
            held = nodes[tails, k]
            log_mass += _log_hypergeometric(taken, held, to_place, held + later[tails, k])
        to_place -= taken
    return tails, cells, log_mass


def _place_few(
    held: Array, margin: Array, lines: Array, counts: Array, flipped: bool
) -> Iterator[Layer]:
    """A block with only one or two rows outside one class, in two layers.

    The first gives that class every row. The second moves the few to their lines. A layer for each
    line would carry all paths through all lines.
    """
    main, n_lines, total = np.argmax(margin), len(lines), counts.sum()
    few = np.repeat(np.delete(held, main), np.delete(margin, main))

    def cells_of(classes: Array) -> tuple[Array, Array]:
        """The left and the right classes of all cells of these held classes."""
        pair = np.repeat(classes, n_lines), np.tile(lines, len(classes))
        return pair[flipped], pair[not flipped]

    start = np.zeros(1, dtype=np.intp)
    yield Layer(start, start, np.zeros(1), counts[None] * 1.0, *cells_of(held[[main]]))

    picks, mass = np.arange(n_lines)[:, None], counts / total
    if len(few) == 2:
        alike = few[0] == few[1]
        check_cost(5 * n_lines**2 / (1 + alike), MAX_NETWORK_SIZE, "numbers in the network")
        first, second = np.nonzero(np.tri(n_lines, k=0 if alike else n_lines, dtype=bool))
        mass = mass[first] * (counts[second] - (first == second)) / (total - 1)
        mass *= 1 + alike * (first != second)
        picks, mass = np.column_stack([first, n_lines + second])[mass > 0], mass[mass > 0]
    entries = np.ones(picks.size), picks.ravel(), np.arange(0, picks.size + 1, len(few))
    cells = sparse.csr_array(entries, (len(picks), len(few) * n_lines))
    ends, mains = np.zeros(len(picks), dtype=np.intp), np.full(len(few), held[main])
    yield Layer(ends, ends, np.log(mass), cells, *cells_of(few), instead=cells_of(mains))


def varying_copies(left: Margin, right: Margin) -> Array:
    """The copies of each block, and 0 where its arrangement cannot change T."""
    varies = np.minimum(left.layout.sizes, right.layout.sizes) > 1
    return np.asarray(left.layout.block_copies * varies)


def block_sides(left: Margin, right: Margin, block: int) -> tuple[Side, Side, bool]:
    """The side that makes the fewer nodes, the side of the lines, and whether right comes first."""
    sides = [(margin.block(block), margin.counts[margin.block(block)]) for margin in (left, right)]
    bits = [np.log2(counts + 1.0).sum() for _, counts in sides]
    flipped = bool(bits[1] < bits[0])
    return sides[flipped], sides[not flipped], flipped


def has_few_outside(margin: Array, n_lines: int) -> bool:
    """Whether a block suits `_place_few`."""
    return bool(margin.sum() - margin.max() <= 2 and n_lines > _MANY_LINES)


def _block_layers(left: Margin, right: Margin, block: int, used: int) -> Iterator[Layer]:
    (held, margin), (lines, counts), flipped = block_sides(left, right, block)
    if has_few_outside(margin, len(lines)):
        yield from _place_few(held, margin, lines, counts, flipped)
        return
    check_cost(2 ** min(np.log2(margin + 1.0).sum(), 1000), 2.0**62, "nodes in the network")
    check_cost(len(lines), MAX_NETWORK_LAYERS, "distinct scores")
    places, nodes = np.cumprod(np.append(1, margin[:-1] + 1)), margin[None]
    for line, count in zip(lines, counts, strict=True):
        tails, cells, log_mass = _fill_line(nodes, count, used)
        used += len(tails) * (len(held) + 3)
        keys, heads = np.unique((nodes @ places)[tails] - cells.astype(int) @ places, False, True)
        nodes = keys[:, None] // places % (margin + 1)
        classes = held, np.full(len(held), line)
        yield Layer(tails, heads, log_mass, cells, classes[flipped], classes[not flipped])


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
        sizes = np.minimum(left.layout.sizes, right.layout.sizes)
        copies = varying_copies(left, right)
        check_cost(float(copies @ sizes), MAX_NETWORK_LAYERS, "layers in the network")
        self.layers: list[Layer] = []
        used = 0
        for block in np.flatnonzero(copies).tolist():
            layers = list(_block_layers(left, right, block, used))
            used += int(copies[block]) * sum(layer.size for layer in layers)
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
