"""Fill the `Cells` of a node: y once, and then one column of X at a time."""

import numpy as np

from ...core._statistic import RANK_TOLERANCE
from ...utils._compile import unmanaged
from ...utils._typing import Array
from .._coding import CodedColumns
from .._state import Blocks, Cells, Node, Sample

_SEARCH_COST = 16  # of finding a row in a sparse column, over that of passing one


@unmanaged
def dot(first: Array, second: Array) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@unmanaged
def weighted_dot(first: Array, second: Array, weights: Array) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i] * weights[i]
    return total


@unmanaged
def _center(values: Array, weights: Array) -> None:
    """Subtracting a member first is exact for a large offset, and makes a constant zero."""
    member, total, weight = values[0], 0.0, 0.0
    for i in range(len(values)):
        total += weights[i] * (values[i] - member)
        weight += weights[i]
    mean = total / weight
    for i in range(len(values)):
        values[i] -= member
    for i in range(len(values)):
        values[i] -= mean


@unmanaged
def _center_in_blocks(values: Array, weights: Array, blocks: Array) -> None:
    start = 0
    for stop in range(1, len(values) + 1):
        if stop == len(values) or blocks[stop] != blocks[start]:
            _center(values[start:stop], weights[start:stop])
            start = stop


@unmanaged
def weigh_rows(sample: Sample, rows: Array, cells: Cells) -> float:
    """Make a cell of each row, and return their weight."""
    weight = 0.0
    for i in range(len(rows)):
        cells.weights[i], cells.places[rows[i]] = sample.weights[rows[i]], i
        weight += cells.weights[i]
    return weight


@unmanaged
def whiten(
    sample: Sample, blocks: Blocks | None, rows: Array, cells: Cells, disjoint: bool
) -> tuple[int, int]:
    """Centre y's scores and make them orthonormal. Return how many are left, and their rank.

    ``disjoint`` indicators need only be scaled, as in Pearson's chi-squared, and one is redundant.
    """
    n, n_kept, weights = len(rows), 0, cells.weights[: len(rows)]
    for k in range(sample.scores.shape[1]):
        scores = cells.sums[n_kept, :n]
        for i in range(n):
            scores[i] = sample.scores[rows[i], k]
        size = dot(scores, weights)
        if blocks is None:
            _center(scores, weights)
        else:
            _center_in_blocks(scores, weights, blocks.of_cells)
        whole = square = weighted_dot(scores, scores, weights)
        if whole > 0 and n_kept and not disjoint:
            for earlier in cells.sums[:n_kept]:
                along = weighted_dot(scores, earlier[:n], weights)
                for i in range(n):
                    scores[i] -= along * earlier[i]
            square = weighted_dot(scores, scores, weights)
        if square > RANK_TOLERANCE * whole:
            scale = 1 / np.sqrt(size if disjoint else square)
            for i in range(n):
                scores[i] *= scale
            n_kept += 1
    for k in range(n_kept):
        scores = cells.sums[k, :n]
        for i in range(n):
            scores[i] *= weights[i]
    return n_kept, max(n_kept - disjoint, 0)


@unmanaged
def position(ascending: Array, value: int) -> int:
    """Of the first entry that is no smaller."""
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@unmanaged
def _find_stored(columns: CodedColumns, column: int, rows: Array, cells: Cells) -> int:
    """List the rows that a sparse column stores: their cells in ``slots``, their codes after."""
    entry, n, n_found = columns.table[column], len(rows), 0
    stored = columns.rows[entry["first_row"] : entry["first_row"] + entry["n_stored"]]
    codes = columns.codes[entry["first_code"] :]
    searches = _SEARCH_COST * n < len(stored)
    for step in range(n if searches else len(stored)):
        k = position(stored, rows[step]) if searches else step
        i = step if searches else np.int64(cells.places[stored[k]])
        if k < len(stored) and i < n and rows[i] == stored[k]:
            cells.slots[n_found], cells.codes[n + n_found] = i, codes[k]
            n_found += 1
    return n_found


@unmanaged
def code_rows(columns: CodedColumns, column: int, rows: Array, cells: Cells) -> bool:
    """Give each row's cell its code, and say whether these differ."""
    entry, n = columns.table[column], len(rows)
    codes = cells.codes[:n]
    if entry["is_sparse"]:
        for i in range(n):
            codes[i] = entry["zero"]
        for k in range(_find_stored(columns, column, rows, cells)):
            codes[cells.slots[k]] = cells.codes[n + k]
    else:
        stored = columns.codes[entry["first_code"] :]
        for i in range(n):
            codes[i] = stored[rows[i]]
    for i in range(1, n):  # noqa: SIM110, as numba has no generators
        if codes[i] != codes[0]:
            return True
    return False


@unmanaged
def _merge_zeros(cells: Cells, node: Node, n_found: int, zero: int) -> int:
    """A cell for each stored row, and one for all others. The sums of all rows are zero."""
    n, rest = node.n_rows, node.n_rows + n_found
    cells.codes[rest], cells.weights[rest] = zero, node.weight
    for i in range(n_found):
        cells.weights[n + i] = cells.weights[cells.slots[i]]
        cells.weights[rest] -= cells.weights[n + i]
    for sums in cells.sums[: node.n_scores]:
        total = 0.0
        for i in range(n_found):
            sums[n + i] = sums[cells.slots[i]]
            total += sums[n + i]
        sums[rest] = -total
    return rest + (n_found < n)


@unmanaged
def _merge_levels(cells: Cells, node: Node) -> int:
    """A cell for each code that occurs."""
    n, levels = node.n_rows, cells.keys[0]
    last: int = n + number_levels(cells, n, levels)
    cells.weights[n:last] = 0.0
    for i in range(n):
        cells.codes[n + levels[i]] = cells.codes[i]
        cells.weights[n + levels[i]] += cells.weights[i]
    for sums in cells.sums[: node.n_scores]:
        sums[n:last] = 0.0
        for i in range(n):
            sums[n + levels[i]] += sums[i]
    return last


@unmanaged
def number_levels(cells: Cells, n_rows: int, levels: Array) -> int:
    """Number the codes of the rows as they appear, in ``levels``, and return how many differ."""
    n_levels = 0
    for cell in range(n_rows):
        cells.slots[cells.codes[cell]] = -1
    for cell in range(n_rows):
        if cells.slots[cells.codes[cell]] < 0:
            cells.slots[cells.codes[cell]], n_levels = n_levels, n_levels + 1
        levels[cell] = cells.slots[cells.codes[cell]]
    return n_levels


@unmanaged
def gather(
    columns: CodedColumns, column: int, rows: Array, cells: Cells, node: Node, merges: bool
) -> tuple[int, int]:
    """The stretch of cells that hold a column, which may be empty if that is constant."""
    entry, n = columns.table[column], node.n_rows
    if merges and entry["is_sparse"]:
        n_found = _find_stored(columns, column, rows, cells)
        return n, _merge_zeros(cells, node, n_found, entry["zero"]) if n_found else n
    if not code_rows(columns, column, rows, cells):
        return 0, 0
    return (n, _merge_levels(cells, node)) if merges and entry["is_factor"] else (0, n)
