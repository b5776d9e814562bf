"""The data of a screen, and their division into tiles of like columns."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..core._alignment import check_alignment
from ..core._dataset import Dataset, Rows, missing_error, nan_remedy, read_rows, usable_rows
from ..core._frame import Frame
from ..core._reading import default_names, read_frame
from ..core._typing import Array
from ..estimators._factors import count_values

_TILE = 2**18  # numbers, which stay in cache


class Tile(NamedTuple):
    """Columns of one type that are complete on the same ``places`` among the sorted rows."""

    columns: Array
    places: Array
    stays_sparse: bool = False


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
            read_frame(
                np.broadcast_to(np.zeros((), X.dtype), np.minimum(X.shape, 1)), "X", allow_1d=False
            )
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

    def _gaps(self, columns: Array) -> Array:
        """Usable rows x columns."""
        if isinstance(self.X, Frame):
            return np.asarray(np.isnan(self.X.values[np.ix_(self.rows, columns)]))
        return np.asarray(np.isnan(self.X[:, columns].toarray()[self.rows]))

    def _patterns(self, nan_policy: str) -> Iterator[tuple[Array, Array]]:
        """Columns that share their complete rows, with these."""
        if isinstance(self.X, Frame):
            has_gaps = np.isnan(self.X.values.min(axis=0))
        else:
            has_gaps = self._stored(np.isnan(self.X.data))
        patterns: dict[bytes, list[int]] = {}
        for columns in _pieces(np.flatnonzero(has_gaps), _TILE // len(self.rows)):
            for column, gaps in zip(columns, self._gaps(columns).T, strict=True):
                has_gaps[column] = gaps.any()
                if has_gaps[column]:
                    if remedy := nan_remedy(nan_policy):
                        title = self.frame(np.array([column]), self.rows).title()
                        raise missing_error(title, gaps.sum(), remedy)
                    patterns.setdefault(np.packbits(gaps).tobytes(), []).append(column)
        yield np.flatnonzero(~has_gaps), np.arange(len(self.rows))
        for pattern, members in patterns.items():
            gaps = np.unpackbits(np.frombuffer(pattern, np.uint8), count=len(self.rows))
            if not gaps.all():
                yield np.array(members), np.flatnonzero(gaps == 0)

    def _stored(self, flags: Array) -> Array:
        """Which columns of a sparse X have a flagged entry."""
        return np.asarray(np.diff(np.append(0, np.cumsum(flags))[self.X.indptr]) > 0)

    def tiles(self, nan_policy: str, n_blocks: int) -> Iterator[Tile]:
        n_columns = len(self.names)
        sparse_columns, widths = np.zeros(n_columns, dtype=bool), np.ones(n_columns, dtype=int)
        if isinstance(self.X, Frame):
            kinds = np.unique(self.X.kinds, return_inverse=True)[1]
            widths[list(self.X.levels)] = [max(len(levels), 1) for levels in self.X.levels.values()]
        else:
            # A column that is mostly filled may hide a large offset, which only centring removes.
            kinds, filled = np.zeros(n_columns, dtype=int), np.diff(self.X.indptr)
            sparse_columns = (2 * filled <= len(self.rows)) & ~self._stored(
                ~np.isfinite(self.X.data)
            )
            width = int(min(4 * _TILE / (filled.mean() + 1), 8 * _TILE / n_blocks, _TILE / 16))
            for columns in _pieces(np.flatnonzero(sparse_columns), width):
                yield Tile(columns, np.arange(len(self.rows)), stays_sparse=True)
        for columns, places in self._patterns(nan_policy):
            columns = columns[~sparse_columns[columns]]
            types = widths[columns] * 8 + kinds[columns]
            for like in (columns[types == each] for each in np.unique(types)):
                yield from dense_tiles(like, places, widths[like[0]])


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
