"""Exact tails of many columns against a response that has few arrangements."""

import numpy as np

from ...core._problem import reciprocal_root
from ...core._statistic import orient, whitener
from ...utils._typing import Array

_AT_ONCE = 2**17  # entries of all arrangements of some columns, which stay in cache
_NO_VARIANCE = 1e-20  # of an entry, as a share of its terms' squares: rounding alone


def _extremeness(scores: Array, arranged: Array, alternative: str, quadratic: bool) -> Array:
    """Columns x arrangements. The moments over all arrangements are the exact ones."""
    n_columns, _, n_rows = scores.shape
    entries = scores.reshape(-1, n_rows) @ arranged.reshape(n_rows, -1)
    entries = entries.reshape(n_columns, -1, arranged.shape[2])
    covariance = entries @ entries.swapaxes(1, 2) / arranged.shape[2]
    variance = np.einsum("dkk->dk", covariance)
    sizes = np.einsum("dpn,dpn->dp", scores, scores)[..., None] * np.sum(arranged[..., 0] ** 2, 0)
    scales = reciprocal_root(variance * (variance > _NO_VARIANCE * sizes.reshape(variance.shape)))
    entries *= scales[..., None]
    if entries.shape[1] == 1:
        return orient(entries[:, 0], alternative)
    if quadratic:
        whitening = whitener(covariance * scales[:, None] * scales[..., None], n_rows).matrix
        return np.asarray(np.linalg.norm(whitening.swapaxes(1, 2) @ entries, axis=1))
    return np.asarray(np.where(scales[..., None] > 0, orient(entries, alternative), -np.inf).max(1))


def enumerated_tails(
    scores: Array, arranged: Array, alternative: str, quadratic: bool, bounds: Array
) -> Array:
    """The log share of the arrangements in which each column's statistic reaches its bound.

    ``scores`` are columns x scores x rows, and ``arranged`` is `all_arrangements` of the centred
    response.
    """
    hits, step = np.empty(len(scores)), max(_AT_ONCE // (scores.shape[1] * arranged[0].size), 1)
    for start in range(0, len(scores), step):
        part = slice(start, start + step)
        reached = _extremeness(scores[part], arranged, alternative, quadratic) >= bounds[part, None]
        hits[part] = [np.count_nonzero(row) for row in reached]
    return np.asarray(np.log(np.maximum(hits, 1) / arranged.shape[2]))
