"""Every public test, with data that fit it."""

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin
from sklearn.feature_selection import SelectorMixin

import sklearn_coin as sc

CLASSES = [getattr(sc, name) for name in sc.__all__ if name[0].isupper()]
TESTS = [
    cls
    for cls in CLASSES
    if cls.__name__.endswith("Test") and cls is not sc.SelectByPermutationTest
]
TRANSFORMERS = [
    cls
    for cls in CLASSES
    if issubclass(cls, TransformerMixin) and not issubclass(cls, SelectorMixin)
]
TREES = [cls for cls in CLASSES if "Tree" in cls.__name__]
FORESTS = [cls for cls in CLASSES if "Forest" in cls.__name__]
PAIRED = (sc.SignTest, sc.WilcoxonSignedRankTest)
SYMMETRY = (*PAIRED, sc.SymmetryTest, sc.FriedmanTest, sc.QuadeTest, sc.MarginalHomogeneityTest)
TABLES = (sc.ChiSquaredTest, sc.CochranMantelHaenszelTest, sc.LinearByLinearTest)
CORRELATION = (sc.SpearmanTest, sc.FisherYatesTest, sc.QuadrantTest, sc.KoziolNemecTest)
CATEGORICAL = (*TABLES, sc.MarginalHomogeneityTest)


def by_name(cls):
    return cls.__name__


def make_data(cls, seed, n=12):
    """Arguments of ``fit`` with ties, blocks and weights. Measurements have one decimal."""
    rng = np.random.default_rng(seed)
    y = rng.integers(1, 9, n) / 10
    X = np.array(["a", "b"])[np.arange(n) % 2]
    groups, weights = np.arange(n) * 2 // n, rng.integers(1, 3, n)
    if cls in SYMMETRY:
        groups, weights = np.arange(n) // 2, np.repeat(weights[::2], 2)
    if cls in (*CORRELATION, sc.MaxStatTest):
        X = rng.integers(1, 7, n) / 10
    if cls in CATEGORICAL:
        y = pd.Categorical.from_codes(rng.integers(3, size=n), ["u", "v", "w"])
    if cls is sc.LogrankTest:
        y = sc.make_survival(time=y, event=rng.random(n) < 0.8)
    if cls is sc.ChiSquaredTest:
        groups = None
    return {"X": X, "y": y, "groups": groups, "sample_weight": weights}


def take(data, rows):
    return {name: None if value is None else value[rows] for name, value in data.items()}
