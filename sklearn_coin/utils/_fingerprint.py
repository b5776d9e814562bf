"""A digest of all that a kernel is compiled from, by which the cache on disk knows it."""

import hashlib
import inspect
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PACKAGE = __name__.partition(".")[0]


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    """Yield the code of a function, and that of the functions and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


def _parts_of_function(function: FunctionType, visited: set[FunctionType]) -> Iterator[Any]:
    yield function.__module__, function.__qualname__
    if function in visited:
        return
    visited.add(function)
    names: set[str] = set()
    for code in _code_objects(function.__code__):
        yield code.co_code, code.co_names, code.co_varnames, code.co_argcount
        yield from _parts([c for c in code.co_consts if not isinstance(c, CodeType)], visited)
        names.update(code.co_names)
    used = [function.__globals__[name] for name in sorted(names & function.__globals__.keys())]
    for value in used:  # which grows by what is read as an attribute of one of our modules
        if isinstance(value, ModuleType) and value.__name__.partition(".")[0] == _PACKAGE:
            attributes = (vars(value)[name] for name in sorted(names & vars(value).keys()))
            used.extend([each for each in attributes if not any(each is old for old in used)])
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    yield from _parts([used, enclosed, function.__defaults__, function.__kwdefaults__], visited)


def _parts(value: Any, visited: set[FunctionType]) -> Iterator[Any]:
    """Yield values that describe this one, and whose ``repr`` is the same in every process."""
    if hasattr(value, "py_func"):  # a kernel, with its options
        yield from _parts([value.py_func, value.targetoptions], visited)
    elif isinstance(value, FunctionType):
        yield from _parts_of_function(value, visited)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, dict):
        yield from _parts(sorted(value.items()), visited)
    elif isinstance(value, tuple | list):
        yield len(value), getattr(value, "_fields", None)
        for entry in value:
            yield from _parts(entry, visited)
    elif isinstance(value, type) and hasattr(value, "_fields"):  # the class of a named tuple
        yield value.__qualname__, value._fields, getattr(value, "_field_defaults", None)
    elif inspect.ismodule(value) or (callable(value) and hasattr(value, "__name__")):
        yield getattr(value, "__module__", None), value.__name__
    else:
        yield value


def fingerprint(*values: Any) -> str:
    """Digest some values, following each function to the functions and constants that it uses.

    numba builds these into the machine code, but looks for changes only in the kernel's own file.
    The code is read from memory, as the files may have been replaced since they were imported.
    """
    return hashlib.sha256(repr(list(_parts(values, set()))).encode()).hexdigest()[:16]
