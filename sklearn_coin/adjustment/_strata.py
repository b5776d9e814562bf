"""Strata of rows that are alike in some coordinates."""

import heapq
from itertools import count

import numpy as np

from ..core._layout import Layout
from ..utils._typing import Array

_TIED = 1e-8  # coordinates are of size 1, and equal covariates give equal ones but for rounding
_DIGITS = 9  # gains that agree in this many are equal, whatever the order of the sums


def _oriented(points: Array, weights: Array) -> Array:
    """Turn each coordinate so that it is skewed to the right, as its sign is an accident."""
    centred = points - np.average(points, axis=0, weights=weights)
    is_reversed = weights @ centred**3 < -_TIED * (weights @ np.abs(centred) ** 3)
    return np.where(is_reversed, -points, points)


def _principal_axis(centred: Array, weights: Array) -> Array:
    """Return the direction of most variance. A fixed vector settles its sign, and any tie."""
    variances, axes = np.linalg.eigh((centred.T * weights) @ centred)
    axes = axes[:, variances >= variances[-1] * (1 - _TIED)]
    axis = axes @ (np.cos(np.arange(len(axes))) @ axes)
    return np.asarray(axis / np.linalg.norm(axis))


def _best_cut(points: Array, weights: Array, least: float) -> tuple[float, Array]:
    """The cut across the principal axis that removes the most variance, as its gain and a mask.

    Each side keeps a weight of at least ``least``. Without such a cut the gain is 0. Of cuts with
    equal gains, the lowest is taken.
    """
    centred = points - np.average(points, axis=0, weights=weights)
    position = centred @ _principal_axis(centred, weights)
    order = np.argsort(position)
    below, sums = np.cumsum(weights[order])[:-1], np.cumsum((weights * position)[order])[:-1]
    above = weights.sum() - below
    allowed = (np.diff(position[order]) > _TIED) & (np.minimum(below, above) >= least)
    if not allowed.any():
        return 0.0, allowed
    gains = np.zeros(len(allowed))
    gains[allowed] = sums[allowed] ** 2 * (1 / below[allowed] + 1 / above[allowed])
    best = np.argmax(gains >= gains.max() * (1 - 10.0**-_DIGITS))
    return float(f"{gains[best]:.{_DIGITS}g}"), position > position[order[best]]


def _divide(points: Array, weights: Array, n_strata: int) -> Array:
    """Codes of up to ``n_strata`` strata, from making the best cut of any stratum each time."""
    codes, points = np.zeros(len(points), dtype=np.intp), _oriented(points, weights)
    least = weights.sum() / (4 * n_strata) * (1 - _TIED)
    cuts: list[tuple[float, int, Array, Array]] = []
    fresh, arrival = [np.arange(len(points))], count()
    for code in range(1, n_strata):
        for rows in fresh:
            gain, upper = _best_cut(points[rows], weights[rows], least)
            if gain > 0:
                heapq.heappush(cuts, (-gain, next(arrival), rows[~upper], rows[upper]))
        if not cuts:
            break
        fresh = list(heapq.heappop(cuts)[2:])
        codes[fresh[1]] = code
    return codes


def stratify(points: Array, layout: Layout, n_strata: Array) -> Array:
    """Cut block b into up to ``n_strata[b]`` strata. Equal points stay together.

    The codes ascend with the blocks, and within each by the first row of the stratum.
    """
    codes, weights = layout.starts[layout.blocks], layout.row_weights
    for block in np.flatnonzero(n_strata > 1) if points.size else ():
        rows = slice(*layout.starts[block : block + 2])
        strata = _divide(points[rows], weights[rows], n_strata[block])
        codes[rows] += np.unique(strata, return_index=True)[1][strata]
    return np.unique(codes, return_inverse=True)[1]
