"""Fill the `Cells` of a node with one column of X at a time."""

import numpy as np

from ...utils._compile import unmanaged
from ...utils._typing import Array
from .._coding import CodedColumns
from .._state import Cells, Node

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
    cells.codes[rest], cells.weights[rest], cells.counts[rest] = zero, node.weight, node.size
    for i in range(n_found):
        cells.weights[n + i] = cells.weights[cells.slots[i]]
        cells.weights[rest] -= cells.weights[n + i]
        cells.counts[n + i] = cells.counts[cells.slots[i]]
        cells.counts[rest] -= cells.counts[n + i]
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
    cells.counts[n:last] = 0.0
    for i in range(n):
        cells.codes[n + levels[i]] = cells.codes[i]
        cells.weights[n + levels[i]] += cells.weights[i]
        cells.counts[n + levels[i]] += cells.counts[i]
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
