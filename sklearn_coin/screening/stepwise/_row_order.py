"""An order of the rows that depends only on what they hold.

Far tails are estimated from seeded random permutations, and rounding settles ties. Both depend on
where each row stands, and one changed step can change all later ones.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from ...utils._typing import Array
from ..response._design import Design
from ..response._response import Response
from ..sources._source import Source


def _hashes(values: Array, columns: Array) -> Array:
    """Hash each value together with the number of its column. A zero gives 0, stored or not."""
    values = np.where(np.isnan(values), np.nan, values.astype(float))
    hashes = pd.util.hash_array(values.ravel()).reshape(values.shape) * (values != 0)
    return np.asarray(hashes * (pd.util.hash_array(columns + 1.0) | np.uint64(1)))


def _hashes_of_x(source: Source, columns: Array, n_rows: int) -> Array:
    """Return a hash of each row of these columns of X."""
    keys = np.zeros(n_rows, dtype=np.uint64)
    for span in source.spans():
        slab = source.read(span)
        if not len(members := np.flatnonzero(np.isin(slab.columns, columns))):
            continue
        slab = slab.select(members)
        if sparse.issparse(slab.data):
            entries = sparse.coo_array(slab.data)
            entries.sum_duplicates()
            np.add.at(keys, entries.row, _hashes(entries.data, slab.columns[entries.col]))
        else:
            for own, frame in slab.tiles(n_rows):
                keys += _hashes(frame.values, own).sum(axis=1)
    return keys


def _renumbered(codes: Array | None, keys: Array, weights: Array | None) -> Array | None:
    """Number the blocks or the clusters in the order of a hash of all their rows."""
    if codes is None:
        return None
    totals, keys = np.zeros(codes.max() + 1, dtype=np.uint64), pd.util.hash_array(keys)
    np.add.at(totals, codes, keys if weights is None else keys * (pd.util.hash_array(weights) | 1))
    return np.asarray(np.argsort(np.argsort(totals))[codes])


def in_canonical_order(source: Source, response: Response, columns: Array) -> Response:
    """Sort the rows by a hash of y, the design and these columns of X, within their blocks."""
    y, info = response.y, response.info
    parts = y.values, y.events, None if info.covariates is None else info.covariates.values
    known = np.hstack([part for part in parts if part is not None])
    keys = _hashes(known, -2 - np.arange(known.shape[1])).sum(axis=1)
    keys += _hashes_of_x(source, columns, response.n_given)[response.rows]
    blocks, clusters = (_renumbered(c, keys, info.weights) for c in (info.blocks, info.clusters))
    order = np.lexsort([key for key in (info.weights, keys, clusters, blocks) if key is not None])
    info = replace(info, blocks=blocks, block_labels=None, clusters=clusters).take(order)
    design = Design.of(info, len(order))
    return replace(response, y=y.take(order), info=info, rows=response.rows[order], design=design)
