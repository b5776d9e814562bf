"""X in its own container and dtype, read a slab at a time."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from scipy import sparse

from ...core._layout import run_starts
from ...inputs._containers import as_array, column_labels, is_dict, is_from, take_columns
from ...inputs._frame import Frame
from ...inputs._reading import check_shape, column_names, default_names, read_frame
from ...utils._typing import Array
from ._slab import Slab, tile_width

_WORTH_COMPILING = 2**23  # numbers in X, from which kernels save more than it takes to load them
_SLAB_BYTES = 2**25
_SLAB_ENTRIES = 2**20  # stored in a sparse slab
_SLAB_COLUMNS = 2**13  # of a sparse slab
_CACHE_LINE = 64  # bytes


def is_dask(X: Any) -> bool:
    return is_from("dask.array", X, "Array")


def is_stored(X: Any) -> bool:
    """Whether X is an array of numbers that loads when it is sliced, as in Dask, Zarr and HDF5."""
    numeric = getattr(getattr(X, "dtype", None), "kind", "O") in "biuf"
    return numeric and hasattr(X, "chunks") and len(X.shape) == 2


@dataclass(frozen=True)
class Source:
    """X as a data frame, a dict, a CSR or CSC matrix, or an array in memory or on disk."""

    data: Any
    n_rows: int
    names: Array
    named: bool

    @classmethod
    def of(cls, X: Any) -> Self:
        X = X.collect() if is_from("polars", X, "LazyFrame") else X
        labels = None if is_dict(X) else column_labels(X)
        is_matrix = isinstance(X, np.ndarray) and X.ndim == 2
        if labels is None and not (is_matrix or sparse.issparse(X) or is_stored(X)):
            return cls._of_other(X)
        shape = X.shape if labels is None else (len(X), len(labels))
        if np.isnan(shape).any():
            raise ValueError("The shape of X is unknown. Call X.compute_chunk_sizes() first.")
        check_shape(shape, "X")
        if sparse.issparse(X):
            if X.dtype.kind == "c":
                raise ValueError("Complex data not supported in X. Pass its real part or modulus.")
            X = sparse.csr_array(X) if X.format == "csr" else sparse.csc_array(X)
        elif is_matrix and not np.ma.isMaskedArray(X):
            X = np.asarray(X)
        names = column_names(labels or ())
        named = names is not None
        return cls(X, shape[0], default_names("X", shape[1]) if names is None else names, named)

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
        return int(self.data.nnz if sparse.issparse(self.data) else self.n_rows * len(self.names))

    @property
    def is_worth_compiling(self) -> bool:
        return self.n_numbers >= _WORTH_COMPILING

    def spans(self) -> list[slice]:
        """The columns of each slab."""
        numbers = np.arange(len(self.names))
        if sparse.issparse(self.data):
            load = _stored_counts(self.data) / _SLAB_ENTRIES + 1 / _SLAB_COLUMNS
            bounds = run_starts(np.cumsum(load).astype(int))
        else:
            width = max(self._slab_width(), 1)
            if not is_stored(self.data):  # equal slabs, so that few of them share the work evenly
                width = math.ceil(len(numbers) / math.ceil(len(numbers) / width))
            bounds = run_starts(numbers // width)
        return list(map(slice, bounds[:-1].tolist(), bounds[1:].tolist()))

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
        if is_stored(self.data):
            data = load_columns(self.data, columns)
            data = data.compute() if is_dask(data) else data
        else:
            data = take_columns(self.data, columns.tolist())
        return Slab(data, columns, self.names[columns], self.named).frame()


def load_columns(X: Any, columns: Array) -> Any:
    """Ascending columns of an array that `is_stored`. Those of a Dask array stay lazy."""
    if len(columns) == 0:
        return X[:, :0] if is_dask(X) else np.empty((X.shape[0], 0), X.dtype)
    if not is_dask(X):
        return getattr(X, "oindex", X)[:, columns]
    # Chunk by chunk, since Dask's own indexing moves data between them, and may fail if sparse.
    starts, parts = np.cumsum([0, *X.chunks[1]]), []
    chunks = np.searchsorted(starts, columns, side="right") - 1
    for chunk in np.unique(chunks).tolist():
        own = (columns[chunks == chunk] - starts[chunk]).tolist()
        layout = {"chunks": (X.chunks[0], (len(own),)), "dtype": X.dtype}
        parts.append(X.blocks[:, chunk].map_blocks(partial(take_columns, positions=own), **layout))
    return np.concatenate(parts, axis=1)


def _stored_counts(matrix: Any) -> Array:
    """About how many entries each column stores."""
    if matrix.format == "csc":
        return np.asarray(np.diff(matrix.indptr))
    step = 1 if matrix.nnz < 2**21 else 61
    return np.asarray(step * np.bincount(matrix.indices[::step], minlength=matrix.shape[1]))


def _sparse_range(matrix: Any, span: slice) -> Any:
    compiles = (
        matrix.nnz >= _WORTH_COMPILING and matrix.dtype.isnative and matrix.dtype.char not in "eg"
    )
    if matrix.format == "csr" and compiles and matrix.has_sorted_indices:
        from ._kernels import csr_columns

        return csr_columns(matrix, span.start, span.stop)
    if matrix.format == "csr":
        return sparse.csc_array(matrix[:, span])
    pointers = matrix.indptr[span.start : span.stop + 1]  # scipy would test each entry's row
    entries = (part[pointers[0] : pointers[-1]].copy() for part in (matrix.data, matrix.indices))
    return sparse.csc_array(
        (*entries, pointers - pointers[0]), (matrix.shape[0], len(pointers) - 1)
    )


def column_major(array: Array) -> Array:
    """A copy with contiguous columns, made from bands of rows that stay in cache."""
    if array.strides[0] == array.itemsize or np.ma.isMaskedArray(array):
        return array
    copy, band = np.empty(array.shape, array.dtype, order="F"), max(2**14 // array.shape[1], 256)
    for start in range(0, len(array), band):
        copy[start : start + band] = array[start : start + band]
    return copy


def _column_range(X: Any, span: slice) -> Any:
    if sparse.issparse(X):
        return _sparse_range(X, span)
    if is_stored(X):
        return in_memory(X[:, span].compute() if is_dask(X) else X[:, span])
    if isinstance(X, np.ndarray):
        return column_major(X[:, span])
    return take_columns(X, list(range(span.start, span.stop)))


def in_memory(block: Any) -> Any:
    """A block of a stored array, in the form that slabs have."""
    if sparse.issparse(block):
        return sparse.csc_array(block, copy=True)
    return column_major(np.asanyarray(block))
