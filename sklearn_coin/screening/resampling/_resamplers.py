"""Columns made ready to meet permutations of the response."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
from scipy import sparse

from ...core._problem import Problem
from ...core._scores import Dense
from ...core._statistic import Statistic
from ...distributions.resampling._permutations import Permutations, permuted_statistics
from ...fitting._plan import Plan
from ...inference._scales import extremeness_of
from ...utils._typing import Array
from ..moments._statistics import Standardized


@dataclass(frozen=True)
class PermutedSide:
    """Block-centred scores of y on some rows, given by their places among the sorted rows.

    ``adjust`` is applied to each array of permuted scores: rows x scores x resamples.
    """

    values: Array
    places: Array
    adjust: Callable[[Array], Array] | None = None

    @cached_property
    def key(self) -> tuple[bytes, bytes, Any]:
        return self.values.tobytes(), self.places.tobytes(), self.adjust

    def permuted(self, permutations: Permutations) -> Array:
        values = permutations.among(self.places).gather(self.values)
        return values if self.adjust is None else self.adjust(values)


class Resampler(Protocol):
    """What it takes to compute the statistics of some columns for any order of the response."""

    @property
    def columns(self) -> Array:
        """A number for each hypothesis."""

    @property
    def side(self) -> PermutedSide: ...

    @property
    def n_entries(self) -> int:
        """Of the linear statistic of one column."""

    @property
    def n_numbers(self) -> int:
        """How many it holds in memory."""

    def take(self, members: Array) -> Self: ...

    def extremeness(self, permuted: Array) -> Array:
        """Columns x resamples. Two-sided values may still have a sign."""


@dataclass(frozen=True)
class ProductResampler:
    """A `Resampler` of many columns, by one matrix product.

    Attributes
    ----------
    scores : ndarray or sparse array of shape (d * p, n)
        Resamplers may share it, and `take` does not copy it.
    scales, whitening : ndarray
        As in `Standardized`.
    chosen : ndarray or None
        The rows of ``scores`` that belong to the columns, if not all do.
    """

    columns: Array
    side: PermutedSide
    two_sided: bool
    scores: Any
    scales: Array
    whitening: Array | None
    chosen: Array | None = None

    @classmethod
    def of(
        cls, hypotheses: Array, scores: Any, side: PermutedSide, found: Standardized, plan: Plan
    ) -> Self:
        two_sided = plan.alternative == "two-sided"
        return cls(hypotheses, side, two_sided, scores, found.scales, found.whitening)

    @property
    def whitens_by_column(self) -> bool:
        return self.whitening is not None and self.whitening.ndim == 3

    @property
    def key(self) -> Any:
        """Equal for resamplers that can be joined."""
        shared = None if self.whitening is None or self.whitens_by_column else self.whitening
        form = self.n_entries, self.whitens_by_column, sparse.issparse(self.scores)
        return self.side.key, form, None if shared is None else shared.tobytes()

    @property
    def n_entries(self) -> int:
        return int(self.scales.shape[1])

    @property
    def n_numbers(self) -> int:
        of_whitening = self.whitens_by_column * self.scales.size * self.n_entries
        return int(self.scores.size + self.scales.size + of_whitening)

    def own_scores(self) -> Any:
        return self.scores if self.chosen is None else self.scores[self.chosen]

    @staticmethod
    def join(resamplers: Sequence["ProductResampler"], scores: Any = None) -> "ProductResampler":
        """``scores`` are the joined scores, if other resamplers have supplied them."""
        first = resamplers[0]
        if scores is None:
            parts = [resampler.own_scores() for resampler in resamplers]
            if sparse.issparse(first.scores):
                scores = sparse.vstack(parts, format="csr")
            else:
                shape = sum(map(len, parts)), parts[0].shape[1]
                scores = np.concatenate(parts, out=np.empty(shape))  # each column in one piece
        matrices: list[Any] = [resampler.whitening for resampler in resamplers]
        return replace(
            first,
            columns=np.concatenate([resampler.columns for resampler in resamplers]),
            scores=scores,
            scales=np.concatenate([resampler.scales for resampler in resamplers]),
            whitening=np.concatenate(matrices) if first.whitens_by_column else first.whitening,
            chosen=None,
        )

    def take(self, members: Array) -> Self:
        chosen = np.arange(self.scores.shape[0]) if self.chosen is None else self.chosen
        whitening: Any = self.whitening
        return replace(
            self,
            columns=self.columns[members],
            scales=self.scales[members],
            whitening=whitening[members] if self.whitens_by_column else whitening,
            chosen=chosen.reshape(len(self.columns), -1)[members].ravel(),
        )

    def compact(self) -> Self:
        """With a copy of its own scores alone."""
        return replace(self, scores=self.own_scores(), chosen=None)

    def products(self, scores: Any, permuted: Array) -> Array:
        """Columns x entries x resamples."""
        n_rows, _, n_resamples = permuted.shape
        entries: Array = scores @ permuted.reshape(n_rows, -1)
        return entries.reshape(len(self.columns), -1, n_resamples)

    def condense(self, entries: Array) -> Array:
        """From the products, which it overwrites, to columns x resamples."""
        entries *= self.scales[..., None]
        if self.n_entries == 1:
            return entries[:, 0]
        if self.whitening is not None:
            entries = np.swapaxes(self.whitening, -1, -2) @ entries
            return np.asarray(np.sqrt(np.einsum("dkb,dkb->db", entries, entries)))
        if self.two_sided:
            np.abs(entries, out=entries)
        entries[self.scales == 0] = -np.inf
        return np.asarray(entries.max(axis=1))

    @property
    def factors(self) -> Array:
        """What takes the products to the extremeness, if each column has a single entry."""
        return self.scales[:, 0]

    def extremeness(self, permuted: Array) -> Array:
        return self.condense(self.products(self.own_scores(), permuted))


@dataclass(frozen=True)
class ColumnResampler:
    """A `Resampler` of one column that takes the general path."""

    columns: Array
    side: PermutedSide
    problem: Problem
    statistic: Statistic

    @property
    def n_entries(self) -> int:
        return self.problem.size

    @property
    def n_numbers(self) -> int:
        n_rows, width = self.problem.left.shape
        of_left = n_rows * (width if isinstance(self.problem.left, Dense) else 1)
        return int(of_left + self.problem.right.size)

    def take(self, members: Array) -> Self:
        return self

    def extremeness(self, permuted: Array) -> Array:
        values = permuted_statistics(self.problem, self.statistic, permuted)
        return extremeness_of(self.statistic, values)[None]
