"""Missing values as one more score, and the warning where omitting them hides something."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone

import sklearn_coin as sc
from sklearn_coin.exceptions import InputWarning

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")
N = 120
ARM = pd.Series(np.arange(N) % 2, name="arm")
QUADRATIC = sc.PermutationTest(statistic="quadratic", nan_policy="indicator")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def income(rng):
    """Missing in a tenth of one arm and in nine tenths of the other."""
    return pd.Series(rng.normal(size=N), name="income").mask(rng.random(N) < 0.1 + 0.8 * ARM)


def test_the_quadratic_form_is_that_of_a_regression(rng, income):
    y = rng.normal(size=N)
    design = np.column_stack([np.ones(N), income.fillna(99), income.isna()])
    explained = 1 - np.linalg.lstsq(design, y)[1][0] / (N * y.var())
    test = clone(QUADRATIC).fit(income, y)
    assert_allclose([test.statistic_, test.df_], [(N - 1) * explained, 2])


def test_missing_is_one_more_level(rng, income):
    level = pd.Series(rng.choice(list("abc"), N)).mask(income.isna())
    table = pd.crosstab(level.fillna("none"), ARM)
    test = sc.ChiSquaredTest(nan_policy="indicator").fit(level, ARM)
    assert_allclose(test.pvalue_, stats.chi2_contingency(table).pvalue)
    assert_allclose(test.effect_size_, stats.contingency.association(table))
    assert f"'(missing)': {income.isna().sum()}" in test.summary().rows["Samples"]
    blocks = rng.integers(3, size=N)
    stratified = sc.CochranMantelHaenszelTest(nan_policy="indicator").fit(level, ARM, blocks)
    filled = sc.CochranMantelHaenszelTest().fit(level.fillna("none"), ARM, blocks)
    assert_allclose(stratified.pvalue_, filled.pvalue_)


def test_the_exact_pvalue_is_that_of_all_arrangements():
    x = np.array([0.3, np.nan, 1.9, 2.4, np.nan, np.nan, -1.0, 0.8, np.nan, 5.0])
    arm = np.array([0, 1, 0, 0, 1, 1, 1, 0, 1, 0])
    scores = np.column_stack([np.nan_to_num(stats.rankdata(x, nan_policy="omit"), nan=3.5), x != x])
    scores = stats.zscore(scores)
    null = np.array([np.abs(scores[[*rows]].sum(0)).max() for rows in combinations(range(10), 5)])
    expected = np.mean(null >= np.abs(scores[arm == 1].sum(0)).max() - 1e-9)
    test = sc.WilcoxonMannWhitneyTest(distribution="exact", nan_policy="indicator")
    assert_allclose([test.fit(arm, x).pvalue_, test.fit(x, arm).pvalue_], expected)


@pytest.mark.parametrize("design", ["groups", "covariates"])
def test_what_the_design_explains_adds_no_noise(rng, design):
    site, x, y = np.arange(N) // 20, rng.normal(size=N), rng.normal(size=N)
    x[rng.random(N) < 0.3] = np.nan
    pvalues = [clone(QUADRATIC).fit(x + c * site, y, **{design: site}).pvalue_ for c in (0, 50)]
    assert_allclose(*pvalues)


@pytest.mark.parametrize("blocks", [None, np.arange(N) % 3])
def test_a_weight_is_the_row_repeated(rng, income, blocks):
    weights, y = rng.integers(0, 4, N), rng.normal(size=N)
    rows, test = np.repeat(np.arange(N), weights), sc.SpearmanTest(nan_policy="indicator")
    weighted = clone(test).fit(income.to_numpy(), y, blocks, weights)
    test.fit(income.to_numpy()[rows], y[rows], None if blocks is None else blocks[rows])
    assert_allclose(weighted.standardized_statistic_, test.standardized_statistic_)


def test_without_other_variation_the_indicator_alone_is_tested(rng, income):
    z = rng.normal(size=N)
    ranks = sc.PermutationTest(sc.RankScores(), statistic="quadratic", nan_policy="indicator")
    for values, design in ((0.1, {"groups": np.arange(N) % 3}), (3 * z, {"covariates": z})):
        test = clone(ranks).fit(np.where(income.isna(), np.nan, values), ARM, **design)
        alone = sc.PermutationTest(statistic="quadratic").fit(income.isna(), ARM, **design)
        assert_allclose([test.statistic_, test.df_], [alone.statistic_, 1])


def test_a_column_without_values_has_nothing_to_test():
    with pytest.warns(UserWarning, match="nothing to test"):
        assert clone(QUADRATIC).fit(np.full(N, np.nan), ARM).pvalue_ == 1


def test_the_scores_are_named_and_worded(rng, income):
    X = pd.DataFrame({"income": income, "age": rng.normal(size=N)})
    test = clone(QUADRATIC).fit(X, ARM)
    assert [*test.regression_.get_feature_names_out()] == ["income", "income_missing", "age"]
    expected = np.column_stack([income.fillna(income.mean()), income.isna(), X.age])
    assert_allclose(test.regression_.transform(X), expected)
    assert "one more score in column 'income' of X" in test.summary().rows["Note"]
    rows = sc.SmoothTest(nan_policy="indicator").fit(income, ARM == 1).summary().rows
    assert rows["Shape"] == "mainly a difference in which values are missing"
    assert rows["Direction"].startswith("income tends to be more often missing for arm = True")


def test_a_search_scores_missing_values_too(income):
    grid = {"statistic": ["maximum", "quadratic"]}
    search = sc.PermutationTestSearch(QUADRATIC, grid, n_resamples=99, random_state=0)
    assert search.fit(income, ARM).pvalue_ == 0.01


REFUSING = [sc.WelchTest(), sc.BrunnerMunzelTest(), sc.FlignerKilleenTest(), sc.MaxStatTest()]
REFUSING += [sc.WilcoxonMannWhitneyTest(alternative="less"), sc.WilcoxonSignedRankTest()]


@pytest.mark.parametrize("test", REFUSING, ids=repr)
def test_some_tests_refuse_but_only_if_values_are_missing(rng, income, test):
    scoring = clone(test).set_params(nan_policy="indicator")
    other = rng.normal(size=N) if hasattr(test, "layout") else ARM
    with pytest.raises(ValueError, match='cannot use nan_policy="indicator".*nan_policy="omit"'):
        scoring.fit(income, other)
    complete = rng.normal(size=N)
    assert scoring.fit(complete, other).pvalue_ == clone(test).fit(complete, other).pvalue_


def test_other_refusals(income):
    with pytest.raises(ValueError, match='cannot use nan_policy="indicator"'):
        sc.SignTest(nan_policy="indicator").fit(income)
    test = sc.WilcoxonMannWhitneyTest(nan_policy="indicator")
    with pytest.raises(ValueError, match="no estimate or interval where being missing"):
        test.fit(ARM, income).confidence_interval()
    with pytest.raises(ValueError, match="PairwiseTests says which sample"):
        sc.PairwiseTests(test).fit(ARM, income)
    with pytest.raises(ValueError, match="may mix the columns"):
        sc.PermutationTest(np.tanh, nan_policy="indicator").fit(np.c_[income, ARM], ARM)


def test_omit_warns_of_missing_values_that_follow_the_other_side(income):
    test = sc.KruskalWallisTest(nan_policy="omit")
    with pytest.warns(InputWarning, match="'income' of X depends on y.*\"indicator\""):
        assert "income" in test.fit(income, ARM).summary().rows["Note"]
    for estimator in (test, sc.PairwiseTests(test)):
        with pytest.warns(InputWarning, match="'income' of y depends on X"):
            estimator.fit(ARM, income)


@pytest.mark.parametrize("design", ["groups", "covariates"])
def test_omit_is_quiet_where_the_design_explains_the_missing_values(rng, design):
    site = np.arange(600) // 100
    x = np.where(rng.random(600) < 0.1 + 0.15 * site, np.nan, rng.normal(size=600))
    y, test = rng.normal(site), sc.SpearmanTest(nan_policy="omit")
    test.fit(x, y, **{design: site})
    with pytest.warns(InputWarning, match="is missing in"):
        test.fit(x, y)
