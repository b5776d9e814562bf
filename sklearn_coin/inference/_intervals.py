"""The shift, or the ratio of scales, between two samples, by inverting their rank test."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core._layout import Layout
from ..core._rounding import EPSILON
from ..distributions._method import Method
from ..utils._typing import Array
from ._breakpoints import Breakpoints
from ._ranked import RankInversion


@dataclass(frozen=True)
class Inversion(RankInversion):
    """The test of "the first sample is the second, shifted", for every shift.

    For scale, the shift acts on the logarithm, and results are ratios.

    Attributes
    ----------
    score : callable
        From a column of values, their weights and None, to scores that grow with location or
        scale once multiplied by ``sign``.
    """

    values: Array
    in_first: Array
    layout: Layout
    score: Callable[[Array, Array | None, None], Array]
    sign: int
    of_scale: bool
    alternative: str
    method: Method

    @property
    def name(self) -> str:
        return "ratio of scales" if self.of_scale else "shift"

    @property
    def doubt(self) -> str | None:
        signs = np.sign(self.values) * self.layout.row_weights
        for part in (signs[self.in_first], signs[~self.in_first], signs) if self.of_scale else ():
            count = np.abs(part).sum()
            if abs(part.sum()) > max(3 * np.sqrt(count), 0.2 * count):
                return (
                    "The ratio of scales assumes that both samples are centred at 0, and these "
                    "are not. Subtract their common centre, such as the median, first."
                )
        return None

    @cached_property
    def _samples(self) -> list[tuple[Array, Array]]:
        """Each sample's distinct values, and the position of each of its rows among them."""
        values = self.values if self.of_scale else self._grid[0]
        return [
            np.unique(values[rows], return_inverse=True) for rows in (self.in_first, ~self.in_first)
        ]

    @property
    def _has_ties(self) -> bool:
        n_distinct = sum(len(distinct) for distinct, _ in self._samples)
        return n_distinct < len(self.values) or self.layout.weights is not None

    @property
    def _is_monotone(self) -> bool:
        return not self.of_scale and self.layout.n_blocks == 1

    @property
    def _has_one_law(self) -> bool:
        return not self._has_ties and self.layout.n_blocks == 1

    @cached_property
    def _breakpoints(self) -> Breakpoints:
        a, b = (distinct[np.isfinite(distinct)] for distinct, _ in self._samples)
        if not self.of_scale:
            return Breakpoints([(a, b)], 0.0, self._has_ties)
        # Values pass only those of their own sign.
        pairs = [
            (np.log(a[a > 0]), np.log(b[b > 0])),
            (np.log(-a[a < 0])[::-1], np.log(-b[b < 0])[::-1]),
        ]
        size = max(np.abs(logs).max(initial=0) for pair in pairs for logs in pair)
        return Breakpoints(pairs, 8 * EPSILON * (1 + size), self._has_ties)

    def _scores(self, shift: float) -> Array:
        (first, first_rows), (second, second_rows) = self._samples
        moved = first * np.exp(np.clip(-shift, -300, 300)) if self.of_scale else first - shift
        slack = np.sign(moved) * self._breakpoints.tolerance / 2
        below = np.searchsorted(second, moved * (1 - slack), side="left")
        meets = np.searchsorted(second, moved * (1 + slack), side="right") > below
        # Rank by place among the second sample, as a large shift would round the first together.
        places = below - np.where(meets, 0, np.linspace(1, 0, len(first) + 2)[1:-1])
        keys = np.empty((len(self.values), 1))
        keys[self.in_first, 0], keys[~self.in_first, 0] = places[first_rows], second_rows
        return self.sign * self.score(keys, self.layout.weights, None)

    def _law_key(self, scores: Array) -> bytes:
        order = np.lexsort((scores[:, 0], self.layout.blocks))
        return scores[order].tobytes() + self.layout.row_weights[order].tobytes()

    def _reported(self, shift: float) -> float:
        return float(np.exp(shift)) if self.of_scale else super()._reported(shift)

    def tied_share(self) -> float:
        codes, weights = np.unique(self.values, return_inverse=True)[1], self.layout.row_weights
        first, second = (np.bincount(codes, weights * s) for s in (self.in_first, ~self.in_first))
        return float(first @ second / (first.sum() * second.sum()))
