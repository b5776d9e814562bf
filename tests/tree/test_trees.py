"""Trees and forests as users meet them: their inputs, their errors and what they report."""

import pickle
import pickletools

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse, stats
from sklearn.base import is_classifier, is_regressor

import sklearn_coin as sc
from sklearn_coin.exceptions import InputWarning

from ..catalogue import FORESTS, TREES, by_name

N = 300


def make_frame(seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "age": rng.integers(20, 80, N),
            "site": rng.choice(["north", "south", "west"], N, p=[0.5, 0.3, 0.2]),
            "dose": pd.Categorical.from_codes(
                rng.integers(3, size=N), ["low", "mid", "high"], True
            ),
            "smokes": rng.random(N) < 0.5,
            "income": np.where(rng.random(N) < 0.3, np.nan, rng.normal(size=N)),
        }
    )
    return X, rng.normal(size=N)


def as_target(model, amounts):
    if is_regressor(model):
        return amounts
    if is_classifier(model):
        return np.array(["low", "mid", "high"])[np.digitize(amounts, [0, 2])]
    return sc.make_survival(time=np.exp(amounts), event=np.arange(len(amounts)) % 4 > 0)


@pytest.fixture(params=TREES + FORESTS, ids=by_name)
def model(request):
    return request.param(10, random_state=0) if request.param in FORESTS else request.param()


@pytest.mark.parametrize(
    ("effect", "rule", "other"),
    [
        (lambda X: X.age > 50, "age <= 50.5", "age > 50.5"),
        (lambda X: X.site == "south", "site is south", "site in {north, west}"),
        (lambda X: X.dose == "high", "dose <= mid", "dose > mid"),
        (lambda X: X.smokes, "smokes is False", "smokes is True"),
        (lambda X: X.income.isna(), "income is missing", "income is not missing"),
    ],
)
def test_rules_are_in_the_users_words(effect, rule, other):
    X, noise = make_frame()
    tree = sc.ConditionalTreeRegressor(max_depth=1).fit(X, y := 9.0 * effect(X) + noise)
    assert set(tree.nodes_.condition[1:]) == {rule, other}
    assert tree.nodes_.rule[0] == tree.nodes_.condition[1]
    assert f"{rule} (n = " in tree.summary()
    assert "<pre>" in pickle.loads(pickle.dumps(tree.summary()))._repr_html_()
    np.testing.assert_allclose(tree.predict(X), y.groupby(effect(X)).transform("mean"))


def test_a_rule_on_dates_names_a_date():
    days = pd.DataFrame({"day": pd.date_range("2020-01-01", periods=40, freq="2D")})
    tree = sc.ConditionalTreeClassifier().fit(days, np.arange(40) < 10)
    assert tree.nodes_.rule[0] == "day <= 2020-01-20"


@pytest.mark.parametrize("sign", [1, -1])
def test_gaps_join_the_side_that_they_resemble(sign):
    X, noise = make_frame()
    y = 9.0 * ~(sign * X.income < 0) + noise
    tree = sc.ConditionalTreeRegressor(max_depth=1).fit(X, y)
    assert tree.nodes_.condition[2 if sign > 0 else 1].endswith("or missing")
    assert tree.score(X, y) > 0.9


def test_what_a_split_has_not_seen_goes_to_the_larger_side():
    X, noise = make_frame()
    for effect, new in [
        (X.site == "west", {"site": ["east", None]}),
        (X.site != "west", {"site": ["east", None]}),
        (X.age > 70, {"age": [None, None]}),
        (X.age > 30, {"age": [np.nan, np.nan]}),
        (X.dose == "low", {"dose": ["extreme", None]}),
    ]:
        tree = sc.ConditionalTreeRegressor(max_depth=1).fit(X, 9.0 * effect + noise)
        assert tree.apply(X[:2].assign(**new)).tolist() == [tree.nodes_["size"][1:].idxmax()] * 2


