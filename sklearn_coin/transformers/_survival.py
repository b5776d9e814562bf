"""Weighted logrank scores of right-censored times."""

from numbers import Real
from typing import Any

import numpy as np

from ..core._layout import ranges, repeated_rows
from ..core._scores import Dense, Scores
from ..inputs._dataset import Rows
from ..inputs._frame import Frame
from ..utils._declare import estimator, parameter
from ..utils._typing import Array
from ._base import ScoreTransformer
from ._meaning import LONGER, Meaning

_WITH_GAMMA = ("fleming-harrington", "gaugler-kim-liao", "self")
_WEIGHTS = (
    "logrank",
    "gehan-breslow",
    "tarone-ware",
    "peto-peto",
    "prentice",
    "prentice-marek",
    "andersen-borgan-gill-keiding",
    *_WITH_GAMMA,
)


def _before(values: Array, start: float) -> Array:
    return np.append(start, values[:-1])


def _base_weight(name: str, times: Array, at_risk: Array, events: Array) -> Array:
    """The weight at each time or, where the weight has exponents, their base."""
    match name:
        case "gehan-breslow" | "tarone-ware":
            return at_risk
        case "peto-peto" | "fleming-harrington":
            return _before(np.cumprod(1 - events / at_risk), 1)
        case "prentice":
            return np.cumprod(at_risk / (at_risk + events))
        case "prentice-marek" | "gaugler-kim-liao":
            return np.cumprod(1 - events / (at_risk + 1))
        case "andersen-borgan-gill-keiding":
            survival = _before(np.cumprod(1 - events / (at_risk + 1)), 1)
            return np.asarray(survival * at_risk / (at_risk + 1))
        case "self":
            last_event = times[events > 0].max(initial=0)
            if np.isinf(last_event):
                raise ValueError('weight="self" needs finite event times. Censor infinite ones.')
            return np.asarray((_before(times, 0) + times) / 2 / (last_event or 1))
    return np.ones(len(times))


@estimator
class WithLogrankWeight:
    """The parameters of logrank scores and of the logrank test."""

    weight: str = parameter(
        default="logrank",
        accepts=_WEIGHTS,
        doc="The weight of each event time. Most give early times more than late ones.",
        kw_only=False,
    )
    ties: str = parameter(
        default="mid-ranks",
        accepts=("mid-ranks", "hothorn-lausen", "average-scores"),
        doc="""
        With tied times, "mid-ranks" counts all of them as at risk and "hothorn-lausen" one.
        "average-scores" lets tied events happen in turn and averages their scores.
        """,
        kw_only=False,
    )
    rho: Any = parameter(
        default=None,
        accepts=[Real, "array-like", None],
        kind="float or list of float",
        doc="""
        The exponent of "tarone-ware" (0.5 if None), or of S in the weights S ** rho * (1 - S) **
        gamma of "fleming-harrington", "gaugler-kim-liao" and "self" (0 if None). Lists of ``rho``
        and ``gamma`` are paired, and give a column for each pair.
        """,
        kw_only=False,
    )
    gamma: Any = parameter(
        default=None,
        accepts=[Real, "array-like", None],
        kind="float or list of float",
        doc="The exponent of 1 - S (0 if None).",
        kw_only=False,
    )


