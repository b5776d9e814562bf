"""The default screen replaces the asymptotic p-values that are over twice too large."""

from itertools import islice, permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

import sklearn_coin as sc
from benchmarks import accuracy
from sklearn_coin.core._layout import Layout
from sklearn_coin.distributions.tails import _lowering
from sklearn_coin.distributions.tails.arrangements._arrangements import Rows
from sklearn_coin.distributions.tails.limit._variance import Traces, variance_share
from sklearn_coin.screening.paths import _table
from sklearn_coin.screening.sources._source import Source

Select = sc.SelectByPermutationTest
DRAWS = 100_000


def classes(n_classes, size, n_columns, effect, seed=0):
    """Normal columns whose class means have standard deviations from 0 to ``effect``."""
    rng, y = np.random.default_rng(seed), np.arange(n_classes * size) % n_classes
    means = stats.zscore(rng.normal(size=(n_classes, n_columns)))[y]
    return rng.normal(size=means.shape) + means * np.linspace(0, effect, n_columns), y


def indicators(y):
    return np.eye(y.max() + 1)[y][:, 1:]


def brute_force(scores, h, size=None):
    """The p-value of each column's quadratic form, in consecutive blocks of ``size`` rows."""
    n, rng = len(h), np.random.default_rng(1)
    g, h = (v.reshape(-1, size or n, v.shape[1]) for v in (scores, h))
    g, h = (v - v.mean(axis=1, keepdims=True) for v in (g, h))
    precisions = np.linalg.pinv(np.einsum("bj,bik,bil->jkl", (g**2).sum(axis=1), h, h))
    g, h, rows = g.reshape(n, -1), h.reshape(n, -1), np.arange(n).reshape(-1, size or n)

    def forms(orders):
        sums = np.tensordot(g, h[orders], (0, 1))
        return ((sums @ precisions) * sums).sum(axis=2)

    observed = forms(rows.reshape(1, n)) * (1 - 1e-9)
    chunks = (rng.permuted(np.tile(rows, (DRAWS // 20, 1, 1)), axis=2) for _ in range(20))
    return sum((forms(c.reshape(-1, n)) >= observed).sum(axis=1) for c in chunks) / DRAWS


def assert_right(results, expected, n_lowered):
    """None is twice too large, and the replaced ones keep the promise of "auto"."""
    seen = (expected >= 20 / DRAWS) & (expected < 0.1)
    results, expected = results[seen], expected[seen]
    errors, noise = results.log_pvalue - np.log(expected), 3 / np.sqrt(expected * DRAWS)
    assert np.all(errors <= np.log(2) + noise)
    allowed = np.log(np.where(expected > 1e-3, 1.1, 2)) + noise
    replaced = results.distribution != "asymptotic"
    assert np.mean((np.abs(errors) <= allowed)[replaced]) >= 0.85
    assert np.all(errors[replaced] >= -(np.log(2) + noise)[replaced])
    assert np.sum(stats.chi2.sf(results.statistic, results.df) > 2 * expected) >= n_lowered


def test_many_small_classes():
    X, y = classes(12, 4, 80, 1.1)
    results = Select(target="classes").fit(X, y).results_
    assert_right(results, brute_force(stats.rankdata(X, axis=0), indicators(y)), 15)


@pytest.mark.parametrize(
    ("shape", "values"),
    [
        ("linear", lambda X: X),
        ("monotone", lambda X: X.round(1)),
        ("monotone", lambda X: np.maximum(X, 0)),
        ("monotone", lambda X: np.digitize(X, [-0.3, 1])),
    ],
    ids=["unranked", "some ties", "half zeros", "genotypes"],
)
def test_other_scores(shape, values):
    X, y = classes(8, 4, 30, 1.3)
    X = values(X)
    results = Select(target="classes", shape=shape).fit(X, y).results_
    scores = X if shape == "linear" else stats.rankdata(X, axis=0)
    assert_right(results, brute_force(scores, indicators(y)), 3)


def test_blocks():
    X, y = classes(6, 4, 30, 1.5)
    results = Select(target="classes").fit(X, y, np.arange(24) // 6).results_
    assert_right(results, brute_force(stats.rankdata(X, axis=0), indicators(y), 6), 3)


def test_numbers_on_few_rows():
    rng = np.random.default_rng(0)
    y = rng.normal(size=12)
    X = rng.normal(size=(12, 40)) + y[:, None] * np.linspace(1, 3, 40)
    expected = brute_force(stats.rankdata(X, axis=0), stats.rankdata(y)[:, None])
    assert_right(Select().fit(X, y).results_, expected, 5)


@pytest.mark.parametrize("size", [10, 15, 25, 40])
def test_two_classes_down_to_1e_10(size):
    X, y = classes(2, size, 100, 1.5)
    exact = stats.mannwhitneyu(X[y == 0], X[y == 1], method="exact").pvalue
    ratios = (Select().fit(X, y).pvalues_ / exact)[(exact < 0.1) & (exact > 1e-10)]
    assert ratios.min() > 0.75 and ratios.max() < 2


@pytest.mark.parametrize("side", ["x", "y"])
def test_an_outlier_hides_nothing(side):
    X, y = classes(2, 15, 1, 0)
    values = X[:, 0] + 0.6 * y + 500 * (np.arange(30) == 1)
    column, target = (values, y) if side == "x" else (y, values)
    results = Select(shape="linear").fit(column[:, None], target).results_
    assert stats.chi2.sf(results.statistic, 1) > 0.25
    assert_right(results, brute_force(values[:, None], indicators(y)), 1)


def test_genotypes_near_their_largest_form():
    x, y = np.array([[0, 0, 1, 0, 2, 2, 2, 2, 1, 0, 0, 1]]).T, np.arange(12) // 4
    expected = brute_force(x, indicators(y))
    for test in (None, sc.PermutationTest(statistic="quadratic", distribution="auto")):
        selector = Select(test, shape="monotone" if test else "linear", target="classes")
        assert_allclose(selector.fit(x, y).pvalues_, expected, rtol=0.2)


def test_random_designs():
    comparisons = list(islice(accuracy.few_rows(np.random.default_rng(0), 20_000), 50))
    assert accuracy.judge(comparisons)[1]


def test_a_higher_degree_can_win_once_it_is_lowered():
    rng, y = np.random.default_rng(0), np.arange(32) % 8
    X = rng.normal(0, 0.5, (32, 12)) + rng.choice([-1, 1], (32, 12)) * (y % 4)[:, None]
    X += 0.5 * (y // 4)[:, None] * (y % 4 == 0)[:, None]
    test = sc.SmoothTest(distribution="monte-carlo", n_resamples=DRAWS, random_state=0)
    found, expected = (
        Select(target="classes", **options).fit(X, y).pvalues_
        for options in ({"shape": "any"}, {"test": test})
    )
    seen = (expected > 1e-3) & (expected < 0.1)
    assert seen.sum() >= 3 and np.all(np.abs(np.log(found / expected))[seen] < np.log(2))


@pytest.mark.parametrize(("n_classes", "size"), [(2, 40), (2, 100), (4, 30), (12, 4)])
def test_pvalues_fall_as_the_statistic_rises(n_classes, size):
    X, y = classes(n_classes, size, 400, 1.6)
    results = Select(target="classes").fit(X, y).results_.sort_values("statistic")
    assert np.diff(results.log_pvalue).max() < 1e-6
    assert np.sum(results.distribution != "asymptotic") > 20


def test_beyond_1e_10_the_limit_or_a_bound_stands():
    X, y = classes(2, 50, 200, 1.6)
    results = Select().fit(X, y).results_
    limit = stats.chi2.sf(results.statistic, 1)
    exact = stats.mannwhitneyu(X[y == 0], X[y == 1], method="exact").pvalue
    deep, bound = limit < 1e-10, results.distribution == "upper bound"
    assert bound.any() and np.all(deep[bound]) and np.all((results.pvalue < limit)[bound])
    assert np.all(results.pvalue[bound] > exact[bound])
    assert_allclose(results.pvalue[deep & ~bound], limit[deep & ~bound])


@pytest.mark.parametrize(("shape", "gaps"), [("linear", 0), ("any", 0), ("monotone", 0.1)])
def test_lowering_takes_few_resamples(shape, gaps, monkeypatch):
    X, y = classes(5, 6, 30, 1.5)
    X[np.random.default_rng(1).random(X.shape) < gaps] = np.nan
    sizes, draw = [], Rows.draw
    monkeypatch.setattr(Rows, "draw", lambda *args: sizes.append(args[2]) or draw(*args))
    results = Select(shape=shape, nan_policy="omit").fit(X, y).results_
    n_simulated = results.distribution.isin(["monte-carlo", "splitting"]).sum()
    assert n_simulated >= 8 and sum(sizes) < 100_000 * n_simulated  # "auto" may take 500,000 each


def test_large_samples_and_given_tests_keep_the_limit():
    for size, test in ((500, None), (15, sc.KruskalWallisTest())):
        results = Select(test).fit(*classes(2, size, 50, 1)).results_
        assert_allclose(results.pvalue, stats.chi2.sf(results.statistic, 1))


def test_a_column_does_not_depend_on_the_others_or_its_form(monkeypatch):
    X, y = classes(8, 4, 16, 1.3)
    X[:, ::4] = np.maximum(X[:, ::4], 0)
    y = pd.Categorical(y)
    together = Select().fit(X, y).results_
    assert np.sum(together.distribution != "asymptotic") > 4
    assert_allclose(Select().fit(sparse.csc_array(X), y).pvalues_, together.pvalue)
    with monkeypatch.context() as patch:
        patch.setattr(Source, "spans", lambda _: [slice(j, j + 2) for j in range(0, 16, 2)])
        assert_allclose(Select(n_jobs=2).fit(X[:, ::-1], y).pvalues_[::-1], together.pvalue)
    gappy = np.vstack([X, np.full(16, np.nan)]), y[np.arange(33) % 32]
    assert_allclose(Select(nan_policy="omit").fit(*gappy).pvalues_, together.pvalue)
    monkeypatch.setattr(_table, "PATHS", [path for path in _table.PATHS if not path.is_shortcut])
    general = Select().fit(X, y).results_
    assert_allclose(general.pvalue, together.pvalue, rtol=0.2)
    assert_array_equal(general.distribution, together.distribution)


def test_weights_are_repeated_rows():
    X, y = classes(6, 3, 12, 1.2)
    weights = 1 + (np.arange(18) < 6)
    repeated = Select(target="classes").fit(X.repeat(weights, axis=0), y.repeat(weights))
    weighted = Select(target="classes").fit(X, y, sample_weight=weights)
    assert np.any(weighted.results_.distribution != "asymptotic")
    assert_allclose(weighted.pvalues_, repeated.pvalues_)


def test_each_class_against_the_rest():
    X, y = classes(3, 12, 30, 2)
    results = Select(multi_class="ovr").fit(X, y).class_results_
    alone = Select().fit(X, y == 1).results_
    assert np.sum(alone.distribution != "asymptotic") > 3
    assert_allclose(results.pvalue.xs(1, level="class"), alone.pvalue)


@pytest.mark.parametrize("shortcut", ["beta", "ranks", "equals"])
def test_a_shortcut_gives_the_columns_own_tails(shortcut, monkeypatch):
    design = {"beta": (4, 30, 16, 0.7), "ranks": (8, 4, 16, 1.5), "equals": (2, 12, 60, 2)}
    X, y = classes(*design[shortcut])
    quick = Select(target="classes").fit(X, y).results_
    monkeypatch.setattr(_lowering, "_FEWEST_ROWS", np.inf)
    monkeypatch.setattr(_lowering, "can_share", lambda *_: False)
    monkeypatch.setattr(_lowering, "_first_of_equals", lambda _, m, __: np.arange(len(m)))
    own = Select(target="classes").fit(X, y).results_
    assert np.sum(quick.distribution != "asymptotic") > 3
    assert_allclose(quick.log_pvalue, own.log_pvalue, atol=np.log(2))


@pytest.mark.parametrize(("starts", "widths"), [([0, 7], (2, 3)), ([0, 2, 5, 9], (1, 1))])
def test_the_variance_of_a_form_is_that_over_all_permutations(starts, widths):
    rng, layout = np.random.default_rng(0), Layout(np.array(starts))
    g, h = (layout.center(rng.lognormal(size=(starts[-1], width))) for width in widths)
    sums = np.zeros((1, g.shape[1] * h.shape[1]))
    for block in np.split(np.arange(starts[-1]), starts[1:-1]):
        own = np.array([(g[block].T @ h[list(order)]).ravel() for order in permutations(block)])
        sums = (sums[:, None] + own).reshape(-1, sums.shape[1])
    forms = ((sums @ np.linalg.inv(sums.T @ sums / len(sums))) * sums).sum(axis=1)
    df, traces = np.array([sums.shape[1]]), (Traces.of(v.T[None], layout) for v in (g, h))
    assert_allclose(variance_share(*traces, layout, df), forms.var() / (2 * df))
