"""Weigh and score the rows of a node, once for all of its tests and cuts."""

import numpy as np

from ...core._statistic import RANK_TOLERANCE
from ...utils._compile import unmanaged
from ...utils._typing import Array
from .._state import Blocks, Cells, Rules, Sample
from ._cells import dot, weighted_dot
from ._moves import cell_of, group_of, order_by_code

# The scores whose correlations with all others give the effective rank. With eight, this costs
# about as much as the tests of four columns.
_N_PROBES = 8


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
def weigh_rows(
    sample: Sample, rules: Rules, rows: Array, cells: Cells
) -> tuple[float, float, float]:
    """Make a cell of each row. Return their total weight, their sample size and their count.

    For frequencies these are the same. Relative weights are scaled to add up to Kish's effective
    sample size, (sum w)^2 / sum w^2, and each row counts once.
    """
    n, total = len(rows), 0.0
    for i in range(n):
        cells.weights[i] = cells.counts[i] = sample.weights[rows[i]]
        cells.places[rows[i]] = i
        total += cells.weights[i]
    if not rules.relative_weights:
        return total, total, total
    for i in range(n):
        cells.weights[i], cells.counts[i] = cells.weights[i] / total, 1.0
    effective = 1 / dot(cells.weights[:n], cells.weights[:n])
    for i in range(n):
        cells.weights[i] *= effective
    return total, effective, float(n)


@unmanaged
def _logrank_scores(sample: Sample, rows: Array, cells: Cells) -> None:
    """Score each row by the Nelson-Aalen hazard of these rows up to its time, less its event."""
    n, scores, jumps = len(rows), cells.sums[0], cells.sums[1]
    for i in range(n):
        cells.codes[i], scores[i] = sample.scores[rows[i], 0], -sample.scores[rows[i], 1]
    order_by_code(cells, 0, n)
    by_time, failing, surviving = cells.keys[0], 0.0, 0.0
    for i in range(n - 1, -1, -1):
        cell, jumps[i] = cell_of(by_time[i]), 0.0
        failing -= cells.weights[cell] * scores[cell]
        surviving += cells.weights[cell] * (1 + scores[cell])
        if i == 0 or group_of(by_time[i - 1]) != group_of(by_time[i]):
            jumps[i] = failing / (failing + surviving)
            failing, surviving = 0.0, failing + surviving
    hazard = 0.0
    for i in range(n):
        hazard += jumps[i]
        scores[cell_of(by_time[i])] += hazard


@unmanaged
def _effective_rank(cells: Cells, n_rows: int, n_scores: int) -> int:
    """The degrees of freedom of a sum of squares of standardized scores, by Satterthwaite's rule.

    They are q^2 over the sum of all q^2 squared correlations, of which some rows stand for all.
    """
    n_probes, total, weights = min(n_scores, _N_PROBES), 0.0, cells.weights[:n_rows]
    for probe in range(n_probes):
        scores = cells.sums[(2 * probe + 1) * n_scores // (2 * n_probes), :n_rows]
        for k in range(n_scores):
            total += weighted_dot(scores, cells.sums[k, :n_rows], weights) ** 2
    return max(int(n_scores * n_probes / total + 0.5), 1)


@unmanaged
def score_rows(
    sample: Sample, blocks: Blocks | None, rules: Rules, rows: Array, cells: Cells
) -> tuple[int, int]:
    """Centre y's scores and make them orthonormal. Return how many are left, and their rank.

    Disjoint indicators need only be scaled, as in Pearson's chi-squared, and one is redundant.
    Scores that are not whitened get equal variances, which add up to their effective rank.
    """
    n, n_kept, weights = len(rows), 0, cells.weights[: len(rows)]
    for k in range(1 if rules.logrank else sample.scores.shape[1]):
        scores = cells.sums[n_kept, :n]
        if rules.logrank:
            _logrank_scores(sample, rows, cells)
        else:
            for i in range(n):
                scores[i] = sample.scores[rows[i], k]
        size = dot(scores, weights)
        if blocks is None:
            _center(scores, weights)
        else:
            _center_in_blocks(scores, weights, blocks.of_cells)
        whole = square = weighted_dot(scores, scores, weights)
        if whole > 0 and n_kept and rules.whitens and not rules.disjoint:
            for earlier in cells.sums[:n_kept]:
                along = weighted_dot(scores, earlier[:n], weights)
                for i in range(n):
                    scores[i] -= along * earlier[i]
            square = weighted_dot(scores, scores, weights)
        if square > RANK_TOLERANCE * whole:
            scale = 1 / np.sqrt(size if rules.disjoint else square)
            for i in range(n):
                scores[i] *= scale
            n_kept += 1
    rank, scale = max(n_kept - rules.disjoint, 0), 1.0
    if n_kept and not rules.whitens:
        rank = _effective_rank(cells, n, n_kept)
        scale = np.sqrt(rank / n_kept)
    for k in range(n_kept):
        scores = cells.sums[k, :n]
        for i in range(n):
            scores[i] *= weights[i] * scale
    return n_kept, rank
