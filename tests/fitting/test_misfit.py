"""Covariates whose effects on the scores are not additive."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import sparse, stats

import sklearn_coin as sc
from sklearn_coin.adjustment import Misfit
from sklearn_coin.exceptions import ApproximationWarning

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")
Select = sc.SelectByPermutationTest


def latent(seed, n, d, k=3, noise=0.2, effect=0.0):
    """X and y follow the sum of the covariates, and are related given it only by ``effect``."""
    rng = np.random.default_rng(seed)
    Z, errors = rng.normal(size=(n, k)), rng.normal(size=(n, d + 1))
    errors[:, 1:] += effect * errors[:, :1]
    values = Z.sum(axis=1, keepdims=True) / np.sqrt(k) + noise * errors
    return values[:, 1:], values[:, 0], Z


def assert_level(pvalues):
    """No more rejections at 5% than a rate of 7% gives once in a thousand times."""
    assert np.sum(np.asarray(pvalues) <= 0.05) <= stats.binom.isf(1e-3, np.size(pvalues), 0.07)


def asymptotic(degree):
    return Select(sc.SmoothTest(degree))


@pytest.mark.parametrize(("n", "k"), [(200, 1), (200, 10), (2000, 2), (10_000, 3)])
@pytest.mark.parametrize("classes", [False, True])
def test_curved_scores_of_a_sum_hold_the_level(n, k, classes):
    X, y, Z = latent(0, n, 40, k)
    y = np.array(list("abc"))[np.digitize(y, [-0.5, 0.5])] if classes else y
    assert_level(asymptotic(4).fit(X, y, covariates=Z).pvalues_)


@pytest.mark.parametrize("k", [1, 3])
def test_flags_on_both_sides_hold_the_level(k):
    data = (latent(seed, 200, 200, k) for seed in range(10))
    selector = Select(sc.PermutationTest())
    assert_level([selector.fit(X > 0, y > 0, covariates=Z).pvalues_ for X, y, Z in data])


def test_skewed_values_hold_the_level():
    X, y, Z = latent(0, 2000, 100)
    assert_level(Select(sc.PermutationTest()).fit(np.exp(X), np.exp(y), covariates=Z).pvalues_)


@pytest.mark.parametrize("test", [sc.WelchTest(), sc.FlignerKilleenTest(), sc.MoodTest()])
def test_samples_that_follow_the_covariates_hold_the_level(test):
    data = (latent(seed, 400, 1) for seed in range(40))
    assert_level([test.fit(X + 0.7 > 0, np.exp(y), covariates=Z).pvalue_ for X, y, Z in data])


def test_a_shift_given_the_covariates_is_no_difference_of_scale():
    pvalues = []
    for seed in range(30):
        X, y, Z = latent(seed, 400, 1, noise=0.7)
        arm = X[:, 0] > 0
        pvalues.append(sc.FlignerKilleenTest().fit(arm, y + 3 * arm, covariates=Z).pvalue_)
    assert_level(pvalues)


def test_a_linear_effect_keeps_the_power_of_a_test_on_the_noise_alone():
    X, y, Z = latent(0, 2000, 300, effect=0.06)
    total = Z.sum(axis=1) / np.sqrt(3)
    ideal = stats.pearsonr(X - total[:, None], (y - total)[:, None], axis=0).pvalue
    pvalues = Select(shape="linear").fit(X, y, covariates=Z).pvalues_
    assert np.mean(pvalues <= 0.05) == approx(np.mean(ideal <= 0.05), abs=0.05)


def test_columns_without_a_misfit_keep_the_additive_result(monkeypatch):
    X, y, Z = latent(0, 1000, 300, noise=0.7, effect=0.1)
    corrected = Select(shape="linear").fit(X, y, covariates=Z).pvalues_
    monkeypatch.setattr(Misfit, "of", lambda *arguments: None)
    additive = Select(shape="linear").fit(X, y, covariates=Z).pvalues_
    assert np.mean(np.isclose(corrected, additive)) > 0.97


def test_the_screen_equals_the_single_test():
    X, y, Z = latent(0, 500, 5)
    alone = [sc.SmoothTest(4).fit(x, y, covariates=Z).pvalue_ for x in X.T]
    assert_allclose(asymptotic(4).fit(X, y, covariates=Z).pvalues_, alone)


def test_sparse_columns_equal_dense_ones():
    X, y, Z = latent(0, 3000, 20)
    X = np.c_[X > 1, np.random.default_rng(1).random((3000, 5)) < 0.1] * 1.0
    dense, packed = (
        Select(sc.PermutationTest()).fit(each, y > 1, covariates=Z).pvalues_
        for each in (X, sparse.csc_array(X))
    )
    assert_allclose(packed, dense)


def test_weights_equal_repeated_rows():
    X, y, Z = latent(0, 300, 1)
    weights = np.random.default_rng(1).integers(1, 4, 300)
    rows = np.repeat(np.arange(300), weights)
    weighted = sc.SmoothTest(4).fit(X, y, sample_weight=weights, covariates=Z)
    assert weighted.statistic_ == approx(
        sc.SmoothTest(4).fit(X[rows], y[rows], covariates=Z[rows]).statistic_
    )


@pytest.mark.parametrize("size", [2, 60])
def test_blocks_beside_covariates_keep_a_real_effect(size):
    rng = np.random.default_rng(0)
    site, (x, z, noise) = np.arange(600) // size, rng.normal(size=(3, 600))
    y = x / 2 + z + noise + site % 10
    assert sc.PermutationTest().fit(x, y, site, covariates=z).pvalue_ < 1e-8


def test_small_blocks_with_their_own_slopes_warn():
    X, y, Z = latent(0, 2000, 1, noise=0.4)
    site = np.arange(2000) // 5
    shift = np.random.default_rng(1).normal(size=400)[site]
    with pytest.warns(ApproximationWarning, match="differ between the groups"):
        sc.CochranMantelHaenszelTest().fit(X[:, 0] + shift > 0, y + shift > 0, site, covariates=Z)


@pytest.mark.parametrize("estimator", [sc.SpearmanTest(), Select()])
def test_an_interaction_of_the_covariates_is_found(estimator):
    rng = np.random.default_rng(0)
    Z = rng.normal(size=(600, 6))
    Z[:, :2] = Z[:, :2] > 0
    x = Z[:, :1] * Z[:, 1:2]
    estimator.fit(x, Z.sum(axis=1) + 2 * x[:, 0] + rng.normal(size=600), covariates=Z)
    assert np.all(
        (estimator.pvalues_ if isinstance(estimator, Select) else estimator.pvalue_) < 1e-10
    )


@pytest.mark.parametrize("grouped", [False, True])
def test_a_column_that_only_sets_the_follow_up_holds_the_level(grouped):
    pvalues, groups = [], np.arange(2000) % 3 if grouped else None
    for seed in range(12):
        rng = np.random.default_rng(seed)
        z, x = rng.normal(size=(2, 2000))
        time, end = rng.exponential(np.exp(-z)), rng.exponential(np.exp(x))
        y = sc.make_survival(time=np.minimum(time, end), event=time < end)
        screen = Select(sc.PermutationTest()).fit(x[:, None], y, groups, covariates=z)
        pvalues.append(sc.PermutationTest().fit(x, y, groups, covariates=z).pvalue_)
        assert screen.pvalues_[0] == approx(pvalues[-1])
    assert_level(pvalues)


def test_selection_drops_the_proxies_of_three_classes():
    rng = np.random.default_rng(0)
    Z = rng.normal(size=(20_000, 3))
    X = np.c_[Z, Z.sum(axis=1)[:, None] + rng.normal(size=(20_000, 3))]
    y = np.array(list("abc"))[np.digitize(Z.sum(axis=1) + 0.7 * rng.normal(size=20_000), [-1, 1])]
    assert sc.SelectNonRedundant().fit(X, y).get_support(indices=True).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    "weight", [{"weight": "gehan-breslow"}, {"weight": "fleming-harrington", "gamma": 2}]
)
def test_uneven_follow_up_keeps_the_weight_of_a_logrank_test(weight):
    """The hazards cross, so another weight gives another sign. The covariate is noise."""
    rng = np.random.default_rng(0)
    arm, time = rng.random(3000) < 0.5, rng.exponential(size=3000)
    time, end = np.where(arm, 1.3 * time**2, time), rng.exponential(np.where(arm, 4, 2.7))
    y, test = (
        sc.make_survival(time=np.minimum(time, end), event=time < end),
        sc.LogrankTest(**weight),
    )
    expected = test.fit(arm, y).statistic_
    assert test.fit(arm, y, covariates=rng.normal(size=3000)).statistic_ == approx(
        expected, rel=0.2
    )


@pytest.mark.parametrize(("n", "cycles"), [(200, 4), (2000, 10), (10_000, 30)])
def test_a_season_in_a_covariate_holds_the_level(n, cycles):
    rng = np.random.default_rng(0)
    day = rng.uniform(0, cycles, n)
    values = np.sin(2 * np.pi * day)[:, None] + rng.normal(size=(n, 61))
    assert_level(Select().fit(values[:, 1:], values[:, 0], covariates=day).pvalues_)
