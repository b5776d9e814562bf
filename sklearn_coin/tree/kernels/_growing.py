"""Grow a tree, depth first."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...utils._compile import unmanaged
from ...utils._typing import Array
from .._coding import CodedColumns
from .._nodes import LEAF
from .._state import DROPPED, Blocks, Cells, Node, Rules, Sample, Search
from ._blocks import measure_blocks, number_blocks
from ._cells import code_rows, gather
from ._choosing import TIE, log_adjusted, log_pvalue_of, most_significant, test_columns
from ._cutting import cut_levels, cut_numbers, partition
from ._cycles import serial_test
from ._forms import polynomials
from ._scoring import score_rows, weigh_rows

Choice = Callable[[Array, int, Array], int]

# A side that holds less of a node's weight is lost in the rounding of the other side's sums.
_LEAST_SHARE = 1e-12
_NO_CUT, _FORBIDDEN = -1, -2


@unmanaged
def open_node(
    sample: Sample, blocks: Blocks | None, rules: Rules, rows: Array, cells: Cells, depth: int
) -> tuple[Node, float]:
    """Return a node, whose rank is 0 if it must stay a leaf, and the total weight of its rows."""
    total, weight, count = weigh_rows(sample, rules, rows, cells)
    too_small = count < max(rules.min_split, 2 * rules.min_leaf) * (1 - TIE)
    if too_small or depth >= rules.max_depth or len(rows) < 2:
        return Node(len(rows), weight, count, 0, 0), total
    if blocks is not None:
        number_blocks(blocks, rows)
    n_scores, rank = score_rows(sample, blocks, rules, rows, cells)
    node = Node(len(rows), weight, count, n_scores, rank)
    if blocks is not None:
        measure_blocks(blocks, cells, node)
    return node, total


@unmanaged
def _cut(
    columns: CodedColumns,
    blocks: Blocks | None,
    rules: Rules,
    rows: Array,
    cells: Cells,
    node: Node,
    column: int,
    split: Any,
    levels: Array,
) -> int:
    """Find a column's best cut, and return the last code on its left, or 0 for a factor.

    Without a cut, return `_FORBIDDEN` if only ``min_prob`` stands in the way, or else `_NO_CUT`.
    """
    entry = columns.table[column]
    span = gather(columns, column, rows, cells, node, blocks is None)
    values = columns.values[entry["first_value"] :]
    for attempt in range(1 + (rules.min_prob > 0)):
        share = max(0.0 if attempt else rules.min_prob, _LEAST_SHARE * rules.relative_weights)
        least = rules.min_leaf * (1 - TIE), share * node.weight * (1 - TIE)
        split["n_levels"], split["threshold"] = 0, 0.0
        split["has_gaps"] = split["gaps_go_left"] = False
        if entry["is_factor"]:
            split["n_levels"] = cut_levels(blocks, cells, node, span, least, values, levels)
            last_left = 0 if split["n_levels"] else _NO_CUT
        else:
            last_left = cut_numbers(blocks, cells, node, span, least, values, split)
        if last_left >= 0:
            return _FORBIDDEN if attempt else last_left
    return _NO_CUT


@unmanaged
def _drop(hypotheses: Array, column: int) -> None:
    for i in range(len(hypotheses)):
        if hypotheses[i]["column"] == column:
            hypotheses[i]["column"] = DROPPED


@unmanaged
def _send_rows(
    columns: CodedColumns, rows: Array, cells: Cells, column: int, last_left: int, split: Any
) -> int:
    """Partition the rows by the cut that was just found, and return how many go left."""
    entry, split["feature"] = columns.table[column], column
    if entry["is_sparse"]:
        code_rows(columns, column, rows, cells)
    return int(partition(rows, cells, entry["is_factor"], last_left, split["gaps_go_left"]))


def grow(
    columns: CodedColumns,
    sample: Sample,
    blocks: Blocks | None,
    rules: Rules,
    cells: Cells,
    search: Search,
    nodes: Array,
    levels: Array,
    choose: Choice | None,
) -> tuple[int, int]:
    """Fill the zeroed ``nodes`` and the ``levels``, and return how many of each.

    Both are -1 if ``levels`` is too short. This runs compiled, unless a Python function is to
    ``choose`` among the hypotheses in place of their asymptotic p-values.
    """
    waiting, n_waiting, n_nodes, n_levels = search.waiting, 1, 0, 0
    waiting[0, 0], waiting[0, 1], waiting[0, 2], waiting[0, 3] = 0, len(sample.rows), 0, -1
    while n_waiting:
        n_waiting -= 1
        start, stop, depth, right_of = waiting[n_waiting]
        if right_of >= 0:
            nodes[right_of]["children"][1] = n_nodes
        if n_levels + stop - start > len(levels):
            return -1, -1
        rows, split, n_nodes = sample.rows[start:stop], nodes[n_nodes], n_nodes + 1
        node, total = open_node(sample, blocks, rules, rows, cells, depth)
        split["start"], split["stop"], split["size"] = start, stop, total
        split["feature"], split["first_level"] = LEAF, n_levels
        if node.rank == 0:
            continue

        n_hypotheses, n_columns = test_columns(columns, blocks, rules, rows, cells, node, search)
        hypotheses, free, n_left = search.hypotheses[:n_hypotheses], levels[n_levels:], 0
        for _ in range(rules.max_tries):
            if choose is None:
                best = most_significant(hypotheses)
            else:
                best = choose(hypotheses, n_columns, rows)
            if best < 0:
                break
            split["log_pvalue"] = min(log_pvalue_of(hypotheses[best]), 0.0)
            split["log_adjusted"] = log_adjusted(split["log_pvalue"], n_columns, rules.correction)
            if split["log_adjusted"] > rules.log_alpha:
                break
            column = int(hypotheses[best]["column"])
            last_left = _cut(columns, blocks, rules, rows, cells, node, column, split, free)
            if last_left >= 0:
                n_left = _send_rows(columns, rows, cells, column, last_left, split)
                break
            if last_left == _FORBIDDEN:
                search.forbidden[column] = min(search.forbidden[column], split["log_adjusted"])
            _drop(hypotheses, column)
        if n_left == 0:
            split["log_pvalue"] = split["log_adjusted"] = np.nan
            split["n_levels"] = 0
            continue

        split["children"][0], n_levels = n_nodes, n_levels + split["n_levels"]
        right, left, n_waiting = waiting[n_waiting], waiting[n_waiting + 1], n_waiting + 2
        right[0], right[1], right[2], right[3] = start + n_left, stop, depth + 1, n_nodes - 1
        left[0], left[1], left[2], left[3] = start, start + n_left, depth + 1, -1
    return n_nodes, n_levels


compiled_grow = unmanaged(grow)


@unmanaged
def serial_tests(
    columns: CodedColumns,
    sample: Sample,
    blocks: Blocks | None,
    rules: Rules,
    cells: Cells,
    candidates: Array,
    squares: Array,
    statistics: Array,
) -> None:
    """Fill in the statistic of each candidate column at the root, or 0 if it has no cycle."""
    node = open_node(sample, blocks, rules, sample.rows, cells, 0)[0]
    for i in range(len(candidates) * (node.rank > 0)):
        first, last = gather(columns, candidates[i], sample.rows, cells, node, blocks is None)
        scores = columns.scores[columns.table[candidates[i]]["first_value"] :]
        degree = polynomials(cells, first, last, scores, squares)
        statistic, is_cyclic = serial_test(cells, first, last, node, degree)
        statistics[i] = statistic * is_cyclic
