"""Seeded simulations: under a true null hypothesis, P(p <= a) <= a."""

import numpy as np
import pytest
from scipy import stats

import sklearn_coin as sc

pytestmark = pytest.mark.filterwarnings(
    "ignore:There is nothing to test", "ignore:With n_resamples"
)
RUNS = 200


def assert_level(pvalues, levels=(0.05, 0.2)):
    for level in levels:
        assert np.sum(np.array(pvalues) <= level) <= stats.binom.ppf(0.999, len(pvalues), level)


def null_data(kind, seed, n_columns=15):
    """X, y and groups, where y is independent of X within the groups."""
    rng = np.random.default_rng(seed)
    X, y, site = rng.normal(size=(40, n_columns)), rng.permutation(40) < 12, np.arange(40) % 2
    if kind == "confounded":
        return X + 2 * site[:, None], rng.random(40) < 0.2 + 0.6 * site, site
    changed = {"skewed": np.exp(2 * X), "tied": 1.0 * (X > 0.8), "correlated": X + 2 * X[:, :1]}
    return changed[kind], y, None


def resampled(seed, n_resamples=199, **options):
    return sc.PermutationTest(
        distribution="monte-carlo", n_resamples=n_resamples, random_state=seed, **options
    )


kinds = pytest.mark.parametrize("kind", ["skewed", "tied", "correlated", "confounded"])


@pytest.mark.parametrize("distribution", ["exact", "monte-carlo"])
@pytest.mark.parametrize("cls", [sc.WilcoxonMannWhitneyTest, sc.KruskalWallisTest, sc.SpearmanTest])
def test_calibration_with_ties_blocks_and_weights(cls, distribution):
    rng, pvalues = np.random.default_rng(0), []
    x, groups = np.arange(14) % (2 if cls is sc.WilcoxonMannWhitneyTest else 3), np.arange(14) // 8
    for seed in range(2 * RUNS):
        y = rng.poisson(1 + 2 * groups) + 0.5
        rows, counts = np.unique(np.column_stack([x, y, groups]), axis=0, return_counts=True)
        test = cls(distribution=distribution, n_resamples=19, random_state=seed)
        if cls is sc.KruskalWallisTest:
            test.set_params(factor="X")
        if len(set(y)) > 2:
            pvalues.append(test.fit(*rows.T, sample_weight=counts).pvalue_)
    assert_level(pvalues, (0.01, 0.05, 0.1, 0.25, 0.5))
    assert np.mean(np.array(pvalues) <= 0.5) > 0.3


@kinds
def test_family_wise_error_with_some_true_effects(kind):
    by_selector, by_test = [], []
    for seed in range(RUNS):
        X, y, groups = null_data(kind, seed)
        X[:, :3] += 3 * y[:, None]
        selector = sc.SelectByPermutationTest(resampled(seed), correction="step-down")
        by_selector.append(selector.fit(X, y, groups).adjusted_pvalues_[3:].min())
        by_test.append(resampled(seed).fit(X, y, groups).adjusted_pvalues("step-down")[3:].min())
    assert_level(by_selector)
    assert_level(by_test)


@kinds
@pytest.mark.parametrize("stop", [None, 10])
def test_false_discovery_rate(kind, stop):
    shares, found = [], 0
    for seed in range(RUNS):
        X, y, groups = null_data(kind, seed)
        X[:, :5] += 3 * X[:, :5].std(axis=0) * y[:, None]
        selector = sc.SelectByPermutationTest(resampled(seed, 499), alpha=0.1, max_exceedances=stop)
        kept = selector.fit(X, y, groups).get_support()
        shares.append(kept[5:].sum() / max(kept.sum(), 1))
        found += kept[:5].sum()
    assert np.mean(shares) <= 0.1 * 10 / 15 + 3 * stats.sem(shares)
    assert found > 0.9 * 5 * RUNS


@kinds
@pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")
def test_the_search_pays_for_itself(kind):
    grid = {
        "regression": ["passthrough", sc.RankScores(), sc.KlotzScores()],
        "alternative": ["less", "greater"],
    }
    paid, naive = [], []
    for seed in range(RUNS):
        search = sc.PermutationTestSearch(
            sc.PermutationTest(), grid, n_resamples=199, random_state=seed
        )
        paid.append(search.fit(*null_data(kind, seed, n_columns=1)).pvalue_)
        naive.append(search.results_.pvalue.min())
    assert_level(paid)
    assert np.mean(np.array(naive) <= 0.2) > np.mean(np.array(paid) <= 0.2)


def test_confounding_breaks_the_level_without_groups():
    rejected = np.zeros(3)
    for seed in range(40):
        X, y, _ = null_data("confounded", seed)
        search = sc.PermutationTestSearch(
            sc.PermutationTest(), {"statistic": ["maximum"]}, n_resamples=199, random_state=seed
        )
        rejected += [
            sc.SelectByPermutationTest(resampled(seed), correction="step-down")
            .fit(X, y)
            .get_support()
            .any(),
            sc.SelectByPermutationTest().fit(X, y).get_support().any(),
            search.fit(X[:, 0], y).pvalue_ <= 0.05,
        ]
    assert np.all(rejected > 20)
