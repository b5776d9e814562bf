"""How small a permutation p-value can be, and the arrangements of designs that have few."""

from functools import lru_cache

import numpy as np
from scipy import sparse, special

from ..core._layout import Layout, run_starts
from ..core._problem import Problem
from ..core._scores import Dense, Scores
from ..utils._typing import Array
from ._margins import Margin

# Arrangements times rows, up to which listing them costs a column about 20 microseconds. It admits
# 8 + 8 rows and 13 pairs. Larger designs can reach p = 1e-4, and their limit is near at 0.05.
_FEW = 2**18
MOST_TINY_ROWS = 2**9  # as n rows have at least n arrangements
_SAME = 1e-9  # scores that differ by this share of the largest are equal but for rounding
_MOST_RELABELLED = 100  # levels, beyond which the least p-value is nothing either way


def _log_factorials(counts: Array) -> Array:
    return np.asarray(special.gammaln(counts + 1))


def log_block_arrangements(classes: Layout) -> Array:
    """Of the distinct orders of each block's rows, given the sizes of its classes as weights."""
    alike = np.add.reduceat(_log_factorials(classes.row_weights), classes.starts[:-1])
    return np.asarray((_log_factorials(classes.block_weights) - alike) * classes.block_copies)


def log_arrangements(classes: Layout) -> float:
    return float(log_block_arrangements(classes).sum())


def are_few(log_counts: Array | float, n_rows: Array | float) -> Array:
    """Whether so many arrangements of so many rows are quickly listed."""
    return np.asarray(log_counts + np.log(n_rows) <= np.log(_FEW))


def has_few_arrangements(scores: Scores, layout: Layout) -> bool:
    if layout.total_weight > MOST_TINY_ROWS or not layout.is_whole:
        return False
    return bool(are_few(log_arrangements(Margin.of(scores, layout).layout), layout.total_weight))


def is_tiny(problem: Problem) -> bool:
    """Whether either side has few arrangements. Those of residuals are not equally likely."""
    sides = Dense(problem.right), problem.left
    return problem.is_exchangeable and any(has_few_arrangements(s, problem.layout) for s in sides)


def least_pvalues(log_least: Array | float, pvalues: Array) -> Array:
    """What tests with these p-values could reach, given the `log_least_pvalue` of their design.

    Without ties, ranks reach only twice the least, as their mirror image is as extreme.
    """
    least = np.exp(log_least)
    return np.where(pvalues <= 2 * least * (1 + _SAME), pvalues, least)


@lru_cache(maxsize=16)
def _orders(counts: tuple[int, ...], blocks: tuple[int, ...]) -> Array:
    """Arrangements x places: the class on each place, for classes of these counts and blocks."""
    left, orders = np.array([counts]), np.empty((1, 0), dtype=np.int16)
    for block in np.repeat(blocks, counts):
        parents, classes = np.nonzero(left * np.equal(blocks, block))
        left, orders = left[parents], np.column_stack([orders[parents], classes.astype(np.int16)])
        left[np.arange(len(left)), classes] -= 1
    return orders


def all_arrangements(scores: Array, layout: Layout) -> Array:
    """Rows x scores x arrangements: what lands on each row, summed over its repeats."""
    margin = Margin.of(Dense(scores), layout)
    orders = _orders(tuple(margin.counts.tolist()), tuple(margin.layout.blocks.tolist()))
    placed = scores[margin.rows][orders.T].transpose(0, 2, 1)
    repeats = layout.row_weights.astype(np.intp)
    return np.add.reduceat(placed, np.cumsum(repeats) - repeats)


def _is_symmetric(centred: Array, classes: Layout) -> bool:
    """Whether the scores of every block are their own mirror image."""
    up, down = (np.lexsort((sign * centred, classes.blocks)) for sign in (1, -1))
    mirrored = np.abs(centred[up] + centred[down]).max() <= _SAME * np.abs(centred).max()
    return bool(mirrored) and np.array_equal(classes.row_weights[up], classes.row_weights[down])


def _log_relabellings(scores: Array, classes: Layout) -> float:
    """Of the ways to exchange those levels of a factor that have equal sizes in every block."""
    codes, first = Dense(scores).classes()
    if len(first) > min(scores.shape[1] + 1, _MOST_RELABELLED):
        return 0.0
    if np.linalg.matrix_rank(scores[first] - scores[first[0]]) < len(first) - 1:
        return 0.0
    sizes = np.zeros((len(first), classes.n_blocks))
    sizes[codes, classes.blocks] = classes.row_weights
    return float(_log_factorials(np.unique(sizes, axis=0, return_counts=True)[1]).sum())


def log_least_pvalue(scores: Scores, layout: Layout, two_sided: bool, quadratic: bool) -> float:
    """What no test of these scores can fall below, whatever the other side holds.

    It is the chance of one arrangement, and of those that must give the same statistic.
    """
    if not layout.is_whole:
        return -np.inf
    margin = Margin.of(scores, layout)
    classes, table = margin.layout, scores.take(margin.rows).toarray()
    if table.shape[1] > 1:
        twins = _log_relabellings(table, classes) if quadratic else 0.0
    else:
        twins = np.log(1 + (two_sided and _is_symmetric(classes.center(table)[:, 0], classes)))
    return min(float(twins) - log_arrangements(classes), 0.0)


def log_table_probabilities(columns: sparse.csr_array, classes: Array, layout: Layout) -> Array:
    """For each row of ``columns``, the chance of the observed table of its values by ``classes``.

    No p-value is smaller. The ``classes`` are those of a `Margin`, so each lies in one block.
    Entries that are not stored are one more value, and cost nothing.
    """
    n_columns, rows = columns.shape[0], columns.indices
    owners, weights = np.repeat(np.arange(n_columns), np.diff(columns.indptr)), layout.row_weights
    blocks, values = layout.blocks[rows], np.unique(columns.data, return_inverse=True)[1]

    def tallied(*keys: Array) -> tuple[Array, Array]:
        """The weight of each combination of a column and the keys, and one of its entries."""
        combined = owners
        for key in keys:
            combined = np.unique(combined * (key.max() + 1) + key, return_inverse=True)[1]
        order = np.argsort(combined, kind="stable")
        return np.bincount(combined, weights[rows]), order[run_starts(combined[order])[:-1]]

    def summed(terms: Array, entries: Array) -> Array:
        return np.bincount(owners[entries], terms * layout.block_copies[blocks[entries]], n_columns)

    def log_orders(keys: Array, sizes: Array) -> Array:
        """Of the stored entries of each block or class, in which equal values are alike."""
        stored, entries = tallied(keys)
        placed = _log_factorials(sizes[keys[entries]]) - _log_factorials(
            sizes[keys[entries]] - stored
        )
        alike, equal_entries = tallied(keys, values)
        return np.asarray(summed(placed, entries) - summed(_log_factorials(alike), equal_entries))

    within_classes = log_orders(classes[rows], np.bincount(classes, weights))
    return np.asarray(within_classes - log_orders(blocks, layout.block_weights))


def log_table_probability(left: Scores, right: Scores, layout: Layout) -> float:
    """The same for two sides of any width."""
    codes = sparse.csr_array(left.classes()[0][None] + 1)
    return float(log_table_probabilities(codes, Margin.of(right, layout).classes, layout)[0])
