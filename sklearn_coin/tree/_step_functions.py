"""Curves in the form that scikit-survival uses: one callable step function for each row."""

import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..utils._typing import Array

# These packages hand a call on, as a Pipeline or a search does.
_INTERMEDIARIES = ("sklearn_coin", "sklearn", "sksurv")


@dataclass(frozen=True, eq=False)
class StepFunction:
    """A right-continuous curve, with the attributes of scikit-survival's class of this name.

    Attributes
    ----------
    x, y : ndarray
        The ascending times, and the value from each of them on. It stays level after the last.
    initial : float
        The value before the first time.
    """

    x: Array
    y: Array
    initial: float
    a = 1.0  # scikit-survival's factor and offset of y
    b = 0.0

    @property
    def domain(self) -> tuple[float, float]:
        """The span of the follow-up."""
        return 0.0, float(self.x[-1])

    def __call__(self, x: Any) -> Any:
        """Evaluate the curve at a time, or at an array of times."""
        times = np.asarray(x)
        if times.dtype.kind not in "iuf" or np.isnan(times).any():
            raise ValueError("A step function takes numbers that are not missing, such as days.")
        n_passed = np.searchsorted(self.x, times, side="right")
        return np.where(n_passed > 0, self.y[n_passed - 1], self.initial)[()]


def step_functions(times: Array, curves: Array, initial: float) -> Array:
    """Return an array of objects, with a function for each row of ``curves``."""
    return np.fromiter((StepFunction(times, curve, initial) for curve in curves), object)


def called_by_scorer() -> bool:
    """Tell whether one of scikit-survival's scorers is asking for curves.

    Its Brier scorer passes no argument but X, and calls each element of the result. Everyone else
    gets a DataFrame from that same call, so only the caller tells the two apart.
    """
    frame = inspect.currentframe()
    while frame is not None:
        module = frame.f_globals.get("__name__", "")
        if module.split(".")[:2] == ["sksurv", "metrics"]:
            return True
        if module.partition(".")[0] not in _INTERMEDIARIES:
            return False
        frame = frame.f_back
    return False
