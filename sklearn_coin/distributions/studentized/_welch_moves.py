"""Compiled Metropolis moves for Welch's statistics."""

import math
from typing import Any

import numpy as np

from ...core._welch import LEAST_VARIANCE
from ...utils._compile import compiled, inlined
from ...utils._typing import Array
from ._moves import accepts, invert, on_z_scale, oriented, propose, swap


@inlined
def _one_way(sums: Array, column: int, counts: Array) -> float:
    """Welch's t, or the root of df times his F."""
    total = first = second = imprecision = difference = variance = 0.0
    n_samples = len(counts)
    for k in range(n_samples):
        mean = sums[k, column] / counts[k]
        squares = sums[k, column + 1] - counts[k] * mean * mean
        own = max(squares / (counts[k] - 1), LEAST_VARIANCE) / counts[k]
        difference, variance = mean - difference, variance + own
        if n_samples > 2:  # a running weighted mean and sum of squares, as weights may be huge
            total, step = total + 1 / own, mean - first
            first += step / (own * total)
            second += step * step * (1 - 1 / (own * total)) / own
    if n_samples == 2:
        return -difference / math.sqrt(variance)
    for k in range(n_samples):
        squares = sums[k, column + 1] - sums[k, column] ** 2 / counts[k]
        own = max(squares / (counts[k] - 1), LEAST_VARIANCE) / counts[k]
        imprecision += (1 - 1 / (own * total)) ** 2 / (counts[k] - 1)
    return math.sqrt(second / (1 + 2 * (n_samples - 2) / (n_samples**2 - 1) * imprecision))


@inlined
def _regression(sums: Array, column: int, sandwich: Any, factor: Array) -> float:
    """The HC2 t, or the root of the quadratic form. ``factor`` is room for Cholesky's."""
    twos, threes, fours = sandwich
    rank, form = factor.shape[1], 0.0
    for j in range(rank):
        solved = sums[j, column]
        for k in range(j + 1):
            pair = j * rank + k
            entry = sums[twos[pair], column + 1]
            for a in range(rank):
                entry -= 2 * sums[threes[pair * rank + a], column] * sums[a, column]
                for b in range(rank):
                    entry += fours[pair, a * rank + b] * sums[a, column] * sums[b, column]
            for a in range(k):
                entry -= factor[j, a] * factor[k, a]
            if k < j:
                factor[j, k] = entry / factor[k, k]
                solved -= factor[j, k] * factor[rank, k]
            else:
                factor[j, j] = math.sqrt(max(entry, LEAST_VARIANCE))
        factor[rank, j] = solved / factor[j, j]
        form += factor[rank, j] ** 2
    return float(factor[1, 0]) if rank == 1 else math.sqrt(form)


@compiled
def _welch(sums: Array, model: Any, factor: Array, sign: int, df: float) -> float:
    counts, sandwich, scales = model
    largest = -np.inf
    for part in range(len(scales)):
        if len(counts):
            t = _one_way(sums, 2 * part, counts)
        else:
            t = _regression(sums, 2 * part, sandwich, factor)
        largest = max(largest, oriented(t * scales[part], sign))
    return float(on_z_scale(largest, df))


@inlined
def _swapped_sums(order: Array, i: int, j: int, data: Any, sums: Array, swapped: Array) -> None:
    labels, powers = data[0], data[2]
    for k in range(labels.shape[1]):
        gain = labels[i, k] - labels[j, k]
        for column in range(powers.shape[1]):
            change = powers[order[j], column] - powers[order[i], column]
            swapped[k, column] = sums[k, column] + gain * change


@compiled
def move_welch(
    data: Any, orders: Array, proposals: Any, target: Any, state: Array, out: Array
) -> None:
    labels, classes, powers, model, factor = data
    n_moves, sign, df = target[2:]
    shape, holders = (labels.shape[1], powers.shape[1]), np.empty_like(orders[0])
    sums, swapped = np.empty(shape), np.empty(shape)
    for particle, order in enumerate(orders):
        invert(order, holders)
        sums[:] = 0
        for row in range(len(order)):
            for k in range(labels.shape[1]):
                for column in range(powers.shape[1]):
                    sums[k, column] += labels[row, k] * powers[order[row], column]
        current = _welch(sums, model, factor, sign, df)
        for move in range(n_moves):
            i, j, odds = propose(move, proposals, holders, state)
            if odds > 0 and classes[i] != classes[j]:
                _swapped_sums(order, i, j, data, sums, swapped)
                proposed = _welch(swapped, model, factor, sign, df)
                if accepts(current, proposed, odds, target, state):
                    current, sums, swapped = proposed, swapped, sums
                    swap(order, holders, i, j)
        out[particle] = current
