"""Tests that scipy has too. docs/from-scipy.md explains the options needed to agree."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import sklearn_coin as sc

rng = np.random.default_rng(0)
A, B, C = (rng.normal(0.3 * k, 1 + k / 2, size) for k, size in enumerate((14, 11, 9)))
SIDES = ["two-sided", "less", "greater"]
ties = pytest.mark.parametrize("digits", [12, 0], ids=["plain", "tied"])


def long(*samples):
    return np.repeat(list("abc")[: len(samples)], list(map(len, samples))), np.concatenate(samples)


def assert_same(test, result):
    assert (test.statistic_, test.pvalue_) == approx((result.statistic, result.pvalue), rel=1e-9)


@ties
def test_kruskal(digits):
    samples = [sample.round(digits) for sample in (A, B, C)]
    assert_same(sc.KruskalWallisTest().fit(*long(*samples)), stats.kruskal(*samples))


@ties
@pytest.mark.parametrize("side", SIDES)
def test_mannwhitneyu(digits, side):
    a, b = A.round(digits), B.round(digits)
    result = stats.mannwhitneyu(a, b, alternative=side, use_continuity=False, method="asymptotic")
    test = sc.WilcoxonMannWhitneyTest(alternative=side).fit(*long(a, b))
    assert test.pvalue_ == approx(result.pvalue, rel=1e-9)
    assert test.linear_statistic_.item() - 14 * 15 / 2 == result.statistic


@pytest.mark.parametrize("side", SIDES)
def test_exact_rank_tests_without_ties(side):
    options = {"alternative": side, "distribution": "exact"}
    expected = stats.mannwhitneyu(A, B, alternative=side, method="exact").pvalue
    assert sc.WilcoxonMannWhitneyTest(**options).fit(*long(A, B)).pvalue_ == approx(expected)
    expected = stats.wilcoxon(A[:11], B, alternative=side, method="exact").pvalue
    assert sc.WilcoxonSignedRankTest(**options).fit(A[:11], B).pvalue_ == approx(expected)
    expected = stats.binomtest(int(np.sum(A[:11] > B)), 11, alternative=side).pvalue
    assert sc.SignTest(**options).fit(A[:11], B).pvalue_ == approx(expected)


@ties
@pytest.mark.parametrize(("ours", "theirs"), [("pratt", "pratt"), ("wilcoxon", "wilcox")])
def test_wilcoxon(digits, ours, theirs):
    a, b = A[:11].round(digits), B.round(digits)
    result = stats.wilcoxon(a, b, zero_method=theirs, correction=False, method="approx")
    assert sc.WilcoxonSignedRankTest(zero_method=ours).fit(a, b).pvalue_ == approx(result.pvalue)


@ties
def test_friedmanchisquare(digits):
    wide = np.column_stack([A[:9], B[:9], C]).round(digits)
    assert_same(sc.FriedmanTest().fit(wide), stats.friedmanchisquare(*wide.T))


def test_page_trend_test():
    wide = np.column_stack([A[:9], B[:9], C])
    test = sc.FriedmanTest(x_scores=[1, 2, 3], alternative="greater", distribution="exact").fit(
        wide
    )
    result = stats.page_trend_test(wide, method="exact")
    assert (test.linear_statistic_.item(), test.pvalue_) == approx(
        (result.statistic, result.pvalue)
    )


@pytest.mark.parametrize("shape", [(2, 2), (3, 4)])
def test_chi2_contingency(shape):
    table = np.random.default_rng(1).integers(1, 30, shape)
    assert_same(
        sc.ChiSquaredTest().fit_table(table), stats.chi2_contingency(table, correction=False)
    )


@pytest.mark.parametrize("side", ["less", "greater"])
def test_fisher_exact(side):
    table = [[1200, 950], [1100, 1003]]
    test = sc.PermutationTest(alternative=side, distribution="exact").fit_table(table)
    assert test.pvalue_ == approx(stats.fisher_exact(table, side).pvalue, rel=1e-9)


@ties
def test_fligner(digits):
    # On a binary grid the distances from the median are exact, as scipy needs to see their ties.
    samples = [np.round(sample.round(digits) * 2**20) / 2**20 for sample in (A, B, C)]
    assert_same(sc.FlignerKilleenTest().fit(*long(*samples)), stats.fligner(*samples))


@pytest.mark.parametrize("side", ["less", "greater"])
def test_ansari(side):
    test = sc.AnsariBradleyTest(alternative=side, distribution="exact").fit(*long(A, B))
    result = stats.ansari(A, B, alternative=side)
    assert test.linear_statistic_.item() == result.statistic
    assert test.pvalue_ == approx(result.pvalue, rel=1e-6)  # scipy counts in single precision


@ties
@pytest.mark.parametrize("side", SIDES)
def test_mood(digits, side):
    a, b = A.round(digits), B.round(digits)
    test = sc.MoodTest(ties="average-scores", alternative=side).fit(*long(a, b))
    assert_same(test, stats.mood(a, b, alternative=side))


def test_spearman_is_the_scaled_coefficient():
    rho = stats.spearmanr(A[:11], B).statistic
    assert sc.SpearmanTest().fit(A[:11], B).statistic_ == approx(rho * np.sqrt(10))


def test_logrank_has_scipys_numerator_and_another_variance():
    (labels, times), events = long(np.abs(A), np.abs(B)), np.arange(25) % 4 > 0
    test = sc.LogrankTest().fit(labels, sc.make_survival(time=times, event=events))
    first = labels == "a"
    at_risk = times >= times[events, None]
    share = at_risk[:, first].sum(axis=1) / at_risk.sum(axis=1)
    samples = (
        stats.CensoredData.right_censored(times[rows], ~events[rows]) for rows in (first, ~first)
    )
    hypergeometric = test.linear_statistic_.item() / np.sqrt(np.sum(share * (1 - share)))
    assert -hypergeometric == approx(stats.logrank(*samples).statistic)
