"""What a survival tree scores in a node, and what it keeps in a leaf.

Both start from ``exits``, an array with two columns: for how many of the event times each row is at
risk, and whether it ends in an event.
"""

import numpy as np

from ..utils._typing import Array

# Each leaf's risk is estimated as if it had this many more events, all of them expected. That keeps
# the risks finite where leaves do not overlap in time. In simulations with tenfold differences in
# follow-up, a forest's small leaves overcorrected by a tenth at 1, and fell as short at 10.
_PRIOR_EVENTS = 3.0
_TOLERANCE = 1e-2  # of the risks, which is far below the standard error of any leaf's
_MOST_STEPS = 30  # which only leaves that hardly overlap in time take


def exits_of(times: Array, events: Array) -> Array:
    """Return the ``exits`` of right-censored times."""
    steps = np.searchsorted(np.unique(times[events]), times, side="right")
    return np.column_stack([steps, events]).astype(float)


def _cumulative_hazard(steps: Array, failures: Array, exposures: Array) -> Array:
    """Breslow's estimate at each row's time, given the weight of the events at each step."""
    at_risk = np.cumsum(np.bincount(steps, exposures)[::-1])[::-1]
    return np.cumsum(failures / at_risk)[steps]


def logrank_scores(exits: Array, weights: Array) -> Array:
    """Return the Nelson-Aalen hazard of these rows up to each one's time, less its event."""
    steps, events = exits[:, 0].astype(np.intp), exits[:, 1]
    return np.asarray(
        _cumulative_hazard(steps, np.bincount(steps, weights * events), weights) - events
    )


def baseline_hazards(exits: Array, weights: Array, leaves: Array) -> Array:
    """Return the cumulative baseline hazard at each row's time, in a Cox model of the leaves.

    The hazard of all rows falls as those at high risk leave, so a leaf's events over those that it
    predicts would grow with the leaf's follow-up. Under the baseline they do not. It alternates
    with the leaves' risks (LeBlanc and Crowley 1992), and is scaled to predict all events in sum.
    """
    steps, observed = exits[:, 0].astype(np.intp), weights * exits[:, 1]
    failures, events = np.bincount(steps, observed), np.bincount(leaves, observed)
    if not failures.any():
        return np.zeros(len(steps))
    risks = np.ones(len(events))
    for _ in range(_MOST_STEPS):
        hazards = _cumulative_hazard(steps, failures, weights * risks[leaves])
        expected = np.bincount(leaves, weights * hazards)
        previous, risks = risks, (events + _PRIOR_EVENTS) / (expected + _PRIOR_EVENTS)
        if np.abs(risks / previous - 1).max() < _TOLERANCE:
            break
    return np.asarray(hazards * events.sum() / expected.sum())
