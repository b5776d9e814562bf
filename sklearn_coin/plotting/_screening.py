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
        cls,
        estimator: Any,
        *,
        kind: str = "ranked",
        n_names: int = 12,
        effect_sizes: Any = None,
        ax: Any = None,
    ) -> Self:
        """Plot a fitted selector, on ``ax`` if it is given. Its ``adjust_for`` is left out.

        ``effect_sizes``, for each column of X by name or in order, replace the selector's own in
        the volcano plot. Log fold changes are an example.
        """
        selector = fitted(estimator, SelectByPermutationTest)
        results = selector.results_
        if set(getattr(effect_sizes, "keys", list)()) >= set(results.index):
            effect_sizes = [effect_sizes[name] for name in results.index]
        if effect_sizes is not None:
            results = results.assign(effect_size=np.asarray(effect_sizes, dtype=float))
        family = getattr(selector, "class_results_", results).pvalue.count()
        order = np.lexsort((-selector.scores_, ~selector.get_support()))
        results = results.iloc[order].dropna(subset="pvalue")
        adjusted = results.adjusted_pvalue.to_numpy()
        names = results.index.map(str)
        if "class" in results:
            classes = results["class"]
            names = names + np.where(classes.isna(), "", [f" ({label})" for label in classes])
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
        known = effects[np.isfinite(effects)]
        low, high = known.min(initial=0), known.max(initial=0)
        pad = 0.08 * (high - low) or 0.5
        ticks = ax.xaxis.get_major_locator().tick_values(low - 6 * pad, high + 6 * pad)
        ax.set(xlabel="effect size", xticks=ticks[(ticks > low - pad) & (ticks < high + pad)])
        leading = np.flatnonzero(np.isfinite(effects))[: self.n_names]
        left, right = (
            self._name_in_margin(ax, members, effects, strengths, edge)
            for members, edge in (
                (leading[effects[leading] < 0], low - pad),
                (leading[effects[leading] >= 0], high + pad),
            )
        )
        width = (high - low + 2 * pad) / (1 - left - right)
        ax.set_xlim(low - pad - left * width, high + pad + right * width)
        if self.alpha:
            ax.lines[0].set_xdata([left, 1 - right])

    def _name_in_margin(self, ax: Any, members: Array, x: Array, y: Array, edge: float) -> float:
        """Stack names beyond the ``edge`` of the points. Return the share of the axes they need."""
        members = members[np.argsort(-y[members], kind="stable")]
        bottom, top = ax.get_ylim()
        step = (top - bottom) / max(14, len(members) + 1)
        steps = step * np.arange(len(members))
        places = np.minimum.accumulate(y[members] + steps) - steps
        places = np.maximum(places, bottom + step / 2 + steps[::-1])
        style, width = {"ha": "left" if edge > 0 else "right", "va": "center", "size": "small"}, 0
        for column, place in zip(members, places, strict=True):
            ax.plot([x[column], edge], [y[column], place], color="0.7", lw=0.8, scaley=False)
            text = ax.text(edge, place, self._name(column), **style)
            width = max(width, text.get_window_extent().width)
        return float(min(1.15 * width / ax.bbox.width, 0.4))
