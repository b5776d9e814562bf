"""The scores of y, centred once for all the columns that meet them."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from ...core._layout import Layout
from ...core._scores import Coded
from ...distributions.tails._columns import SharedSide
from ...distributions.tails.limit._cumulants import PowerSums
from ...fitting._base import BasePermutationTest
from ...fitting._interface import plan_of
from ...fitting._plan import Plan, Side
from ...inputs._frame import Frame
from ...reporting._directions import Wording
from ...utils._typing import Array
from .._options import default_test
from ..moments._features import Features
from ._design import Design
from ._response import Response


def score_y(plan: Plan, stand_in: Frame) -> Side:
    """The side of y alone: the stand-in takes the place of the columns, as it is."""
    return replace(plan, data=replace(plan.data, X=stand_in), regression="passthrough").score()[1]


def scores_of_y(test: BasePermutationTest, response: Response) -> Side:
    """Those that choose the covariates' strata. All classes share them, as all columns do."""
    data = response.against_stand_in()
    plan = plan_of(default_test(adjusted=True), data)
    if response.classes is None:
        with suppress(ValueError):  # the test may take only columns like the real ones
            plan = plan_of(test, data)
    return score_y(plan, data.X)


def shared_side(scores: Array, layout: Layout, plan: Plan, exchangeable: bool = True) -> SharedSide:
    return SharedSide(scores, layout, plan.alternative, plan.statistic == "quadratic", exchangeable)


def wording_of(plan: Plan, h: Side, compared: tuple[Any, Any]) -> Wording:
    return Wording(h.transformer, h.scores.shape[1], plan.data.y.names, plan.factor, *compared)


@dataclass(frozen=True)
class Influence:
    """The scores ``h`` that a ``plan`` gives y, or its class with this ``number``."""

    response: Response
    number: int
    plan: Plan
    h: Side

    @property
    def design(self) -> Design:
        return self.response.design

    @property
    def width(self) -> int:
        return self.h.scores.shape[1]

    @cached_property
    def features(self) -> Features:
        return self.design.features(self.h.scores.toarray(), self.width)

    @cached_property
    def side(self) -> SharedSide:
        exchangeable = self.design.adjustment is None
        return shared_side(self.features.scores.T, self.design.layout, self.plan, exchangeable)

    @cached_property
    def wording(self) -> Wording:
        return wording_of(self.plan, self.h, self.response.compared(self.number))


@dataclass(frozen=True)
class Influences:
    """All that one product tests columns against: y, or each of its classes with a single score.

    Attributes
    ----------
    features : Features
        Of all of them side by side.
    compiles : bool
        Whether X is large enough to repay loading the kernels.
    """

    each: list[Influence]
    features: Features
    compiles: bool = False

    @classmethod
    def of(cls, each: list[Influence], compiles: bool = False) -> Self:
        if len(each) == 1:
            return cls(each, each[0].features, compiles)
        parts = [influence.features for influence in each]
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
            from ..moments._kernels import add_by_class

            sums = np.zeros(shape)
            add_by_class(scores.data, scores.indices, scores.indptr, coded.codes, sums)
        else:
            entries = scores.data, coded.codes.take(scores.indices), scores.indptr
            sums = sparse.csr_array(entries, shape).toarray()
        return np.asarray(sums @ coded.table)

    @cached_property
    def power_sums(self) -> PowerSums:
        return PowerSums.of(self.features.scores.T, self.each[0].design.layout)
