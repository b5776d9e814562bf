"""Effects that turn too often for polynomials, such as a season in a day number.

They show as a correlation between the polynomials' residuals at neighbouring values of the column.
Rows with the same value are never paired, so weights and repeated rows do not look like a cycle.
"""

import math

import numpy as np

from ...utils._compile import allocating
from ...utils._typing import Array
from .._nodes import GAP
from .._state import Cells, Node
from ._cells import dot, weighted_dot
from ._moves import cell_of, group_of, order_by_code

_WIDENING = 4  # from one window of neighbours to the next; a sine's best is a third of its period
_FEWEST_WINDOWS = 8  # along the column, as the polynomials follow anything slower
_TREND_DEGREE = 2  # up to which a polynomial is a trend, on which a cycle may ride


@allocating
def _residuals_by_value(
    cells: Cells, first: int, last: int, node: Node, degree: int
) -> tuple[Array, Array, float]:
    """Remove the polynomials in the cells' ``basis`` from y's scores, and sum what is left.

    Returns
    -------
    sums : ndarray of shape (n_scores, n_values)
        At each value of the column, in ascending order. Missing values are left out.
    weights : ndarray of shape (n_values,)
    bends : float
        The sum of squares that the polynomials beyond the trend explain.
    """
    n, weights, bends = last - first, cells.weights[first:last], 0.0
    residuals = np.empty((node.n_scores, n))
    for k in range(node.n_scores):
        for i in range(n):
            residuals[k, i] = cells.sums[k, first + i]
    for power in range(degree + 1):
        polynomial = cells.basis[power + 1, :n]
        square = weighted_dot(polynomial, polynomial, weights)
        for k in range(node.n_scores):
            slope = dot(polynomial, residuals[k]) / square
            bends += slope**2 * square * (power > _TREND_DEGREE)
            for i in range(n):
                residuals[k, i] -= slope * weights[i] * polynomial[i]
    order_by_code(cells, first, last)
    sums, totals, n_values, previous = np.zeros((node.n_scores, n)), np.zeros(n), 0, GAP
    for ascending in cells.keys[0, :n]:
        code, i = group_of(ascending), int(cell_of(ascending)) - first
        if code != GAP:
            n_values, previous = n_values + (code != previous), code
            totals[n_values - 1] += weights[i]
            for k in range(node.n_scores):
                sums[k, n_values - 1] += residuals[k, i]
    return sums, totals[:n_values], bends


@allocating
def _serial_correlation(sums: Array, weights: Array) -> tuple[float, float]:
    """Test whether each value's residuals agree with those in a window of values before it.

    The products are summed and divided by their own root sum of squares, which no outlier can
    inflate. That Z is as skewed as a chi-squared with a degree of freedom for each window's length,
    so its deviance from such a one is taken.

    Returns
    -------
    statistic : float
        The largest over the lengths of window, on the scale of a chi-squared with 1 df.
    covariance : float
        The mean product of two neighbours' residuals, at that length.
    """
    n, window, statistic, covariance = len(weights), 1, 0.0, 0.0
    products = np.empty(n)
    while window * _FEWEST_WINDOWS <= n:
        products[:] = 0.0
        for own in sums:
            before = 0.0
            for i in range(n):
                products[i] += own[i] * before
                before += own[i] - (own[i - window] if i >= window else 0.0)
        total, pairs, before = 0.0, 0.0, 0.0
        for i in range(n):
            total, pairs = total + products[i], pairs + weights[i] * before
            before += weights[i] - (weights[i - window] if i >= window else 0.0)
        if total > 0:
            df = n / window
            excess = total * math.sqrt(2 / df / dot(products, products))
            deviance = df * (excess - math.log1p(excess))
            if deviance > statistic:
                statistic, covariance = deviance, total / pairs
        window *= _WIDENING
    return statistic, covariance


@allocating
def serial_test(cells: Cells, first: int, last: int, node: Node, degree: int) -> tuple[float, bool]:
    """Return the statistic, and whether the correlation explains more than the polynomials' bends.

    It does for a cycle, and does not for a step, although polynomials miss some of that too.
    """
    sums, weights, bends = _residuals_by_value(cells, first, last, node, degree)
    statistic, covariance = _serial_correlation(sums, weights)
    return statistic, covariance * node.weight > bends
