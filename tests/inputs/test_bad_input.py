"""Data that would give a wrong answer are refused, or flagged, with the cause."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pytest import approx
from threadpoolctl import threadpool_info

import sklearn_coin as sc

from ..catalogue import SYMMETRY, TESTS, by_name, make_data, take

rng = np.random.default_rng(0)
Y, TWO, THREE = rng.normal(size=12), np.array(list("ab") * 6), np.array(list("abc") * 4)
SUBJECTS = np.arange(12) // 3
READERS = [
    sc.PermutationTest(),
    sc.KruskalWallisTest(),
    sc.MaxStatTest(),
    sc.SelectByPermutationTest(),
]


@pytest.mark.parametrize("estimator", READERS)
@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (["1,5", "2,5", "0,5"] * 4, "looks like numbers"),
        (["1.0", " 2.0"] * 6, "looks like numbers"),
        (["$1.5", "$2", "$3"] * 4, "looks like numbers"),
        ([b"1.5", b"2.5"] * 6, "looks like numbers"),
        (["1", "2", "n/a"] * 4, "looks like numbers"),
        ([1.5, 2.5, "n/a"] * 4, "looks like numbers"),
    ],
)
def test_text_that_is_no_factor(estimator, values, cause):
    with pytest.raises(ValueError, match=f"column 'dose' of X.*{cause}"):
        estimator.fit(pd.DataFrame({"dose": values}), Y)


@pytest.mark.parametrize("test", READERS[:3])
def test_identifiers_are_no_factor(test):
    with pytest.raises(ValueError, match="column 'who' of X.*like an identifier"):
        test.fit(pd.DataFrame({"who": [f"id{i}" for i in range(12)]}), Y)


@pytest.mark.parametrize("estimator", READERS)
@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (["Male", "male", "female"], "case or spaces"),
        (["a", "a ", "b"], "case or spaces"),
        (["1", "2", "3"], "looks like numbers"),
        (["<5", "5.5", "6.5"], "looks like numbers"),
        ([1.5, 2.5, "ND"], "looks like numbers"),
    ],
)
def test_doubtful_labels(estimator, values, cause):
    with pytest.warns(UserWarning, match=cause):
        estimator.fit(pd.DataFrame({"arm": values * 4}), Y)


def test_a_categorical_dtype_is_taken_at_its_word():
    assert sc.KruskalWallisTest().fit(pd.Categorical(["1,5", "2,5", "n/a"] * 4), Y).df_ == 2


def test_integers_that_look_like_classes():
    with pytest.warns(UserWarning, match="look like class labels.*category.*float"):
        test = sc.PermutationTest().fit(Y, np.arange(12) % 3)
    assert test.pvalue_ == sc.PermutationTest().fit(Y, np.arange(12.0) % 3).pvalue_


def test_counts_at_fractional_doses():
    with pytest.warns(UserWarning, match="X has fewer distinct values"):
        sc.KruskalWallisTest().fit(np.repeat([0.5, 1, 2], 4), [3, 5, 4, 3, 5, 7, 6, 7, 9, 9, 7, 6])


def test_responses_that_are_coded_differently():
    wide = pd.DataFrame({"before": list("YNYYNN"), "after": ["yes", "no"] * 3})
    with pytest.warns(UserWarning, match="no level in common"):
        sc.MarginalHomogeneityTest().fit(wide)


def test_misspelt_blocks():
    with pytest.warns(UserWarning, match="in groups differ only in case"):
        sc.KruskalWallisTest().fit(THREE, Y, np.repeat(["North", "north"], 6))


def test_integers_too_large_for_floats():
    with pytest.warns(UserWarning, match="beyond 2"):
        sc.SpearmanTest().fit(2**60 + 100 * np.arange(12), Y)


@pytest.mark.parametrize("cls", TESTS, ids=by_name)
@pytest.mark.parametrize("argument", ["X", "y", "groups", "sample_weight"])
@pytest.mark.parametrize("missing", [np.nan, None, pd.NA, pd.NaT])
def test_missing_values(cls, argument, missing):
    data = make_data(cls, 0)
    if data[argument] is None:
        data[argument] = np.zeros(12)
    gappy = np.array(data[argument], dtype=object)
    if cls is sc.LogrankTest and argument == "y":
        gappy = sc.make_survival(time=data["y"]["time"], event=[missing, *data["y"]["event"][1:]])
    else:
        gappy[0] = missing
    if cls is sc.LinearByLinearTest and argument == "y":
        gappy = pd.Categorical(gappy)
    if cls in SYMMETRY and argument == "groups":
        gappy[1] = missing
    n_missing = 2 if cls in SYMMETRY and argument == "groups" else 1
    with pytest.raises(ValueError, match=f"{n_missing} missing value.* in {argument}"):
        cls().fit(**data | {argument: gappy})
    n_gone = 2 if cls in SYMMETRY else 1
    test = cls(nan_policy="omit").fit(**data | {argument: gappy})
    assert test.pvalue_ == approx(cls().fit(**take(data, slice(n_gone, None))).pvalue_)
    assert f"{n_gone} row(s) omitted" in test.summary().rows["Data"]


@pytest.mark.parametrize(
    "values",
    [
        pd.array([None, *range(11)], dtype="Int64"),
        pd.array([None, *[True, False] * 5, True], dtype="boolean"),
        pd.array([None, *TWO[1:]], dtype="string"),
        pd.to_timedelta([None, *range(11)], unit="D"),
        pl.Series([None, *range(11)]),
        pl.Series([None, *[True, False] * 5, True]),
        np.ma.array(Y, mask=np.arange(12) == 0),
    ],
)
def test_each_dtypes_own_missing_value(values):
    with pytest.raises(ValueError, match="1 missing value"):
        sc.PermutationTest().fit(values, Y)
    test = sc.PermutationTest(nan_policy="omit").fit(values, Y)
    assert test.pvalue_ == approx(sc.PermutationTest().fit(values[1:], Y[1:]).pvalue_)


def test_a_gap_in_wide_data_names_the_column_and_drops_the_subject():
    wide = pd.DataFrame(Y.reshape(4, 3), columns=list("abc")).assign(b=[np.nan, 0.3, 0.1, 2])
    with pytest.raises(ValueError, match="1 missing value.*column 'b'"):
        sc.FriedmanTest().fit(wide)
    assert (
        sc.FriedmanTest(nan_policy="omit").fit(wide).pvalue_
        == sc.FriedmanTest().fit(wide[1:]).pvalue_
    )


def test_infinity_is_fine_for_ranks_only():
    infinite, large = (np.where(np.arange(12) == 3, top, Y) for top in (np.inf, 1e6))
    for test in (sc.KruskalWallisTest(), sc.FlignerKilleenTest()):
        assert test.fit(THREE, infinite).pvalue_ == test.fit(THREE, large).pvalue_
    for test in (sc.QuadeTest(), sc.WilcoxonSignedRankTest()):
        assert test.fit(infinite.reshape(6, 2)).pvalue_ == test.fit(large.reshape(6, 2)).pvalue_
    for test in (sc.PermutationTest(), sc.FisherPitmanTest(), sc.ConoverImanTest()):
        with pytest.raises(ValueError, match="1 infinite value"):
            test.fit(THREE, infinite)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": [1, 2], "event": [1, 2]}, "must be 0 or 1"),
        ({"time": [1, 2], "event": ["yes", "no"]}, "must be 0 or 1"),
        ({"time": [1, -2], "event": [1, 0]}, "cannot be negative"),
        ({"time": pd.to_datetime(["2020", "2021"]), "event": [1, 0]}, "subtract the start"),
        ({"time": pd.to_datetime(["2020", "2021"]).date, "event": [1, 0]}, "subtract the start"),
        ({"time": [1, 2], "event": [1]}, "time has 2, event has 1"),
    ],
)
def test_bad_survival_data(arguments, message):
    with pytest.raises(ValueError, match=message):
        sc.make_survival(**arguments)


@pytest.mark.parametrize("estimator", [*READERS, sc.SignTest(layout="paired")])
@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"sample_weight": np.arange(12) - 1}, "1 negative"),
        ({"sample_weight": np.zeros(12)}, "zero"),
        ({"sample_weight": np.full(12, 1 / 12)}, "normalized to sum to 1"),
        ({"sample_weight": np.ones(11)}, "sample_weight has 11"),
        ({"y": Y[:7]}, "X has 12, y has 7"),
    ],
)
def test_bad_weights_and_lengths(estimator, rows, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(**{"X": np.arange(12)[:, None] % 2, "y": Y} | rows)


def test_fractional_weights():
    with pytest.warns(UserWarning, match="frequencies.*propensity"):
        sc.KruskalWallisTest().fit(THREE, Y, sample_weight=np.full(12, 1.5))
    for law in ("monte-carlo", "exact"):
        with pytest.raises(ValueError, match="needs whole numbers"):
            sc.KruskalWallisTest(distribution=law).fit(THREE, Y, sample_weight=np.full(12, 1.5))


@pytest.mark.parametrize(
    ("test", "arguments", "message"),
    [
        (sc.WilcoxonMannWhitneyTest(), (THREE, Y), "found 3 sample.*KruskalWallisTest"),
        (sc.KruskalWallisTest(), (Y, Y[::-1]), 'factor="X"'),
        (sc.KruskalWallisTest(factor="X"), (Y, Y[::-1]), "12 distinct values.*SpearmanTest"),
        (sc.KruskalWallisTest(factor="X"), (THREE, TWO), "ChiSquaredTest"),
        (sc.KruskalWallisTest(), (THREE, sc.make_survival(time=Y**2, event=Y > 0)), "LogrankTest"),
        (sc.LogrankTest(), (THREE, Y**2), "make_survival"),
        (sc.SpearmanTest(), (THREE, Y), "needs measurements"),
        (sc.ChiSquaredTest(), (THREE, TWO, SUBJECTS), "4 groups.*CochranMantelHaenszelTest"),
        (sc.ChiSquaredTest(), (THREE, Y), "needs categories"),
        (sc.FriedmanTest(), (THREE[1:], Y[1:], SUBJECTS[1:]), "block 0 holds 'b', 'c'.*Durbin"),
        (sc.FriedmanTest(), (THREE, Y, SUBJECTS // 2), "exactly once"),
        (sc.FriedmanTest(), (THREE, Y, SUBJECTS, np.arange(12) + 1), "constant within each block"),
        (sc.FriedmanTest(), (THREE, Y), 'layout="paired"'),
        (sc.SignTest(), (np.arange(12) % 2, Y), 'layout="paired"'),
        (sc.MarginalHomogeneityTest(), (TWO, np.where(Y > 0, "yes", "no")), 'layout="paired"'),
        (sc.SignTest(), (THREE, Y, SUBJECTS), "found 3.*FriedmanTest"),
        (sc.SignTest(layout="long"), (TWO, Y), "needs groups"),
        (sc.FriedmanTest(), (Y, 0), "single value 0"),
        (sc.FriedmanTest(), (Y,), "a column for each treatment"),
        (sc.FriedmanTest(), (pd.DataFrame({"id": THREE, "u": Y, "v": -Y}),), "of one type"),
        (sc.PermutationTest("passthrough"), (THREE, Y), "holds text"),
        (sc.PermutationTest(alternative="two.sided"), (THREE, Y), "'alternative' parameter"),
        (sc.PermutationTest(), (np.ones((12, 2, 2)), Y), "fit_table"),
    ],
)
def test_data_that_do_not_fit_the_test(test, arguments, message):
    with pytest.raises(ValueError, match=message):
        test.fit(*arguments)


@pytest.mark.parametrize(
    ("test", "table", "message"),
    [
        (sc.ChiSquaredTest(), pd.crosstab([SUBJECTS, THREE], TWO), "CochranMantelHaenszelTest"),
        (sc.ChiSquaredTest(), [[1, -2], [3, 4]], "none negative"),
        (sc.ChiSquaredTest(), [[0.1, 0.2], [0.3, 0.4]], "normalized"),
        (sc.ChiSquaredTest(), [1, 2, 3], "two dimensions"),
        (sc.MarginalHomogeneityTest(), np.ones((2, 3)), "square"),
    ],
)
def test_bad_tables(test, table, message):
    with pytest.raises(ValueError, match=message):
        test.fit_table(table)


@pytest.mark.parametrize("distribution", ["asymptotic", "monte-carlo", "exact"])
@pytest.mark.parametrize("cls", TESTS, ids=by_name)
def test_a_constant_response(cls, distribution):
    constant = (
        sc.make_survival(time=Y**2, event=Y > 9) if cls is sc.LogrankTest else np.full(12, 0.1)
    )
    cause = (
        "no events"
        if cls is sc.LogrankTest
        else "identical"
        if cls in SYMMETRY
        else "y is constant"
    )
    with pytest.warns(UserWarning, match=f"nothing to test.*{cause}"):
        test = cls(distribution=distribution).fit(**make_data(cls, 0) | {"y": constant})
    assert (test.statistic_, test.pvalue_, test.log_pvalue_, test.midpvalue_) == (0, 1, 0, 1)
    assert np.all(test.adjusted_pvalues() == 1) and "nothing to test" in str(test.summary())


@pytest.mark.parametrize("estimator", READERS)
def test_clusters_mistaken_for_blocks(estimator):
    with pytest.warns(UserWarning, match="constant within every group.*blocks, not clusters"):
        estimator.fit(THREE[:, None], Y, groups=THREE)


def test_blocks_of_one_row_and_entries_without_variance_drop_out():
    expected = sc.PermutationTest(statistic="quadratic").fit(Y[:8], TWO[:8])
    X = np.column_stack([Y, np.maximum(np.arange(12), 7)])
    test = sc.PermutationTest(statistic="quadratic").fit(X, TWO, np.maximum(np.arange(12), 7))
    assert (test.statistic_, test.df_, test.standardized_statistic_[1, 0]) == approx(
        (expected.statistic_, 1, 0)
    )
    one_sided = sc.PermutationTest(alternative="greater").fit(np.column_stack([-Y, 0 * Y]), Y)
    assert one_sided.statistic_ == approx(-np.sqrt(11))


@pytest.mark.parametrize("failure", [ValueError, KeyboardInterrupt])
@pytest.mark.parametrize(
    "wrap",
    [
        sc.ByType,
        sc.PermutationTest,
        lambda function: sc.SelectByPermutationTest(sc.PermutationTest(function)),
        lambda function: sc.PermutationTestSearch(sc.PermutationTest(function), {}),
    ],
)
def test_a_failed_fit_changes_nothing(wrap, failure):
    def fussy(values):
        if np.min(np.asarray(values)) > 50:
            raise failure
        return values

    estimator = wrap(fussy)
    for _ in ("unfitted", "fitted"):
        before = dict(vars(estimator))
        with pytest.raises(failure):
            estimator.fit(pd.DataFrame({"a": Y + 99, "b": 99 - Y}), Y)
        assert vars(estimator).keys() == before.keys()
        assert all(value is before[name] for name, value in vars(estimator).items())
        estimator.fit(Y[:, None], Y)


def test_a_refit_forgets_the_previous_one():
    test = sc.WilcoxonMannWhitneyTest().fit(pd.DataFrame({"arm": TWO}), Y)
    before = test.estimate_, test.covariance_
    test.fit(TWO[:8], 2 * Y[:8])
    assert (
        not hasattr(test, "feature_names_in_")
        and test.estimate_ != before[0]
        and test.covariance_ != before[1]
    )


def test_fits_in_threads_do_not_disturb_each_other():
    def run(seed):
        law = ["asymptotic", "monte-carlo", "exact"][seed % 3]
        y = np.random.default_rng(seed).normal(size=12)
        return (
            sc.PermutationTest(distribution=law, random_state=seed, n_jobs=2).fit(THREE, y).pvalue_
        )

    expected, blas = list(map(run, range(24))), threadpool_info()
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(run, range(24))) == expected
    assert threadpool_info() == blas
