"""What trees and forests give back, alone and inside scikit-learn and scikit-survival."""

import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.calibration import CalibratedClassifierCV
from sklearn.datasets import load_iris
from sklearn.ensemble import BaggingClassifier
from sklearn.feature_selection import RFE
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor
from sksurv.metrics import as_integrated_brier_score_scorer, integrated_brier_score
from sksurv.tree import SurvivalTree

import sklearn_coin as sc
from sklearn_coin.exceptions import InputWarning

N = 200
rng = np.random.default_rng(0)
X = rng.normal(size=(N, 3))
Y = X[:, 0] + rng.normal(size=N) / 2
SITES = np.arange(N) // 10
SURVIVAL = sc.make_survival(time=np.round(np.exp(Y), 1) + 0.1, event=rng.random(N) < 0.8)
DAYS = np.array(["2020-01-01", "2021-01-01"], "datetime64[D]")


def classifier():
    return sc.ConditionalTreeClassifier(distribution="asymptotic")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((X, Y, np.exp(X[:, 1])), "single row.*sample_weight"),
        ((X, Y, np.exp(X[:, 1]).round(3)), "sample_weight"),
        ((X, Y, np.exp(X[:, 1]).round(1)), "look like weights.*sample_weight"),
        ((X, Y, np.maximum(np.arange(N), 3)), "196 of the 200 rows are alone"),
        ((X, Y > 0, np.where(Y > 0, 3, 1)), "y is constant within.*sample_weight"),
        ((X[SITES], Y, SITES), "X is constant within.*clusters"),
        ((np.where(X > 1, np.nan, X)[SITES], Y, SITES), "X is constant within"),
        ((sparse.csr_array(np.where(X > 1, np.nan, X > 0)[SITES]), Y, SITES), "X is constant"),
    ],
)
def test_groups_that_were_meant_otherwise(arguments, message):
    for model in (sc.ConditionalTreeRegressor(max_depth=0), sc.ConditionalForestRegressor(2)):
        with pytest.warns(InputWarning, match=message):
            model.fit(*arguments)


