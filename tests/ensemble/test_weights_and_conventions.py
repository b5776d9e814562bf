"""Weights that are no frequencies, and what scikit-learn's forests lead users to expect."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pytest import approx
from sklearn.feature_selection import SelectFromModel
from sklearn.metrics import balanced_accuracy_score, mean_squared_error

import sklearn_coin as sc
from sklearn_coin.exceptions import InputWarning

rng = np.random.default_rng(0)
X, NOISE = rng.normal(size=(600, 5)), rng.random(600) < 0.1
y = X[:, 0] + rng.normal(size=600)


def classifier(**options):
    return sc.ConditionalForestClassifier(40, random_state=0, **options)


def regressor(**options):
    return sc.ConditionalForestRegressor(30, random_state=0, **options)


@pytest.mark.parametrize(
    "arguments",
    [
        {"sample_weight": np.where(NOISE, 5.0, 0.55)},
        {"sample_weight": np.where(NOISE, 9, 1), "clusters": np.arange(600)},
    ],
)
def test_balanced_noise_is_at_chance_out_of_bag(arguments):
    assert classifier(oob_score=True).fit(X, NOISE, **arguments).oob_score_ < 0.6


def test_whole_weights_warn_only_where_out_of_bag_results_are_used():
    weights = np.where(NOISE, 9, 1)
    forest = classifier().fit(X, NOISE, sample_weight=weights)
    forest.predict(X)
    with pytest.warns(InputWarning, match="clusters=np.arange"):
        assert len(forest.feature_importances_) == 5
    with pytest.warns(InputWarning, match="out-of-bag"):
        classifier(oob_score=True).fit(X, NOISE, sample_weight=weights)
    assert len(forest.fit(X, NOISE).feature_importances_) == 5


def test_balancing_weights_rank_the_cause_first():
    flagged = np.c_[X[:, 0] > 0, X[:, 1:]]
    ill = np.random.default_rng(1).random(600) < np.where(flagged[:, 0], 0.25, 0.03)
    weights = np.where(ill, 0.5 / ill.mean(), 0.5 / (1 - ill.mean()))
    assert classifier().fit(flagged, ill, sample_weight=weights).feature_importances_.argmax() == 0


def test_the_median_importance_keeps_half_of_the_columns():
    wide = np.c_[X[:200, :1], np.random.default_rng(1).normal(size=(200, 39))]
    selector = SelectFromModel(regressor(), threshold="median").fit(wide, y[:200])
    assert selector.get_support().sum() == 20
    assert selector.get_support()[0]
    assert selector.estimator_.feature_importances_.min() >= 0


def test_max_samples_of_none_is_the_default():
    assert_array_equal(
        regressor(max_samples=None).fit(X, y).predict(X), regressor().fit(X, y).predict(X)
    )


@pytest.mark.parametrize("weights", [None, np.linspace(0.5, 2, 600)])
def test_a_metric_scores_the_out_of_bag_predictions(weights):
    forest = regressor(oob_score=mean_squared_error).fit(X, y, sample_weight=weights)
    assert forest.oob_score_ == approx(
        np.average((y - forest.oob_prediction_) ** 2, weights=weights)
    )


def test_a_metric_gets_labels_and_survival_times():
    labels = np.where(y > 0, "high", "low")
    forest = classifier(oob_score=balanced_accuracy_score).fit(X, labels)
    predicted = forest.classes_[forest.oob_decision_function_.argmax(axis=1)]
    assert forest.oob_score_ == approx(balanced_accuracy_score(labels, predicted))
    times = sc.make_survival(time=np.exp(y), event=~NOISE)
    forest = sc.ConditionalSurvivalForest(30, oob_score=lambda y, risks: y["event"].sum())
    assert forest.set_params(random_state=0).fit(X, times).oob_score_ == np.sum(~NOISE)


def test_samples_are_the_rows_that_each_tree_fits_exactly():
    weights = 1.0 * (np.arange(600) % 4 > 0)
    forest = regressor().fit(X, y, sample_weight=weights)
    for tree, rows in zip(forest.estimators_[:3], forest.estimators_samples_, strict=False):
        assert_array_equal(rows, np.flatnonzero(np.isclose(tree.predict(X), y, rtol=1e-12, atol=0)))


def test_paths_end_in_the_leaves():
    forest = regressor(max_depth=3).fit(X, y)
    indicator, starts = forest.decision_path(X[:20])
    marked = indicator.toarray()
    assert marked[np.arange(20)[:, None], forest.apply(X[:20]) + starts[:-1]].all()
    assert marked[:, starts[:-1]].all()
    assert marked.sum(axis=1).max() <= 4 * 30


def test_a_member_reports_the_degrees_that_it_tested():
    assert "up to the degree 2" in regressor(max_depth=1).fit(X, y).estimators_[0].summary()
    assert "up to the degree 4" in sc.ConditionalTreeRegressor(max_depth=1).fit(X, y).summary()
