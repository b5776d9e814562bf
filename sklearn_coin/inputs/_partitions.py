"""Data that come in parts, as Arrow chunks, Dask partitions and bands of rows do, made whole."""

import sys
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..core._layout import run_starts
from ..utils._typing import Array
from ._containers import as_scipy, is_dask_array, is_sparse
from ._frame import categorical
from ._orders import only_order

_BAND_ENTRIES = 2**22  # of a sparse matrix on disk, read in one go


def joined_categories(parts: Sequence[tuple[Array, list[Any]]], ordered: bool, title: str) -> Any:
    """One Categorical from the codes and labels of each part. Labels may repeat or be missing."""
    present = (dict.fromkeys(each for each in labels if not pd.isna(each)) for _, labels in parts)
    orders = list(dict.fromkeys(map(tuple, present)))
    levels = only_order(orders) if ordered else list(dict.fromkeys(chain(*orders)))
    if levels is None:
        shown = " and ".join(str(list(order[:5])) for order in orders[:3])
        raise ValueError(
            f"The parts of {title} have ordered categories that imply no single order: {shown}. "
            "Convert the column to one ordered pandas.CategoricalDtype of all levels, with .astype "
            "or, if it is Arrow's, with pandas.Categorical(column.to_pylist(), dtype=...)."
        )
    places = {level: place for place, level in enumerate(levels)}
    codes = [np.array([*(places.get(k, -1) for k in labels), -1])[own] for own, labels in parts]
    return categorical(np.concatenate(codes), levels, ordered)


def _joined_pandas(parts: Sequence[Any], argument: str) -> Any:
    """pandas would turn categories that differ between the parts into plain values."""
    parts = [part for part in parts if len(part)] or parts[:1]
    frames = [pd.DataFrame(part) for part in parts]
    whole = pd.concat(frames)
    for j, dtype in enumerate(frames[0].dtypes):
        if isinstance(dtype, pd.CategoricalDtype) and whole.iloc[:, j].dtype != "category":
            columns = (pd.Categorical(frame.iloc[:, j]) for frame in frames)
            coded = [(column.codes, column.categories.tolist()) for column in columns]
            title = f"column {whole.columns[j]!r} of {argument}"
            whole.isetitem(j, joined_categories(coded, dtype.ordered, title))
    return whole if parts[0].ndim == 2 else whole.iloc[:, 0].rename(parts[0].name)


def joined(blocks: Sequence[Sequence[Any]], argument: str) -> Any:
    """Rows of blocks as one data frame, CSR matrix or array. Only arrays lie side by side."""
    flat = list(chain(*blocks))
    if isinstance(flat[0], pd.DataFrame | pd.Series | pd.Index):
        return _joined_pandas(flat, argument)
    if any(map(is_sparse, flat)):
        rows = [[sparse.csr_array(as_scipy(block)) for block in row] for row in blocks]
        return sparse.block_array(rows, format="csr")
    if any(map(np.ma.isMaskedArray, flat)):
        return np.ma.vstack([np.ma.hstack(row) for row in blocks])
    return flat[0] if len(flat) == 1 else np.block(list(map(list, blocks)))


def delayed_blocks(data: Any) -> list[list[Any]]:
    """The rows of blocks of a Dask matrix, data frame or column."""
    blocks = data.to_delayed()
    return blocks.tolist() if is_dask_array(data) else [[block] for block in blocks]


def computed(data: Any, argument: str) -> Any:
    """A Dask collection in memory, with its masks and categories."""
    if is_dask_array(data) and data.ndim != 2:
        return data.compute()
    (blocks,) = sys.modules["dask"].compute(delayed_blocks(data))
    return joined(blocks, argument)


def bands(matrix: Any) -> Iterator[Any]:
    """A CSR matrix on disk, some rows at a time."""
    bounds = run_starts(matrix.group["indptr"][:-1] // _BAND_ENTRIES)
    return (matrix[start:stop] for start, stop in pairwise(bounds.tolist()))
