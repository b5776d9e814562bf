"""Rank scores. R is the mid-rank among n values, and u = R / (n + 1)."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import special
from sklearn.utils._param_validation import Interval, Options

from ..core._ranks import Ties, medians
from ..utils._declare import estimator, parameter
from ..utils._typing import Array
from ._meaning import CENTRAL, SMALLER, SPREAD, Meaning
from ._ranking import PositionScores, RankTransformer


def _normal_quantile(rank: Array, n: Array) -> Array:
    """Taken from the nearer end, so that opposite ranks get exactly opposite scores."""
    nearer = np.minimum(rank, n + 1 - rank)
    quantile: Array = np.copysign(special.ndtri(nearer / (n + 1)), rank - (n + 1) / 2)
    return quantile


@estimator
class RankScores(PositionScores):
    """Mid-ranks: the scores of Wilcoxon, Kruskal-Wallis and Spearman.

    Both rules for ties give the mid-rank. A new value that falls between two training values
    ranks halfway between them.

    Examples
    --------
    >>> from sklearn_coin import RankScores
    >>> ranks = RankScores().fit([[10], [20], [20], [40]])
    >>> ranks.transform([[10], [20], [30]]).ravel()
    array([1. , 2.5, 3.5])
    """

    def _at(self, rank: Array, n: Array) -> Array:
        return rank

    def _score(self, ties: Ties) -> list[Array]:
        return [ties.mid_rank]


@estimator
class NormalScores(PositionScores):
    """Van der Waerden scores: the normal quantile of R / (n + 1), for R the rank among n.

    Examples
    --------
    >>> from sklearn_coin import NormalScores
    >>> NormalScores().fit_transform([[7], [1], [3]]).ravel().round(3)
    array([ 0.674, -0.674,  0.   ])
    """

    def _at(self, rank: Array, n: Array) -> Array:
        return _normal_quantile(rank, n)


@estimator
class KlotzScores(PositionScores):
    """Squared normal scores, which measure spread.

    Examples
    --------
    >>> from sklearn_coin import KlotzScores
    >>> KlotzScores().fit_transform([[7], [1], [3]]).ravel().round(3)
    array([0.455, 0.455, 0.   ])
    """

    _high_score = SPREAD

    def _at(self, rank: Array, n: Array) -> Array:
        return _normal_quantile(rank, n) ** 2


@estimator
class WithMidScore:
    """The ``mid_score`` parameter of median scores and of the tests built on them."""

    mid_score: float = parameter(
        default=0,
        accepts=[Options(Real, {0, 0.5, 1})],
        kind="{0, 0.5, 1}",
        doc="The score of a value equal to the median.",
        kw_only=False,
    )


@estimator
class MedianScores(RankTransformer, WithMidScore):
    """1 above the median and 0 below it.

    Examples
    --------
    >>> from sklearn_coin import MedianScores
    >>> MedianScores(mid_score=0.5).fit_transform([[7], [1], [3]]).ravel()
    array([1. , 0. , 0.5])
    """

    def _score(self, ties: Ties) -> list[Array]:
        side = 1.0 * (2 * ties.below >= ties.total) - (2 * (ties.below + ties.count) <= ties.total)
        between = (ties.count == 0) & (side == 0)  # new values between the two middle ones
        if between.any():
            median = medians(ties)[np.cumsum(ties.opens_block) - 1]
            side[between] = np.sign(ties.value[between] - median[between])
        return [np.where(side == 0, float(self.mid_score), side > 0)]


@estimator
class SavageScores(PositionScores):
    """Exponential scores: position i among n scores 1/n + ... + 1/(n - i + 1) - 1.

    Under ``ties="mid-ranks"`` the sum is the Nelson-Aalen estimate: each distinct value up to
    the one scored adds its count over the count of values at least as large.

    Examples
    --------
    >>> from sklearn_coin import SavageScores
    >>> SavageScores().fit_transform([[7], [1], [3]]).ravel().round(3)
    array([ 0.833, -0.667, -0.167])
    """

    def _at(self, rank: Array, n: Array) -> Array:
        return np.asarray(special.digamma(n + 1) - special.digamma(n - rank + 1) - 1)

    def _score(self, ties: Ties) -> list[Array]:
        if self.ties == "average-scores":
            return super()._score(ties)
        at_risk = np.where(ties.count > 0, ties.total - ties.below, 1)
        return [ties.cumulative(ties.count / at_risk) - 1]


@estimator
class MoodScores(PositionScores):
    """The squared distance of the rank from the middle rank, which measures spread.

    Examples
    --------
    >>> from sklearn_coin import MoodScores
    >>> MoodScores().fit_transform([[7], [1], [3]]).ravel()
    array([1., 1., 0.])
    """

    _high_score = SPREAD

    def _at(self, rank: Array, n: Array) -> Array:
        return np.asarray((rank - (n + 1) / 2) ** 2)


@estimator
class AnsariScores(PositionScores):
    """The rank counted from the nearer end, so that central values score high.

    Examples
    --------
    >>> from sklearn_coin import AnsariScores
    >>> AnsariScores().fit_transform([[7], [1], [3]]).ravel()
    array([1., 1., 2.])
    """

    _high_score = CENTRAL

    def _at(self, rank: Array, n: Array) -> Array:
        return np.asarray(np.minimum(rank, n + 1 - rank))


@estimator
class FlignerScores(PositionScores):
    """Half-normal scores of the absolute values, for data that are already centred.

    The score is the normal quantile of (1 + u) / 2, where u = R / (n + 1) for the rank R of the
    absolute value.

    Examples
    --------
    >>> from sklearn_coin import FlignerScores
    >>> FlignerScores().fit_transform([[-7], [1], [3]]).ravel().round(3)
    array([1.15 , 0.319, 0.674])
    """

    _high_score = SPREAD

    def _key(self, values: Array) -> Array:
        return np.asarray(np.abs(values))

    def _at(self, rank: Array, n: Array) -> Array:
        return np.asarray(-special.ndtri((n + 1 - rank) / (n + 1) / 2))


@estimator
class SquaredRankScores(PositionScores):
    """The squared rank, for the Taha and Conover-Iman tests."""

    _high_score = SPREAD

    def _at(self, rank: Array, n: Array) -> Array:
        return rank**2


@estimator
class KoziolScores(PositionScores):
    """Cosine scores: sqrt(2) cos(j pi R / (n + 1)), for R the rank among n.

    Examples
    --------
    >>> from sklearn_coin import KoziolScores
    >>> KoziolScores().fit_transform([[7], [1], [3]]).ravel().round(3)
    array([-1.,  1.,  0.])
    """

    j: int = parameter(
        default=1,
        accepts=[Interval(Integral, 1, None, closed="left")],
        kind="int",
        doc="The component: 1 responds to location, 2 to scale.",
        kw_only=False,
    )

    def _at(self, rank: Array, n: Array) -> Array:
        # Folding the angle into a quarter turn gives equal cosines the very same bits.
        turn = (self.j * rank) % (2 * (n + 1))
        return np.asarray(
            np.sqrt(2) * np.sin(np.pi * (np.abs(turn - n - 1) - (n + 1) / 2) / (n + 1))
        )

    def _meaning(self, output: int) -> Meaning:
        return {1: SMALLER, 2: SPREAD}.get(self.j, Meaning())


@estimator
class ConoverSalsburgScores(PositionScores):
    """Scores (R / (n + 1)) ** (a - 1), for an effect on only some of the treated.

    Examples
    --------
    >>> from sklearn_coin import ConoverSalsburgScores
    >>> ConoverSalsburgScores(a=[2, 3]).fit_transform([[7], [1], [3]])
    array([[0.75  , 0.5625],
           [0.25  , 0.0625],
           [0.5   , 0.25  ]])
    """

    a: Any = parameter(
        default=5,
        accepts=[Real, "array-like"],
        kind="float or list of float",
        doc="The exponent plus one, above 1. A list gives a column for each.",
        kw_only=False,
    )

    def _at(self, rank: Array, n: Array) -> list[Array]:
        exponents = np.ravel(self.a).astype(float) - 1
        if not (exponents.size and np.all(np.isfinite(exponents) & (exponents > 0))):
            raise ValueError(f"a must hold one or more numbers above 1, got {self.a!r}.")
        return [(rank / (n + 1)) ** exponent for exponent in exponents]

    def _suffixes(self, column: int) -> list[str]:
        return [""] if np.ndim(self.a) == 0 else [f"_a={a:g}" for a in np.ravel(self.a)]
