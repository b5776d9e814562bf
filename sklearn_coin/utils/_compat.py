"""All that rests on private names of numba: the cache on disk, and interrupts.

Where a release of numba lacks one of them, kernels still run, and each process compiles its own.
"""

import glob
import os
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any

import numba

from ._fingerprint import fingerprint

_PACKAGE = sys.modules[__name__.partition(".")[0]]


def _private(module: str, name: str) -> Any:
    """Return a class of ``numba.core``, or ``object`` if it is gone."""
    try:
        names = vars(import_module(f"numba.core.{module}"))
    except ImportError:
        return object
    return names.get(name) or names.get(f"_{name}", object)  # the locators once began with "_"


_CacheFile: Any = _private("caching", "IndexDataCacheFile")
_CacheImpl: Any = _private("caching", "CompileResultCacheImpl")
_Dispatcher: Any = _private("registry", "CPUDispatcher")
_FunctionCache: Any = _private("caching", "FunctionCache")
_InTreeLocator: Any = _private("caching", "InTreeCacheLocator")
_UserLocator: Any = _private("caching", "UserProvidedCacheLocator")


def _field_names(kind: Any) -> list[Any]:
    """List the fields of the named tuples in a numba type, which its own name leaves out."""
    if not isinstance(kind, numba.types.BaseTuple):
        return []
    return [getattr(kind, "fields", None), *map(_field_names, kind)]


class _Installed(_InTreeLocator):
    """The folder beside the source, even if nothing can be written there."""

    def ensure_cache_path(self) -> None:
        """Leave it to the attempt to write, whose failure is forgiven."""


class _Implementation(_CacheImpl):
    _locator_classes = (*getattr(_CacheImpl, "_locator_classes", ()), _Installed)


class ForgivingCache(_FunctionCache):
    """A cache on disk that is never stale, and whose failure costs only a compilation.

    The name of a file says what was compiled and for which arguments. So processes that run
    different code, or compile at the same time, never take each other's files for their own.
    """

    _impl_class = _Implementation

    def __init__(self, kernel: Any) -> None:
        function = kernel.py_func
        super().__init__(function)
        source = function.__code__.co_filename
        module = os.path.splitext(os.path.basename(source))[0]
        name = function.__qualname__.replace("<", "").replace(">", "")
        self._kernel, self._stem = kernel, f"{module}.{name}.{sys.implementation.cache_tag}"
        # numba itself reads only from the first folder that it can write to.
        locators = [_UserLocator] * bool(numba.config.CACHE_DIR)
        folders = [each(function, source).get_cache_path() for each in (*locators, _Installed)]
        self._folders = list(dict.fromkeys([self.cache_path, *folders]))

    @classmethod
    def attach(cls, kernel: Any) -> None:
        """Give a kernel this cache, in the place where ``cache=True`` puts numba's own."""
        # A function without a file raises a RuntimeError. The others mean that numba has changed,
        # or that NUMBA_DISABLE_JIT has left the function as it was.
        with suppress(RuntimeError, AttributeError, TypeError):
            kernel._cache = cls(kernel)

    def _prefix(self) -> str:
        """Computed on use, as the module may define what a kernel calls further down."""
        return f"{self._stem}-{fingerprint(_PACKAGE.__version__, self._kernel)}"

    def _turn_to(self, folder: str, sig: Any, codegen: Any) -> None:
        arguments = [(str(kind), _field_names(kind)) for kind in sig]
        variant = fingerprint(arguments, codegen.magic_tuple(), numba.config.BOUNDSCHECK)
        name = f"{self._prefix()}-{variant[:8]}"
        self._cache_file = _CacheFile(folder, name, variant)

    def _remove_outdated(self) -> None:
        current = self._prefix()
        for name in glob.glob(f"{glob.escape(self._stem)}-*.nb[ic]", root_dir=self.cache_path):
            if not name.startswith(current):
                os.remove(os.path.join(self.cache_path, name))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        for folder in self._folders:
            with suppress(Exception):  # unpickling a damaged file can raise anything
                self._turn_to(folder, sig, target_context.codegen())
                if (found := super().load_overload(sig, target_context)) is not None:
                    return found
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # a full disk, or no right to write
            self._turn_to(self.cache_path, sig, data.codegen)
            with suppress(OSError):
                self.flush()  # the index may be damaged
            super().save_overload(sig, data)
            self._remove_outdated()


class Interruptible(_Dispatcher):
    """While numba builds a tuple of arrays to return, it turns Ctrl-C into a SystemError."""

    @classmethod
    def adopt(cls, kernel: Any) -> None:
        """Let Ctrl-C in a kernel arrive as a KeyboardInterrupt."""
        if type(kernel) is _Dispatcher:  # as it is unless NUMBA_DISABLE_JIT is set
            kernel.__class__ = cls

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
