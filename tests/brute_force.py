"""Permutation laws by plain enumeration, sharing no code with the package."""

from itertools import permutations, product

import numpy as np


def linear_statistics(g, h, groups=None, weights=None):
    """vec T of every permutation within blocks, the observed one first."""
    g, h = (np.reshape(side, (len(side), -1)).astype(float) for side in (g, h))
    groups = np.zeros(len(g)) if groups is None else np.asarray(groups)
    if weights is not None:
        g, h, groups = (np.repeat(a, weights, axis=0) for a in (g, h, groups))
    by_block = []
    for block in np.unique(groups):
        rows = np.flatnonzero(groups == block)
        orders = np.array(list(permutations(rows)))
        by_block.append(np.einsum("ip,niq->nqp", g[rows], h[orders]).reshape(len(orders), -1))
    total = by_block[0]
    for part in by_block[1:]:
        total = (total[:, None] + part).reshape(-1, total.shape[1])
    return total


def standardize(linear):
    """The entries that vary, and which they are."""
    deviation = linear.std(axis=0)
    varies = deviation > 1e-9
    return (linear - linear.mean(axis=0))[:, varies] / deviation[varies], varies


def orient(values, alternative):
    return {"two-sided": np.abs(values), "greater": values, "less": -values}[alternative]


def extremeness(linear, statistic="maximum", alternative="two-sided"):
    z, varies = standardize(linear)
    if not varies.any():
        return np.zeros(len(linear))
    if statistic == "maximum":
        return orient(z, alternative).max(axis=1)
    inverse = np.linalg.pinv(z.T @ z / len(z), rcond=1e-10, hermitian=True)
    return np.einsum("ni,ij,nj->n", z, inverse, z)


def pvalue_interval(linear, *options):
    values = extremeness(linear, *options)
    return np.mean(values > values[0] + 1e-9), np.mean(values >= values[0] - 1e-9)


def signed_sums(values):
    """The sum under every choice of signs, the observed one first."""
    return np.array(list(product([1, -1], repeat=len(values)))) @ values
