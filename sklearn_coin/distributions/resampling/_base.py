"""What every sampler offers."""

from abc import ABC, abstractmethod

import numpy as np

from ...utils._typing import Array


class Sampler(ABC):
    """Attributes: the time for one draw, in shuffled rows, and the numbers it holds meanwhile.

    Both decide how resamples divide into chunks, so changing them changes seeded results.
    """

    cost: float
    width: int

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """Draws x entries."""
