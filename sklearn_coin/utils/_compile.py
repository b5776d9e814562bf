"""Compilation of kernels. Import this, and the modules that use it, only when one is needed."""

from collections.abc import Callable
from typing import Any, cast

import numba

from ._compat import ForgivingCache as _ForgivingCache
from ._compat import Interruptible as _Interruptible

Kernel = Callable[..., Any]


def compiled(function: Kernel, **options: Any) -> Kernel:
    """Compile on first call, without the GIL, and cache on disk if there is a place to write."""
    kernel: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    _Interruptible.adopt(kernel)
    _ForgivingCache.attach(kernel)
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
