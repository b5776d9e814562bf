"""Conventions of the named tests: sides, directions, layouts, tables and reports."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats
from sklearn.exceptions import NotFittedError

import sklearn_coin as sc

from ..catalogue import SYMMETRY, TESTS, by_name, make_data

rng = np.random.default_rng(0)
HIGH = np.arange(24) % 2 == 0
Y, WIDE = (
    rng.normal(2.0 * HIGH),
    pd.DataFrame(rng.normal([0, 0.5, 1], size=(8, 3)), columns=list("cab")),
)
THREE = np.array(list("pqr"))[np.arange(24) % 3]
SAMPLE_TESTS = [cls for cls in TESTS if hasattr(cls, "factor")]


def result(test):
    return approx((test.statistic_, test.pvalue_))


def test_the_catalogue_is_complete():
    assert len(TESTS) == 31 and all(issubclass(cls, sc.PermutationTest) for cls in TESTS)


@pytest.mark.parametrize("cls", SAMPLE_TESTS, ids=by_name)
def test_labels_may_be_on_either_side(cls):
    data = make_data(cls, 0)
    usual, swapped = cls().fit(**data), cls().fit(**data | {"X": data["y"], "y": data["X"]})
    assert (usual.factor_, swapped.factor_) == ("X", "y")
    assert result(usual) == (swapped.statistic_, swapped.pvalue_)


@pytest.mark.parametrize(
    ("labels", "other"),
    [
        (THREE, pd.Categorical(np.arange(24) % 2, ordered=True)),
        (pd.Categorical(THREE, ordered=True), HIGH),
        (HIGH + 0.5, np.arange(24)),
        (np.arange(24) % 3, Y),
    ],
)
def test_rules_for_the_factor(labels, other):
    assert sc.KruskalWallisTest().fit(labels, other).factor_ == "X"
    assert sc.KruskalWallisTest().fit(other, labels).factor_ == "y"


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        (np.where(HIGH, "a", "b"), "for x0 = 'a' than for x0 = 'b'"),
        (pd.Categorical(np.where(HIGH, "z", "b"), ["z", "b"]), "for x0 = 'z' than for x0 = 'b'"),
        (pd.Categorical(np.where(HIGH, "z", "b"), ["b", "z"], ordered=True), "for x0 = 'z' than"),
        (HIGH, "for x0 = True than for x0 = False"),
        (HIGH * 1, "(for x0 = 1 than for x0 = 0|where x0 is larger)"),
    ],
)
@pytest.mark.parametrize(
    "cls", [sc.PermutationTest, sc.WilcoxonMannWhitneyTest, sc.SavageTest], ids=by_name
)
def test_direction(cls, labels, words):
    test = cls(alternative="greater").fit(labels, Y)
    assert test.statistic_ > 0 and test.pvalue_ < 0.01 and getattr(test, "estimate_", 1) > 0
    assert (
        pd.Series([test.summary().rows["Direction"]])
        .str.match(f"y tends to be larger {words}")
        .all()
    )


@pytest.mark.parametrize(
    "cls", [sc.KlotzTest, sc.MoodTest, sc.AnsariBradleyTest, sc.FlignerKilleenTest]
)
def test_greater_means_more_spread(cls):
    test = cls(alternative="greater").fit(HIGH, np.linspace(-1, 1, 24) * np.where(HIGH, 20, 1))
    assert test.pvalue_ < 0.01
    for row in ("Alternative", "Direction"):
        assert "more spread out for x0 = True" in test.summary().rows[row]


def test_which_statistic_is_used():
    assert sc.KruskalWallisTest().fit(HIGH, Y).df_ == 1
    assert sc.FisherPitmanTest().fit(HIGH, Y).df_ is None
    assert sc.FisherPitmanTest().fit(THREE, Y).df_ == 2
    assert sc.FriedmanTest().fit(WIDE[["a", "b"]]).df_ == 1
    with pytest.raises(ValueError, match="quadratic statistic has no direction"):
        sc.KruskalWallisTest(alternative="less").fit(THREE, Y)


def test_scores_make_a_trend_on_either_side():
    dose = pd.Series(THREE).map({"p": 0.0, "q": 1.0, "r": 10.0})
    expected = result(sc.PermutationTest(influence=sc.RankScores()).fit(dose, Y))
    for test in (
        sc.KruskalWallisTest(x_scores={"p": 0, "q": 1, "r": 10}).fit(THREE, Y),
        sc.KruskalWallisTest(y_scores=[0, 1, 10]).fit(Y, pd.Categorical(THREE)),
    ):
        assert (test.statistic_, test.pvalue_) == expected


def test_several_measurements_are_tested_jointly():
    X = np.column_stack([Y, rng.normal(size=24)])
    for cls, labels, statistic in (
        (sc.WilcoxonMannWhitneyTest, HIGH, "maximum"),
        (sc.KruskalWallisTest, THREE, "quadratic"),
    ):
        test = cls().fit(X, labels)
        assert (test.statistic_, test.pvalue_) == result(
            sc.PermutationTest(sc.RankScores(), statistic=statistic).fit(X, labels)
        )
        assert test.feature_importances_.shape == (2,)


def test_max_combo():
    data, pairs = make_data(sc.LogrankTest, 1, n=40), [(0, 0), (0, 1), (1, 0)]
    combo = sc.LogrankTest("fleming-harrington", rho=[0, 0, 1], gamma=[0, 1, 0]).fit(**data)
    alone = [
        sc.LogrankTest("fleming-harrington", rho=r, gamma=g).fit(**data).statistic_
        for r, g in pairs
    ]
    assert combo.standardized_statistic_.ravel() == approx(alone)
    assert combo.statistic_ == approx(np.abs(alone).max())


@pytest.mark.parametrize("cls", SYMMETRY, ids=by_name)
def test_layouts_agree(cls):
    wide = (
        WIDE[["c", "a"]] > 0.3 if cls is sc.MarginalHomogeneityTest else WIDE[["c", "a"]].round(1)
    )
    long = wide.melt(ignore_index=False).sample(frac=1, random_state=0)
    treatment = pd.Categorical(long.variable, ["c", "a"])
    table = pd.crosstab(wide.c, wide.a)
    expected = result(cls().fit(wide.c, wide.a))
    for test in (
        cls().fit(wide),
        cls().fit(treatment, long.value, long.index),
        cls().fit_table(table),
    ):
        assert (test.statistic_, test.pvalue_) == expected
    assert cls().fit(wide).feature_importances_.shape == (2,)


def test_pairs_are_first_minus_second():
    test = sc.SignTest(alternative="greater", distribution="exact").fit(Y + 1, Y)
    assert test.pvalue_ == approx(2.0**-24)
    assert "larger for treatment = 'first' than" in test.summary().rows["Direction"]


def test_three_way_table_is_cochrans_q():
    answers = rng.random((40, 3)) < [0.3, 0.5, 0.6]
    columns, rows = answers.sum(axis=0), answers.sum(axis=1)
    q = 2 * (3 * np.sum(columns**2) - rows.sum() ** 2) / (3 * rows.sum() - np.sum(rows**2))
    table = stats.contingency.crosstab(*answers.T).count
    assert sc.MarginalHomogeneityTest().fit_table(table).statistic_ == approx(q)


def test_a_crosstab_equals_its_rows():
    frame = pd.DataFrame(
        {"arm": HIGH * 1, "grade": pd.Categorical(THREE, list("rpq"), ordered=True)}
    )[:19]
    for cls in (sc.ChiSquaredTest, sc.PermutationTest, sc.WilcoxonMannWhitneyTest):
        options = {"factor": "X"} if hasattr(cls, "factor") else {}
        test = cls(**options).fit_table(pd.crosstab(frame.arm, frame.grade))
        assert (test.statistic_, test.pvalue_) == result(cls(**options).fit(frame.arm, frame.grade))


def test_the_columns_of_a_bare_table_are_in_order():
    table = np.array([[5, 3, 1], [2, 4, 6]])
    samples = [np.repeat(np.arange(3), row) for row in table]
    assert sc.KruskalWallisTest().fit_table(table).pvalue_ == approx(stats.kruskal(*samples).pvalue)


def test_an_empty_line_of_a_table_keeps_its_place():
    table = [[18, 2], [0, 0], [0, 0], [10, 10], [12, 8]]
    for given in (table, pd.DataFrame(table, index=list("edcba"))):
        test = sc.LinearByLinearTest().fit_table(given)
        assert test.statistic_ == approx(-2.450, abs=5e-4)  # coin's lbl_test
    assert "tests for a trend" in test.summary()


def test_maxstat_finds_the_covariate_and_the_split():
    frame = pd.DataFrame({"noise": rng.normal(size=24), "site": THREE, "rank": np.arange(24.0)})
    frame["dose"] = pd.Categorical(
        np.array(list("zyxw"))[np.arange(24) % 4], list("zyxw"), ordered=True
    )
    for signal, feature, cut in (
        (frame["rank"] > 8, "rank", 8),
        (frame.site == "q", "site", ("p", "r")),
        (frame.dose > "y", "dose", "y"),
    ):
        test = sc.MaxStatTest().fit(frame, signal)
        assert (test.best_feature_, test.cutpoint_) == (feature, cut)


def test_maxstat_with_100_000_rows():
    x, noise = np.random.default_rng(0).normal(size=(2, 100_000))
    test = sc.MaxStatTest().fit(x, noise + 0.03 * (x > 0))
    below = np.arange(10_000, 90_001)
    y = stats.zscore((noise + 0.03 * (x > 0))[np.argsort(x)], ddof=1)
    z = np.cumsum(y)[below - 1] / np.sqrt(below * (1 - below / 100_000))
    assert_allclose(test.standardized_statistic_[:, 0], z, atol=1e-8)
    b = test.statistic_  # the approximation of Miller and Siegmund (1982)
    assert test.pvalue_ == approx(stats.norm.pdf(b) * ((b - 1 / b) * np.log(81) + 4 / b), rel=0.05)


@pytest.mark.parametrize("cls", TESTS, ids=by_name)
def test_reports(cls):
    with pytest.raises(NotFittedError):
        cls().summary()
    data = make_data(cls, 0)
    test = cls().fit(**data)
    assert (
        f"{test.pvalue_:.4g}" in str(test.summary()) and "<table>" in test.summary()._repr_html_()
    )
    assert_allclose(test.to_frame().variance, np.diag(test.covariance_))
    assert test.to_frame().index.is_unique
    other = make_data(cls, 1)
    assert test.score(**other) == -cls().fit(**other).log_pvalue_
    assert test.pvalue_ == cls().fit(**data).pvalue_
    assert "Examples" in cls.__doc__ and all(
        f"{name} : " in cls.__doc__ for name in test.get_params()
    )


def test_centred_scale_tests_say_that_they_are_not_exact():
    for cls in (sc.FlignerKilleenTest, sc.ConoverImanTest):
        assert "no null distribution is exact" in cls().fit(HIGH, Y).summary().rows["Note"]


def test_html_is_escaped():
    labels = pd.Series(np.where(HIGH, "<script>", "b&b"), name="<i>")
    page = sc.FisherPitmanTest().fit(labels, Y).summary()._repr_html_()
    assert "&lt;script&gt;" in page and "<script>" not in page and "<i>" not in page
