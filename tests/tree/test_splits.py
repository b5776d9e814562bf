"""The kernels' p-values against the tests that they restate, and their cuts against brute force."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import sklearn_coin as sc
from sklearn_coin.distributions.asymptotic._normal import chi2_log_tail
from sklearn_coin.tree.kernels import _choosing

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")

N = 90
STUMP = {"alpha": 1, "max_depth": 1, "distribution": "asymptotic", "min_samples_leaf": 4}
COLUMNS = {
    "normal": lambda rng: rng.normal(size=N),
    "offset": lambda rng: 1e9 + rng.integers(30, size=N),
    "three values": lambda rng: rng.choice([-1.0, 0, 5], N),
    "mostly zero": lambda rng: rng.normal(size=N) * (rng.random(N) < 0.2),
    "factor": lambda rng: pd.Categorical(rng.choice(list("abcde"), N)),
}
TARGETS = {
    "number": (sc.ConditionalTreeRegressor, lambda rng: rng.lognormal(size=N)),
    "collinear": (
        sc.ConditionalTreeRegressor,
        lambda rng: rng.normal(size=(N, 2)) @ [[1, 0, 1], [0, 1e6, 1]],
    ),
    "classes": (sc.ConditionalTreeClassifier, lambda rng: rng.choice(list("pqrs"), N)),
    "survival": (
        sc.ConditionalSurvivalTree,
        lambda rng: sc.make_survival(time=rng.integers(20, size=N), event=rng.random(N) < 0.7),
    ),
}


@pytest.fixture(params=["plain", "weights", "blocks and weights"])
def design(request):
    rng = np.random.default_rng(1)
    return {
        "groups": rng.integers(6, size=N) if "blocks" in request.param else None,
        "sample_weight": rng.integers(1, 4, N) if "weights" in request.param else None,
    }


def quadratic(x, y, design, **scores):
    return sc.PermutationTest(statistic="quadratic", **scores).fit(x, y, **design)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("column", COLUMNS)
def test_the_pvalue_is_that_of_a_permutation_test(column, target, design):
    rng = np.random.default_rng(0)
    X, (cls, make) = pd.DataFrame({"x": COLUMNS[column](rng)}), TARGETS[target]
    y = make(rng)
    tests = [
        quadratic(X, y, design, regression=sc.ByType(sc.LegendreScores(degree)))
        for degree in (1, 2, 4)
    ]
    shares = pd.Series([0.5, 0.25, 0.25]).groupby([t.df_ for t in tests]).transform("sum")
    expected = {
        "linear": quadratic(X, y, design).pvalue_,
        "monotone": tests[0].pvalue_,
        "any": min(1, *(t.pvalue_ / share for t, share in zip(tests, shares, strict=True))),
    }
    for shape, pvalue in expected.items():
        tree = cls(shape=shape, **STUMP).fit(X, y, **design)
        assert tree.nodes_.pvalue[0] == pytest.approx(pvalue, rel=1e-6)


@pytest.mark.parametrize("column", ["normal", "mostly zero"])
def test_gaps_add_their_own_score(column, design):
    rng = np.random.default_rng(2)
    x, y, gaps = COLUMNS[column](rng), rng.normal(size=N), np.arange(N) % 30 == 0
    tree = sc.ConditionalTreeRegressor(shape="linear", **STUMP)
    tree.fit(np.where(gaps, np.nan, x)[:, None], y, **design)
    expected = quadratic(np.c_[x * ~gaps, gaps], y, design)
    assert expected.df_ == 2
    assert tree.nodes_.pvalue[0] == pytest.approx(expected.pvalue_)


def all_cuts(x):
    gaps = x.isna().to_numpy()
    if x.dtype == "category":
        codes = x.cat.codes.to_numpy()
        subsets = (c for size in (1, 2, 3) for c in combinations(np.unique(codes), size))
        return [np.isin(codes, subset) for subset in subsets]
    cuts = [(x <= value).to_numpy() for value in x.dropna().unique()]
    return cuts + [cut | gaps for cut in cuts if gaps.any()]


@pytest.mark.parametrize("target", ["number", "classes"])
@pytest.mark.parametrize("column", ["three values", "mostly zero", "factor"])
def test_the_cut_has_the_largest_two_sample_statistic(column, target, design):
    rng = np.random.default_rng(3)
    x, (cls, make) = pd.Series(COLUMNS[column](rng)).mask(rng.random(N) < 0.05), TARGETS[target]
    y, weights = make(rng), design["sample_weight"]
    weights = np.ones(N) if weights is None else weights
    allowed = [cut for cut in all_cuts(x) if min(weights @ cut, weights @ ~cut) >= 4]
    found = cls(**STUMP).fit(x.to_frame(), y, **design).apply(x.to_frame()) == 1
    assert min(weights @ found, weights @ ~found) >= 4
    assert quadratic(found, y, design).statistic_ == pytest.approx(
        max(quadratic(cut, y, design).statistic_ for cut in allowed)
    )


@pytest.mark.parametrize("target", ["number", "classes"])
def test_hundreds_of_levels_are_cut_by_their_means(target, design):
    rng = np.random.default_rng(4)
    levels = rng.permutation(1800) % 200
    y = levels % 2 * 2 + rng.integers(2, size=1800)
    design = {name: None if v is None else np.tile(v, 20) for name, v in design.items()}
    X, cls = pd.DataFrame({"shop": pd.Categorical(levels)}), TARGETS[target][0]
    left = cls(**STUMP).fit(X, y, **design).apply(X) == 1
    assert abs(np.corrcoef(left, levels % 2)[0, 1]) == pytest.approx(1)


def test_the_second_best_column_is_tried_and_the_third_is_not():
    y = np.r_[50, 50, 50, np.arange(57) / 10]
    spike, trend = 1.0 * (y == 50), np.r_[57, 58, 59, np.arange(57)]
    tree = sc.ConditionalTreeRegressor(shape="linear", distribution="asymptotic", max_depth=1)
    assert tree.fit(np.c_[spike, trend], y).nodes_.feature[0] == "x1"
    assert tree.fit(np.c_[spike, spike, trend], y).get_n_leaves() == 1


def test_the_correction_counts_the_columns_that_vary():
    rng = np.random.default_rng(5)
    X, y = np.c_[rng.normal(size=(N, 3)), np.ones(N), np.zeros(N)], rng.normal(size=N)
    X[:, 0] += y / 3
    for correction, adjust in [
        ("sidak", lambda p: 1 - (1 - p) ** 3),
        ("bonferroni", lambda p: 3 * p),
    ]:
        root = sc.ConditionalTreeRegressor(correction=correction, **STUMP).fit(X, y).nodes_.loc[0]
        assert root.adjusted_pvalue == pytest.approx(adjust(root.pvalue))


def test_the_tail_in_the_kernel():
    for df in (1, 2, 3, 8, 51, 3000):
        for x in (0, 0.01, 1, df, 3 * df + 40, 1399, 1401, 1e5, 1e8):
            expected = chi2_log_tail(np.array([x], float), df)[0]
            assert _choosing.chi2_log_tail(float(x), df) == pytest.approx(expected, 1e-10, 1e-10)


def test_sparse_columns_give_the_tree_of_dense_ones():
    """Adding 1 to all values makes every column dense."""
    rng = np.random.default_rng(6)
    X = rng.integers(-3, 4, (600, 12)) * (rng.random((600, 12)) < np.linspace(0.01, 0.5, 12))
    y = X @ rng.normal(size=12) + rng.normal(size=600)
    tree = sc.ConditionalTreeRegressor(
        alpha=1, distribution="asymptotic", min_samples_split=4, min_samples_leaf=2
    )
    expected = tree.fit(X + 1, y).predict(X + 1)
    for container in (np.asarray, sparse.csr_array, sparse.coo_matrix):
        np.testing.assert_allclose(tree.fit(container(X), y).predict(container(X)), expected)


def test_checking_changes_nothing_where_the_limit_holds(design):
    """The same loop runs in Python under "auto", and compiled otherwise."""
    rng = np.random.default_rng(7)
    X = rng.uniform(size=(10 * N, 3))
    y = X @ [0.5, 0.4, 0] + rng.uniform(size=10 * N)
    design = {name: None if v is None else np.tile(v, 10) for name, v in design.items()}
    checked, plain = (
        sc.ConditionalTreeRegressor(shape="linear", distribution=d, max_depth=2).fit(X, y, **design)
        for d in ("auto", "asymptotic")
    )
    assert plain.get_n_leaves() == 4
    pd.testing.assert_frame_equal(checked.nodes_, plain.nodes_)


def test_a_checked_pvalue_is_that_of_the_permutations():
    x, y = np.arange(200) < 8, np.isin(np.arange(200), [0, 1, 2, 50, 51, 52])
    root = sc.ConditionalTreeClassifier().fit(x[:, None], y).nodes_.loc[0]
    assert root.pvalue == pytest.approx(stats.hypergeom.sf(2, 200, 6, 8), rel=0.1)
