"""What a fitted test says of itself, and what that costs."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline

import sklearn_coin as sc
from sklearn_coin.core._problem import Problem
from sklearn_coin.datasets import load_gizzard_shad, load_leukemia
from sklearn_coin.inference._intervals import Inversion

from ..catalogue import TESTS, by_name, make_data

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")

FISH, TRIAL = load_gizzard_shad(), load_leukemia()
REMISSION = sc.make_survival(time=TRIAL.weeks, event=TRIAL.relapsed)


def test_sample_sizes_in_level_order():
    dose = pd.Series(
        pd.Categorical(["low", "high", "low", "none"], ["none", "low", "high"]), name="dose"
    )
    test = sc.KruskalWallisTest().fit([1.5, 2, 3, 4], dose, sample_weight=[1, 2, 3, 1000])
    assert test.summary().rows["Samples"] == "dose = 'none': 1,000, 'low': 4, 'high': 2"
    samples = sc.LogrankTest().fit(TRIAL.treatment, REMISSION).summary().rows["Samples"]
    assert "21 (9 events)" in samples and "21 (21 events)" in samples


def test_rows_that_contribute():
    test = sc.FisherPitmanTest().fit(
        list("ababaaabab"), [1, 2, 3, 4, 5, 6, 7, 7, 8, 9], list("1111223344")
    )
    assert (
        "10 observations in 4 blocks, of which 6 observations in 2 blocks contribute"
        in (test.summary().rows["Data"])
    )


def test_one_sample():
    rows = sc.SignTest().fit(pd.Series([39, 40, 41, 45, 44], name="hours"), 39).summary().rows
    assert rows["Data"].startswith("hours against 39; 5 observations, of which 4 differ")
    assert rows["Direction"] == "hours tends to be larger than 39"
    assert rows["Estimate"] == "41 (median of hours)"


def test_covariates_clusters_and_the_source_of_p():
    covariates = pd.DataFrame({"depth": np.sin(np.arange(40))})
    rows = sc.KruskalWallisTest().fit(FISH.site, FISH.length, covariates=covariates).summary().rows
    assert rows["Covariates"] == "depth" and "approximate" in rows["Note"]
    test = sc.KruskalWallisTest(distribution="auto")
    summary = test.fit(FISH.site, FISH.length, clusters=np.arange(40) // 5).summary()
    assert "40 observations in 8 clusters" in summary.rows["Data"]
    assert "'IV': 10 (2 clusters)" in summary.rows["Samples"]
    assert summary.heading == "Kruskal-Wallis test (auto: exact)"


def test_estimate_and_interval():
    fish = FISH.query("site in ['I', 'III']")
    test = sc.WilcoxonMannWhitneyTest(distribution="exact").fit(fish.site, fish.length)
    rows = test.summary(0.95).rows
    assert rows["Estimate"] == "13 (shift, for site = 'I' minus 'III')"
    assert rows["Interval"] == "6 to 18 (95% confidence)"


def test_a_shift_of_zero_is_explained():
    revenue = np.r_[np.arange(10), np.zeros(190), np.arange(40), np.zeros(160)]
    test = sc.WilcoxonMannWhitneyTest().fit(np.repeat(["a", "b"], 200), revenue)
    assert test.estimate_ == 0 and test.pvalue_ < 1e-4
    assert f"ties: {191 * 161 / 200**2:.0%} of the differences" in test.summary().rows["Estimate"]


@pytest.mark.parametrize(
    ("contrasts", "words"),
    [
        (
            sc.Contrasts("dunnett"),
            "length tends to be smaller for site = 'IV' than for site = 'I'",
        ),
        (
            sc.Contrasts("changepoint"),
            "smaller for site = 'III' or 'IV' than for site = 'I' or 'II'",
        ),
        (sc.Contrasts([[1, 0, 0, -1]]), "larger for site = 'I' than for site = 'IV'"),
        (sc.Contrasts([[2, 0, 0, -1]]), "where the score 'site_C1' is high"),
    ],
)
def test_contrasts_in_words(contrasts, words):
    test = sc.PermutationTest(contrasts).fit(FISH.site, FISH.length)
    assert words in test.summary().rows["Direction"]


def test_max_combo_names_the_winner():
    times = np.r_[np.arange(1, 41), np.arange(1, 21), np.arange(60, 80)]  # apart only late
    test = sc.LogrankTest(weight="fleming-harrington", rho=[1, 0], gamma=[0, 1])
    test.fit(np.repeat(["a", "b"], 40), sc.make_survival(time=times, event=np.ones(80)))
    assert (
        test.summary().rows["Best weight"].endswith("rho = 0, gamma = 1, which stresses late times")
    )


def test_frame_has_pvalues():
    test = sc.PermutationTest().fit(FISH.site, np.c_[FISH.length, np.sin(np.arange(40))])
    frame = test.to_frame("bonferroni")
    assert_allclose(frame.pvalue, 2 * stats.norm.sf(frame.standardized_statistic.abs()))
    assert_allclose(frame.adjusted_pvalue, np.minimum(8 * frame.pvalue, 1))
    assert list(test.to_frame()) == list(frame)[:-1]


def test_display_leads_with_the_result_and_computes_nothing(monkeypatch):
    x, y = np.random.default_rng(0).normal(size=(2, 1200))
    monkeypatch.setattr(Problem, "covariance", lambda _: pytest.fail("built the covariance"))
    monkeypatch.setattr(Inversion, "estimate", property(lambda _: pytest.fail("searched")))
    for test in (sc.MaxStatTest().fit(x, y), sc.WilcoxonMannWhitneyTest().fit(x > 0, y)):
        for page in (test._repr_html_(), test._repr_mimebundle_()["text/html"]):
            assert page.startswith("<table>") and f"{test.pvalue_:.4g}" in page.split("</table>")[0]
        assert make_pipeline(test)._repr_html_() and "pvalue_" in dict(inspect.getmembers(test))
    assert not sc.SignTest()._repr_html_().startswith("<table>")


@pytest.mark.parametrize("cls", [sc.SavageTest, sc.MoodTest, sc.FisherPitmanTest])
@pytest.mark.parametrize("n_rows", [20, 40])
def test_all_that_is_listed_can_be_read(cls, n_rows):
    test = cls().fit(FISH.site[:n_rows], FISH.length[:n_rows])
    members = {name: getattr(test, name) for name in dir(test)}
    assert ("estimate_" in members) == (n_rows == 20 and cls is not sc.MoodTest)


def test_a_covariance_beyond_the_limit_is_absent():
    test = sc.MaxStatTest().fit(*np.random.default_rng(1).normal(size=(2, 6000)))
    assert not hasattr(test, "covariance_")
    with pytest.raises(ValueError, match="rows in a covariance matrix"):
        _ = test.covariance_


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("cls", TESTS, ids=by_name)
def test_use_does_not_grow_a_pickle(cls):
    test = cls().fit(**make_data(cls, 0, n=200))
    size = len(pickle.dumps(test))
    assert test.summary() and test.covariance_.size and "effect_size_" in dir(test)
    assert len(pickle.dumps(test)) < size + 200


def test_screens_and_pairs_end_in_aligned_tables():
    frame = pd.DataFrame({"dose": np.sqrt(np.arange(30)), "arm of x": ["x", "an x too"] * 15})
    screen = sc.SelectByPermutationTest().fit(
        frame, frame.dose.rename("gain") + 2 * (frame.index % 2)
    )
    header, first, second = screen.summary().splitlines()[-3:]
    assert "quadratic test of ranks" in screen.summary().heading
    assert first.index("correlation") == second.index("correlation") == header.index("measure")
    assert (
        "where dose is larger" in first
        and "arm of x = 'an x too' than for arm of x = 'x'" in second
    )
    pairs = sc.PairwiseTests().fit(np.repeat(["a", "long name", "c"], 10), frame.dose).summary()
    assert len(set(map(len, pairs.splitlines()[-4:]))) == 1
    assert pairs.rows["a vs c"].startswith("p = ") and pairs.count("a vs c") == 1
