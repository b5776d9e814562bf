"""Extreme magnitudes, and the limits on memory and work."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import sklearn_coin as sc

rng = np.random.default_rng(0)


@pytest.mark.parametrize("groups", [None, np.arange(30) % 2])
def test_rank_ignores_the_scales_of_the_columns(groups):
    X, y = rng.normal(size=(30, 3)), rng.normal(size=30)
    X = np.column_stack([X, X[:, 0] - X[:, 1]])
    expected = sc.PermutationTest(statistic="quadratic").fit(X[:, :3], y, groups)
    test = sc.PermutationTest(statistic="quadratic").fit(
        X * [1e-150, 1, 1e150, 1e-7], y * 1e100, groups
    )
    assert (test.df_, test.statistic_) == (3, approx(expected.statistic_))


@pytest.mark.parametrize("dtype", [float, np.float32])
def test_ties_survive_our_own_arithmetic(dtype):
    tenths = np.array([[3, 1], [5, 3], [7, 9], [12, 7], [2, 7], [11, 13], [6, 1], [4, 3]])
    for test in (
        sc.WilcoxonSignedRankTest(),
        sc.QuadeTest(),
        sc.SymmetryTest(distribution="exact"),
    ):
        assert test.fit((tenths / 10).astype(dtype)).pvalue_ == approx(
            test.fit(tenths * 1.0).pvalue_, rel=1e-12
        )
    labels = list("ab") * 8
    for test in (sc.FlignerKilleenTest(), sc.ConoverImanTest()):
        expected = test.fit(labels, tenths.ravel() * 1.0).pvalue_
        assert test.fit(labels, (tenths.ravel() / 10).astype(dtype)).pvalue_ == expected


def test_equal_float32_values_stay_equal():
    before = np.random.default_rng(0).normal(5, 1, 40).round(1)
    after = np.append(before[1:].mean(), before[1:]).astype(np.float32)  # one value is imputed
    for first in (before, before.astype(np.float32), before.astype(np.float32).astype(float)):
        assert abs(sc.SignTest().fit(first, after).statistic_) == approx(1)
    column = np.float32([[0.1], [0.2], [0.3], [1 / 3]])
    for transformer in (sc.RankScores(), sc.Indicators(), sc.Cutpoints()):
        assert np.all(transformer.fit_transform(column)[:3] == transformer.transform(column[:3]))


def test_nearly_collinear_scores_get_a_warning():
    year = np.arange(2001, 2021.0)[:, None]
    with pytest.warns(UserWarning, match="almost, but not quite.*df = 2"):
        sc.PermutationTest(statistic="quadratic").fit(year ** [1, 2, 3], np.sin(year))


def test_an_outlier_that_hides_the_other_values_gets_a_warning():
    with pytest.warns(UserWarning, match="so large that rounding hides"):
        sc.FisherPitmanTest(distribution="exact").fit(np.arange(10) < 5, [1e14, *range(9)])


def test_real_differences_are_not_tied():
    first = np.array([1e15 + 1, 1e15 + 2, 1e15 - 3, 1e-20, 3e-20])
    test = sc.WilcoxonSignedRankTest(layout="paired").fit(first, [1e15, 1e15, 1e15, 0, 0])
    assert test.linear_statistic_.item() == 3 + 4 + 1 + 2


def test_an_outlier_does_not_blur_the_other_values():
    y = np.array([1e11, 0.3, 0.9, 0.5, 0.1, 0.2, 0.4, 0.8])
    test = sc.FisherPitmanTest(distribution="exact", alternative="greater")
    assert test.fit(np.arange(8) < 4, y).pvalue_ == approx(
        test.fit(np.arange(8) < 4, np.minimum(y, 99)).pvalue_
    )


@pytest.mark.parametrize("distribution", ["exact", "monte-carlo"])
@pytest.mark.parametrize("position", [0, -1])
@pytest.mark.parametrize("in_blocks", [False, True])
@pytest.mark.filterwarnings("ignore:Only .* rows can contribute")
def test_ties_hold_for_one_row_against_many_sorted_ones(distribution, position, in_blocks):
    # Most rows share the lone row's value, so that nearly all arrangements tie with the observed.
    y = np.concatenate([np.full(50_000, 0.1), np.sqrt(np.arange(1, 500)), np.full(50_000, 0.1)])
    lone, groups = np.zeros(len(y), dtype=bool), (np.arange(len(y)) > 50_250) & in_blocks
    lone[position] = True
    block = groups == groups[position]
    lone[~block] = True
    for alternative, expected in (("less", np.mean(y[block] == 0.1)), ("greater", 1)):
        test = sc.FisherPitmanTest(
            distribution=distribution, alternative=alternative, random_state=0
        )
        assert test.fit(lone, y, groups).pvalue_ == approx(expected, abs=0.005)


def test_data_that_rounding_has_ruined_get_a_warning():
    with pytest.warns(UserWarning, match="last digits"):
        sc.FisherPitmanTest().fit(np.arange(20) % 2, 1e14 + rng.normal(size=20))


def test_small_pvalues_keep_relative_accuracy():
    test = sc.KruskalWallisTest().fit(np.repeat(["a", "b"], 50), np.arange(100.0))
    assert test.pvalue_ == approx(stats.kruskal(range(50), range(50, 100)).pvalue, rel=1e-9, abs=0)


@pytest.mark.parametrize("size", [2, 3, 11])
@pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")
def test_log_pvalue_of_chi_squared_beyond_underflow(size):
    test = sc.ChiSquaredTest().fit_table(3000 * np.eye(size))
    half, k = test.statistic_ / 2, np.arange(test.df_ // 2)
    expected = (
        special.logsumexp(stats.poisson.logpmf(k, half))
        if size > 2
        else np.log(2) + stats.norm.logsf(np.sqrt(2 * half))
    )
    assert (test.pvalue_, test.log_pvalue_) == (0, approx(expected, rel=1e-12))
    assert f"e{int(np.floor(expected / np.log(10)))}" in test.summary().rows["p-value"]


@pytest.mark.parametrize("n_blocks", [10_000, 300_000])
def test_rank_survives_the_rounding_of_many_blocks(n_blocks):
    wide = np.random.default_rng(0).normal(size=(n_blocks, 3))
    centred = stats.rankdata(wide, axis=1).sum(axis=0) - 2 * n_blocks
    test = sc.FriedmanTest().fit(wide)
    assert (test.df_, test.statistic_) == (2, approx(centred @ centred / n_blocks))


def test_a_million_tied_rows():
    labels, y = (
        rng.integers(3, size=10**6, dtype=np.int8),
        rng.integers(4, size=10**6, dtype=np.int8),
    )
    expected = stats.kruskal(*(y[labels == level] * 1.0 for level in range(3))).pvalue
    assert sc.KruskalWallisTest(factor="X").fit(labels, y).pvalue_ == approx(expected, rel=1e-6)


def test_weights_of_a_trillion():
    table = np.array([[3, 2], [3, 2]]) * 10**11 + [[10**6, 0], [0, 0]]
    assert sc.ChiSquaredTest().fit_table(table).pvalue_ == approx(
        stats.chi2_contingency(table * 1.0, False).pvalue
    )


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
def test_requests_beyond_the_limits_are_refused_before_memory_runs_out():
    done = subprocess.run(
        [sys.executable, Path(__file__).with_name("under_memory_limit.py")],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
