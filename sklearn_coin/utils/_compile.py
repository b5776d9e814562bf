"""Compilation of kernels. Import this, and the modules that use it, only when one is needed."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher

Kernel = Callable[..., Any]


class _ForgivingCache(FunctionCache):
    """A cache on disk whose failure costs only a compilation."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that cannot be replaced
            super().save_overload(sig, data)


class _Interruptible(CPUDispatcher):
    """While numba builds a tuple of arrays to return, it turns Ctrl-C into a SystemError."""

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().__call__(*arguments, **options)
        except SystemError as error:
            cause: BaseException = error
            while isinstance(cause, SystemError) and cause.__cause__:
                cause = cause.__cause__
            if cause is error:
                raise
            raise cause from None


def compiled(function: Kernel, **options: Any) -> Kernel:
    """Compile on first call, without the GIL, and cache on disk if there is a place to write."""
    kernel: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if type(kernel) is CPUDispatcher:  # as it is unless NUMBA_DISABLE_JIT is set
        kernel.__class__ = _Interruptible
    with suppress(RuntimeError):
        kernel._cache = _ForgivingCache(function)  # where cache=True puts numba's own
    return cast(Kernel, kernel)


def reordering(function: Kernel) -> Kernel:
    """A kernel that may add in any order, which SIMD needs."""
    return compiled(function, fastmath={"reassoc"})


def inlined(function: Kernel) -> Kernel:
    """A helper that kernels call in their inner loops."""
    kernel: Kernel = numba.njit(inline="always")(function)
    return kernel


def unmanaged(function: Kernel) -> Kernel:
    """A kernel that allocates nothing, and so need not count the references to its arrays.

    Counting them, or passing tuples of them, would take most of the time of a small call. So it is
    also inlined once compiled. It may add in any order.
    """
    return compiled(function, _nrt=False, forceinline=True, fastmath={"reassoc", "contract"})


def allocating(function: Kernel) -> Kernel:
    """A kernel that makes arrays of its own, although an `unmanaged` one calls it."""
    return compiled(function, _nrt=True, fastmath=False)
