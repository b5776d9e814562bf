"""The cache of compiled kernels is never stale, and is read wherever it lies."""

import importlib
import runpy
import sys
import tempfile

import pytest

import sklearn_coin as sc
from sklearn_coin.utils import _compat, _compile

SOURCES = {
    "cached_constants": """
from typing import NamedTuple
import numpy as np
STEP = 1
TABLE = np.array([10, 20])
UNUSED = 5
class Pair(NamedTuple):
    low: int; high: int
""",
    "cached_helpers": """
from sklearn_coin.utils._compile import compiled, inlined
from cached_constants import STEP, TABLE
@inlined
def inner(x):
    return x + STEP + TABLE[1]
@compiled
def outer(x, factor=2):
    return factor * inner(x)
@compiled
def unrelated(x):
    return x - 7
""",
    "cached_kernel": """
from sklearn_coin.utils._compile import compiled
from cached_constants import Pair
from cached_helpers import outer
@compiled
def kernel(pair):
    return outer(pair.low)
""",
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Import the sources afresh, and return the result and whether it came from the cache."""
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    monkeypatch.syspath_prepend(tmp_path)

    def run(before="", after=""):
        for name, text in SOURCES.items():
            (tmp_path / f"{name}.py").write_text(text.replace(before, after))
        importlib.invalidate_caches()
        try:
            module = importlib.import_module("cached_kernel")
            return module.kernel(module.Pair(1, 2)), bool(module.kernel.stats.cache_hits)
        finally:
            for name in SOURCES:
                sys.modules.pop(name, None)

    return run


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ("STEP = 1", "STEP = 2", (46, False)),
        ("[10, 20]", "[10, 30]", (64, False)),
        ("x + STEP", "x - STEP", (40, False)),
        ("factor=2", "factor=3", (66, False)),
        ("low: int; high: int", "high: int; low: int", (46, False)),
        ("UNUSED = 5", "UNUSED = 6", (44, True)),
        ("x - 7", "x - 8", (44, True)),
    ],
)
def test_a_kernel_is_compiled_again_just_when_what_it_uses_changes(run, before, after, expected):
    assert run() == (44, False)
    assert run(before, after) == expected


def test_a_new_release_replaces_the_files_of_the_old(run, tmp_path, monkeypatch):
    run()
    old = set(tmp_path.rglob("*.nb?"))
    monkeypatch.setattr(sc, "__version__", "99.0.0")
    assert [run(), run()] == [(44, False), (44, True)]
    new = set(tmp_path.rglob("*.nb?"))
    assert len(new) == len(old)
    assert not new & old


@pytest.mark.parametrize("locked", ["__pycache__", "given", ""], ids=["beside", "given", "all"])
def test_a_folder_that_cannot_be_written_is_read(run, tmp_path, monkeypatch, locked):
    if locked == "given":
        monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / locked))
    run()
    usual = tempfile.TemporaryFile

    def refuse(dir):  # numba's probe of a folder; file modes would not stop root
        if dir.startswith(str(tmp_path / locked)):
            raise PermissionError(dir)
        return usual(dir=dir)

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    assert run() == (44, True)
    assert run("STEP = 1", "STEP = 2") == (46, False)


def test_kernels_run_without_the_private_names_of_numba(run, monkeypatch):
    monkeypatch.delattr("numba.core.caching.CompileResultCacheImpl")
    fallback = runpy.run_path(_compat.__file__, run_name=_compat.__name__)
    monkeypatch.setattr(_compile, "_ForgivingCache", fallback["ForgivingCache"])
    assert [run(), run()] == [(44, False), (44, False)]
