"""Designs with few arrangements: exact by default, and a warning where nothing could pass."""

from itertools import permutations
from math import comb

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

import sklearn_coin as sc
from sklearn_coin.exceptions import ApproximationWarning

Select = sc.SelectByPermutationTest
TWO, THREE = np.repeat([0, 1], [3, 4]), np.repeat([0, 1, 2], [2, 2, 3])


def brute_force(x, y, blocks=None):
    """Of the spread between the classes' mean ranks, over all orders of the complete rows."""
    kept = ~np.isnan(x)
    ranks, y = stats.rankdata(x[kept]), y[kept]
    blocks = np.zeros(len(y)) if blocks is None else blocks[kept]
    orders = np.array(list(permutations(range(len(y)))))
    sums = ranks[orders[(blocks[orders] == blocks).all(axis=1)]] @ np.eye(y.max() + 1)[y]
    spreads = (sums - sums.mean(axis=0)) ** 2 @ (1 / np.maximum(np.bincount(y), 1))
    return np.mean(spreads >= spreads[0] - 1e-9)


def columns(kind):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(7, 12)) + np.outer(THREE, np.linspace(0, 3, 12))
    if kind == "gaps":
        X[rng.integers(7, size=12), np.arange(12)] = np.nan
    return np.maximum(X.round(), 0) if kind in ("ties", "sparse") else X


@pytest.mark.parametrize("kind", ["plain", "ties", "sparse", "gaps"])
@pytest.mark.parametrize(("y", "blocks"), [(TWO, None), (THREE, None), (TWO, np.arange(7) % 2)])
def test_the_default_is_exact(kind, y, blocks):
    X = columns(kind)
    given = sparse.csr_array(X) if kind == "sparse" else X
    found = Select(k=1, nan_policy="omit").fit(given, y, blocks).pvalues_
    assert_allclose(found, [brute_force(x, y, blocks) for x in X.T])


def test_each_class_against_the_rest():
    X = columns("ties")
    found = Select(k=1, multi_class="ovr").fit(X, THREE).class_results_.pvalue
    assert_allclose(found, [brute_force(x, 1 * (c == THREE)) for x in X.T for c in range(3)])


def test_weights_repeat_rows():
    X, y, weights = columns("plain")[:5], np.array([0, 0, 0, 1, 1]), np.array([1, 2, 1, 1, 2])
    expected = [brute_force(np.repeat(x, weights), np.repeat(y, weights)) for x in X.T]
    assert_allclose(Select(k=1).fit(X, y, sample_weight=weights).pvalues_, expected)


def test_a_factor():
    X = pd.DataFrame({"level": list("aaaabbbb")})
    expected = stats.fisher_exact([[4, 0], [0, 4]]).pvalue
    assert_allclose(Select().fit(X, np.arange(8) < 4).pvalues_, expected)


def test_three_donors_against_three():
    donor = np.repeat(np.arange(6), 30)
    X = np.random.default_rng(0).normal(0, 0.3, (180, 2)) + 3 * (donor >= 3)[:, None]
    with pytest.warns(UserWarning, match=r"No column could pass.*below 0\.1\..*samples of 5"):
        assert_allclose(Select().fit(X, donor >= 3, clusters=donor).pvalues_, 2 / comb(6, 3))


@pytest.mark.parametrize("sizes", [(2, 40), (9, 9), (3, 200), (12, 12)])
def test_no_pvalue_is_below_the_least_attainable(sizes):
    y = np.repeat([1, 0], sizes)
    X = np.column_stack([y, y + np.arange(len(y)) / 1e3, y * np.arange(1, len(y) + 1)])
    assert np.all(Select(k=1).fit(X, y).pvalues_ >= (1 - 1e-9) / comb(len(y), sizes[0]))


def test_the_size_that_is_named_would_do():
    def fit(each):
        y = np.repeat([0, 1], each)
        X = np.random.default_rng(0).normal(size=(2 * each, 100))
        X[:, 0] += 50 * y
        return Select(correction="holm").fit(X, y)

    with pytest.warns(UserWarning, match="samples of 8 observations"):
        assert not fit(7).get_support().any()
    assert fit(8).get_support()[0]


@pytest.mark.parametrize("test", [sc.WilcoxonMannWhitneyTest(), sc.WelchTest()])
def test_an_asymptotic_test_warns(test):
    with pytest.warns(ApproximationWarning):
        test.fit(list("aaabbb"), [1, 2, 3, 7, 8, 9])


def test_an_asymptotic_screen_marks_its_doubts():
    X = np.array([[1, 2, 3, 7, 8, 9], [1, 8, 3, 7, 2, 9]]).T
    with pytest.warns(ApproximationWarning):
        selector = Select(sc.WilcoxonMannWhitneyTest(), k=1).fit(X, list("aaabbb"))
    assert selector.results_.doubtful.tolist() == [True, False]


def test_welch_on_constant_samples_warns():
    with pytest.warns(ApproximationWarning, match="auto"):
        sc.WelchTest().fit(np.repeat(["a", "b"], 10), np.repeat([3.0, 4.0], 10))


def test_pairs_that_could_not_differ():
    def letters(each):
        values = np.repeat([0.0, 10, 20, 30], each) + np.arange(4 * each) / 100
        return set(sc.PairwiseTests().fit(np.repeat(list("abcd"), each), values).letters_)

    with pytest.warns(UserWarning, match="6 of the 6 pairs could not differ.*samples of 5"):
        assert len(letters(4)) == 1
    assert len(letters(5)) == 4
