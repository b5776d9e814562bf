"""The results of a screen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..feature_selection import SelectByPermutationTest
from ..inference._corrections import log_adjusted
from ..utils._typing import Array
from ._base import ACCENT, Display, add_legend, check_kind, fitted, literal

_KINDS = ("ranked", "volcano")
_MOST_NAMES = 40  # columns, up to which all are named
_LONGEST_NAME = 30


@dataclass(kw_only=True, eq=False, repr=False)
class ScreeningDisplay(Display):
    """The adjusted p-values of a screen, with the threshold and the leading columns by name.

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
    log_pvalues : ndarray, default=None
        The natural logarithms of the adjusted p-values, which are finite where these underflow.
    effect_sizes : ndarray, default=None
        For the volcano plot.
    kind : {"ranked", "volcano"}
        Whether the p-values are drawn in order, or against the effect sizes.
    n_names : int
        How many leading columns are named. A ranked plot of up to 40 columns names all.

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
    log_pvalues: Array | None = None
    effect_sizes: Array | None = None
    kind: str = "ranked"
    n_names: int = 12

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, kind: str = "ranked", n_names: int = 12, ax: Any = None
    ) -> Self:
        """Plot a fitted selector, on ``ax`` if it is given. Its ``adjust_for`` is left out."""
        selector = fitted(estimator, SelectByPermutationTest)
        results = selector.results_
        family = getattr(selector, "class_results_", results).pvalue.count()
        order = np.lexsort((-selector.scores_, ~selector.get_support()))
        results = results.iloc[order].dropna(subset="pvalue")
        adjusted = results.adjusted_pvalue.to_numpy()
        names = results.index.map(str)
        if "class" in results:
            names = names + " (" + results["class"].astype(str).to_numpy() + ")"
        return cls(
            names=names.tolist(),
            adjusted_pvalues=adjusted,
            n_selected=int(results.selected.sum()),
            alpha=selector.alpha if selector.k is None else None,
            correction=selector.correction,
            log_pvalues=log_adjusted(
                adjusted, results.log_pvalue.to_numpy(), selector.correction, family
            ),
            effect_sizes=results.effect_size.to_numpy() if "effect_size" in results else None,
            kind=kind,
            n_names=n_names,
        ).plot(ax)

    def _name(self, column: int) -> str:
        name = str(self.names[column])
        return literal(name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…")

    def _scatter(self, ax: Any, x: Array, y: Array) -> None:
        kept, size = np.arange(len(x)) < self.n_selected, 25 if len(x) <= _MOST_NAMES else 8
        for members, color, label in ((kept, "C0", "selected"), (~kept, "0.6", "dropped")):
            text = f"{label} ({members.sum():,})"
            ax.scatter(x[members], y[members], s=size, color=color, label=text)

    def _draw(self, ax: Any) -> None:
        check_kind(self.kind, _KINDS)
        logs = self.log_pvalues
        if logs is None:
            logs = np.log(np.maximum(self.adjusted_pvalues, 1e-308))
        ranked = self.kind == "ranked"
        if self.alpha:
            rule = ax.axvline if ranked else ax.axhline
            rule(-np.log10(self.alpha), color=ACCENT, label=f"alpha = {self.alpha:g}")
        (self._ranked if ranked else self._volcano)(ax, -logs / np.log(10))
        (ax.set_xlabel if ranked else ax.set_ylabel)(f"-log10 p ({self.correction})")
        add_legend(ax)

    def _ranked(self, ax: Any, strengths: Array) -> None:
        total = len(strengths)
        n_named = total if total <= _MOST_NAMES else int(np.clip(self.n_names, 1, total))
        self._scatter(ax, strengths, np.arange(1, total + 1))
        if self.alpha is None:
            ax.axhline(self.n_selected + 0.5, color=ACCENT, label=f"k = {self.n_selected}")
        ticks, last = {i + 1: self._name(i) for i in range(n_named)}, total + 0.7
        if n_named < total:  # the named ranks are evenly spaced, and the rest logarithmically
            decades = np.log10(total / n_named)
            ax.set_yscale("symlog", linthresh=n_named, linscale=2 * decades)
            powers = 10 ** np.arange(1, int(np.log10(total)) + 1)
            marks = powers[np.log10(powers / n_named) > decades / 5].tolist() or [total]
            ticks |= {rank: f"rank {rank:,}" for rank in marks}
            last = total * 10 ** (decades / 10)
        font = "small" if len(ticks) <= 20 else "x-small"
        ax.set_yticks(list(ticks), list(ticks.values()), fontsize=font)
        ax.set(ylim=(last, 0.3), axisbelow=True)
        ax.grid(axis="y", color="0.92")

    def _volcano(self, ax: Any, strengths: Array) -> None:
        if self.effect_sizes is None:
            raise ValueError("A volcano plot needs effect sizes. Fit the selector again.")
        effects = self.effect_sizes
        self._scatter(ax, effects, strengths)
        # The names stand in margins beside the points, so that they cover neither these nor others.
        reach, signed = np.nanmax(np.abs(effects)) or 1, np.any(effects < 0)
        ax.set(xlabel="effect size", xticks=[x for x in ax.get_xticks() if abs(x) <= 1.001])
        ax.set(xlim=(-1.9 * reach if signed else -0.03 * reach, (1.9 if signed else 1.5) * reach))
        leading = np.arange(min(self.n_names, len(effects)))
        bottom, top = ax.get_ylim()
        for way, members in (
            (1, leading[effects[leading] >= 0]),
            (-1, leading[effects[leading] < 0]),
        ):
            step = (top - bottom) / max(18, len(members) + 1)
            members = members[np.argsort(-strengths[members], kind="stable")]
            steps = step * np.arange(len(members))
            places = np.minimum.accumulate(strengths[members] + steps) - steps
            places = np.maximum(places, bottom + step / 2 + steps[::-1])
            for column, place in zip(members, places, strict=True):
                ax.annotate(
                    self._name(column),
                    (effects[column], strengths[column]),
                    (1.12 * way * reach, place),
                    ha="left" if way > 0 else "right",
                    va="center",
                    fontsize="small",
                    arrowprops={"arrowstyle": "-", "color": "0.7", "relpos": (way < 0, 0.5)},
                )
