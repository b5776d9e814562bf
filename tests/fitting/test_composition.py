"""Life inside scikit-learn's meta-estimators, and on Dask."""

import pickle

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import sparse, stats
from sklearn import feature_selection
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score, cross_validate
from sklearn.pipeline import Pipeline, make_pipeline

import sklearn_coin as sc

from ..catalogue import TESTS, by_name, make_data

rng = np.random.default_rng(0)
y, GROUPS, WEIGHTS = np.arange(80) % 2, np.arange(80) // 20, rng.integers(1, 4, 80)
X = rng.normal(size=(80, 8)) + np.outer(y, [2, 2, 0, 0, 0, 0, 0, 0])
INFORMATIVE = np.arange(8) < 2


def screened_model(**options):
    return Pipeline(
        [("select", sc.SelectByPermutationTest(**options)), ("model", LogisticRegression())]
    )


def test_a_test_ends_a_pipeline():
    pipeline = make_pipeline(sc.RankScores(), sc.PermutationTest()).fit(X, y)
    expected = sc.WilcoxonMannWhitneyTest().fit(X, y)
    assert pipeline[-1].pvalue_ == approx(expected.pvalue_)
    assert pipeline.score(X, y) == approx(-expected.log_pvalue_)


def test_selector_in_cross_validation_and_grid_search():
    assert cross_val_score(screened_model(), X, y).mean() > 0.85
    grid = {"select__k": [1, 2], "select__test__influence__ties": ["mid-ranks", "average-scores"]}
    model = screened_model(test=sc.PermutationTest(influence=sc.NormalScores()))
    search = GridSearchCV(model, grid, error_score="raise").fit(X, y)
    assert_array_equal(search.best_estimator_["select"].get_support(), INFORMATIVE)


def test_grid_search_over_a_test():
    spread = rng.normal(size=(80, 1)) * (1 + 9 * y[:, None])
    grid = {"regression": [sc.RankScores(), sc.KlotzScores()]}
    search = GridSearchCV(sc.PermutationTest(), grid, cv=2, error_score="raise").fit(spread, y)
    assert isinstance(search.best_params_["regression"], sc.KlotzScores)


@pytest.mark.parametrize("routing", [False, True])
def test_blocks_and_weights_arrive(routing):
    expected = sc.SelectByPermutationTest().fit(X, y, GROUPS, WEIGHTS).pvalues_
    with sklearn.config_context(enable_metadata_routing=routing):
        model, params = (
            screened_model(),
            {"select__groups": GROUPS, "select__sample_weight": WEIGHTS},
        )
        if routing:
            model["select"].set_fit_request(groups=True, sample_weight=True)
            model["model"].set_fit_request(sample_weight=False)
            params = {"groups": GROUPS, "sample_weight": WEIGHTS}
        assert_array_equal(model.fit(X, y, **params)["select"].pvalues_, expected)


@pytest.mark.parametrize("routing", [False, True])
def test_a_splitters_groups_reach_the_test_only_with_routing(routing):
    with sklearn.config_context(enable_metadata_routing=routing):
        test, passed = sc.PermutationTest(statistic="quadratic"), {"groups": GROUPS}
        if routing:
            test, passed = (
                test.set_fit_request(groups=True).set_score_request(groups=True),
                {"params": passed},
            )
        folds = cross_validate(
            test, X, y, cv=GroupKFold(2), return_estimator=True, return_indices=True, **passed
        )
    train, held_out = folds["indices"]["train"][0], folds["indices"]["test"][0]
    for rows, log_pvalue in (
        (train, folds["estimator"][0].log_pvalue_),
        (held_out, -folds["test_score"][0]),
    ):
        assert (
            log_pvalue == test.fit(X[rows], y[rows], GROUPS[rows] if routing else None).log_pvalue_
        )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("SelectKBest", {"k": 2}),
        ("SelectPercentile", {"percentile": 25}),
        ("SelectFdr", {"alpha": 0.001}),
        ("SelectFwe", {"alpha": 0.001}),
    ],
)
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_score_function(name, options, container):
    selector = getattr(feature_selection, name)(sc.make_score_func(), **options)
    selector = pickle.loads(pickle.dumps(clone(selector))).fit(container(X), y)
    limit, pvalues = stats.kruskal(X[::2], X[1::2]).pvalue, selector.pvalues_
    exact = stats.mannwhitneyu(X[::2], X[1::2], method="exact").pvalue
    assert_allclose(pvalues[~INFORMATIVE], limit[~INFORMATIVE])
    assert np.all(((exact / 2 < pvalues) & (pvalues < limit / 2))[INFORMATIVE])
    assert_array_equal(selector.get_support(), INFORMATIVE)


