"""Exact permutation moments of Mantel's statistic, the sum of A_ij B_ij over the rows of a block.

A power of the statistic sums over tuples of row indices. Its mean depends only on which indices
are equal, and Möbius inversion over these partitions turns sums over distinct indices into free
ones. A free sum is a graph, with a vertex for each index and an edge for each entry of the matrix.
The matrices are centred, so a graph with a vertex of degree one sums to zero. Up to three edges,
the numbers of vertices and of loops tell the others apart.
"""

from collections.abc import Iterator
from functools import cache
from math import factorial, prod
from typing import NamedTuple, Self

import numpy as np

from ...core._gram import MOST_GRAM_NUMBERS
from ...core._layout import Layout
from ...utils._typing import Array

# Vertices and loops, in the order of `GraphSums.of_two_edges` and `GraphSums.of_three_edges`.
_GRAPHS = {
    2: [(1, 2), (2, 0), (2, 2)],
    3: [(1, 3), (2, 0), (2, 1), (2, 2), (2, 3), (3, 0), (3, 1), (3, 3)],
}


def _partitions(size: int) -> Iterator[tuple[int, ...]]:
    """Each partition of so many items, as the number of each item's part."""
    if size == 0:
        yield ()
        return
    for parts in _partitions(size - 1):
        for part in range(max(parts, default=-1) + 2):
            yield (*parts, part)


@cache
def _coefficients(n_edges: int) -> Array:
    """Distinct indices x graphs of A x graphs of B: the numerators of the mean."""
    graphs = _GRAPHS[n_edges]
    found = np.zeros((2 * n_edges, len(graphs), len(graphs)))
    for parts in _partitions(2 * n_edges):
        mobius = np.zeros(len(graphs))
        for merged in _partitions(max(parts) + 1):
            ends = [merged[part] for part in parts]
            if min(map(ends.count, ends)) > 1:
                loops = sum(i == j for i, j in zip(ends[::2], ends[1::2], strict=True))
                extra = [merged.count(vertex) - 1 for vertex in set(merged)]
                weight = prod((-1) ** k * factorial(k) for k in extra)
                mobius[graphs.index((len(extra), loops))] += weight
        found[max(parts)] += np.outer(mobius, mobius)
    return found


def mean_product(left: Array, right: Array, block_weights: Array) -> Array:
    """The mean product of two or three Mantel statistics, for each block.

    ``left`` and ``right`` are the sums of the graphs of two or three edges, as graphs x blocks.
    They may have further axes.
    """
    coefficients = _coefficients(2 if len(left) == len(_GRAPHS[2]) else 3)
    sizes, positions = np.unique(block_weights, return_inverse=True)
    tuples = np.cumprod(np.maximum(sizes[:, None] - np.arange(len(coefficients)), 0), axis=1)
    by_size = np.tensordot(1 / np.where(tuples > 0, tuples, np.inf), coefficients, 1)
    terms = (
        np.einsum("bt,tb...->b...", by_size[positions, graph], right) * sums
        for graph, sums in enumerate(left)
    )
    return np.asarray(sum(terms))


def _graph_sums(scores: Array, weights: Array) -> list[Array]:
    """The fields of `GraphSums` for blocks of one size, from blocks x rows x scores."""
    n_blocks, size, width = scores.shape
    if width > size:
        scores = np.asarray(np.linalg.qr(scores.swapaxes(1, 2), mode="r")).swapaxes(1, 2)
    diagonal = np.einsum("bij,bij->bi", scores, scores)
    products = (scores * weights[..., None]).swapaxes(1, 2) @ scores
    squared = np.einsum("bij,bij->bi", scores @ products, scores)  # the diagonal of A A
    dumbbell = np.sum(np.einsum("bi,bij->bj", weights * diagonal, scores) ** 2, axis=1)
    if width == 1:
        cubes = dumbbell
    elif n_blocks * size**2 <= MOST_GRAM_NUMBERS:
        grams = scores @ scores.swapaxes(1, 2)
        cubes = np.einsum("bi,bij,bj->b", weights, grams * grams * grams, weights)
    else:  # Its effect falls as 1 / rows, so the larger of two estimates from below will do.
        cubes = np.maximum(3 * dumbbell / (width + 2), np.sum(weights**2 * diagonal**3, axis=1))
    return [
        *(np.sum(weights * diagonal**k, axis=1) for k in (1, 2, 3)),
        np.sum(weights * squared, axis=1),
        np.einsum("bij,bij->b", products @ products, products),
        np.sum(weights * diagonal * squared, axis=1),
        dumbbell,
        cubes,
    ]


class GraphSums(NamedTuple):
    """Sums over the rows of each block, of products of the entries of a Gram matrix A."""

    trace: Array  # A_ii
    diagonal_squares: Array  # A_ii^2
    diagonal_cubes: Array  # A_ii^3
    squares: Array  # A_ij^2
    triangles: Array  # A_ij A_jk A_ki
    looped_squares: Array  # A_ii A_ij^2
    dumbbells: Array  # A_ii A_ij A_jj
    cubes: Array  # A_ij^3

    @classmethod
    def of(cls, scores: Array, layout: Layout) -> Self:
        """From block-centred scores. Blocks of one size are taken together."""
        sums = np.empty((len(cls._fields), layout.n_blocks))
        for size in np.unique(layout.sizes):
            blocks = np.flatnonzero(layout.sizes == size)
            rows = layout.starts[blocks, None] + np.arange(size)
            sums[:, blocks] = _graph_sums(scores[rows], layout.row_weights[rows])
        return cls(*sums)

    @property
    def of_two_edges(self) -> Array:
        return np.array([self.diagonal_squares, self.squares, self.trace**2])

    @property
    def of_three_edges(self) -> Array:
        connected = [self.diagonal_cubes, self.cubes, self.looped_squares, self.dumbbells]
        with_loop = self.trace * self.of_two_edges
        return np.array([*connected, with_loop[0], self.triangles, *with_loop[1:]])


def block_cumulants(left: GraphSums, right: GraphSums, layout: Layout) -> tuple[Array, ...]:
    """The mean, the variance and the third cumulant of each block's own statistic."""
    sizes = layout.block_weights
    mean = left.trace * right.trace / np.maximum(sizes - 1, 1)
    second = mean_product(left.of_two_edges, right.of_two_edges, sizes)
    third = mean_product(left.of_three_edges, right.of_three_edges, sizes)
    return mean, second - mean**2, third - 3 * mean * second + 2 * mean**3
