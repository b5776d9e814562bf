"""The same data in another form give the same result."""

import copy
import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from pytest import approx

import sklearn_coin as sc
from sklearn_coin.exceptions import InputWarning

from ..catalogue import TESTS, by_name, make_data

rng = np.random.default_rng(0)
COUNTS, LABELS = rng.integers(0, 120, 20), np.array(list("abc"))[np.arange(20) % 3]
Y = rng.normal(size=20)


def read_only(values):
    values = np.array(values)
    values.flags.writeable = False
    return values


FORMS = {
    "list": lambda v: v.tolist(),
    "tuple": lambda v: tuple(v.tolist()),
    "column": lambda v: v[:, None],
    "nested list": lambda v: v[:, None].tolist(),
    "strided": lambda v: np.repeat(v, 2)[::2],
    "read-only": read_only,
    "masked": np.ma.array,
    "object": lambda v: v.astype(object),
    "float32": lambda v: v.astype(np.float32) if v.dtype.kind == "f" else v,
    "Series": lambda v: pd.Series(v, index=np.arange(len(v))[::-1] + 100),
    "DataFrame": lambda v: pd.DataFrame({7: v}),
    "Index": pd.Index,
    "nullable": lambda v: pd.Series(v).convert_dtypes(),
    "pyarrow": lambda v: pd.Series(v).convert_dtypes(dtype_backend="pyarrow"),
    "Arrow": pa.array,
    "polars Series": pl.Series,
    "polars DataFrame": lambda v: pl.DataFrame({"name": v}),
}


@pytest.mark.parametrize("cls", TESTS, ids=by_name)
def test_every_argument_in_every_form(cls):
    data = make_data(cls, 0)
    expected = cls(distribution="exact").fit(**data)
    plain = [
        name for name, v in data.items() if isinstance(v, np.ndarray) and v.dtype.names is None
    ]
    for form, convert in FORMS.items():
        converted = data | {name: convert(data[name]) for name in plain}
        before = copy.deepcopy(converted)
        test = cls(distribution="exact").fit(**converted)
        assert (test.statistic_, test.pvalue_) == approx(
            (expected.statistic_, expected.pvalue_), rel=1e-12
        ), form
        for name in plain:
            assert_array_equal(np.asarray(converted[name]), np.asarray(before[name]))


@pytest.mark.parametrize(
    "values",
    [
        *(
            COUNTS.astype(dtype)
            for dtype in (np.int8, np.uint8, np.uint64, np.float16, np.longdouble, ">i4")
        ),
        pd.array(COUNTS, dtype="UInt8"),
        pd.arrays.SparseArray(COUNTS),
        [Decimal(int(count)) for count in COUNTS],
        pd.to_timedelta(COUNTS, unit="h"),
        pd.to_datetime(COUNTS, unit="D", utc=True),
        pl.Series(COUNTS).cast(pl.Date),
        COUNTS.astype("timedelta64[Y]"),
        pa.array(COUNTS),
    ],
    ids=lambda values: str(getattr(values, "dtype", "Decimal")),
)
def test_number_types(values):
    other = 2 * COUNTS[::-1] // 3
    assert sc.PermutationTest().fit(values, Y).statistic_ == approx(
        np.corrcoef(COUNTS, Y)[0, 1] * np.sqrt(19)
    )
    if getattr(values, "dtype", None) == np.uint8:  # whose differences would wrap around
        expected = sc.WilcoxonSignedRankTest().fit(COUNTS, other).pvalue_
        assert sc.WilcoxonSignedRankTest().fit(values, other.astype(np.uint8)).pvalue_ == expected


@pytest.mark.parametrize(
    "labels",
    [
        LABELS.astype("S"),
        pd.Categorical(LABELS, ["unused", "a", "b", "c"]),
        pd.Series(LABELS, dtype="string[pyarrow]"),
        pd.Series(
            pa.array(LABELS).dictionary_encode(),
            dtype=pd.ArrowDtype(pa.dictionary(pa.int32(), pa.string())),
        ),
        pl.Series(LABELS, dtype=pl.Categorical),
    ],
)
def test_label_types(labels):
    assert_array_equal(
        sc.PermutationTest().fit(labels, Y).linear_statistic_,
        sc.PermutationTest().fit(LABELS, Y).linear_statistic_,
    )


def test_a_polars_enum_is_ordered():
    enum, ordered = (
        pl.Series(LABELS, dtype=pl.Enum(list("cab"))),
        pd.Categorical(LABELS, list("cab"), ordered=True),
    )
    assert (
        sc.PermutationTest().fit(enum, Y).statistic_
        == sc.PermutationTest().fit(ordered, Y).statistic_
    )


