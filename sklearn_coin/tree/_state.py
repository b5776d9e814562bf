"""What the kernels that grow a tree are told, and the arrays that they work in."""

from typing import NamedTuple, Self

import numpy as np

from ..utils._typing import Array

# One quadratic form: a column at one degree, with its share of the column's level.
HYPOTHESIS = np.dtype(
    [
        ("column", "i8"),
        ("degree", "i8"),
        ("df", "i8"),
        ("statistic", "f8"),
        ("share", "f8"),
        ("log_pvalue", "f8"),  # divided by the share, and NaN until it is needed
    ]
)
DROPPED = -1  # in place of a column that has no cut
SERIAL = -1  # in place of a degree: the test of serial correlation along a cyclic column
UNADJUSTED, BONFERRONI, SIDAK = range(3)


class Rules(NamedTuple):
    """The parameters of a tree.

    Attributes
    ----------
    shares : ndarray
        The share of the level for the degrees 1, 2, ... of a numeric column.
    max_features, most_features : int
        The columns that a node draws, and how many it draws in all if none of those is significant.
    shuffles : bool
        Whether the columns are tried in a random order. The first wins a tie.
    disjoint : bool
        Whether the scores of y are indicators of classes, and there are no blocks.
    whitens : bool
        Whether the scores of y are decorrelated for a quadratic form, or only standardized for a
        sum of squares.
    logrank : bool
        Whether each node computes logrank scores from its own rows.
    relative_weights : bool
        Whether the weights are no frequencies. ``min_split`` and ``min_leaf`` then count rows.
    max_tries : int
        The most columns that a node tries to cut.
    cyclic : ndarray
        The columns whose effect escapes the polynomials. Every node tests them.
    """

    log_alpha: float
    correction: int
    shares: Array
    max_depth: int
    min_split: float
    min_leaf: float
    min_prob: float
    max_features: int
    most_features: int
    shuffles: bool
    disjoint: bool
    whitens: bool
    logrank: bool
    relative_weights: bool
    max_tries: int
    cyclic: Array

    def with_cyclic(self, columns: Array) -> Self:
        """Return the same rules for these ``cyclic`` columns."""
        return self._replace(cyclic=columns)


class Sample(NamedTuple):
    """The scores of y and the weights of all training rows, and the ``rows`` that a tree sees.

    Each node is a stretch of ``rows``, in ascending order, and so in the order of their blocks.
    Where nodes compute logrank scores, ``scores`` holds what these come from: how many event times
    each row is at risk for, and whether it ends in an event.
    """

    scores: Array
    weights: Array
    rows: Array


class Cells(NamedTuple):
    """A node's rows as a test sees them.

    A cell has the code of one column, a weight, and the weighted sums of y's whitened scores. The
    first cells are the rows themselves. Rows that share a code may be merged into cells after them.

    Attributes
    ----------
    counts : ndarray
        The observations in each, as the least sizes of nodes count them.
    sums : ndarray of shape (n_scores, n_cells)
    basis : ndarray of shape (2 + degree, n_cells)
        The column's scores, then its orthogonal polynomials from the degree 0.
    places : ndarray
        The cell of each training row that is in the node, and rubbish for the others.
    slots : ndarray
        Scratch by code or by cell.
    keys : ndarray of shape (2, n_cells)
        Scratch for sorting.
    """

    codes: Array
    weights: Array
    counts: Array
    sums: Array
    basis: Array
    places: Array
    slots: Array
    keys: Array

    @classmethod
    def empty(cls, sample: Sample, degree: int) -> Self:
        (n_rows, n_scores), n_cells = sample.scores.shape, 2 * len(sample.rows) + 1
        return cls(
            np.empty(n_cells, dtype=np.uint32),
            np.empty(n_cells),
            np.empty(n_cells),
            np.empty((n_scores, n_cells)),
            np.empty((2 + degree, n_cells)),
            np.zeros(n_rows, dtype=np.uint32),
            np.empty(max(n_rows + 2, 2**11), dtype=np.int64),
            np.empty((2, n_cells), dtype=np.int64),
        )


class Search(NamedTuple):
    """What the growth keeps track of.

    Attributes
    ----------
    waiting : ndarray of shape (n, 4)
        A stack of nodes: their start, stop and depth, and whose right child they are, or -1.
    order : ndarray
        The columns, in the order in which they were last tried.
    state : ndarray
        Of the generator that shuffles them.
    forms, dfs : ndarray
        What each row of the cells' basis adds to the form of the column at work.
    forbidden : ndarray
        For each column, the log of the least adjusted p-value at which only ``min_prob`` kept it
        from being cut, or 0.
    """

    waiting: Array
    order: Array
    state: Array
    hypotheses: Array
    forms: Array
    dfs: Array
    forbidden: Array

    @classmethod
    def empty(cls, n_rows: int, n_columns: int, rules: Rules, seed: int) -> Self:
        degree = len(rules.shares)
        return cls(
            np.empty((n_rows + 1, 4), dtype=np.int64),
            np.arange(n_columns),
            np.array([seed], dtype=np.uint64),
            np.empty(rules.most_features * degree + len(rules.cyclic) * (degree + 1), HYPOTHESIS),
            np.empty(2 + degree),
            np.empty(2 + degree, dtype=np.int64),
            np.zeros(n_columns),
        )


class Node(NamedTuple):
    """The node at work.

    Attributes
    ----------
    weight : float
        The sample size of its tests.
    size : float
        Its observations, as the least sizes of nodes count them.
    n_scores, rank : int
        The number of y's scores that vary here, and the degrees of freedom that they have.
    """

    n_rows: int
    weight: float
    size: float
    n_scores: int
    rank: int


class Blocks(NamedTuple):
    """The block of each training row, and those of the node at work.

    Attributes
    ----------
    of_cells : ndarray
        The block of each of the node's rows, counting from 0.
    weights : ndarray
        Of each of these blocks.
    spreads : ndarray of shape (n_blocks, n_scores, n_scores)
        The covariance of y's whitened scores in each.
    whitens : bool
        Whether forms take account of that covariance, or only of its diagonal.
    """

    of_rows: Array
    of_cells: Array
    weights: Array
    spreads: Array
    whitens: bool

    @classmethod
    def empty(cls, of_rows: Array, n_scores: int, whitens: bool) -> Self:
        n_blocks = int(of_rows[-1]) + 1
        spreads = np.empty((n_blocks, n_scores, n_scores))
        return cls(of_rows, np.empty_like(of_rows), np.empty(n_blocks), spreads, whitens)
