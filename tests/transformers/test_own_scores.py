"""Weights and level scores that the user supplies. Expected values are from coin 1.4.2."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import sklearn_coin as sc

SURVIVAL = sc.make_survival(
    time=[1, 2, 2, 3, 5, 5, 6, 8, 9, 9, 12, 15], event=[1, 1, 0, 1, 1, 1, 0, 1, 0, 1, 1, 0]
)
Y = np.array([1.2, 0.8, 1.1, 2.9, 1.3, 1.0, 2.9, 3.3, 0.4, 3.1, 2.2, 1.9])
DOSE, GRADE = np.array(list("abcd") * 3), np.array(list("uvuwuuvwuwvv"))


@pytest.mark.parametrize(
    ("ties", "expected"),
    [
        ("mid-ranks", [-5.5, -2.833333333, 0.833333333, -1.166666667, 0.226190476]),
        ("hothorn-lausen", [-5.5, -2.5, 0.833333333, -1.166666667, 0.369047619]),
    ],
)
def test_a_function_as_logrank_weight(ties, expected):
    scores = sc.LogrankScores(lambda time, at_risk, events: at_risk / (time + events), ties)
    assert scores.fit_transform(SURVIVAL)[:5, 0] == approx(expected)


@pytest.mark.parametrize("ties", ["mid-ranks", "hothorn-lausen", "average-scores"])
def test_a_weight_function_may_give_several_columns(ties):
    both = sc.LogrankTest(lambda t, n, d: np.column_stack([n, np.sqrt(n)]), ties)
    both.fit(DOSE < "c", SURVIVAL)
    named = [sc.LogrankTest(weight, ties) for weight in ("gehan-breslow", "tarone-ware")]
    expected = [test.fit(DOSE < "c", SURVIVAL).statistic_ for test in named]
    assert both.standardized_statistic_[0] == approx(expected)
    assert both.to_frame().index.is_unique and "Direction" in both.summary().rows


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weight": lambda t, n, d: n[1:]}, "each of the 9 times"),
        ({"weight": lambda t, n, d: n * np.nan}, "finite number"),
        ({"weight": lambda t, n, d: n, "rho": 1}, "function has no rho"),
    ],
)
def test_bad_weight_functions(options, message):
    with pytest.raises(ValueError, match=message):
        sc.LogrankScores(**options).fit(SURVIVAL)


MATRIX = np.array([[0, 0], [1, 0], [2, 1], [3, 5]])


@pytest.mark.parametrize(
    "scores",
    [
        MATRIX,
        dict(zip("abcd", MATRIX.tolist(), strict=True)),
        pd.DataFrame(MATRIX, index=list("abcd"), columns=["even", "late"])[::-1],
    ],
)
def test_a_matrix_of_level_scores(scores):
    dose = pd.Categorical(DOSE, ordered=True)
    for test in (
        sc.PermutationTest(sc.OrdinalScores(scores)),
        sc.FisherPitmanTest(x_scores=scores),
    ):
        assert test.fit(dose, Y).standardized_statistic_[:, 0] == approx([2.161328393, 1.879593292])
        assert test.to_frame().index.is_unique and "Direction" in test.summary().rows


def test_bad_matrices():
    dose = pd.Series(pd.Categorical(DOSE, ordered=True))
    for scores in (MATRIX.T, pd.DataFrame(MATRIX, index=list("wxyz"))):
        with pytest.raises(ValueError, match="do not match the 4 levels"):
            sc.OrdinalScores(scores).fit(dose)
    with pytest.raises(ValueError, match="equally many"):
        sc.OrdinalScores([[0], [1], [2], [3, 4]]).fit(dose)
    with pytest.raises(ValueError, match="one score for each level"):
        sc.KruskalWallisTest(y_scores=MATRIX).fit(GRADE, dose)


def test_maxstat_with_level_scores():
    test = sc.MaxStatTest(x_scores={"a": 1, "b": 2, "c": 5, "d": 9}).fit(DOSE, Y)
    assert test.standardized_statistic_[:, 0] == approx([-1.733595328, -1.858798926, -1.700574465])
    assert test.cutpoint_ == "b"
    scores = {"u": 0, "v": 1, "w": 5}
    for influence in ("auto", "passthrough"):
        test = sc.MaxStatTest(y_scores=scores, influence=influence).fit(Y, GRADE)
        assert (test.statistic_, test.cutpoint_) == approx((2.807115563, 2.2))


def test_maxstat_splits_in_the_order_of_the_scores():
    scores = {"a": 3, "b": 1, "c": 3, "d": 9}
    frame = pd.DataFrame({"dose": DOSE, "age": Y[::-1]})
    expected = sc.MaxStatTest().fit(frame.assign(dose=frame.dose.map(scores)), Y)
    test = sc.MaxStatTest(x_scores=scores).fit(frame, Y)
    assert_allclose(test.standardized_statistic_, expected.standardized_statistic_)
    assert test.regression_.cutpoints_[0] == ["b", "c"]
