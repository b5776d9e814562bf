"""The recursion over cutpoints, compiled for when a screen has many columns to repay it."""

import math
from functools import partial

import numpy as np
from numpy import uint64
from scipy import special

from ...utils._compile import compiled, inlined
from ...utils._typing import Array

_NEGLIGIBLE = 8.5  # standard deviations beyond which a normal adds only rounding to a sum near 1
_TAYLOR = tuple(1 / math.factorial(k) for k in range(8, -1, -1))
_BLOCK = 16  # divides every number of points, so that SIMD loops leave no remainder


def _tail_series() -> Array:
    """Taylor coefficients of the normal tail, highest first, about each multiple of 1 / 32."""
    x, order = np.arange(-_NEGLIGIBLE, _NEGLIGIBLE + 0.01, 1 / 32)[:, None], np.arange(6, 0, -1)
    derivatives = (-1.0) ** order * special.eval_hermitenorm(order - 1, x) * np.exp(-(x**2) / 2)
    return np.hstack(
        [derivatives / np.sqrt(2 * np.pi) / special.factorial(order), special.ndtr(-x)]
    )


_SERIES = _tail_series()


@inlined
def _tail(x: float) -> float:
    """The normal tail to 1e-15, in a fraction of the time of ``erfc``."""
    row = uint64((x + _NEGLIGIBLE) * 32 + 0.5)
    offset, value = x + _NEGLIGIBLE - float(row) / 32, 0.0
    for k in range(7):
        value = value * offset + _SERIES[row, k]
    return value


@inlined
def _bell(distance: float) -> float:
    """exp(-distance**2 / 2) to 1e-15, as a series' 64th power: SIMD has no exponential."""
    square, value = distance * distance, 0.0
    x = (square if square < 100 else 100.0) * (-0.5 / 64)
    for coefficient in _TAYLOR:
        value = value * x + coefficient
    for _ in range(6):
        value *= value
    return value


@inlined
def _spread(nodes: Array, mass: Array, centres: Array, total: Array) -> None:
    """Add a bell for each node at the ``centres`` near it. Both ascend."""
    low = high = 0
    for j in range(len(nodes)):
        node, height = nodes[j], mass[j]
        while low < len(centres) and centres[low + _BLOCK - 1] < node - _NEGLIGIBLE:
            low += _BLOCK
        while high < len(centres) and centres[high] < node + _NEGLIGIBLE:
            high += _BLOCK
        for i in range(uint64(low), uint64(high)):
            total[i] += height * _bell(centres[i] - node)


@partial(compiled, fastmath={"contract"})
def uncrossed(
    steps: Array, bounds: Array, points: Array, weights: Array, n_inner: int, two_sided: bool
) -> Array:
    """The same as `_markov.uncrossed`."""
    n_points = points.shape[1]
    chances = np.empty((len(steps), n_points - n_inner))
    centres, earlier = np.empty(n_points), np.zeros(n_points)
    nodes, mass = np.empty(2 * n_inner), np.empty(2 * n_inner)  # the mirror images come first
    for t in range(len(steps)):
        rho, sigma = math.exp(-steps[t]), math.sqrt(-math.expm1(-2 * steps[t]))
        for j in range(n_inner if t else 0):
            node = points[t - 1, j] / sigma
            height = weights[t - 1, j] * earlier[j] / (sigma * math.sqrt(2 * math.pi))
            nodes[n_inner - 1 - j], nodes[n_inner + j] = -node, node
            mass[n_inner - 1 - j] = mass[n_inner + j] = height
        for i in range(n_points):
            centres[i], earlier[i] = points[t, i] * (rho / sigma), 0.0
            for sign in range(1, -2 if two_sided else 0, -2):
                gap = bounds[t] / sigma - sign * centres[i]
                if gap < _NEGLIGIBLE:
                    earlier[i] += _tail(max(gap, -_NEGLIGIBLE))
        if t:
            first = 0 if two_sided else n_inner
            _spread(nodes[first:], mass[first:], centres, earlier)
        for i in range(n_inner, n_points):
            chances[t, i - n_inner] = 1 - earlier[i]
    return chances
