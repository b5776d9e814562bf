"""What splitting and annealing need of the arrangements that they move."""

from typing import Protocol

from ....utils._typing import Array


class Population(Protocol):
    """Arrangements that can be drawn, copied and moved. Extremeness is on the scale of a Z."""

    cost: float  # of moving one arrangement once
    accepted: float  # the share of the last moves that changed an arrangement

    def start(self, size: int, state: Array) -> Array:
        """Draw arrangements from the null distribution, and return their extremeness."""

    def select(self, particles: Array) -> None:
        """Keep these arrangements, with repeats."""

    def move(self, level: float, tilt: float, step: float, state: Array) -> Array:
        """Move each one under a tilt that has just risen by ``step``; return their extremeness."""
