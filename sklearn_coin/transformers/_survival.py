"""Weighted logrank scores of right-censored times."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils._param_validation import StrOptions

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


class _ScoreTable(NamedTuple):
    """The scores at the distinct training times of one column, with a column for each weight."""

    times: Array
    censored: Array  # with a first row for times before all others
    observed: Array
    weights: Array

    def look_up(self, times: Array, events: Array) -> Array:
        passed = np.searchsorted(self.times, times, side="right")
        seen = (self.times[passed - 1] == times)[:, None]
        censored = self.censored[passed]
        # An event at a new time weighs what one at the next training time does.
        between = censored - self.weights[np.minimum(passed, len(self.times) - 1)]
        observed = np.where(seen, self.observed[passed - 1], between)
        return np.where(events[:, None], observed, censored)


def _own_weights(function: Any, times: Array, at_risk: Array, events: Array) -> Array:
    weights = np.asarray(function(times.copy(), at_risk.copy(), events.copy()), dtype=float)
    weights = np.full(len(times), weights) if weights.ndim == 0 else weights
    if weights.ndim > 2 or len(weights) != len(times) or weights.size == 0:
        raise ValueError(
            f"The weight function must return a weight for each of the {len(times)} times, but "
            f"returned shape {weights.shape}."
        )
    weights = weights.reshape(len(times), -1)
    finite = np.isfinite(weights)
    if not finite[events > 0].all():
        raise ValueError("The weight function must return a finite number for every event time.")
    return np.where(finite, weights, 0.0)  # a time without events adds nothing to any score


@estimator
class WithLogrankWeight:
    """The parameters of logrank scores and of the logrank test."""

    weight: Any = parameter(
        default="logrank",
        accepts=[StrOptions(set(_WEIGHTS)), callable],
        kind="str or callable",
        doc="""
        The weight of each event time: "logrank", "gehan-breslow", "tarone-ware", "peto-peto",
        "prentice", "prentice-marek", "andersen-borgan-gill-keiding", "fleming-harrington",
        "gaugler-kim-liao" or "self". Most give early times more than late ones. A function
        ``weight(time, at_risk, events)`` gets an array of each over the distinct times, and returns
        a weight for each time, or a column of them for each score.
        """,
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
                weight = "A weight function" if callable(self.weight) else f'weight="{self.weight}"'
                raise ValueError(f"{weight} has no {name}. Leave it out, or choose one of {users}.")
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
        if callable(self.weight):
            return _own_weights(self.weight, times, at_risk, events)
        base = _base_weight(self.weight, times, at_risk, events)[:, None]
        if self.weight in _WITH_GAMMA:
            base = np.clip(base, 0, 1)  # "self" passes 1 after the last event
            return np.asarray(base**rho * (1 - base) ** gamma)
        return base**rho if self.weight == "tarone-ware" else base

    def _tabulate(self, times: Array, observed: Array, counts: Array) -> _ScoreTable:
        distinct, position = np.unique(times, return_inverse=True)
        leaving, events = np.bincount(position, counts), np.bincount(position, counts * observed)
        at_risk = np.cumsum(leaving[::-1])[::-1]
        if self.ties == "hothorn-lausen":
            at_risk = at_risk - leaving + 1
        times, turns = distinct, np.ones(len(events), dtype=np.intp)
        if self.ties == "average-scores":
            turns = np.where(events > 0, events, 1)
            steps = repeated_rows(turns, '"average-scores"', 'Use ties="mid-ranks".')
            turns = turns.astype(np.intp)
            times, events = times[steps], np.minimum(events[steps], 1)
            at_risk = at_risk[steps] - ranges(np.zeros_like(turns), turns)

        weight = self._weights(times, at_risk, events)
        hazard = np.cumsum(weight * (events / at_risk)[:, None], axis=0)
        first = np.cumsum(turns) - turns
        return _ScoreTable(
            distinct,
            censored=np.vstack([np.zeros_like(hazard[0]), hazard[first + turns - 1]]),
            observed=np.add.reduceat(hazard - weight, first) / turns[:, None],
            weights=weight[first],
        )

    def _learn(self, frame: Frame, rows: Rows) -> None:
        counts = np.ones(frame.n_rows) if rows.weights is None else rows.weights
        self._tables = [self._tabulate(*column, counts) for column in frame.survival_columns()]

    def _apply(self, frame: Frame, rows: Rows) -> Scores:
        columns = zip(self._tables, frame.survival_columns(), strict=True)
        return Dense(np.hstack([table.look_up(*column) for table, column in columns]))

    def _suffixes(self, column: int) -> list[str]:
        if callable(self.weight):
            n_weights = self._tables[column].weights.shape[1]
            return [""] if n_weights == 1 else [f"_weight{j}" for j in range(n_weights)]
        if np.ndim(self.rho) == np.ndim(self.gamma) == 0:
            return [""]
        return [
            f"_rho={rho:g}_gamma={gamma:g}" for rho, gamma in zip(*self._exponents(), strict=True)
        ]

    def _meaning(self, output: int) -> Meaning:
        return LONGER if np.all(self._tables[0].weights[:, output] >= 0) else Meaning()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_times" in state:  # version 1.0 stored the one table field by field
            fields = ("_times", "_censored_scores", "_event_scores", "_next_weights")
            state["_tables"] = [_ScoreTable(*map(state.pop, fields))]
        super().__setstate__(state)
