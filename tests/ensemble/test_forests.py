"""What forests add to trees: subsamples, out-of-bag results, importances and workers."""

from contextlib import nullcontext

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client
from scipy import stats
from sklearn.base import clone
from sklearn.datasets import make_friedman1
from sklearn.ensemble import RandomForestRegressor
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.metrics import r2_score

import sklearn_coin as sc

X, y = make_friedman1(400, 10, noise=1, random_state=0)
SURVIVAL = sc.make_survival(time=y.round().clip(0), event=np.arange(400) % 3 > 0)
FOREST = sc.ConditionalForestRegressor(30, random_state=0, oob_score=True)


def seen(forest):
    """Trees x rows."""
    return np.array(
        [np.isin(range(len(y)), t.y_.index[t.tree_["rows"]]) for t in forest.estimators_]
    )


def test_it_predicts_the_mean_of_its_trees_as_well_as_a_random_forest():
    forest, (new, truth) = clone(FOREST).fit(X, y), make_friedman1(1200, 10, random_state=1)
    each = [tree.predict(new) for tree in forest.estimators_]
    np.testing.assert_allclose(forest.predict(new), np.mean(each, axis=0))
    peer = RandomForestRegressor(30, max_features=0.5, random_state=0).fit(X, y)
    assert forest.score(new, truth) > peer.score(new, truth) - 0.02
    np.testing.assert_array_equal(forest.apply(new)[:, 7], forest.estimators_[7].apply(new))


def test_out_of_bag_results_come_from_the_trees_that_did_not_see_a_row():
    forest = clone(FOREST).fit(X, y, groups=np.arange(400) % 3)
    assert set(seen(forest).sum(axis=1)) == {round(0.632 * 400)}
    each = [tree.predict(X) for tree in forest.estimators_]
    expected = np.average(each, axis=0, weights=~seen(forest))
    np.testing.assert_allclose(forest.oob_prediction_, expected)
    assert forest.oob_score_ == pytest.approx(r2_score(y, expected))


def test_out_of_bag_scores_of_classes_and_survival():
    classes = sc.ConditionalForestClassifier(30, oob_score=True, random_state=0).fit(X, y > 14)
    assert classes.oob_score_ == np.mean(classes.oob_decision_function_.argmax(axis=1) == (y > 14))
    assert 0.75 < classes.oob_score_ < classes.score(X, y > 14)
    survival = sc.ConditionalSurvivalForest(30, oob_score=True, random_state=0).fit(X, SURVIVAL)
    assert 0.75 < survival.oob_score_ < survival.score(X, SURVIVAL)


def test_whole_clusters_are_left_out_so_that_noise_scores_nothing():
    clusters = np.arange(400) % 50
    copies, labels = X[clusters] + X[::-1] / 100, np.random.default_rng(0).normal(size=50)[clusters]
    assert clone(FOREST).fit(copies, labels).oob_score_ > 0.9
    forest = clone(FOREST).fit(copies, labels, clusters=clusters)
    assert forest.oob_score_ < 0.1
    np.testing.assert_array_equal(seen(forest), seen(forest)[:, clusters])


@pytest.mark.parametrize("count", [100, 10**12])
def test_a_table_of_counts_is_subsampled_by_observation(count):
    forest = sc.ConditionalForestClassifier(random_state=0)
    forest.fit([[0], [0], [1], [1]], [0, 1, 0, 1], sample_weight=count * np.array([9, 1, 2, 8]))
    np.testing.assert_allclose(forest.predict_proba([[0], [1]])[:, 1], [0.1, 0.8], atol=0.005)


def test_too_few_rows_out_of_bag():
    with pytest.raises(ValueError, match="oob_score needs rows.*Lower max_samples"):
        clone(FOREST).set_params(max_samples=1.0).fit(X, y)
    with pytest.raises(ValueError, match="exceeds the 400 observations"):
        clone(FOREST).set_params(max_samples=401).fit(X, y)
    with pytest.warns(UserWarning, match="Every tree saw 300 of the rows"):
        forest = clone(FOREST).set_params(n_estimators=1, max_samples=300).fit(X, y)
    np.testing.assert_array_equal(np.isnan(forest.oob_prediction_), seen(forest)[0])
    with pytest.raises(AttributeError, match="Lower max_samples"):
        _ = sc.ConditionalForestRegressor(2, max_samples=1.0).fit(X, y).feature_importances_


def test_importances_favour_no_number_of_values_or_levels():
    """The design of Strobl et al. (2007), where only the binary column matters."""
    rng, found = np.random.default_rng(0), []
    for _ in range(20):
        frame = pd.DataFrame(
            {f"k{k}": pd.Categorical(rng.integers(k, size=200)) for k in (2, 4, 10, 20)}
        )
        frame["normal"] = rng.normal(size=200)
        labels = rng.random(200) < np.where(frame.k2 == 1, 0.7, 0.3)
        forest = sc.ConditionalForestClassifier(30, random_state=0).fit(frame, labels)
        found.append(forest.feature_importances_)
    cause, *noise = np.mean(found, axis=0)
    assert cause == pytest.approx(0.4**2, abs=0.04)  # the share of the variance that it explains
    assert max(noise) < 0.01


def test_importances_serve_the_selectors():
    forest = sc.ConditionalForestRegressor(30, random_state=0)
    for selector in (RFE(forest, step=2), SelectFromModel(forest, threshold="median")):
        assert selector.fit(X, y).get_support(indices=True).tolist() == [0, 1, 2, 3, 4]


def test_a_survival_forest_pools_the_rows_of_its_leaves():
    forest = sc.ConditionalSurvivalForest(3, random_state=0).fit(X, SURVIVAL)
    leaves = forest.apply(X)
    mates = seen(forest) & (leaves == leaves[5]).T
    sizes = mates.sum(axis=1)
    pool = np.repeat(SURVIVAL, (sizes.prod() // sizes) @ mates)
    expected = stats.ecdf(stats.CensoredData.right_censored(pool["time"], ~pool["event"])).sf
    curve = forest.predict_survival_function(X).iloc[5]
    np.testing.assert_allclose(curve, expected.evaluate(forest.event_times_), atol=1e-12)


@pytest.mark.parametrize("backend", ["threading", "loky", "dask"])
def test_the_workers_change_nothing(backend):
    expected, new = clone(FOREST).fit(X, y), np.tile(X, (3, 1))
    options = {
        "processes": False,
        "n_workers": 2,
        "dashboard_address": "127.0.0.1:0",  # with None the scheduler would still open port 8787
        "host": "127.0.0.1",
        "protocol": "tcp://",
    }
    with Client(**options) if backend == "dask" else nullcontext(), joblib.parallel_config(backend):
        found = clone(FOREST).set_params(n_jobs=2).fit(X, y)
        np.testing.assert_array_equal(found.predict(new), expected.predict(new))
    np.testing.assert_array_equal(found.feature_importances_, expected.feature_importances_)
    assert found.oob_score_ == expected.oob_score_
