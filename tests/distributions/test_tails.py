"""distribution="auto" against exact distributions, and the check of asymptotic p-values."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn import datasets

import sklearn_coin as sc
from sklearn_coin.distributions.tails import SINGLE, Adaptive
from sklearn_coin.distributions.tails._reference import ReferenceSet
from sklearn_coin.distributions.tails.arrangements._arrangements import Rows, Tables
from sklearn_coin.distributions.tails.limit._check import cumulants_of, level_of
from sklearn_coin.distributions.tails.splitting._tail import splitting_tail
from sklearn_coin.exceptions import ApproximationWarning
from sklearn_coin.fitting._interface import fit_of

from .. import brute_force
from ..catalogue import TESTS, by_name, make_data

AUTO, EXACT = {"distribution": "auto"}, {"distribution": "exact"}


def assert_accurate(log_pvalue, truth):
    """The accuracy that "auto" promises."""
    if truth > np.log(1e-3):
        assert abs(np.expm1(log_pvalue - truth)) <= 0.1
    else:
        assert abs(log_pvalue - truth) <= (np.log(2) if truth > np.log(1e-30) else -0.1 * truth)


def approximated(exact):
    """What "auto" does if the exact distribution is out of its reach."""
    fit = fit_of(exact)
    law = Adaptive(fit.problem, fit.statistic)
    law.settle(exact.statistic_)
    return law


def problems():
    """For each name: a test, its data and the method that they are meant to reach."""
    rng = np.random.default_rng(0)
    normal, few, three = rng.normal, np.arange(600) < 20, np.repeat([0, 1, 2], [4, 8, 16])
    rare, halves, x = np.repeat([0, 1, 2], [10, 30, 200]), np.arange(240) % 2, normal(size=13)
    ranks, means = sc.WilcoxonMannWhitneyTest, sc.FisherPitmanTest
    return {
        "ranks": (ranks(), (halves, normal(size=240) + halves), "saddlepoint"),
        "far ranks": (ranks(), (halves, normal(size=240) + 4 * halves), "saddlepoint"),
        "counts": (
            means(alternative="greater"),
            (few, rng.poisson(1 + 2 * few) * 1.0),
            "saddlepoint",
        ),
        "blocks": (
            ranks(alternative="less"),
            (halves, np.round(normal(size=240) - halves, 1), np.arange(240) // 80),
            "saddlepoint",
        ),
        "pairs": (
            sc.WilcoxonSignedRankTest(),
            (normal(size=150) + 0.7, np.zeros(150)),
            "saddlepoint",
        ),
        "sparse ranks": (
            ranks(factor="X"),
            (few, rng.poisson(1.5, 600) * (rng.random(600) < 0.04 + 0.4 * few)),
            "monte-carlo",
        ),
        "sparse, three classes": (
            sc.KruskalWallisTest(factor="X"),
            (rare, rng.integers(1, 3, 240) * (rng.random(240) < 0.04 + 0.6 * (rare == 0))),
            "monte-carlo",
        ),
        "weak": (sc.KruskalWallisTest(), (three, normal(size=28)), "monte-carlo"),
        "strong": (sc.KruskalWallisTest(), (three, normal(size=28) + 2 * three), "splitting"),
        "outliers": (
            means(),
            (np.arange(30) < 10, np.exp(2 * normal(size=30) + 6 * (np.arange(30) < 10))),
            "splitting",
        ),
        "correlation": (sc.SpearmanTest(), (x, x + 0.2 * normal(size=13)), "splitting"),
        "treatments": (sc.FriedmanTest(), (normal(size=(40, 3)) + np.arange(3),), "splitting"),
        "maximum": (
            sc.PermutationTest(influence=sc.RankScores(), alternative="less"),
            (pd.Categorical(three), normal(size=28) - 2 * three),
            "saddlepoint",
        ),
        "strata": (
            sc.CochranMantelHaenszelTest(),
            (
                [0, 0, 1, 1, 2, 2, 0, 1, 2],
                [0, 1, 1, 2, 2, 0, 0, 1, 2],
                [0] * 6 + [1] * 3,
                [5, 1, 6, 1, 5, 1, 3, 3, 3],
            ),
            "splitting",
        ),
    }


@pytest.mark.parametrize("name", problems())
def test_each_method_is_as_accurate_as_promised(name):
    test, data, method = problems()[name]
    law = approximated(test.set_params(**EXACT).fit(*data))
    assert law.name == method
    assert_accurate(law.log_pvalue(test.statistic_), test.log_pvalue_)
    assert_accurate(np.log(law.midpvalue(test.statistic_)), np.log(test.midpvalue_))
    low, high = law.pvalue_confidence_interval(test.statistic_, 0.999)
    assert low <= test.pvalue_ <= high


@pytest.mark.parametrize("population", [Rows, Tables])
@pytest.mark.parametrize("table", [[[6, 0, 2], [1, 9, 6], [2, 8, 60]], [[300, 200], [900, 4000]]])
def test_rows_and_tables_are_moved_alike(population, table):
    test = sc.CochranMantelHaenszelTest(**EXACT).fit_table(table)
    problem, statistic = fit_of(test)[:2]
    arrangements = population(ReferenceSet.from_problem(problem, statistic), "two-sided")
    found = splitting_tail(arrangements, level_of(statistic, test.statistic_), 1e-9, SINGLE)
    assert_accurate(found.log_pvalue, test.log_pvalue_)


@pytest.mark.parametrize("cls", TESTS, ids=by_name)
def test_small_problems_are_exact(cls):
    data = make_data(cls, 0, n=8)
    auto, exact = (cls(distribution=name).fit(**data) for name in ("auto", "exact"))
    assert auto.distribution_ == "exact" and "auto: exact" in auto.summary()
    assert auto.pvalue_ == pytest.approx(exact.pvalue_)


def test_known_tails_at_any_size():
    def log_choose(n, k):
        return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)

    assert sc.ChiSquaredTest(**AUTO).fit_table([[1, 0], [3, 400]]).pvalue_ == pytest.approx(4 / 404)
    separated = sc.WilcoxonMannWhitneyTest(**AUTO).fit(np.arange(3000) < 900, np.arange(3000.0))
    assert_accurate(separated.log_pvalue_, np.log(2) - log_choose(3000, 900))
    ordered = sc.SpearmanTest(**AUTO).fit(np.arange(60), np.arange(60))
    assert_accurate(ordered.log_pvalue_, np.log(2) - special.gammaln(61))
    mcnemar = sc.MarginalHomogeneityTest(**AUTO).fit_table([[5, 4e9], [4.001e9, 5]])
    assert_accurate(mcnemar.log_pvalue_, np.log(2) + stats.binom.logcdf(4e9, 8.001e9, 0.5))
    # Nothing but all three rare rows in the rare column gives so large a statistic.
    rare = sc.ChiSquaredTest(**AUTO).fit_table([[1e6, 1e5, 1e3], [1e6, 1e5, 1e3], [0, 0, 3]])
    assert_accurate(rare.log_pvalue_, stats.hypergeom.logpmf(3, 2_202_003, 2003, 3))


def test_a_rare_cell_that_ends_short_does_not_hide_a_strong_effect():
    test = sc.PermutationTest(**EXACT).fit_table([[1, 0, 0], [1, 40, 4], [0, 5, 50]])
    assert test.pvalue_ < 1e-12
    assert_accurate(approximated(test).log_pvalue(test.statistic_), test.log_pvalue_)


def test_a_few_pairs_are_not_taken_for_smooth():
    test = sc.SignTest(**EXACT).fit(np.ones(3), np.zeros(3))
    assert_accurate(approximated(test).log_pvalue(test.statistic_), np.log(1 / 4))


def test_many_levels_and_many_cutpoints():
    rng = np.random.default_rng(1)
    levels, x = np.arange(400) % 40, rng.normal(size=900)
    for cls, data in [
        (sc.FisherPitmanTest, (pd.Categorical(levels), rng.exponential(1 + 1.4 * (levels < 6)))),
        (
            sc.ChiSquaredTest,
            (np.minimum(levels, 9), rng.choice(5, 400, p=[0.02, 0.08, 0.2, 0.3, 0.4])),
        ),
        (sc.MaxStatTest, (x, rng.exponential(1 + 0.55 * (x > 1)))),
    ]:
        counted = cls(distribution="monte-carlo", n_resamples=200_000, random_state=0).fit(*data)
        fit = fit_of(counted)
        law = Adaptive(fit.problem, fit.statistic)
        level = level_of(fit.statistic, counted.null_distribution_.ppf(1 - 5e-4))
        assert_accurate(law._far_tail("greater", level, 1e-9).log_pvalue, np.log(5e-4))


def test_the_same_answer_on_every_run():
    rng = np.random.default_rng(2)
    x, y = rng.lognormal(size=(2, 60))
    state, y = np.random.get_state()[1].copy(), y + x  # noqa: NPY002
    first = sc.PermutationTest(**AUTO).fit(x, y)
    assert first.distribution_ == "splitting"
    assert np.array_equal(np.random.get_state()[1], state)  # noqa: NPY002
    assert sc.PermutationTest(**AUTO, n_jobs=2, random_state=5).fit(x, y).pvalue_ == first.pvalue_
    stored = pickle.dumps(first)
    assert pickle.loads(stored).null_distribution_.pvalue(first.statistic_) == first.pvalue_
    assert len(stored) < 20_000


@pytest.mark.parametrize("name", ["weak", "correlation", "ranks"])
def test_the_distribution_speaks_like_the_exact_one(name):
    test, data, _ = problems()[name]
    exact = test.set_params(**EXACT).fit(*data).null_distribution_
    law, points = approximated(test), [-1.2, 0.4, 2.1]
    assert_allclose(law.cdf(points), exact.cdf(points), atol=0.01)
    assert_allclose(law.cdf(points) + law.sf(points), 1)
    assert_allclose(law.ppf([0.1, 0.5, 0.95]), exact.ppf([0.1, 0.5, 0.95]), atol=0.15)
    assert law.size(0.05) == pytest.approx(exact.size(0.05), abs=0.005)
    assert np.mean(law.rvs(4000, 0) <= exact.ppf(0.3)) == pytest.approx(0.3, abs=0.04)
    assert law.pvalue(np.inf) == 0 and law.pvalue(0) == 1


@pytest.mark.parametrize("method", ["unadjusted", "single-step", "step-down", "holm"])
def test_adjusted_pvalues(method, monkeypatch):
    test, data, _ = problems()["maximum"]
    test.set_params(alternative="two-sided")
    exact = test.set_params(**EXACT).fit(*data).adjusted_pvalues(method)
    monkeypatch.setattr("sklearn_coin.inference._multiplicity.quick_exact_law", lambda *_: None)
    adjusted = test.set_params(**AUTO).fit(*data).adjusted_pvalues(method)
    assert exact.min() < 1e-5
    for actual, truth in zip(adjusted.ravel(), exact.ravel(), strict=True):
        assert_accurate(np.log(actual), np.log(truth))


def test_intervals():
    labels = np.arange(1200) % 2
    values = np.random.default_rng(3).normal(size=1200) + 0.3 * labels
    auto, limit = (
        sc.WilcoxonMannWhitneyTest(distribution=name).fit(labels, values)
        for name in ("auto", "asymptotic")
    )
    assert auto.distribution_ == "saddlepoint"
    assert_allclose(auto.confidence_interval(), limit.confidence_interval(), atol=1e-3)


def test_cumulants_equal_enumeration():
    rng = np.random.default_rng(4)
    g, h = rng.exponential(size=(2, 9, 2))
    groups, weights = [0, 0, 0, 0, 1, 1, 1, 2, 2], [1, 2, 1, 1, 1, 1, 1, 1, 1]
    test = sc.PermutationTest(distribution="monte-carlo").fit(g, h, groups, weights)
    linear = brute_force.linear_statistics(g, h, groups, weights)
    cumulants = cumulants_of(fit_of(test).problem)
    assert_allclose(cumulants.skewness.T.ravel(), stats.skew(linear))
    assert_allclose(cumulants.kurtosis.T.ravel(), stats.kurtosis(linear))


def test_a_failing_limit_keeps_its_number_and_warns():
    table = [[1, 0], [3, 400]]
    with pytest.warns(ApproximationWarning, match='distribution="auto"'):
        test = sc.ChiSquaredTest().fit_table(table)
    assert test.pvalue_ == pytest.approx(stats.chi2_contingency(table, correction=False).pvalue)
    x = np.random.default_rng(5).lognormal(size=200)
    with pytest.warns(ApproximationWarning):
        sc.PermutationTest().fit(x, np.roll(x, 1) + x / 2)
    with warnings.catch_warnings(action="error"):  # a large p-value selects nothing
        sc.ChiSquaredTest().fit_table([[0, 1], [4, 399]])


def test_ordinary_data_stay_silent():
    rng = np.random.default_rng(6)
    with warnings.catch_warnings(action="error"):
        for load in (datasets.load_iris, datasets.load_wine, datasets.load_breast_cancer):
            X, y = load(return_X_y=True)
            for column in X.T:
                sc.KruskalWallisTest().fit(pd.Categorical(y), column)
        for n in (12, 30, 100, 1000) * 10:
            x, labels = rng.normal(size=n), np.arange(n) % 2
            y = rng.normal(size=n) + rng.random() * (x + labels)
            sc.SpearmanTest().fit(x, y)
            sc.PermutationTest().fit(x, y)
            sc.FisherPitmanTest().fit(labels, y)
            sc.WilcoxonSignedRankTest().fit(x, y)
        sc.ChiSquaredTest().fit_table([[60, 40, 25], [30, 55, 45]])
