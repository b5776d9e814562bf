"""Numbered chunks of work on the workers that joblib's configuration asks for."""

import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from typing import Any, Generic, TypeVar, cast

import sklearn
from joblib.parallel import ThreadingBackend, get_active_backend
from sklearn.utils.parallel import Parallel, delayed

from ._blas import serial_blas
from ._progress import tracked

T = TypeVar("T")

_AHEAD = 4  # chunks for each thread that may be waiting or finished but not yet used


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


def _run_filtered(shared: _Shared[T], chunk: int, filters: list[Any]) -> T:
    """Before scikit-learn 1.7, `Parallel` does not pass the warning filters on."""
    with warnings.catch_warnings():
        warnings.resetwarnings()
        cast(list[Any], warnings.filters).extend(filters)
        return _run(shared, chunk)


def _on_threads(shared: _Shared[T], chunks: Sequence[int], n_threads: int) -> Iterator[T]:
    """Threads share the caller's warning filters, and get a copy of its configuration.

    `Parallel` would look for results only every 10 ms, and would rebuild the filters for each
    chunk, which is not safe in threads.
    """
    config = sklearn.get_config()

    def run(chunk: int) -> T:
        with sklearn.config_context(**config):
            return _run(shared, chunk)

    pool = ThreadPoolExecutor(n_threads)
    pending: deque[Future[T]] = deque()
    try:
        for chunk in chunks:
            pending.append(pool.submit(copy_context().run, run, chunk))
            if len(pending) > _AHEAD * n_threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _results(shared: _Shared[T], chunks: Sequence[int], n_jobs: int | None) -> Iterator[T]:
    backend, configured = get_active_backend(prefer="threads")
    n_jobs = (configured or 1) if n_jobs is None and type(backend) is ThreadingBackend else n_jobs
    if len(chunks) <= 1 or n_jobs == 1:
        return (_run(shared, chunk) for chunk in chunks)
    if type(backend) is ThreadingBackend:
        return _on_threads(shared, chunks, backend.effective_n_jobs(n_jobs))
    return_as = "generator" if backend.supports_return_generator else "list"
    parallel = Parallel(n_jobs, prefer="threads", batch_size=1, return_as=return_as)
    run: Any = _run
    if sklearn.__version__.startswith("1.6."):
        run = partial(_run_filtered, filters=list(warnings.filters))
    results: Iterable[T] = parallel(delayed(run)(shared, chunk) for chunk in chunks)
    return iter(results)


def run_chunks(
    task: Callable[[int], T],
    chunks: Sequence[int],
    n_jobs: int | None,
    verbose: int = 0,
    label: str = "",
) -> Iterator[T]:
    """Yield ``task(chunk)`` for the chunks in order, without holding all results at once.

    Tasks see the caller's scikit-learn configuration and warning filters, and a serial BLAS. With a
    ``label`` there is a progress `bar`.
    """
    results = _results(_Shared(task), chunks, n_jobs)
    for _, result in zip(
        tracked(chunks, label, verbose) if label else chunks, results, strict=True
    ):
        yield result
