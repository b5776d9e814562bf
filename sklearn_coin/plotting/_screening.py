"""The results of a screen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..feature_selection import SelectByPermutationTest
from ..utils._typing import Array
from ._base import ACCENT, Display, fitted, literal

_MOST_NAMES = 40


@dataclass(kw_only=True, eq=False, repr=False)
class ScreeningDisplay(Display):
    """The columns from best to worst by adjusted p-value, with the threshold of selection.

    Parameters
    ----------
    names : sequence of str
        The columns, best first.
    adjusted_pvalues : ndarray
        Their adjusted p-values.
    n_selected : int
        How many are selected.
    alpha : float or None
        The threshold, or None if a fixed number of columns is kept.
    correction : str
        Name of the adjustment.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_coin import SelectByPermutationTest
    >>> from sklearn_coin.plotting import ScreeningDisplay
    >>> selector = SelectByPermutationTest(k=5).fit(*load_wine(return_X_y=True, as_frame=True))
    >>> ScreeningDisplay.from_estimator(selector).n_selected
    5
    """

    names: Sequence[str]
    adjusted_pvalues: Array
    n_selected: int
    alpha: float | None = None
    correction: str = "adjusted"

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Plot a fitted selector, on ``ax`` if it is given."""
        selector = fitted(estimator, SelectByPermutationTest)
        order = np.lexsort((-selector.scores_, ~selector.get_support()))
        return cls(
            names=selector.results_.index[order].tolist(),
            adjusted_pvalues=selector.adjusted_pvalues_[order],
            n_selected=int(selector.get_support().sum()),
            alpha=selector.alpha if selector.k is None else None,
            correction=selector.correction,
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        heights = -np.log10(np.maximum(self.adjusted_pvalues, 1e-308))
        ranks, named = np.arange(1, len(heights) + 1), len(heights) <= _MOST_NAMES
        kept = ranks <= self.n_selected
        for members, color, label in ((kept, "C0", "selected"), (~kept, "0.6", "dropped")):
            size, text = 25 if named else 8, f"{label} ({members.sum():,})"
            ax.scatter(heights[members], ranks[members], s=size, color=color, label=text)
        if self.alpha:
            ax.axvline(-np.log10(self.alpha), color=ACCENT, label=f"alpha = {self.alpha:g}")
        elif self.alpha is None:
            ax.axhline(self.n_selected + 0.5, color=ACCENT, label=f"k = {self.n_selected}")
        if named:
            font = "small" if len(ranks) <= 20 else "x-small"
            ax.set_yticks(ranks, list(map(literal, self.names)), fontsize=font)
            ax.grid(axis="y", color="0.92")
        else:
            ax.set(yscale="log", ylabel="rank of the column")
        ax.set(xlabel=f"-log10 p ({self.correction})", axisbelow=True)
        ax.yaxis.set_inverted(True)
        ax.legend(loc="lower right")
