"""The panels that show some rows: those of a sample, or in the leaf of a tree."""

from typing import Any

import numpy as np
import pandas as pd

from ..tree._survival import exits, kaplan_meier
from ..utils._typing import Array

_WHISKER = 1.5  # interquartile ranges


def box(y: pd.Series, weights: Array) -> dict[str, Any]:
    """What matplotlib's ``bxp`` draws. The quartiles are those of the repeated values."""
    order = np.argsort(y.to_numpy())
    values, running = y.to_numpy()[order], np.cumsum(weights[order])
    places = running[-1] * np.array([0.25, 0.5, 0.75])
    sides: Any = "left", "right"
    low, middle, high = np.mean([values[np.searchsorted(running, places, s)] for s in sides], 0)
    within = np.abs(values - np.clip(values, low, high)) <= _WHISKER * (high - low)
    ends = {"whislo": min(values[within][0], low), "whishi": max(values[within][-1], high)}
    return {"q1": low, "med": middle, "q3": high, "fliers": np.unique(values[~within]), **ends}


def shares(labels: pd.Series, weights: Array) -> pd.Series:
    totals = np.bincount(labels.cat.codes, weights, len(labels.cat.categories))
    return pd.Series(totals / totals.sum(), labels.cat.categories)


def curve(y: pd.DataFrame, weights: Array) -> pd.Series:
    """The Kaplan-Meier curve, from the time 0 to the last one."""
    event_times = np.unique(y["time"][y["event"]])
    codes, n_codes = exits(y, event_times)
    (survival,) = kaplan_meier(np.bincount(codes, weights, n_codes)[None])
    return pd.Series([*survival, survival[-1]], [0, *event_times, y["time"].max()])


def draw_box(ax: Any, numbers: dict[str, Any], place: int = 0, fliers: bool = True) -> None:
    dots = {"marker": ".", "markersize": 3, "markeredgecolor": "0.4"}
    style = {"boxprops": {"facecolor": "0.85"}, "medianprops": {"color": "black"}}
    ax.bxp(
        [numbers],
        positions=[place],
        widths=0.55,
        patch_artist=True,
        showfliers=fliers,
        flierprops=dots,
        **style,
    )
    ax.set_xticks([])


def draw_shares(ax: Any, numbers: pd.Series) -> None:
    from matplotlib import colormaps

    colors = colormaps["viridis"](np.linspace(0.05, 0.95, len(numbers)))
    ax.bar(0, numbers, 1, numbers.cumsum() - numbers, color=colors)
    ax.set(xticks=[], xlim=(-0.5, 0.5), ylim=(0, 1))


def draw_curve(ax: Any, numbers: pd.Series) -> None:
    ax.step(numbers.index, numbers, where="post", color="black", linewidth=1)
    ax.set_ylim(-0.03, 1.03)
    ax.locator_params(axis="x", nbins=2)
