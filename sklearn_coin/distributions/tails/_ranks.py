"""The null distribution that all columns of untied ranks share, as a curve through a few tails."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import legendre

from ...core._layout import Layout
from ...core._problem import reciprocal_root
from ...utils._typing import Array
from ._choice import accurate_tail
from ._effort import LOWERING, NEAR, Estimate
from ._reference import Classes, ReferenceSet
from ._sequential import Sample
from .arrangements._arrangements import Rows, draw_cost

# With fewer rows, atoms and single ties matter, and few columns differ anyway. With more, the beta
# tail serves.
_FEWEST_ROWS, _MOST_ROWS = 20, 2000
_HIGHEST_DEGREE = 4  # that of the smooth test
# The share of the scores' variance that untied ranks may leave unexplained. Ties that take 0.03
# moved tails of 0.02 and 1e-3 by 3% or less on 64 rows in 14 classes, and 0.08 by 8%.
_TIED = 0.025
# All columns share the errors of the knots, so these get twice the resamples of a single column,
# and half of its error where they suffice.
_EFFORT = replace(LOWERING, near_error=0.02, fewest_hits=2 * LOWERING.fewest_hits)
_FIRST_STEP, _MOST_HALVINGS = 0.5, 5  # between knots, on the scale of a Z
# The fall of log p between two knots. Over it, the curve leaves its chord by a third of the error
# of a tail. Noise in the knots is small beside half of it, so the curve keeps falling.
_NEAR_FALL, _FAR_FALL, _DEEP_FALL = 1.5, 3.0, 0.2
_SLACK = 1e-10  # rounding, in a level that is not itself an observed one


def _polynomials(n_rows: int, degree: int) -> Array:
    """Of the ranks, orthonormal and without the constant."""
    basis, triangle = np.linalg.qr(legendre.legvander(np.linspace(-1, 1, n_rows), degree))
    return np.asarray((basis * np.sign(np.diag(triangle)))[:, 1:])


def can_share(layout: Layout, width: int) -> bool:
    """Whether columns of ``width`` scores could have a `RankLaw` on this layout."""
    one_block = layout.n_blocks == 1 and layout.copies is None
    return (
        one_block and width <= _HIGHEST_DEGREE and _FEWEST_ROWS <= layout.total_weight <= _MOST_ROWS
    )


def are_nearly_untied(scores: Array, layout: Layout) -> Array:
    """Whether each column's scores are nearly the first polynomials of untied ranks.

    The scores are centred, and of shape (columns, width, rows).
    """
    scores = scores[..., layout.unfold()[1]]
    scores = np.take_along_axis(scores, np.argsort(scores[:, :1], axis=2), axis=2)
    scores *= reciprocal_root((scores**2).sum(axis=2))[..., None]
    explained = ((scores @ _polynomials(scores.shape[2], scores.shape[1])) ** 2).sum(axis=2)
    return np.asarray(explained.min(axis=1) >= 1 - _TIED)


class RankLaw:
    """The quadratic form of the polynomials of untied ranks, up to a ``degree``, against one side.

    Tails are computed at knots that depend on the level alone, and only when a level needs them.
    So a column's p-value does not depend on which others came before it.
    """

    def __init__(self, other: Classes, degree: int, df: int) -> None:
        n_rows = int(other.layout.total_weight)
        blocks = np.full(n_rows, other.blocks[0])
        ranks = Classes.of(_polynomials(n_rows, degree), np.ones(n_rows), blocks)
        self._reference, self._df = ReferenceSet.of(ranks, other, True), df
        self._sample = Sample(self._draw, draw_cost(self._reference))
        self._knots: dict[float, Estimate] = {}

    def _draw(self, chunk: int, size: int) -> Array:
        """Threads share the law, so each draw needs `Rows` with scratch arrays of its own."""
        return Rows(self._reference, "two-sided").draw(chunk, size)

    def _knot(self, level: float) -> Estimate:
        if level not in self._knots:
            arguments = self._df, "two-sided", level, _SLACK, _EFFORT, self._sample
            self._knots[level] = accurate_tail(self._reference, *arguments)
        return self._knots[level]

    def tail(self, level: float) -> Estimate:
        """Between the two knots around the root of a form, log p is linear in the form."""
        start = level // _FIRST_STEP * _FIRST_STEP
        stop = start + _FIRST_STEP
        near, far = self._knot(start), self._knot(stop)
        for _ in range(_MOST_HALVINGS):
            allowed = max(_FAR_FALL, -_DEEP_FALL * near.log_pvalue)
            if near.log_pvalue - far.log_pvalue <= (_NEAR_FALL if near[0] > NEAR else allowed):
                break
            middle = self._knot(halfway := (start + stop) / 2)
            middle = middle._replace(log_pvalue=float(np.clip(middle[0], far[0], near[0])))
            if level < halfway:
                stop, far = halfway, middle
            else:
                start, near = halfway, middle
        share = (level**2 - start**2) / (stop**2 - start**2)
        log_pvalue = near.log_pvalue + share * (far.log_pvalue - near.log_pvalue)
        error = near.error + share * (far.error - near.error)
        return Estimate(log_pvalue, log_pvalue, error, far.name)
