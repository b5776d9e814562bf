"""Columns made ready to meet permutations of the response."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..core._problem import Problem
from ..core._scores import Dense
from ..core._statistic import Statistic
from ..distributions.resampling._permutations import permuted_statistics
from ..inference._scales import extremeness_of
from ..utils._typing import Array


@dataclass(frozen=True)
class Response:
    """Block-centred scores of y on some rows, given by their places among the sorted rows."""

    values: Array
    places: Array

    @cached_property
    def key(self) -> tuple[bytes, bytes]:
        return self.values.tobytes(), self.places.tobytes()


@dataclass(frozen=True)
class Batch:
    """What it takes to compute the statistics of some columns for any order of the response.

    Attributes
    ----------
    scores : ndarray or sparse array of shape (d * p, n)
    scales, whitening : ndarray
        As in `Standardized`.
    """

    columns: Array
    response: Response
    two_sided: bool
    scores: Any
    scales: Array
    whitening: Array | None

    @property
    def whitens_by_column(self) -> bool:
        return self.whitening is not None and self.whitening.ndim == 3

    @property
    def key(self) -> Any:
        """Equal for batches that can be joined."""
        return (
            self.response.key,
            self.n_entries,
            getattr(self.whitening, "ndim", 0),
            sparse.issparse(self.scores),
        )

    @property
    def n_entries(self) -> int:
        return int(self.scales.shape[1])

    @property
    def n_numbers(self) -> int:
        """How many it holds in memory."""
        return int(
            self.scores.size + self.scales.size * (1 + self.whitens_by_column * self.n_entries)
        )

    @staticmethod
    def join(batches: Sequence["Batch"]) -> "Batch":
        first = batches[0]
        stack = sparse.vstack if sparse.issparse(first.scores) else np.vstack
        matrices: list[Any] = [batch.whitening for batch in batches]
        return replace(
            first,
            columns=np.concatenate([batch.columns for batch in batches]),
            scores=stack([batch.scores for batch in batches]),
            scales=np.concatenate([batch.scales for batch in batches]),
            whitening=np.concatenate(matrices) if first.whitens_by_column else first.whitening,
        )

    def take(self, members: Array) -> "Batch":
        width, whitening = self.scores.shape[0] // len(self.columns), self.whitening
        return replace(
            self,
            columns=self.columns[members],
            scores=self.scores[(members[:, None] * width + np.arange(width)).ravel()],
            scales=self.scales[members],
            whitening=whitening[members]
            if whitening is not None and whitening.ndim == 3
            else whitening,
        )

    def folded(self) -> "Batch":
        """Single entries take their scale into the scores, which saves a pass over results."""
        if self.n_entries > 1:
            return self
        is_sparse = sparse.issparse(self.scores)
        scores = (
            self.scores.multiply(self.scales).tocsr() if is_sparse else self.scores * self.scales
        )
        return replace(self, scores=scores)

    def extremeness(self, permuted: Array) -> Array:
        """Columns x resamples, for a `folded` batch. Two-sided values may still have a sign."""
        n_rows, _, n_resamples = permuted.shape
        entries: Array = self.scores @ permuted.reshape(n_rows, -1)
        if self.n_entries == 1:
            return entries
        entries = entries.reshape(len(self.columns), -1, n_resamples)
        entries *= self.scales[..., None]
        if self.whitening is not None:
            entries = np.swapaxes(self.whitening, -1, -2) @ entries
            return np.asarray(np.sqrt(np.einsum("dkb,dkb->db", entries, entries)))
        if self.two_sided:
            np.abs(entries, out=entries)
        entries[self.scales == 0] = -np.inf
        return np.asarray(entries.max(axis=1))


@dataclass(frozen=True)
class Single:
    """One column that takes the general path, with the interface of a batch."""

    columns: Array
    response: Response
    problem: Problem
    statistic: Statistic

    @property
    def n_entries(self) -> int:
        return self.problem.size

    @property
    def n_numbers(self) -> int:
        n_rows, width = self.problem.left.shape
        return int(
            self.problem.right.size
            + n_rows * (width if isinstance(self.problem.left, Dense) else 1)
        )

    def take(self, members: Array) -> "Single":
        return self

    def extremeness(self, permuted: Array) -> Array:
        values = permuted_statistics(self.problem, self.statistic, permuted)
        return extremeness_of(self.statistic, values)[None]
