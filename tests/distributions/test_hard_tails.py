"""Tails that few entries, few arrangements or very many blocks make hard."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import special, stats

import sklearn_coin as sc
from sklearn_coin.exceptions import ApproximationWarning

AUTO = {"distribution": "auto"}


def tails_of_flags(n_rows, n_events, sizes, level):
    """For each size of a flagged set, the chance of a |Z| that reaches the level."""
    hits, sizes = np.arange(n_events + 1)[:, None], np.asarray(sizes)
    law = stats.hypergeom(n_rows, n_events, sizes)
    reached = np.abs(hits - law.mean()) >= (level - 1e-9) * law.std()
    return (law.pmf(hits) * reached).sum(axis=0)


@pytest.mark.parametrize(
    ("events", "min_prob"),
    [(np.linspace(0, 549, 8).astype(int), 0.1), (np.r_[0, 10, 20, 30, 49, 500:5000:300], 0.01)],
)
def test_only_the_outer_cutpoints_reach_the_level(events, min_prob):
    test = sc.MaxStatTest(min_prob=min_prob, **AUTO)
    test.fit(np.arange(5000.0), np.isin(np.arange(5000), events))
    sizes = np.arange(round(5000 * min_prob), 5001 - round(5000 * min_prob))
    tails = tails_of_flags(5000, len(events), sizes, test.statistic_)
    # Each end of the covariate offers its own route, and these hardly overlap.
    assert tails.max() <= test.pvalue_ <= min(tails.sum(), 6 * tails.max())
    assert test.distribution_ != "exact"


def test_a_perfect_split():
    test = sc.MaxStatTest(**AUTO).fit(np.arange(1000.0), np.arange(1000) >= 370)
    assert test.log_pvalue_ == approx(np.log(2 / special.comb(1000, 370)), rel=0.01)


def test_a_maximum_of_many_flags_is_about_the_sum_of_their_tails():
    X = np.random.default_rng(0).random((2000, 500)) < np.geomspace(0.002, 0.1, 500)
    X[:, 0] = np.isin(np.arange(2000), range(80, 110))
    X = X[:, X.any(axis=0)]
    test = sc.PermutationTest(**AUTO).fit(X, np.arange(2000) < 100)
    tails = tails_of_flags(2000, 100, X.sum(axis=0), test.statistic_)
    assert 0.5 < test.pvalue_ / tails.sum() < 2


@pytest.mark.parametrize("size", [40, 100])
def test_separated_samples(size):
    test = sc.BrunnerMunzelTest(**AUTO).fit(np.repeat(["a", "b"], size), np.arange(2.0 * size))
    assert test.log_pvalue_ == approx(np.log(2 / special.comb(2 * size, size)), rel=0.1)


def test_very_many_copies_beside_a_rare_category():
    test = sc.MarginalHomogeneityTest(**AUTO).fit_table(
        [[0, 100_000, 50], [20_000, 0, 40], [45, 30, 0]]
    )
    assert test.log_pvalue_ == approx(stats.binom.logpmf(20_000, 120_000, 0.5), rel=0.1)


def test_a_tail_beyond_the_budget_warns():
    labels = np.repeat(np.arange(30), 30)
    y = np.random.default_rng(0).normal(size=900) + 1.5 * (labels == 0)
    with pytest.warns(ApproximationWarning, match="is rough"):
        sc.WelchTest(**AUTO).fit(labels, y, np.arange(900) % 3)


@pytest.mark.parametrize("seed", range(3))
def test_a_screen_finds_a_very_far_tail_on_fewer_rows(seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, (4000, 1))
    y = np.cos((2 + seed) * x[:, 0]) + rng.normal(0, 0.4, 4000)
    y, test = y > np.median(y) if seed else y, sc.SmoothTest(degree=4, **AUTO)
    screened = sc.SelectByPermutationTest(test).fit(x, y).results_.iloc[0]
    assert screened.distribution == "splitting"
    assert screened.log_pvalue == approx(test.fit(x, y).log_pvalue_, rel=0.15)


def test_a_huge_table_stops_once_its_pvalue_underflows(monkeypatch):
    monkeypatch.setattr("sklearn_coin.distributions.tails.splitting._annealing._OVERRUN", 0.1)
    labels = pd.Series(np.arange(3000) % 100, dtype="category")
    with pytest.warns(ApproximationWarning, match="rough"):
        found = sc.SelectByPermutationTest().fit(labels.to_frame(), labels).results_.iloc[0]
    tables = special.gammaln(101) + 100 * special.gammaln(31) - special.gammaln(3001)
    assert found.doubtful and found.pvalue == 0 and tables < found.log_pvalue


def test_one_huge_value_does_not_hide_the_other_samples_from_welch():
    samples = np.random.default_rng(0).normal(size=(3, 20)) + np.c_[[0, 0, 3]]
    samples[0, 0], labels = 1e8, np.repeat(list("abc"), 20)
    precisions = 20 / samples.var(axis=1, ddof=1)
    shares, means = precisions / precisions.sum(), samples.mean(axis=1)
    correction = 1 + np.sum((1 - shares) ** 2 / 19) / 4
    expected = precisions @ (means - shares @ means) ** 2 / 2 / correction
    assert sc.WelchTest().fit(labels, samples.ravel()).statistic_ == approx(expected)
    with pytest.warns(UserWarning, match="rounding hides the spread"):
        sc.WelchTest(distribution="monte-carlo", n_resamples=99).fit(labels, samples.ravel())


@pytest.mark.parametrize("seed", [5, 11])
def test_far_apart_samples_tie_with_themselves(seed):
    y = np.random.default_rng(seed).normal(size=7) + 1e6 * (np.arange(7) < 3)
    test = sc.WelchTest(distribution="monte-carlo", alternative="greater", random_state=0)
    selector = sc.SelectByPermutationTest(test, k=1).fit(y[:, None], list("aaabbbb"))
    assert [test.fit(list("aaabbbb"), y).pvalue_, *selector.pvalues_] == approx(
        [1 / 35] * 2, rel=0.2
    )


def test_no_maximum_is_rarer_than_one_arrangement():
    X, labels = np.random.default_rng(1).normal(size=(60, 50)), np.arange(60) % 2
    X[:, 0] += 3 * labels
    assert sc.PermutationTest(**AUTO).fit(X, labels).pvalue_ >= 1 / special.comb(60, 30)


def test_a_constant_sample_beside_a_nearly_constant_one():
    values = 1e-8 * np.random.default_rng(0).normal(size=10)
    with pytest.warns(UserWarning, match="probably too small"):
        test = sc.WelchTest().fit(np.repeat(["a", "b"], 10), np.r_[values, np.ones(10)])
    assert test.statistic_ == approx(stats.ttest_1samp(values, 1).statistic, rel=1e-5)
