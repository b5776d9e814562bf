"""Kaplan-Meier curves of pooled leaves, and the concordance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from ..utils._typing import Array
from ._nodes import Tree, leaves_of_rows

_TILE = 2**20  # numbers


def pooled_curves(
    trees: Sequence[Tree], leaves: Array, y: pd.DataFrame, event_times: Array, at: Array
) -> Array:
    """For ``leaves`` of shape (n_rows, n_trees). Every leaf counts the same, whatever its size."""
    n_steps = len(event_times) + 1
    # Each training row is at risk up to its step, and then leaves it with or without an event.
    exits = np.searchsorted(event_times, y["time"], side="right") + n_steps * y["event"].to_numpy()
    offsets = np.cumsum([0, *(len(tree["nodes"]) for tree in trees)])
    tables = []
    for tree in trees:
        own = leaves_of_rows(tree["nodes"])
        shares = tree["weights"] / tree["nodes"]["size"][own]
        shape = len(tree["nodes"]), 2 * n_steps
        tables.append(sparse.csr_array((shares, (own, exits[tree["rows"]])), shape))
    table, steps = sparse.vstack(tables, "csr"), np.searchsorted(event_times, at, side="right")
    curves, n_rows = np.empty((len(leaves), len(at))), max(_TILE // n_steps, 1)
    for start in range(0, len(leaves), n_rows):
        chosen = (leaves[start : start + n_rows] + offsets[:-1]).ravel()
        bounds = np.arange(0, len(chosen) + 1, len(trees))
        pools = sparse.csr_array(
            (np.ones(len(chosen)), chosen, bounds), (len(bounds) - 1, offsets[-1])
        )
        censored, events = np.hsplit((pools @ table).toarray(), 2)
        at_risk = np.cumsum((censored + events)[:, ::-1], axis=1)[:, ::-1]
        hazards = events / np.where(at_risk > 0, at_risk, 1)
        curves[start : start + n_rows] = np.cumprod(1 - hazards, axis=1)[:, steps]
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
