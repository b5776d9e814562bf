"""The choice among nested quadratic forms, paid for by a weighted Bonferroni correction."""

import numpy as np

from ..utils._typing import Array

DEGREES = (1, 2, 4)
SHARES = np.array([1 / 2, 1 / 4, 1 / 4])  # of the level; most effects are nearly monotone


def shares_of(df: Array) -> Array:
    """For degrees x tests. A form that adds nothing to the one before it gives that its share."""
    shares = np.repeat(SHARES[: len(df), None] / SHARES[: len(df)].sum(), df.shape[1], axis=1)
    for degree in range(len(df) - 1, 0, -1):
        repeats = df[degree] <= df[degree - 1]
        shares[degree - 1] += shares[degree] * repeats
        shares[degree] *= ~repeats
    return shares


def choose_degree(log_pvalues: Array, df: Array) -> tuple[Array, Array]:
    """The position of each test's best degree, and the share by which its p must be divided."""
    shares = shares_of(df)
    with np.errstate(divide="ignore"):
        best = np.argmin(np.where(shares > 0, log_pvalues - np.log(shares), np.inf), axis=0)
    return best, shares[best, np.arange(len(best))]
