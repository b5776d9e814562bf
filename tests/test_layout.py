"""Imports point down the list in docs/architecture.md, and private members stay private."""

import ast
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

import sklearn_coin

PACKAGE = Path(sklearn_coin.__file__).parent
LAYERS = [
    ["datasets", "exceptions"],
    ["utils"],
    ["core"],
    ["inputs"],
    ["distributions"],
    ["inference"],
    ["transformers"],
    ["reporting"],
    ["fitting"],
    ["estimators"],
    ["feature_selection", "model_selection", "pairwise"],
    ["plotting"],
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
PACKAGES = sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py"))


def nodes(package):
    for path in (PACKAGE / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            yield path, node


@pytest.mark.parametrize("package", PACKAGES)
def test_imports_point_down(package):
    assert import_module(f"sklearn_coin.{package}").__doc__
    for path, node in nodes(package):
        if isinstance(node, ast.ImportFrom):
            here = ".".join(path.parent.relative_to(PACKAGE.parent).parts)
            target = resolve_name("." * node.level + (node.module or ""), here).split(".")
            if target[0] == "sklearn_coin" and target[1] != package:
                assert LEVEL[target[1]] < LEVEL[package], f"{path} imports {target[1]}"


@pytest.mark.parametrize("package", [p for p in PACKAGES if LEVEL[p] > LEVEL["estimators"]])
def test_what_builds_on_tests_reaches_into_nothing(package):
    for path, node in nodes(package):
        if isinstance(node, ast.Attribute) and node.attr[0] == "_" and node.attr[1] != "_":
            assert ast.unparse(node.value) in ("self", "cls", "super()"), f"{path}:{node.lineno}"
