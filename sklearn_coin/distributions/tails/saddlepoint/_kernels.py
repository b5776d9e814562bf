"""Compiled parts of the saddlepoint approximation for sums of random subsets.

``subsets`` holds the classes' values and counts, the start of each block's classes, and each
block's subset size and number of copies.
"""

import math
from typing import Any

import numpy as np

from ....utils._compile import compiled, reordering
from ....utils._typing import Array

_FREQUENCIES = 30  # times the tilt: faster ripples change a tail by under 2 / 30
_PEAK = 3.5  # over the standard deviation: where a normal characteristic function is under 0.003
_PER_FREQUENCY = 0.8  # 2 / sqrt(2 pi): frequencies of both signs, a standard deviation apart
_OFFSET_STEPS, _TILT_STEPS = 200, 80  # bisection alone reaches full precision in as many
_SIZE_ERROR, _MEAN_ERROR = 1e-9, 1e-5  # standard deviations; the first feeds into the second
_ROUNDING = 1e-13  # of an offset, and ten times that of a size
_NO_VARIANCE = 1e-20  # the square of the rounding of a standardized sum
_MOST_GROWTH = 3  # of the tilt in one of Newton's steps, which overshoot where the variance fades
_SAME = 1e-9  # differences within this share of the largest value are equal but for rounding
_FINEST_STEP = 1e-5  # of a lattice, in standard deviations; a finer one changes no tail


@compiled
def _tilt_block(
    values: Array, counts: Array, size: float, tilt: float, offset: float, spreads: Array
) -> tuple[float, float, float, float, float]:
    """The cumulant function, its first two derivatives, the count's variance, and the offset.

    A subset of one row has an exact cumulant function. In larger ones each row is in with the log
    odds ``offset + tilt * value``, and the offset gives the right size on average.
    """
    total, top = counts.sum(), max(tilt * values[0], tilt * values[-1])
    if size == 1:
        mass = 0.0
        for k in range(len(values)):
            spreads[k] = counts[k] * math.exp(tilt * values[k] - top)
            mass += spreads[k]
        for k in range(len(values)):
            spreads[k] /= mass
        cumulant, weight = top + math.log(mass / total), 1.0
    else:
        centre = math.log(size / (total - size))
        low, high = centre - top, centre - min(tilt * values[0], tilt * values[-1])
        offset = min(max(offset, low), high)
        for _ in range(_OFFSET_STEPS):
            expected = weight = 0.0
            for k in range(len(values)):
                spreads[k] = 1 / (1 + math.exp(-offset - tilt * values[k]))
                expected += counts[k] * spreads[k]
                weight += counts[k] * spreads[k] * (1 - spreads[k])
            allowed = _SIZE_ERROR * math.sqrt(weight) + _ROUNDING / 10 * size
            if abs(expected - size) <= allowed or high - low < _ROUNDING:
                break
            low, high = (offset, high) if expected < size else (low, offset)
            offset += (size - expected) / (weight + 1e-300)
            offset = offset if low < offset < high else (low + high) / 2
        cumulant = total * math.log1p(-size / total) + size * (centre - offset)
        for k in range(len(values)):
            odds = offset + tilt * values[k]
            cumulant += counts[k] * (max(odds, 0.0) + math.log1p(math.exp(-abs(odds))))
    mean = middle = variance = 0.0
    for k in range(len(values)):
        chance = spreads[k]
        mean += chance * values[k] * (1.0 if size == 1 else counts[k])
        spreads[k] = chance if size == 1 else counts[k] * chance * (1 - chance)
        middle += spreads[k] * values[k]
    middle /= weight + 1e-300
    for k in range(len(values)):
        variance += spreads[k] * (values[k] - middle) ** 2
    return cumulant, mean, variance, weight + 1e-300, offset


