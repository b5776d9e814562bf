"""Other libraries take an estimator for an object, and not for the record of its parameters."""

import dataclasses
import pickle

import dask
import dask.array as da
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import pytest
from dask.base import tokenize
from numpy.testing import assert_array_equal
from sklearn.base import clone

import sklearn_coin as sc

from ..catalogue import CLASSES

rng = np.random.default_rng(0)
X, OTHER = rng.normal(size=(2, 60, 2))
MODELS = [
    sc.ConditionalForestRegressor(2, random_state=0),
    sc.ConditionalTreeRegressor(distribution="asymptotic"),
    sc.SelectByPermutationTest(k=1),
    sc.SelectNonRedundant(k=1),
    sc.PermutationTest(),
    sc.RankScores(),
]


def test_no_estimator_is_a_dataclass():
    estimators = [cls for cls in CLASSES if hasattr(cls, "get_params")]
    assert len(estimators) > 50
    assert not any(map(dataclasses.is_dataclass, estimators))


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_a_fitted_model_is_known_by_what_it_learned(model):
    first, second = (clone(model).fit(data, data[:, 0] + X[:, 1]) for data in (X, OTHER))
    for identify in (tokenize, joblib.hash):
        assert len({identify(each) for each in (model, first, second)}) == 3
    assert tokenize(first, ensure_deterministic=True) == tokenize(first)
    assert dask.compute(dask.delayed(1), first, scheduler="sync")[1] is first
    assert dask.delayed(getattr)(first, "n_features_in_").compute(scheduler="sync") == 2
    assert pd.DataFrame([first, second]).iloc[1, 0] is second


def test_two_models_predict_in_one_graph():
    frame = pd.DataFrame(X, columns=["a", "b"])
    for data, apply in (
        (X, lambda f: da.from_array(X, (30, 2)).map_blocks(f, drop_axis=1, dtype=float)),
        (frame, lambda f: dd.from_pandas(frame, npartitions=2).map_partitions(f)),
    ):
        models = [clone(MODELS[0]).fit(data, X[:, 0] + shift) for shift in (0, 100)]
        found = dask.compute(*(apply(model.predict) for model in models), scheduler="sync")
        assert_array_equal(found, [model.predict(data) for model in models])


def test_screens_are_told_apart_when_dask_names_tasks_by_their_content():
    lazy = da.from_array(X, (-1, 1))
    with dask.config.set(delayed_pure=True, scheduler="sync"):
        for j in (0, 1):
            assert clone(MODELS[2]).fit(lazy, X[:, j]).get_support(indices=True) == [j]


def test_a_model_stored_without_a_parameter_has_its_default():
    test = sc.SpearmanTest()
    del test.alternative
    assert pickle.loads(pickle.dumps(test)).get_params()["alternative"] == "two-sided"


def test_copy_replace_gives_an_unfitted_estimator():
    replaced = sc.SpearmanTest(nan_policy="omit").fit(*X.T).__replace__(alternative="less")
    assert vars(replaced) == vars(sc.SpearmanTest(nan_policy="omit", alternative="less"))
