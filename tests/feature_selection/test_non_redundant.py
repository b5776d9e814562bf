"""Forward and backward selection."""

import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, special
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import sklearn_coin as sc
from benchmarks.selection import known_truths
from sklearn_coin.screening._options import Options
from sklearn_coin.screening._screen import Screen
from sklearn_coin.screening.response._response import Arguments
from sklearn_coin.screening.stepwise import _pairs
from sklearn_coin.screening.stepwise._model import Model
from sklearn_coin.screening.stepwise._scan import scan_columns
from sklearn_coin.screening.stepwise._scores import ScoredColumns

Select = sc.SelectNonRedundant
rng = np.random.default_rng(0)
N = 500
X, NOISE = rng.normal(size=(N, 12)), rng.normal(size=N)
X[:, 2] = X[:, 0] + 0.5 * X[:, 2]  # an echo
SIGNAL = X[:, 0] + X[:, 1] ** 2
Y = SIGNAL + NOISE


def kept(*data, select=None, **design):
    return (select or Select()).fit(*data, **design).get_support(indices=True).tolist()


def test_known_truths():
    counts = np.zeros(3)
    for _, columns, y, causes in known_truths(np.random.default_rng(0), n_columns=60):
        found = set(kept(columns, y))
        counts += len(causes), len(found & set(causes)), len(found - set(causes))
    assert counts[1] >= 0.9 * counts[0] and counts[2] <= 2


@pytest.mark.parametrize(
    "y",
    [
        Y,
        np.exp(Y),
        Y > 1,
        np.array(list("abc"))[np.digitize(Y, [0, 2])],
        pd.Categorical(np.digitize(Y, [0, 1, 2]), ordered=True),
        np.column_stack([X[:, 0] + NOISE, X[:, 1] ** 2 + NOISE[::-1]]),
        sc.make_survival(time=np.exp(Y), event=np.arange(N) % 4 > 0),
    ],
)
def test_every_kind_of_y(y):
    assert kept(X, y) == [0, 1]


def test_results_name_the_stand_in():
    selector = Select().fit(pd.DataFrame(X).add_prefix("c"), Y)
    results = selector.results_
    assert results.stand_in.dropna().to_dict() == {"c2": "c0"}
    assert results.order.dropna().sort_values().index.tolist() == selector.steps_.feature.tolist()
    assert_allclose(results.pvalue, sc.SelectByPermutationTest(shape="any").fit(X, Y).pvalues_)
    assert results.pvalue["c2"] < 1e-9 < 0.01 < results.pvalue_beyond["c2"]
    assert results.pvalue_beyond["c0"] < 1e-9
    assert selector.summary().rows["Stand-ins"] == "c0 for c2"


def test_the_first_step_is_a_plain_test():
    step = Select(shape="monotone", interactions=False).fit(X, X[:, 5] / 4 + NOISE).steps_.iloc[0]
    test = sc.PermutationTest(sc.RankScores(), sc.NormalScores()).fit(X[:, 5], X[:, 5] / 4 + NOISE)
    assert_allclose([step.pvalue, step.adjusted_pvalue], [test.pvalue_, 12 * test.pvalue_])


@pytest.mark.parametrize("container", [np.asarray, sparse.csc_array])
def test_the_scan_restates_the_test(container):
    columns, y = X * (X > 0.5), np.digitize(X[:, 4] ** 2 + 5 * NOISE, [-2, 3])
    screen = Screen(Options(), container(columns), Arguments(y, sample_weight=1 + np.arange(N) % 2))
    scored = ScoredColumns(screen.source, screen.response, np.arange(12), "any")
    model = Model(scored, screen.tester.accuracy)
    scan = scan_columns(scored, model.residuals(None))
    for j, degree in enumerate(scan.n_scores):
        test = sc.PermutationTest(sc.LegendreScores(degree), sc.Indicators(), statistic="quadratic")
        own = test.fit(columns[:, j], y, sample_weight=1 + np.arange(N) % 2).log_pvalue_
        assert scan.plain[j] == pytest.approx(
            min(own + np.log(2 if degree == 1 else 4), 0), abs=1e-3
        )


def test_a_proxy_is_removed_once_its_parts_are_in():
    columns = np.column_stack([X[:, 3] + X[:, 4] + 0.5 * X[:, 5], X[:, 3:5]])
    selector = Select().fit(columns, X[:, 3] + X[:, 4] + NOISE / 4)
    assert selector.steps_.query("feature == 'x0'").action.tolist() == ["added", "removed"]
    assert selector.get_support().tolist() == [False, True, True]


def test_an_exclusive_or(monkeypatch):
    y = X[:, 4] * X[:, 7] > 0
    assert Select().fit(X, y).steps_[["feature", "partner"]].iloc[0].tolist() == ["x4", "x7"]
    assert kept(X, y, select=Select(interactions=False)) == []
    monkeypatch.setattr(_pairs, "MOST_PAIRED", 5)
    assert kept(X, y) == []
    selector = Select().fit(X, X[:, 4] * (1 + X[:, 7]) + NOISE)
    assert selector.get_support(indices=True).tolist() == [4, 7]
    assert "only the pairs that hold a chosen one" in selector.summary().rows["Note"]


