"""Column labels that are not all strings are checked too."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone

import sklearn_coin as sc
from sklearn_coin.exceptions import InputWarning

X = np.random.default_rng(0).normal(size=(60, 3))
MIXED = ["a", 2019, 2020]

pytestmark = pytest.mark.parametrize(
    "model",
    [
        sc.ConditionalForestRegressor(2, random_state=0),
        sc.SelectByPermutationTest(sc.SpearmanTest(distribution="asymptotic"), k=1),
        sc.RankScores(),
    ],
    ids=lambda model: type(model).__name__,
)


def labelled(labels):
    return X if labels is None else pd.DataFrame(X, columns=labels)


def use(model, fitted_on, used_on):
    model = clone(model).fit(labelled(MIXED), X[:, 0]).fit(labelled(fitted_on), X[:, 0])
    method = model.predict if hasattr(model, "predict") else model.transform
    return np.asarray(method(labelled(used_on)))


def test_mixed_labels_in_another_order_are_refused(model):
    for labels in (MIXED, list(map(str, MIXED))):
        for pair in ((labels, MIXED[::-1]), (MIXED[::-1], labels)):
            with pytest.raises(ValueError, match="order that they had in fit"):
                use(model, *pair)


def test_what_may_be_meant_gets_a_warning(model):
    for pair in ((MIXED, ["a", 2020, 2021]), ([0, 1, 2], [2, 1, 0]), ([5, 6, 7], [7, 6, 5])):
        with pytest.warns(InputWarning, match="taken by position"):
            assert_array_equal(use(model, *pair), use(model, None, None))


def test_labels_that_agree_or_say_nothing_pass(model):
    for pair in (
        (MIXED, MIXED),
        (MIXED, None),
        (MIXED, [0, 1, 2]),
        (None, MIXED[::-1]),
        ([2, 1, 0], [0, 1, 2]),
        ([5, 6, 7], [6, 7, 8]),
        (["a", np.nan, ("b", 1)], ["a", np.nan, ("b", 1)]),
    ):
        assert_array_equal(use(model, *pair), use(model, None, None))
