"""Grow a tree, depth first."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...utils._compile import unmanaged
from ...utils._typing import Array
from .._coding import CodedColumns
from .._nodes import LEAF
from .._state import Blocks, Cells, Node, Rules, Sample, Search
from ._blocks import measure_blocks, number_blocks
from ._cells import code_rows, gather, weigh_rows, whiten
from ._choosing import TIE, log_adjusted, log_pvalue_of, most_significant, test_columns
from ._cutting import cut_levels, cut_numbers, partition

Choice = Callable[[Array, int, int, Array, Node], int]

_TRIES = 2  # columns that a node tries to cut


@unmanaged
def _open(
    sample: Sample, blocks: Blocks | None, rules: Rules, rows: Array, cells: Cells, depth: int
) -> Node:
    """Its rank is 0 if it must stay a leaf."""
    weight = weigh_rows(sample, rows, cells)
    too_light = weight < max(rules.min_split, 2 * rules.min_leaf) * (1 - TIE)
    if too_light or depth >= rules.max_depth or len(rows) < 2:
        return Node(len(rows), weight, 0, 0)
    if blocks is not None:
        number_blocks(blocks, rows)
    n_scores, rank = whiten(sample, blocks, rows, cells, rules.disjoint)
    node = Node(len(rows), weight, n_scores, rank)
    if blocks is not None:
        measure_blocks(blocks, cells, node)
    return node


@unmanaged
def _split(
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
    """Cut a column and partition the rows. Return how many go left, which is 0 without a cut."""
    entry, last_left = columns.table[column], 0
    span = gather(columns, column, rows, cells, node, blocks is None)
    least = max(rules.min_leaf, rules.min_prob * node.weight) * (1 - TIE)
    values = columns.values[entry["first_value"] :]
    if entry["is_factor"]:
        split["n_levels"] = cut_levels(blocks, cells, node, span, least, values, levels)
        if split["n_levels"] == 0:
            return 0
    else:
        last_left = cut_numbers(blocks, cells, node, span, least, values, split)
        if last_left < 0:
            return 0
    if entry["is_sparse"]:
        code_rows(columns, column, rows, cells)
    split["feature"] = column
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
        node = _open(sample, blocks, rules, rows, cells, depth)
        split["start"], split["stop"], split["size"] = start, stop, node.weight
        split["feature"], split["first_level"] = LEAF, n_levels
        if node.rank == 0:
            continue

        n_hypotheses, n_columns = test_columns(columns, blocks, rules, rows, cells, node, search)
        hypotheses, column, n_left = search.hypotheses[:n_hypotheses], -1, 0
        for _ in range(_TRIES):
            if choose is None:
                best = most_significant(hypotheses, column)
            else:
                best = choose(hypotheses, column, n_columns, rows, node)
            if best < 0:
                break
            split["log_pvalue"] = min(log_pvalue_of(hypotheses[best]), 0.0)
            split["log_adjusted"] = log_adjusted(split["log_pvalue"], n_columns, rules.correction)
            if split["log_adjusted"] > rules.log_alpha:
                break
            column = int(hypotheses[best]["column"])
            n_left = _split(
                columns, blocks, rules, rows, cells, node, column, split, levels[n_levels:]
            )
            if n_left:
                break
        if n_left == 0:
            split["log_pvalue"] = split["log_adjusted"] = np.nan
            continue

        split["children"][0], n_levels = n_nodes, n_levels + split["n_levels"]
        right, left, n_waiting = waiting[n_waiting], waiting[n_waiting + 1], n_waiting + 2
        right[0], right[1], right[2], right[3] = start + n_left, stop, depth + 1, n_nodes - 1
        left[0], left[1], left[2], left[3] = start, start + n_left, depth + 1, -1
    return n_nodes, n_levels


compiled_grow = unmanaged(grow)
