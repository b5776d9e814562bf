"""Refusing a dynamic programme long before it reaches its limits.

Both functions yield lower bounds, so they never refuse what would have fitted.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ...utils._limits import MAX_MERGE_WORK, MAX_PARTIAL_SUMS
from ...utils._typing import Array
from ._network import Layer
from ._refusal import check_cost

_WORD_STEPS = 4e8  # on sets of residues, in all layers
_MOST_WORDS = 2**23  # in those of one layer


def without_growth(layers: list[Layer], counts: Array) -> Iterator[Array]:
    """After each layer, a node has no fewer sums than any node that leads to it."""
    for layer in layers:
        following = np.zeros(layer.heads.max() + 1, dtype=np.int64)
        np.maximum.at(following, layer.heads, counts[layer.tails])
        yield (counts := following)


def by_residues(layers: list[Layer], increments: Callable[[Layer], Array]) -> Iterator[Array]:
    """Whole sums are no fewer than their residues, which take one bit each and no sorting."""
    from ._kernels import advance_residues

    n_nodes = [layer.heads.max() + 1 for layer in layers]
    n_edges = sum(len(layer.tails) for layer in layers)
    n_words = int(min(_WORD_STEPS / n_edges, _MOST_WORDS / max(n_nodes))) | 1
    sets = np.zeros((1, n_words), dtype=np.uint64)
    sets[0, 0] = 1
    for layer, size in zip(layers, n_nodes, strict=True):
        shifts = increments(layer).astype(np.int64) % (64 * n_words)
        sets, counts = advance_residues(sets, layer.tails, layer.heads, shifts, size)
        yield counts


def check_ahead(
    layers: list[Layer], counts: Array, later_counts: Iterable[Array], work: float, step_cost: int
) -> None:
    """Refuse if these numbers of sums, at the nodes before and after each layer, are too many."""
    for layer, following in zip(layers, later_counts, strict=True):
        work, counts = work + step_cost * counts[layer.tails].sum(), following
        check_cost(work, MAX_MERGE_WORK, "or more steps on partial sums")
        check_cost(counts.sum(), MAX_PARTIAL_SUMS, "or more partial sums at once")
