"""Data frames of every library, and the columns that only they can hold."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import sparse

import sklearn_coin as sc
from sklearn_coin.inputs._containers import column_labels

rng = np.random.default_rng(0)
Y, ARM = rng.normal(size=24), np.array(list("ab") * 12)
GRADES = ["low", "mid", "high"]
FRAME = pd.DataFrame(
    {
        "grade": pd.Categorical(rng.choice(GRADES, 24), GRADES, ordered=True),
        "": pd.array([None, *rng.integers(0, 9, 23)], dtype="Int64"),
        "arm": [*ARM[1:], None],
        "flag": pd.array([True, None, *(Y[2:] > 0)], dtype="boolean"),
        "day": pd.to_datetime(rng.integers(0, 99, 24), unit="D"),
    }
)
POLARS = pl.from_pandas(FRAME.rename(columns={"": "n"})).rename({"n": ""})
POLARS = POLARS.with_columns(pl.col("grade").cast(str).cast(pl.Enum(GRADES)))
ARROW = pa.Table.from_pandas(FRAME).replace_schema_metadata()
FIRST, SECOND = (
    sc.make_survival(time=rng.integers(1, 15, 24), event=rng.random(24) < 0.7) for _ in range(2)
)


class Subclass(pl.DataFrame):
    pass


FRAMES = {
    "Arrow": ARROW,
    "chunked": pa.concat_tables([ARROW[:5], ARROW[5:]]),
    "RecordBatch": ARROW.to_batches()[0],
    "Arrow in pandas": ARROW.to_pandas(types_mapper=pd.ArrowDtype),
    "polars": POLARS,
    "polars subclass": Subclass(POLARS.to_dict()),
    "LazyFrame": POLARS.lazy(),
    "dict": dict(FRAME.items()),
}


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_names_order_and_nulls(frame):
    test = sc.PermutationTest(nan_policy="omit", statistic="quadratic")
    expected = test.fit(FRAME, Y).to_frame()
    pd.testing.assert_frame_equal(test.fit(frame, Y).to_frame(), expected)
    assert test.feature_names_in_.tolist() == FRAME.columns.tolist()
    with pytest.raises(ValueError, match="1 missing value.* in column '' of X"):
        sc.PermutationTest().fit(frame, Y)


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_selected_columns_keep_their_container(frame):
    selector = sc.SelectByPermutationTest(k=2, nan_policy="omit")
    names = selector.fit(FRAME, Y).get_feature_names_out().tolist()
    kept = selector.fit_transform(frame, Y)
    assert isinstance(frame, type(kept)) and column_labels(kept) == names
    converted = selector.set_output(transform="pandas").transform(frame)
    assert converted.columns.tolist() == names and len(converted) == 24


def test_survival_columns_are_screened_and_selected():
    frame = pd.DataFrame({"first": FIRST, "weight": Y, "second": SECOND})
    selector = sc.SelectByPermutationTest(sc.PermutationTest(), k="all").fit(frame, ARM)
    alone = [sc.PermutationTest().fit(x, ARM).statistic_ for x in (FIRST, Y, SECOND)]
    assert_allclose(selector.results_.statistic, alone)
    assert selector.transform(frame)["second"].to_numpy().tolist() == SECOND.tolist()


def struct(survival):
    return {"died": survival["event"], "days": survival["time"]}


@pytest.mark.parametrize(
    "hold",
    [
        pd.DataFrame,
        dict,
        pl.DataFrame,
        lambda columns: pd.DataFrame({name: list(c) for name, c in columns.items()}),
        lambda columns: pl.DataFrame(
            {
                n: pl.DataFrame(struct(c)).to_struct() if c.dtype.names else c
                for n, c in columns.items()
            }
        ),
        lambda columns: pa.table(
            {
                n: pa.table(struct(c)).to_struct_array() if c.dtype.names else c
                for n, c in columns.items()
            }
        ),
    ],
)
def test_survival_columns_in_a_frame(hold):
    alone = [sc.PermutationTest().fit(ARM, y).statistic_ for y in (FIRST, Y, SECOND)]
    mixed = hold({"first": FIRST, "weight": Y, "second": SECOND})
    foreign = sc.ByType(np.positive, survival=lambda frame: sc.LogrankScores().fit_transform(frame))
    for influence in ("auto", foreign):
        test = sc.PermutationTest(influence=influence).fit(ARM, mixed)
        assert sorted(test.standardized_statistic_[0]) == approx(sorted(alone))
    both = sc.LogrankTest().fit(ARM, hold({"first": FIRST, "second": SECOND}))
    assert both.standardized_statistic_[0] == approx(alone[::2]) and "first" in both.summary()
    assert sc.LogrankTest().fit(ARM, hold({"first": FIRST})).statistic_ == approx(alone[0])
    with pytest.raises(ValueError, match="column 'weight' of y"):
        sc.LogrankTest().fit(ARM, mixed)


def test_survival_columns_with_gaps_and_in_pairs():
    gappy = FIRST.copy()
    gappy["time"][0] = np.nan
    frame = pd.DataFrame({"first": gappy, "second": SECOND})
    expected = sc.LogrankTest().fit(ARM[1:], {"first": FIRST[1:], "second": SECOND[1:]})
    assert sc.LogrankTest(nan_policy="omit").fit(ARM, frame).pvalue_ == expected.pvalue_
    masked = np.ma.array(FIRST, mask=np.arange(24) == 0)
    assert sc.LogrankTest(nan_policy="omit").fit(ARM, masked).statistic_ == approx(
        expected.standardized_statistic_[0, 0]
    )
    pairs = sc.SymmetryTest().fit(FIRST[1:], SECOND[1:])
    assert sc.SymmetryTest(nan_policy="omit").fit(frame).statistic_ == approx(pairs.statistic_)


@pytest.mark.parametrize(
    "dtype",
    [pd.SparseDtype(held, fill) for held in (bool, int, float) for fill in (np.nan, pd.NA)],
    ids=str,
)
def test_pandas_sparse_keeps_its_gaps(dtype):
    flags = Y[::-1] > 0
    column = pd.Series([dtype.fill_value] * 5 + flags[5:].tolist(), dtype=object).astype(dtype)
    test = sc.PermutationTest(nan_policy="omit").fit(column, Y)
    assert test.statistic_ == approx(np.corrcoef(flags[5:], Y[5:])[0, 1] * np.sqrt(18))


def test_periods_are_numbers_and_labels():
    offsets = np.array([0, 1, 7])[np.arange(24) % 3]
    months = pd.Series([pd.Period("2020-11", "M") + int(n) for n in offsets])
    for form in (months, months.tolist()):
        assert sc.PermutationTest().fit(form, Y).statistic_ == approx(
            np.corrcoef(offsets, Y)[0, 1] * np.sqrt(23)
        )
    assert sc.MaxStatTest().fit(months, (offsets > 1) + Y / 9).cutpoint_ == months[1]
    counts, two = rng.poisson(3, 24), offsets < 7
    for test, rows in ((sc.KruskalWallisTest(), offsets >= 0), (sc.WilcoxonMannWhitneyTest(), two)):
        expected = test.fit(months[rows].astype(str), counts[rows]).to_frame()
        pd.testing.assert_frame_equal(test.fit(months[rows], counts[rows]).to_frame(), expected)


def test_a_sparse_target():
    labels = (rng.random((24, 3)) < 0.4) * 1.0
    assert_allclose(
        sc.PermutationTest().fit(Y, sparse.csr_array(labels)).standardized_statistic_,
        sc.PermutationTest().fit(Y, labels).standardized_statistic_,
    )


STRATA = pd.DataFrame({"site": [None, *"pqr" * 7, "p", "q"], "sex": np.arange(24) // 12})


@pytest.mark.parametrize(
    "groups",
    [
        STRATA,
        STRATA.to_numpy(),
        [STRATA.site, STRATA.sex],
        list(STRATA.itertuples(index=False)),
        pd.MultiIndex.from_frame(STRATA),
        pl.from_pandas(STRATA),
        pa.table(STRATA),
    ],
    ids=lambda groups: type(groups).__name__,
)
def test_several_stratifiers(groups):
    test = sc.FisherPitmanTest(nan_policy="omit", distribution="monte-carlo", random_state=0)
    expected = test.fit(ARM, Y, STRATA.site + STRATA.sex.astype(str)).pvalue_
    assert test.fit(ARM, Y, groups).pvalue_ == expected


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            pl.DataFrame({"a": Y, "b": Y}).to_struct(),
            r"fields \('a', 'b'\).*columns of a DataFrame",
        ),
        (pl.Series([[1, 2]] * 24), "holds a 'list'"),
        (pl.Series(np.ones((24, 2))), "holds a 'list'"),
        (pa.array([[1, 2]] * 24), "holds a 'ndarray'"),
        ({"a": Y, "b": Y[1:]}, "column 'a' of X has 24, column 'b' of X has 23"),
        ([Y, Y[1:]], "differ in length"),
        (iter(Y), "is a 'iterator'"),
        ("dose", "Pass the column itself"),
    ],
)
def test_plain_messages(data, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sc.PermutationTest().fit(data, Y)


def test_a_dok_matrix_is_no_dict_of_columns():
    flags = np.arange(40)[:, None] % np.array([2, 3]) == 0
    y = np.sin(np.arange(40.0))
    with pytest.raises(TypeError, match="sparse"):
        sc.PermutationTest().fit(sparse.dok_array(flags), y)
    assert sc.PermutationTest().fit(y, sparse.dok_array(flags)).linear_statistic_.shape == (1, 2)
    kept = sc.SelectByPermutationTest(k=1).fit_transform(sparse.dok_array(flags), y)
    assert sparse.issparse(kept) and kept.shape == (40, 1)
