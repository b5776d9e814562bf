"""Some columns of any container, in the same kind of container and the same dtype."""

import sys
from functools import partial
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from ._containers import (
    as_narwhals,
    as_scipy,
    is_arrow_table,
    is_backed,
    is_dask_array,
    is_dask_frame,
    is_dict,
    is_from,
    is_sparse,
    is_stored,
    like_chunks,
)
from ._partitions import bands, joined


def _of_pandas(data: Any, positions: list[int]) -> Any:
    try:
        return data.iloc[:, positions]
    except TypeError:  # pandas takes structured columns only one at a time
        columns = {j: data.iloc[:, j] for j in positions}
        arrays = {j: c.to_numpy() if c.dtype.kind == "V" else c.array for j, c in columns.items()}
        return pd.DataFrame(arrays, index=data.index).set_axis(data.columns[positions], axis=1)


def _of_narwhals(frame: Any, positions: list[int]) -> Any:
    if not positions and frame.implementation.is_polars():
        return frame.to_native().drop("*")  # selecting no column would lose the rows
    is_lazy = isinstance(frame, nw.LazyFrame)
    return (frame.select(nw.nth(positions)) if is_lazy else frame[:, positions]).to_native()


def _of_sparse(matrix: Any, positions: list[int]) -> Any:
    """Only the compressed formats can be indexed."""
    matrix = as_scipy(matrix)
    return (matrix if matrix.format == "csc" else matrix.tocsr())[:, positions]


def _of_backed(matrix: Any, positions: list[int]) -> Any:
    if matrix.format == "csc":
        return matrix[:, positions] if positions else matrix[:, :1][:, :0]
    return joined([[band[:, positions]] for band in bands(matrix)], "X")


def _of_dask_array(data: Any, positions: list[int]) -> Any:
    """Chunk by chunk, since Dask's own indexing moves data between them, and may fail if sparse."""
    starts, parts = np.cumsum([0, *data.chunks[1]]), []
    chunks = np.searchsorted(starts, positions, side="right") - 1
    like = take_columns(like_chunks(data), [])
    for chunk in np.unique(chunks).tolist() or [0]:
        own = (np.array(positions, int)[chunks == chunk] - starts[chunk]).tolist()
        layout = {"chunks": (data.chunks[0], (len(own),)), "dtype": data.dtype, "meta": like}
        take = partial(take_columns, positions=own)
        parts.append(data.blocks[:, chunk].map_blocks(take, **layout))
    if len(parts) == 1:
        return parts[0]
    return sys.modules["dask.array"].concatenate(parts, axis=1, allow_unknown_chunksizes=True)


def _of_stored(data: Any, positions: list[int]) -> Any:
    if not positions:
        return np.empty((data.shape[0], 0), data.dtype)
    return getattr(data, "oindex", data)[:, positions]


def take_columns(data: Any, positions: list[int]) -> Any:
    """By ascending positions. What is lazy stays so, and what is on disk is loaded."""
    if isinstance(data, np.ndarray) or is_from("xarray", data, "DataArray"):
        return data[:, positions]
    if is_dask_frame(data) and not data.columns.is_unique:  # its iloc goes by name
        return data.map_partitions(_of_pandas, positions, enforce_metadata=False)
    if isinstance(data, pd.DataFrame) or is_dask_frame(data):
        return _of_pandas(data, positions)
    if is_dict(data):
        labels = list(data)
        kept = [labels[j] for j in positions]
        return data[kept] if is_from("xarray", data, "Dataset") else {k: data[k] for k in kept}
    if is_arrow_table(data):
        return data.select(positions)
    for applies, take in (
        (is_sparse, _of_sparse),
        (is_backed, _of_backed),
        (is_dask_array, _of_dask_array),
        (is_stored, _of_stored),
    ):
        if applies(data):
            return take(data, positions)
    frame = as_narwhals(data)
    return data[:, positions] if frame is None else _of_narwhals(frame, positions)
