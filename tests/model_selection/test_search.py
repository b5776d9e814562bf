"""The search over configurations."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import sklearn_coin as sc

from .. import brute_force

LABELS, Y = np.arange(8) < 4, np.array([0.1, 9.0, -4.0, 6.5, 0.7, 1.1, 0.4, 1.6])


def test_pvalue_equals_min_p_by_enumeration():
    ranks = stats.rankdata(Y)
    pvalues = []
    for scores in (Y, ranks, (ranks - 4.5) ** 2):
        z = brute_force.extremeness(brute_force.linear_statistics(LABELS, scores))
        pvalues.append(np.searchsorted(np.sort(-z), 1e-9 - z) / len(z))
    smallest = np.min(pvalues, axis=0)
    grid = {"influence": ["passthrough", sc.RankScores(), sc.MoodScores()]}
    search = sc.PermutationTestSearch(
        sc.PermutationTest(), grid, n_resamples=199_999, random_state=0
    )
    search.fit(LABELS, Y)
    assert search.results_.pvalue.tolist() == approx(np.array(pvalues)[:, 0], abs=0.005)
    # Configurations whose exact p-values tie are told apart by Monte Carlo noise.
    assert (
        np.mean(smallest < smallest[0]) - 0.003
        < search.pvalue_
        < np.mean(smallest <= smallest[0]) + 0.003
    )
    assert search.pvalue_ >= search.results_.pvalue.min()
    assert search.best_index_ == 2 and isinstance(search.best_estimator_.influence_, sc.MoodScores)
    assert not hasattr(grid["influence"][2], "n_features_in_")


def test_repeating_a_configuration_costs_nothing():
    search = sc.PermutationTestSearch(sc.SavageTest(), {"ties": ["mid-ranks"] * 5}, random_state=0)
    assert search.fit(LABELS, Y).pvalue_ == search.results_.pvalue[0]


def test_both_one_sided_tests_cost_the_two_sided_one():
    weights, groups = np.arange(8) % 3 + 1, np.arange(8) % 2
    search = sc.PermutationTestSearch(
        sc.SymmetryTest(), {"alternative": ["less", "greater"]}, n_resamples=99_999, random_state=0
    )
    exact = sc.SymmetryTest(distribution="exact").fit(Y, groups + 0.5, sample_weight=weights)
    assert search.fit(Y, groups + 0.5, sample_weight=weights).pvalue_ == approx(
        exact.pvalue_, abs=0.01
    )
    assert search.score(Y, groups + 0.5, sample_weight=weights) == -np.log(search.pvalue_)


def test_an_empty_grid_is_refused():
    with pytest.raises(ValueError, match="at least one configuration"):
        sc.PermutationTestSearch(sc.SavageTest(), []).fit(LABELS, Y)
