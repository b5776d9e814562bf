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
from ..core._typing import Array
from ..distributions._permutations import permuted_statistics
from ..inference._scales import height_of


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
    scales, white : ndarray
        As in `Findings`.
    """

    columns: Array
    response: Response
    two_sided: bool
    scores: Any
    scales: Array
    white: Array | None

    @property
    def _whitens_by_column(self) -> bool:
        return self.white is not None and self.white.ndim == 3

    @property
    def key(self) -> Any:
        """Equal for batches that can be joined."""
        return (
            self.response.key,
            self.n_entries,
            getattr(self.white, "ndim", 0),
            sparse.issparse(self.scores),
        )

    @property
    def n_entries(self) -> int:
        return int(self.scales.shape[1])

    @property
    def n_numbers(self) -> int:
        """How many it holds in memory."""
        return int(
            self.scores.size + self.scales.size * (1 + self._whitens_by_column * self.n_entries)
        )

    @staticmethod
    def join(batches: Sequence["Batch"]) -> "Batch":
        first = batches[0]
        stack = sparse.vstack if sparse.issparse(first.scores) else np.vstack
        whites: list[Any] = [batch.white for batch in batches]
        return replace(
            first,
            columns=np.concatenate([batch.columns for batch in batches]),
            scores=stack([batch.scores for batch in batches]),
            scales=np.concatenate([batch.scales for batch in batches]),
            white=np.concatenate(whites) if first._whitens_by_column else first.white,
        )

    def take(self, members: Array) -> "Batch":
        width, white = self.scores.shape[0] // len(self.columns), self.white
        return replace(
            self,
            columns=self.columns[members],
            scores=self.scores[(members[:, None] * width + np.arange(width)).ravel()],
            scales=self.scales[members],
            white=white[members] if white is not None and white.ndim == 3 else white,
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

    def heights(self, permuted: Array) -> Array:
        """Columns x resamples, for a `folded` batch. Two-sided heights may still have a sign."""
        n_rows, _, n_resamples = permuted.shape
        entries: Array = self.scores @ permuted.reshape(n_rows, -1)
        if self.n_entries == 1:
            return entries
        entries = entries.reshape(len(self.columns), -1, n_resamples)
        entries *= self.scales[..., None]
        if self.white is not None:
            entries = np.swapaxes(self.white, -1, -2) @ entries
            return np.asarray(np.sqrt(np.einsum("dkb,dkb->db", entries, entries)))
        if self.two_sided:
            np.abs(entries, out=entries)
        entries[self.scales == 0] = -np.inf
        return np.asarray(entries.max(axis=1))


@dataclass(frozen=True)
class Single:
    """One column that takes the general road, with the interface of a batch."""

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

    def heights(self, permuted: Array) -> Array:
        values = permuted_statistics(self.problem, self.statistic, permuted)
        return height_of(self.statistic, values)[None]