@pytest.mark.parametrize("columns", [["a", "a"], [3, 1], ["a", 1], [("a", "b"), ("a", "c")]])
def test_awkward_column_names(columns):
    X = np.column_stack([Y, COUNTS])
    frame, y = pd.DataFrame(X, columns=columns), np.arange(20) % 2
    test = sc.PermutationTest().fit(frame, y)
    assert (
        test.pvalue_ == approx(sc.PermutationTest().fit(X, y).pvalue_, rel=1e-12)
        and test.to_frame().index.is_unique
    )
    assert_array_equal(
        sc.RankScores().fit(frame).transform(frame), sc.RankScores().fit_transform(X)
    )
    assert sc.SelectByPermutationTest(k=2).fit(frame, y).transform(frame).equals(frame)
    assert sc.SignTest().fit(frame).pvalue_ == sc.SignTest().fit(X).pvalue_


def test_dates_as_blocks_and_durations_as_times():
    day, events = np.arange(20) % 4, Y > -1
    expected = (
        sc.LogrankTest().fit(LABELS, sc.make_survival(time=COUNTS, event=events), day).pvalue_
    )
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(day, unit="D")
    for groups in (
        dates,
        dates.to_numpy(),
        dates.date,
        dates.tz_localize("UTC"),
        dates.to_period("D"),
        pl.Series(dates.date.tolist()),
    ):
        survival = sc.make_survival(
            time=pd.Series(pd.to_timedelta(COUNTS, unit="D")), event=events * 1.0
        )
        assert sc.LogrankTest().fit(LABELS, survival, groups).pvalue_ == expected
    foreign = np.array(
        list(zip(COUNTS, events, strict=True)), dtype=[("days", "i4"), ("died", "?")]
    )
    assert sc.LogrankTest().fit(LABELS, foreign, day).pvalue_ == expected


def test_later_changes_to_the_data_do_not_reach_a_fit():
    x, y, weights = np.arange(20.0) % 2, Y.copy(), np.full(20, 2.0)
    test, twin = (
        sc.WilcoxonMannWhitneyTest().fit(a, b, None, w)
        for a, b, w in ((x, y, weights), (x.copy(), Y, weights.copy()))
    )
    x[:], y[:], weights[:] = 0, 0, 7
    assert (test.estimate_, test.covariance_) == (twin.estimate_, twin.covariance_)


def test_a_function_that_writes_in_place_gets_a_copy():
    def negate(values):
        values *= -1
        return values

    for X in (Y[:, None].copy(), pd.DataFrame({"x": Y})):
        sc.PermutationTest(negate).fit(X, COUNTS * 1.0)
        assert_array_equal(np.ravel(X), Y)


@pytest.mark.parametrize(
    "estimator", [sc.SpearmanTest(), sc.SelectByPermutationTest(), sc.SignTest()]
)
def test_shuffled_indexes_are_paired_by_position_with_a_warning(estimator):
    x, y = pd.Series(COUNTS * 1.0), pd.Series(Y).sample(frac=1, random_state=0)
    expected = estimator.fit(x, y.to_numpy()).__dict__.copy()
    with pytest.warns(UserWarning, match="paired by position") as caught:
        estimator.fit(x, y)
    name = "pvalue_" if "pvalue_" in expected else "pvalues_"
    assert getattr(estimator, name) == expected[name] and caught[0].filename == __file__


@pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")
def test_masked_durations_are_days():
    hours = np.ma.array(COUNTS.astype("m8[h]").astype("m8[ns]"), mask=np.arange(20) == 3)
    test = sc.SymmetryTest(nan_policy="omit").fit(hours, 1)
    assert test.estimate_ == approx(np.delete(COUNTS, 3).mean() / 24)


def test_dates_beyond_the_reach_of_nanoseconds():
    dates = [datetime.date(9000 + int(k), 1, 1) for k in COUNTS]
    test = sc.PermutationTest(nan_policy="omit").fit([*dates, None], [*Y, 0])
    days = [date.toordinal() for date in dates]
    assert test.statistic_ == approx(np.corrcoef(days, Y)[0, 1] * np.sqrt(19))


def test_survival_records_among_gaps():
    survival = sc.make_survival(time=COUNTS, event=Y < 1)
    records = pd.Series([*survival, None, np.nan])
    test = sc.LogrankTest(nan_policy="omit").fit([*LABELS, "a", "b"], records)
    assert test.pvalue_ == approx(sc.LogrankTest().fit(LABELS, survival).pvalue_)


def test_a_struct_of_blocks():
    blocks = pl.DataFrame({"a": np.arange(20) % 2, "b": np.arange(20) // 10})
    expected = sc.PermutationTest().fit(COUNTS, Y, blocks["a"] * 2 + blocks["b"]).pvalue_
    assert sc.PermutationTest().fit(COUNTS, Y, blocks.to_struct()).pvalue_ == approx(expected)


def test_scores_under_other_labels_warn():
    scores = pd.Series({"A": 0, "B": 1, "C": 5})
    with pytest.warns(InputWarning, match="taken in level order"):
        sc.KruskalWallisTest(x_scores=scores).fit(pd.Categorical(LABELS), Y)


def test_scores_of_one_side_warn_if_the_treatments_are_in_y():
    subject, dose = np.divmod(np.arange(20), 4)
    with pytest.warns(InputWarning, match="The treatments are in y, but regression"):
        sc.SymmetryTest(regression=sc.RankScores()).fit(Y, 1.0 * dose, subject)
