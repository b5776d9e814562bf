"""The scalar statistics that condense the standardized linear statistic."""

from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ..utils._typing import Array
from ._gram import Narrowed, Scales, excess_of_own_terms, narrowed, narrowed_residuals
from ._layout import Layout
from ._one_hot import OneHot
from ._problem import Problem, reciprocal_root
from ._rounding import EPSILON

# Eigenvalues of a correlation matrix below this fraction of the largest count as zero. True
# zeros come out near 1e-15, or 1e-13 for data with an offset of 1e9.
RANK_TOLERANCE = 1e-10
# Whitening magnifies rounding by up to the condition number, but seldom by more than this.
MAX_MAGNIFICATION = 1e4
# A sum of squares taken through a Gram matrix is right to this share, for thousands of rows.
_GRAM_TOLERANCE = 1e-11


def orient(values: Array, alternative: str) -> Array:
    """Turn values so that large ones speak for the alternative."""
    if alternative == "two-sided":
        magnitude: Array = np.abs(values)
        return magnitude
    return -values if alternative == "less" else values


class Whitener(NamedTuple):
    """W with W W' the pseudo-inverse, and the largest relative eigenvalue that counts as zero."""

    matrix: Array
    rank: Array
    condition: Array
    dropped: Array


def whitener(correlation: Array, n_rows: int) -> Whitener:
    """For a matrix, or a stack of them, summed over ``n_rows`` that may each add a rounding."""
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    largest = eigenvalues[..., -1:]
    kept = eigenvalues > max(RANK_TOLERANCE, 4 * EPSILON * n_rows) * largest
    scales = reciprocal_root(eigenvalues * kept)
    condition = np.clip(largest[..., 0] * scales.max(axis=-1) ** 2, 1, MAX_MAGNIFICATION)
    dropped = (eigenvalues * ~kept).max(axis=-1) / np.maximum(largest[..., 0], 1)
    return Whitener(eigenvectors * scales[..., None, :], kept.sum(axis=-1), condition, dropped)


def _factor_whitener(indicators: OneHot, layout: Layout) -> Whitener:
    """The diagonal of one for a factor in a single block, where the form is sum (1 - share) Z^2."""
    _, columns, shares = indicators.shares(layout)
    diagonal = np.zeros(indicators.n_columns)
    diagonal[columns] = np.sqrt(1 - shares)
    return Whitener(diagonal, np.array(len(columns) - 1), np.array(1.0), np.array(0.0))


def _to_correlation(products: Array) -> Array:
    scale = reciprocal_root(np.diag(products))
    correlation: Array = products * scale * scale[:, None]
    return correlation


class Statistic:
    """A function from rows of standardized entries to one number each.

    ``Statistic(problem, kind, alternative)`` gives an instance of the subclass for that kind.

    Attributes
    ----------
    kind : {"scalar", "maximum", "quadratic", "sum-of-squares"}
    limit : {"normal", "normal maximum", "chi-squared", "weighted chi-squared"}
        The family of its asymptotic distribution, which also decides how that is checked.
    tail_methods : frozenset of str
        Those that serve it under "auto", besides resampling and splitting: "structured" for
        conditioning and the saddlepoint, and "entrywise" for the entries' own tails.
    alternative : str
        The direction in which the entries count as extreme.
    tail : str
        The direction in which the statistic does.
    df : int or None
        Rank of the quadratic form.
    tolerance : float
        Values closer than this, relative to max(1, their size), are equal up to rounding.
    dropped : float
        The largest relative eigenvalue that a quadratic form leaves out.
    observed : float
    """

    kind: str
    limit: ClassVar[str]
    tail_methods: ClassVar[frozenset[str]] = frozenset({"structured"})

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        # Unpickling passes no arguments.
        chosen: Any = _class_for(*arguments[:2]) if cls is Statistic and arguments else cls
        instance: Self = object.__new__(chosen)
        return instance

    def __init__(self, problem: Problem, kind: str, alternative: str) -> None:
        self.alternative = alternative
        one_tailed = not self.is_signed and alternative == "two-sided"
        self.tail = "greater" if one_tailed else alternative
        self.tolerance = problem.rounding
        self.df: int | None = None
        self.dropped = 0.0
        self._varies = problem.varies
        self._learn(problem)
        self.observed = float(self(problem.standardized[None])[0])

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if type(self) is Statistic:  # releases up to 1.2 had one class for all kinds
            self.__class__ = _CLASSES[state["kind"]]

    @property
    def symbol(self) -> str:
        """Its name in reports."""
        raise NotImplementedError

    @property
    def is_signed(self) -> bool:
        """Whether it is a single entry, so that either side of zero can be extreme."""
        return self.kind == "scalar"

    @property
    def is_squared(self) -> bool:
        """Whether it is on the scale of a squared Z."""
        return self.df is not None

    def narrowed(self, problem: Problem, form: str = "table") -> tuple[Problem, "Statistic"]:
        """A problem with fewer entries and the same permutation distribution, if there is one."""
        return problem, self

    def _learn(self, problem: Problem) -> None:
        """Keep what `_condense` needs of the problem."""

    def _condense(self, standardized: Array) -> Array:
        raise NotImplementedError

    def __call__(self, standardized: Array) -> Array:
        return self._condense(standardized) if self._varies.any() else standardized[:, 0]


class SingleEntry(Statistic):
    """The only standardized entry, with its sign."""

    kind, limit = "scalar", "normal"

    @property
    def symbol(self) -> str:
        return "Z"

    def _condense(self, standardized: Array) -> Array:
        return standardized[:, 0]


