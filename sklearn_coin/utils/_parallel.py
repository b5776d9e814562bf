"""Numbered chunks of work through joblib."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, Generic, TypeVar

from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

T = TypeVar("T")


@cache
def _controller() -> Any:
    return ThreadpoolController().select(user_api="blas")


class _SerialBlas:
    """Holds BLAS to one thread while any chunk runs in this process.

    That stops BLAS and joblib from competing for cores, and keeps the last bit of a product
    independent of ``n_jobs``. The limit is global, so overlapping users are counted.
    """

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._limit: Any = None

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._users == 0:
                self._limit = _controller().limit(limits=1)
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._limit.restore_original_limits()


serial_blas = _SerialBlas()


class _Shared(Generic[T]):
    """A task with its data, which Dask receives once for all chunks."""

    def __init__(self, task: Callable[[int], T]) -> None:
        self.task = task

    def __sizeof__(self) -> int:
        # joblib scatters an argument only if it looks large, and it cannot see inside this one.
        return 2**20


def _run(shared: _Shared[T], chunk: int) -> T:
    with serial_blas():
        return shared.task(chunk)


def _show_progress(done: int, total: int) -> None:
    filled = 30 * done // total
    bar = f"\r[{'#' * filled:<30}] {100 * done // total:3d}%"
    print(bar, end="\n" if done == total else "", file=sys.stderr, flush=True)


def run_chunks(
    task: Callable[[int], T], chunks: Sequence[int], n_jobs: int | None, verbose: int = 0
) -> Iterator[T]:
    """Yield ``task(chunk)`` for the chunks in order, without holding all results at once."""
    options = {"n_jobs": 1 if len(chunks) == 1 else n_jobs, "prefer": "threads", "batch_size": 1}
    try:
        parallel = Parallel(return_as="generator", **options)
    except ValueError:  # the multiprocessing backend returns lists only
        parallel = Parallel(**options)
    shared, total = _Shared(task), len(chunks)
    with serial_blas():
        for done, result in enumerate(parallel(delayed(_run)(shared, c) for c in chunks), 1):
            if verbose and (done == 1 or 100 * done // total > 100 * (done - 1) // total):
                _show_progress(done, total)
            yield result
