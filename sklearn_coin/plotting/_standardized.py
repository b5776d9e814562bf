"""The standardized linear statistic as a heat map."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..distributions._base import check_level
from ..estimators._general import PermutationTest
from ..fitting._interface import fit_of
from ..utils._limits import LimitError
from ..utils._typing import Array
from ._base import Display, fitted, literal, slant

_MOST_TICKS = 30


def _without_prefix(names: list[str], inputs: Array) -> tuple[list[str], str]:
    """The tick labels and the axis label. The scores of one column all start with its name."""
    prefix = str(inputs[0])
    if len(inputs) > 1 or not all(name.startswith((f"{prefix}_", f"{prefix} ")) for name in names):
        return names, ""
    return [name[len(prefix) + 1 :] for name in names], prefix


@dataclass(kw_only=True, eq=False, repr=False)
class StandardizedStatisticDisplay(Display):
    """Each entry's distance from its expectation, in standard deviations.

    Parameters
    ----------
    values : ndarray of shape (p, q)
        The standardized entries.
    row_labels, column_labels : sequence of str
        Names of the scores of X and of y.
    significant : ndarray of bool, default=None
        The entries to mark with a star.
    xlabel, ylabel, significance_label : str
        The texts.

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
    significant: Array | None = None
    xlabel: str = ""
    ylabel: str = ""
    significance_label: str = "significant"

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, method: str = "holm", alpha: float = 0.05, ax: Any = None
    ) -> Self:
        """Plot a fitted test, on ``ax`` if it is given.

        A star marks the entries whose ``adjusted_pvalues(method)`` are at most ``alpha``, unless
        these are beyond the limits of an exact test.
        """
        check_level(alpha, "alpha")
        test, significant = fitted(estimator, PermutationTest), None
        report = fit_of(test).report
        (rows, ylabel), (columns, xlabel) = map(
            _without_prefix, report.score_names(test), (report.x_names, report.y_names)
        )
        with suppress(LimitError):
            significant = test.adjusted_pvalues(method) <= alpha
        return cls(
            values=test.standardized_statistic_,
            row_labels=rows,
            column_labels=columns,
            significant=significant,
            xlabel=xlabel,
            ylabel=ylabel,
            significance_label=f"p ≤ {alpha:g}"
            if method == "unadjusted"
            else f"adjusted p ≤ {alpha:g}, {method}",
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        reach = max(np.abs(self.values).max(), 3)  # so that noise looks pale
        self.im_ = ax.imshow(self.values, cmap="BrBG", vmin=-reach, vmax=reach, aspect="auto")
        key = "" if self.significant is None else f"\n* {self.significance_label}"
        ax.figure.colorbar(self.im_, ax=ax, label=f"standardized statistic{key}")
        for axis, labels in ((ax.yaxis, self.row_labels), (ax.xaxis, self.column_labels)):
            step = -(-len(labels) // _MOST_TICKS)
            axis.set_ticks(range(0, len(labels), step), list(map(literal, labels[::step])))
        ax.set(xlabel=literal(self.xlabel), ylabel=literal(self.ylabel))
        slant(ax)
        stars = np.zeros(self.values.shape, bool) if self.significant is None else self.significant
        dark = np.abs(self.values) > 0.6 * reach
        if self.values.shape[0] <= 20 and self.values.shape[1] <= 10:
            for cell, value in np.ndenumerate(self.values):
                text, color = f"{value:.2f}{'*' * int(stars[cell])}", "white" if dark[cell] else "k"
                ax.text(*cell[::-1], text, ha="center", va="center", color=color)
        else:
            colors = np.where(dark[stars], "white", "black")
            ax.scatter(*np.nonzero(stars)[::-1], s=12, c=colors, marker="*", linewidths=0)
