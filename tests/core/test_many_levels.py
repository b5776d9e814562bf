"""Factors with thousands of levels, and maxima over thousands of cutpoints."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import stats

import sklearn_coin as sc
from sklearn_coin.core._layout import Layout
from sklearn_coin.core._one_hot import OneHot, identity
from sklearn_coin.core._problem import Problem
from sklearn_coin.core._scores import Coded, Dense, Stacked, Steps
from sklearn_coin.core._statistic import Statistic
from sklearn_coin.distributions.asymptotic._choice import maximum_law
from sklearn_coin.distributions.asymptotic._simulated import SimulatedMaximum
from sklearn_coin.distributions.resampling._monte_carlo import MonteCarlo, Resampling


def test_a_large_identity_is_small_and_pickles_small():
    table = identity(300)
    for part in (table, table[1:, :-1], table[:5, :5], table[:, 3], 2 * table, table.T):
        assert_array_equal(pickle.loads(pickle.dumps(part)), np.array(part))
    assert_array_equal(table, np.eye(300))
    assert len(pickle.dumps(identity(50_000))) < 200


@pytest.mark.parametrize("form", ["compact", "table", "rows"])
@pytest.mark.parametrize("starts", [[0, 900], [0, 400, 900]])
@pytest.mark.parametrize("factor", [False, True])
def test_implicit_indicators_equal_explicit_ones(form, starts, factor):
    rng = np.random.default_rng(0)
    codes, layout = (
        rng.integers(260, size=900),
        Layout(np.array(starts), rng.integers(1, 4, 900) * 1.0),
    )
    h = Coded(rng.integers(3, size=900), np.eye(3)) if factor else Dense(rng.normal(size=(900, 2)))
    results = []
    for table in (identity(260), np.eye(260)):
        problem = Problem(Coded(codes, table), h, layout, form=form)
        statistic = Statistic(problem, "quadratic", "two-sided")
        results.append(
            [statistic.observed, statistic.df, *problem.as_matrix(problem.standardized).flat]
        )
        if form == "table":
            results[-1] += list(MonteCarlo(problem, statistic, Resampling(9, [0])).atoms())
    assert_allclose(*results, atol=1e-9)


def test_the_quadratic_form_of_twenty_thousand_levels():
    codes, values = np.arange(60_000) % 20_000, np.random.default_rng(0).normal(size=60_000)
    ranks, layout = Dense(stats.rankdata(values)[:, None]), Layout(np.array([0, 60_000]))
    problem = Problem(ranks, Coded(codes, identity(20_000)), layout)
    statistic = Statistic(problem, "quadratic", "two-sided")
    means = ranks.values.reshape(3, -1).mean(axis=0)
    assert isinstance(problem.left, OneHot)
    assert statistic.df == 19_999
    assert statistic.observed == approx(12 / 60_000 / 60_001 * 3 * np.sum((means - 30_000.5) ** 2))


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
@pytest.mark.parametrize("simple", [True, False])
def test_the_simulated_maximum_agrees_with_the_integrated_ones(alternative, simple):
    rng, n = np.random.default_rng(0), 60
    cuts = [Steps(rng.integers(13, size=n) * (np.arange(n) > 9), 12) for _ in range(2)]
    layout = Layout(np.array([0, n] if simple else [0, 25, 26, n]), rng.integers(1, 4, n) * 1.0)
    h = rng.normal(size=(n, 1 if simple else 2)).cumsum(axis=1) * np.arange(n)[:, None]
    problem = Problem(cuts[0] if simple else Stacked(tuple(cuts)), Dense(h), layout)
    simulated, integrated = (
        SimulatedMaximum(problem, alternative),
        maximum_law(problem, alternative),
    )
    for level in np.array([1.5, 3.3, 7]) * (-1 if alternative == "less" else 1):
        low, high = simulated.pvalue_confidence_interval(level, 0.9999)
        assert low < integrated.pvalue(level) < high < 1.15 * low


def test_kruskal_wallis_on_five_thousand_levels_is_scipys():
    values = np.random.default_rng(0).normal(size=(5000, 4))
    test = sc.KruskalWallisTest(factor="X").fit(np.arange(5000).repeat(4), values.ravel())
    assert (test.statistic_, test.pvalue_) == approx(tuple(stats.kruskal(*values)))
