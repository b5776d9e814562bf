"""Cut the chosen column where the two-sample statistic is largest."""

from typing import Any

import numpy as np

from ...utils._compile import allocating, unmanaged
from ...utils._typing import Array
from .._nodes import GAP
from .._state import Blocks, Cells, Node
from ._blocks import forms_of_cuts_in_blocks
from ._choosing import TIE
from ._moves import cell_of, group_of, moves_of_levels, order_by_code, sign_of

Least = tuple[float, float]  # the count and the weight that each side of a cut must have


@unmanaged
def _best_cut(
    blocks: Blocks | None, cells: Cells, node: Node, moves: Array, least: Least, forms: Array
) -> tuple[int, float]:
    """The last move of the best cut that leaves each side the ``least`` size, and its form.

    Both are -1 if there is none. ``forms`` is scratch.
    """
    if blocks is None:
        forms[: len(moves)] = 0.0
        for sums in cells.sums[: node.n_scores]:
            total = 0.0
            for i in range(len(moves)):
                total += sign_of(moves[i]) * sums[cell_of(moves[i])]
                forms[i] += total * total
    else:
        forms_of_cuts_in_blocks(blocks, cells, node, moves, forms)
    best, largest, left, count = -1, -1.0, 0.0, 0.0
    for i in range(len(moves) - 1):
        left += sign_of(moves[i]) * cells.weights[cell_of(moves[i])]
        count += sign_of(moves[i]) * cells.counts[cell_of(moves[i])]
        right = node.weight - left
        form = forms[i] / (left * right) if blocks is None else forms[i]
        is_cut = group_of(moves[i]) != group_of(moves[i + 1])
        is_allowed = min(count, node.size - count) >= least[0] and min(left, right) >= least[1]
        if is_cut and is_allowed and form > largest * (1 + TIE):
            best, largest = i, form
    return best, largest


@unmanaged
def _round_between(low: float, high: float) -> float:
    """A number of few digits near the middle, so that a printed rule is the rule itself."""
    middle, digits = low / 2 + high / 2, -np.floor(np.log10(high / 2 - low / 2))
    scale = 10.0 ** abs(digits)
    rounded = np.rint(middle * scale) / scale if digits > 0 else np.rint(middle / scale) * scale
    return float(rounded) if low <= rounded < high else low


@unmanaged
def cut_numbers(
    blocks: Blocks | None,
    cells: Cells,
    node: Node,
    span: tuple[int, int],
    least: Least,
    values: Array,
    split: Any,
) -> int:
    """Fill in the ``split``, and return the last code that goes left, or -1 if there is no cut.

    Gaps go to either side, or to the left alone.
    """
    order_by_code(cells, span[0], span[1])
    moves, n_gaps = cells.keys[0, : span[1] - span[0]], 0
    while n_gaps < len(moves) and group_of(moves[n_gaps]) == GAP:
        n_gaps += 1
    best, form = _best_cut(blocks, cells, node, moves, least, cells.basis[0])
    split["has_gaps"] = split["gaps_go_left"] = n_gaps > 0
    if n_gaps:
        other, without = _best_cut(blocks, cells, node, moves[n_gaps:], least, cells.basis[0])
        if other >= 0 and without > form * (1 + TIE):
            best, split["gaps_go_left"] = n_gaps + other, False
    if best < 0:
        return -1
    low, high = group_of(moves[best]), group_of(moves[best + 1])
    split["threshold"] = -np.inf if low == GAP else _round_between(values[low], values[high])
    return int(low)


@allocating
def cut_levels(
    blocks: Blocks | None,
    cells: Cells,
    node: Node,
    span: tuple[int, int],
    least: Least,
    values: Array,
    levels: Array,
) -> int:
    """Write a tree's ``levels`` for this split, and return how many, or 0 if there is no cut.

    ``slots`` then says of each code whether it goes right.
    """
    moves = moves_of_levels(cells, node, span[0], span[1])
    best = _best_cut(blocks, cells, node, moves, least, np.empty(len(moves)))[0]
    if best < 0:
        return 0
    order_by_code(cells, span[0], span[1])
    for cell in range(span[0], span[1]):
        cells.slots[cells.codes[cell]] = 1
    for made in moves[: best + 1]:
        cells.slots[cells.codes[cell_of(made)]] = sign_of(made) < 0
    n_levels, previous = 0, -1
    for ascending in cells.keys[0, : span[1] - span[0]]:
        code = group_of(ascending)
        if code != previous:
            levels[n_levels] = 2 * (GAP if code == GAP else int(values[code])) + cells.slots[code]
            n_levels, previous = n_levels + 1, code
    return n_levels


@unmanaged
def partition(rows: Array, cells: Cells, by_level: bool, last_left: int, gaps_go_left: bool) -> int:
    """Put the rows that go left first, keeping their order, and return their number."""
    n_left, n_right, right = 0, 0, cells.keys[1]
    for i in range(len(rows)):
        code, row = cells.codes[i], rows[i]
        if by_level:
            goes_left = cells.slots[code] == 0
        else:
            goes_left = gaps_go_left if code == GAP else code <= last_left
        rows[n_left] = right[n_right] = row  # both, as a branch could not be foreseen
        n_left, n_right = n_left + goes_left, n_right + (not goes_left)
    for i in range(n_right):
        rows[n_left + i] = right[i]
    return n_left
