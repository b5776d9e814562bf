"""Rounding error: how much the data carry, and ties that survive it."""

import numpy as np

from ..utils._typing import Array

EPSILON = float(np.finfo(np.float64).eps)
LARGEST_EXACT = 2.0**53


def rounding_error(values: Array) -> Array:
    """Bound the representation error of each value. Whole numbers have none."""
    size = np.abs(values)
    exact = (values == np.rint(values)) & (size < LARGEST_EXACT)
    return np.where(exact | np.isinf(size), 0.0, EPSILON * size)


def slack(statistics: Array, tolerance: Array | float) -> Array:
    """How far a statistic may be from these and still equal them up to rounding."""
    return np.asarray(tolerance * np.clip(np.abs(statistics), 1, 1e300))


def restore_ties(values: Array, error: Array) -> Array:
    """Give one value to the entries of each column that differ by no more than their errors.

    ``values`` are non-negative results of our own arithmetic, such as absolute differences.
    Those within their error of zero become zero.
    """
    values = np.where(values <= error, 0.0, values)
    order = np.argsort(values, axis=0)
    ordered = np.take_along_axis(values, order, axis=0)
    errors = np.take_along_axis(np.broadcast_to(error, values.shape), order, axis=0)
    errors = np.where(ordered == 0, 0.0, errors)
    # Equal values share the largest of their errors, so that row order cannot matter.
    flat, flat_errors = ordered.ravel(order="F"), errors.ravel(order="F")
    opens = np.ones(len(flat), dtype=bool)
    opens[1:] = flat[1:] != flat[:-1]
    opens[:: len(values)] = True
    starts = np.flatnonzero(opens)
    distinct, reach = flat[starts], np.maximum.reduceat(flat_errors, starts)
    apart = starts % len(values) == 0
    apart[1:] |= distinct[1:] > distinct[:-1] + reach[1:] + reach[:-1]
    apart[1:] |= distinct[:-1] == 0
    merged = distinct[apart][np.cumsum(apart) - 1][np.cumsum(opens) - 1]
    np.put_along_axis(values, order, merged.reshape(values.shape, order="F"), axis=0)
    return values


def short_decimals(values: Array, columns: Array | None = None) -> Array:
    """Read columns that came as float32, and are mostly short decimals, as these decimals.

    float32 stores 0.1 as 0.10000000149. Taken literally, that would break the ties between sums
    and differences that the same data have in float64. Equal values stay equal, and in order.

    ``values`` may be the stored entries of a sparse matrix, with the ``columns`` that they are in.
    """
    with np.errstate(all="ignore"):
        digits = 5 - np.floor(np.log10(np.abs(values)))  # float32 keeps six digits
        power = 10.0 ** np.abs(digits)
        decimals = np.where(
            digits >= 0, np.rint(values * power) / power, np.rint(values / power) * power
        )
        short = decimals.astype(np.float32) == values
    # About one random float32 in ten is short by chance.
    surplus = short - 0.75 * np.isfinite(digits)
    mostly = (
        surplus.sum(axis=0) if columns is None else np.bincount(columns, surplus)[columns]
    ) > 0
    return np.where(short & mostly, decimals, values)


def difference_sizes(first: Array, second: Array) -> Array:
    """``abs(first - second)``, tied wherever only rounding tells two differences apart."""
    with np.errstate(invalid="ignore"):
        sizes = np.where(first == second, 0.0, np.abs(first - second))  # inf - inf is no change
    return restore_ties(sizes, 1.5 * (rounding_error(first) + rounding_error(second)))


def middle_spread(values: Array) -> float:
    """The range of the middle half of the distinct values. It is infinite if they are too few."""
    distinct = np.unique(values)
    if len(distinct) <= 4:
        return np.inf
    return float(distinct[3 * len(distinct) // 4] - distinct[len(distinct) // 4])