class Maximum(Statistic):
    """The most extreme of the entries that vary."""

    kind, limit = "maximum", "normal maximum"
    tail_methods = frozenset({"structured", "entrywise"})

    @property
    def symbol(self) -> str:
        return {"two-sided": "max |Z|", "greater": "max Z", "less": "min Z"}[self.alternative]

    def _condense(self, standardized: Array) -> Array:
        if not self._varies.all():
            standardized = standardized[:, self._varies]
        if self.alternative == "two-sided":
            return np.asarray(np.maximum(standardized.max(axis=1), -standardized.min(axis=1)))
        return np.asarray((np.min if self.alternative == "less" else np.max)(standardized, 1))


class QuadraticForm(Statistic):
    """The squared length of the entries once they are decorrelated."""

    kind, limit = "quadratic", "chi-squared"

    @property
    def symbol(self) -> str:
        return "chi-squared"

    def _learn(self, problem: Problem) -> None:
        layout, left, closed = problem.layout, problem.left, []
        if layout.n_blocks > 1 or not self._varies.any():
            factors = [np.ones((1, 1)), problem.correlation()]
        elif isinstance(left, OneHot):
            factors = [_to_correlation(problem.right_products())]
            closed = [_factor_whitener(left, layout)]
        else:  # the correlation is a Kronecker product, and so is its pseudo-inverse
            factors = [_to_correlation(products) for products in problem.side_products()]
        found = [whitener(factor, layout.n_rows) for factor in factors]
        self._whiteners = [w.matrix[:, len(w.matrix) - w.rank :] for w in found]
        self._whiteners += [w.matrix for w in closed]
        _, ranks, conditions, dropped = zip(*found, *closed, strict=True)
        self.df = int(np.prod(ranks))
        self.tolerance = 2 * self.tolerance + float(16 * EPSILON * np.prod(conditions))
        self.dropped = float(max(dropped))

    def _condense(self, standardized: Array) -> Array:
        outer, inner = self._whiteners
        whitened = standardized.reshape(-1, len(inner))
        whitened = whitened @ inner if inner.ndim == 2 else whitened * inner
        if len(outer) > 1:
            whitened = outer.T @ whitened.reshape(len(standardized), len(outer), -1)
        whitened = whitened.reshape(len(standardized), -1)
        squares: Array = np.einsum("ij,ij->i", whitened, whitened)
        return squares


class SumOfSquares(Statistic):
    """The sum of the squared entries, which inverts no covariance.

    Attributes
    ----------
    offset : float
        What is added to the sum of every arrangement but the observed one. Residuals on covariates
        can spread more in the same rows on both sides, even within strata. That adds little to the
        variance of one entry, but it adds to all of them, and a sum of many would show it.
    """

    kind, limit = "sum-of-squares", "weighted chi-squared"
    tail_methods = frozenset()
    offset = 0.0

    def __init__(self, problem: Problem, kind: str, alternative: str) -> None:
        super().__init__(problem, kind, alternative)
        self.tolerance *= 2
        if not problem.is_exchangeable:
            self.offset = max(excess_of_own_terms(problem), 0.0)

    @property
    def symbol(self) -> str:
        return "sum of Z²"

    @property
    def is_squared(self) -> bool:
        return True

    def narrowed(self, problem: Problem, form: str = "table") -> tuple[Problem, Statistic]:
        small, statistic = self.stand_in(problem, form)
        if small is problem and (found := narrowed(problem, form)):
            return found.problem, NarrowedSumOfSquares(self, found)
        return small, statistic

    def stand_in(self, problem: Problem, form: str = "table") -> tuple[Problem, "SumOfSquares"]:
        """Return the problem whose permutations give the null distribution, and its statistic.

        They differ from these only for residuals on covariates with more scores than rows.
        """
        found = narrowed_residuals(problem, form)
        if found is None:
            return problem, self
        statistic = NarrowedSumOfSquares(self, found)
        # The observed sum lies as far from the mean as the stand-in's own does, once that is shrunk
        # to the scale of the permuted ones.
        excess = found.sums_of_squares(found.problem.standardized[None])[0] - found.mean
        shrinkage = getattr(problem, "shrinkage", 1.0)
        statistic.offset = float(self.observed - shrinkage**2 * excess - found.mean)
        return found.problem, statistic

    def scales(self, problem: Problem) -> Scales:
        """Return what the scores of either side are multiplied by in the sum."""
        return Scales.of(problem)

    def mean(self, problem: Problem) -> float:
        """Return its mean over the permutations, without the ``offset``."""
        return float(problem.varies.sum() / problem.variance_scale)

    def _condense(self, standardized: Array) -> Array:
        squares: Array = np.einsum("ij,ij->i", standardized, standardized) + self.offset
        return squares


class NarrowedSumOfSquares(SumOfSquares):
    """The sum of squares of a wide problem, as a function of the entries of its `Narrowed` one."""

    def __init__(self, original: SumOfSquares, found: Narrowed) -> None:
        vars(self).update(vars(original))
        self._narrowed, self._varies = found, found.problem.varies
        self.tolerance += _GRAM_TOLERANCE

    def narrowed(self, problem: Problem, form: str = "table") -> tuple[Problem, Statistic]:
        return problem, self

    def scales(self, problem: Problem) -> Scales:
        return self._narrowed.scales

    def mean(self, problem: Problem) -> float:
        return self._narrowed.mean

    def _condense(self, standardized: Array) -> Array:
        return self._narrowed.sums_of_squares(standardized) + self.offset


_CLASSES: dict[str, type[Statistic]] = {
    each.kind: each for each in (SingleEntry, Maximum, QuadraticForm, SumOfSquares)
}


def _class_for(problem: Problem, kind: str) -> type[Statistic]:
    """The maximum of one entry is that entry, and its square is a quadratic form."""
    if problem.size == 1:
        return SingleEntry if kind in ("maximum", "scalar") else QuadraticForm
    return _CLASSES[kind]
