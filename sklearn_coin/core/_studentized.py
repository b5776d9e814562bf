"""Statistics that are divided by a standard error which each permutation estimates anew."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..utils._typing import Array
from ._layout import Layout
from ._problem import Problem
from ._scores import Scores, side_by_side
from ._statistic import Statistic, orient


class Comparison(NamedTuple):
    """Studentized comparisons of samples, in arrays of one shape.

    Attributes
    ----------
    statistic : ndarray
        t, or F for more than two samples.
    denominator_df : ndarray
        Satterthwaite's, for its asymptotic distribution.
    effect, standard_error : ndarray
        The numerator and the denominator of t. NaN for F.
    """

    statistic: Array
    denominator_df: Array
    effect: Array
    standard_error: Array


class Shape(NamedTuple):
    """Moments of the standardized values, and the size of the smallest sample."""

    skewness: float
    kurtosis: float
    n_smallest: float

    @classmethod
    def of(cls, centred: Array, weights: Array | None, sample_sizes: Array) -> "Shape":
        second, third, fourth = (np.average(centred**k, weights=weights) for k in (2, 3, 4))
        return cls(third / second**1.5, fourth / second**2, float(sample_sizes.min()))


class Options(NamedTuple):
    """What a test asks of its statistic, besides the data."""

    alternative: str
    form: str
    labels_in_x: bool


class Pairing(NamedTuple):
    """What is permuted against what: scores of the labels, and of the measurements.

    Shared permutations move the side of y, so the problem has the labels first if ``labels_in_x``.
    """

    labels: Scores
    measures: Scores
    layout: Layout
    labels_in_x: bool
    form: str


class Studentized(Statistic, ABC):
    """A t or F statistic that is a function of the entries of its own ``problem``'s T.

    Attributes
    ----------
    denominator_df, effect, standard_error : float
        Of the observed `Comparison`.
    samples, values : ndarray
        For a single measurement: each row's sample, and its value up to an increasing function.
    shape : Shape
        For a single measurement.
    plain : tuple
        The problem and the statistic of the same test without studentizing, which reports describe.
    """

    plain: tuple[Problem, Statistic]
    samples: Array
    values: Array
    shape: Shape

    def __init__(
        self, pairing: Pairing, alternative: str, df: int | None, observed: Comparison
    ) -> None:
        self.pairing, self.kind, self.df = pairing, "scalar" if df is None else "quadratic", df
        self.alternative, self.tail = alternative, alternative if df is None else "greater"
        self.observed, self.denominator_df, self.effect, self.standard_error = (
            float(value.item()) for value in observed
        )
        sides = pairing[:2] if pairing.labels_in_x else pairing[1::-1]
        self.problem = problem = Problem(*sides, pairing.layout, form=pairing.form)
        self.tolerance, self.dropped = max(8 * problem.rounding, 1e-10), 0.0
        entries = problem.as_matrix(np.arange(problem.size))
        self._entries = entries if pairing.labels_in_x else entries.T
        self._deviation, self._expectation = problem.standard_deviation(), problem.expectation

    @property
    def symbol(self) -> str:
        return "t" if self.df is None else "F"

    @property
    def parts(self) -> Sequence["Studentized"]:
        """The statistic of each measurement."""
        return [self]

    @abstractmethod
    def of_sums(self, sums: Array) -> Array:
        """The statistic of each T in a stack: arrangements x label scores x measurement scores."""

    def __call__(self, standardized: Array) -> Array:
        return self.of_sums((standardized * self._deviation + self._expectation)[:, self._entries])


class MostExtreme(Studentized):
    """Of the statistics of several measurements."""

    def __init__(self, parts: Sequence[Studentized]) -> None:
        self._parts, first = parts, parts[0]
        self.alternative = first.alternative
        measures = side_by_side([part.pairing.measures for part in parts])
        self._bounds = np.cumsum([part.pairing.measures.shape[1] for part in parts])[:-1]
        observed = self._condense(np.array([part.observed for part in parts]))
        comparison = Comparison(observed, *np.full(3, np.nan))
        pairing = first.pairing._replace(measures=measures)
        super().__init__(pairing, first.alternative, first.df, comparison)
        self.kind, self.tail = "maximum", "less" if self.alternative == "less" else "greater"
        self.tolerance = max(self.tolerance, *(part.tolerance for part in parts))

    @property
    def symbol(self) -> str:
        if self.df is not None:
            return "max F"
        return {"two-sided": "max |t|", "greater": "max t", "less": "min t"}[self.alternative]

    @property
    def parts(self) -> Sequence[Studentized]:
        return self._parts

    def _condense(self, values: Array) -> Array:
        largest: Array = orient(values, self.alternative).max(axis=0)
        return -largest if self.alternative == "less" else largest

    def of_sums(self, sums: Array) -> Array:
        pieces = zip(self.parts, np.split(sums, self._bounds, axis=2), strict=True)
        return self._condense(np.array([part.of_sums(piece) for part, piece in pieces]))
