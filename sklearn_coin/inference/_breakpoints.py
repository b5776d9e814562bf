"""Searching the m x n differences of two samples without listing them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..utils._typing import Array

Condition = Callable[[float], bool]


@dataclass(frozen=True)
class Breakpoints:
    """All differences a - b within each of some pairs of ascending arrays.

    They are the shifts at which ranks change, so a test's verdict is constant between them.
    Those within ``tolerance`` of each other are one. With ``at_points``, searches also try the
    breakpoints themselves.
    """

    pairs: list[tuple[Array, Array]]
    tolerance: float
    at_points: bool

    def __len__(self) -> int:
        """The number of differences, with repeats."""
        return sum(len(a) * len(b) for a, b in self.pairs)

    def mirrored(self) -> "Breakpoints":
        return Breakpoints([(b, a) for a, b in self.pairs], self.tolerance, self.at_points)

    def facing(self, sign: int) -> "Breakpoints":
        """The breakpoints times 1 or -1, so that one search serves both ends."""
        return self if sign > 0 else self.mirrored()

    def _up_to(self, bound: float) -> float:
        """The largest difference that does not exceed ``bound``."""
        found = -np.inf
        for a, b in self.pairs:
            position = np.searchsorted(b, a - bound)
            # Rounding in a - bound may be off by a place.
            for step in (-1, 0, 1) if len(b) else ():
                differences = a - b[np.clip(position + step, 0, len(b) - 1)]
                found = np.max(differences[differences <= bound], initial=found)
        return float(found)

    def before(self, point: float) -> float:
        return self._up_to(
            point if np.isinf(point) else math.nextafter(point - self.tolerance, -np.inf)
        )

    def after(self, point: float) -> float:
        return -self.mirrored().before(-point)

    def _between(self, left: float, right: float) -> float:
        """A shift inside a gap, which may be unbounded."""
        reach = (self.before(np.inf) - self.after(-np.inf)) or 1.0 if np.isinf(right - left) else 0
        if np.isinf(left):
            return right - max(reach, abs(right))
        return left + max(reach, abs(left)) if np.isinf(right) else left / 2 + right / 2

    def within_gap(self, shift: float) -> float:
        """The shift that stands for the gap in which another lies, or which it opens."""
        left = self._up_to(shift)
        return self._between(left, self.after(left))

    def _trials(self, left: float, right: float) -> Iterator[float]:
        """The shifts that stand for a gap and its left end."""
        yield self._between(left, right)
        if self.at_points and np.isfinite(left):
            yield left

    def scan(self, holds: Condition) -> float:
        """Where a condition first fails, trying every gap from the left. inf if it never does."""
        left = -np.inf
        while left < np.inf and len(self):
            right = self.after(left)
            if not all(map(holds, self._trials(left, right))):
                break
            left = right
        return left

    def bisect(
        self,
        holds: Condition,
        patience: int,
        bracket: tuple[float, float] = (-np.inf, np.inf),
        resolution: float = 0.0,
    ) -> float:
        """Where a condition that holds for very small shifts first fails.

        The condition need not be monotone, so from the change that bisection finds, the search
        goes back until ``patience`` gaps in a row satisfy it. It is known to hold in the gap of
        the first end of ``bracket``, and to fail in that of the second. The result may be too small
        by up to ``resolution``.
        """
        low, high = self.after(self._up_to(bracket[0])), self.before(np.inf)
        high = min(high, self._up_to(bracket[1]))
        if len(self) == 0 or (np.isinf(bracket[0]) and not holds(self._between(-np.inf, low))):
            return -np.inf
        while low + resolution < high:
            left = max(self._up_to(low / 2 + high / 2), low)
            left = left if left < high else max(self.before(high), low)
            right = self.after(left)
            if right > high:
                break
            if holds(self._between(left, right)):
                low = right
            else:
                high = left
        edge, satisfied = low, 0
        while satisfied < patience and np.isfinite(left := self.before(edge)):
            if all(map(holds, self._trials(left, edge))):
                satisfied += 1
            else:
                low, satisfied = left, 0
            edge = left
        return low