@estimator
class LogrankScores(ScoreTransformer, WithLogrankWeight):
    """Weighted logrank scores, which are high for long survival.

    With n at risk, d events and the weight w at each distinct time, a row scores the sum of
    w d / n over the times up to its own, minus the weight at its time if it ends in an event.

    Examples
    --------
    >>> from sklearn_coin import LogrankScores, make_survival
    >>> survival = make_survival(time=[1, 2, 3, 4], event=[1, 0, 1, 1])
    >>> LogrankScores().fit_transform(survival).ravel()
    array([-0.75,  0.25, -0.25,  0.75])
    """

    _kinds = ("survival",)
    _remedy = "Build a survival column with make_survival(time=..., event=...)."

    def _exponents(self) -> tuple[Array, Array]:
        for name, users in (("rho", ("tarone-ware", *_WITH_GAMMA)), ("gamma", _WITH_GAMMA)):
            if getattr(self, name) is not None and self.weight not in users:
                raise ValueError(
                    f'weight="{self.weight}" has no {name}. Leave it out, or choose one of {users}.'
                )
        default = 0.5 if self.weight == "tarone-ware" else 0
        rho = np.ravel(default if self.rho is None else self.rho).astype(float)
        gamma = np.ravel(0 if self.gamma is None else self.gamma).astype(float)
        both = np.append(rho, gamma)
        paired = len(rho) == len(gamma) > 0 or min(len(rho), len(gamma)) == 1
        if not (paired and np.all(np.isfinite(both) & (both >= 0))):
            raise ValueError(
                "rho and gamma must be non-negative numbers, or lists of equal length, "
                f"got rho={self.rho!r} and gamma={self.gamma!r}."
            )
        rho, gamma = np.broadcast_arrays(rho, gamma)
        return rho, gamma

    def _weights(self, times: Array, at_risk: Array, events: Array) -> Array:
        rho, gamma = self._exponents()
        base = _base_weight(self.weight, times, at_risk, events)[:, None]
        if self.weight in _WITH_GAMMA:
            base = np.clip(base, 0, 1)  # "self" passes 1 after the last event
            return np.asarray(base**rho * (1 - base) ** gamma)
        return base**rho if self.weight == "tarone-ware" else base

    def _learn(self, frame: Frame, rows: Rows) -> None:
        assert frame.events is not None
        self._times, position = np.unique(frame.values[:, 0], return_inverse=True)
        weights = np.ones(frame.n_rows) if rows.weights is None else rows.weights
        leaving, events = (
            np.bincount(position, weights),
            np.bincount(position, weights * frame.events),
        )
        at_risk = np.cumsum(leaving[::-1])[::-1]
        if self.ties == "hothorn-lausen":
            at_risk = at_risk - leaving + 1
        times, turns = self._times, np.ones(len(events), dtype=np.intp)
        if self.ties == "average-scores":
            turns = np.where(events > 0, events, 1)
            steps = repeated_rows(turns, '"average-scores"', 'Use ties="mid-ranks".')
            turns = turns.astype(np.intp)
            times, events = times[steps], np.minimum(events[steps], 1)
            at_risk = at_risk[steps] - ranges(np.zeros_like(turns), turns)

        weight = self._weights(times, at_risk, events)
        hazard = np.cumsum(weight * (events / at_risk)[:, None], axis=0)
        first = np.cumsum(turns) - turns
        self._censored_scores = np.vstack([np.zeros_like(hazard[0]), hazard[first + turns - 1]])
        self._event_scores = np.add.reduceat(hazard - weight, first) / turns[:, None]
        self._next_weights = weight[first]

    def _apply(self, frame: Frame, rows: Rows) -> Scores:
        assert frame.events is not None
        times = frame.values[:, 0]
        passed = np.searchsorted(self._times, times, side="right")
        seen = (self._times[passed - 1] == times)[:, None]
        censored = self._censored_scores[passed]
        # An event at a new time weighs what one at the next training time does.
        between = censored - self._next_weights[np.minimum(passed, len(self._times) - 1)]
        observed = np.where(seen, self._event_scores[passed - 1], between)
        return Dense(np.where(frame.events[:, None], observed, censored))

    def _suffixes(self, column: int) -> list[str]:
        if np.ndim(self.rho) == np.ndim(self.gamma) == 0:
            return [""]
        return [
            f"_rho={rho:g}_gamma={gamma:g}" for rho, gamma in zip(*self._exponents(), strict=True)
        ]

    def _meaning(self, output: int) -> Meaning:
        return LONGER
