"""The dynamic programme: partial sums move through the network, and equal ones merge.

When the scores lie on lattices, T is a vector of bounded whole numbers, packed here into the
digits of one key. That covers K samples, blocks, tables and rank correlation alike.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...core._layout import run_starts
from ...core._problem import Problem
from ...core._rounding import LARGEST_EXACT
from ...utils._limits import MAX_MERGE_WORK, MAX_PARTIAL_SUMS
from ...utils._progress import tracked
from ...utils._typing import Array
from .._margins import Margin
from ._foresight import by_residues, check_ahead, without_growth
from ._lattice import above_block_minimum, find_lattice
from ._network import Layer, Network
from ._refusal import check_cost, refusal

_FIRST_LOOK = 2e7  # steps after which looking ahead is cheap beside the work

PartialSums = tuple[Array, Array, Array]  # the start of each node; sorted keys; their masses


def partial_sums(
    layers: list[Layer], increments: Callable[[Layer], Array], in_logs: bool, whole: bool
) -> PartialSums:
    """The law of the sum of the edges' ``increments`` at each node after the last layer.

    ``whole`` tells that the increments are whole numbers.
    """
    from ._kernels import advance

    sums: PartialSums = np.array([0, 1]), np.zeros(1), np.array([0.0 if in_logs else 1.0])
    work, step_cost, next_look = 0, 3 if in_logs else 1, _FIRST_LOOK
    for done, layer in enumerate(tracked(layers, "partial sums")):
        order = np.argsort(layer.heads, kind="stable")
        tails, starts = layer.tails[order], run_starts(layer.heads[order])
        counts = np.diff(sums[0])
        arriving = np.add.reduceat(counts[tails], starts[:-1])
        steps = step_cost * arriving.sum()
        if work + steps > next_look:
            rest = layers[done:]
            check_ahead(rest, counts, without_growth(rest, counts), work, step_cost)
            if whole and next_look == _FIRST_LOOK:
                check_ahead(layers, np.ones(1), by_residues(layers, increments), 0, step_cost)
            next_look = 1.5 * (work + steps)
        work += steps
        check_cost(work, MAX_MERGE_WORK, "or more steps on partial sums")
        room = min(arriving.sum(), MAX_PARTIAL_SUMS)
        masses = layer.log_mass[order] if in_logs else np.exp(layer.log_mass[order])
        new = np.empty(len(starts), dtype=np.int64), np.empty(room), np.empty(room)
        edges = starts, tails, increments(layer)[order], masses
        if not advance(sums, edges, new, np.empty((2, min(arriving.max(), room))), in_logs):
            raise refusal(f"This needs more than {MAX_PARTIAL_SUMS:,} partial sums at once.")
        sums = new[0], new[1][: new[0][-1]], new[2][: new[0][-1]]
    return sums


def _whole_scores(
    scores: Array, margin: Margin, errors: Array, units: Array
) -> tuple[Array, Array] | None:
    whole, steps = np.empty(scores.shape), np.empty(scores.shape[1])
    for j, column in enumerate(above_block_minimum(scores, margin.layout).T):
        lattice = find_lattice(column, errors[j], units[j])
        if lattice is None:
            return None
        whole[:, j], steps[j] = lattice
    return whole, steps


@dataclass(frozen=True)
class Packing:
    """Entry i of T, in lattice steps, is the digit of a key with the value ``places[i]``.

    Digits count from the ``observed`` ones, whose ``standardized`` values are known. Subtracting
    a large mean instead would round them.
    """

    left: Array
    right: Array
    places: Array
    bases: Array
    observed: Array
    standardized: Array
    scales: Array

    @classmethod
    def of(cls, problem: Problem, left: Margin, right: Margin) -> "Packing | None":
        """None if the scores have no lattice or the digits do not fit into a key."""
        if np.count_nonzero(problem.varies) > 53:
            return None
        left_scores = problem.left.take(left.rows).toarray()
        g = _whole_scores(left_scores, left, problem.left_error, problem.units[1])
        h = _whole_scores(problem.right[right.rows], right, problem.right_error, problem.units[0])
        if g is None or h is None:
            return None
        copies = left.layout.block_copies[:, None]
        g_sums, h_sums = left.layout.sums(g[0]), right.layout.sums(h[0])
        g_tops = np.maximum.reduceat(g[0], left.layout.starts[:-1])
        h_tops = np.maximum.reduceat(h[0], right.layout.starts[:-1])
        bases = 1 + np.minimum((copies * h_sums).T @ g_tops, (copies * h_tops).T @ g_sums).ravel()
        if np.log2(bases).sum() >= np.log2(LARGEST_EXACT):
            return None
        observed = problem.layout.weigh(h[0][right.classes]).T @ g[0][left.classes]
        places = np.cumprod(np.append(1, bases[:-1]))
        scales = np.outer(h[1], g[1]).ravel() * problem.inverse_sd
        return cls(g[0], h[0], places, bases, observed.ravel(), problem.standardized, scales)

    def increments(self, layer: Layer) -> Array:
        keys: Array = layer.cells @ (layer.products(self.left, self.right) @ self.places)
        return keys

    def standardize(self, keys: Array) -> Array:
        digits = keys.astype(np.int64)[:, None] // self.places.astype(np.int64)
        steps = digits % self.bases.astype(np.int64) - self.observed
        standardized: Array = self.standardized + steps * self.scales
        return standardized


def merged_arrangements(network: Network, packing: Packing) -> Iterator[tuple[Array, Array]]:
    """The distinct standardized values of T with their log masses, in tiles."""
    _, keys, masses = partial_sums(network.layers, packing.increments, network.in_logs, whole=True)
    log_masses = masses if network.in_logs else np.log(masses)
    tile = 2**18 // len(packing.places) + 1
    return (
        (packing.standardize(keys[start : start + tile]), log_masses[start : start + tile])
        for start in range(0, len(keys), tile)
    )
