"""Tests that permute whole clusters."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import sparse, stats

import sklearn_coin as sc
from sklearn_coin.core._clusters import Clusters

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")
rng = np.random.default_rng(0)
subject = rng.permutation(np.repeat(np.arange(12), rng.integers(1, 9, 12)))
arm, site, age = np.array(["new", "old"])[subject % 2], subject // 6, rng.normal(size=len(subject))
y = (rng.normal(size=12)[subject] + age + subject % 2).round(1)


def means(values):
    return pd.Series(values).groupby(subject).mean().to_numpy()


ARM = np.array(["new", "old"])[np.arange(12) % 2]


@pytest.mark.parametrize(
    ("cls", "scores"), [(sc.FisherPitmanTest, y), (sc.WilcoxonMannWhitneyTest, stats.rankdata(y))]
)
def test_exact_pvalue_is_that_of_the_mean_scores(cls, scores):
    samples = means(scores)[::2], means(scores)[1::2]
    expected = stats.permutation_test(samples, lambda a, b: abs(a.mean() - b.mean()))
    expected = np.mean(expected.null_distribution >= expected.statistic - 1e-12)
    for distribution in ("exact", "auto"):
        test = cls(distribution=distribution)
        assert test.fit(arm, y, clusters=subject).pvalue_ == approx(expected)
        assert test.fit(y, arm, clusters=subject).pvalue_ == approx(expected)
    assert f"{len(y)} observations in 12 clusters" in test.summary()


@pytest.mark.parametrize("cls", [sc.FisherPitmanTest, sc.WelchTest])
def test_blocks_and_covariates_apply_to_the_clusters(cls):
    test = cls().fit(arm, y, site, covariates=age, clusters=subject)
    expected = cls().fit(ARM, means(y), means(site), covariates=means(age))
    assert test.pvalue_ == approx(expected.pvalue_)


def test_a_weight_repeats_a_row_in_its_cluster():
    weights = np.arange(len(y)) % 3
    rows = np.repeat(np.arange(len(y)), weights)
    test = sc.KruskalWallisTest().fit(arm, y, site, weights, clusters=subject)
    expected = sc.KruskalWallisTest().fit(arm[rows], y[rows], site[rows], clusters=subject[rows])
    assert test.pvalue_ == approx(expected.pvalue_)


def test_clusters_of_one_row_change_nothing():
    times = sc.make_survival(time=np.exp(y), event=age < 1)
    for cls, X, target in ((sc.LogrankTest, arm, times), (sc.MaxStatTest, age, y)):
        test = cls().fit(X, target, clusters=np.arange(len(y))[::-1])
        assert test.pvalue_ == approx(cls().fit(X, target).pvalue_)


def test_missing_clusters():
    gappy = np.r_[np.nan, subject[1:]]
    with pytest.raises(ValueError, match="missing value.* in clusters"):
        sc.SavageTest().fit(arm, y, clusters=gappy)
    expected = sc.SavageTest().fit(arm[1:], y[1:], clusters=subject[1:]).pvalue_
    assert sc.SavageTest(nan_policy="omit").fit(arm, y, clusters=gappy).pvalue_ == approx(expected)


def test_sparse_means_stay_sparse():
    values = rng.poisson(0.2, (len(y), 3)) * 1.0
    values[:, 0] = 0.1 * (subject == 3)
    clusters = Clusters.of(subject, None, None)
    found = clusters.means(sparse.csr_array(values))
    assert found.toarray() == approx(np.column_stack([means(v) for v in values.T]))
    assert clusters.constant(sparse.csr_array(values)).tolist() == [True, False, False]


def test_misuse_names_the_other_argument():
    with pytest.raises(
        ValueError, match="Both X and y vary .* groups=subject, and as clusters its"
    ):
        sc.SpearmanTest().fit(age, y, clusters=subject)
    with pytest.warns(UserWarning, match="constant within every group.*clusters="):
        sc.FisherPitmanTest().fit(arm, y, subject)
    with pytest.raises(ValueError, match="more than one of the groups"):
        sc.FisherPitmanTest().fit(arm, y, site, clusters=subject % 6)
    both = sc.FisherPitmanTest().fit(arm, y, site, clusters=np.c_[site, subject % 6])
    assert both.pvalue_ == approx(sc.FisherPitmanTest().fit(arm, y, site, clusters=subject).pvalue_)
    with pytest.raises(ValueError, match="labels vary within clusters"):
        sc.WelchTest().fit(age > 0, means(y)[subject], clusters=subject)
