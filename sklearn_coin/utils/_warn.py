"""Warnings that point at the caller's code."""

import inspect
import os
import threading
import uuid
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

Held = list[tuple[str, type[Warning]]]

_LIBRARIES = ("sklearn_coin", "sklearn", "joblib", "functools")
_HELD: ContextVar[Held | None] = ContextVar("held_warnings", default=None)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning at the first frame outside the libraries."""
    if (held := _HELD.get()) is not None:
        held.append((message, category))
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def held_warnings() -> Iterator[Held]:
    """List our warnings instead of issuing them. Unlike ``catch_warnings``, this suits threads."""
    held: Held = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)


class _Diversion:
    """Adds everyone's warnings to those that their thread holds, while any thread asks for it."""

    def __init__(self) -> None:
        self._lock, self._stack, self._n_users = threading.Lock(), ExitStack(), 0

    def _begin(self) -> None:
        self._stack.enter_context(warnings.catch_warnings(action="always"))
        usual = warnings.showwarning

        def show(message: Any, category: type[Warning], *place: Any) -> None:
            if (held := _HELD.get()) is None:
                usual(message, category, *place)
            else:
                held.append((str(message), category))

        warnings.showwarning = show  # type: ignore[assignment]

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._n_users == 0:
                self._begin()
            self._n_users += 1
        try:
            yield
        finally:
            with self._lock:
                self._n_users -= 1
                if self._n_users == 0:
                    self._stack.close()


_diverted = _Diversion()
_INTERPRETER = uuid.uuid4()  # as processes on two machines may have the same number


class Relay:
    """Made by a caller and sent to its workers, whose warnings it would otherwise never see."""

    def __init__(self) -> None:
        self._home = _INTERPRETER, os.getpid()

    @contextmanager
    def held(self) -> Iterator[Held]:
        """List our warnings and, in another process, those of all other code too."""
        at_home = self._home == (_INTERPRETER, os.getpid())
        with held_warnings() as held, nullcontext() if at_home else _diverted():
            yield held