@pytest.mark.parametrize("groups", [SITES, 1.0 * SITES, SITES % 4 / 2, np.arange(N) // 2, [1] * N])
def test_true_blocks_get_no_warning(groups):
    sc.ConditionalTreeRegressor(max_depth=0).fit(np.c_[X, SITES], Y, groups)


@pytest.mark.parametrize("model", [classifier(), sc.ConditionalForestClassifier(5, random_state=0)])
@pytest.mark.parametrize("labels", [[0, 1, 2], [0.0, 1.0, 2.0], list("abc")])
def test_a_class_without_weight_stays(model, labels):
    X, codes = load_iris(return_X_y=True)
    y, kept = np.array(labels)[codes], codes != 1
    expected = model.fit(X[kept], y[kept]).predict_proba(X)
    model.fit(X, y, sample_weight=1 * kept)
    assert model.classes_.tolist() == labels and model.n_classes_ == 3
    assert_array_equal(model.predict_proba(X), np.insert(expected, 1, 0, axis=1))
    assert_allclose(np.exp(model.predict_log_proba(X)), model.predict_proba(X))


@pytest.mark.parametrize("filler", [np.nan, 0.5, np.inf])
def test_a_row_without_weight_needs_no_label(filler):
    y, weights = np.r_[filler, Y[1:] > 0], np.r_[0, np.ones(N - 1)]
    assert classifier().fit(X, y, sample_weight=weights).classes_.tolist() == [0, 1]


def test_a_class_without_weight_in_other_estimators():
    X, y = load_iris(return_X_y=True)
    model = CalibratedClassifierCV(classifier(), cv=3).fit(X, y, sample_weight=1 * (y != 1))
    assert model.score(X[y != 1], y[y != 1]) > 0.95
    bagging = BaggingClassifier(classifier(), 30, oob_score=True, random_state=0)
    assert bagging.fit(X, np.arange(150) % 75 == 0).oob_decision_function_[:, 1].mean() < 0.05


@pytest.mark.parametrize(
    "labels",
    [
        DAYS,
        np.datetime64("2020-01-01T12:00", "ns") + np.arange(2),
        np.array([90, 150], "timedelta64[s]"),
        np.array([datetime.date(2020, 1, 1), datetime.date(2021, 1, 1)]),
        pd.DatetimeIndex(DAYS, tz="Asia/Tokyo"),
        pd.period_range("2020-01", periods=2, freq="M"),
        np.array([1, 10**15 + 1]),
        np.array([2**60 + 1, 2**60 + 2]),
        np.array([1, 2**63 + 1], np.uint64),
        np.array([-1, 2**70 + 1]),
        pd.array([2**60 + 1, 2**60 + 2], "Int64"),
    ],
    ids=lambda labels: str(labels.dtype),
)
def test_labels_come_back_as_given(labels):
    y = labels[1 * (X[:, 0] > 0)]
    tree = classifier().fit(X, y)
    assert list(tree.classes_) == list(labels) and list(tree.predict(X)) == list(y)
    assert not isinstance(labels, np.ndarray) or tree.classes_.dtype == labels.dtype
    assert str(labels[0]) in tree.summary()
    assert tree.score(X, labels[1 * (X[:, 0] > 1)]) == np.mean((X[:, 0] > 0) == (X[:, 0] > 1))


@pytest.mark.parametrize("convert", [pd.Series, pl.Series, pa.array, list])
@pytest.mark.parametrize("labels", [DAYS, DAYS.astype("M8[us]") + 1, np.array([1, 2]) + 2**60])
def test_labels_of_any_container(labels, convert):
    tree = classifier().fit(X, convert(labels[1 * (X[:, 0] > 0)]))
    assert_array_equal(tree.classes_.astype(labels.dtype), labels)
    assert tree.classes_.dtype.kind != "f"


def test_importances_are_scikit_learns_for_the_same_tree():
    flags = np.tile(np.indices((2, 2, 2)).reshape(3, -1).T, (25, 1))
    amounts, weights = flags @ [9, 3, 0], 1 + flags[:, 1]
    for own, other in [
        (sc.ConditionalTreeRegressor(), DecisionTreeRegressor(random_state=0)),
        (sc.ConditionalTreeClassifier(), DecisionTreeClassifier(random_state=0)),
    ]:
        y = np.minimum(amounts, 9)
        expected = other.fit(flags, y, sample_weight=weights).feature_importances_
        assert_allclose(own.fit(flags, y, sample_weight=weights).feature_importances_, expected)


def test_importances_of_a_tree():
    tree = sc.ConditionalTreeRegressor(distribution="asymptotic")
    expected = tree.fit(X, np.c_[X[:, :2], np.ones(N)]).feature_importances_
    assert expected[:2].min() > 0.4
    assert_allclose(tree.fit(X, X[:, :2] * [1e200, 1e-200]).feature_importances_, expected)
    assert_array_equal(tree.fit(X, np.ones(N)).feature_importances_, np.zeros(3))
    assert sc.ConditionalSurvivalTree().fit(X, SURVIVAL).feature_importances_[0] > 0.9
    assert RFE(classifier(), n_features_to_select=1).fit(X, Y > 0).support_[0]
    assert not hasattr(classifier(), "feature_importances_")


def test_decision_path_follows_the_sparse_interface():
    tree = classifier().fit(X, Y > 0)
    assert isinstance(tree.decision_path(X), sparse.csr_matrix)
    if "sparse_interface" in sklearn.get_config():
        with sklearn.config_context(sparse_interface="sparray"):
            assert isinstance(tree.decision_path(X), sparse.csr_array)


@pytest.mark.parametrize(
    "method", ["predict_survival_function", "predict_cumulative_hazard_function"]
)
def test_curves_are_scikit_survivals_for_the_same_tree(method):
    flag = 1.0 * (X[:, :1] > 0)
    own, other = (
        tree.fit(flag, SURVIVAL) for tree in (sc.ConditionalSurvivalTree(), SurvivalTree())
    )
    assert_array_equal(own.unique_times_, other.unique_times_)
    assert_array_equal(own.is_event_time_, other.is_event_time_)
    predict, expected = getattr(own, method), getattr(other, method)(flag, return_array=True)
    assert_allclose(predict(flag, return_array=True), expected)
    assert_allclose(predict(flag, True), expected)
    assert_allclose(predict(flag), expected[:, own.is_event_time_])
    times = [0.25, 1, 2.55]
    expected = [function(times) for function in getattr(other, method)(flag)]
    functions = pickle.loads(pickle.dumps(predict(flag, return_array=False)))
    assert_allclose([function(times) for function in functions], expected)
    assert_allclose(predict(flag, times, return_array=True), expected)
    assert [functions[0](time) for time in (0, 1e9)] == predict(flag, [0, 1e9]).iloc[0].tolist()
    with pytest.raises(ValueError, match="Leave out times"):
        predict(flag, times, return_array=False)


def test_the_brier_scorer_gets_step_functions_and_others_a_frame():
    times, forest = np.linspace(0.5, 2, 7), sc.ConditionalSurvivalForest(5, random_state=0)
    for model in (forest, make_pipeline(StandardScaler(), forest)):
        curves = model.fit(X, SURVIVAL).predict_survival_function(X, times=times)
        expected = integrated_brier_score(SURVIVAL, SURVIVAL, curves.to_numpy(), times)
        scorer = as_integrated_brier_score_scorer(model, times=times).fit(X, SURVIVAL)
        assert scorer.score(X, SURVIVAL) == pytest.approx(-expected)
        assert list(model.predict_survival_function(X)) == forest.event_times_.tolist()


def test_fractions_as_labels_are_scored():
    X = np.arange(100.0)[:, None]
    y = pd.Series(0.5 * (X[:, 0] > 49)).astype("category")
    assert sc.ConditionalTreeClassifier().fit(X, y).score(X, y) == 1
