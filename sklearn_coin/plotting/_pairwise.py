"""The results of pairwise tests."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..pairwise import PairwiseTests
from ..pairwise._letters import homogeneous_sets
from ..utils._typing import Array
from ._base import (
    ACCENT,
    MUTED,
    THRESHOLD,
    Display,
    add_legend,
    check_kind,
    fitted,
    literal,
    short,
    slant,
)
from ._panels import box, draw_box

_KINDS = ("intervals", "pvalues", "critical-difference", "samples")
_MOST_NUMBERS = 12  # levels, up to which the p-values are written in their cells
_MOST_POINTS = 300  # of a sample, beyond which only its outliers are drawn


def _rounded_up(pvalue: float, alpha: float) -> str:
    """So that a p-value above ``alpha`` never looks equal to it."""
    decimals = max(3, len(np.format_float_positional(alpha).partition(".")[2]))
    steps = math.ceil(pvalue * 10**decimals * (1 if pvalue > alpha else 1 - 1e-12))
    return f"{'<' * bool(pvalue < 10.0**-decimals)}{max(steps, 1) / 10**decimals:.{decimals}f}"


@dataclass(kw_only=True, eq=False, repr=False)
class PairwiseDisplay(Display):
    """Which pairs differ: as intervals, as a matrix of p-values, or along the mean ranks.

    Parameters
    ----------
    results : DataFrame
        As :class:`~sklearn_coin.PairwiseTests` has them.
    levels : sequence
        The samples.
    kind : {"intervals", "pvalues", "critical-difference", "samples"}
        Each pair's estimate with its interval; the adjusted p-values; the mean ranks, with a bar
        joining the levels that do not differ (Demšar 2006); or each sample's data with its letters.
    alpha : float
        Pairs differ if their adjusted p-value is at most this.
    mean_ranks : ndarray, default=None
        For the critical-difference diagram.
    estimand : str
        What is estimated. A ratio gets a logarithmic axis, and a probability a line at 1/2.
    rank_label : str
        The text on the axis of the mean ranks.
    measurements : DataFrame, default=None
        For the samples, as :class:`~sklearn_coin.PairwiseTests` has them.
    letters : Series, default=None
        Likewise.
    response, method : str
        The name of what is compared, and those of the test and the correction.

    Examples
    --------
    >>> from sklearn_coin import PairwiseTests
    >>> from sklearn_coin.datasets import load_gizzard_shad
    >>> from sklearn_coin.plotting import PairwiseDisplay
    >>> fish = load_gizzard_shad()
    >>> PairwiseDisplay.from_estimator(PairwiseTests().fit(fish.site, fish.length)).kind
    'intervals'
    """

    results: Any
    levels: Sequence[Any]
    kind: str = "intervals"
    alpha: float = 0.05
    mean_ranks: Array | None = None
    estimand: str = "estimate"
    rank_label: str = "mean rank"
    measurements: Any = None
    letters: Any = None
    response: str = ""
    method: str = ""

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, kind: str = "auto", greater_is_better: bool = True, ax: Any = None
    ) -> Self:
        """Plot fitted :class:`~sklearn_coin.PairwiseTests`, on ``ax`` if it is given.

        ``kind="auto"`` is "intervals" if the test has estimates, and otherwise "pvalues". For
        repeated measures, the critical-difference diagram gives rank 1 to the largest value, or to
        the smallest if not ``greater_is_better``.
        """
        check_kind(kind, ("auto", *_KINDS))
        pairs = fitted(estimator, PairwiseTests)
        if kind == "auto":
            kind = "intervals" if pairs.estimand_ else "pvalues"
        if kind == "intervals" and not pairs.estimand_:
            raise ValueError('This test has no estimates to plot. Use kind="pvalues".')
        if kind == "critical-difference" and (pairs.letters_ is None or pairs.mean_ranks_ is None):
            raise ValueError(
                "A critical-difference diagram needs two-sided tests of all pairs, on one "
                "measurement that can be ranked, either repeated or without groups, covariates and "
                'clusters. Use kind="pvalues".'
            )
        measurements = getattr(pairs, "measurements_", None)
        if kind == "samples" and (pairs.letters_ is None or measurements is None):
            raise ValueError(
                "Samples and their letters need two-sided tests of all pairs, on one measurement. "
                'Use kind="pvalues", or fit again if an earlier release stored these tests.'
            )
        title = pairs.summary().heading.partition(" on each pair")[0]
        ranks = None if pairs.mean_ranks_ is None else pairs.mean_ranks_.to_numpy()
        repeated = hasattr(pairs.test, "layout")
        if ranks is not None and repeated and greater_is_better:
            ranks = len(ranks) + 1 - ranks
        return cls(
            results=pairs.results_,
            levels=pairs.levels_,
            kind=kind,
            alpha=pairs.alpha,
            mean_ranks=ranks,
            estimand=pairs.estimand_ or "estimate",
            rank_label="mean rank (1 is best)" if repeated else "mean rank",
            measurements=measurements,
            letters=pairs.letters_,
            response=getattr(pairs, "response_", ""),
            method=f"{title}, {pairs.correction}",
        ).plot(ax)

    @property
    def _differs(self) -> Array:
        return np.asarray(self.results.adjusted_pvalue <= self.alpha)

    @property
    def _positions(self) -> Array:
        """Of the two levels of each pair."""
        position = {level: i for i, level in enumerate(self.levels)}
        return np.column_stack([self.results[side].map(position) for side in ("first", "second")])

    def _size(self) -> tuple[float, float]:
        if self.kind == "intervals":
            longest = sum(sorted(len(short(level)) for level in self.levels)[-2:])
            return max(6.4, 4.5 + 0.08 * longest), float(
                np.clip(1.8 + 0.2 * len(self.results), 3, 20)
            )
        return 6.4, 2 + 0.25 * len(self.levels) if self.kind == "critical-difference" else 4.8

    def _draw(self, ax: Any) -> None:
        check_kind(self.kind, _KINDS)
        ways = self._intervals, self._pvalues, self._critical_difference, self._samples
        ways[_KINDS.index(self.kind)](ax)

    def _named(self, text: str) -> str:
        return f"{short(self.response)}: " * bool(self.response) + literal(text)

    def _caption(self, text: str) -> str:
        method = f" ({self.method})" * bool(self.method)
        return textwrap.fill(f"{text} at {self.alpha:g}{method}", 70)

    def _samples(self, ax: Any) -> None:
        for place, own in self.measurements.groupby("level"):
            own = own.sort_values("value")
            draw_box(
                ax, box(own.value, own.weight.to_numpy()), place, fliers=len(own) > _MOST_POINTS
            )
            if len(own) <= _MOST_POINTS:  # the golden ratio spreads them evenly, with no seed
                across = place + 0.35 * (np.arange(len(own)) * 0.618 % 1 - 0.5)
                sizes = 12 * own.weight / self.measurements.weight.mean()
                ax.scatter(across, own.value, sizes, "0.2", alpha=0.6, linewidths=0, zorder=3)
            top = place, own.value[np.isfinite(own.value)].max()
            style = {
                "textcoords": "offset points",
                "ha": "center",
                "color": ACCENT,
                "weight": "bold",
            }
            ax.annotate(self.letters.iloc[place], top, (0, 6), **style)
        ax.set_xticks(range(len(self.levels)), list(map(short, self.levels)))
        ax.set(ymargin=0.1, ylabel=short(self.response))
        caption = self._caption("Samples that share a letter are not shown to differ")
        ax.set_xlabel(f"{short(self.letters.index.name)}\n{caption}")
        slant(ax)

    def _intervals(self, ax: Any) -> None:
        ratio, rows = "ratio" in self.estimand, np.arange(len(self.results))
        values = self.results[["estimate", "low", "high"]].to_numpy()
        bounded = np.isfinite(values) & ((values > 0) | (not ratio))
        ax.set_xscale("log" if ratio else "linear")
        no_effect = 0.5 if self.estimand.startswith("probability") else float(ratio)
        ax.axvline(no_effect, **THRESHOLD)
        ax.update_datalim([(value, 0) for value in (*values[bounded], no_effect)])
        ax.autoscale_view()
        ax.set_xlim(limits := ax.get_xlim())
        values = values.clip(*limits)  # an unbounded interval runs to the edge
        for members, color, label in (
            (self._differs, ACCENT, f"adjusted p ≤ {self.alpha:g}"),
            (~self._differs, MUTED, f"adjusted p > {self.alpha:g}"),
        ):
            ax.hlines(rows[members], *values[members, 1:].T, color=color)
            shown = members & bounded[:, 0]
            ax.plot(values[shown, 0], rows[shown], "o", color=color, markersize=5, label=label)
        link = "vs" if no_effect == 0.5 else "over" if ratio else "minus"
        names = [f"{short(r.first)} {link} {short(r.second)}" for r in self.results.itertuples()]
        ax.set_yticks(rows, names)
        ax.set_ylim(len(rows) - 0.5, -0.5)
        level = f"{100 * (1 - self.alpha):g}%"
        ax.set_xlabel(f"{self._named(self.estimand)}\nwith an unadjusted {level} interval")
        add_legend(ax)

    def _pvalues(self, ax: Any) -> None:
        firsts, columns = np.unique(self._positions[:, 0], return_inverse=True)
        seconds, rows = np.unique(self._positions[:, 1], return_inverse=True)
        pvalues = self.results.adjusted_pvalue.to_numpy()
        strength = np.full((len(seconds), len(firsts)), np.nan)
        strength[rows, columns] = -np.log10(np.maximum(pvalues, 1e-308))
        top = -3 * np.log10(self.alpha)
        self.im_ = ax.imshow(strength, cmap="Reds", vmin=0, vmax=top, aspect="auto")
        ax.figure.colorbar(self.im_, ax=ax, label="-log10 adjusted p", extend="max")
        for row, column, pvalue, differs in zip(rows, columns, pvalues, self._differs, strict=True):
            text = _rounded_up(pvalue, self.alpha) * (
                len(self.levels) <= _MOST_NUMBERS
            ) + "*" * int(differs)
            color = "white" if strength[row, column] > 0.6 * top else "black"
            ax.text(column, row, text, ha="center", va="center", color=color, fontsize="small")
        for axis, shown in ((ax.xaxis, firsts), (ax.yaxis, seconds)):
            axis.set_ticks(range(len(shown)), [short(self.levels[i]) for i in shown])
        slant(ax)
        ax.set_xlabel(self._caption(f"{self._named('adjusted p, rounded up')}. * differ"))
        ax.spines[["top", "right"]].set_visible(False)

    def _critical_difference(self, ax: Any) -> None:
        ranks = np.asarray(self.mean_ranks)
        sets = homogeneous_sets(len(ranks), self._positions[self._differs].tolist())
        bars = sorted((np.sort(ranks[members]) for members in sets if len(members) > 1), key=min)
        # Dots mark the members, as a pair's own test may separate a level that lies under a bar.
        style = {"color": MUTED, "linewidth": 3, "marker": "o", "markersize": 6, "zorder": 3}
        self.bars_ = [
            ax.plot(bar, np.full(len(bar), 0.6 * depth), **style)[0]
            for depth, bar in enumerate(bars, 1)
        ]
        low, high = np.floor(ranks.min()), np.floor(ranks.max()) + (ranks.max() % 1 > 0)
        margin, order = 0.03 * (high - low) or 0.5, np.argsort(ranks, kind="stable")
        n_left = (len(order) + 1) // 2
        for levels, edge, way in ((order[:n_left], low, -1), (order[n_left:][::-1], high, 1)):
            for depth, level in enumerate(levels, 1):
                x, y, end = ranks[level], 0.6 * len(bars) + depth, edge + way * margin
                ax.plot([x, x, end], [0, y, y], color="0.3", linewidth=1, clip_on=False)
                name = f" {short(self.levels[level])} ({x:.3g}) "
                ax.text(end, y, name, ha="left" if way > 0 else "right", va="center")
        ax.set(xlim=(low - margin, high + margin), ylim=(0.6 * len(bars) + n_left + 0.5, 0))
        ax.set(yticks=[], xlabel=self._named(self.rank_label))
        caption = self._caption("A bar joins levels of which no two are shown to differ")
        ax.text(0.5, 0, caption, ha="center", va="top", size="small", transform=ax.transAxes)
        ax.xaxis.set(ticks_position="top", label_position="top")
        ax.spines[["left", "right", "bottom"]].set_visible(False)
