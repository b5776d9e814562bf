"""How trees grow on awkward data: rare flags, follow-up, many outputs, cycles and weights."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.ensemble import AdaBoostClassifier, RandomForestRegressor
from sklearn.tree import DecisionTreeRegressor

import sklearn_coin as sc
from sklearn_coin.exceptions import InputWarning
from sklearn_coin.tree._hazards import exits_of, logrank_scores

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")


def errors(models, X, y, truth):
    """Each model's squared error on the second half, once it is fitted to the first."""
    n = len(X) // 2
    return [np.mean((m.fit(X[:n], y[:n]).predict(X[n:]) - truth[n:]) ** 2) for m in models]


def forests(**options):
    own = sc.ConditionalForestRegressor(20, random_state=0, **options)
    return own, RandomForestRegressor(20, random_state=0)


@pytest.mark.parametrize("distribution", ["auto", "asymptotic"])
def test_a_node_passes_over_columns_that_it_cannot_cut(distribution):
    rng = np.random.default_rng(0)
    flags = np.arange(3000)[:, None] // 20 == np.arange(3)
    X = np.c_[flags, rng.normal(size=(3000, 2))]
    y = 20 * flags.sum(axis=1) + X[:, 3] + 0.3 * rng.normal(size=3000)
    tree = sc.ConditionalTreeRegressor(max_depth=1, distribution=distribution)
    with pytest.warns(UserWarning, match="'x[012]' of X .* min_prob=0.01"):
        assert tree.fit(X, y).nodes_.feature[0] == "x3"
    assert tree.set_params(min_prob=0, max_depth=4).fit(X, y).score(X, y) > 0.9


@pytest.mark.filterwarnings("error:.*min_prob")
def test_min_prob_is_not_blamed_for_the_least_size_of_a_leaf():
    X = np.c_[np.arange(1000) < 5]
    assert sc.ConditionalTreeRegressor().fit(X, 9.0 * X[:, 0]).get_n_leaves() == 1


def censored_by_site(seed, n):
    """Column 0 multiplies the hazard by exp(1.5). Column 1 sets only the length of follow-up."""
    rng = np.random.default_rng(seed)
    X = np.c_[rng.random((n, 2)) < 0.5, rng.normal(size=(n, 3))]
    life, end = rng.exponential(np.exp(-1.5 * X[:, 0])), rng.random(n) * (0.4 + 3.6 * X[:, 1])
    return X, sc.make_survival(time=np.minimum(life, end), event=life <= end)


@pytest.mark.parametrize("distribution", ["auto", "asymptotic"])
@pytest.mark.parametrize("design", ["plain", "weights and blocks"])
def test_each_node_of_a_survival_tree_makes_its_own_logrank_test(distribution, design):
    rng = np.random.default_rng(0)
    X = 1.0 * (rng.random((600, 2)) < 0.5)
    times = np.ceil(10 * rng.exponential(np.exp(-X @ [1.5, 0.3])))
    y = sc.make_survival(time=times, event=rng.random(600) < 0.8)
    extra = {"groups": rng.integers(3, size=600), "sample_weight": rng.integers(1, 3, 600)}
    extra = {} if design == "plain" else extra
    tree = sc.ConditionalSurvivalTree(alpha=1, distribution=distribution).fit(X, y, **extra)
    left = X[:, 0] == 0
    test = sc.PermutationTest(statistic="quadratic")
    test.fit(X[left, 1], y[left], **{name: values[left] for name, values in extra.items()})
    assert tree.nodes_.feature[:2].tolist() == ["x0", "x1"]
    assert tree.nodes_.pvalue[1] == pytest.approx(test.pvalue_)


def test_the_scores_of_a_check_are_logrank_scores():
    y = censored_by_site(0, 50)[1]
    y["time"] = y["time"].round(1)
    found = logrank_scores(exits_of(y["time"], y["event"])[:30], np.ones(30))
    np.testing.assert_allclose(found, sc.LogrankScores().fit_transform(y[:30]).ravel(), atol=1e-12)


def test_a_survival_tree_does_not_split_on_follow_up():
    def n_splitting(**options):
        tree = sc.ConditionalSurvivalTree(distribution="asymptotic", **options)
        samples = (censored_by_site(seed, 2000) for seed in range(10))
        return sum("x1" in set(tree.fit(X, y).nodes_.feature) for X, y in samples)

    assert n_splitting() <= 2
    assert n_splitting(influence=sc.LogrankScores()) >= 8  # scores of all rows


