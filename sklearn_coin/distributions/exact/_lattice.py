"""Finding the step of which all scores are multiples."""

from fractions import Fraction

import numpy as np

from ...core._layout import Layout
from ...core._rounding import EPSILON
from ...utils._typing import Array

_MAX_STEPS = 2**31


def above_block_minimum(values: Array, layout: Layout) -> Array:
    shifted: Array = values - layout.per_row(np.minimum.reduceat(values, layout.starts[:-1]))
    return shifted


def _denominator(value: float, error: float, most: int) -> int | None:
    """The smallest denominator of a convergent of ``value`` that is within ``error`` of it."""
    rest, previous, denominator = Fraction(value) % 1, 0, 1
    while denominator <= most:
        if (
            rest == 0
            or abs(value * denominator - round(value * denominator)) <= error * denominator
        ):
            return denominator
        whole, rest = divmod(1 / rest, 1)
        previous, denominator = denominator, whole * denominator + previous
    return None


def _fit(shares: Array, n_steps: float, error: float) -> Array:
    scaled = shares * n_steps
    fits: Array = np.abs(scaled - np.rint(scaled)) <= error * n_steps
    return fits


def _common_denominator(shares: Array, error: float, most: int) -> int | None:
    n_steps = 1
    while not (fits := _fit(shares, n_steps, error)).all():
        factor = _denominator(shares[~fits][0] * n_steps, error * n_steps, most // n_steps)
        if factor is None or factor == 1:
            return None
        n_steps *= factor
    return n_steps


def find_lattice(values: Array, error: float, unit: float = 1.0) -> tuple[Array, float] | None:
    """Whole numbers and a step whose products are the non-negative ``values``, if there are any.

    No value moves by more than a few times ``error``, the rounding error that it already
    carries. ``values * unit`` are the user's own numbers.
    """
    top = float(values.max())
    if top <= 2 * error:
        return np.zeros(len(values), dtype=np.int64), 1.0
    shares, error = np.unique(values) / top, 2 * error / top + 8 * EPSILON
    # On a lattice nearly as fine as the error, any numbers at all would fit.
    most = min(_MAX_STEPS, int(0.01 / error))
    # Under a large offset, continued fractions can settle on a false step; decimals cannot.
    decimals = (round(top * unit * 10**digits) for digits in range(9) if top * unit < most)
    n_steps = next((n for n in decimals if 0 < n <= most and _fit(shares, n, error).all()), None)
    n_steps = n_steps or _common_denominator(shares, error, most)
    if n_steps is None:
        return None
    whole = np.rint(values / top * n_steps).astype(np.int64)
    divisor = np.gcd.reduce(whole)
    return whole // divisor, top / n_steps * float(divisor)
