"""Welch's statistic of many columns under shared permutations."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...core._statistic import orient
from ...core._welch import welch_of_sums
from ...utils._typing import Array
from ..response._influence import Influence
from ._resamplers import PermutedSide

_STEP = 2**15  # numbers, so that the many temporaries of Welch's statistic stay in cache


def studentized_extremeness(statistics: Array, n_samples: int, alternative: str) -> Array:
    return orient(statistics, alternative) if n_samples == 2 else np.sqrt(statistics)


@dataclass(frozen=True)
class WelchResampler:
    """A `Resampler` by the sums of the ``scores`` (columns x rows) and their squares by sample."""

    columns: Array
    side: PermutedSide
    scores: Array
    counts: Array
    mean_squares: Array
    alternative: str

    @classmethod
    def of(cls, hypotheses: Array, centred: Array, samples: Array, influence: Influence) -> Self:
        layout = influence.design.layout
        indicators = layout.center(np.eye(samples.max() + 1)[samples])
        return cls(
            hypotheses,
            PermutedSide(indicators, influence.design.places),
            np.ascontiguousarray(centred.T),
            np.bincount(samples, layout.weights),
            layout.means(centred * centred)[0],
            influence.plan.alternative,
        )

    @property
    def n_entries(self) -> int:
        return 2 * len(self.counts)

    @property
    def n_numbers(self) -> int:
        return self.scores.size

    def take(self, members: Array) -> Self:
        columns, scores = self.columns[members], self.scores[members]
        return replace(
            self, columns=columns, scores=scores, mean_squares=self.mean_squares[members]
        )

    def extremeness(self, permuted: Array) -> Array:
        by_sample = np.ascontiguousarray(permuted.transpose(1, 0, 2))
        sums, squares = self.scores @ by_sample, self.scores**2 @ by_sample
        squares += np.outer(self.counts, self.mean_squares)[..., None]
        values, step = np.empty(sums.shape[1:]), max(_STEP // sums[:, 0].size, 1)
        for start in range(0, len(values), step):
            part = (np.moveaxis(terms[:, start : start + step], 0, -1) for terms in (sums, squares))
            values[start : start + step] = welch_of_sums(self.counts, *part).statistic
        return studentized_extremeness(values, len(self.counts), self.alternative)