def test_risks_are_hazard_ratios_whatever_the_follow_up():
    X, y = censored_by_site(0, 5000)
    tree = sc.ConditionalSurvivalTree(max_depth=1).fit(X, y)
    root, low, high = tree.nodes_.prediction
    assert root == pytest.approx(1)
    assert high / low == pytest.approx(np.exp(1.5), rel=0.1)
    forest = sc.ConditionalSurvivalForest(30, random_state=0).fit(X, y)
    for group in (0, 1):
        short, long = (
            forest.predict(np.c_[np.tile([group, site], (500, 1)), X[:500, 2:]]).mean()
            for site in (0, 1)
        )
        assert long / short == pytest.approx(1, abs=0.2)


def test_many_noisy_copies_of_an_output_are_predicted_as_scikit_learn_does():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (2000, 10))
    truth = (3 * X[:, 0] + np.sin(4 * X[:, 1]))[:, None]
    Y = truth + 0.3 * rng.normal(size=(2000, 30))
    tree = sc.ConditionalTreeRegressor(distribution="asymptotic")
    for models in (forests(), (tree, DecisionTreeRegressor(max_leaf_nodes=64, random_state=0))):
        own, other = errors(models, X, Y, truth)
        assert own < 1.5 * other


@pytest.mark.parametrize("groups", [None, np.arange(80) % 4])
def test_many_outputs_are_cut_by_their_sum_of_squares(groups):
    rng = np.random.default_rng(1)
    x, Y = rng.permutation(80), rng.normal(size=(80, 6)) @ rng.lognormal(0, 2, (6, 6))
    tree = sc.ConditionalTreeRegressor(
        alpha=1, max_depth=1, distribution="asymptotic", min_samples_leaf=1
    )
    test = sc.PermutationTest(statistic="sum-of-squares")
    best = np.argmax([test.fit(1.0 * (x <= cut), Y, groups).statistic_ for cut in range(79)])
    np.testing.assert_array_equal(tree.fit(x[:, None], Y, groups).apply(x[:, None]) == 1, x <= best)


@pytest.mark.parametrize("groups", [None, np.arange(80) % 4])
def test_exact_copies_of_an_output_have_its_pvalue(groups):
    X, y = np.hsplit(np.random.default_rng(2).normal(size=(80, 3)), [2])
    tree = sc.ConditionalTreeRegressor(alpha=1, max_depth=1, distribution="asymptotic")
    one, many = (tree.fit(X, y * np.arange(1, q), groups).nodes_.pvalue[0] for q in (2, 20))
    assert many == pytest.approx(one)


def test_many_skewed_outputs_of_noise_are_seldom_split():
    rng, tree = np.random.default_rng(3), sc.ConditionalTreeRegressor(max_depth=1)
    samples = ((rng.poisson(0.1, (100, 5)), rng.lognormal(size=(100, 8))) for _ in range(40))
    assert sum(tree.fit(X, Y).get_depth() for X, Y in samples) <= stats.binom.ppf(0.99, 40, 0.05)


@pytest.mark.parametrize(
    ("span", "period", "trend"), [(8 * 365, 365, 0), (8 * 365, 365, 30), (15 * 24, 24, 0)]
)
def test_a_forest_learns_a_cycle(span, period, trend):
    rng = np.random.default_rng(0)
    X = np.c_[rng.integers(span, size=3000), rng.uniform(-1, 1, (3000, 5))]
    y = 3 * np.sin(2 * np.pi * X[:, 0] / period) + trend * X[:, 0] / span + 0.5 * X[:, 1]
    y += 0.3 * rng.normal(size=3000)
    models = forests()
    own, other = errors(models, X, y, y)
    assert own < 1.5 * other
    assert models[0].feature_importances_[2:].max() < 0.002


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_a_tree_finds_a_cycle_in_classes_beside_missing_values(container):
    rng = np.random.default_rng(1)
    X = np.c_[rng.normal(size=2000), rng.uniform(0, 10, 2000)]
    y = np.floor(3 * X[:, 1]) % 3
    X[::50, 1] = np.nan
    tree = sc.ConditionalTreeClassifier(distribution="asymptotic").fit(container(X), y)
    assert tree.score(X, y) > 0.9


@pytest.mark.parametrize("weights", [None, np.arange(1000) % 5 * 3 + 1])
def test_the_search_for_cycles_changes_no_forest_without_one(weights):
    rng = np.random.default_rng(2)
    X = rng.normal(size=(1000, 6))
    y = 3 * (X[:, 0] > 0.3) + X[:, 1] ** 2 + X[:, 2] + rng.lognormal(size=1000)
    found, expected = (
        forests(shape=shape)[0].fit(X, y, sample_weight=weights).predict(X)
        for shape in ("any", "polynomial")
    )
    np.testing.assert_array_equal(found, expected)


