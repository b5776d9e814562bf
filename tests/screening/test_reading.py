"""How a screen reads y, gaps, text and containers, and what it says about them."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats
from sklearn.datasets import load_diabetes, load_iris
from sklearn.feature_selection import SelectKBest
from sklearn.preprocessing import FunctionTransformer

import sklearn_coin as sc
from sklearn_coin import SelectByPermutationTest as Select
from sklearn_coin.exceptions import InputWarning

N = 90
rng = np.random.default_rng(0)
CLASSES, Y = np.arange(N) % 3, rng.normal(size=N)
FRAME = pd.DataFrame({"a": rng.normal(Y), "b": rng.normal(2.0 * (CLASSES == 1))})


def kruskal(X, labels):
    return stats.kruskal(*(np.asarray(X)[labels == k] for k in np.unique(labels))).statistic


def spearman(X, y):
    return [(len(y) - 1) * stats.spearmanr(x, y).statistic ** 2 for x in np.asarray(X).T]


def test_integers_that_are_amounts_are_numbers():
    X, y = load_diabetes(return_X_y=True)
    assert_allclose(Select().fit(X, y.astype(int)).results_.statistic, spearman(X, y))
    as_classes = Select(target="classes").fit(X[:, :2], y.astype(int))
    assert_allclose(as_classes.results_.statistic, kruskal(X[:, :2], y))


@pytest.mark.parametrize(
    ("y", "reading"), [(np.arange(N) % 30, "classes"), (CLASSES * 1.0, "numeric")]
)
def test_a_doubtful_reading_stands_with_a_warning(y, reading):
    expected = {"classes": kruskal(FRAME, y), "numeric": spearman(FRAME, y)}
    with pytest.warns(InputWarning, match='target="classes" or target="numeric"'):
        assert_allclose(Select().fit(FRAME, y).results_.statistic, expected[reading])
    for target, statistics in expected.items():
        selector = Select(target=target).fit(FRAME, y)
        assert_allclose(selector.results_.statistic, statistics)
        function = sc.make_score_func(target=target)
        assert_allclose(SelectKBest(function, k=1).fit(FRAME, y).pvalues_, selector.pvalues_)


def test_target_overrides_a_categorical_dtype():
    doses = np.array([0, 1, 50])[CLASSES]
    raw = Select(sc.PermutationTest(), target="numeric").fit(FRAME, pd.Categorical(doses))
    assert_allclose(raw.results_.effect_size, FRAME.corrwith(pd.Series(doses)))
    unordered = Select(target="classes").fit(FRAME, pd.Categorical(doses, ordered=True))
    assert_allclose(unordered.results_.statistic, kruskal(FRAME, doses))
    with pytest.raises(ValueError, match='target="numeric" cannot use y: it holds text'):
        Select(target="numeric").fit(FRAME, np.array(list("abc"))[CLASSES])
    with pytest.raises(ValueError, match="it holds survival times"):
        Select(target="classes").fit(FRAME, sc.make_survival(time=np.exp(Y), event=Y > 0))


def test_a_named_test_takes_floats_as_labels_where_x_cannot_be():
    X, y = load_iris(return_X_y=True)
    selector = Select(sc.KruskalWallisTest()).fit(X, y * 1.0)
    assert_allclose(selector.results_.statistic, kruskal(X, y))
    counts, flags = rng.poisson(2, (N, 2)), (CLASSES == 1) * 1.0
    two = Select(sc.WilcoxonMannWhitneyTest()).fit(counts, flags)
    assert_allclose(two.results_.statistic**2, kruskal(counts, flags))
    arms = np.arange(N)[:, None] // 23
    with pytest.warns(InputWarning, match="target="):
        labels_in_x = Select(sc.KruskalWallisTest()).fit(arms, CLASSES * 1.0)
    assert labels_in_x.results_.statistic.iloc[0] == approx(kruskal(CLASSES, arms[:, 0]))


def test_time_and_event_as_two_columns():
    outcome = pd.DataFrame({"weeks": np.ceil(10 * np.abs(Y)), "event": CLASSES % 2})
    with pytest.warns(InputWarning, match="make_survival"):
        Select().fit(FRAME, outcome)


def test_blocks_that_cannot_contribute():
    with pytest.warns(InputWarning, match="Only 10 of 90 rows can contribute"):
        Select().fit(FRAME, Y, np.maximum(np.arange(N), 9))


def test_nan_policy_keeps_the_default_test():
    X = FRAME.mask(rng.random(FRAME.shape) < 0.2)
    selector = Select(nan_policy="omit").fit(X, Y)
    expected = [spearman(X[[name]].dropna(), Y[X[name].notna()])[0] for name in X]
    assert_allclose(selector.results_.statistic, expected)
    assert selector.__sklearn_tags__().input_tags.allow_nan
    with pytest.raises(ValueError, match="column 'a' of X.*nan_policy=\"omit\""):
        Select(sc.SpearmanTest(nan_policy="omit"), nan_policy="raise").fit(X, Y)


@pytest.mark.parametrize("test", [None, sc.SpearmanTest(), sc.MaxStatTest()])
def test_identifiers_get_a_reason_and_one_warning(test):
    names = pd.Series([f"item {i}" for i in range(N)])
    X = FRAME.assign(name=names, remark=("about " + names).mask(CLASSES == 0), constant=1.0)
    with pytest.warns(InputWarning, match="2 columns of X.*'name'.*'remark'") as caught:
        results = Select(test, k=1).fit(X, Y).results_
    assert len(caught) == 1 and results.pvalue.tolist()[2:] == [1, 1, 1]
    assert_allclose(results.pvalue[:2], Select(test, k=1).fit(FRAME, Y).pvalues_)
    assert results.reason["a"] == "" and "identifiers" in results.reason["name"]
    assert "do not vary" in results.reason["constant"]


def test_free_text_reaches_a_score_function_that_is_meant_for_it():
    X = pd.DataFrame({"text": ["!" * i for i in range(1, N + 1)]})
    lengths = sc.ByType(categorical=FunctionTransformer(lambda text: text.map(len)))
    results = Select(sc.PermutationTest(lengths)).fit(X, Y).results_
    assert results.effect_size["text"] == approx(np.corrcoef(np.arange(N), Y)[0, 1])


@pytest.mark.parametrize(
    "convert", [pl.from_pandas, pa.Table.from_pandas, lambda d: pl.from_pandas(d).lazy(), dict]
)
def test_containers_keep_their_kind(convert):
    frame = FRAME.assign(grade=pd.Categorical(np.where(Y > 0, "high", "low")))
    X, expected = convert(frame), Select().fit(frame, Y)
    selector = Select().fit(X, Y)
    assert_allclose(selector.pvalues_, expected.pvalues_)
    assert selector.get_feature_names_out().tolist() == ["a", "grade"]
    assert type(selector.transform(X)) is type(X)
    assert Select().fit(selector.transform(X), Y).feature_names_in_.tolist() == ["a", "grade"]


@pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")
def test_survival_columns_among_others():
    times = [sc.make_survival(time=np.exp(FRAME[name]), event=CLASSES < 2) for name in FRAME]
    X = {"first": times[0], "number": Y, "second": times[1]}
    expected = [sc.PermutationTest().fit(x, FRAME.b).statistic_ for x in X.values()]
    assert_allclose(Select(sc.PermutationTest(), k=1).fit(X, FRAME.b).results_.statistic, expected)


def test_a_column_beyond_a_limit_is_named():
    X = pd.DataFrame({"zip": pd.Categorical(np.arange(3000) % 300)})
    with pytest.raises(ValueError, match="Cannot test column 'zip' of X"):
        Select().fit(X, np.arange(3000) % 19, np.arange(3000) // 1500)
