"""The labels of the samples come back as they were given."""

import datetime
from itertools import combinations

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sklearn_coin as sc
from sklearn_coin.plotting import PairwiseDisplay

VALUES = np.random.default_rng(0).normal(size=(3, 8))
TUPLES = [("ko", "hi"), ("wt", "hi"), ("wt", "lo")]
TIMES = pd.to_datetime(
    ["2024-03-01 08:00:00.001", "2024-04-01 09:30:00.0", "2024-05-01 00:00:00.0"]
)
DATES = [datetime.date(2024, month, 1) for month in (3, 4, 5)]
LABELS = {
    "tuples": pd.Series(TUPLES),
    "MultiIndex": pd.MultiIndex.from_tuples(TUPLES),
    "times": TIMES,
    "zoned": pd.Series(TIMES.tz_localize("Asia/Tokyo")),
    "dates": pd.Series(DATES),
    "polars dates": pl.Series(DATES),
    "durations": pd.to_timedelta([1, 2, 30], unit="h"),
    "periods": TIMES.to_period("M"),
}


@pytest.mark.parametrize("given", LABELS.values(), ids=LABELS)
def test_labels_stay_what_they_were(given):
    labels, rows = list(given), np.repeat(np.arange(3), 8)[::-1]
    column, values = given[rows], VALUES.ravel()[::-1]
    pairs = sc.PairwiseTests().fit(column, values)
    assert pairs.levels_ == labels == list(pairs.letters_.index) == list(pairs.mean_ranks_.index)
    results = pairs.results_
    assert list(zip(results["first"], results.second, strict=True)) == list(combinations(labels, 2))
    assert_allclose(
        results.pvalue, [stats.mannwhitneyu(*ab).pvalue for ab in combinations(VALUES, 2)]
    )
    assert f"{labels[0]} vs {labels[1]}" in pairs.summary()
    assert (
        list(sc.PairwiseTests(control=labels[1]).fit(column, values).results_.second)
        == [labels[1]] * 2
    )
    PairwiseDisplay.from_estimator(pairs)


@pytest.mark.parametrize("control", [DATES[0], pd.Timestamp(DATES[0]), np.datetime64(DATES[0])])
def test_a_control_date_of_any_type(control):
    pairs = sc.PairwiseTests(control=control).fit(pd.to_datetime(DATES).repeat(8), VALUES.ravel())
    assert list(pairs.results_["first"].dt.date) == DATES[1:]


@pytest.mark.parametrize("columns", [LABELS["MultiIndex"], TIMES])
def test_the_columns_of_wide_data(columns):
    test = sc.WilcoxonSignedRankTest(distribution="exact")
    pairs = sc.PairwiseTests(test).fit(pd.DataFrame(VALUES.T, columns=columns))
    assert list(pairs.letters_.index) == list(columns)
    assert_allclose(
        pairs.results_.pvalue, [stats.wilcoxon(*ab).pvalue for ab in combinations(VALUES, 2)]
    )


def test_the_rows_of_a_table():
    table = pd.DataFrame([[20, 10], [15, 15], [9, 21]], TIMES, ["no", "yes"])
    assert sc.PairwiseTests(sc.ChiSquaredTest()).fit_table(table).levels_ == list(TIMES)
