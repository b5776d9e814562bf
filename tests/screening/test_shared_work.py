"""Screens whose columns share work, against each column's own test and against scipy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sklearn_coin as sc
from sklearn_coin.distributions._method import Method
from sklearn_coin.distributions.asymptotic._markov import GaussMarkov
from sklearn_coin.distributions.asymptotic._multinormal import _chi2_tail
from sklearn_coin.screening.paths import _cutpoints

ALTERNATIVES = ["two-sided", "less", "greater"]
pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")


@pytest.mark.filterwarnings("ignore:No column could pass")
@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("n_first", [1, 7, 20, 31])
def test_the_exact_wilcoxon_screen_is_scipys(alternative, n_first):
    X, y = (
        np.random.default_rng(0).normal(size=(40, 50)),
        np.where(np.arange(40) < n_first, "a", "b"),
    )
    X[:n_first] += np.linspace(-9, 9, 50) ** 3 / 81
    test = sc.WilcoxonMannWhitneyTest(distribution="exact", alternative=alternative)
    expected = stats.mannwhitneyu(X[:n_first], X[n_first:], alternative=alternative, method="exact")
    assert_allclose(
        sc.SelectByPermutationTest(test).fit(X, y).pvalues_, expected.pvalue, rtol=1e-10
    )


@pytest.mark.parametrize(
    ("test", "n_classes"),
    [
        *((sc.WilcoxonMannWhitneyTest(alternative=side), 2) for side in ALTERNATIVES),
        (sc.FisherPitmanTest(alternative="less"), 2),
        (sc.SavageTest(alternative="greater"), 2),
        (sc.KruskalWallisTest(), 2),
        (sc.KruskalWallisTest(), 3),
    ],
)
@pytest.mark.parametrize(
    "design", [{}, {"groups": np.arange(11) < 6}, {"sample_weight": [2] + [1] * 10}]
)
def test_an_exact_screen_gives_each_column_its_own_result(test, n_classes, design):
    rng, y = np.random.default_rng(0), np.array(list("abc"))[np.arange(11) % n_classes]
    tied = rng.integers(5, size=(11, 3))
    X = np.hstack([tied, tied[[5, 4, 3, 2, 1, 0, 7, 6, 10, 9, 8]], 1e9 + tied / 10, tied > 2])
    test.set_params(distribution="exact")
    found = sc.SelectByPermutationTest(test).fit(X, y, **design).pvalues_
    test.set_params(factor="y")
    assert_allclose(found, [test.fit(x, y, **design).pvalue_ for x in X.T], rtol=1e-10)


def test_columns_with_the_same_scores_share_one_law(monkeypatch):
    calls, law = [], Method.law
    monkeypatch.setattr(Method, "law", lambda *args: calls.append(1) or law(*args))
    X = np.random.default_rng(0).normal(size=(12, 200))
    sc.SelectByPermutationTest(sc.KruskalWallisTest(distribution="exact")).fit(X, np.arange(12) % 3)
    assert len(calls) == 1


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("weighted", [False, True])
def test_cutpoints_together_equal_those_taken_one_by_one(alternative, weighted, monkeypatch):
    rng = np.random.default_rng(0)
    X = np.round(rng.normal(size=(50, 8)) * [100, 100, 3, 3, 1, 1, 0.5, 0.3])
    y = sc.make_survival(time=rng.exponential(np.exp(X[:, 0] / 60)), event=rng.random(50) < 0.8)
    selector = sc.SelectByPermutationTest(sc.MaxStatTest(alternative=alternative, min_prob=0.04))
    weights, results = rng.integers(1, 4, 50) if weighted else None, []
    for many in (1, 100):
        monkeypatch.setattr(_cutpoints, "_MANY_COLUMNS", many)
        results.append(selector.fit(X, y, sample_weight=weights).results_)
    numbers = ["statistic", "pvalue", "effect_size", "n_observations"]
    assert_allclose(results[0][numbers], results[1][numbers], rtol=1e-9)
    assert list(results[0].direction) == list(results[1].direction)


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_the_compiled_recursion_is_the_plain_one(alternative):
    shares, bounds = np.sort(np.random.default_rng(0).uniform(0.02, 0.98, 12)), [-1, 0.2, 3, 8, 40]
    found = [GaussMarkov(shares, alternative, flag).log_pvalue(bounds) for flag in (True, False)]
    assert_allclose(*found, atol=1e-10)


@pytest.mark.parametrize("df", [1, 2, 3, 8, 31, 32])
def test_the_short_chi_squared_tail_is_scipys(df):
    x = np.append(np.geomspace(1e-9, 1300, 50), [0, np.inf])
    assert_allclose(_chi2_tail(df, x), stats.chi2.sf(x, df), rtol=1e-12, atol=1e-270)
