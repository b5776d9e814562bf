"""X in its own container and dtype, read a slab at a time."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
from scipy import sparse

from ...core._layout import run_starts
from ...inputs._containers import (
    as_array,
    as_scipy,
    column_labels,
    is_backed,
    is_dask,
    is_dask_frame,
    is_dict,
    is_sparse,
    is_stored,
    labelled_matrix,
)
from ...inputs._frame import Frame
from ...inputs._loading import loaded
from ...inputs._partitions import computed
from ...inputs._reading import check_shape, column_names, default_names, read_frame
from ...inputs._taking import take_columns
from ...utils._typing import Array
from ._sizes import measured
from ._slab import Slab, tile_width

_WORTH_COMPILING = 2**23  # numbers in X, from which kernels save more than it takes to load them
_SLAB_BYTES = 2**25
_SLAB_ENTRIES = 2**20  # stored in a sparse slab
_SLAB_COLUMNS = 2**13  # of a sparse slab
_CACHE_LINE = 64  # bytes


def _is_matrix(X: Any) -> bool:
    in_memory = (isinstance(X, np.ndarray) and X.ndim == 2) or is_sparse(X)
    return in_memory or is_stored(X) or is_backed(X)


def _opened(X: Any) -> tuple[Any, list[Any] | None]:
    """X where it lies if it can be read in parts, or else in memory, and its columns' labels."""
    if (labelled := labelled_matrix(X, "X")) is not None and _is_matrix(labelled.values):
        return labelled.values, None if labelled.columns is None else list(labelled.columns)
    if _is_matrix(X):
        return X, None
    X = X if is_dask_frame(X) else loaded(X, "X")
    return X, None if is_dict(X) else column_labels(X)


