"""Columns that are tested together, and the ways to divide them into those that are alike."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...fitting._factors import count_values
from ...fitting._plan import Plan
from ...inputs._frame import Frame
from ...utils._typing import Array
from ..response._response import Response
from ..sources._slab import in_tiles, tile_width


@dataclass(frozen=True)
class Tile:
    """Some columns as float64, by their positions in X and their values on the response's rows.

    Attributes
    ----------
    number : int
        Which of each column's hypotheses is tested, once these are taken in turn.
    plan : Plan or None
        The test's plan for them all, if they are complete and can share one.
    """

    columns: Array
    frame: Frame
    response: Response
    number: int = 0
    plan: Plan | None = None

    @property
    def kind(self) -> str:
        return str(self.frame.kinds[0])

    @cached_property
    def gappy(self) -> Array:
        return np.asarray(np.isnan(self.frame.values.min(axis=0)))

    @property
    def has_values(self) -> Array:
        """Which columns are not missing throughout."""
        return np.asarray(~np.isnan(self.frame.values).all(axis=0))

    @property
    def hypotheses(self) -> Array:
        return self.response.hypotheses(self.columns, self.number)

    def select(self, members: Array) -> Self:
        """By ascending positions, or by a mask."""
        positions = np.arange(len(self.columns))[members]
        if len(positions) == len(self.columns):
            return self
        frame = self.frame.select(positions)
        return replace(self, columns=self.columns[positions], frame=frame, plan=None)

    def others(self, done: Array) -> list[Self]:
        """What is left for the next path, by a mask."""
        return [] if done.all() else [self.select(~done)]

    def by_type(self) -> Iterator[Self]:
        """Tiles of one kind and one number of levels."""
        widths = np.ones(len(self.columns), dtype=int)
        widths[list(self.frame.levels)] = [max(len(v), 1) for v in self.frame.levels.values()]
        for kind in dict.fromkeys(self.frame.kinds.tolist()):
            of_kind = self.frame.kinds == kind
            for width in np.unique(widths[of_kind]):
                like = np.flatnonzero(of_kind & (widths == width))
                yield from map(self.select, in_tiles(like, tile_width(self.frame.n_rows * width)))

    def by_pattern(self) -> Iterator[Self]:
        """The columns that share their gaps, on their complete rows."""
        gaps = np.isnan(self.frame.values)
        patterns: dict[bytes, list[int]] = {}
        for j, pattern in enumerate(gaps.T):
            patterns.setdefault(pattern.tobytes(), []).append(j)
        for members in patterns.values():
            tile, rows = self.select(np.array(members)), np.flatnonzero(~gaps[:, members[0]])
            if len(rows):
                yield replace(tile, frame=tile.frame.take(rows), response=tile.response.take(rows))

    def varying(self) -> Iterator[Self]:
        """The columns with two values, and those with more: named tests treat them differently."""
        if self.frame.events is not None:
            yield from map(self.select, in_tiles(np.arange(len(self.columns)), 1))
            return
        counts = count_values(self.frame.values)
        yield from (self.select(counts == n) for n in (2, 3) if np.any(counts == n))
