"""Screening: each column's result is that of its own test, however it was computed."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.preprocessing import SplineTransformer

import sklearn_coin as sc
from sklearn_coin import SelectByPermutationTest
from sklearn_coin.core._layout import Layout
from sklearn_coin.distributions.resampling._permutations import SharedPermutations

N = 48
rng = np.random.default_rng(0)
GROUPS, WEIGHTS, SIGNAL = rng.integers(3, size=N), rng.integers(0, 3, N), rng.normal(size=N)
NUMBERS = pd.DataFrame(
    {
        "normal": rng.normal(SIGNAL),
        "offset": 1e9 + rng.normal(size=N).round(1),
        "count": rng.poisson(1, N),
        "flag": rng.normal(SIGNAL) > 0,
        "grade": pd.Categorical(rng.integers(4, size=N), ordered=True),
    }
)
LABELS = pd.DataFrame(
    {
        "two": rng.choice(["a", "b"], N),
        "four": pd.Categorical(rng.choice(list("wxyz"), N), list("zyxwv")),
        "three": np.where(SIGNAL > 0.5, "p", rng.choice(["q", "r"], N)),
    }
)
MIXED = pd.concat([NUMBERS, LABELS], axis=1)
TARGETS = {
    "binary": (SIGNAL > 0) * 1,
    "classes": pd.Categorical(np.digitize(SIGNAL, [-0.5, 0.5])),
    "float": SIGNAL,
    "ordered": pd.Categorical(np.digitize(SIGNAL, [-0.5, 0.5]), ordered=True),
    "outputs": np.column_stack([SIGNAL, rng.normal(size=N)]),
    "survival": sc.make_survival(time=np.exp(SIGNAL), event=rng.random(N) < 0.8),
}
RANKS = sc.ByType(numeric=sc.RankScores())
CASES = [
    *((sc.PermutationTest(RANKS, RANKS, statistic="quadratic"), MIXED, name) for name in TARGETS),
    (sc.PermutationTest(), MIXED, "classes"),
    (sc.PermutationTest(alternative="less"), MIXED, "binary"),
    (sc.PermutationTest(alternative="greater"), MIXED, "outputs"),
    (
        sc.PermutationTest(SplineTransformer(3, 2), statistic="quadratic"),
        NUMBERS[["normal", "count"]],
        "float",
    ),
    (
        sc.PermutationTest(sc.ConoverSalsburgScores([2, 5]), statistic="quadratic"),
        NUMBERS,
        "classes",
    ),
    (sc.WilcoxonMannWhitneyTest(factor="y", alternative="greater"), NUMBERS, "binary"),
    (sc.AnsariBradleyTest(factor="y", alternative="greater"), NUMBERS, "binary"),
    (sc.FlignerKilleenTest(factor="y"), NUMBERS, "classes"),
    (sc.FlignerKilleenTest(factor="X"), LABELS, "float"),
    (sc.SavageTest(factor="X"), MIXED.iloc[:, 2:], "float"),
    (sc.LogrankTest(), MIXED.iloc[:, 2:], "survival"),
    (sc.SpearmanTest(), NUMBERS, "ordered"),
    (sc.CochranMantelHaenszelTest(), MIXED.iloc[:, 2:], "ordered"),
    (sc.ChiSquaredTest(), MIXED.iloc[:, 2:], "classes"),
    (sc.MaxStatTest(), MIXED, "float"),
]


def with_gaps(frame):
    gaps = np.random.default_rng(1).random(frame.shape) < 0.15
    return frame.convert_dtypes().mask(gaps & (np.arange(frame.shape[1]) % 3 > 0))


def resampled(n_resamples=999, cls=sc.PermutationTest, **options):
    return cls(distribution="monte-carlo", n_resamples=n_resamples, random_state=0, **options)


@pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")
@pytest.mark.parametrize(("test", "X", "target"), CASES)
@pytest.mark.parametrize("distribution", ["asymptotic", "monte-carlo"])
@pytest.mark.parametrize("plain", [True, False], ids=["plain", "blocks-weights-gaps"])
def test_a_column_gets_the_result_of_its_own_test(test, X, target, distribution, plain):
    test = clone(test).set_params(distribution=distribution, nan_policy="omit", random_state=0)
    X, rows = (X, {}) if plain else (with_gaps(X), {"groups": GROUPS, "sample_weight": WEIGHTS})
    if isinstance(test, sc.ChiSquaredTest):
        rows.pop("groups", None)
    results = SelectByPermutationTest(test, k=1).fit(X, TARGETS[target], **rows).results_
    for name in X:
        alone = clone(test).fit(X[name], TARGETS[target], **rows)
        assert results.statistic[name] == approx(alone.statistic_, abs=1e-9)
        assert results.df.fillna(-1)[name] == (-1 if alone.df_ is None else alone.df_)
        assert results.effect_size[name] == approx(alone.effect_size_, abs=1e-9)
        p = alone.pvalue_
        if distribution == "monte-carlo":
            assert results.pvalue[name] == approx(
                p, abs=4.5 * np.sqrt(2 * p * (1 - p) / 9999) + 5e-4
            )
        else:  # the integration of a maximum depends on the order of its entries
            several = alone.df_ is None and alone.variance_.size > 1
            assert results.pvalue[name] == approx(p, rel=0.01 if several else 1e-9)


@pytest.mark.filterwarnings("ignore:Whether a value is missing")  # it does follow y here
@pytest.mark.parametrize("test", [sc.KruskalWallisTest(), sc.SpearmanTest(), sc.FisherPitmanTest()])
def test_gaps_that_remove_a_level_a_block_or_nearly_all_rows(test):
    y = pd.Categorical(np.arange(N) % 4, ordered=True)
    X = np.random.default_rng(3).normal(size=(N, 5)) * [1, 1e-200, 1e100, 1, 1]
    for column, gaps in enumerate([y == 1, GROUPS == 0, SIGNAL > 1, np.arange(N) > 0, y > 0]):
        X[gaps, column] = np.nan
    test.set_params(nan_policy="omit")
    results = SelectByPermutationTest(test).fit(X, y, GROUPS).results_
    expected = [test.fit(column, y, GROUPS).pvalue_ for column in X.T[:3]]
    assert results.pvalue.tolist() == approx([*expected, 1, 1])
    assert results.n_observations.tolist() == np.sum(~np.isnan(X), axis=0).tolist()


def test_wide_responses_split_the_same_permutations():
    layout, resampling = Layout(np.array([0, 1000])), resampled(700)._resampling()
    narrow, wide = (SharedPermutations(layout, resampling, width) for width in (1, 100))
    assert len(wide.chunks) > len(narrow.chunks)
    assert_array_equal(*(np.vstack(list(map(p.draw, p.chunks))) for p in (narrow, wide)))


def test_exact_tests_go_column_by_column():
    X, y = NUMBERS[:16], TARGETS["binary"][:16]
    test = sc.WilcoxonMannWhitneyTest(distribution="exact", factor="y")
    expected = [test.fit(X[name], y).pvalue_ for name in X]
    assert SelectByPermutationTest(test).fit(X, y).pvalues_ == approx(expected)


def test_default_is_kruskal_wallis_for_integer_classes():
    X, y = rng.normal(size=(N, 6000)).round(2), np.arange(N) % 4
    statistics, expected = stats.kruskal(*(X[y == label] for label in range(4)))
    selector = SelectByPermutationTest().fit(X, y)
    assert_allclose(selector.results_.statistic, statistics)
    # Where the limit is over twice too large, the permutation p-value takes its place.
    lowered = (selector.results_.distribution != "asymptotic").to_numpy()
    assert lowered.any() and np.all(expected[lowered] < 0.005)
    test = sc.KruskalWallisTest(distribution="monte-carlo", n_resamples=10**6, random_state=0)
    permuted = SelectByPermutationTest(test).fit(X[:, lowered], y).pvalues_
    assert_allclose(selector.pvalues_[lowered], permuted, rtol=0.25, atol=2e-5)
    expected[lowered] = selector.pvalues_[lowered]
    assert_allclose(selector.pvalues_, expected)
    assert_allclose(selector.adjusted_pvalues_, stats.false_discovery_control(expected))


def test_other_columns_do_not_matter():
    selector, X = SelectByPermutationTest(resampled(nan_policy="omit"), k=1), with_gaps(MIXED)
    together = selector.fit(X, SIGNAL, GROUPS).pvalues_
    assert_array_equal(
        [selector.fit(X[[name]], SIGNAL, GROUPS).pvalues_[0] for name in X], together
    )


@pytest.mark.parametrize("statistic", ["quadratic", "maximum"])
def test_max_t_equals_a_plain_computation_on_the_same_permutations(statistic, monkeypatch):
    monkeypatch.setattr("sklearn_coin.screening.resampling._schedule._TILE", 1)
    X = pd.concat(
        [
            with_gaps(MIXED.drop(columns="offset")),
            pd.DataFrame(rng.normal(size=(N, 12))).add_prefix("n"),
        ],
        axis=1,
    )
    test = resampled(39, statistic=statistic, nan_policy="omit")
    indices = SharedPermutations(Layout(np.array([0, N])), test._resampling()).draw(0)
    logs = np.empty((40, X.shape[1]))
    for j, name in enumerate(X):
        complete = X[name].notna().to_numpy()
        for b, order in enumerate([np.arange(N), *indices]):
            sources = order[complete]
            while not complete[sources].all():  # follow the cycles past the gaps
                sources = np.where(complete[sources], sources, order[sources])
            fit = sc.PermutationTest(statistic="quadratic").fit(X[name][complete], SIGNAL[sources])
            z = np.abs(fit.standardized_statistic_)
            logs[b, j] = (
                fit.log_pvalue_
                if statistic == "quadratic"
                else np.log(2 * z.size * stats.norm.sf(z.max()))
            )
    observed = logs[0] + 1e-9
    raw = np.array([np.mean(logs[:, logs[0] >= own].min(axis=1) <= own + 1e-9) for own in logs[0]])
    expected = {
        "unadjusted": np.mean(logs <= observed, axis=0),
        "single-step": np.mean(logs.min(axis=1)[:, None] <= observed, axis=0),
        "step-down": [raw[logs[0] <= own].max() for own in logs[0]],
    }
    for correction, pvalues in expected.items():
        selector = SelectByPermutationTest(test, correction=correction).fit(X, SIGNAL)
        assert_allclose(selector.adjusted_pvalues_, pvalues, err_msg=correction)


@pytest.mark.parametrize("test", [None, sc.KruskalWallisTest(), resampled(), sc.MaxStatTest()])
def test_a_constant_column_ranks_last(test):
    X = pd.DataFrame({"constant": 3.0, "balanced": np.arange(N) // 2 % 2, "missing": np.nan})
    selector = SelectByPermutationTest(test and clone(test).set_params(nan_policy="omit"), k=1)
    selector.fit(X if test else X.iloc[:, :2], np.arange(N) % 2)
    assert selector.pvalues_ == approx(1) and selector.get_support(indices=True).tolist() == [1]


def test_nothing_to_screen():
    with pytest.warns(UserWarning, match="y is constant"):
        assert np.all(SelectByPermutationTest().fit(MIXED, np.ones(N)).pvalues_ == 1)


@pytest.mark.parametrize("test", [sc.PermutationTest(), resampled(99)])
def test_ties_at_the_floor_and_at_underflow_are_broken(test):
    y = np.random.default_rng(0).normal(size=5000)
    X = y[:, None] + np.random.default_rng(1).normal(size=(5000, 3)) * [0.5, 0.1, 0.3]
    selector = SelectByPermutationTest(test, k=1).fit(X, y)
    assert len(set(selector.pvalues_)) == 1 and np.argsort(-selector.scores_).tolist() == [1, 2, 0]


@pytest.mark.parametrize(
    "test",
    [
        None,
        sc.PermutationTest(),
        sc.VanDerWaerdenTest(ties="average-scores"),
        sc.FlignerKilleenTest(),
        sc.PermutationTest(sc.RankScores(within_groups=True)),
        resampled(cls=sc.KruskalWallisTest, nan_policy="omit"),
    ],
)
@pytest.mark.parametrize("target", ["binary", "classes"])
def test_sparse_equals_dense(test, target):
    noise = np.random.default_rng(2)
    X = noise.integers(-2, 5, (N, 12)) * (noise.random((N, 12)) < 0.3) / 10
    X[:, 0], X[:, 1], X[:, 2] = 0, 1e9 + SIGNAL, 0.7 * (GROUPS == 0)
    if getattr(test, "nan_policy", None) == "omit":
        X[:5, 3] = np.nan
    correction = "step-down" if getattr(test, "distribution", None) == "monte-carlo" else "holm"
    selector = SelectByPermutationTest(test, correction=correction, k=4)
    expected = selector.fit(X, TARGETS[target], GROUPS, WEIGHTS).results_
    kept = selector.fit_transform(
        sparse.coo_array(X), TARGETS[target], groups=GROUPS, sample_weight=WEIGHTS
    )
    columns = ["statistic", "n_observations", "pvalue", "adjusted_pvalue"]
    assert_allclose(selector.results_[columns], expected[columns], atol=1e-9)
    assert sparse.issparse(kept) and kept.shape == (N, 4)


def test_sparse_columns_are_never_densified():
    noise = np.random.default_rng(0)  # 16 GB as an array
    cells = noise.integers(20_000, size=200_000), noise.integers(100_000, size=200_000)
    X, y = (
        sparse.csr_array((noise.random(200_000), cells), (20_000, 100_000)),
        np.arange(20_000) % 2,
    )
    pvalues = SelectByPermutationTest().fit(X, y).pvalues_
    column = X[:, [int(np.argmin(pvalues))]].toarray().ravel()
    assert pvalues.min() == approx(stats.kruskal(column[::2], column[1::2]).pvalue)


def test_sequential_stopping():
    X = rng.normal(size=(N, 40)) + np.outer(SIGNAL, np.arange(40) < 2) * 3
    results = SelectByPermutationTest(resampled(99_999), max_exceedances=10).fit(X, SIGNAL).results_
    assert results.pvalue.iloc[:2].tolist() == [1e-5] * 2 and results.n_resamples.median() < 100
    for name in results.index[2:6]:
        used = results.n_resamples[name]
        assert results.pvalue[name] == 10 / used
        # A run of that length sees the same permutations, and ends on the tenth exceedance.
        for length, count in ((used, 10), (used - 1, 9)):
            plain = SelectByPermutationTest(resampled(length), k=1).fit(X, SIGNAL).results_
            assert plain.pvalue[name] == approx((count + 1) / (length + 1))


@pytest.mark.parametrize(("correction", "needed"), [("holm", 799), ("fdr-bh", 799), ("sidak", 780)])
def test_too_few_resamples(correction, needed):
    X = np.column_stack([SIGNAL, rng.normal(size=(N, 39))])
    with pytest.warns(UserWarning, match=f"at least {needed}"):
        SelectByPermutationTest(resampled(99), correction=correction).fit(X, SIGNAL)
    assert (
        SelectByPermutationTest(resampled(needed), correction=correction)
        .fit(X, SIGNAL)
        .get_support()[0]
    )


@pytest.mark.parametrize(
    ("selector", "message"),
    [
        (SelectByPermutationTest(correction="step-down"), "needs a Monte Carlo test"),
        (SelectByPermutationTest(max_exceedances=10), "needs a Monte Carlo test"),
        (
            SelectByPermutationTest(resampled(), correction="single-step", max_exceedances=10),
            "excludes",
        ),
        (SelectByPermutationTest(sc.FriedmanTest()), "needs an independence test"),
        (SelectByPermutationTest(), "missing value.*column 'offset'"),
    ],
)
def test_refusals(selector, message):
    with pytest.raises(ValueError, match=message):
        selector.fit(with_gaps(MIXED), SIGNAL)


def test_transform_keeps_names_and_dtypes():
    selector = SelectByPermutationTest().fit(MIXED, SIGNAL)
    assert selector.get_feature_names_out().tolist() == ["normal", "flag", "three"]
    pd.testing.assert_frame_equal(selector.transform(MIXED), MIXED[["normal", "flag", "three"]])
