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
        sc.SymmetryTest(layout="paired"),
        {"alternative": ["less", "greater"]},
        n_resamples=99_999,
        random_state=0,
    )
    exact = sc.SymmetryTest(layout="paired", distribution="exact").fit(
        Y, groups + 0.5, sample_weight=weights
    )
    assert search.fit(Y, groups + 0.5, sample_weight=weights).pvalue_ == approx(
        exact.pvalue_, abs=0.01
    )
    assert search.score(Y, groups + 0.5, sample_weight=weights) == -np.log(search.pvalue_)


def test_an_empty_grid_is_refused():
    with pytest.raises(ValueError, match="at least one configuration"):
        sc.PermutationTestSearch(sc.SavageTest(), []).fit(LABELS, Y)


def search_of(test, grid):
    return sc.PermutationTestSearch(test, grid, n_resamples=999, random_state=0)


SCORES = {"influence": ["passthrough", sc.RankScores()]}


def test_an_overridden_fit_counts():
    class Folded(sc.PermutationTest):
        def fit(self, X, y=None, groups=None, sample_weight=None):
            return super().fit(X, np.abs(y - 1), groups, sample_weight)

    search = search_of(Folded(), SCORES).fit(LABELS, Y)
    expected = search_of(sc.PermutationTest(), SCORES).fit(LABELS, np.abs(Y - 1))
    assert search.results_.pvalue.tolist() == expected.results_.pvalue.tolist()
    assert search.score(LABELS, Y) == -np.log(expected.pvalue_)


def test_a_fit_that_changes_its_result_is_refused():
    class Halved(sc.PermutationTest):
        def fit(self, X, y=None, groups=None, sample_weight=None):
            super().fit(X, y, groups, sample_weight).pvalue_ /= 2
            return self

    with pytest.raises(ValueError, match="Halved.fit computes or changes its result"):
        search_of(Halved(), SCORES).fit(LABELS, Y)


def test_an_overridden_init_counts():
    class Powered(sc.PermutationTest):
        def __init__(self, power=1):
            super().__init__(influence=lambda y: y**power, distribution="monte-carlo")
            self.power = power

    search = search_of(Powered(), {"power": [1, 2]}).fit(LABELS, Y)
    expected = [np.sqrt(7) * stats.pearsonr(LABELS * 1.0, Y**k).statistic for k in (1, 2)]
    assert search.results_.statistic.tolist() == approx(expected)
    assert search.best_estimator_.statistic_ == approx(expected[1])


@pytest.mark.parametrize("cls", [sc.FisherPitmanTest, sc.WelchTest, sc.BrunnerMunzelTest])
@pytest.mark.parametrize("argument", ["covariates", "clusters"])
def test_one_configuration_is_the_test_itself(cls, argument):
    rng, subject = np.random.default_rng(0), np.arange(80) // 2
    age = rng.normal(size=80) + subject % 2
    data = (subject % 2, age + rng.normal(size=80) - 0.4 * (subject % 2))
    design = {argument: age if argument == "covariates" else subject}
    search = sc.PermutationTestSearch(cls(), {}, random_state=0)
    if cls is sc.BrunnerMunzelTest and argument == "covariates":
        with pytest.raises(ValueError, match="takes no covariates"):
            search.fit(*data, **design)
        return
    test = cls(distribution="monte-carlo", random_state=1).fit(*data, **design)
    assert search.fit(*data, **design).results_.statistic[0] == approx(test.statistic_)
    assert search.pvalue_ == approx(test.pvalue_, abs=0.025)


def test_summary_reports_the_pvalue_of_the_search():
    search = search_of(sc.PermutationTest(), {"influence": [sc.RankScores(), sc.MoodScores()]})
    summary = search.fit(LABELS, Y).set_params(n_resamples=5).summary()
    assert "best of 2 configurations (Monte Carlo, 999 resamples)" in summary.heading
    assert summary.rows["p-value"].startswith(f"{search.pvalue_:.4g},")
    assert "influence=MoodScores()" in summary.rows["Best"]
