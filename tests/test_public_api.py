"""The public names, signatures and fitted attributes, as pinned in public_api.txt."""

import inspect
from pathlib import Path

import numpy as np

import sklearn_coin as sc
from sklearn_coin import datasets, exceptions, plotting

from .catalogue import TESTS, make_data


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([p.replace(annotation=p.empty) for p in parameters])


def members(cls):
    """The public methods and properties that this package defines, under their first owner."""
    for name in sorted(dir(cls)):
        owner = next(base for base in cls.__mro__ if name in vars(base))
        member = vars(owner)[name]
        ours = owner.__module__.startswith("sklearn_coin") and not name.endswith("_request")
        if ours and name[0] != "_":
            if isinstance(member, property):
                yield name
            elif callable(member) or isinstance(member, classmethod):
                yield f"{name}{signature(getattr(cls, name))}"


def fitted(cls):
    if cls in TESTS:
        return cls().fit(**make_data(cls, 0))
    if cls is sc.LogrankScores:
        return cls().fit(sc.make_survival(time=[1, 2], event=[1, 1]))
    if "Survival" in cls.__name__:
        return cls().fit([[0], [1]], sc.make_survival(time=[1, 2], event=[1, 1]))
    if cls is sc.PairwiseTests:
        return cls().fit(list("aaaabbbb"), np.arange(8.0))
    estimator = cls(sc.SpearmanTest(), {}) if cls is sc.PermutationTestSearch else cls()
    return estimator.fit(np.arange(6.0)[:, None], np.arange(6.0))


def describe():
    lines = []
    for module in (sc, datasets, plotting):
        for name in module.__all__:
            item = getattr(module, name)
            lines.append(f"{module.__name__}.{name}{signature(item)}")
            if inspect.isclass(item):
                lines += [f"{name}.{member}" for member in members(item)]
            if inspect.isclass(item) and module is sc:
                lines += [f"{name}.{a}" for a in sorted(vars(fitted(item))) if a[0] != "_" == a[-1]]
    lines += [f"{exceptions.__name__}.{name}" for name in exceptions.__all__]
    for law in ("asymptotic", "exact"):
        null = sc.SpearmanTest(distribution=law).fit(range(4), range(4)).null_distribution_
        lines += [f"null_distribution_[{law}].{member}" for member in members(type(null))]
    return lines


def test_the_interface_is_as_pinned():
    assert describe() == Path(__file__).with_name("public_api.txt").read_text().splitlines()
