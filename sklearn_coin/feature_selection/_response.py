"""The side of y, scored and centred once for all the columns that meet it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from ..core._layout import Layout
from ..core._scores import Coded
from ..distributions.tails._columns import Response
from ..distributions.tails._cumulants import PowerSums
from ..fitting._plan import Plan, Side
from ..utils._typing import Array
from ._design import Design
from ._moments import Features


def response_of(scores: Array, layout: Layout, plan: Plan) -> Response:
    quadratic, exchangeable = plan.statistic == "quadratic", plan.data.rows.covariates is None
    return Response(scores, layout, plan.alternative, quadratic, exchangeable)


@dataclass(frozen=True)
class Target:
    """y, or one of its classes, as it is tested against some columns.

    Attributes
    ----------
    number : int
        Which class it is, if each is tested against the rest.
    h : Side
        The scores of y, as the ``plan`` gives them.
    features : Features
        The same under the ``design``.
    sentences : dict
        What `Wording` has worded for it, by score function of X.
    """

    number: int
    plan: Plan
    design: Design
    h: Side
    features: Features
    sentences: dict[Any, str] = field(default_factory=dict)

    @classmethod
    def of(cls, number: int, plan: Plan, design: Design, h: Side) -> Self:
        return cls(number, plan, design, h, design.features(h.scores.toarray(), h.scores.shape[1]))

    @property
    def width(self) -> int:
        return self.h.scores.shape[1]

    @cached_property
    def response(self) -> Response:
        return response_of(self.features.scores.T, self.design.layout, self.plan)


@dataclass(frozen=True)
class Targets:
    """All that some columns are tested against: y, or each of its classes with a single score.

    Attributes
    ----------
    features : Features
        Of all of them side by side.
    compiles : bool
        Whether X is large enough to repay loading the kernels.
    """

    each: list[Target]
    features: Features
    compiles: bool = False

    @classmethod
    def of(cls, each: list[Target], compiles: bool = False) -> Self:
        if len(each) == 1:
            return cls(each, each[0].features, compiles)
        parts = [target.features for target in each]
        products = np.concatenate([part.products for part in parts], axis=1)
        scores = np.vstack([part.scores for part in parts])
        errors = np.vstack([part.errors for part in parts])
        return cls(each, Features(scores, products, errors), compiles)

    @cached_property
    def _weighted(self) -> Array:
        return np.ascontiguousarray(self.each[0].design.layout.weigh(self.features.scores.T))

    @cached_property
    def _coded(self) -> Coded | None:
        """The weighted scores, if there are many of them and few distinct rows, as for classes."""
        width = self._weighted.shape[1]
        if width < 4:
            return None
        codes, distinct = pd.factorize(self._weighted @ np.cos(np.arange(width)))
        table = np.empty((len(distinct), width))
        table[codes] = self._weighted
        few = len(distinct) <= 4 * width and np.array_equal(table[codes], self._weighted)
        return Coded(codes.astype(np.int32), table) if few else None

    def deviations(self, scores: Any) -> Array:
        """Of the linear statistics from their means: a row for each row of ``scores``."""
        coded = self._coded if sparse.issparse(scores) else None
        if coded is None or scores.nnz < scores.shape[0] * len(coded.table):
            return np.asarray(scores @ self._weighted)
        # Summing the entries of each class first takes one addition for each, not one a class.
        shape = scores.shape[0], len(coded.table)
        if self.compiles:
            from ._kernels import add_by_class

            sums = np.zeros(shape)
            add_by_class(scores.data, scores.indices, scores.indptr, coded.codes, sums)
        else:
            entries = scores.data, coded.codes.take(scores.indices), scores.indptr
            sums = sparse.csr_array(entries, shape).toarray()
        return np.asarray(sums @ coded.table)

    @cached_property
    def power_sums(self) -> PowerSums:
        return PowerSums.of(self.features.scores.T, self.each[0].design.layout)