@compiled
def solve(subsets: Any, target: float, spreads: Array) -> tuple[float, float, float, float, float]:
    """The tilt that makes ``target`` the mean, and there the rate and the standard deviation.

    Last come Skovgaard's correction for the subsets' fixed sizes, as a logarithm, and the first
    term that it leaves out.
    """
    values, counts, starts, sizes, copies = subsets
    offsets, tilt = np.zeros(len(sizes)), target / (1 + abs(target) * np.abs(values).max())
    low, high = (0.0, np.inf) if target > 0 else (-np.inf, 0.0)
    for step in range(_TILT_STEPS):
        cumulant = mean = variance = correction = omitted = 0.0
        for block in range(len(sizes)):
            part, size = slice(starts[block], starts[block + 1]), sizes[block]
            found = _tilt_block(
                values[part], counts[part], size, tilt, offsets[block], spreads[part]
            )
            offsets[block] = found[4]
            cumulant += copies[block] * found[0]
            mean += copies[block] * found[1]
            variance += copies[block] * found[2]
            if size > 1:
                null_weight = size * (1 - size / counts[part].sum())
                correction += copies[block] * math.log(found[3] / null_weight) / 2
                omitted += copies[block] * abs(1 / found[3] - 1 / null_weight) / 12
        settled = abs(target - mean) <= _MEAN_ERROR * math.sqrt(variance)
        if settled or variance < _NO_VARIANCE or step == _TILT_STEPS - 1:
            break
        low, high = (tilt, high) if mean < target else (low, tilt)
        guess = tilt + (target - mean) / variance
        guess = min(guess, _MOST_GROWTH * tilt) if target > 0 else max(guess, _MOST_GROWTH * tilt)
        tilt = guess if low < guess < high else (low + high) / 2
    return tilt, tilt * target - cumulant, math.sqrt(variance), correction, omitted


@compiled
def lattice_step(values: Array, starts: Array) -> float:
    """The step of which all differences within blocks are multiples; 0 if too fine to matter."""
    step, error = 0.0, _SAME * np.abs(values).max()
    for block in range(len(starts) - 1):
        for k in range(starts[block] + 1, starts[block + 1]):
            rest = abs(values[k] - values[k - 1])
            while rest > error:
                step, rest = rest, abs(step - round(step / rest) * rest)
            if 0 < step < _FINEST_STEP:
                return 0.0
    return step


@reordering
def ripple(subsets: Any, spreads: Array, tilt: float, deviation: float, step: float) -> float:
    """Bound the relative error that clumps of the tilted distribution cause in the tail.

    Clumps show as revivals of the characteristic function beyond its central peak.
    """
    values, _, starts, sizes, copies = subsets
    tilt, spacing = max(abs(tilt), 2 / deviation), 1 / deviation
    first = max(_PEAK * spacing, 1 / np.abs(values).max())
    last = min(_FREQUENCIES * tilt, math.pi / step if step else np.inf)
    if first > last:
        return 0.0
    real, imaginary = spreads * np.cos(first * values), spreads * np.sin(first * values)
    cosines, sines, error = np.cos(spacing * values), np.sin(spacing * values), 0.0
    weights = np.array([spreads[starts[b] : starts[b + 1]].sum() for b in range(len(sizes))])
    for point in range(int((last - first) / spacing) + 1):
        decay = 0.0
        for block in range(len(sizes)):
            x = y = 0.0
            for k in range(np.uint64(starts[block]), np.uint64(starts[block + 1])):
                a, b = real[k], imaginary[k]
                x, y = x + a, y + b
                real[k], imaginary[k] = a * cosines[k] - b * sines[k], a * sines[k] + b * cosines[k]
            if sizes[block] == 1:
                decay += copies[block] * (1 - x * x - y * y) / 2
            else:
                decay += copies[block] * (weights[block] - math.sqrt(x * x + y * y))
        error += math.exp(-decay) * tilt / math.hypot(tilt, first + point * spacing)
    return _PER_FREQUENCY * error
