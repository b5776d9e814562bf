"""The standardized linear statistic as a heat map."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..estimators._general import PermutationTest
from ..fitting._interface import fit_of
from ..utils._typing import Array
from ._base import Display, fitted, literal

_MOST_TICKS = 30


@dataclass(kw_only=True, eq=False, repr=False)
class StandardizedStatisticDisplay(Display):
    """Each entry's distance from its expectation, in standard deviations.

    Parameters
    ----------
    values : ndarray of shape (p, q)
        The standardized entries.
    row_labels, column_labels : sequence of str
        Names of the scores of X and of y.

    Examples
    --------
    >>> from sklearn_coin import ChiSquaredTest
    >>> from sklearn_coin.plotting import StandardizedStatisticDisplay
    >>> test = ChiSquaredTest().fit_table([[12, 5, 3], [4, 9, 7], [6, 6, 6]])
    >>> StandardizedStatisticDisplay.from_estimator(test).values.shape
    (3, 3)
    """

    values: Array
    row_labels: Sequence[str]
    column_labels: Sequence[str]

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Plot a fitted test, on ``ax`` if it is given."""
        test = fitted(estimator, PermutationTest)
        fit = fit_of(test)
        rows, columns = fit.report.score_names(test)
        values = test.standardized_statistic_
        return cls(values=values, row_labels=rows, column_labels=columns).plot(ax)

    def _draw(self, ax: Any) -> None:
        reach = max(np.abs(self.values).max(), 3)  # so that noise looks pale
        self.im_ = ax.imshow(self.values, cmap="RdBu_r", vmin=-reach, vmax=reach, aspect="auto")
        ax.figure.colorbar(self.im_, ax=ax, label="standardized statistic")
        for axis, labels in ((ax.yaxis, self.row_labels), (ax.xaxis, self.column_labels)):
            step = -(-len(labels) // _MOST_TICKS)
            axis.set_ticks(range(0, len(labels), step), list(map(literal, labels[::step])))
        if len(self.column_labels) > 2:
            for label in ax.get_xticklabels():
                label.set(rotation=30, ha="right", rotation_mode="anchor")
        if self.values.shape[0] <= 20 and self.values.shape[1] <= 10:
            for (row, column), value in np.ndenumerate(self.values):
                color = "white" if abs(value) > 0.6 * reach else "black"
                ax.text(column, row, f"{value:.2f}", ha="center", va="center", color=color)
