"""How many observations a test saw, in each sample and in all, so that a misreading shows."""

from typing import Any, NamedTuple

import numpy as np

from ..core._problem import Problem
from ..inputs._dataset import Dataset
from ..utils._typing import Array

_MOST_LEVELS = 20


class SampleSizes(NamedTuple):
    """The observations at each level of a factor, and the ``others`` counted there, by name."""

    name: str
    levels: list[Any]
    sizes: Array
    others: dict[str, Array]

    def __str__(self) -> str:
        parts = []
        for i, level in enumerate(self.levels[:_MOST_LEVELS]):
            others = ", ".join(count(numbers[i], noun) for noun, numbers in self.others.items())
            parts.append(f"{level!r}: {self.sizes[i]:,.10g}" + (others and f" ({others})"))
        if len(self.levels) > _MOST_LEVELS:
            parts.append(f"... ({len(self.levels):,} levels)")
        return f"{self.name} = {', '.join(parts)}"


def count(number: float, noun: str) -> str:
    return f"{number:,.10g} {noun}{'s' * bool(number != 1)}"


def sample_sizes(data: Dataset, factor: str | None) -> tuple[SampleSizes, ...]:
    """For each side that is one factor, or that holds the sample labels."""
    found, weights, clusters = [], data.rows.weights, data.rows.clusters
    for side, frame, other in (("X", data.X, data.y), ("y", data.y, data.X)):
        if frame.n_columns == 1 and (frame.levels or side == factor or frame.kinds[0] == "boolean"):
            (codes, levels), others = frame.factorize(), {}
            if other.events is not None and other.n_columns == 1:
                events = other.events[:, 0] * (1 if weights is None else weights)
                others["event"] = np.bincount(codes, events)
            if clusters is not None:
                cells = np.unique(clusters * len(levels) + codes)
                others["cluster"] = np.bincount(cells % len(levels)).astype(float)
            found.append(SampleSizes(frame.names[0], levels, np.bincount(codes, weights), others))
    return tuple(found)


def informative_blocks(problem: Problem) -> Array:
    """Which blocks hold different scores on both sides. No permutation changes the others."""
    starts, codes = problem.layout.starts[:-1], problem.left.classes()[0]
    left = np.maximum.reduceat(codes, starts) > np.minimum.reduceat(codes, starts)
    informative: Array = left & np.logical_or.reduceat(problem.right.any(axis=1), starts)
    return informative
