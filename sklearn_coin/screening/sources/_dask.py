"""The slabs of a Dask array or data frame, as tasks."""

from importlib import import_module
from typing import Any

import numpy as np

from ...inputs._containers import is_dask_array
from ...inputs._partitions import delayed_blocks
from ...inputs._taking import take_columns


def _cut(block: Any, start: int, stop: int) -> Any:
    return take_columns(block, list(range(start, stop)))


def delayed_slabs(X: Any, spans: list[slice]) -> list[list[list[Any]]]:
    """For each of some neighbouring spans, its rows of blocks.

    Their columns are taken first, so that a chunk is let go as soon as it has been read, and a
    Parquet file is asked for no others. Dask's own rechunking holds more, and fails if sparse.
    """
    first, last = spans[0].start, spans[-1].stop
    if last - first < X.shape[1]:
        X = _cut(X, first, last)
    edges = first + np.cumsum([0, *(X.chunks[1] if is_dask_array(X) else [last - first])])
    blocks, cut = delayed_blocks(X), import_module("dask").delayed(_cut)

    def pieces(span: slice, chunk: int) -> list[Any]:
        low, high = edges[chunk : chunk + 2].tolist()
        start, stop = max(span.start, low) - low, min(span.stop, high) - low
        whole = stop - start == high - low
        return [row[chunk] if whole else cut(row[chunk], start, stop) for row in blocks]

    slabs = []
    for span in spans:
        chunks = np.flatnonzero((edges[1:] > span.start) & (edges[:-1] < span.stop)).tolist()
        slabs.append(list(map(list, zip(*(pieces(span, j) for j in chunks), strict=True))))
    return slabs
