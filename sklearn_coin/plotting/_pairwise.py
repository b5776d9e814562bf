"""The results of pairwise tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..pairwise import PairwiseTests
from ..pairwise._letters import homogeneous_sets
from ..utils._typing import Array
from ._base import ACCENT, Display, add_legend, check_kind, fitted, literal, slant

_KINDS = ("intervals", "pvalues", "critical-difference")
_MOST_NUMBERS = 12  # levels, up to which the p-values are written in their cells


@dataclass(kw_only=True, eq=False, repr=False)
class PairwiseDisplay(Display):
    """Which pairs differ: as intervals, as a matrix of p-values, or along the mean ranks.

    Parameters
    ----------
    results : DataFrame
        As :class:`~sklearn_coin.PairwiseTests` has them.
    levels : sequence
        The samples.
    kind : {"intervals", "pvalues", "critical-difference"}
        Each pair's estimate with its interval; the adjusted p-values; or the mean ranks, with a
        bar joining the levels that do not differ (Demšar 2006).
    alpha : float
        Pairs differ if their adjusted p-value is at most this.
    mean_ranks : ndarray, default=None
        For the critical-difference diagram.
    estimand : str
        What is estimated. A ratio gets a logarithmic axis, and a probability a line at 1/2.
    rank_label : str
        The text on the axis of the mean ranks.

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
            return 6.4, float(np.clip(1.8 + 0.2 * len(self.results), 3, 20))
        return 6.4, 4.8 if self.kind == "pvalues" else 1.6 + 0.25 * len(self.levels)

    def _draw(self, ax: Any) -> None:
        check_kind(self.kind, _KINDS)
        (self._intervals, self._pvalues, self._critical_difference)[_KINDS.index(self.kind)](ax)

    def _intervals(self, ax: Any) -> None:
        ratio, rows = "ratio" in self.estimand, np.arange(len(self.results))
        values = self.results[["estimate", "low", "high"]].to_numpy()
        bounded = np.isfinite(values) & ((values > 0) | (not ratio))
        ax.set_xscale("log" if ratio else "linear")
        no_effect = 0.5 if self.estimand.startswith("probability") else float(ratio)
        ax.axvline(no_effect, color="black", linewidth=1)
        ax.update_datalim([(value, 0) for value in (*values[bounded], no_effect)])
        ax.autoscale_view()
        ax.set_xlim(limits := ax.get_xlim())
        values = values.clip(*limits)  # an unbounded interval runs to the edge
        for members, color, label in (
            (self._differs, ACCENT, f"adjusted p ≤ {self.alpha:g}"),
            (~self._differs, "0.45", f"adjusted p > {self.alpha:g}"),
        ):
            ax.hlines(rows[members], *values[members, 1:].T, color=color)
            shown = members & bounded[:, 0]
            ax.plot(values[shown, 0], rows[shown], "o", color=color, markersize=5, label=label)
        names = [f"{row.first} vs {row.second}" for row in self.results.itertuples()]
        ax.set_yticks(rows, list(map(literal, names)))
        ax.set_ylim(len(rows) - 0.5, -0.5)
        level = f"{100 * (1 - self.alpha):g}%"
        ax.set_xlabel(f"{literal(self.estimand)}\nwith an unadjusted {level} interval")
        add_legend(ax)

    def _pvalues(self, ax: Any) -> None:
        firsts, columns = np.unique(self._positions[:, 0], return_inverse=True)
        seconds, rows = np.unique(self._positions[:, 1], return_inverse=True)
        pvalues = self.results.adjusted_pvalue.to_numpy()
        strength = np.full((len(seconds), len(firsts)), np.nan)
        strength[rows, columns] = -np.log10(np.maximum(pvalues, 1e-308))
        top = -3 * np.log10(self.alpha)
        self.im_ = ax.imshow(strength, cmap="Blues", vmin=0, vmax=top, aspect="auto")
        ax.figure.colorbar(self.im_, ax=ax, label="-log10 adjusted p", extend="max")
        for row, column, pvalue, differs in zip(rows, columns, pvalues, self._differs, strict=True):
            number = f"{pvalue:.3f}" if pvalue >= 0.001 else f"{pvalue:.0e}"
            text = number * (len(self.levels) <= _MOST_NUMBERS) + "*" * int(differs)
            color = "white" if strength[row, column] > 0.6 * top else "black"
            ax.text(column, row, text, ha="center", va="center", color=color, fontsize="small")
        for axis, shown in ((ax.xaxis, firsts), (ax.yaxis, seconds)):
            axis.set_ticks(range(len(shown)), [literal(str(self.levels[i])) for i in shown])
        slant(ax)
        ax.set_xlabel(f"* adjusted p ≤ {self.alpha:g}")
        ax.spines[["top", "right"]].set_visible(False)

    def _critical_difference(self, ax: Any) -> None:
        ranks = np.asarray(self.mean_ranks)
        sets = homogeneous_sets(len(ranks), self._positions[self._differs].tolist())
        bars = sorted((np.sort(ranks[members]) for members in sets if len(members) > 1), key=min)
        # Dots mark the members, as a pair's own test may separate a level that lies under a bar.
        style = {"color": ACCENT, "linewidth": 3, "marker": "o", "markersize": 6, "zorder": 3}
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
                name = f" {literal(str(self.levels[level]))} ({x:.3g}) "
                ax.text(end, y, name, ha="left" if way > 0 else "right", va="center")
        ax.set(xlim=(low - margin, high + margin), ylim=(0.6 * len(bars) + n_left + 0.5, 0))
        ax.set(yticks=[], xlabel=self.rank_label)
        ax.xaxis.set(ticks_position="top", label_position="top")
        ax.spines[["left", "right", "bottom"]].set_visible(False)
