"""What is permuted in a screen: rows or clusters, within blocks or the strata of covariates."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...adjustment import Adjustment
from ...core._clusters import Clusters
from ...core._layout import Layout
from ...fitting._design import adjustment_of
from ...fitting._plan import Side
from ...inputs._dataset import Rows
from ...inputs._frame import Frame
from ...utils._typing import Array
from ..moments._features import Features
from ..moments._sparse import sparse_features, wide_sparse_features


@dataclass(frozen=True, eq=False)
class Design:
    """The observations (rows, or else clusters) that some columns are tested on.

    All columns of a screen share the strata of its covariates, so that they can share permutations.

    Attributes
    ----------
    blocks : Layout
        Of the observations in the user's blocks.
    places : ndarray of int
        The observations' positions among those of the whole screen, in the order of `layout`.
    """

    blocks: Layout
    places: Array
    clusters: Clusters | None = None
    adjustment: Adjustment | None = None

    @classmethod
    def of(cls, rows: Rows, n_rows: int) -> Self:
        """As yet without the covariates."""
        clusters = rows.clustering()
        blocks = clusters.layout if clusters else rows.layout(n_rows)[0]
        return cls(blocks, np.arange(blocks.n_rows), clusters)

    def adjusted(self, rows: Rows, h: Side, y: Frame) -> Self:
        """With the covariates, given the observations' scores of y."""
        adjustment = adjustment_of(rows, h.scores.toarray(), self.blocks, y, [h.transformer])
        return replace(self, adjustment=adjustment)

    def take(self, rows: Rows, positions: Array) -> Self:
        """On the ``rows`` that have these ascending ``positions``."""
        part = self.of(rows, len(positions))
        kept = np.unique(self.clusters.codes[positions]) if self.clusters else positions
        if self.adjustment is None:
            return replace(part, places=kept)
        places = np.flatnonzero(np.isin(self.adjustment.order, kept))
        adjustment = self.adjustment.take(places)
        adjustment = replace(adjustment, order=np.searchsorted(kept, adjustment.order))
        return replace(part, places=places, adjustment=adjustment)

    @property
    def layout(self) -> Layout:
        """Within whose blocks the observations are permuted."""
        return self.blocks if self.adjustment is None else self.adjustment.layout

    @property
    def is_plain(self) -> bool:
        return self.clusters is None and self.adjustment is None

    @property
    def n_covariates(self) -> int:
        """The degrees of freedom that they take besides their strata."""
        return 0 if self.adjustment is None else int(self.adjustment.basis.shape[1])

    @property
    def shrinkage(self) -> float:
        return 1.0 if self.adjustment is None else self.adjustment.shrinkage

    def means(self, scores: Any) -> Any:
        """The scores of the observations, from those of the rows."""
        return self.clusters.means(scores) if self.clusters else scores

    def features(
        self, scores: Array, width: int, are_interactions: Array | bool = False
    ) -> Features:
        """From the observations' dense scores, ``width`` for each column."""
        if self.adjustment is None:
            return Features.from_dense(scores, width, self.layout)
        residuals, fitted = self.adjustment.decompose(scores[self.adjustment.order])
        features = Features.from_dense(residuals, width, self.layout)
        fitted = fitted.reshape(len(features.errors), width, -1)
        return replace(features, fitted=fitted, are_interactions=are_interactions)

    def corrected(self, g: Features) -> tuple[Features, Array]:
        """Return the features and each column's shrinkage, as `Adjustment.correct` gives them."""
        if g.fitted is None or self.adjustment is None:
            return g, np.full(len(g.errors), self.shrinkage)
        scores, shrinkage = self.adjustment.correct(g.scores, g.fitted, g.are_interactions)
        if scores is not g.scores:
            g = Features.from_dense(scores.T, g.errors.shape[1], self.layout)
        return g, shrinkage

    def may_need_terms(self, each: list[Any]) -> Array:
        """Tell which columns with these `sparse_scores` must be dense for `corrected`."""
        if self.adjustment is None:
            return np.zeros(each[0].shape[1], dtype=bool)
        return self.adjustment.may_need_terms(self.means(each[0]).tocsr()[self.adjustment.order])

    def sparse_features(self, each: list[Any], errors: Array, compiles: bool) -> Features:
        """From the rows' `sparse_scores`. Covariates change only the squares of a single score."""
        each = [self.means(scores) for scores in each]
        if len(each) > 1:
            return wide_sparse_features(each, errors, self.layout)
        scores, errors = each[0], errors[:, 0]
        if self.adjustment is None:
            return sparse_features(scores.tocsc(), errors, self.layout, compiles)
        raw = sparse_features(scores.tocsc()[self.adjustment.order], errors, self.layout, False)
        squares = self.adjustment.residual_squares(raw.scores.T, raw.squares[..., 0])
        return replace(raw, products=squares[..., None, None], unadjusted=raw)

    def residualize(self, permuted: Array) -> Array:
        """Take the covariates out of permuted scores of y, which spares doing so to a sparse X."""
        assert self.adjustment is not None
        basis, sums = self.adjustment.basis, permuted.reshape(len(permuted), -1)
        fitted = self.layout.weigh(basis) @ (basis.T @ sums)
        return np.asarray(sums - fitted).reshape(permuted.shape)
