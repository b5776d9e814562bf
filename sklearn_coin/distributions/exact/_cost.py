"""What the algorithms on the network would cost, estimated from the margins alone.

Times are nanoseconds on a machine of today. They are sums of counts, not readings of a clock, so
that a choice made from them is the same on every run.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from ...core._problem import Problem
from ...core._statistic import RANK_TOLERANCE
from ...utils._typing import Array
from .._margins import Margin
from ._network import block_sides, has_few_outside, varying_copies
from ._partial_sums import Packing

_LAYER_TIME = 90_000  # numpy's overhead in building a layer, or one class of a tied one
_VISIT_TIME = 50_000  # the same in moving sums through a layer
_CELL_TIME = 60  # a cell of an edge
_STEP_TIME = 16  # a partial sum moved along an edge
_VALUE_TIME = 130  # listing and sorting a value of the statistic
_ENTRY_TIME = 15  # an entry of T for that value
_MOST_BLOCKS = 128  # more would make the estimate itself slow, and are seldom within reach
_HUGE = 200.0  # logarithms of counts stop here
_NO_LAYERS = np.empty((0, 5))


def _log_spreads(total: Array, n_classes: Array | float) -> Array:
    """The log number of ways to spread ``total`` rows over classes without bounds."""
    return np.asarray(-np.log(total + n_classes) - special.betaln(total + 1.0, n_classes))


def _log_draws(total: Array, margin: Array) -> Array:
    """A bound on the log number of ways to take ``total`` rows out of the ascending ``margin``."""
    n_classes, total = len(margin), np.minimum(total, margin.sum() - total)
    spread = np.sqrt(2 * np.pi * np.sum(margin * (margin + 2)) / 12)
    widest = np.log(margin + 1).sum() - np.log(max(spread, margin[-1] + 1))
    return np.asarray(np.minimum(_log_spreads(total, n_classes), widest))


def _log_paths(counts: Array, margin: Array) -> Array:
    """About the log number of ways to fill the first 1, 2, ... lines from the ascending margin.

    Most paths end near the most even node. Their share is taken from a Dirichlet-multinomial
    distribution with the variance of the lines' sum, as in the usual estimates of table counts.
    """
    n_classes, filled, squares = len(margin), np.cumsum(counts), np.cumsum(counts**2)
    levels = np.append(0, margin)
    level = np.interp(filled, np.minimum(levels[:, None], margin).sum(axis=1), levels)
    even = np.minimum(level[:, None], margin)
    alpha = filled**2 - filled + (filled**2 - squares) / n_classes + 1e-3
    alpha /= squares - filled + 1e-3
    share = _log_spreads(even, alpha[:, None]).sum(axis=1) - _log_spreads(filled, n_classes * alpha)
    unbounded = np.cumsum(_log_spreads(counts, n_classes))
    near_even = unbounded + np.minimum(share + _log_draws(filled, margin) / 2, 0)
    return np.asarray(np.clip(near_even, 0, np.cumsum(_log_draws(counts, margin))))


def _block_counts(margin: Array, counts: Array, budget: float) -> tuple[Array, float]:
    """A row for each layer of a block, and the time to build them.

    It holds the log numbers of nodes and edges, the log factors by which the paths grow forwards
    and backwards, and the rows placed. There are no rows if the time is beyond the budget.
    """
    if has_few_outside(margin, len(counts)):
        log_edges = np.log(len(counts)) * (margin.sum() - margin.max())
        time = 2 * _LAYER_TIME + 2 * _CELL_TIME * np.exp(log_edges)
        return np.array([[0, log_edges, log_edges, log_edges, counts.sum()]]), time
    if len(counts) * _LAYER_TIME > budget:
        return _NO_LAYERS, np.inf
    margin, counts = np.sort(margin).astype(float), counts.astype(float)
    nodes = _log_draws(np.cumsum(counts), margin)
    before = np.append(0, nodes[:-1])
    edges = np.minimum(np.minimum(before, nodes) + _log_draws(counts, margin), before + nodes)
    passes = np.where(counts > 1, len(margin), 1)
    time = _LAYER_TIME * passes.sum() + _CELL_TIME * _count(edges) @ (len(margin) + passes)
    if time > budget:
        return _NO_LAYERS, np.inf
    forwards, backwards = _log_paths(counts, margin), _log_paths(counts[::-1], margin)[::-1]
    gains = np.diff(forwards, prepend=0), -np.diff(backwards, append=0)
    return np.column_stack([nodes, edges, *gains, counts]), float(time)


@dataclass(frozen=True)
class NetworkCost:
    """The time of each algorithm, with the building of the network.

    Attributes
    ----------
    nodes, edges : ndarray
        For each layer, the log number of its edges and of the nodes where they end.
    forwards, backwards : ndarray
        The log number of paths through the first 1, 2, ... layers from the start and from the end.
    shares : ndarray
        The share of the rows that are placed after each layer.
    """

    problem: Problem
    building: float
    nodes: Array
    edges: Array
    forwards: Array
    backwards: Array
    shares: Array

    @classmethod
    def within(cls, budget: float, problem: Problem, left: Margin, right: Margin) -> Self | None:
        """None if the network alone is beyond the budget."""
        copies = varying_copies(left, right)
        fewest_layers = np.minimum(left.layout.sizes, right.layout.sizes) * (copies > 0)
        overhead = fewest_layers @ (_LAYER_TIME + _VISIT_TIME * copies)
        if overhead > budget or np.count_nonzero(copies) > _MOST_BLOCKS:
            return None
        known: dict[tuple[bytes, bytes], tuple[Array, float]] = {}
        building, blocks = 0.0, []
        for block in np.flatnonzero(copies).tolist():
            (_, margin), (_, counts), _ = block_sides(left, right, block)
            key = margin.tobytes(), counts.tobytes()
            if key not in known:
                known[key] = _block_counts(margin, counts, budget)
            layers, time = known[key]
            building += time + copies[block] * _VISIT_TIME * len(layers)
            if building > budget:
                return None
            blocks += [layers] * int(copies[block])
        nodes, edges, gains, back_gains, rows = np.vstack(blocks).T
        paths = np.cumsum(gains), np.cumsum(back_gains[::-1])
        return cls(problem, building, nodes, edges, *paths, np.cumsum(rows) / rows.sum())

    def _lattice_points(self, packing: Packing | None) -> tuple[float, int]:
        """The log number of lattice points in an ellipsoid that holds T, and its dimension."""
        if packing is None:
            return np.inf, 0
        layout, varies = self.problem.layout, self.problem.varies
        eigenvalues, vectors = np.linalg.eigh(self.problem.correlation()[np.ix_(varies, varies)])
        kept = eigenvalues > RANK_TOLERANCE * eigenvalues[-1]
        axes = vectors[:, kept] * np.sqrt(eigenvalues[kept]) / packing.scales[varies, None]
        # No standardized sum exceeds sqrt(n - 1), and few paths do not reach far into the tails.
        # Half of that bound fits the counts of rank sums best.
        rank, freedom = int(kept.sum()), layout.total_weight - layout.total_copies
        squared_radius = min(freedom, 2 * self.forwards[-1] + rank) / 2
        ball = rank / 2 * np.log(np.pi * squared_radius) - special.gammaln(rank / 2 + 1)
        return float(ball + np.linalg.slogdet(axes.T @ axes)[1] / 2), rank

    def times(self, packing: Packing | None) -> tuple[float, float, float]:
        """Of listing all paths, of merging their sums, and of the split-up algorithm."""
        points, rank = self._lattice_points(packing)

        def moves(paths: Array, heads: Array, edges: Array, placed: Array) -> Array:
            """The time to move the sums through the first 0, 1, ... layers."""
            at_tail = np.maximum(points + rank * np.log(np.maximum(placed, 1e-300)), 0)
            steps = _count(np.minimum(paths, edges + at_tail))
            # Runs merge in pairs, so each doubling of a node's edges moves the sums once more.
            passes = np.maximum((edges - heads) / np.log(2), 1)
            return np.append(0, np.cumsum(_STEP_TIME * steps * passes))

        value_time = _VALUE_TIME + _ENTRY_TIME * self.problem.size
        listed, merged, split_up = value_time * _count(self.forwards[-1]), np.inf, np.inf
        first = moves(self.forwards, self.nodes, self.edges, np.append(0, self.shares[:-1]))
        if packing is not None:
            merged = first[-1] + value_time * _count(min(self.forwards[-1], points))
        if self.problem.size == 1:
            tails = np.append(0, self.nodes[:-1])
            second = moves(self.backwards, tails[::-1], self.edges[::-1], 1 - self.shares[::-1])
            larger = np.maximum(np.append(0, self.forwards), np.append(self.backwards[::-1], 0))
            split_up = (first + second[::-1])[np.argmin(larger)]
        return self.building + float(listed), self.building + merged, self.building + split_up


def _count(logs: Array | float) -> Array:
    return np.asarray(np.exp(np.minimum(logs, _HUGE)))