@pytest.mark.parametrize("k", [0, 1, 2, 3, 12, "all"])
def test_exactly_k(k):
    selector = Select(k=k).fit(X, Y)
    order = selector.results_.order.dropna().sort_values()
    assert selector.get_support().sum() == len(order) == (12 if k == "all" else k)
    assert set(order.index[:2]) <= {"x0", "x1"}


@pytest.mark.parametrize("n_rows", [2, 5, 12, 30])
def test_more_columns_than_rows(n_rows):
    columns = np.random.default_rng(1).normal(size=(n_rows, 50))
    assert len(kept(columns, columns[:, :3].sum(axis=1), select=Select(k=40))) == 40


def test_a_small_table_is_searched_to_the_end():
    columns = np.random.default_rng(1).normal(size=(60, 10))
    assert kept(columns, columns[:, :5] @ [5, 4, 3, 2, 2] + NOISE[:60]) == [0, 1, 2, 3, 4]


def test_a_mixed_frame_with_gaps():
    level = np.array(list("uvwxy"))[np.arange(N) % 5]
    frame = pd.DataFrame(X).add_prefix("c").mask(rng.random(X.shape) < 0.05).drop(columns="c2")
    frame = frame.assign(level=level, same=1.0, empty=np.nan, name=[f"id {i}x" for i in range(N)])
    frame.loc[:9, "level"], frame.loc[20, "c0"] = None, np.inf
    with pytest.warns(UserWarning, match="cannot be tested"):
        selector = Select(nan_policy="omit").fit(frame, Y + 2 * (level == "w"))
    assert selector.transform(frame).columns.tolist() == ["c0", "c1", "level"]
    with pytest.raises(ValueError, match="nan_policy"):
        Select().fit(frame, Y)


@pytest.mark.parametrize("shape", ["linear", "monotone", "any"])
def test_sparse_is_as_dense(shape):
    counts = np.random.default_rng(2).poisson(np.linspace(0.05, 1, 30), (N, 30))
    y = 2 * counts[:, 3] + counts[:, 29] + 3 * counts[:, 8] * counts[:, 9] + NOISE
    dense, stored = (
        Select(shape=shape).fit(given, y) for given in (counts, sparse.csr_array(counts))
    )
    assert {3, 8, 9, 29} <= set(dense.get_support(indices=True))
    pd.testing.assert_frame_equal(dense.steps_, stored.steps_)


def test_weights_repeat_rows():
    weights = np.arange(N) % 3
    repeated = Select().fit(X.repeat(weights, axis=0), Y.repeat(weights))
    pd.testing.assert_frame_equal(
        Select().fit(X, Y, sample_weight=weights).steps_, repeated.steps_, rtol=1e-6
    )


def test_blocks_and_covariates_explain_a_column_away():
    site = np.arange(N) % 10
    columns, y = np.column_stack([X[:, 3:], site + X[:, 0]]), site + X[:, 3] + NOISE
    assert kept(columns, y) == [0, 9]
    assert kept(columns, y, site) == kept(columns, y, covariates=site) == [0]
    selector = Select(adjust_for=-1, k=1).fit(np.column_stack([columns, site]), y)
    assert selector.get_support(indices=True).tolist() == [0, 10]


def test_clusters():
    subject = np.arange(N) // 5
    treated = subject % 2 == 0
    columns = X / 3 + 3 * np.random.default_rng(3).normal(size=(100, 12))[subject]
    columns[:, 6] += 5 * treated
    assert len(kept(columns, treated)) > 1
    assert kept(columns, treated, clusters=subject) == [6]


def test_noise_is_seldom_selected():
    rng = np.random.default_rng(4)
    runs = (
        kept(rng.lognormal(size=(60, 8)), rng.random(60) < special.expit(-1)) for _ in range(100)
    )
    assert sum(map(bool, runs)) <= 10


def test_in_a_search(capsys):
    pipeline = make_pipeline(Select(verbose=1), LinearRegression())
    search = GridSearchCV(pipeline, {"selectnonredundant__k": [1, 2]}, cv=2)
    assert search.fit(X, X[:, 0] + X[:, 5] + NOISE).best_params_ == {"selectnonredundant__k": 2}
    assert "added x5: p = " in capsys.readouterr().out


def test_it_is_stored_as_data():
    selector = Select().fit(X, Y)
    stored = pickle.dumps(selector)
    ours = {arg for _, arg, _ in pickletools.genops(stored) if str(arg).startswith("sklearn_coin")}
    assert ours == {Select.__module__}
    assert pickle.loads(stored).summary() == selector.summary()
