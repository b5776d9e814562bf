"""What the rank-based transformers share."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from ..core._layout import ranges, repeated_rows
from ..core._ranks import Ties, find_ties
from ..core._scores import Dense, Scores
from ..inputs._dataset import Rows
from ..inputs._frame import NUMERIC, Frame
from ..utils._declare import estimator, parameter
from ..utils._typing import Array
from ._base import ScoreTransformer, positions, recode
from ._meaning import LARGER, Meaning


@estimator
class WithTies:
    """The ``ties`` parameter of rank scores and of the tests built on them."""

    ties: str = parameter(
        default="mid-ranks",
        accepts=("mid-ranks", "average-scores"),
        doc="""
        Whether tied values get the score of their mid-rank, or the mean of the scores of the
        positions that they share.
        """,
    )


@estimator
class RankTransformer(ScoreTransformer):
    """Scores that depend only on where a value falls among the training values."""

    within_groups: bool = parameter(
        default=False,
        accepts=["boolean"],
        kind="bool",
        doc="Rank inside each block of ``groups`` instead of over all rows.",
    )

    _kinds = (*NUMERIC, "ordered")
    _remedy = "Ranks need numbers or an ordered category; for other columns use ByType."
    _high_score: ClassVar[Meaning] = LARGER

    @abstractmethod
    def _score(self, ties: Ties) -> list[Array]:
        """Each output's score for each run of tied values."""

    def _key(self, values: Array) -> Array:
        """What is ranked."""
        return values

    def _score_rows(self, values: Array, weights: Array | None, blocks: Array | None) -> Array:
        ties = find_ties(self._key(values), weights, blocks, share=True)
        outputs = [ties.per_row(scores) for scores in self._score(ties)]
        if len(outputs) == 1:
            return outputs[0]
        return np.stack([output.T for output in outputs], 1).reshape(-1, len(values)).T

    def _blocks(self, rows: Rows) -> tuple[Array, list[object]]:
        if rows.blocks is None:
            raise ValueError(
                f"{type(self).__name__}(within_groups=True) needs groups. Pass the blocks as "
                "groups=..., or set within_groups=False. They do not arrive if a routing request "
                "declines them, or if a subclass's method does not take groups and pass them on."
            )
        used = np.bincount(rows.blocks) > 0
        labels = (
            np.flatnonzero(used)
            if rows.block_labels is None
            else rows.block_labels[: len(used)][used]
        )
        return (np.cumsum(used) - 1)[rows.blocks], list(labels)

    def _learn(self, frame: Frame, rows: Rows) -> None:
        self._levels = {column: list(levels) for column, levels in frame.levels.items()}
        self._values, self._weights = frame.values.copy(order="K"), rows.weights
        self._training_blocks = self._blocks(rows) if self.within_groups else None
        if self.within_groups and rows.weights_count_blocks:
            self._weights = None

    def _learn_and_apply(self, frame: Frame, rows: Rows) -> Scores:
        self._learn(frame, rows)
        blocks = self._training_blocks and self._training_blocks[0]
        return Dense(self._score_rows(self._values, self._weights, blocks))

    def _apply(self, frame: Frame, rows: Rows) -> Scores:
        # New values join the training values with weight zero, so they shift no one's rank.
        values, n_train = frame.values.copy(), len(self._values)
        for column in self._levels.keys() | frame.levels.keys():
            values[:, column] = recode(frame, column, self._levels.get(column, []))
        weights = np.zeros(n_train + frame.n_rows)
        weights[:n_train] = 1 if self._weights is None else self._weights
        blocks = None
        if self._training_blocks is not None:
            (codes, labels), (known_codes, known) = self._blocks(rows), self._training_blocks
            blocks = np.append(known_codes, positions(labels, known, "block(s) in groups")[codes])
        return Dense(self._score_rows(np.vstack([self._values, values]), weights, blocks)[n_train:])

    def _sources(self) -> Array:
        return np.repeat(np.arange(self.n_features_in_), len(self._suffixes(0)))

    def _meaning(self, output: int) -> Meaning:
        return self._high_score


@estimator
class PositionScores(RankTransformer, WithTies):
    """Scores that are a function of the position among n."""

    @abstractmethod
    def _at(self, rank: Array, n: Array) -> Array | list[Array]:
        """The score of a rank, or one for each output."""

    def _outputs_at(self, rank: Array, n: Array) -> list[Array]:
        scores = self._at(rank, n)
        return scores if isinstance(scores, list) else [scores]

    def _score(self, ties: Ties) -> list[Array]:
        outputs = self._outputs_at(ties.mid_rank, ties.total)
        if self.ties == "mid-ranks" or np.all((ties.count == 1) | (ties.count == 0)):
            return outputs
        tied = np.flatnonzero(ties.count > 0)
        runs = tied[repeated_rows(ties.count[tied], '"average-scores"', 'Use ties="mid-ranks".')]
        counts = ties.count[tied].astype(np.intp)
        shared = self._outputs_at(ranges(ties.below[tied] + 1, counts), ties.total[runs])
        for output, scores in zip(outputs, shared, strict=True):
            output[tied] = np.add.reduceat(scores, np.cumsum(counts) - counts) / counts
        return outputs
