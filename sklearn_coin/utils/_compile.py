"""Compilation of kernels. Import this, and the modules that use it, only when one is needed."""

from collections.abc import Callable
from typing import Any

import numba

Kernel = Callable[..., Any]


def compiled(function: Kernel, **options: Any) -> Kernel:
    """Compile on first call, without the GIL, and cache on disk if there is a place to write."""
    kernel: Kernel
    try:
        kernel = numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function)
    except RuntimeError:
        kernel = numba.njit(nogil=True, error_model="numpy", **options)(function)
    return kernel


def reordering(function: Kernel) -> Kernel:
    """A kernel that may add in any order, which SIMD needs."""
    return compiled(function, fastmath={"reassoc"})


def inlined(function: Kernel) -> Kernel:
    """A helper that kernels call in their inner loops."""
    kernel: Kernel = numba.njit(inline="always")(function)
    return kernel
