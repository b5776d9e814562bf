"""Imports point down the list in docs/architecture.md, and private members stay private."""

import ast
from graphlib import TopologicalSorter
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
    ["adjustment"],
    ["inputs"],
    ["distributions"],
    ["inference"],
    ["transformers"],
    ["reporting"],
    ["fitting"],
    ["estimators"],
    ["screening"],
    ["feature_selection", "model_selection", "pairwise", "tree"],
    ["ensemble"],
    ["plotting"],
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
PACKAGES = sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py"))
# The folders and modules within a package, from the bottom up.
INNER = {
    "screening": [
        "_findings", "_options", "sources", "moments", "response", "_tails", "resampling", "paths",
        "stepwise", "_workers", "_doubts", "_results", "_screen", "__init__",
    ],
    "distributions/tails": [
        "_random", "_effort", "_enumeration", "limit", "_reference", "_sequential", "arrangements",
        "saddlepoint", "conditioning", "splitting", "_choice", "_entrywise", "_simulated",
        "_adaptive", "_sum_of_squares", "_by_statistic", "_joint", "_ranks", "_columns",
        "_lowering", "__init__",
    ],
}  # fmt: skip


def nodes(package):
    for path in (PACKAGE / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            yield path, node


def imports(package):
    """Each file of a package, with the parts of the name of each module that it takes from us."""
    for path, node in nodes(package):
        if isinstance(node, ast.ImportFrom):
            here = ".".join(path.parent.relative_to(PACKAGE.parent).parts)
            first, *rest = resolve_name("." * node.level + (node.module or ""), here).split(".")
            if first == "sklearn_coin":
                yield path, rest


@pytest.mark.parametrize("package", PACKAGES)
def test_imports_point_down(package):
    assert import_module(f"sklearn_coin.{package}").__doc__
    for path, (target, *_) in imports(package):
        assert target == package or LEVEL[target] < LEVEL[package], f"{path} imports {target}"


@pytest.mark.parametrize(("package", "order"), INNER.items())
def test_imports_point_down_within_a_package(package, order):
    own = package.split("/")
    for path, target in imports(package):
        if target[: len(own)] == own:
            here = path.relative_to(PACKAGE / package).parts[0].removesuffix(".py")
            assert order.index(target[len(own)]) <= order.index(here), f"{path} imports {target}"


def test_no_modules_import_each_other():
    graph = {}
    for package in PACKAGES:
        for path, target in imports(package):
            here = path.relative_to(PACKAGE).with_suffix("").parts
            graph.setdefault(here, set()).add(tuple(target))
    assert len(list(TopologicalSorter(graph).static_order())) >= len(graph)


@pytest.mark.parametrize("package", [p for p in PACKAGES if LEVEL[p] > LEVEL["estimators"]])
def test_what_builds_on_tests_reaches_into_nothing(package):
    for path, node in nodes(package):
        if isinstance(node, ast.Attribute) and node.attr[0] == "_" and node.attr[1] != "_":
            assert ast.unparse(node.value) in ("self", "cls", "super()"), f"{path}:{node.lineno}"
