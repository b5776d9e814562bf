"""A printed rule selects the rows of its node."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import sklearn_coin as sc

N = 80
TICKS = np.random.default_rng(0).integers(1, 4, N).cumsum()


def check_rules(column, parse, convert=lambda X: X):
    """Grow a leaf for each value, so that every pair of neighbours is cut."""
    tree = sc.ConditionalTreeRegressor(
        alpha=1, min_samples_split=2, min_samples_leaf=1, min_prob=0, distribution="asymptotic"
    )
    X = convert(pd.DataFrame({"c": column}))
    nodes, paths = tree.fit(X, np.arange(N)).nodes_, tree.decision_path(X).toarray() == 1
    assert len(nodes) > 9
    for node in nodes.dropna(subset="rule").itertuples():
        selected = np.asarray(column <= parse(node.rule.removeprefix("c <= ")))
        np.testing.assert_array_equal(paths[:, node.Index] & selected, paths[:, node.left])
    return tree


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.table])
@pytest.mark.parametrize("step", ["1D", "1h", "1s", "1ms", "1us", "77ns"])
def test_rules_on_dates_and_durations(step, convert):
    waits = pd.Series(TICKS * pd.Timedelta(step))
    for start in ("2024-03-31 00:59:59", "1931-01-01"):
        dates = pd.Timestamp(start) + waits
        check_rules(dates, pd.Timestamp, convert)
    check_rules(dates.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"), pd.Timestamp, convert)
    assert check_rules(waits - waits[9], pd.Timedelta, convert).feature_kinds_ == ["duration"]


@pytest.mark.parametrize("unit", ["s", "ms", "us"])
@pytest.mark.parametrize("start", ["2024-01-01", "1500-01-01"])
def test_rules_in_each_unit(start, unit):
    check_rules(np.datetime64(start, unit) + TICKS, np.datetime64)


@pytest.mark.parametrize("frequency", ["Y", "Q-MAR", "M", "W", "D", "h", "2M"])
def test_rules_on_periods(frequency):
    periods = pd.Series(pd.period_range("1960-01-01", periods=3 * N, freq=frequency)[TICKS])
    check_rules(periods, lambda text: pd.Period(text.split("/")[-1], frequency))


@pytest.mark.parametrize(
    "column",
    [1 + TICKS * 2.0**-52, 2**60 + 256 * TICKS, TICKS / 10, TICKS * 1e-300, np.float32(TICKS / 10)],
)
def test_rules_on_numbers(column):
    check_rules(column, float)


@pytest.mark.parametrize(
    "convert",
    [
        pl.from_pandas,
        pa.table,
        lambda X: pl.from_pandas(X).cast(pl.Date),
        lambda X: pa.table(X).cast(pa.schema({"day": pa.date32()})),
        lambda X: X.astype("date32[pyarrow]"),
        lambda X: X.assign(day=X.day.dt.date),
        lambda X: {"day": X.day.to_numpy("datetime64[D]")},
    ],
)
def test_a_rule_names_a_date_in_any_container(convert):
    days = pd.DataFrame({"day": pd.date_range("2020-01-01", periods=40, freq="2D")})
    tree = sc.ConditionalTreeClassifier().fit(convert(days), np.arange(40) < 10)
    assert tree.nodes_.rule[0] == "day <= 2020-01-20"


def test_a_rule_is_in_the_local_time():
    hours = pd.date_range("2020-01-01", periods=40, freq="6h", tz="America/New_York")
    tree = sc.ConditionalTreeClassifier().fit(pd.DataFrame({"t": hours}), np.arange(40) < 10)
    assert tree.nodes_.rule[0].endswith("-05:00")