@dataclass(frozen=True)
class Source:
    """X as a data frame, a dict, or a dense or sparse matrix: in memory, on disk or in Dask.

    Attributes
    ----------
    sizes : ndarray or None
        The bytes of each column, if X lies in rows, so that any column takes a pass over all.
    """

    data: Any
    n_rows: int
    names: Array
    named: bool
    sizes: Array | None = None

    @classmethod
    def of(cls, X: Any) -> Self:
        X, labels = _opened(X)
        if labels is None and not _is_matrix(X):
            return cls._of_other(X)
        X, shape, sizes = measured(as_scipy(X), _SLAB_BYTES)
        check_shape(shape, "X")
        if sparse.issparse(X):
            if X.dtype.kind == "c":
                raise ValueError("Complex data not supported in X. Pass its real part or modulus.")
            X = sparse.csr_array(X) if X.format == "csr" else sparse.csc_array(X)
        elif isinstance(X, np.ndarray) and not np.ma.isMaskedArray(X):
            X = np.asarray(X)
        names = column_names(labels or ())
        named = names is not None
        names = default_names("X", shape[1]) if names is None else names
        return cls(X, shape[0], names, named, sizes)

    @classmethod
    def _of_other(cls, X: Any) -> Self:
        """Lists, dicts and single columns, whose shape is known only once they are read."""
        frame = read_frame(X, "X", allow_1d=False)
        if not is_dict(X):
            array = as_array(X)
            X = array if array.ndim == 2 else {frame.names[0]: X}
        return cls(X, frame.n_rows, frame.names, frame.named)

    @property
    def n_numbers(self) -> int:
        if self.sizes is not None:
            return int(self.sizes.sum() // 8)
        return int(self.data.nnz if sparse.issparse(self.data) else self.n_rows * len(self.names))

    @property
    def is_worth_compiling(self) -> bool:
        return self.n_numbers >= _WORTH_COMPILING

    def spans(self) -> list[slice]:
        """The columns of each slab."""
        if self.sizes is not None:
            return _runs(2 * self.sizes / _SLAB_BYTES + 1 / _SLAB_COLUMNS)  # joining copies them
        if sparse.issparse(self.data):
            return _runs(_stored_counts(self.data) / _SLAB_ENTRIES + 1 / _SLAB_COLUMNS)
        n_columns, width = len(self.names), max(self._slab_width(), 1)
        if not is_stored(self.data):  # equal slabs, so that few of them share the work evenly
            width = math.ceil(n_columns / math.ceil(n_columns / width))
        return [slice(j, min(j + width, n_columns)) for j in range(0, n_columns, width)]

    def passes(self, n_bytes: float) -> list[list[slice]]:
        """The `spans`, in runs that hold at most so many bytes, or else a single slab."""
        passes: list[list[slice]] = []
        room = 0.0
        for span in self.spans():
            if self.sizes is None:
                size = (span.stop - span.start) * self.n_rows * self.data.dtype.itemsize
            else:
                size = self.sizes[span].sum()
            if size > room or not passes:
                passes.append([])
                room = n_bytes
            passes[-1].append(span)
            room -= size
        return passes

    def _slab_width(self) -> int:
        tile = tile_width(self.n_rows)
        if not (isinstance(self.data, np.ndarray) or is_stored(self.data)):
            return tile
        itemsize = max(self.data.dtype.itemsize, 1)
        most = _SLAB_BYTES // (self.n_rows * itemsize)
        if isinstance(self.data, np.ndarray):
            return min(tile * -(-_CACHE_LINE // (tile * itemsize)), most)
        # A chunk on disk is read whole, however few of its columns are wanted.
        chunk = (getattr(self.data, "chunksize", None) or self.data.chunks or self.data.shape)[1]
        return int(chunk * -(-tile // chunk) if isinstance(chunk, int) and chunk <= most else most)

    def read(self, span: slice) -> Slab:
        columns = np.arange(span.start, span.stop)
        return Slab(_column_range(self.data, span), columns, self.names[span], self.named)

    def frame(self, columns: Array) -> Frame:
        """A few columns from anywhere in X."""
        data = take_columns(self.data, columns.tolist())
        data = computed(data, "X") if is_dask(data) else data
        return Slab(data, columns, self.names[columns], self.named).frame()

    def gathered(self) -> Self:
        """In memory if X lies in rows, for those who come back to its columns again and again."""
        if self.sizes is None:
            return self
        return replace(self, data=self.read(slice(0, len(self.names))).data, sizes=None)


def _runs(loads: Array) -> list[slice]:
    """Neighbours whose loads add up to about 1."""
    bounds = run_starts(np.cumsum(loads).astype(int)).tolist()
    return [slice(*pair) for pair in pairwise(bounds)]


def _stored_counts(matrix: Any) -> Array:
    """About how many entries each column stores."""
    if matrix.format == "csc":
        return np.asarray(np.diff(matrix.indptr))
    step = 1 if matrix.nnz < 2**21 else 61
    return np.asarray(step * np.bincount(matrix.indices[::step], minlength=matrix.shape[1]))


def _sparse_range(matrix: Any, span: slice) -> Any:
    suits_numba = matrix.dtype.isnative and matrix.dtype.char not in "eg"
    compiles = suits_numba and matrix.nnz >= _WORTH_COMPILING
    if matrix.format == "csr" and compiles and matrix.has_sorted_indices:
        from ._kernels import csr_columns

        return csr_columns(matrix, span.start, span.stop)
    if matrix.format == "csr":
        return sparse.csc_array(matrix[:, span])
    pointers = matrix.indptr[span.start : span.stop + 1]  # scipy would test each entry's row
    entries = (part[pointers[0] : pointers[-1]].copy() for part in (matrix.data, matrix.indices))
    shape = matrix.shape[0], len(pointers) - 1
    return sparse.csc_array((*entries, pointers - pointers[0]), shape)


def _column_range(X: Any, span: slice) -> Any:
    if sparse.issparse(X):
        return _sparse_range(X, span)
    is_array = isinstance(X, np.ndarray) or (is_stored(X) and not is_dask(X))
    if is_array or (is_backed(X) and X.format == "csc"):
        return in_slab_form(X[:, span])
    part = take_columns(X, list(range(span.start, span.stop)))
    return in_slab_form(computed(part, "X") if is_dask(part) else part)


def in_slab_form(data: Any) -> Any:
    """Columns that have been loaded, so that each is contiguous."""
    if sparse.issparse(data):
        return sparse.csc_array(data, copy=True)
    is_array = isinstance(data, np.ndarray) or is_stored(data)
    return np.asanyarray(data, order="F") if is_array else data