@pytest.mark.parametrize("test", [sc.PermutationTest(), sc.KruskalWallisTest()])
def test_importances(test):
    for selector in (
        feature_selection.RFE(test, n_features_to_select=2),
        feature_selection.SelectFromModel(test, threshold=4),
    ):
        assert_array_equal(selector.fit(X, y).get_support(), INFORMATIVE)


@pytest.mark.parametrize("given", [pd, pl])
@pytest.mark.parametrize("wanted", [pd, pl])
def test_set_output(given, wanted):
    frame = given.DataFrame({"a": X[:, 0], "noise": X[:, 5], "label": np.array(["u", "v"])[y]})
    pipeline = make_pipeline(sc.SelectByPermutationTest(k=2), sc.ByType()).set_output(
        transform=wanted.__name__
    )
    scores = pipeline.fit_transform(frame, y)
    assert isinstance(scores, wanted.DataFrame) and list(scores.columns) == ["a", "label_u"]
    assert_array_equal(scores.to_numpy(), np.column_stack([X[:, 0], 1 - y]))
    with sklearn.config_context(transform_output=wanted.__name__):
        assert sc.PermutationTest(sc.ByType()).fit(frame, y).linear_statistic_.shape == (3, 1)


@pytest.mark.parametrize("cls", TESTS, ids=by_name)
@pytest.mark.parametrize("distribution", ["asymptotic", "monte-carlo", "exact"])
def test_clone_and_pickle(cls, distribution):
    data = make_data(cls, 0)
    test = cls(distribution=distribution, n_resamples=99, random_state=0).fit(**data)
    assert not hasattr(clone(test), "pvalue_")
    for twin in (pickle.loads(pickle.dumps(test)), clone(test).fit(**data)):
        assert str(twin.summary()) == str(test.summary())
        assert_array_equal(twin.adjusted_pvalues("step-down"), test.adjusted_pvalues("step-down"))
        assert_array_equal(twin.covariance_, test.covariance_)


def resample_everything():
    test = sc.PermutationTest(distribution="monte-carlo", n_resamples=3000, random_state=0)
    search = sc.PermutationTestSearch(
        test, {"statistic": ["maximum", "quadratic"]}, n_resamples=3000, random_state=0
    )
    return [
        clone(test).set_params(n_resamples=40_000).fit(X, y, GROUPS).null_distribution_.atoms(),
        sc.SelectByPermutationTest(test, correction="step-down")
        .fit(X, y, GROUPS)
        .results_.select_dtypes(["number", "bool"]),
        sc.SelectByPermutationTest(test, max_exceedances=500)
        .fit(X, y)
        .results_.select_dtypes(["number", "bool"]),
        search.fit(X[:, 2:], y).results_.adjusted_pvalue,
    ]


def test_dask_equals_local_and_receives_the_data_once(monkeypatch):
    local, scattered = resample_everything(), []
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        scatter = client.scatter
        monkeypatch.setattr(
            client, "scatter", lambda data, **kw: scattered.append(1) or scatter(data, **kw)
        )
        with joblib.parallel_config(backend="dask"):
            for remote, expected in zip(resample_everything(), local, strict=True):
                assert_array_equal(np.asarray(remote, float), np.asarray(expected, float))
            scattered.clear()
            sc.SpearmanTest(distribution="monte-carlo", n_resamples=10**6).fit(X[:, 0], X[:, 1])
    assert len(scattered) == 1


def test_a_subclass_may_set_attributes_that_tests_now_compute():
    class WithOwnResults(sc.FisherPitmanTest):
        def fit(self, X, y=None, groups=None, sample_weight=None):
            super().fit(X, y, groups, sample_weight)
            self.effect_size_, self.estimate_, self.distribution_ = 1.5, 2.5, "mine"
            return self

    test = WithOwnResults().fit(list("aaabbb"), [1.0, 4, 2, 5, 3, 8])
    assert (test.effect_size_, test.estimate_, test.distribution_) == (1.5, 2.5, "mine")