def test_units_and_the_order_of_levels_change_only_which_rows_a_seed_draws():
    rng = np.random.default_rng(3)
    X = pd.DataFrame({"x": rng.normal(size=300), "f": pd.Categorical(rng.integers(5, size=300))})
    y = X.x + X.f.cat.codes % 2 + rng.normal(size=300)
    other = X.assign(f=X.f.cat.reorder_categories([3, 1, 4, 0, 2]))
    forest = sc.ConditionalForestRegressor(
        3, max_samples=1.0, max_features=None, min_samples_leaf=10, random_state=0
    )
    expected = forest.fit(X, y).predict(X)
    np.testing.assert_allclose(forest.fit(other, 1.8 * y + 32).predict(other), 1.8 * expected + 32)


@pytest.mark.parametrize("name", ["min_samples_leaf", "min_samples_split"])
@pytest.mark.parametrize("weight", [1, 3])
def test_a_least_size_may_be_a_share_of_the_observations(name, weight):
    X = np.random.default_rng(4).normal(size=(205, 2))
    share, number = (
        sc.ConditionalTreeRegressor(distribution="asymptotic", **{name: size})
        .fit(X, X.sum(axis=1), sample_weight=np.full(205, weight))
        .apply(X)
        for size in (0.15, int(np.ceil(0.15 * 205 * weight)))
    )
    np.testing.assert_array_equal(share, number)


def test_equal_relative_weights_are_no_weights():
    X = np.random.default_rng(5).normal(size=(150, 2))
    tree = sc.ConditionalTreeRegressor(max_depth=2)
    expected = tree.fit(X, X.sum(axis=1)).nodes_
    tree.fit(X, X.sum(axis=1), sample_weight=np.full(150, 1 / 150))
    pd.testing.assert_frame_equal(tree.nodes_, expected)


def test_relative_weights_have_no_scale_and_leaves_count_their_rows():
    rng = np.random.default_rng(6)
    X = pd.DataFrame(
        {
            "dense": rng.normal(size=600),
            "sparse": rng.normal(size=600) * (rng.random(600) < 0.2),
            "factor": pd.Categorical(rng.integers(6, size=600)),
        }
    )
    y, weights = pd.Series(rng.normal(size=600)), pd.Series(rng.lognormal(0, 2, 600))
    tree = sc.ConditionalTreeRegressor(alpha=1, min_prob=0, min_samples_split=2)
    leaves = tree.fit(X, y, sample_weight=weights / weights.sum()).apply(X)
    assert y.groupby(leaves).size().min() == 7
    assert y.groupby(leaves).size().max() < 14
    totals = [values.groupby(leaves).transform("sum") for values in (weights * y, weights)]
    np.testing.assert_allclose(tree.predict(X), totals[0] / totals[1])
    with pytest.warns(InputWarning, match="round the weights"):
        np.testing.assert_array_equal(tree.fit(X, y, sample_weight=weights).apply(X), leaves)


def test_relative_weights_do_not_make_noise_significant():
    rng, tree, n_split = np.random.default_rng(7), sc.ConditionalTreeClassifier(max_depth=1), 0
    for _ in range(100):
        X, y = rng.normal(size=(400, 5)), rng.random(400) < 0.1
        n_split += tree.fit(X, y, sample_weight=np.where(y, 5, 5 / 9)).get_depth()
    assert n_split <= stats.binom.ppf(0.99, 100, 0.05)


def test_adaboost_improves_on_a_stump():
    X = np.random.default_rng(8).normal(size=(1000, 4))
    y, stump = X.sum(axis=1) > 0, sc.ConditionalTreeClassifier(max_depth=1)
    boosted = AdaBoostClassifier(stump, n_estimators=30, random_state=0)
    alone, together = (
        clone(model).fit(X[:500], y[:500]).score(X[500:], y[500:]) for model in (stump, boosted)
    )
    assert alone < 0.75 < 0.85 < together


def test_relative_weights_keep_the_level_on_sparse_noise():
    """Unchecked, a fifth of these trees split. At a true 5%, over 8 of 50 have a chance of 1e-3."""
    rng, n_split = np.random.default_rng(1), 0
    for _ in range(50):
        X, y = 1.0 * (rng.random((1000, 20)) < 0.02), rng.random(1000) < 0.03
        tree = sc.ConditionalTreeClassifier(max_depth=1)
        n_split += tree.fit(X, y, sample_weight=rng.uniform(0.5, 1.5, 1000)).get_n_leaves() > 1
    assert n_split <= 8


def test_a_row_that_holds_most_of_the_weight_is_named_as_the_cause():
    X = np.random.default_rng(0).normal(size=(500, 2))
    weights = np.append(400, np.full(499, 0.5))
    with pytest.warns(UserWarning, match="count as 3 in a test"):
        sc.ConditionalTreeRegressor().fit(X, X[:, 0], sample_weight=weights)
