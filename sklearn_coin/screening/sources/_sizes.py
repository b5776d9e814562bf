"""How large the columns of data that lie in rows are, and how many one pass may load."""

from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn import get_config

from ...inputs._containers import (
    as_scipy,
    is_arrow_table,
    is_backed,
    is_dask,
    is_dask_array,
    is_dask_frame,
    is_sparse,
    like_chunks,
)
from ...inputs._partitions import bands, delayed_blocks
from ...inputs._taking import take_columns
from ...utils._typing import Array

# A pass holds its columns up to three times over: as read, cut into slabs, and joined.
_OF_WORKING_MEMORY = 1 / 4
_OF_WORKERS = 1 / 6  # who also hold the chunks that they are reading
_LIBRARIES = 300e6  # bytes that a worker takes before it holds any data


def pass_bytes(X: Any) -> float:
    """A share of the cluster's memory or, without one, of scikit-learn's ``working_memory``."""
    scheduler = import_module("dask.base").get_scheduler() if is_dask(X) else None
    client: Any = getattr(scheduler, "__self__", None)
    if hasattr(client, "scheduler_info"):
        limits = [each["memory_limit"] or 0 for each in client.scheduler_info()["workers"].values()]
        if least := min(limits, default=0):
            return float(_OF_WORKERS * (least - _LIBRARIES) * len(client.nthreads()))
    return float(_OF_WORKING_MEMORY * get_config()["working_memory"] * 2**20)


def _sparse_bytes(block: Any) -> Array:
    matrix = sparse.csr_array(as_scipy(block))
    entry = matrix.dtype.itemsize + matrix.indices.itemsize
    return np.asarray(entry * np.bincount(matrix.indices, minlength=matrix.shape[1]))


def _rows_and_bytes(part: Any) -> Array:
    return np.array([len(part), *part.memory_usage(index=False, deep=True)], dtype=np.int64)


def _summed(function: Any, X: Any) -> Array:
    """Down the rows of blocks of a Dask collection."""
    dask = import_module("dask")
    tasks = [list(map(dask.delayed(function), row)) for row in delayed_blocks(X)]
    return np.asarray(sum(map(np.concatenate, *dask.compute(tasks))))


def _measured_frame(X: Any) -> tuple[int, Array]:
    """Only the columns of text are read for this."""
    text = [j for j, dtype in enumerate(X.dtypes) if pd.api.types.is_string_dtype(dtype)]
    n_rows, *of_text = _summed(_rows_and_bytes, take_columns(X, text)).tolist()
    sizes = np.full(len(X.columns), 8 * n_rows)
    sizes[text] = of_text
    return n_rows, sizes


def _dask_sizes(X: Any, slab_bytes: int) -> Array | None:
    """None where chunks are narrow enough to belong to one slab, or hold all rows."""
    column = X.shape[0] * X.dtype.itemsize
    if X.numblocks[0] == 1 or X.chunksize[1] * column <= slab_bytes:
        return None
    return _summed(_sparse_bytes, X) if is_sparse(like_chunks(X)) else np.full(X.shape[1], column)


def _backed_sizes(X: Any) -> Array:
    if X.format == "csr":
        return np.asarray(sum(map(_sparse_bytes, bands(X))))
    entry = X.dtype.itemsize + X.group["indices"].dtype.itemsize
    return np.asarray(entry * np.diff(X.group["indptr"][:]).astype(np.int64))


def measured(X: Any, slab_bytes: int) -> tuple[Any, tuple[int, ...], Array | None]:
    """X with all its chunks known, its shape, and its columns' bytes if it is read in passes."""
    if is_dask_frame(X):
        n_rows, sizes = _measured_frame(X)
        return X, (n_rows, len(sizes)), sizes
    if is_dask_array(X):
        X = X.copy().compute_chunk_sizes() if np.isnan(X.shape).any() else X
        return X, X.shape, _dask_sizes(X, slab_bytes)
    if is_arrow_table(X):  # a RecordBatch of pyarrow 15 has no shape
        return X, (X.num_rows, X.num_columns), None
    return X, X.shape, _backed_sizes(X) if is_backed(X) else None
