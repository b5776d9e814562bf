"""The analyses in Hothorn, Hornik, van de Wiel and Zeileis, to the digits printed there."""

import numpy as np
import pytest
from pytest import approx

import sklearn_coin as sc
from sklearn_coin import datasets

fish, jobs, eggs = (
    datasets.load_gizzard_shad(),
    datasets.load_job_satisfaction(),
    datasets.load_dried_eggs(),
)
JOBS = jobs.income, jobs.satisfaction, jobs.gender, jobs["count"]
EGGS = eggs["product"], eggs.score, eggs.sitting


@pytest.mark.parametrize(
    "test",
    [sc.KruskalWallisTest(), sc.PermutationTest(influence=sc.RankScores(), statistic="quadratic")],
)
def test_fish_kruskal_wallis(test):
    test.fit(fish.site, fish.length)
    assert (test.statistic_, test.df_) == (approx(22.85242, abs=5e-6), 3)
    assert test.pvalue_ == approx(4.334659e-05, abs=5e-12)
    assert test.linear_statistic_.ravel().tolist() == [278, 307, 119, 116]
    assert test.expectation_.ravel().tolist() == [205] * 4
    assert test.covariance_ == approx(np.where(np.eye(4), 1019.0385, -339.6795), abs=5e-5)
    z = [2.286797, 3.195250, -2.694035, -2.788013]
    assert test.standardized_statistic_.ravel() == approx(z, abs=5e-7)


def test_fish_all_pairs():
    test = sc.PermutationTest(
        sc.Contrasts(), distribution="monte-carlo", n_resamples=99_999, random_state=0
    )
    with pytest.warns(UserWarning, match="subset pivotality") as caught:
        pvalues = test.fit(fish.site, fish.length).adjusted_pvalues("single-step").ravel()
    assert len(caught) == 1
    assert pvalues[[0, 1, 2, 5]] == approx([0.66, 0.04, 0.025, 0.999], abs=0.005)
    assert pvalues[3:5].max() < 0.001


def test_jobs_cochran_mantel_haenszel():
    counts = jobs["count"].to_numpy().reshape((4, 4, 2), order="F")
    for test in (
        sc.CochranMantelHaenszelTest().fit(*JOBS),
        sc.CochranMantelHaenszelTest().fit_table(counts),
    ):
        assert (test.statistic_, test.df_, test.pvalue_) == approx((10.2001, 9, 0.3345), abs=5e-5)
        first_row = [1.3112789, 0.69201053, -0.2478705, -0.9293458]
        assert test.standardized_statistic_[0] == approx(first_row, abs=5e-8)


@pytest.mark.parametrize(
    ("scores", "z", "square", "pvalue"),
    [
        ({}, 2.5736, 6.6235, 0.01006),
        ({"x_scores": [3, 10, 20, 35], "y_scores": [1, 3, 4, 5]}, 2.4812, 6.1563, 0.01309),
    ],
)
def test_jobs_linear_by_linear(scores, z, square, pvalue):
    test = sc.LinearByLinearTest(**scores).fit(*JOBS)
    assert (test.statistic_, test.statistic_**2) == approx((z, square), abs=5e-5)
    assert test.pvalue_ == approx(pvalue, abs=5e-6)


def test_eggs_durbin():
    test = sc.PermutationTest(
        influence=sc.RankScores(within_groups=True), statistic="quadratic"
    ).fit(*EGGS)
    assert (test.statistic_, test.df_) == approx((39.12, 9), abs=5e-3)
    assert test.pvalue_ == approx(1.096e-05, abs=5e-9)


def test_eggs_page():
    test = sc.PermutationTest(
        sc.OrdinalScores(range(1, 11)), sc.RankScores(within_groups=True)
    ).fit(*EGGS)
    assert test.statistic_ == approx(-6.2166, abs=5e-5)
    assert test.pvalue_ == approx(5.081e-10, abs=5e-14)


def test_leukemia_logrank_equals_coin():
    trial = datasets.load_leukemia()
    test = sc.LogrankTest().fit(
        trial.treatment, sc.make_survival(time=trial.weeks, event=trial.relapsed)
    )
    assert (test.statistic_, test.pvalue_) == approx((3.90338657436, 9.48560141296e-05), rel=1e-9)


def test_levels_are_in_their_natural_order():
    ordered = datasets.load_job_satisfaction(ordered=True)
    assert ordered.income.cat.ordered and not jobs.income.cat.ordered
    assert list(ordered.income.cat.categories) == ["<5000", "5000-15000", "15000-25000", ">25000"]
    assert list(fish.site.cat.categories) == ["I", "II", "III", "IV"]
    assert list(eggs["product"].cat.categories) == list(range(1, 11))
