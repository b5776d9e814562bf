"""Tables of counts in the forms that people have them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pytest import approx
from scipy import sparse, stats

import sklearn_coin as sc
from sklearn_coin.exceptions import InputWarning

STRATA = [[[12, 5], [6, 11]], [[9, 4], [5, 10]], [[14, 7], [6, 12]]]
COUNTS = pd.DataFrame([[20, 10], [11, 21]], index=["drug", "placebo"], columns=["yes", "no"])
PEARSON = stats.chi2_contingency(COUNTS, correction=False).pvalue
rng = np.random.default_rng(0)
ROWS = pd.DataFrame(
    {
        "sex": rng.choice(["f", "m"], 200),
        "site": rng.choice(["p", "q", "r"], 200),
        "dose": rng.choice([1, 2, 4], 200),
        "outcome": rng.choice(["better", "same", "worse"], 200),
    }
).query("not (site == 'p' and dose == 1)")


@pytest.mark.parametrize("form", [np.array, pd.DataFrame, sparse.csr_array, pl.DataFrame])
@pytest.mark.parametrize("sequence", [list, tuple])
def test_a_list_of_strata(form, sequence):
    strata = sequence(form(np.array(table)) for table in STRATA)
    # mantelhaen.test(correct = FALSE)
    assert sc.CochranMantelHaenszelTest().fit_table(strata).pvalue_ == approx(0.00059973, 1e-4)


def test_nested_lists_keep_their_meaning():
    with pytest.warns(InputWarning, match=r"3 x 2 table in each of 2 strata.*np.array\(item\)"):
        test = sc.CochranMantelHaenszelTest().fit_table(STRATA)
    assert test.pvalue_ == sc.CochranMantelHaenszelTest().fit_table(np.array(STRATA)).pvalue_
    assert test.df_ == 2


@pytest.mark.parametrize(
    ("table", "strata"),
    [
        ([pd.crosstab(part.dose, part.outcome) for _, part in ROWS.groupby("site")], ["site"]),
        ({s: pd.crosstab(part.dose, part.outcome) for s, part in ROWS.groupby("site")}, ["site"]),
        (ROWS.value_counts(["site", "dose", "outcome"]).to_frame(), ["site"]),
        (pd.crosstab([ROWS.site, ROWS.dose], ROWS.outcome), ["site"]),
        (pd.crosstab(ROWS.dose, [ROWS.site, ROWS.outcome]), ["site"]),
        (pd.crosstab([ROWS.sex, ROWS.dose], [ROWS.site, ROWS.outcome]), ["sex", "site"]),
        (ROWS.value_counts(["sex", "site", "dose", "outcome"]), ["sex", "site"]),
        (ROWS.groupby(["dose", "outcome"]).size(), None),
    ],
)
def test_labelled_strata(table, strata):
    test = sc.CochranMantelHaenszelTest(x_scores=[1, 2, 4])
    expected = test.fit(ROWS.dose, ROWS.outcome, strata and ROWS[strata]).to_frame()
    pd.testing.assert_frame_equal(test.fit_table(table).to_frame(), expected)


def test_strata_are_matched_by_label():
    expected = sc.CochranMantelHaenszelTest().fit_table([COUNTS, COUNTS]).pvalue_
    assert sc.CochranMantelHaenszelTest().fit_table([COUNTS, COUNTS[::-1]]).pvalue_ == expected
    with pytest.raises(ValueError, match="no label in common"):
        sc.CochranMantelHaenszelTest().fit_table([COUNTS, COUNTS.T])
    with pytest.raises(ValueError, match="same rows and columns"):
        sc.CochranMantelHaenszelTest().fit_table([np.ones((2, 2)), np.ones((2, 3))])


def test_each_level_is_a_treatment_in_a_symmetry_test():
    wide = pd.DataFrame(rng.random((40, 3)) < [0.3, 0.5, 0.7], columns=list("abc"))
    expected = sc.MarginalHomogeneityTest().fit(wide).statistic_
    for table in (pd.crosstab([wide.a, wide.b], wide.c), wide.value_counts()):
        assert sc.MarginalHomogeneityTest().fit_table(table).statistic_ == approx(expected)
    with pytest.warns(InputWarning, match="pass their sum"):
        sc.MarginalHomogeneityTest().fit_table(list(np.array(STRATA[:2])))


@pytest.mark.parametrize(
    "table",
    [
        COUNTS.assign(Total=COUNTS.sum(axis=1)),
        COUNTS.assign(N=COUNTS.sum(axis=1))[["N", "yes", "no"]].T,
        pl.from_pandas(COUNTS.assign(total=COUNTS.sum(axis=1))),
    ],
)
def test_named_totals_are_left_out(table):
    with pytest.warns(InputWarning, match="totals are left out"):
        assert sc.ChiSquaredTest().fit_table(table).pvalue_ == approx(PEARSON)


@pytest.mark.parametrize("rows", [[ROWS.dose], [ROWS.site, ROWS.dose]])
def test_the_margins_of_a_crosstab(rows):
    test = sc.LinearByLinearTest(y_scores={"better": 1, "same": 0, "worse": -3})
    expected = test.fit_table(pd.crosstab(rows, ROWS.outcome)).statistic_
    with pytest.warns(InputWarning, match="margins"):
        test.fit_table(pd.crosstab(rows, ROWS.outcome, margins=True))
    assert test.statistic_ == approx(expected)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([[20, 10, 30], [11, 21, 32], [31, 31, 62]], "last row.*last column"),
        ([[31, 31], [20, 10], [11, 21]], "first row is the sum"),
        (pd.DataFrame({"events": [20, 11], "total": [30, 32]}), "'total' is labelled as a total"),
    ],
)
def test_other_totals_are_counted_with_a_warning(table, message):
    with pytest.warns(InputWarning, match=message):
        test = sc.ChiSquaredTest().fit_table(table)
    assert test.pvalue_ == approx(stats.chi2_contingency(table, correction=False).pvalue)


def test_row_labels_among_the_counts():
    with pytest.warns(InputWarning, match="'dose' of the table looks like the labels"):
        sc.ChiSquaredTest().fit_table(pd.crosstab(ROWS.dose, ROWS.outcome).reset_index())


def test_all_may_be_a_level():
    table = pd.DataFrame([[5, 9, 4], [8, 3, 7]], columns=["None", "Some", "All"])
    assert sc.ChiSquaredTest().fit_table(table).df_ == 2


def test_masked_cells_are_missing():
    masked = np.ma.masked_equal([[20, 10, 999], [11, 21, 4]], 999)
    for table in (masked, list(masked), [masked, masked]):
        with pytest.raises(ValueError, match="masked or missing"):
            sc.CochranMantelHaenszelTest().fit_table(table)


def test_a_trend_over_sorted_words():
    order = ["control", "low", "medium", "high"]
    dose, ill = np.repeat(order, 40), np.concatenate([np.arange(40) < k for k in (1, 3, 6, 11)])
    with pytest.warns(InputWarning, match="sorted order: 'control', 'high'"):
        sc.LinearByLinearTest().fit_table(pd.crosstab(dose, ill))
    expected = np.corrcoef(np.repeat(range(4), 40), ill)[0, 1] * np.sqrt(159)
    test = sc.LinearByLinearTest().fit_table(pd.crosstab(dose, ill).loc[order])
    assert test.statistic_ == approx(expected)
