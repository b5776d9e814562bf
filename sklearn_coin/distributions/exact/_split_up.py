"""The split-up algorithm (van de Wiel): a scalar statistic with any scores.

Partial sums run from both ends of the network to its middle, which takes the square root of the
work of a full enumeration. A tail is then one pass over the two sorted halves.
"""

from functools import cached_property

import numpy as np

from ...core._layout import ranges
from ...core._statistic import Statistic
from ...utils._caches import DropsCaches
from ...utils._limits import MAX_ARRANGEMENTS, MAX_PARTIAL_SUMS
from ...utils._typing import Array
from .._base import Discrete
from .._tabulated import Tabulated
from ._network import Layer, Network
from ._partial_sums import Packing, PartialSums, partial_sums
from ._refusal import check_cost


class SplitUp(DropsCaches, Discrete):
    """The law of a sum of two halves, which are independent given the node where they meet.

    ``left`` and ``right`` are the classes' scores, with products in standard units.
    """

    def __init__(
        self,
        statistic: Statistic,
        network: Network,
        left: Array,
        right: Array,
        packing: Packing | None,
    ) -> None:
        self.tail, self.tolerance = statistic.alternative, statistic.tolerance
        self._statistic, self._scores, self._packing = statistic, (left, right), packing
        *self._layers, n_half_paths = network.halves()
        self._in_logs = network.in_logs
        if packing is None:  # on a lattice most sums merge, so only trying tells
            check_cost(n_half_paths, MAX_PARTIAL_SUMS, "partial sums at once")
        self._known: dict[tuple[float, int], float] = {}
        lowest = sum(keys[starts[:-1]] for starts, keys, _ in self._halves)
        highest = sum(keys[starts[1:] - 1] for starts, keys, _ in self._halves)
        self._support = float(np.min(lowest)), float(np.max(highest))

    def _increments(self, layer: Layer) -> Array:
        if self._packing is not None:
            return self._packing.increments(layer)
        increments: Array = layer.cells @ layer.products(*self._scores)[:, 0]
        return increments

    @cached_property
    def _halves(self) -> list[PartialSums]:
        whole = self._packing is not None
        halves = [
            partial_sums(layers, self._increments, self._in_logs, whole) for layers in self._layers
        ]
        if self._packing is not None:
            # Whole numbers near each half's centre come off first, which is exact.
            (_, first, masses), (_, second, _) = halves
            centre = first[np.argmax(masses)]
            for keys, offset in ((first, centre), (second, self._packing.observed[0] - centre)):
                keys -= offset
                keys *= self._packing.scales[0]
            second += self._packing.standardized[0]
        return halves

    def _signed_tail(self, bound: float, sign: int) -> float:
        from ._kernels import joined_tail

        if (bound, sign) in self._known:
            return self._known[bound, sign]
        mass = float(joined_tail(*self._halves, bound, sign, self._in_logs))
        if len(self._known) < 16:  # the tails at the observed value, which are asked for again
            self._known[bound, sign] = mass
        return mass

    def _mass(self, above: Array | None, below: Array | None, log: bool = False) -> Array:
        def tails(bounds: Array | None, sign: int) -> Array:
            if bounds is None:
                return np.array(-np.inf if self._in_logs else 0.0)
            return np.array([self._signed_tail(float(bound), sign) for bound in bounds])

        mass = (np.logaddexp if self._in_logs else np.add)(tails(above, 1), tails(below, -1))
        with np.errstate(divide="ignore"):
            return np.asarray(mass if log == self._in_logs else (np.log if log else np.exp)(mass))

    def support(self) -> tuple[float, float]:
        return self._support

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        (starts, keys, masses), (other_starts, other_keys, other_masses) = self._halves
        if self._in_logs:
            masses, other_masses = np.exp(masses), np.exp(other_masses)
        first = rng.choice(len(keys), size, p=masses / masses.sum())
        # The masses of the second half are conditional on the node, so they sum to 1 in each.
        nodes = np.searchsorted(starts, first, side="right") - 1
        second = np.searchsorted(np.cumsum(other_masses), nodes + rng.random(size))
        second = np.clip(second, other_starts[nodes], other_starts[nodes + 1] - 1)
        draws: Array = keys[first] + other_keys[second]
        return draws

    @property
    def n_pairs(self) -> float:
        return float(np.diff(self._halves[0][0]) @ np.diff(self._halves[1][0]).astype(float))

    def tabulate(self) -> Tabulated:
        """The law of the test's statistic, with all its values listed."""
        check_cost(self.n_pairs, MAX_ARRANGEMENTS, "values to list the atoms")
        (starts, keys, masses), (other_starts, other_keys, other_masses) = self._halves
        nodes = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        lengths = np.diff(other_starts)[nodes]
        first = np.repeat(np.arange(len(keys)), lengths)
        second = ranges(other_starts[nodes], lengths)
        joined = (np.add if self._in_logs else np.multiply)(masses[first], other_masses[second])
        values = self._statistic((keys[first] + other_keys[second])[:, None])
        return Tabulated(self._statistic, values, joined, self._in_logs)

    def atoms(self) -> Array:
        return self.tabulate().atoms()


class Squared(Discrete):
    """The quadratic form of a scalar statistic: its square."""

    tail = "greater"

    def __init__(self, root: SplitUp) -> None:
        self._root, self.tolerance = root, root.tolerance

    def _mass(self, above: Array | None, below: Array | None, log: bool = False) -> Array:
        if above is not None:
            return self._root._tail(np.sqrt(np.maximum(above, 0)), log)
        assert below is not None and not log
        return 1 - self._root._tail(np.sqrt(np.maximum(below, 0)))

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        return self._root._rvs(size, rng) ** 2

    def support(self) -> tuple[float, float]:
        return 0.0, float(np.max(np.square(self._root.support())))

    def atoms(self) -> Array:
        return self._root.atoms()
