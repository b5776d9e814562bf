"""The scores of all columns, taken once for the many scans of a search.

A missing value scores 0, the mean of the other rows, so that it speaks neither for a column nor
against it. If missing values are to be tested, their indicator is the column's first score.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse

from ...core._bases import orthonormal, standardized
from ...core._problem import reciprocal_root
from ...core._scores import check_matrix_size, column_units
from ...fitting._design import covariate_columns
from ...inference._degrees import DEGREES
from ...inputs._frame import FACTORS, NUMERIC, UNORDERED, Frame
from ...transformers._base import Identity, check_finite
from ...transformers._interface import rank_scores
from ...transformers._legendre import LegendreScores
from ...utils._typing import Array
from ..moments._sparse import interleaved, sparse_scores
from ..paths._sparse import must_be_dense
from ..response._response import Response
from ..sources._slab import Slab
from ..sources._source import Source

_FEW_VALUES = 10
_USUAL_COLUMNS = 4  # in a model, whose splines share the degrees of freedom that curves may take
# All products of two columns' scores are tested if they are no more than this many, and if there
# are this many observations for each. Beyond that, most cells of their table are nearly empty.
_MOST_PRODUCTS, _OBSERVATIONS_PER_PRODUCT = 150, 10


@dataclass(frozen=True)
class Like:
    """Columns that have equally many scores.

    Attributes
    ----------
    scores : ndarray or CSR array of shape (n_columns * width, n_observations)
        Those of each column in turn, of a size near 1. Sparse ones are not centred.
    nested : bool
        Whether they are polynomials, of which the first few are tested on their own too.
    marks_missing : bool
        Whether the indicator of missing values comes before the others.
    """

    columns: Array
    scores: Any
    nested: bool
    marks_missing: bool = False

    @property
    def width(self) -> int:
        return int(self.scores.shape[0] // len(self.columns))

    @property
    def sizes(self) -> tuple[int, ...]:
        """The numbers of leading scores that are tested together."""
        if self.nested and self.width - self.marks_missing > 1:
            return tuple(degree + self.marks_missing for degree in DEGREES)
        return (self.width,)

    def paired(self, products: Array) -> list[Array]:
        """Return the positions of each column's scores that enter its pairs, any trend first.

        These are all scores of a factor, or of a column that has too few values for the highest
        polynomial, as a genotype has. Other columns enter by their trend and their missing values.
        """
        positions = np.arange(self.width)
        if not self.nested:
            return [positions] * len(self.columns)
        positions = np.roll(positions, -self.marks_missing)
        taken = np.einsum("dkk->dk", products) > 0
        taken[taken[:, -1], self.marks_missing :] = False
        taken[:, positions[0]] = True
        return [positions[own] for own in taken[:, positions]]

    def products(self, weights: Array) -> Array:
        """Columns x width x width, not centred."""
        if not sparse.issparse(self.scores):
            scores = self.scores.reshape(len(self.columns), self.width, -1).astype(float)
            return np.asarray((scores * weights) @ scores.swapaxes(1, 2))
        products = np.empty((len(self.columns), self.width, self.width))
        for j, k in combinations_with_replacement(range(self.width), 2):
            terms = self.scores[j :: self.width].multiply(self.scores[k :: self.width])
            products[:, j, k] = products[:, k, j] = terms @ weights
        return products


def _scorer(shape: str) -> Identity | LegendreScores:
    return Identity() if shape == "linear" else LegendreScores(DEGREES[-1 if shape == "any" else 0])


def _standardized(values: Array, weights: Array | None) -> Array:
    """Columns of the mean 0 and the variance 1 on their complete rows."""
    present = ~np.isnan(values)
    counts = present * (1.0 if weights is None else weights[:, None])
    shares = counts / np.maximum(counts.sum(axis=0), np.finfo(float).tiny)
    values = np.nan_to_num(values)
    values = values / column_units(values)[0]
    values = (values - values[present.argmax(axis=0), np.arange(values.shape[1])]) * present
    values = (values - np.sum(shares * values, axis=0)) * present
    return np.asarray(values * reciprocal_root(np.sum(shares * values**2, axis=0)))


def _dense_scores(frame: Frame, weights: Array | None, shape: str) -> Array:
    """Rows x the scores of each column in turn. An unordered factor comes alone."""
    scorer, values = _scorer(shape), frame.values
    if frame.has_any(*UNORDERED):
        levels = np.unique(values[~np.isnan(values)])[1:]
        check_matrix_size(len(values), len(levels))
        return _standardized(np.where(np.isnan(values), np.nan, values == levels), weights)
    if isinstance(scorer, Identity):
        check_finite(frame)
        return _standardized(frame.numbers(), weights)
    gaps = np.isnan(values)
    if not gaps.any():
        return rank_scores(scorer, values, weights, None)
    # Each column's complete rows are a block of one long column.
    columns, rows = np.nonzero(~gaps.T)
    scores = np.zeros((*values.shape, scorer.degree))
    if len(rows):
        own = None if weights is None else weights[rows]
        scores[rows, columns] = rank_scores(scorer, values[rows, columns, None], own, columns)
    return scores.reshape(len(values), -1)


def _shortened(scores: Any) -> Any:
    if sparse.issparse(scores):
        return scores.astype(np.float32)
    return np.ascontiguousarray(scores, dtype=np.float32)


class ScoredColumns:
    """The ``columns`` of X on the observations of a response.

    Attributes
    ----------
    groups : list of tuple
        Each `Like` in float32, which is precise enough to nominate a column, with its products.
    sizes, paired : dict
        For each column, its `Like.sizes` and its `Like.paired` scores.
    has_trend : ndarray of bool
        Which columns of X have an order or only two levels, so that one score is their trend.
    most_products : int
        The most products of scores that a pair may have.
    """

    def __init__(
        self,
        source: Source,
        response: Response,
        columns: Array,
        shape: str,
        tests_missing: bool = False,
    ) -> None:
        self.source, self.response, self.columns, self.shape = source, response, columns, shape
        self._tests_missing = tests_missing
        self.groups: list[tuple[Like, Array]] = []
        for span in source.spans():
            slab = source.read(span)
            if len(members := np.flatnonzero(np.isin(slab.columns, columns))):
                for like in self._score(slab.select(members)):
                    like = replace(like, scores=_shortened(like.scores))
                    self.groups.append((like, like.products(response.design.blocks.row_weights)))
        self.sizes: dict[int, tuple[int, ...]] = {}
        self.paired: dict[int, Array] = {}
        self.has_trend = np.zeros(len(source.names), dtype=bool)
        for like, products in self.groups:
            self.sizes.update(dict.fromkeys(like.columns.tolist(), like.sizes))
            self.paired.update(zip(like.columns.tolist(), like.paired(products), strict=True))
            self.has_trend[like.columns] = like.nested or like.width == 1
        self._n_paired = np.zeros(len(source.names), dtype=np.int32)
        self._n_paired[list(self.paired)] = list(map(len, self.paired.values()))
        affordable = response.design.blocks.total_weight / _OBSERVATIONS_PER_PRODUCT
        self.most_products = int(np.clip(affordable, 1, _MOST_PRODUCTS))

    def pair_sizes(self, first: Array | int, second: Array | int) -> tuple[Array, Array]:
        """Return the numbers of products in the two tests of each pair, with 0 for no such test.

        One is of the product of the two trends. The other is of all products of the `paired`
        scores, and finds any pattern in the table of two factors or genotypes.
        """
        trend = self.has_trend[first] & self.has_trend[second]
        whole = self._n_paired[first] * self._n_paired[second]
        is_tested = (whole > 1) & (whole <= self.most_products)
        return np.asarray(trend, dtype=np.int32), whole * is_tested

    def _score(self, slab: Slab) -> Iterator[Like]:
        response = self.response
        if sparse.issparse(slab.data):
            slab.data.sum_duplicates()  # the slab is a copy
            matrix = slab.data[response.rows]
            dense = must_be_dense(matrix, response)
            if not dense.all():
                yield self._sparse(slab.columns[~dense], matrix[:, np.flatnonzero(~dense)])
            if not dense.any():
                return
            slab = slab.select(np.flatnonzero(dense))
        for columns, frame in slab.tiles(response.n_given):
            frame = frame if response.keeps_rows else frame.take(response.rows)
            unordered, marked = frame.is_kind(*UNORDERED), self._marked(frame)
            ordered = (np.flatnonzero(~unordered & own) for own in (~marked, marked))
            for members in (*ordered, *np.flatnonzero(unordered)[:, None]):
                if len(members):
                    scores, first = self._observed(frame.select(members)), members[0]
                    yield Like(
                        columns[members], scores.T, not unordered[first], bool(marked[first])
                    )

    def _marked(self, frame: Frame) -> Array:
        """Tell which columns have the indicator of their missing values as a score."""
        return np.asarray(self._tests_missing & np.isnan(frame.values).any(axis=0))

    def _sparse(self, columns: Array, matrix: Any) -> Like:
        response, weights = self.response, self.response.info.weights
        scores = sparse_scores(sparse.csc_array(matrix), _scorer(self.shape), weights)[0]
        rows = interleaved([response.design.means(each) for each in scores])
        sizes = abs(rows).max(axis=1).toarray().ravel()
        units = sparse.diags_array(1 / np.where(sizes > 0, sizes, 1))
        return Like(columns, sparse.csr_array(units @ rows), nested=True)

    def _observed(self, frame: Frame) -> Array:
        frame.require((*NUMERIC, *FACTORS), "SelectNonRedundant", "Pass survival times as y.")
        weights = self.response.info.weights
        scores = _dense_scores(frame, weights, self.shape)
        if self._marked(frame).any():
            missing = _standardized(1.0 * np.isnan(frame.values), weights)
            each = scores.reshape(*missing.shape, scores.shape[1] // frame.n_columns)
            scores = np.dstack([missing, each]).reshape(len(missing), -1)
        return np.asarray(self.response.design.means(scores))

    def _frame(self, column: int) -> Frame:
        return self.source.frame(np.array([column])).take(self.response.rows)

    def of(self, column: int) -> Array:
        """Observations x the scores of one column, in full precision."""
        return self._observed(self._frame(column))

    def is_discrete(self, column: int) -> bool:
        """Tell whether a column is a factor, or has so few values that strata may follow them."""
        frame = self._frame(column)
        return frame.has_any(*UNORDERED) or len(np.unique(frame.values)) <= _FEW_VALUES

    def as_covariate(self, column: int, n_scores: int) -> Array:
        """A basis that adjusts for a column: its first scores, a spline, and its missing values."""
        frame, design = self._frame(column), self.response.design
        values, gaps = frame.numbers(), np.isnan(frame.values)
        finite = np.append(values[np.isfinite(values)], [] if np.isfinite(values).any() else 0.0)
        values = np.nan_to_num(values, nan=finite.min(), neginf=finite.min(), posinf=finite.max())
        n_units = design.blocks.total_weight / _USUAL_COLUMNS
        spline = covariate_columns(replace(frame, values=values), self.response.info, n_units)
        terms = np.hstack([self.of(column)[:, :n_scores], spline, design.means(1.0 * gaps)])
        return orthonormal(standardized(terms, design.blocks), design.blocks)
