"""Warnings that point at the caller's code."""

import inspect
import warnings

_LIBRARIES = ("sklearn_coin", "sklearn", "joblib", "functools")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning at the first frame outside the libraries."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
