"""Sparse columns whose values or overall ranks are tested, without making them dense."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from ...inputs._columns import read_numbers
from ...utils._typing import Array
from ..response._response import Response
from ..sources._slab import TILE, Slab, in_tiles
from ._tester import Outcome, Tester


def _kind(slab: Slab) -> str:
    return read_numbers(np.zeros((1, 1), slab.data.dtype), "X")[1]


def applies(slab: Slab, tester: Tester) -> bool:
    if tester.is_exact or not (sparse.issparse(slab.data) and tester.has_common_plan(_kind(slab))):
        return False
    return tester.response.design.adjustment is None or tester.common.width(_kind(slab)) == 1


def must_be_dense(matrix: Any, response: Response) -> Array:
    # A column that is mostly filled may hide a large offset, which only centring removes.
    dense: Array = 2 * np.diff(matrix.indptr) > matrix.shape[0]
    dense |= response.info.explain(matrix)  # for a dense path to set aside
    if matrix.dtype.kind == "f" and not np.isfinite(matrix.data).all():
        unusual = np.flatnonzero(~np.isfinite(matrix.data))
        dense[np.searchsorted(matrix.indptr, unusual, side="right") - 1] = True
    return dense


def run(slab: Slab, tester: Tester) -> Iterator[Outcome | Slab]:
    response = tester.response
    design = tester.response.design
    common = tester.common
    kind = _kind(slab)
    width = len(slab.columns)
    if design.adjustment or common.width(kind) > 1:  # each block then has its sums of products
        width = 4 * TILE // (design.layout.n_blocks * common.width(kind) ** 2)
    for tile in map(slab.select, in_tiles(np.arange(len(slab.columns)), width)):
        tile.data.sum_duplicates()  # the slab is a copy
        matrix = tile.data if response.keeps_rows else tile.data[response.rows]
        dense = must_be_dense(matrix, response)
        if not dense.all():
            matrix = matrix[:, np.flatnonzero(~dense)] if dense.any() else matrix
            response.check_clusters(matrix)
            scores, errors = common.sparse_scores(matrix, kind)
            if (biased := design.may_need_terms(scores)).any():
                dense[~dense] = biased
                scores, errors = [scores[0][:, np.flatnonzero(~biased)]], errors[~biased]
        if not dense.all():
            g = design.sparse_features(scores, errors, common.compiles)
            yield from tester.in_common(tile.columns[~dense], g, kind)
        if dense.any():
            yield tile.select(np.flatnonzero(dense))