def test_levels_are_matched_by_label(model):
    X, noise = make_frame()
    model.fit(X, as_target(model, 2.0 * (X.site == "south") + X.dose.cat.codes + noise))
    expected = model.predict(X)
    other = X.assign(site=pd.Categorical(X.site, ["west", "east", "south", "north"]))
    np.testing.assert_array_equal(model.predict(other.astype({"dose": str})), expected)
    np.testing.assert_array_equal(model.predict(pl.from_pandas(X)), expected)
    np.testing.assert_array_equal(model.predict(X[X.site == "west"]), expected[X.site == "west"])
    with pytest.raises(ValueError, match="'site' of X held labels .* now it holds numbers"):
        model.predict(X.assign(site=1))
    with pytest.raises(ValueError, match="fitted on numbers cannot use column 'age'"):
        model.predict(X.astype({"age": str}))


def test_weights_are_frequencies_in_any_order(model):
    (X, noise), rng = make_frame(), np.random.default_rng(1)
    y, weights = as_target(model, X.age.to_numpy() / 20 + noise), rng.integers(4, size=N)
    repeated = rng.permutation(np.repeat(np.arange(N), weights))
    predict = model.predict_proba if is_classifier(model) else model.predict
    model.fit(X, y, sample_weight=weights)
    weighted = predict(X)
    model.fit(X.iloc[repeated], y[repeated])
    np.testing.assert_allclose(predict(X), weighted)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_units_change_no_leaf(scale):
    rng = np.random.default_rng(2)
    X = rng.normal(size=(N, 3))
    y, tree = X.sum(axis=1), sc.ConditionalTreeRegressor(shape="linear", distribution="asymptotic")
    expected = tree.fit(X, y).apply(X)
    assert len(set(expected)) > 5
    np.testing.assert_array_equal(tree.fit(X * scale, y * scale).apply(X * scale), expected)


def test_neighbouring_floats_are_told_apart():
    X = np.repeat([[1.0], [np.nextafter(1, 2)]], 20, axis=0)
    y = np.repeat(["a", "b"], 20)
    assert sc.ConditionalTreeClassifier().fit(X, y).score(X, y) == 1


def test_blocks_hide_what_only_differs_between_them():
    X, noise = make_frame()
    X["near"], y = (X.site == "north") + noise[::-1] / 9, 5.0 * (X.site == "north") + noise
    assert sc.ConditionalTreeRegressor().fit(X, y).get_n_leaves() > 1
    assert sc.ConditionalTreeRegressor().fit(X, y, groups=X.site).get_n_leaves() == 1


def test_an_influence_scores_y_but_the_leaves_keep_its_means():
    X, noise = make_frame()
    y = np.exp(4 * (X.age / 30 + noise))
    tree = sc.ConditionalTreeRegressor(influence=sc.RankScores()).fit(X, y)
    np.testing.assert_array_equal(
        tree.apply(X), sc.ConditionalTreeRegressor().fit(X, y.rank()).apply(X)
    )
    np.testing.assert_allclose(tree.predict(X), y.groupby(tree.apply(X)).transform("mean"))


def test_classes_are_sorted_whatever_their_order():
    X, _ = make_frame()
    tree = sc.ConditionalTreeClassifier().fit(X, X.dose)
    assert tree.classes_.tolist() == ["high", "low", "mid"]
    np.testing.assert_array_equal(tree.predict_proba(X), pd.get_dummies(X.dose.astype(str)))


def test_paths_lead_from_the_root_to_the_leaves():
    X, noise = make_frame()
    tree = sc.ConditionalTreeRegressor().fit(X, X.age / 5 + noise)
    paths = tree.decision_path(X).toarray()
    assert tree.get_depth() == paths.sum(axis=1).max() - 1 > 1
    np.testing.assert_array_equal(paths.sum(axis=0), tree.nodes_["size"])
    assert paths[np.arange(N), tree.apply(X)].all()


