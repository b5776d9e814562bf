"""Each class against the rest, effect sizes and directions, and the summary."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.pipeline import Pipeline

import sklearn_coin as sc
from sklearn_coin import SelectByPermutationTest as Select

N = 120
rng = np.random.default_rng(0)
Y, SITE = np.array(list("bac"))[np.arange(N) % 3], rng.integers(2, size=N)
X = pd.DataFrame(rng.poisson(0.6, (N, 6)) + 2 * np.outer(Y == "c", np.arange(6) == 0))
X = X.add_prefix("gene")
pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")


@pytest.mark.parametrize("form", [pd.DataFrame, sparse.csr_array])
def test_one_against_the_rest_is_mann_whitney(form):
    selector = Select(sc.WilcoxonMannWhitneyTest(), multi_class="ovr").fit(form(X), Y)
    options = {"use_continuity": False, "method": "asymptotic"}
    expected = np.column_stack(
        [stats.mannwhitneyu(X[k == Y], X[k != Y], **options).pvalue for k in "abc"]
    )
    by_class, results = selector.class_results_, selector.results_
    assert by_class.index.names == ["feature", "class"]
    assert_allclose(by_class.pvalue.unstack(), expected)
    assert_allclose(by_class.adjusted_pvalue, stats.false_discovery_control(expected.ravel()))
    assert_array_equal(selector.get_support(), by_class.selected.unstack().any(axis=1))
    assert_allclose(results.pvalue, expected.min(axis=1))
    assert results["class"].tolist() == ["abc"[k] for k in expected.argmin(axis=1)]
    assert results.direction.iloc[0] == "x tends to be larger where y = 'c' than elsewhere"


@pytest.mark.parametrize(
    "test",
    [
        sc.PermutationTest(distribution="monte-carlo", n_resamples=999, random_state=0),
        sc.FlignerKilleenTest(),
        sc.CochranMantelHaenszelTest(),
        sc.SavageTest(distribution="auto"),
        sc.WelchTest(),
    ],
)
def test_each_class_gets_the_result_of_its_own_screen(test):
    gappy = X.iloc[:, :3].mask(np.outer(np.arange(N) % 7 == 0, [False, True, False]))
    selector = Select(test, nan_policy="omit", k=1, multi_class="ovr").fit(gappy, Y, SITE)
    columns = ["statistic", "n_observations", "pvalue", "effect_size"]
    for label in "abc":
        own = Select(test, nan_policy="omit", k=1).fit(gappy, label == Y, SITE).results_
        assert_allclose(selector.class_results_.xs(label, level="class")[columns], own[columns])
    assert selector.class_results_.selected.sum() == 1


def test_max_t_runs_over_columns_and_classes():
    test = sc.FisherPitmanTest(distribution="monte-carlo", n_resamples=1999, random_state=0)
    by_class = Select(test, correction="single-step", multi_class="ovr").fit(X, Y).class_results_
    joint = sc.PermutationTest(distribution="monte-carlo", random_state=1).fit(X, Y)
    assert_allclose(by_class.adjusted_pvalue.unstack(), joint.adjusted_pvalues(), atol=0.04)


@pytest.mark.parametrize(
    ("y", "message"),
    [(rng.normal(size=N), "read as numbers"), (np.c_[SITE, SITE], "one column of classes")],
)
def test_one_against_the_rest_needs_classes(y, message):
    with pytest.raises(ValueError, match=message):
        Select(multi_class="ovr").fit(X, y)


def test_effect_sizes_and_directions():
    y = rng.normal(size=N) - X.gene0
    frame = X[["gene0"]].assign(
        arm=np.where(y > -1, "new", "old"), side=np.where(y > 0, "right", "left"), group=Y
    )
    results = Select().fit(frame, y.rename("cost")).results_
    assert results.effect_size["gene0"] == approx(stats.spearmanr(X.gene0, y).statistic)
    assert results.effect_size["group"] == approx(
        stats.kruskal(*(y[k == Y] for k in "abc")).statistic / (N - 1)
    )
    assert results.direction.tolist() == [
        "cost tends to be smaller where x is larger",
        "cost tends to be larger for x = 'new' than for x = 'old'",
        "cost tends to be smaller for x = 'left' than for x = 'right'",
        "",
    ]
    tables = Select(sc.ChiSquaredTest()).fit(frame[["arm", "side"]], Y).results_
    expected = stats.contingency.association(pd.crosstab(frame.arm, Y))
    assert tables.effect_size["arm"] == approx(expected)


def test_summary():
    selector = Select(multi_class="ovr").fit(X.assign(flat=0), Y, SITE)
    rows = selector.summary().rows
    assert rows["Data"].startswith(
        "7 columns by each class of y against the rest; 120 observations in 2"
    )
    assert rows["Samples"] == "y = 'a': 40, 'b': 40, 'c': 40"
    assert rows["Selected"].startswith(f"{selector.get_support().sum()} of 7: adjusted p (fdr-bh)")
    assert rows["Rank 1"].startswith("gene0 (class 'c'): p = ") and rows["Not tested"].startswith(
        "flat: "
    )
    assert (
        "(numbers)" in clone(selector).set_params(multi_class="joint").fit(X, X.gene0 / 3).summary()
    )


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_released_selector_has_a_summary_and_fits_again():
    stored = pickle.loads((Path(__file__).parents[1] / "pickles" / "1.0.0.pickle").read_bytes())
    models = (pickle.loads(blob) for blob, _ in stored if b"SelectByPermutationTest" in blob)
    selector = next(model[0] for model in models if isinstance(model, Pipeline))
    assert "2 of 3" in selector.summary()
    assert selector.fit(X, Y).get_support()[0]
