"""Covariates and clusters in a screen, and the tests that allow unequal spreads."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import sparse, special, stats
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_validate
from sklearn.pipeline import Pipeline

import sklearn_coin as sc
from sklearn_coin import SelectByPermutationTest as Select

N = 120
rng = np.random.default_rng(0)
Z = pd.DataFrame({"age": rng.normal(size=N), "sex": rng.choice(["f", "m"], N)})
SUBJECT = rng.permutation(N) // 4
SITE, WEIGHTS = SUBJECT % 2, rng.integers(0, 3, N)
COUNTS = rng.poisson(0.25 * np.exp(Z[["age"]] / 2), (N, 5))
Y = Z.age.to_numpy() + COUNTS[:, 0] + rng.normal(size=N)
ARM = SUBJECT // 2 % 3
RESAMPLED = {"distribution": "monte-carlo", "n_resamples": 1999, "random_state": 0}
DESIGNS = {
    "covariates": (Y, {"covariates": Z}),
    "covariates, blocks, weights": (
        Y,
        {"covariates": Z, "groups": SITE, "sample_weight": WEIGHTS},
    ),
    "covariates, classes": (pd.Categorical(np.digitize(Y, [0, 1])), {"covariates": Z}),
    "clusters": (pd.Categorical(ARM), {"clusters": SUBJECT}),
    "all": (
        ARM == 1,
        {"clusters": SUBJECT, "covariates": Z.age, "groups": SITE, "sample_weight": WEIGHTS},
    ),
}
pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("options", [{}, RESAMPLED], ids=["asymptotic", "monte-carlo"])
@pytest.mark.parametrize("regression", ["auto", sc.RankScores(), sc.Indicators()])
def test_a_column_gets_the_result_of_its_own_test(design, options, regression):
    y, rows = DESIGNS[design]
    test = sc.PermutationTest(regression, statistic="quadratic", **options)
    selector = Select(test, k=1, correction="step-down" if options else "holm")
    results = selector.fit(COUNTS, y, **rows).results_
    alone = [clone(test).fit(column, y, **rows) for column in COUNTS.T]
    assert_allclose(results.statistic, [fit.statistic_ for fit in alone], atol=1e-9)
    assert_allclose(results.effect_size, [fit.effect_size_ for fit in alone], atol=1e-9)
    assert_allclose(results.pvalue, [fit.pvalue_ for fit in alone], atol=0.05 if options else 1e-9)
    columns = ["statistic", "pvalue", "adjusted_pvalue"]
    from_sparse = selector.fit(sparse.csr_array(COUNTS), y, **rows).results_
    assert_allclose(from_sparse[columns], results[columns], atol=1e-9)


@pytest.mark.parametrize("options", [{}, RESAMPLED], ids=["asymptotic", "monte-carlo"])
@pytest.mark.parametrize("design", ["covariates", "clusters", "all"])
def test_gaps(design, options):
    y, rows = DESIGNS[design]
    X = np.where(
        np.outer(SUBJECT < 2, [0, 1, 1, 0, 0]) | (Z[["age"]].to_numpy() > 2), np.nan, COUNTS
    )
    test = sc.PermutationTest(statistic="quadratic", nan_policy="omit", **options)
    results = Select(test, k=1).fit(X, y, **rows).results_
    alone = [clone(test).fit(column, y, **rows) for column in X.T]
    # A test alone cuts its own rows into strata, and a screen cuts all rows once.
    tolerance = 1e-9 if design == "clusters" else 0.6
    assert_allclose(
        np.sqrt(results.statistic), np.sqrt([f.statistic_ for f in alone]), atol=tolerance
    )
    if design == "clusters":
        assert_allclose(results.pvalue, [fit.pvalue_ for fit in alone], atol=0.05)
    else:
        assert_allclose(results.pvalue, stats.chi2.sf(results.statistic, results.df), atol=0.08)


@pytest.mark.parametrize("multi_class", ["joint", "ovr"])
def test_a_confounder_selects_nothing(multi_class):
    noise = np.random.default_rng(1)
    age = noise.normal(size=600)
    X = sparse.csr_array(noise.poisson(0.1 * np.exp(age[:, None]), (600, 400)))
    y = np.argmax(np.outer(age, [-1.5, 0, 1.5]) + noise.gumbel(size=(600, 3)), axis=1)
    selector = Select(multi_class=multi_class)
    assert selector.fit(X, y).get_support().mean() > 0.9
    assert selector.fit(X, y, covariates=age).get_support().sum() <= 1
    tests = selector.class_results_ if multi_class == "ovr" else selector.results_
    assert 0.02 < np.mean(tests.pvalue < 0.05) < 0.08


def test_clusters_select_nothing():
    noise = np.random.default_rng(2)
    subject = np.repeat(np.arange(20), noise.integers(5, 30, 20))
    X = noise.normal(size=(20, 400))[subject] + noise.normal(size=(len(subject), 400))
    assert Select().fit(X, subject % 2).get_support().mean() > 0.3
    selector = Select().fit(X, subject % 2, clusters=subject)
    assert not selector.get_support().any() and "in 20 clusters" in selector.summary()


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_a_column_that_the_covariates_explain(form):
    X = form(np.column_stack([Z.sex == "f", COUNTS[:, 0]]) * (np.arange(N) < 100)[:, None])
    covariates = Z.assign(sex=Z.sex.where(np.arange(N) < 100, "m"))
    results = Select().fit(X, Y, covariates=covariates).results_
    assert results.pvalue.iloc[0] == 1 and results.pvalue.iloc[1] < 0.01


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_ranks_do_not_hide_that_covariates_explain_a_column(form):
    amounts = COUNTS[:, 1:3] * np.random.default_rng(4).lognormal(size=(N, 2))
    X = np.column_stack([amounts[:, 0], amounts.sum(axis=1), COUNTS[:, 0]])
    results = Select().fit(form(X), Y, covariates=amounts).results_
    assert results.pvalue.tolist()[:2] == [1, 1] and "covariates explain" in results.reason["x1"]


def test_adjust_for_keeps_its_columns_and_tests_the_others():
    frame = pd.DataFrame(COUNTS).add_prefix("c")
    X = pd.concat([Z.age, frame, Z.sex], axis=1)
    expected = Select().fit(frame, Y, covariates=Z)
    for names, covariates in ((["age", "sex"], None), ([0, -1], None), ("age", Z.sex)):
        tested = X if covariates is None else X.drop(columns="sex")
        selector = Select(adjust_for=names).fit(tested, Y, covariates=covariates)
        assert_allclose(selector.adjusted_pvalues_[1:6], expected.adjusted_pvalues_)
    selector = Select(adjust_for=["age", "sex"], k=1).fit(X, Y)
    assert selector.get_feature_names_out().tolist() == ["age", "c0", "sex"]
    assert np.isnan(selector.pvalues_[0]) and "covariate" in selector.results_.reason["sex"]
    assert selector.summary().rows["Covariates"] == "age, sex"


@pytest.mark.parametrize("routing", [False, True])
def test_covariates_and_clusters_arrive_through_a_pipeline(routing):
    y, rows = (ARM == 1) * 1, {"covariates": Z, "clusters": SUBJECT}
    with sklearn.config_context(enable_metadata_routing=routing):
        selector = Select(k=2)
        if routing:
            selector.set_fit_request(covariates=True, clusters=True)
        params = {name if routing else f"select__{name}": v for name, v in rows.items()}
        model = Pipeline([("select", selector), ("fit", LinearRegression())])
        folds = cross_validate(model, COUNTS, y, params=params, cv=2, return_estimator=True)
    expected = Select(k=2).fit(COUNTS[60:], y[60:], covariates=Z[60:], clusters=SUBJECT[60:])
    assert_array_equal(folds["estimator"][0][0].pvalues_, expected.pvalues_)


@pytest.mark.parametrize(
    ("selector", "rows", "message"),
    [
        (Select(), {"clusters": SUBJECT}, "Both X and y vary within clusters"),
        (Select(sc.SpearmanTest(distribution="exact")), {"covariates": Z}, "exact"),
        (Select(adjust_for="age"), {}, "no column of X.*no names"),
        (Select(adjust_for=[5]), {}, "from 0 to 4"),
        (Select(adjust_for=[True, False]), {}, "mask of 2"),
    ],
)
def test_refusals(selector, rows, message):
    with pytest.raises(ValueError, match=message):
        selector.fit(COUNTS, Y, **rows)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_studentized_tests_agree_with_scipy(form):
    X, y = COUNTS * rng.lognormal(size=COUNTS.shape), rng.random(N) < special.expit(Y - 1)
    for test, expected in (
        (sc.WelchTest(), stats.ttest_ind(X[y], X[~y], equal_var=False)),
        (sc.BrunnerMunzelTest(), stats.brunnermunzel(X[~y], X[y])),
    ):
        results = Select(test).fit(form(X), y).results_
        assert_allclose(results.statistic, expected.statistic)
        assert_allclose(results.pvalue, expected.pvalue)
        assert_array_equal(np.sign(results.effect_size), np.sign(expected.statistic))


@pytest.mark.parametrize(
    ("y", "alternative"), [(ARM, "two-sided"), (Y > 1, "greater"), (ARM == 1, "two-sided")]
)
def test_welch_together_counts_as_column_by_column(y, alternative, monkeypatch):
    X = np.column_stack([COUNTS, 1e6 + COUNTS[:, 0] / 10, np.zeros(N), y])
    test = sc.WelchTest(alternative=alternative, **RESAMPLED | {"n_resamples": 199})
    selector = Select(test, correction="step-down")
    together = selector.fit(X, y, sample_weight=WEIGHTS).results_
    monkeypatch.setattr("sklearn_coin.screening.paths._studentized._samples_of", lambda *_: None)
    pd.testing.assert_frame_equal(together, selector.fit(X, y, sample_weight=WEIGHTS).results_)


@pytest.mark.parametrize("options", [{}, RESAMPLED, {"distribution": "auto"}])
@pytest.mark.parametrize(
    ("test", "y", "rows"),
    [
        (sc.WelchTest(), ARM, {}),
        (sc.WelchTest(alternative="less"), np.where(Y > 1, "a", "b"), {"sample_weight": WEIGHTS}),
        (sc.WelchTest(), Y > 1, {"covariates": Z}),
        (sc.WelchTest(), ARM == 1, {"clusters": SUBJECT}),
        (sc.BrunnerMunzelTest(alternative="greater"), Y > 1, {"sample_weight": WEIGHTS}),
        (sc.BrunnerMunzelTest(), Y > 1, {"groups": SITE}),
    ],
)
def test_studentized_columns_get_their_own_results(test, y, rows, options):
    X = COUNTS[:, 1:4] + np.random.default_rng(3).normal(size=(N, 3))
    test = clone(test).set_params(**options)
    results = Select(test, k=1).fit(X, y, **rows).results_
    for column, (_, row) in zip(X.T, results.iterrows(), strict=True):
        alone = test.set_params(factor="y").fit(column, y, **rows)
        assert (row.statistic, row.effect_size) == approx((alone.statistic_, alone.effect_size_))
        assert row.pvalue == approx(
            alone.pvalue_, rel=0.2 if options else 1e-9, abs=0.02 * bool(options)
        )


@pytest.mark.parametrize("omitted", [1, 999, 1e17])
def test_y_in_an_omitted_row_does_not_count(omitted):
    x = np.array([1, 1, 1, 1, 0, 1, 0, 0, 0, 0, 0, 0, np.nan])
    y = np.array([1, 1, 1, 0, 1, 1, 0, 0, 0, 0, 0, 1, omitted], dtype=float)
    options = {"n_resamples": 20_000, "random_state": 0, "nan_policy": "omit"}
    test = sc.PermutationTest(distribution="monte-carlo", alternative="greater", **options)
    selector = sc.SelectByPermutationTest(test, k=1, target="numeric")
    expected = stats.fisher_exact([[4, 1], [2, 5]], "greater").pvalue
    for X in x[:, None], np.c_[x, x[::-1]]:
        assert selector.fit(X, y).pvalues_[0] == pytest.approx(expected, rel=0.08)


def test_a_sample_of_one_is_refused_or_named_as_the_reason():
    X, y = np.random.default_rng(0).normal(size=(62, 2)), np.array(list("ab") * 30 + list("cc"))
    selector = sc.SelectByPermutationTest(sc.WelchTest(nan_policy="omit"), k=1)
    with pytest.raises(ValueError, match="single observation"):
        selector.fit(X[:-1], y[:-1])
    X[-1, 0] = np.nan
    with pytest.warns(UserWarning, match="single observation"):
        selector.fit(X, y)
    assert selector.pvalues_[0] == 1 > selector.pvalues_[1]
