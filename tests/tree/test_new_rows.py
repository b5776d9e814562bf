"""New rows whose columns have changed their kind are converted, refused or warned of."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.model_selection import KFold, LeaveOneOut, cross_val_predict

import sklearn_coin as sc
from sklearn_coin.exceptions import InputWarning
from sklearn_coin.inputs._matching import UNKNOWN, match_labels

N = 120
STEPS = np.arange(N) // 30
DATES = pd.Series(pd.date_range("2024-01-01", periods=N, freq="h"))
BERLIN = DATES.dt.tz_localize("Europe/Berlin")
DAYS = pd.Series(pd.date_range("2024-01-01", periods=N))
WAITS = pd.Series(pd.to_timedelta(1500 * np.arange(N), "ms"))
MONTHS = pd.Series(pd.period_range("2010-01", periods=N, freq="M"))
NUMBERS = pd.Series(np.arange(N))
CONTAINERS = {
    "pandas": lambda X: X,
    "polars": pl.from_pandas,
    "arrow": pa.table,
    "arrow-backed": lambda X: pa.table(X).to_pandas(types_mapper=pd.ArrowDtype),
    "nullable": lambda X: X.convert_dtypes(),
    "objects": lambda X: X.astype(object),
}


def frame(column):
    return pd.DataFrame({"c": column})


def factor(levels):
    return pd.Series(pd.Categorical.from_codes(STEPS % len(levels), levels))


def fitted(X):
    """A tree that tells all four steps apart."""
    return sc.ConditionalTreeRegressor(distribution="asymptotic").fit(X, STEPS**2)


@pytest.mark.parametrize("then", CONTAINERS.values(), ids=CONTAINERS)
@pytest.mark.parametrize("first", CONTAINERS.values(), ids=CONTAINERS)
def test_any_container_stands_for_any_other(first, then):
    for column in (DATES, BERLIN, DAYS.dt.date, WAITS, NUMBERS, factor(list("abcd")).astype(str)):
        X = frame(column.mask(NUMBERS == 0))
        assert_array_equal(fitted(first(X)).predict(then(X))[1:], STEPS[1:] ** 2)


@pytest.mark.parametrize(
    ("first", "then"),
    [
        (DATES, DATES.dt.as_unit("s")),
        (DATES, DATES.astype(str)),
        (DATES, DATES.astype("category")),
        (DATES, DATES.dt.tz_localize("UTC")),
        (DATES, DATES.dt.strftime("%Y-%m-%dT%H:%M:%S.000Z")),
        (BERLIN, BERLIN.dt.tz_convert("Asia/Tokyo")),
        (DATES, DATES.dt.tz_localize("Etc/UTC")),
        (BERLIN, BERLIN.astype(str)),
        (DAYS.dt.date, DAYS.astype(str)),
        (WAITS, WAITS.astype(str)),
        (WAITS, WAITS.map(pd.Timedelta.isoformat)),
        (DAYS - DAYS[0], (DAYS - DAYS[0]).astype(str)),
        (MONTHS, MONTHS.dt.to_timestamp()),
        (MONTHS, MONTHS.dt.end_time),
        (MONTHS, MONTHS.dt.to_timestamp().dt.tz_localize("Asia/Tokyo")),
        (MONTHS, MONTHS.dt.asfreq("D")),
        (MONTHS, MONTHS.astype(str)),
        (MONTHS, MONTHS.astype("category")),
        (NUMBERS, NUMBERS.astype(pd.CategoricalDtype(NUMBERS[::-1]))),
        (pd.Series(STEPS > 1), pd.Series(STEPS > 1).astype(str)),
        (pd.Series(STEPS > 1), pd.Series(1.0 * (STEPS > 1))),
        (factor([101, 102, 103, 104]), factor(["101", "102", "103", "104"]).astype(str)),
        (factor([101, 102, 103, 104]), factor(["101.0", "102.0", "103.0", "104.0"])),
        (factor(["01", "02", "03", "04"]), pd.Series(STEPS + 1)),
        (factor([False, True]), factor(["false", "true"])),
        (factor(["False", "True"]), pd.Series(STEPS % 2 == 1)),
        (factor([0.1, 0.2, 0.3, 0.4]), factor([0.1, 0.2, 0.3, 0.4]).astype("float32")),
        (factor([Decimal("0.1"), Decimal("0.2")]), factor([0.1, 0.2]).astype(float)),
        (factor(["a", "b"]), factor([b"a", b"b"])),
        (factor(2**60 + 1025 * np.arange(4)), pd.Series(2**60 + 1025 * STEPS)),
        (factor(DAYS[:4]), DAYS[STEPS]),
        (factor(DAYS[:4]), DAYS[STEPS].astype(str)),
        (factor(DAYS.dt.date[:4]), DAYS[STEPS]),
        (factor(BERLIN[:4]), BERLIN[STEPS].dt.tz_convert("UTC")),
        (factor(WAITS[:4]), WAITS[STEPS]),
        (factor(MONTHS[:4]), MONTHS[STEPS].astype(str)),
        (factor([datetime.time(9), datetime.time(17)]), factor(["09:00:00", "17:00:00"])),
        (pd.cut(NUMBERS, 4), pd.cut(NUMBERS, 4).astype(str)),
    ],
)
def test_a_column_with_one_reading_is_converted(first, then):
    tree = fitted(frame(first))
    expected = tree.predict(frame(first))
    assert len(set(expected)) > 1
    assert_array_equal(tree.predict(frame(then)), expected)
    assert_array_equal(tree.predict(frame(then)[-1:]), expected[-1:])
    gappy = frame(then.astype(object).mask(np.arange(N) == 0))
    assert_array_equal(tree.predict(gappy)[1:], expected[1:])


@pytest.mark.parametrize(
    ("first", "then"),
    [
        (DATES, DATES.dt.as_unit("ms").astype("int64")),
        (DATES, DATES.dt.strftime("%d/%m/%Y")),
        (DATES, WAITS),
        (DATES, MONTHS),
        (WAITS, WAITS.dt.total_seconds()),
        (WAITS, NUMBERS.astype(str)),
        (WAITS, DATES),
        (MONTHS, NUMBERS),
        (MONTHS, MONTHS.dt.asfreq("Y")),
        (MONTHS, MONTHS.dt.year.astype(str)),
        (NUMBERS, DATES),
        (NUMBERS, WAITS),
        (NUMBERS, MONTHS),
        (NUMBERS, DATES.astype("category")),
        (factor(["1", "01"]), pd.Series([1] * N)),
        (factor(["1", "2", "3", "4"]), pd.Series(STEPS)),
        (factor(DAYS[:4]), DAYS[STEPS].astype("int64")),
        (factor(DAYS[:4]), BERLIN),
        (factor([1, 2, 3, 4]), DAYS),
        (pd.cut(NUMBERS, 4), NUMBERS),
    ],
)
def test_a_column_with_several_readings_is_refused(first, then):
    tree = fitted(frame(first))
    for rows in (frame(then), frame(then)[:1]):
        with pytest.raises(ValueError, match="column 'c' of X"):
            tree.predict(rows)


@pytest.mark.parametrize("column", [DATES, WAITS, MONTHS])
def test_missing_times_survive_as_text(column):
    tree = fitted(X := frame(column.mask(STEPS == 3)))
    assert_array_equal(tree.predict(X.map(str)), STEPS**2)
    assert tree.predict(frame(["NaT"])) == [9]


def test_arrays_and_sparse_matrices_are_checked_too():
    tree = fitted(DATES.to_numpy()[:, None])
    for X in (np.ones((3, 1)), sparse.csr_array(np.ones((3, 1)))):
        with pytest.raises(ValueError, match="held dates, and now it holds numbers"):
            tree.predict(X)
    tree = fitted(sparse.csr_array(frame(NUMBERS)))
    with pytest.raises(ValueError, match="held numbers, and now it holds dates"):
        tree.predict(DATES.to_numpy()[:, None])
    with pytest.warns(InputWarning, match="was complete in fit"):
        tree.predict(sparse.csr_array(np.full((9, 1), np.nan)))


@pytest.mark.parametrize(
    ("first", "then", "message"),
    [
        (factor(["north", "south"]), ["NORTH"], "'NORTH' of column 'c' .* looks like 'north'"),
        (factor(["north", "south"]), ["nan"], "looks like a missing value"),
        (DATES.dt.tz_localize("Europe/London"), DATES, "in the zone .*read as UTC"),
        (BERLIN.dt.tz_convert("dateutil/Europe/Berlin"), DATES, "in the zone .*read as UTC"),
        (factor(["north", "south"]), ["south "], "looks like 'south'"),
        (factor(["north", "south"]), ["N", "S"] * 4, "In 8 of 8 rows, column 'c'"),
        (factor(["north", "south"]), ["north"] * 80 + ["S"] * 20, "In 20 of 100 rows"),
        (factor(["north", "south"]).cat.as_ordered(), ["N", "S"] * 4, "In 8 of 8 rows"),
        (factor([101, 102]), [0, 1] * 4, "In 8 of 8 rows"),
        (factor([101, 102]), ["ward 101"], "now it holds text"),
        (pd.Series(STEPS > 1), [1, 2], "held booleans, and now it holds 2"),
        (NUMBERS, [np.nan] * 5, "'c' of X was complete in fit"),
        (DATES, [None] * 5, "'c' of X was complete in fit"),
        (factor(["north", "south"]), [None] * 5, "'c' of X was complete in fit"),
        (BERLIN, DATES, "read as UTC.*tz_localize\\('Europe/Berlin'\\)"),
        (DATES, BERLIN, "read as UTC.*tz_localize\\(None\\)"),
        (BERLIN, DATES.astype(str), "read as UTC"),
    ],
)
def test_a_doubtful_column_gets_one_warning(first, then, message):
    forest = sc.ConditionalForestRegressor(3, random_state=0).fit(frame(first), STEPS)
    for model in (forest, forest.estimators_[0]):
        with pytest.warns(InputWarning, match=message) as caught:
            model.predict(frame(then))
        assert [warning.filename for warning in caught] == [__file__]


def test_clean_data_get_no_warning():
    rng = np.random.default_rng(0)
    X = frame([f"town {k}" for k in rng.zipf(1.4, N)]).assign(x=np.r_[np.nan, np.ones(N - 1)])
    tree = sc.ConditionalTreeRegressor(max_depth=0)
    for cv in [LeaveOneOut(), *(KFold(k, shuffle=True, random_state=k) for k in range(2, 12))]:
        cross_val_predict(tree, X, STEPS, cv=cv)
    tree.fit(X, STEPS).predict(X.assign(x=np.nan))
    tree.fit(X.assign(x=None), STEPS).predict(X.assign(x=DATES))


def test_two_strings_are_never_taken_for_each_other():
    assert match_labels(["1", "01", "4", 2], ["01", "02", 4]).tolist() == [UNKNOWN, 0, 2, 1]


def test_a_model_without_a_schema_predicts_as_its_release_did():
    tree = fitted(frame(DAYS))
    del tree._schema_
    assert_array_equal(tree.predict(frame((DAYS - pd.Timestamp(0)).dt.days)), STEPS**2)
    assert tree.nodes_.rule[0].startswith("c <= 2024-0")
    tree = fitted(frame(factor([101, 102, 103, 104])))
    del tree._schema_
    assert np.ptp(tree.predict(frame(STEPS + 101).astype(str))) == 0
