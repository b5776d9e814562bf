"""Columns made ready to meet permutations of the response."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..core._problem import Problem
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
    weights : ndarray
        Takes a column's deviations to what its statistic sums or maximizes. Of shape (d, pq) for
        a maximum, where zeros mark the entries left out, and (d, pq, pq) for a quadratic form.
    """

    columns: Array
    response: Response
    alternative: str
    scores: Any
    weights: Array

    @property
    def key(self) -> Any:
        """Equal for batches that can be joined."""
        return self.response.key, self.weights.shape[1:], sparse.issparse(self.scores)

    @property
    def n_entries(self) -> int:
        return int(self.weights.shape[1])

    @staticmethod
    def join(batches: Sequence["Batch"]) -> "Batch":
        stack = sparse.vstack if sparse.issparse(batches[0].scores) else np.vstack
        return replace(
            batches[0],
            columns=np.concatenate([batch.columns for batch in batches]),
            scores=stack([batch.scores for batch in batches]),
            weights=np.concatenate([batch.weights for batch in batches]),
        )

    def take(self, members: Array) -> "Batch":
        width = self.scores.shape[0] // len(self.columns)
        scores = self.scores[(members[:, None] * width + np.arange(width)).ravel()]
        return replace(
            self, columns=self.columns[members], scores=scores, weights=self.weights[members]
        )

    def folded(self) -> "Batch":
        """A batch of single entries with the weights in the scores, to save a pass over results."""
        if self.n_entries > 1:
            return self
        factors = self.weights.reshape(-1, 1)
        is_sparse = sparse.issparse(self.scores)
        scores = self.scores.multiply(factors).tocsr() if is_sparse else self.scores * factors
        return replace(self, scores=scores, weights=np.ones((len(factors), 1)))

    def condense(self, deviations: Array) -> Array:
        """Heights (columns x resamples) from deviations (columns x entries x resamples)."""
        if self.weights.ndim == 3:
            white = self.weights @ deviations
            return np.asarray(np.sqrt(np.einsum("dkb,dkb->db", white, white)))
        entries = deviations * self.weights[..., None]
        if self.alternative == "two-sided":
            np.abs(entries, out=entries)
        entries[self.weights == 0] = -np.inf
        heights: Array = entries.max(axis=1)
        return heights

    def heights(self, permuted: Array) -> Array:
        """For a `folded` batch. Two-sided heights may still have a sign."""
        n_rows, _, n_resamples = permuted.shape
        deviations: Array = self.scores @ permuted.reshape(n_rows, -1)
        if self.n_entries == 1:
            return deviations
        return self.condense(deviations.reshape(len(self.columns), -1, n_resamples))


@dataclass(frozen=True)
class Single:
    """One column that takes the general road, with the interface of a batch."""

    columns: Array
    response: Response
    problem: Problem
    statistic: Statistic

    @property
    def key(self) -> Any:
        return int(self.columns[0])

    @property
    def n_entries(self) -> int:
        return self.problem.size

    def take(self, members: Array) -> "Single":
        return self

    def heights(self, permuted: Array) -> Array:
        values = permuted_statistics(self.problem, self.statistic, permuted)
        return height_of(self.statistic, values)[None]
