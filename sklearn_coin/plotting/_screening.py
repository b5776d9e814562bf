"""The results of a screen."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from ..feature_selection import SelectByPermutationTest
from ..inference._corrections import log_adjusted
from ..utils._typing import Array
from ._base import ACCENT, MUTED, THRESHOLD, Display, add_legend, check_kind, fitted, literal, short

_KINDS = ("ranked", "volcano")
_MOST_NAMES = 40  # columns, up to which all are named
_MARKERS = {"o": "●", "^": "▲", "s": "■"}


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
    measures : sequence of str, default=None
        What each effect size is, such as "correlation". Each gets its own marker.
    response : str
        The name of y.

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
    measures: Sequence[str] | None = None
    response: str = ""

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
            results = results.drop(columns="effect_measure", errors="ignore")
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
            measures=["" if pd.isna(name) else name for name in results.get("effect_measure", ())],
            response=getattr(selector, "response_", ""),
        ).plot(ax)

    def _size(self) -> tuple[float, float] | None:
        return (8.5, 4.8) if self.kind == "volcano" else None

    def _scatter(self, ax: Any, x: Array, y: Array, markers: Array | None = None) -> None:
        kept, size = np.arange(len(x)) < self.n_selected, 25 if len(x) <= _MOST_NAMES else 8
        markers = np.full(len(x), "o") if markers is None else markers
        for members, color, label in ((kept, ACCENT, "selected"), (~kept, MUTED, "dropped")):
            for place, marker in enumerate(dict.fromkeys(markers)):
                own, text = members & (markers == marker), f"{label} ({members.sum():,})"
                ax.scatter(
                    x[own], y[own], size, color, marker=marker, label=None if place else text
                )

    def _draw(self, ax: Any) -> None:
        check_kind(self.kind, _KINDS)
        logs = self.log_pvalues
        if logs is None:
            logs = np.log(np.maximum(self.adjusted_pvalues, 1e-308))
        ranked = self.kind == "ranked"
        if self.alpha:
            rule = ax.axvline if ranked else ax.axhline
            rule(-np.log10(self.alpha), label=f"alpha = {self.alpha:g}", **THRESHOLD)
        (self._ranked if ranked else self._volcano)(ax, -logs / np.log(10))
        what = "p" if self.correction == "unadjusted" else f"adjusted p ({self.correction})"
        what = "adjusted p" if self.correction == "adjusted" else what
        against = f"\nagainst {literal(textwrap.shorten(self.response, 50))}" * bool(self.response)
        (ax.set_xlabel if ranked else ax.set_ylabel)(f"-log10 {what}{against}")
        add_legend(ax)

    def _ranked(self, ax: Any, strengths: Array) -> None:
        total = len(strengths)
        n_named = total if total <= _MOST_NAMES else int(np.clip(self.n_names, 1, total))
        self._scatter(ax, strengths, np.arange(1, total + 1))
        if self.alpha is None:
            ax.axhline(self.n_selected + 0.5, label=f"k = {self.n_selected}", **THRESHOLD)
        ticks, last = {i + 1: short(self.names[i]) for i in range(n_named)}, total + 0.7
        if n_named < total:  # the named ranks are evenly spaced, and the rest logarithmically
            decades = np.log10(total / n_named)
            ax.set_yscale("symlog", linthresh=n_named, linscale=2 * decades)
            powers = 10 ** np.arange(1, int(np.log10(total)) + 1)
            marks = powers[np.log10(powers / n_named) > decades / 5].tolist() or [total]
            ticks |= {rank: f"rank {rank:,}" for rank in marks}
            last = total * 10 ** (decades / 10)
            ax.axhspan(n_named + 0.5, last, color="0.95", zorder=0)
            note = {"ha": "right", "va": "bottom", "size": "small", "transform": ax.transAxes}
            ax.text(0.98, 0.02, "shaded: the other ranks, on a log scale", **note)
        font = "small" if len(ticks) <= 20 else "x-small"
        ax.set_yticks(list(ticks), list(ticks.values()), fontsize=font)
        ax.set(ylim=(last, 0.3), axisbelow=True)
        ax.grid(axis="y", color="0.92")

    def _measures(self) -> tuple[Array | None, str]:
        """The marker of each column, and the label of the axis."""
        names = [name for name in dict.fromkeys(self.measures or ()) if name]
        if len(names) <= 1:
            return None, names[0] if names else "effect size"
        markers = dict(zip(names, _MARKERS, strict=False))
        keys = ", ".join(f"{_MARKERS[marker]} {name}" for name, marker in markers.items())
        return np.array([markers.get(name, "o") for name in self.measures or ()]), keys

    def _volcano(self, ax: Any, strengths: Array) -> None:
        if self.effect_sizes is None:
            raise ValueError("A volcano plot needs effect sizes. Fit the selector again.")
        effects, (markers, label) = self.effect_sizes, self._measures()
        self._scatter(ax, effects, strengths, markers)
        known = effects[np.isfinite(effects)]
        low, high = known.min(initial=0), known.max(initial=0)
        pad = 0.06 * (high - low) or 0.5
        ax.set(xlabel=label, xlim=(low - 2 * pad, high + 2 * pad))
        ax.locator_params(axis="x", nbins=6)
        leading = np.flatnonzero(np.isfinite(effects))[: self.n_names]
        for side, edge in ((effects < 0, low - pad), (effects >= 0, high + pad)):
            self._number_in_margin(ax, leading[side[leading]], effects, strengths, edge)
        for line, column in enumerate(leading):  # a key beside the axes, so that the data fill them
            for text, across, align in (
                (str(column + 1), 18, "right"),
                (short(self.names[column]), 24, "left"),
            ):
                place = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "top"}
                ax.annotate(text, (1, 1), (across, -11 * line), ha=align, size="small", **place)

    def _number_in_margin(self, ax: Any, members: Array, x: Array, y: Array, edge: float) -> None:
        """Stack their ranks beyond the ``edge`` of the points."""
        members = members[np.argsort(-y[members], kind="stable")]
        bottom, top = ax.get_ylim()
        step = (top - bottom) / max(16, len(members) + 1)
        steps = step * np.arange(len(members))
        places = np.minimum.accumulate(y[members] + steps) - steps
        places = np.maximum(places, bottom + step / 2 + steps[::-1])
        style = {"ha": "left" if edge > 0 else "right", "va": "center", "size": "small"}
        for column, place in zip(members, places, strict=True):
            ax.plot(
                [x[column], edge], [y[column], place], color="0.8", lw=0.7, scaley=False, zorder=0
            )
            ax.text(edge, place, str(column + 1), **style)
