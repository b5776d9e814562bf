"""Searching the m x n differences of two samples without listing them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core._typing import Array


@dataclass(frozen=True)
class Breakpoints:
    """All differences a - b within each of some pairs of ascending arrays.

    They are the shifts at which ranks change. Those within ``tolerance`` of each other are one.
    """

    pairs: list[tuple[Array, Array]]
    tolerance: float

    def mirrored(self) -> "Breakpoints":
        return Breakpoints([(b, a) for a, b in self.pairs], self.tolerance)

    def tidy(self, point: float) -> float:
        """The shortest decimal that a difference may be but for rounding: 0.4 for 0.7 - 0.3."""
        decimals = (float(f"{point:.{digits}g}") for digits in range(1, 13))
        return next((d for d in (0.0, *decimals) if abs(d - point) <= self.tolerance / 2), point)

    def below(self, bound: float) -> float:
        """The largest difference up to ``bound``."""
        found = -np.inf
        for a, b in self.pairs:
            position = np.searchsorted(b, a - bound)
            inside = position < len(b)
            found = np.max(a[inside] - b[position[inside]], initial=found)
        return float(found)

    def above(self, bound: float) -> float:
        """The smallest difference from ``bound`` on."""
        return -self.mirrored().below(-bound)

    def first_failure(
        self, holds: Callable[[float], bool], patience: int, at_points: bool = False
    ) -> float:
        """Where a condition that holds for very small shifts first fails.

        The condition is constant between breakpoints, and tried there; ``at_points`` also tries
        the breakpoints. Bisection finds a change. As the condition need not be monotone, the
        search then goes back until ``patience`` gaps in a row satisfy it.
        """
        low, high = self.above(-np.inf), self.below(np.inf)
        if low > high or not holds(low - max(high - low, abs(low), 1e3 * self.tolerance, 1e-300)):
            return -np.inf
        while high - low > self.tolerance:
            left = max(self.below((low + high) / 2), low)
            right = self.above(left + self.tolerance)
            if right > high:
                break
            if holds((left + right) / 2):
                low = right
            else:
                high = left
        edge, satisfied = low, 0
        while satisfied < patience:
            right, edge = edge, self.below(edge - self.tolerance)
            if np.isinf(edge):
                break
            if holds((edge + right) / 2) and (not at_points or holds(edge)):
                satisfied += 1
            else:
                low, satisfied = edge, 0
        return low
