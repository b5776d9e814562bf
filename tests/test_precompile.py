"""The command that compiles the kernels ahead."""

from numba.core.event import install_recorder
from sklearn.datasets import load_digits

import sklearn_coin as sc
from sklearn_coin.precompile import precompile


def test_nothing_compiles_afterwards():
    precompile()
    X, y = load_digits(return_X_y=True)
    with install_recorder("numba:compile") as recorder:
        sc.SelectByPermutationTest().fit(X, y)
        sc.ConditionalForestClassifier(2).fit(X, y).predict(X)
        sc.ConditionalTreeRegressor(max_depth=2).fit(X, y)
        sc.SpearmanTest(distribution="monte-carlo").fit(X[:, 20], X[:, 21])
    assert [event.data["dispatcher"] for _, event in recorder.buffer] == []
