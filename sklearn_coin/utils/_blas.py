"""Holding BLAS to one thread while a chunk of work runs.

That stops BLAS and our workers from competing for cores, and keeps the last bit of a product
independent of ``n_jobs``.
"""

import os
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from threadpoolctl import ThreadpoolController


class SerialBlas:
    """Call it for a context in which BLAS is serial. Contexts may overlap in any order.

    A limit of one thread's own, as under OpenMP and MKL, is restored by that thread. One that
    holds for the whole process is restored by its last user.
    """

    def __init__(self) -> None:
        self._lock, self._n_users = threading.Lock(), 0
        self._original: list[int] = []

    def renew_lock(self) -> None:
        """A forked child has none of the threads that may hold the lock."""
        self._lock = threading.Lock()

    @cached_property
    def _controller(self) -> Any:
        return ThreadpoolController().select(user_api="blas")

    @cached_property
    def _libraries(self) -> tuple[list[Any], list[Any]]:
        """Those with a limit for each thread, and those with one for the process."""
        libraries = self._controller.lib_controllers
        per_thread = [library for library in libraries if self._is_per_thread(library)]
        return per_thread, [library for library in libraries if library not in per_thread]

    def _is_per_thread(self, library: Any) -> bool:
        """Found by trial, as it depends on the build and on threadpoolctl's version."""
        if getattr(library, "threading_layer", None) == "pthreads":
            return False
        with ThreadPoolExecutor(1) as other_thread:
            there = other_thread.submit(library.get_num_threads).result()
            trial = 2 if there == 1 else 1
            here = self._exchange([library], [trial])
            unmoved = other_thread.submit(library.get_num_threads).result() == there
            return bool(self._exchange([library], here) == [trial] and unmoved)

    def _exchange(self, libraries: Sequence[Any], limits: Sequence[int]) -> list[int]:
        """Set the limits, and return those that they replace."""
        previous = [library.get_num_threads() for library in libraries]
        if previous != limits:
            for library, limit in zip(libraries, limits, strict=True):
                library.set_num_threads(limit)
            # threadpoolctl ignores all other threads until the one that set a limit leaves a
            # context. Our last user may be another thread, so leave an empty context at once.
            with self._controller.limit(limits=None):
                pass
        return previous

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            per_thread, shared = self._libraries
            own = self._exchange(per_thread, [1] * len(per_thread))
            if self._n_users == 0:
                self._original = self._exchange(shared, [1] * len(shared))
            self._n_users += 1
        try:
            yield
        finally:
            with self._lock:
                self._n_users -= 1
                if self._n_users == 0:
                    self._exchange(shared, self._original)
                self._exchange(per_thread, own)


serial_blas = SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=serial_blas.renew_lock)
