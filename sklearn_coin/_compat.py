"""The one table from released import paths to today's, for programs and for pickles."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# A released module, or "module:name", and where it is now. A name's own row comes first.
MOVED = {
    "core._alignment": "inputs._alignment",
    "core._columns": "inputs._columns",
    "core._dataset": "inputs._dataset",
    "core._declare": "utils._declare",
    "core._features": "inputs._features",
    "core._frame": "inputs._frame",
    "core._labels": "inputs._labels",
    "core._limits": "utils._limits",
    "core._missing": "inputs._missing",
    "core._reading": "inputs._reading",
    "core._survival": "inputs._survival",
    "core._tables": "inputs._tables",
    "core._typing": "utils._typing",
    "core._warn": "utils._warn",
    "core:make_survival": "inputs:make_survival",
    "distributions._asymptotic": "distributions.asymptotic._choice",
    "distributions._compile": "utils._compile",
    "distributions._dealer": "distributions.resampling._shuffler",
    "distributions._dealer:Dealer": "distributions.resampling._shuffler:Shuffler",
    "distributions._kernels": "distributions.resampling._kernels",
    "distributions._kernels:deal": "distributions.resampling._kernels:shuffle",
    "distributions._markov": "distributions.asymptotic._markov",
    "distributions._maximum": "distributions.asymptotic._maximum",
    "distributions._monte_carlo": "distributions.resampling._monte_carlo",
    "distributions._multinormal": "distributions.asymptotic._multinormal",
    "distributions._normal": "distributions.asymptotic._normal",
    "distributions._parallel": "utils._parallel",
    "distributions._parallel:_SerialBlas": "utils._blas:SerialBlas",
    "distributions._permutations": "distributions.resampling._permutations",
    "distributions._samplers": "distributions.resampling._samplers",
    "estimators._base": "fitting._base",
    "estimators._complete_blocks": "fitting._complete_blocks",
    "estimators._diagnosis": "reporting._diagnosis",
    "estimators._factors": "fitting._factors",
    "estimators._factors:find_factor": "fitting._roles:find_factor",
    "estimators._parameters": "fitting._parameters",
    "estimators._plan": "fitting._plan",
    "estimators._repeated": "fitting._repeated",
    "estimators._report": "reporting._report",
    "estimators._results": "fitting._results",
    "estimators._samples": "fitting._samples",
    "estimators._samples:InvertibleTest": "fitting._estimates:InvertibleTest",
    "inference._summary": "reporting._summary",
    "inference._wording": "reporting._wording",
    "inference._wording:CENTRAL": "transformers._meaning:CENTRAL",
    "inference._wording:LARGER": "transformers._meaning:LARGER",
    "inference._wording:LONGER": "transformers._meaning:LONGER",
    "inference._wording:SMALLER": "transformers._meaning:SMALLER",
    "inference._wording:SPREAD": "transformers._meaning:SPREAD",
    "inference:Summary": "reporting:Summary",
}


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
