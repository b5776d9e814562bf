"""Tests that permute whole clusters."""

import warnings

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


def clustered_counts(sizes):
    clusters = np.repeat(np.arange(40), sizes)
    return np.random.default_rng(0).poisson(0.05, (len(clusters), 200)), clusters < 10, clusters


UNEVEN = np.r_[3 + np.arange(10) % 7, 50 + 5 * np.arange(30)]


@pytest.mark.parametrize("test", [None, sc.WelchTest()])
@pytest.mark.filterwarnings("ignore:.*asymptotic p-values")
def test_sizes_that_follow_the_class_give_a_warning(test):
    X, treated, clusters = clustered_counts(UNEVEN)
    with pytest.warns(UserWarning, match="size of the clusters follows"):
        sc.SelectByPermutationTest(test).fit(X, treated, clusters=clusters)
    with pytest.warns(UserWarning, match="size of the clusters follows"):
        sc.FisherPitmanTest(distribution="auto").fit(treated, X[:, 0], clusters=clusters)


def test_the_remedies_for_uneven_sizes_select_no_noise():
    X, treated, clusters = clustered_counts(UNEVEN)
    selector = sc.SelectByPermutationTest()
    selector.fit(X, treated, clusters=clusters, covariates=UNEVEN[clusters])
    assert not selector.get_support().any()
    kept = pd.Series(clusters).groupby(clusters).sample(3, random_state=0).index
    assert not selector.fit(X[kept], treated[kept], clusters=clusters[kept]).get_support().any()


def test_sizes_at_random_seldom_give_a_warning():
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for _ in range(100):
            clusters = np.repeat(np.arange(40), rng.permutation(UNEVEN))
            test = sc.FisherPitmanTest(distribution="monte-carlo", n_resamples=9)
            test.fit(clusters < 10, rng.normal(size=len(clusters)), clusters=clusters)
    assert len(caught) <= 5


def test_both_conditions_in_each_donor():
    """The design that the error names is a paired test of the samples' means."""
    cells = pd.DataFrame({"donor": np.repeat(np.arange(6), 40), "treated": np.arange(240) % 2 == 1})
    values = np.random.default_rng(0).normal(size=240) + 0.2 * cells.treated
    test = sc.FisherPitmanTest(distribution="exact")
    test.fit(cells.treated, values, cells.donor, clusters=cells)
    means = values.groupby([cells.donor, cells.treated]).mean().unstack()
    paired = stats.permutation_test(
        [means[True] - means[False]], np.mean, permutation_type="samples"
    )
    assert test.pvalue_ == approx(paired.pvalue)
