"""Kaplan-Meier and Nelson-Aalen curves of pooled leaves, and the concordance."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from ..screening.sources._slab import TILE, in_tiles
from ..utils._typing import Array
from ._nodes import Tree, leaves_of_rows

Curve = Callable[[Array], Array]


def exits(y: pd.DataFrame, event_times: Array) -> tuple[Array, int]:
    """For each row, up to which event time it is at risk and how it ends, as one of some codes."""
    n_steps, steps = len(event_times) + 1, np.searchsorted(event_times, y["time"], side="right")
    return steps + n_steps * y["event"].to_numpy(), 2 * n_steps


def _hazards(counts: Array) -> Array:
    """Return 0, and then the share of those at risk who fail at each event time."""
    censored, events = np.hsplit(counts, 2)
    at_risk = np.cumsum((censored + events)[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(events / np.where(at_risk > 0, at_risk, 1))


def kaplan_meier(counts: Array) -> Array:
    """Return the survival at first and after each event time, from rows that count the `exits`."""
    return np.cumprod(1 - _hazards(counts), axis=1)


def nelson_aalen(counts: Array) -> Array:
    """Return the cumulative hazard at the same times as `kaplan_meier`."""
    return np.cumsum(_hazards(counts), axis=1)


def pooled_curves(
    trees: Sequence[Tree],
    leaves: Array,
    y: pd.DataFrame,
    event_times: Array,
    at: Array,
    curve: Curve,
) -> Array:
    """For ``leaves`` of shape (n_rows, n_trees). Every leaf counts the same, whatever its size."""
    (codes, n_codes), tables = exits(y, event_times), []
    for tree in trees:
        own, shape = leaves_of_rows(tree["nodes"]), (len(tree["nodes"]), n_codes)
        shares = tree["weights"] / tree["nodes"]["size"][own]
        tables.append(sparse.csr_array((shares, (own, codes[tree["rows"]])), shape))
    table, offsets = sparse.vstack(tables, "csr"), np.cumsum([0, *(t.shape[0] for t in tables)])
    curves, steps = np.empty((len(leaves), len(at))), np.searchsorted(event_times, at, side="right")
    for rows in in_tiles(np.arange(len(leaves)), TILE // n_codes):
        chosen, shape = (leaves[rows] + offsets[:-1]).ravel(), (len(rows), offsets[-1])
        bounds = np.arange(0, len(chosen) + 1, len(trees))
        pools = sparse.csr_array((np.ones(len(chosen)), chosen, bounds), shape)
        curves[rows] = curve((pools @ table).toarray())[:, steps]
    return curves


def concordance(times: Array, events: Array, risks: Array, weights: Array | None) -> float:
    """Of the pairs in which one row is known to fail first, the share where it has the higher risk.

    Tied risks count half. A row that is censored at the time of an event outlives it.
    """
    from .kernels._pairs import count_pairs

    order = np.lexsort((events, -times))
    weights = np.ones(len(times)) if weights is None else weights
    ranks = np.unique(risks, return_inverse=True)[1]
    concordant, comparable = count_pairs(times[order], events[order], ranks[order], weights[order])
    if comparable == 0:
        raise ValueError(
            "The concordance is undefined, as no event in y comes before another row's time. "
            "Score on more rows, or stratify the folds by the event."
        )
    return float(concordant / comparable)
