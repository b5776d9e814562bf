"""The columns that one worker reads in one go, and their division into tiles."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from ...inputs._frame import Frame
from ...inputs._reading import read_frame
from ...inputs._taking import take_columns
from ...utils._typing import Array

TILE = 2**18  # numbers, which stay in cache as float64


def in_tiles(columns: Array, width: int) -> list[Array]:
    width = max(width, 1)
    return [columns[start : start + width] for start in range(0, len(columns), width)]


def tile_width(n_rows: int) -> int:
    """Tall columns leave the cache anyway, so a few of them share the fixed cost of a tile."""
    return max(TILE // n_rows, min(4 * TILE // n_rows, 4), 1)


@dataclass(frozen=True)
class Slab:
    """Some columns of X in memory, with their positions and names in X."""

    data: Any
    columns: Array
    names: Array
    named: bool

    def select(self, members: Array) -> Self:
        if len(members) == len(self.columns):
            return self
        if isinstance(self.data, np.ndarray) and np.all(np.diff(members) == 1):
            data = self.data[:, members[0] : members[-1] + 1]
        else:
            data = take_columns(self.data, members.tolist())
        return replace(self, data=data, columns=self.columns[members], names=self.names[members])

    def frame(self) -> Frame:
        data = self.data.toarray() if sparse.issparse(self.data) else self.data
        return replace(read_frame(data, "X"), names=self.names, named=self.named)

    def tiles(self, n_rows: int) -> Iterator[tuple[Array, Frame]]:
        """The positions and the values of a few columns at a time."""
        for members in in_tiles(np.arange(len(self.columns)), tile_width(n_rows)):
            tile = self.select(members)
            yield tile.columns, tile.frame()
