"""Which argument or column plays which part, and what is said where that is in doubt."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import sklearn_coin as sc
from sklearn_coin.exceptions import InputWarning
from sklearn_coin.inputs._labels import review_columns
from sklearn_coin.inputs._reading import read_frame

rng = np.random.default_rng(0)
Y = rng.normal(size=24)
RATING = np.array([1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 1, 2, 2, 3, 1])
ORDERED = pd.Categorical(RATING, ordered=True)


@pytest.mark.parametrize("response", [ORDERED, RATING > 2])
def test_either_side_could_be_the_labels(response):
    arm = np.repeat([1, 2, 3], 5)
    with pytest.warns(InputWarning, match='factor="y" or factor="X"'):
        assert sc.KruskalWallisTest().fit(arm, response).factor_ == "y"
    expected = stats.kruskal(*np.asarray(response, float).reshape(3, 5)).statistic
    assert sc.KruskalWallisTest(factor="X").fit(arm, response).statistic_ == approx(expected)


def test_even_arms_against_uneven_ratings_are_in_no_doubt():
    rating = np.repeat([1, 2, 3, 4, 5], [3, 9, 14, 10, 4])
    assert sc.FisherPitmanTest().fit(np.arange(40) % 2, rating).factor_ == "X"


@pytest.mark.filterwarnings("ignore:The asymptotic p-value")
def test_only_one_side_has_two_samples():
    arm = np.repeat([0, 1], 5)
    expected = stats.mannwhitneyu(RATING[:5], RATING[5:10], False, method="asymptotic").pvalue
    for arguments in ((arm, ORDERED[:10]), (ORDERED[:10], arm)):
        assert sc.WilcoxonMannWhitneyTest().fit(*arguments).pvalue_ == approx(expected)
    tallies = pd.crosstab(RATING[:10], arm).to_numpy()
    assert sc.WilcoxonMannWhitneyTest().fit_table(tallies).pvalue_ == approx(expected)


@pytest.mark.parametrize("labels", [[1, 2, 3], [0.5, 1, 2]])
def test_only_one_side_repeats(labels):
    heights = rng.permutation(100)[:24] + 120
    expected = stats.kruskal(*heights.reshape(3, 8)).statistic
    for arguments in ((np.repeat(labels, 8), heights), (heights, np.repeat(labels, 8))):
        assert sc.KruskalWallisTest().fit(*arguments).statistic_ == approx(expected)


def test_two_samples_of_counts_are_not_taken_for_labels_and_values():
    with pytest.raises(ValueError, match="stack their values"):
        sc.KruskalWallisTest().fit([1, 2, 2, 1, 3, 3], [2, 5, 3, 1, 4, 4])


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["2024-03-01", "2024-03-02", "2024-04-01"], "dates.*to_datetime"),
        (["03.01.2024", "04.01.2024", "n/a"], "dates.*to_datetime"),
        (["1/3/24 10:30", "1/4/24 9:15"], "dates.*to_datetime"),
        (["3 Jan 2024", "Feb 4, 2024", "05-Mar-24"], "dates.*to_datetime"),
        ([f"{60 + 1.5 * i} kg" for i in range(8)], "with a unit"),
        ([f"{i}mg/m2" for i in range(8)], "with a unit"),
        (["3", "4", "5", "6", "8", "rotary"], "looks like numbers"),
        (["caf\u00e9", "cafe\u0301", "tea"], "Unicode form"),
        (["yes", "yes\u200b", "no"], "Unicode form"),
        (["yes", "yes.", "no"], "trailing punctuation"),
    ],
)
def test_doubtful_text(texts, message):
    with pytest.warns(InputWarning, match=message):
        test = sc.KruskalWallisTest().fit(np.resize(texts, 24), Y)
    assert test.df_ == len(texts) - 1


@pytest.mark.parametrize(
    "texts",
    [
        ["A", "A+", "A-"],
        ["5 mg", "10 mg", "20 mg"],
        ["1A", "1B", "2A", "2B", "3A", "3B", "4A", "4B"],
        ["1st", "2nd", "3rd", "4th", "5th", "6th", "7th", "8th"],
        ["0-9", "10-19", "20-29"],
        ["?", ".", "yes"],
        ["AA", "Aa", "aa"],
    ],
)
def test_ordinary_labels(texts):
    assert sc.KruskalWallisTest().fit(np.resize(texts, 24), Y).df_ == len(texts) - 1


def test_distinct_dates_as_text_are_refused_as_dates():
    with pytest.raises(ValueError, match="looks like dates"):
        sc.SpearmanTest().fit([f"{day:02}.01.2024" for day in range(1, 25)], Y)


def test_serial_numbers_that_repeat_do_not_stop_a_review():
    family = np.repeat([f"{i:03}" for i in range(30)], 3)
    assert "identifiers" in review_columns(read_frame(family, "X"), None).untestable[0]


def test_a_review_returns_what_a_test_would_raise():
    columns = {
        "name": [None, *(f"item {i}" for i in range(23))],
        "day": [f"2024-03-{day:02}" for day in range(1, 25)],
        "sex": ["m", "M", "f"] * 8,
        "empty": pd.Series([None] * 24, dtype="string"),
    }
    review = review_columns(read_frame(columns, "X"), None)
    assert list(review.untestable) == [0, 1] and len(review.doubts) == 1
    assert "identifiers" in review.untestable[0] and "dates" in review.untestable[1]
    assert sc.KruskalWallisTest().fit(review.frame.select([2]), Y).df_ == 2


@pytest.mark.parametrize(
    "wide",
    [
        pd.DataFrame(Y.reshape(8, 3), columns=list("abc")).assign(
            PatientID=101 + np.arange(8) ** 2
        ),
        np.column_stack([np.arange(8), Y.reshape(8, 3)]),
    ],
)
def test_a_subject_number_among_wide_columns(wide):
    with pytest.warns(InputWarning, match="those of the subjects"):
        assert sc.FriedmanTest().fit(wide).df_ == 3


def test_rankings_are_no_subject_numbers():
    assert sc.FriedmanTest().fit(np.argsort(Y.reshape(8, 3), axis=0)).df_ == 2


def test_numbered_treatments_in_y():
    treatment, subject = np.arange(24) % 3, np.arange(24) // 3
    expected = stats.friedmanchisquare(*Y.reshape(8, 3).T).statistic
    assert sc.FriedmanTest().fit(Y, treatment, subject).statistic_ == approx(expected)
    with pytest.warns(InputWarning, match="y looks like treatment labels"):
        sc.SignTest(distribution="exact").fit(Y, treatment)


def test_ratings_before_and_after():
    before, after = [1, 1, 2, 2, 3, 3, 2, 1, 3], [2, 3, 3, 4, 4, 5, 2, 3, 4]
    with pytest.warns(InputWarning, match='layout="paired"'):
        test = sc.WilcoxonSignedRankTest(distribution="exact").fit(before, after)
    assert test.pvalue_ == approx(2 / 2**8)  # eight differences, all of one sign
    scale = pd.CategoricalDtype(["none", "mild", "bad", "worst"], ordered=True)
    before, after = (pd.Series(v * 3, dtype=scale) for v in (["bad", "worst"], ["none", "mild"]))
    assert sc.SignTest(distribution="exact").fit(before, after).pvalue_ == approx(2 / 2**6)
