"""The picture of a tree."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.datasets import load_iris, make_friedman1
from sklearn.pipeline import make_pipeline

import sklearn_coin as sc
from sklearn_coin.plotting import TreeDisplay

X, y = make_friedman1(600, 5, random_state=0)
X = pd.DataFrame(X).add_prefix("the yearly cost in $ of one_rather_long_name, in $, number ")


def test_no_texts_overlap_with_twenty_leaves_and_long_names():
    tree = sc.ConditionalTreeRegressor(distribution="asymptotic", min_samples_leaf=15).fit(X, y)
    display = TreeDisplay.from_estimator(tree)
    assert len(display.leaf_axes_) == tree.get_n_leaves() >= 20
    display.figure_.canvas.draw()
    texts = [*display.ax_.texts, *(panel.title for panel in display.leaf_axes_)]
    boxes = [text.get_window_extent() for text in texts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert any(f"p = {tree.nodes_.adjusted_pvalue[0]:.2g}" in t.get_text() for t in texts)


def test_boxes_hold_the_repeated_rows_of_the_nodes_that_are_drawn_as_leaves():
    weights, both = np.arange(600) % 3, pd.DataFrame({"first": -y, "second": np.exp(y / 5)})
    tree = sc.ConditionalTreeRegressor(distribution="asymptotic").fit(X, both, None, weights)
    display = TreeDisplay.from_estimator(make_pipeline(tree), max_depth=1, output="second")
    assert len(display.leaves) == 2
    for node, box in display.leaves.items():
        own = np.repeat(both.second, weights * tree.decision_path(X)[:, node].toarray().ravel())
        quartiles = np.quantile(own, [0.25, 0.5, 0.75], method="averaged_inverted_cdf")
        np.testing.assert_allclose([box["q1"], box["med"], box["q3"]], quartiles)
        assert box["whishi"] == own[own <= 2.5 * quartiles[2] - 1.5 * quartiles[0]].max()


def test_bars_and_curves():
    iris, species = load_iris(return_X_y=True)
    tree = sc.ConditionalTreeClassifier(distribution="asymptotic").fit(iris, species)
    heights = [bar.get_height() for bar in TreeDisplay.from_estimator(tree).leaf_axes_[-1].patches]
    last = species[tree.apply(iris) == len(tree.nodes_) - 1]
    np.testing.assert_allclose(heights, np.bincount(last, minlength=3) / len(last))

    events = np.arange(600) % 4 > 0
    stump = sc.ConditionalSurvivalTree(max_depth=0).fit(X, sc.make_survival(time=y, event=events))
    times, survival = TreeDisplay.from_estimator(stump).leaf_axes_[0].lines[0].get_data()
    expected = stats.ecdf(stats.CensoredData.right_censored(y, ~events)).sf
    np.testing.assert_allclose(survival, expected.evaluate(times), atol=1e-12)


def test_a_forest_is_drawn_by_the_top_of_one_tree():
    forest = sc.ConditionalForestRegressor(1, random_state=0).fit(X, y)
    with pytest.raises(TypeError, match="estimators_"):
        TreeDisplay.from_estimator(forest)
    with pytest.raises(ValueError, match="379 leaves.*max_depth"):
        TreeDisplay.from_estimator(forest.estimators_[0])
    assert len(TreeDisplay.from_estimator(forest.estimators_[0], max_depth=2).leaves) == 4
