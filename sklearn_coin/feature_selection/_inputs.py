"""The data of a screen, and their division into tiles of like columns."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..fitting._factors import count_values
from ..inputs._alignment import check_alignment
from ..inputs._dataset import Dataset, Rows, read_rows
from ..inputs._frame import Frame
from ..inputs._missing import incomplete_rows, nan_remedy, usable_rows
from ..inputs._reading import check_shape, default_names, read_frame
from ..utils._typing import Array

_TILE = 2**18  # numbers, which stay in cache


class Tile(NamedTuple):
    """Columns of one type, and their ``places`` among the sorted rows.

    The columns of a "complete" tile have no gaps there. Those of a "gappy" tile have, and those
    of a "sparse" tile are mostly zero.
    """

    columns: Array
    places: Array
    kind: str = "complete"


@dataclass(frozen=True)
class Inputs:
    """X as a frame or a CSC matrix, and the usable ``rows`` in the order of their blocks."""

    X: Any
    y: Frame
    info: Rows
    rows: Array
    names: Array
    named: bool

    @classmethod
    def read(cls, X: Any, y: Any, groups: Any, sample_weight: Any, nan_policy: str) -> "Inputs":
        if sparse.issparse(X):
            check_shape(X.shape, "X")
            if X.dtype.kind == "c":
                raise ValueError("Complex data not supported in X. Pass its real part or modulus.")
            matrix = sparse.csc_array(X, copy=True)
            matrix.sum_duplicates()
            n_rows, names, named = X.shape[0], default_names("X", X.shape[1]), False
        else:
            matrix = read_frame(X, "X", allow_1d=False)
            n_rows, names, named = matrix.n_rows, matrix.names, matrix.named
        target = read_frame(y, "y")
        info = read_rows({"X": n_rows, "y": target.n_rows}, groups, sample_weight)
        check_alignment({"X": X, "y": y, "groups": groups, "sample_weight": sample_weight})
        rows, _ = usable_rows([target], info, nan_policy)
        rows = np.arange(n_rows) if rows is None else rows
        if info.blocks is not None:
            rows = rows[np.argsort(info.blocks[rows], kind="stable")]
        if info.weights is not None and np.all(info.weights[rows] == 1):
            info = replace(info, weights=None)
        return cls(matrix, target, info, rows, names, named)

    def frame(self, columns: Array, rows: Array) -> Frame:
        if isinstance(self.X, Frame):
            frame = self.X.select(columns)
        else:
            frame = replace(
                read_frame(self.X[:, columns].toarray(), "X"), names=self.names[columns]
            )
        return frame if np.array_equal(rows, np.arange(frame.n_rows)) else frame.take(rows)

    def dataset(self, columns: Array, places: Array) -> Dataset:
        rows = self.rows[places]
        return Dataset(
            self.frame(columns, rows), self.y.take(rows), self.info.take(rows), screened=True
        )

    def _stored(self, flags: Array) -> Array:
        """Which columns of a sparse X have a flagged entry."""
        return np.asarray(np.diff(np.append(0, np.cumsum(flags))[self.X.indptr]) > 0)

    def _have_gaps(self, nan_policy: str) -> Array:
        is_frame = isinstance(self.X, Frame)
        gappy = (
            np.isnan(self.X.values.min(axis=0)) if is_frame else self._stored(np.isnan(self.X.data))
        )
        for columns in _pieces(np.flatnonzero(gappy), _TILE // len(self.rows)):
            frame = self.frame(columns, self.rows)
            incomplete_rows([frame], Rows(), nan_remedy(nan_policy))
            gappy[columns] = np.isnan(frame.values).any(axis=0)
        return np.asarray(gappy)

    def tiles(self, nan_policy: str, n_blocks: int) -> Iterator[Tile]:
        n_columns, places = len(self.names), np.arange(len(self.rows))
        gappy, dense, widths = (
            self._have_gaps(nan_policy),
            np.ones(n_columns, bool),
            np.ones(n_columns, int),
        )
        if isinstance(self.X, Frame):
            kinds = np.unique(self.X.kinds, return_inverse=True)[1]
            widths[list(self.X.levels)] = [max(len(levels), 1) for levels in self.X.levels.values()]
        else:
            # A column that is mostly filled may hide a large offset, which only centring removes.
            kinds, filled = np.zeros(n_columns, dtype=int), np.diff(self.X.indptr)
            dense = (2 * filled > len(places)) | self._stored(~np.isfinite(self.X.data))
            width = int(min(_TILE / (filled.mean() + 1), 4 * _TILE / n_blocks, _TILE / 32))
            for columns in _pieces(np.flatnonzero(~dense), width):
                yield Tile(columns, places, "sparse")
        types = np.where(dense, (widths * 8 + kinds) * 2 + gappy, -1)
        for like in (np.flatnonzero(types == each) for each in np.unique(types[dense])):
            kind = "gappy" if gappy[like[0]] else "complete"
            yield from (t._replace(kind=kind) for t in dense_tiles(like, places, widths[like[0]]))

    def by_pattern(self, columns: Array) -> Iterator[Tile]:
        """Complete tiles of the columns that share their gaps."""
        gaps = np.isnan(self.frame(columns, self.rows).values)
        patterns: dict[bytes, list[int]] = {}
        for j, pattern in enumerate(gaps.T):
            patterns.setdefault(pattern.tobytes(), []).append(j)
        for members in patterns.values():
            if not gaps[:, members[0]].all():
                yield Tile(columns[members], np.flatnonzero(~gaps[:, members[0]]))


def _pieces(columns: Array, width: int) -> list[Array]:
    width = max(width, 1)
    return [columns[start : start + width] for start in range(0, len(columns), width)]


def dense_tiles(columns: Array, places: Array, width: int = 1) -> list[Tile]:
    return [Tile(piece, places) for piece in _pieces(columns, _TILE // (len(places) * width))]


def varying(data: Dataset) -> Iterator[Array]:
    """The columns with two values, and those with more: named tests treat them differently."""
    if data.X.events is not None:
        yield np.arange(1)
        return
    counts = count_values(data.X.values)
    yield from (np.flatnonzero(counts == n) for n in (2, 3) if np.any(counts == n))
