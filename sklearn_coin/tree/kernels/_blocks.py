"""Quadratic forms within blocks, whose covariance is no Kronecker product."""

import numpy as np

from ...core._statistic import RANK_TOLERANCE
from ...utils._compile import allocating, unmanaged
from ...utils._typing import Array
from .._state import Blocks, Cells, Node
from ._cells import number_levels
from ._moves import cell_of, group_of, sign_of


@unmanaged
def number_blocks(blocks: Blocks, rows: Array) -> None:
    number = 0
    for i in range(len(rows)):
        number += i > 0 and blocks.of_rows[rows[i]] != blocks.of_rows[rows[i - 1]]
        blocks.of_cells[i] = number


@unmanaged
def measure_blocks(blocks: Blocks, cells: Cells, node: Node) -> None:
    """Their weights and spreads. One that weighs no more than a row has nothing to permute."""
    n_blocks, q = blocks.of_cells[node.n_rows - 1] + 1, node.n_scores
    blocks.weights[:n_blocks] = 0.0
    blocks.spreads[:n_blocks] = 0.0
    for i in range(node.n_rows):
        blocks.weights[blocks.of_cells[i]] += cells.weights[i]
    for i in range(node.n_rows):
        block = blocks.of_cells[i]
        if blocks.weights[block] > 1 + 1e-9:
            scale = 1 / (cells.weights[i] * (blocks.weights[block] - 1))
            for j in range(q):
                for k in range(0 if blocks.whitens else j, q if blocks.whitens else j + 1):
                    blocks.spreads[block, j, k] += scale * cells.sums[j, i] * cells.sums[k, i]


@unmanaged
def solve_in_turn(covariance: Array, sums: Array, scales: Array) -> None:
    """Replace each of the ``sums`` by what it adds to the form of those before it, or by -1.

    Cholesky's method overwrites the lower triangle. An entry adds nothing if what is left of its
    variance is negligible beside its ``scales``.
    """
    for j in range(len(sums)):
        pivot = covariance[j, j]
        if not pivot > RANK_TOLERANCE * scales[j]:
            sums[j] = -1.0
            continue
        for i in range(j + 1, len(sums)):
            covariance[j, i] = covariance[i, j]
            ratio = covariance[i, j] / pivot
            if ratio != 0:
                sums[i] -= ratio * sums[j]
                for k in range(j + 1, i + 1):
                    covariance[i, k] -= ratio * covariance[j, k]
        sums[j] = sums[j] ** 2 / pivot


@allocating
def _entries_in_turn(
    blocks: Blocks, cells: Cells, node: Node, scores: Array, places: Array, width: int
) -> Array:
    """`solve_in_turn` for X's scores x y's.

    Row i of X has ``scores[:, i]`` from position ``places[i]``, and zeros in the rest of ``width``.
    """
    n, q, held = node.n_rows, node.n_scores, len(scores)
    sums, scales = np.zeros(width * q), np.zeros(width * q)
    covariance, products = np.zeros((width * q, width * q)), np.zeros((width, width))
    totals, used, n_used = np.zeros(width), np.empty(width, dtype=np.int64), 0
    last_block = np.full(width, -1)
    for i in range(n):
        block = blocks.of_cells[i]
        for a in range(held):
            place = places[i] + a
            if last_block[place] != block:
                last_block[place], used[n_used], n_used = block, place, n_used + 1
            totals[place] += cells.weights[i] * scores[a, i]
            for k in range(q):
                sums[place * q + k] += scores[a, i] * cells.sums[k, i]
            for b in range(held):
                products[place, places[i] + b] += cells.weights[i] * scores[a, i] * scores[b, i]
        if i + 1 < n and blocks.of_cells[i + 1] == block:
            continue
        spread = blocks.spreads[block]
        for a in used[:n_used]:
            for j in range(q):
                scales[a * q + j] += products[a, a] * spread[j, j]
            for b in used[:n_used]:
                centred = products[a, b] - totals[a] * totals[b] / blocks.weights[block]
                products[a, b] = 0.0
                for j in range(q):
                    for k in range(q):
                        covariance[a * q + j, b * q + k] += centred * spread[j, k]
        for a in used[:n_used]:
            totals[a] = 0.0
        n_used = 0
    solve_in_turn(covariance, sums, scales)
    return sums


@allocating
def smooth_forms_in_blocks(
    blocks: Blocks, cells: Cells, node: Node, degree: int, forms: Array, dfs: Array
) -> None:
    """What each of the `polynomials` adds to the form, and to its df."""
    places = np.zeros(node.n_rows, dtype=np.int64)
    added = _entries_in_turn(blocks, cells, node, cells.basis[1 : degree + 2], places, degree + 1)
    for row in range(1, degree + 2):
        own = added[(row - 1) * node.n_scores : row * node.n_scores]
        forms[row], dfs[row] = _at_rank(own, node)


@unmanaged
def _total(added: Array) -> tuple[float, int]:
    form, df = 0.0, 0
    for value in added:
        if value >= 0:
            form, df = form + value, df + 1
    return form, df


@unmanaged
def _at_rank(added: Array, node: Node) -> tuple[float, int]:
    """The form and its df, both scaled down where the scores of y have a lower effective rank."""
    form, df = _total(added)
    if df == 0 or node.rank == node.n_scores:
        return form, df
    effective = max(df * node.rank // node.n_scores, 1)
    return form * effective / df, effective


@allocating
def factor_form_in_blocks(blocks: Blocks, cells: Cells, node: Node) -> tuple[float, int]:
    levels = np.empty(node.n_rows, dtype=np.int64)
    n_levels = number_levels(cells, node.n_rows, levels)
    ones = np.ones((1, node.n_rows))
    form, df = _at_rank(_entries_in_turn(blocks, cells, node, ones, levels, n_levels), node)
    return form, df


@allocating
def forms_of_cuts_in_blocks(
    blocks: Blocks, cells: Cells, node: Node, moves: Array, forms: Array
) -> None:
    """The two-sample form after the last of each group of ``moves``."""
    q, n_blocks = node.n_scores, blocks.of_cells[node.n_rows - 1] + 1
    sums, covariance, scales = np.zeros(q), np.zeros((q, q)), np.zeros(q)
    added, factor, left = np.empty(q), np.empty((q, q)), np.zeros(n_blocks)
    for block in range(n_blocks):
        for k in range(q):
            scales[k] += blocks.weights[block] * blocks.spreads[block, k, k]
    for i in range(len(moves) - 1):
        cell, sign = cell_of(moves[i]), sign_of(moves[i])
        block, step = int(blocks.of_cells[cell]), sign * cells.weights[cell]
        change = step * (1 - (2 * left[block] + step) / blocks.weights[block])
        left[block] += step
        for j in range(q):
            added[j] = sums[j] = sums[j] + sign * cells.sums[j, cell]
            for k in range(q):
                covariance[j, k] += change * blocks.spreads[block, j, k]
                factor[j, k] = covariance[j, k]
        if group_of(moves[i]) != group_of(moves[i + 1]):
            solve_in_turn(factor, added, scales)
            forms[i] = _total(added)[0]
