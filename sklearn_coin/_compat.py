"""Keeps released import paths working, for programs and for pickles."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from ._moved import MOVED


def _look_up(module: str, name: str) -> Any:
    """What a released module held under this name."""
    if f"{module}:{name}" in MOVED:
        module, name = MOVED[f"{module}:{name}"].split(":")
    elif module in MOVED and not name.startswith("__"):
        module = MOVED[module]
    else:
        raise AttributeError(f"module '{__package__}.{module}' has no attribute {name!r}")
    return getattr(import_module(f"{__package__}.{module}"), name)


def _forward(module: ModuleType) -> None:
    vars(module)["__getattr__"] = partial(_look_up, module.__name__.partition(".")[2])


class _MovedModules(MetaPathFinder, Loader):
    """Imports a module that has moved as an empty one that forwards every name."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, module = fullname.partition(".")
        return ModuleSpec(fullname, self) if package == __package__ and module in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        _forward(module)


def install() -> None:
    """Run on import of the package, which pickle does before it imports any of our modules."""
    sys.meta_path.append(_MovedModules())
    for module in {path.partition(":")[0] for path in MOVED} - MOVED.keys():
        _forward(import_module(f"{__package__}.{module}"))
