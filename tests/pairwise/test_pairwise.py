"""Each pair gets the test of its own rows."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from joblib import parallel_config
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats
from sklearn.base import clone

import sklearn_coin as sc
from sklearn_coin.pairwise import PairwiseTests
from sklearn_coin.pairwise._letters import letters

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")

# R's InsectSprays (Beall 1942)
INSECTS = pd.DataFrame(
    {
        "A": [10, 7, 20, 14, 14, 12, 10, 23, 17, 20, 14, 13],
        "B": [11, 17, 21, 11, 16, 14, 17, 17, 19, 21, 7, 13],
        "C": [0, 1, 7, 2, 3, 1, 2, 1, 3, 0, 1, 4],
        "D": [3, 5, 12, 6, 4, 3, 5, 5, 5, 5, 2, 4],
        "E": [3, 5, 3, 5, 3, 6, 1, 1, 3, 2, 6, 4],
    }
).melt(var_name="spray", value_name="insects")
rng = np.random.default_rng(0)
LEVEL = np.arange(48) % 3
LABELS, Y = np.array(list("abc"))[LEVEL], rng.normal(size=48) + LEVEL
WIDE = pd.DataFrame(Y.reshape(16, 3), columns=list("zyx"))


def test_against_r():
    # pairwise.wilcox.test(count, spray, exact = FALSE, correct = FALSE) on sprays A to E, R 4.2.2
    expected = [
        0.5614821,
        0.0002990364,
        0.0003671165,
        0.0002990364,
        0.0002990364,
        0.0003671165,
        0.0002990364,
        0.009630306,
        0.1472808,
        0.330529,
    ]
    pairs = PairwiseTests(sc.WilcoxonMannWhitneyTest()).fit(INSECTS.spray, INSECTS.insects)
    assert_allclose(pairs.results_.adjusted_pvalue, expected, rtol=1e-6)
    assert pairs.letters_.to_dict() == {"A": "a", "B": "a", "C": "b", "D": "c", "E": "bc"}
    assert "7 of 10 pairs" in pairs.summary()


@pytest.mark.parametrize("labels", [LABELS, LEVEL, pd.Categorical(LABELS, ordered=True)])
def test_first_against_second_for_any_labels(labels):
    results = PairwiseTests().fit(Y[:24], labels[:24]).results_
    for (i, j), row in zip(combinations(range(3), 2), results.itertuples(), strict=True):
        a, b = Y[i:24:3], Y[j:24:3]
        assert (row.first, row.second) == (labels[i], labels[j])
        assert row.pvalue == approx(stats.mannwhitneyu(a, b, method="exact").pvalue)
        assert row.estimate == approx(np.median(a[:, None] - b)) and row.low < row.high


def test_control():
    test = sc.FisherPitmanTest(alternative="greater")
    pairs = PairwiseTests(test, control="b", correction="bonferroni").fit(LABELS, Y)
    results = pairs.results_
    assert (list(results["first"]), list(results.second)) == (["a", "c"], ["b", "b"])
    assert_allclose(results.estimate, [Y[i::3].mean() - Y[1::3].mean() for i in (0, 2)])
    assert results.pvalue[0] > 0.5 > results.pvalue[1] and pairs.letters_ is None
    assert results.adjusted_pvalue[1] == 2 * results.pvalue[1]


@pytest.mark.parametrize(
    ("test", "y", "design"),
    [
        (sc.KruskalWallisTest(), Y, {"groups": np.arange(48) // 12, "sample_weight": 1 + (Y > 1)}),
        (sc.FisherPitmanTest(), Y, {"clusters": np.arange(48) % 12}),
        (sc.VanDerWaerdenTest(), Y, {"covariates": rng.normal(size=(48, 2))}),
        (sc.WelchTest(), Y, {"covariates": rng.normal(size=(48, 2))}),
        (sc.BrunnerMunzelTest(), Y, {}),
        (sc.LogrankTest(), sc.make_survival(time=np.exp(Y), event=rng.random(48) < 0.8), {}),
        (sc.CochranMantelHaenszelTest(), Y > 1, {"groups": np.arange(48) // 24}),
        (sc.PermutationTest(distribution="monte-carlo", random_state=0), np.c_[Y, Y**2], {}),
        (sc.SignTest(), Y, {"groups": np.arange(48) // 3}),
    ],
    ids=lambda value: type(value).__name__,
)
@pytest.mark.filterwarnings("ignore:.* pairs could not differ")
def test_any_test(test, y, design):
    pairs, rows = PairwiseTests(test).fit(LABELS, y, **design), LABELS != "b"
    alone = clone(test).fit(LABELS[rows], y[rows], **{k: v[rows] for k, v in design.items()})
    row = pickle.loads(pickle.dumps(pairs)).results_.iloc[1]
    assert (row.statistic, row.pvalue) == approx((alone.statistic_, alone.pvalue_))
    assert row.estimate == approx(getattr(alone, "estimate_", np.nan), nan_ok=True)
    assert f"p = {alone.pvalue_:.4g}" in pairs.summary().rows["a vs c"]


@pytest.mark.parametrize("form", [np.array, lambda t: pd.DataFrame(t, list("abc"), [1, 2, 4, 9])])
def test_tables(form):
    table = np.array([[9, 0, 3, 4], [2, 0, 5, 8], [4, 4, 4, 4]])
    pairs = PairwiseTests(sc.LinearByLinearTest()).fit_table(form(table))
    expected = sc.LinearByLinearTest().fit_table(table[:2]).pvalue_
    assert pairs.results_.pvalue[0] == approx(expected)


def test_odds_ratios_are_of_one_event():
    strata = [pd.DataFrame([[9, 2], [3, 7], [k, 4]], list("abc"), ["ill", "well"]) for k in (1, 5)]
    pairs = PairwiseTests(sc.CochranMantelHaenszelTest()).fit_table(strata)
    assert pairs.estimand_.endswith("'ill'") and pairs.results_.estimate[0] > 1
    pairs.fit_table([[9, 2, 0], [3, 7, 0], [0, 4, 5], [0, 1, 9]])
    assert pairs.estimand_ is None and pairs.results_.estimate.isna().all()


def test_a_gap_costs_only_the_pairs_that_it_touches():
    wide = WIDE.copy()
    wide.loc[:3, "x"] = np.nan
    test = sc.WilcoxonSignedRankTest(distribution="exact", nan_policy="omit")
    pairs = PairwiseTests(test).fit(wide)
    expected = [
        stats.wilcoxon(*wide[[*pair]].dropna().T.values).pvalue for pair in ("zy", "zx", "yx")
    ]
    assert_allclose(pairs.results_.pvalue, expected)
    assert_allclose(pairs.mean_ranks_, wide.dropna().rank(axis=1).mean())


def test_a_subclass_counts():
    class Squared(sc.FisherPitmanTest):
        def fit(self, X, y, groups=None, sample_weight=None):
            return super().fit(X, y**2, groups, sample_weight)

    results = PairwiseTests(Squared()).fit(LABELS, Y).results_
    assert_frame_equal(results, PairwiseTests(sc.FisherPitmanTest()).fit(LABELS, Y**2).results_)


@given(st.sets(st.sampled_from(list(combinations(range(7), 2)))))
def test_levels_share_a_letter_unless_they_differ(differing):
    found = letters(7, differing)
    assert all(found)
    for i, j in combinations(range(7), 2):
        assert set(found[i]).isdisjoint(found[j]) == ((i, j) in differing)


@pytest.mark.filterwarnings("ignore:.* pairs could not differ")
def test_a_warning_comes_once():
    with pytest.warns(UserWarning, match=r"cannot be reached.*3 pair\(s\)") as caught:
        PairwiseTests().fit(LABELS[:9], Y[:9])
    assert sum("cannot be reached" in str(each.message) for each in caught) == 1


@pytest.mark.parametrize(
    ("pairs", "data", "message"),
    [
        (PairwiseTests(control="d"), (LABELS, Y), "'d' is not a level"),
        (PairwiseTests(), (WIDE,), "stack them by passing a dict"),
        (PairwiseTests(), (["a"] * 48, Y), "two or more samples"),
        (PairwiseTests(), (LABELS, np.where(Y > 2, np.nan, Y)), "a test that has nan_policy"),
        (PairwiseTests(sc.SpearmanTest()), (Y, Y), "does not compare samples"),
        (PairwiseTests(sc.SignTest()), (LABELS[1:], Y[1:], np.arange(1, 48) // 3), "'a' and 'b'"),
    ],
)
def test_errors(pairs, data, message):
    with pytest.raises(ValueError, match=message):
        pairs.fit(*data)


GRADES = ["none", "mild", "moderate", "severe"]
GRADE_CODES = np.r_[np.repeat([0, 1, 3], [14, 4, 2]), np.repeat([0, 3], [12, 8]), np.arange(20) % 4]
ARMS = np.repeat(list("abc"), 20)


@pytest.mark.parametrize(
    "test", [sc.FisherPitmanTest(), sc.WelchTest(), sc.FisherPitmanTest(y_scores=[1, 2, 3, 4])]
)
def test_a_level_that_a_pair_lacks_keeps_its_place(test):
    grades = pd.Categorical.from_codes(GRADE_CODES, [*GRADES, "unused"], ordered=True)
    a, b, c = GRADE_CODES.reshape(3, 20).mean(axis=1)
    assert_allclose(PairwiseTests(test).fit(ARMS, grades).results_.estimate, [a - b, a - c, b - c])


@pytest.mark.parametrize("test", [sc.PermutationTest(), sc.LinearByLinearTest()])
def test_a_trend_keeps_its_scores_in_every_pair(test):
    grades = pd.Categorical.from_codes(GRADE_CODES, GRADES, ordered=True)
    expected = np.corrcoef(ARMS[:40] == "a", GRADE_CODES[:40])[0, 1] * np.sqrt(39)
    assert PairwiseTests(test).fit(ARMS, grades).results_.statistic[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    "test",
    [
        sc.PermutationTest(sc.OrdinalScores(), alternative="less"),
        sc.PermutationTest(sc.RankScores(), sc.RankScores(), alternative="less"),
        sc.KruskalWallisTest(x_scores=[1, 2, 3], alternative="less"),
        sc.FriedmanTest(x_scores=[1, 2, 3], alternative="less"),
    ],
)
def test_scores_of_the_labels_do_not_turn_a_pair_round(test):
    subjects = np.arange(48) // 3 if isinstance(test, sc.FriedmanTest) else None
    results = PairwiseTests(test).fit(LEVEL, Y + 3 * LEVEL, subjects).results_
    assert (results.statistic < 0).all() and (results.pvalue < 0.001).all()


def test_mean_ranks_are_those_that_the_test_compares():
    assert PairwiseTests().fit(LABELS, Y, np.arange(48) // 24).mean_ranks_ is None
    reversed_scores = sc.WilcoxonMannWhitneyTest(y_scores=[4, 3, 2, 1])
    grades = pd.Categorical.from_codes(GRADE_CODES, GRADES, ordered=True)
    expected = stats.rankdata(-GRADE_CODES).reshape(3, 20).mean(axis=1)
    assert_allclose(PairwiseTests(reversed_scores).fit(ARMS, grades).mean_ranks_, expected)


@pytest.mark.filterwarnings("ignore:.* pairs could not differ")
def test_threads_each_keep_their_own_warnings():
    pairs = PairwiseTests(sc.WilcoxonMannWhitneyTest(distribution="exact"), n_jobs=2)
    with parallel_config(backend="threading"):
        for _ in range(4):
            with pytest.warns(UserWarning, match="concerns 15 pair"):
                pairs.fit(np.arange(18) % 6, Y[:18])


def test_a_subclass_with_an_estimate_of_its_own():
    class WithEstimate(sc.KruskalWallisTest):
        estimate_ = 1.5

        def confidence_interval(self, confidence_level):
            return 1, 2

    pairs = PairwiseTests(WithEstimate()).fit(LABELS, Y)
    assert pairs.results_.loc[0, "estimate":].tolist() == [1.5, 1, 2]


def test_scores_of_a_float32_response():
    test = PairwiseTests(sc.LinearByLinearTest()).fit(ARMS, (GRADE_CODES / 10).astype("float32"))
    expected = np.corrcoef(ARMS[:40] == "a", GRADE_CODES[:40])[0, 1] * np.sqrt(39)
    assert test.results_.statistic[0] == approx(expected)
