"""Subsamples without replacement, of observations or of whole clusters."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

import numpy as np

from ..tree._coding import CodedColumns
from ..tree._weights import are_frequencies
from ..utils._limits import MAX_TABLE_TOTAL
from ..utils._typing import Array

SHARE = 0.632  # 1 - 1 / e: the share of the observations that a bootstrap sample holds
_MOST_LISTED = 10  # observations a row, up to which numpy draws faster by listing them


def _mixed(words: Array) -> Array:
    """SplitMix64's way to spread each bit over all (Steele, Lea and Flood 2014)."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        words = (words ^ (words >> np.uint64(shift))) * np.uint64(factor)
    return words


def order_by_content(columns: CodedColumns, targets: Array) -> Array:
    """An order of the rows that depends only on what they hold, with equal rows together."""
    keys = np.zeros(len(targets), dtype=np.uint64)
    targets = targets[:, targets.any(axis=0)]  # a class without weight changes nothing
    for values in targets.T.astype(np.float32):  # without the rounding of weighted scores
        keys = _mixed(keys + values.view(np.uint32))
    for number, entry in enumerate(columns.table, 1):
        codes = columns.codes[entry["first_code"] :][: entry["n_stored"]]
        rows = columns.rows[entry["first_row"] :][: len(codes)] if entry["is_sparse"] else ...
        nonzero = codes != entry["zero"]
        keys[rows] += _mixed(codes.astype(np.uint64) + np.uint64(number << 32)) * nonzero
    return np.argsort(keys, kind="stable")


@dataclass(frozen=True)
class Subsamples:
    """Draws ``n_drawn`` pieces from units, which are clusters, or rows in the `order_by_content`.

    A cluster is one piece, and a row has one for each observation. So a forest is the same however
    the rows are ordered, and whether they are repeated or weighted. Weights that are not all whole
    numbers count no observations, and each row is then one piece.
    """

    weights: Array
    unit_of_row: Array
    pieces: Array
    n_drawn: int

    @classmethod
    def of(cls, weights: Array, order: Array, clusters: Array | None, max_samples: Any) -> Self:
        if clusters is None:
            units, most = np.argsort(order), (MAX_TABLE_TOTAL - 1) // len(weights)
            most = most if are_frequencies(weights) else 1
            pieces = np.minimum(np.ceil(weights[order]), most).astype(np.int64)
        else:
            units = np.unique(clusters[order], return_inverse=True)[1][np.argsort(order)]
            pieces = np.ones(units.max() + 1, dtype=np.int64)
        total, max_samples = int(pieces.sum()), SHARE if max_samples is None else max_samples
        if not isinstance(max_samples, Integral):
            return cls(weights, units, pieces, max(round(max_samples * total), 1))
        if int(max_samples) > total:
            raise ValueError(
                f"max_samples={max_samples} exceeds the {total:,} "
                f"{'observations' if clusters is None else 'clusters'}, and none is drawn twice. "
                "Pass a smaller number, or a share such as 0.632."
            )
        return cls(weights, units, pieces, int(max_samples))

    @property
    def leaves_out(self) -> bool:
        return bool(self.n_drawn < self.pieces.sum())

    @property
    def split_share(self) -> float:
        """The share of the weight in rows that can be in the bag and out of it at once."""
        return float(np.average(self.pieces[self.unit_of_row] > 1, weights=self.weights))

    def draw(self, rng: np.random.Generator) -> Array:
        """The weight that each row has in the subsample."""
        is_listed = self.pieces.sum() <= _MOST_LISTED * len(self.pieces)
        drawn = rng.multivariate_hypergeometric(
            self.pieces, self.n_drawn, method="count" if is_listed else "marginals"
        )
        drawn, pieces = drawn[self.unit_of_row], self.pieces[self.unit_of_row]
        return np.where(drawn == pieces, self.weights, self.weights / pieces * drawn)
