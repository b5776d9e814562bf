"""Orthonormal polynomials of the ranks."""

from numbers import Integral

import numpy as np
from sklearn.utils._param_validation import Interval

from ..core._problem import reciprocal_root
from ..core._ranks import Ties
from ..utils._declare import estimator, parameter
from ..utils._typing import Array
from ._meaning import LARGER, Meaning
from ._ranking import RankTransformer

_OUTLYING = Meaning("further from its median", "nearer to its median")


@estimator
class LegendreScores(RankTransformer):
    """Orthonormal polynomials of the mid-ranks: a trend, a U-shape, and ever finer waves.

    They have the mean 0 and the variance 1 on the training rows, and are uncorrelated there, ties
    and weights included. Without ties they approach Legendre's polynomials. A column of k distinct
    values has only k - 1 of them, and zeros for the others.

    Examples
    --------
    >>> from sklearn_coin import LegendreScores
    >>> LegendreScores(degree=2).fit_transform([[1], [5], [6], [90]]).round(2)
    array([[-1.34,  1.  ],
           [-0.45, -1.  ],
           [ 0.45, -1.  ],
           [ 1.34,  1.  ]])
    """

    degree: int = parameter(
        default=4,
        accepts=[Interval(Integral, 1, None, closed="left")],
        kind="int",
        doc="The highest degree, and the number of scores of each column.",
        kw_only=False,
    )

    def _score(self, ties: Ties) -> list[Array]:
        starts = np.flatnonzero(ties.opens_block)
        lengths, held = np.diff(starts, append=len(ties.count)), ties.count > 0
        shares = ties.count / np.where(ties.total > 0, ties.total, 1)

        def over_runs(ufunc: np.ufunc, terms: Array) -> Array:
            return np.repeat(ufunc.reduceat(terms, starts), lengths)

        ranks = ties.mid_rank
        if not held.all():  # a polynomial runs wild beyond the training values
            low = over_runs(np.minimum, np.where(held, ranks, ties.total + 1))
            ranks = np.clip(ranks, low, over_runs(np.maximum, ranks * held))
        ranks = ranks - (ties.total + 1) / 2
        n_values, basis = over_runs(np.add, 1 * held), [np.ones(len(ranks))]
        for degree in range(1, self.degree + 1):
            scores = ranks * basis[-1] * (n_values > degree)
            # Beside a heap of ties, the three-term recurrence alone loses orthogonality.
            for lower in basis[-2:] + basis if degree > 1 else ():
                scores -= lower * over_runs(np.add, shares * scores * lower)
            basis.append(scores * reciprocal_root(over_runs(np.add, shares * scores * scores)))
        return basis[1:]

    def _suffixes(self, column: int) -> list[str]:
        return [f"_{degree}" for degree in range(1, self.degree + 1)]

    def _meaning(self, output: int) -> Meaning:
        return {0: LARGER, 1: _OUTLYING}.get(output, Meaning())
