"""Dividing the columns of a tile into those that a test treats alike."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..fitting._factors import count_values
from ..inputs._frame import Frame
from ..utils._typing import Array
from ._sources import pieces, tile_width


class Tile(NamedTuple):
    """Like columns, by their positions in X and their values on some of the usable rows."""

    columns: Array
    frame: Frame

    def select(self, members: Array) -> "Tile":
        """By ascending positions, or by a mask."""
        columns = self.columns[members]
        if len(columns) == len(self.columns):
            return self
        return Tile(columns, self.frame.select(np.arange(len(self.columns))[members]))

    def by_type(self) -> Iterator["Tile"]:
        """Tiles of one kind and one number of levels."""
        widths = np.ones(len(self.columns), dtype=int)
        widths[list(self.frame.levels)] = [max(len(v), 1) for v in self.frame.levels.values()]
        for kind in dict.fromkeys(self.frame.kinds.tolist()):
            of_kind = self.frame.kinds == kind
            for width in np.unique(widths[of_kind]):
                like = np.flatnonzero(of_kind & (widths == width))
                yield from map(self.select, pieces(like, tile_width(self.frame.n_rows * width)))

    def by_pattern(self) -> Iterator[tuple["Tile", Array]]:
        """The columns that share their gaps, on their complete rows, and these rows."""
        gaps = np.isnan(self.frame.values)
        patterns: dict[bytes, list[int]] = {}
        for j, pattern in enumerate(gaps.T):
            patterns.setdefault(pattern.tobytes(), []).append(j)
        for members in patterns.values():
            tile, rows = self.select(np.array(members)), np.flatnonzero(~gaps[:, members[0]])
            if len(rows):
                yield Tile(tile.columns, tile.frame.take(rows)), rows

    def varying(self) -> Iterator["Tile"]:
        """The columns with two values, and those with more: named tests treat them differently."""
        if self.frame.events is not None:
            yield from map(self.select, pieces(np.arange(len(self.columns)), 1))
            return
        counts = count_values(self.frame.values)
        yield from (self.select(counts == n) for n in (2, 3) if np.any(counts == n))
