"""The quadratic forms of one column in a node."""

from ...utils._compile import unmanaged
from ...utils._typing import Array
from .._nodes import GAP
from .._state import Cells, Node
from ._cells import dot

# The product of the shares that each polynomial keeps of its square, as the recurrence removes the
# lower ones. Rounding grows as one over its root. With too few distinct values it is about 1e-32.
_LEAST_KEPT = 1e-18


@unmanaged
def polynomials(cells: Cells, first: int, last: int, scores: Array, squares: Array) -> int:
    """Fill the ``basis`` by Stieltjes' recurrence, with zeros at gaps, and return its degree.

    ``squares`` get the weighted sum of squares of each polynomial, and in front that of the gaps.
    """
    codes, weights, x = cells.codes[first:last], cells.weights[first:last], cells.basis[0]
    previous, n = cells.basis[1], last - first
    for i in range(n):
        x[i] = scores[codes[i]]
    member = 0
    while member < n - 1 and codes[member] == GAP:
        member += 1
    offset, gaps, square, moment = x[member], 0.0, 0.0, 0.0
    for i in range(n):
        x[i] -= offset
        previous[i] = held = 1.0 * (codes[i] != GAP)
        gaps += weights[i] * (1 - held)
        square += weights[i] * held
        moment += weights[i] * held * x[i]
    squares[0], squares[1], kept, ratio = gaps, square, 1.0, 0.0
    for degree in range(1, len(cells.basis) - 1):
        lower, previous, new = cells.basis[degree - 1], cells.basis[degree], cells.basis[degree + 1]
        mean, square, moment = moment / square, 0.0, 0.0
        for i in range(n):
            value = (x[i] - mean) * previous[i] - ratio * lower[i]
            new[i] = value
            square += weights[i] * value * value
            moment += weights[i] * value * value * x[i]
        kept *= square / (square + ratio * squares[degree])
        if not kept > _LEAST_KEPT:
            return degree - 1
        squares[degree + 1], ratio = square, square / squares[degree]
    return len(cells.basis) - 2


@unmanaged
def smooth_forms(
    cells: Cells, first: int, last: int, node: Node, degree: int, forms: Array, dfs: Array
) -> None:
    """Turn the squares from `polynomials` into what each adds to the form, and to its df.

    The polynomial of degree 0 tells the gaps from the rest.
    """
    forms[1] *= forms[0] / node.weight
    for row in range(1, degree + 2):
        total, varies = 0.0, forms[row] > 0
        for k in range(node.n_scores * varies):
            total += dot(cells.basis[row, : last - first], cells.sums[k, first:last]) ** 2
        forms[row] = (node.weight - 1) * total / forms[row] if varies else 0.0
        dfs[row] = node.rank * varies


@unmanaged
def factor_form(cells: Cells, first: int, last: int, node: Node) -> tuple[float, int]:
    """From a cell for each level, with its df."""
    total = 0.0
    for k in range(node.n_scores):
        for cell in range(first, last):
            total += cells.sums[k, cell] ** 2 / cells.weights[cell]
    return (node.weight - 1) * total, node.rank * (last - first - 1)
