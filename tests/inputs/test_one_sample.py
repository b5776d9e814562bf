"""The paired tests compare one sample with a constant."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import sklearn_coin as sc

X = np.array([41.2, 38.1, 40.4, 43.0, 39.3, 42.7, 37.5, 44.1, 39.6, 41.9])
ONE_SAMPLE = [sc.SignTest, sc.WilcoxonSignedRankTest, sc.SymmetryTest]


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_against_scipy(alternative):
    expected = [
        stats.binomtest(np.sum(X > 39), len(X), alternative=alternative),
        stats.wilcoxon(X - 39, alternative=alternative),
        stats.permutation_test(
            (X - 39,), np.mean, permutation_type="samples", alternative=alternative
        ),
    ]
    for cls, reference in zip(ONE_SAMPLE, expected, strict=True):
        test = cls(distribution="exact", alternative=alternative)
        for arguments in ((X, 39), (X - 39,), (pd.DataFrame({"t": X}), np.float32(39))):
            assert test.fit(*arguments).pvalue_ == approx(reference.pvalue)


@pytest.mark.parametrize("cls", ONE_SAMPLE)
def test_weights_and_gaps(cls):
    weights = np.arange(10) % 3
    expected = cls(distribution="exact").fit(np.repeat(X, weights), 39).pvalue_
    test = cls(distribution="exact", nan_policy="omit")
    assert test.fit([*X, None], 39, sample_weight=[*weights, 1]).pvalue_ == approx(expected)
    with pytest.raises(ValueError, match="1 missing value.* in X"):
        cls().fit([*X, None], 39)


def test_a_value_equal_to_the_constant_ties_in_single_precision():
    test = sc.SignTest(distribution="exact").fit(X.astype(np.float32), 39.3)
    assert test.pvalue_ == approx(stats.binomtest(7, 9).pvalue)


def test_a_refit_on_pairs_forgets_the_constant():
    test = sc.SymmetryTest(distribution="exact")
    assert "39" in test.fit(X, 39).summary().rows["Direction"]
    assert (
        test.fit(X, X[::-1] - 1).summary()
        == sc.SymmetryTest(distribution="exact").fit(X, X[::-1] - 1).summary()
    )


@pytest.mark.parametrize(
    ("test", "arguments", "message"),
    [
        (sc.SignTest(), (X, "39"), "finite number"),
        (sc.SignTest(), (X > 39,), r"fit\(x, 0.5\)"),
        (sc.SignTest(), (X, np.nan), "finite number"),
        (sc.SignTest(), (list("ababab"),), "holds text"),
        (sc.SignTest(), (X, 39, np.arange(10) // 2), "single value"),
        (sc.SignTest(layout="wide"), (X,), "a column for each treatment"),
    ],
)
def test_bad_input(test, arguments, message):
    with pytest.raises(ValueError, match=message):
        test.fit(*arguments)
