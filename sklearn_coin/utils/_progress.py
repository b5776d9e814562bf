"""Progress bars. Any long loop may open one, which shows only within a verbose call."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
Advance = Callable[[float], Any]

_DELAY = 0.5  # seconds, so that a short step leaves no trace
_LAYOUT = "{l_bar}{bar}| {elapsed} so far, {remaining} left"
_SHOWS_STEPS: ContextVar[bool] = ContextVar("shows_steps", default=False)


@contextmanager
def bar(total: float, label: str, verbose: int = 0) -> Iterator[Advance]:
    """Give a function that reports more work done. The ``total`` may be only a budget.

    With ``verbose`` the bar stays. Otherwise it is that of a step, and goes away.
    """
    if not (verbose or _SHOWS_STEPS.get()):
        yield lambda amount: None
        return
    from tqdm.auto import tqdm

    options: Any = {} if verbose else {"leave": False, "delay": _DELAY}
    with tqdm(total=total, desc=label, bar_format=_LAYOUT, **options) as shown:
        yield lambda amount: shown.update(min(amount, total - shown.n))
        shown.update(total - shown.n)


@contextmanager
def showing_steps(verbose: int) -> Iterator[None]:
    """Also those on the threads of `run_chunks`."""
    token = _SHOWS_STEPS.set(_SHOWS_STEPS.get() or verbose > 0)
    try:
        yield
    finally:
        _SHOWS_STEPS.reset(token)


def tracked(items: Collection[T], label: str, verbose: int = 0) -> Iterator[T]:
    """The items of a loop in which each takes about as long."""
    with bar(len(items), label, verbose) as advance:
        for item in items:
            yield item
            advance(1)
