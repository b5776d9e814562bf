"""The stored entries of sparse scores, block by block."""

from typing import Any

import numpy as np

from ..utils._typing import Array
from ._layout import Layout, run_starts


def cells(matrix: Any, layout: Layout) -> tuple[Array, Array, Array]:
    """The bounds, the column and the block of each run of entries that share these two.

    ``matrix`` is CSC with sorted indices, or its transpose.
    """
    lengths = np.diff(matrix.indptr)
    if layout.n_blocks == 1 or matrix.nnz == 0:
        columns = np.flatnonzero(lengths)
        return np.append(matrix.indptr[columns], matrix.nnz), columns, np.zeros_like(columns)
    keys = np.repeat(np.arange(len(lengths)) * layout.n_blocks, lengths)
    keys += layout.blocks[matrix.indices]
    bounds = run_starts(keys)
    columns, blocks = np.divmod(keys[bounds[:-1]], layout.n_blocks)
    return bounds, columns, blocks