def test_survival_curves_are_those_of_the_leaves():
    X, noise = make_frame()
    y = as_target(tree := sc.ConditionalSurvivalTree(), np.round(2.0 * X.smokes + noise, 1).values)
    times, leaves = [0, 0.5, 1, 3, 1e9], tree.fit(X, y).apply(X)
    curves = tree.predict_survival_function(X, times)
    for leaf in set(leaves):
        own = y[leaves == leaf]
        expected = stats.ecdf(stats.CensoredData.right_censored(own["time"], ~own["event"])).sf
        np.testing.assert_allclose(curves[leaves == leaf].iloc[0], expected.evaluate(times))
    assert tree.predict(X)[X.smokes].max() < 1 < tree.predict(X)[~X.smokes].min()


def test_the_score_of_survival_is_the_concordance():
    X, noise = make_frame()
    y = as_target(tree := sc.ConditionalSurvivalTree(), np.round(X.age / 20 + noise).values)
    risks, weights = tree.fit(X, y).predict(X), np.arange(N) % 3
    (first, second), events = np.meshgrid(y["time"], y["time"], indexing="ij"), y["event"]
    pairs = events[:, None] & ((first < second) | ((first == second) & ~events))
    agree = (np.sign(risks[:, None] - risks) + 1) / 2
    expected = np.average(agree, weights=pairs * weights * weights[:, None])
    assert tree.score(X, y, weights) == pytest.approx(expected)


def test_bad_input_is_named_and_loses_nothing(model):
    X, noise = make_frame()
    y = as_target(model, noise)
    before = model.fit(X, y).predict(X)
    for arguments, message in [
        ((X.assign(age=np.inf), y), "infinite values in column 'age'"),
        ((sparse.csr_array(np.full((N, 1), np.inf)), y), "infinite values in column 'x0'"),
        ((X, np.where(X.smokes, np.nan, 1)), "missing value.* in y. Only X may have gaps"),
        ((X, y[1:]), "299"),
        ((X, y, None, -np.ones(N)), "negative"),
        ((X, X.site if not is_classifier(model) else noise), "cannot use|continuous"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.fit(*arguments)
    np.testing.assert_array_equal(model.predict(X), before)


def test_identifiers_are_set_aside(model):
    X, noise = make_frame()
    named, y = X.assign(name=[f"id{i}" for i in range(N)]), as_target(model, noise)
    with pytest.warns(InputWarning, match="No split can use column 'name'"):
        model.fit(named, y)
    np.testing.assert_array_equal(model.predict(named), model.predict(named.assign(name="id0")))


def test_pickles_name_only_public_classes(model):
    X, noise = make_frame()
    stored = pickle.dumps(model.fit(X, as_target(model, X.age.to_numpy() / 20 + noise)), 2)
    named = {arg for op, arg, _ in pickletools.genops(stored) if op.name == "GLOBAL"}
    assert {name.split()[1] for name in named if name.startswith("sklearn_coin")} <= {*sc.__all__}
    np.testing.assert_array_equal(pickle.loads(stored).predict(X), model.predict(X))


def test_sparse_noise_is_seldom_split_and_a_parabola_is():
    rng, rates = np.random.default_rng(3), []
    for _ in range(100):
        X, y = rng.poisson(0.08, (200, 10)), rng.lognormal(0, 1.5, 200)
        trees = (
            sc.ConditionalTreeRegressor(distribution=d, max_depth=1) for d in ("auto", "asymptotic")
        )
        rates.append([tree.fit(X, y).get_depth() for tree in trees])
    checked, asymptotic = np.sum(rates, axis=0)
    assert checked <= stats.binom.ppf(0.99, 100, 0.05) < asymptotic
    X = rng.uniform(-1, 1, (200, 10))
    tree = sc.ConditionalTreeRegressor().fit(X, X[:, 3] ** 2 + rng.normal(0, 0.4, 200))
    assert tree.nodes_.feature[0] == "x3"
