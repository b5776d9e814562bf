"""Whether the missing values of a column follow the other side of a test.

Omitting such rows hides a real association, and may bias the one that is left. Each column's
missing indicator is tested against the ranks or the classes of the other side, under the design.
The tail is Bennett's bound with the permutation variance, as the normal limit would raise false
alarms where a few missing values meet a rare class.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..core._clusters import Clusters
from ..core._layout import Layout
from ..core._ranks import mid_ranks
from ..inputs._dataset import Dataset, Rows
from ..inputs._frame import UNORDERED, Frame
from ..inputs._missing import incomplete_rows
from ..transformers._adapter import fit_scores
from ..transformers._survival import LogrankScores
from ..utils._typing import Array
from ._design import adjustment_of

_LEVEL = 0.01  # for all columns together; the bound makes the real rate far smaller
_MOST_SCORES = 32  # classes of a column, and columns of a side: this keeps the check cheap
_MOST_INTEGER_CLASSES = 10


def _plain_scores(frame: Frame, rows: Rows) -> Array:
    """Ranks, logrank scores or the indicators of the commonest classes, whatever the test uses."""
    scores = []
    for column in range(min(frame.n_columns, _MOST_SCORES)):
        part, kind = frame.select([column]), frame.kinds[column]
        if kind == "survival":
            scores.append(fit_scores(LogrankScores(), part, rows)[1].toarray())
        elif kind not in UNORDERED:
            scores.append(mid_ranks(part.values, rows.weights))
        if kind in (*UNORDERED, "integer"):  # a few integers may be numbers or classes
            codes = part.factorize()[0]
            sizes = np.bincount(codes, rows.weights)
            if kind != "integer" or 2 < len(sizes) <= _MOST_INTEGER_CLASSES:
                n_classes = 1 if len(sizes) == 2 else _MOST_SCORES
                scores.append(1.0 * (codes[:, None] == np.argsort(-sizes)[:n_classes]))
    return np.hstack(scores)


def _centred(values: Array, layout: Layout) -> Array:
    return np.asarray(values - layout.per_row(layout.means(values)))


@dataclass(frozen=True)
class MissingnessCheck:
    """The side that missing values might follow, ready to meet any number of columns.

    Attributes
    ----------
    scores : ndarray
        Of the rows or the ``clusters``, in this ``order``. They are centred in the blocks of the
        ``layout``, and free of any covariates.
    """

    scores: Array
    layout: Layout
    order: Array
    clusters: Clusters | None

    @classmethod
    def of(cls, frame: Frame, rows: Rows) -> Self:
        """From complete rows of positive weight."""
        scores, clusters = _plain_scores(frame, rows), rows.clustering()
        layout, order = (clusters.layout, None) if clusters else rows.layout(frame.n_rows)
        order = np.arange(layout.n_rows) if order is None else order
        scores = (clusters.means(scores) if clusters else scores)[order]
        if adjustment := adjustment_of(rows, scores, layout):
            scores = adjustment.residuals(scores[adjustment.order])
            layout, order = adjustment.layout, order[adjustment.order]
        return cls(_centred(scores, layout), layout, order, clusters)

    def log_pvalues(self, missing: Array) -> Array:
        """For each column of the mask, a conservative log p-value of being missing at random."""
        layout, h = self.layout, self.scores
        g = self.clusters.means(1.0 * missing)[self.order] if self.clusters else missing[self.order]
        g = _centred(np.asarray(g, dtype=float), layout)
        deviations = np.abs(g.T @ layout.weigh(h))
        variances = (layout.sums(g * g).T * layout.variance_factors) @ layout.sums(h * h)
        largest = np.outer(np.abs(g).max(axis=0), np.abs(h).max(axis=0))
        varies = variances > 0
        variances, largest = np.where(varies, variances, 1), np.where(varies, largest, 1)
        ratios = varies * largest * deviations / variances
        exponents = variances / largest**2 * ((1 + ratios) * np.log1p(ratios) - ratios)
        return np.asarray(np.log(2 * h.shape[1]) - exponents.max(axis=1))


def are_informative(log_pvalues: Array) -> Array:
    """The positions of the p-values that stand out among so many, the smallest first."""
    found = np.flatnonzero(log_pvalues <= np.log(_LEVEL / max(len(log_pvalues), 1)))
    return found[np.argsort(log_pvalues[found], kind="stable")]


def informative_missingness(data: Dataset) -> list[tuple[Frame, Frame]]:
    """Pairs of the columns whose missing values follow the other side, and that side."""
    found: list[tuple[Frame, Frame]] = []
    if data.rows.weights_count_blocks:  # repeated measures, whose subjects are omitted whole
        return found
    for frame, other in ((data.X, data.y), (data.y, data.X)):
        missing = np.isnan(frame.values)
        columns = np.flatnonzero(missing.any(axis=0))
        if not len(columns):
            continue
        usable = ~incomplete_rows([other], data.rows, None)
        kept = np.flatnonzero(usable & (data.rows.weights is None or data.rows.weights != 0))
        check = MissingnessCheck.of(other.take(kept), data.rows.take(kept))
        informative = are_informative(check.log_pvalues(missing[:, columns][kept]))
        if len(informative):
            found.append((frame.select(columns[informative]), other))
    return found
