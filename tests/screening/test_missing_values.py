"""Screens score missing values as a single test does, or warn that they overlook them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone

import sklearn_coin as sc
from sklearn_coin.exceptions import InputWarning

pytestmark = [
    pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning"),
    pytest.mark.filterwarnings("ignore:There is nothing to test"),
]
Select = sc.SelectByPermutationTest
N = 120
CLUSTER = np.arange(N) // 3
RANKS = sc.ByType(sc.RankScores())
QUADRATIC = sc.PermutationTest(RANKS, RANKS, statistic="quadratic", nan_policy="indicator")
RESAMPLED = {"distribution": "monte-carlo", "n_resamples": 199, "random_state": 0}


class OwnFit(sc.PermutationTest):
    def fit(self, X, y=None, groups=None, sample_weight=None):
        return super().fit(X, y, groups, sample_weight)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def table(rng):
    columns = {
        "float": rng.normal(size=N),
        "integer": pd.array(rng.integers(9, size=N), dtype="Int64"),
        "flag": pd.array(rng.random(N) < 0.5, dtype="boolean"),
        "text": rng.choice(list("abc"), N),
        "ordered": pd.Categorical(rng.integers(4, size=N), ordered=True),
        "date": pd.Timestamp("2020") + pd.to_timedelta(rng.integers(999, size=N), "D"),
        "constant": 0.1,
    }
    X = pd.DataFrame(columns).mask(rng.random((N, len(columns))) < 0.25)
    once = np.where(np.arange(N) == 5, np.nan, rng.normal(size=N))
    return X.assign(once=once, never=rng.normal(size=N), always=np.nan)


def target(kind, rng):
    values = rng.normal(size=N // 3)[CLUSTER]
    survival = sc.make_survival(time=np.exp(values), event=CLUSTER % 4 > 0)
    classes = np.array(list("pqr"))[CLUSTER % 3]
    return {"numbers": values, "classes": classes, "survival": survival}[kind]


def assert_as_alone(test, X, y, **design):
    results = Select(test, k=1).fit(X, y, **design).results_
    alone = [clone(test).fit(X[[name]], y, **design) for name in X]
    assert_allclose(results.pvalue, [each.pvalue_ for each in alone])
    assert_allclose(results.statistic, [each.statistic_ for each in alone], atol=1e-9)


@pytest.mark.parametrize("kind", ["numbers", "classes", "survival"])
@pytest.mark.parametrize("design", ["", "groups", "sample_weight", "clusters", "covariates"])
def test_each_column_gets_the_result_of_its_own_test(rng, table, kind, design):
    designs = {"groups": CLUSTER % 4, "sample_weight": rng.integers(3, size=N), "clusters": CLUSTER}
    designs["covariates"] = rng.normal(size=(N, 2))
    assert_as_alone(
        QUADRATIC, table, target(kind, rng), **{design: designs[design]} if design else {}
    )


@pytest.mark.parametrize("test", [sc.SmoothTest(), OwnFit(statistic="quadratic")])
def test_so_it_does_under_other_tests(rng, table, test):
    assert_as_alone(clone(test).set_params(nan_policy="indicator"), table, target("numbers", rng))


def test_shared_permutations_give_the_pvalues_of_single_tests(rng, table):
    test = sc.PermutationTest(**RESAMPLED | {"n_resamples": 9999}, nan_policy="indicator")
    y = target("numbers", rng)
    alone = [clone(test).fit(table[[name]], y).pvalue_ for name in table]
    # The two draw other permutations, and this is four standard errors of their difference.
    assert_allclose(Select(test).fit(table, y).pvalues_, alone, atol=4 * np.sqrt(0.5 / 9999))


def test_each_class_is_tested_against_the_rest(rng, table):
    y = target("classes", rng)
    by_class = Select(QUADRATIC, multi_class="ovr").fit(table, y).class_results_.pvalue
    assert_allclose(
        by_class.xs("q", level="class"), Select(QUADRATIC).fit(table, y == "q").pvalues_
    )


@pytest.mark.parametrize("test", [None, OwnFit(statistic="quadratic")])
def test_rows_without_y_are_omitted(rng, table, test):
    y, known = rng.normal(size=N), rng.random(N) < 0.8
    selector = Select(test, nan_policy="indicator")
    expected = clone(selector).fit(table[known], y[known]).pvalues_
    assert_allclose(selector.fit(table, np.where(known, y, np.nan)).pvalues_, expected)


@pytest.mark.parametrize("shape", ["linear", "monotone", "any"])
def test_sparse_and_complete_input(rng, shape):
    X, y = rng.normal(size=(N, 6)) * (rng.random((N, 6)) < 0.2), rng.normal(size=N)
    selector = Select(shape=shape, nan_policy="indicator")
    assert selector.fit(X, y).results_.equals(Select(shape=shape).fit(X, y).results_)
    X[rng.random(X.shape) < [0, 0, 0.1, 0.1, 0.1, 0.6]] = np.nan
    expected = selector.fit(X, y).pvalues_
    assert_allclose(selector.fit(sparse.csr_array(X), y).pvalues_, expected)


def test_missing_values_that_follow_y_are_found_or_named(rng):
    y = np.arange(N) % 2
    X = pd.DataFrame(rng.normal(size=(N, 3)), columns=["age", "income", "debt"])
    X = X.mask(rng.random(X.shape) < 0.1 + 0.8 * np.outer(y, [0, 1, 0]))
    for test in (None, OwnFit()):
        with pytest.warns(InputWarning, match="in column 'income' of X.*\"indicator\"") as caught:
            Select(test, nan_policy="omit").fit(X, y)
        assert sum("is missing in" in str(each.message) for each in caught) == 1
    max_t = Select(sc.WilcoxonMannWhitneyTest(**RESAMPLED), correction="step-down")
    for selector in (Select(), max_t):
        selector.set_params(nan_policy="indicator").fit(X, y)
        assert selector.get_support()[1] and selector.scores_.argmax() == 1
        assert "one more score in 3 columns" in selector.summary().rows["Note"]
    assert "more often missing for y = 1" in max_t.results_.direction["income"]


@pytest.mark.parametrize(("share", "rare"), [(0.3, 2), (0.02, 20)])
def test_values_missing_at_random_raise_no_alarm(rng, share, rare):
    X = np.where(rng.random((N, 1000)) < share, np.nan, rng.normal(size=(N, 1000)))
    y = np.arange(N) % rare == 0
    Select(sc.SpearmanTest(), k=1, nan_policy="omit").fit(X, y)
    if rare == 2:
        assert np.mean(Select(QUADRATIC).fit(X, y).pvalues_ <= 0.05) < 0.07


@pytest.mark.parametrize("scores", ["auto", "passthrough", sc.RankScores()])
def test_identifiers_do_not_abort_a_max_t_screen(rng, scores):
    X = pd.DataFrame({"name": [f"name {i}" for i in range(N)], "x": rng.normal(size=N)})
    selector, y = (
        Select(sc.PermutationTest(scores, **RESAMPLED), correction="step-down"),
        CLUSTER > 9,
    )
    expected = clone(selector).fit(X[["x"]], y).adjusted_pvalues_[0]
    with pytest.warns(InputWarning, match="got p = 1: 'name'"):
        assert_allclose(selector.fit(X, y).adjusted_pvalues_, [1, expected])


def test_a_sum_of_squares_with_indicators_equals_the_single_test():
    rng = np.random.default_rng(0)
    values, target = rng.normal(size=(80, 3)), rng.normal(size=80)
    values[rng.random(values.shape) < 0.2] = np.nan
    test = sc.PermutationTest(statistic="sum-of-squares", nan_policy="indicator")
    alone = [test.fit(column, target).pvalue_ for column in values.T]
    np.testing.assert_allclose(sc.SelectByPermutationTest(test).fit(values, target).pvalues_, alone)
