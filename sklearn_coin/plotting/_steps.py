"""The path of a stepwise selection."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..feature_selection import SelectNonRedundant
from ._base import ACCENT, MUTED, Display, add_legend, fitted, short

_STYLES = {
    "added": {"color": ACCENT, "marker": "o", "label": "added"},
    "removed": {"color": MUTED, "marker": "x", "label": "removed again"},
    "filled": {"color": MUTED, "marker": "o", "label": "filled in to reach k"},
}


@dataclass(kw_only=True, eq=False, repr=False)
class SelectionPathDisplay(Display):
    """Each step of a selection, with its p-value beyond the columns that came before.

    Parameters
    ----------
    steps : DataFrame
        As :class:`~sklearn_coin.SelectNonRedundant` has them.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_coin import SelectNonRedundant
    >>> from sklearn_coin.plotting import SelectionPathDisplay
    >>> selector = SelectNonRedundant().fit(*load_diabetes(return_X_y=True, as_frame=True))
    >>> display = SelectionPathDisplay.from_estimator(selector)
    """

    steps: Any

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Plot a fitted selector, on ``ax`` if it is given."""
        return cls(steps=fitted(estimator, SelectNonRedundant).steps_).plot(ax)

    def _size(self) -> tuple[float, float]:
        return 6.4, float(np.clip(1.8 + 0.25 * len(self.steps), 3, 20))

    def _draw(self, ax: Any) -> None:
        steps = self.steps.assign(strength=-self.steps.log_pvalue / np.log(10))
        ax.hlines(steps.index, 0, steps.strength, color="0.85", zorder=0)
        for action, own in steps.groupby("action", sort=False):
            ax.scatter(own.strength, own.index, clip_on=False, **_STYLES[action])
        terms = steps[["feature", "partner"]].itertuples(index=False)
        names = [
            " with ".join(short(name) for name in term if isinstance(name, str)) for term in terms
        ]
        ax.set_yticks(steps.index, names, fontsize="small")
        ax.set(ylim=(max(len(steps), 1) + 0.5, 0.5), ylabel="steps, from the top")
        ax.set_xlim(left=0)
        ax.set_xlabel("-log10 p beyond the other chosen columns\n(a guide, not for reporting)")
        if len(steps):
            add_legend(ax)
        else:
            ax.text(0.5, 0.5, "no column passed", ha="center", transform=ax.transAxes)
