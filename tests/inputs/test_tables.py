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


@pytest.mark.parametrize("gather", [list, lambda counts: dict(zip("ab", counts, strict=True))])
@pytest.mark.parametrize("answers", [["yes", "no", "maybe"], [3, 1, 2]])
def test_value_counts_are_matched_by_label(gather, answers):
    table = np.array([[30, 10, 0], [20, 30, 14]])
    counts = [pd.Series(np.repeat(answers, row)).value_counts() for row in table]
    expected = stats.chi2_contingency(table).pvalue
    assert sc.ChiSquaredTest().fit_table(gather(counts)).pvalue_ == approx(expected)


def test_series_cut_from_one_frame_go_by_position():
    cells = pd.Series(COUNTS.to_numpy().ravel(), name="count")
    assert sc.ChiSquaredTest().fit_table([cells[:2], cells[2:]]).pvalue_ == approx(PEARSON)


def test_series_keep_the_order_that_they_state():
    grades, test = ["none", "mild", "severe"], sc.LinearByLinearTest()
    rows = [pd.Series([10, 5, 1], grades), pd.Series([2, 9], grades[:2])]
    arm, grade = np.repeat([0, 1], [16, 11]), np.repeat([0, 1, 2, 0, 1], [10, 5, 1, 2, 9])
    assert abs(test.fit_table(rows).statistic_) == approx(stats.pearsonr(arm, grade)[0] * 26**0.5)


def test_rows_of_repeated_responses_in_other_orders_warn():
    with pytest.warns(InputWarning, match="another order"):
        sc.MarginalHomogeneityTest().fit_table([pd.Series([20, 9]), pd.Series([10, 8], [1, 0])])


@pytest.mark.parametrize("gather", [list, lambda strata: pd.concat(strata, keys=["s", "t"])])
def test_strata_that_lack_levels_keep_the_order_that_they_imply(gather):
    upper = pd.DataFrame([[15, 15], [3, 27]], ["mid", "high"], ["p", "q"])
    lower = pd.DataFrame([[27, 3], [15, 15]], ["low", "mid"], ["p", "q"])
    # Each stratum has the scores 0 and 1 up to a shift, and so adds 6 to T - E.
    variance = 2 * 30 * 30 * 18 * 42 / (60**2 * 59)
    test = sc.LinearByLinearTest().fit_table(gather([upper, lower]))
    assert abs(test.statistic_) == approx(12 / np.sqrt(variance))
    undecided = [upper, lower.rename({"mid": "high"})]
    with pytest.warns(InputWarning, match="sorted order"):
        sc.LinearByLinearTest().fit_table(gather(undecided))


def test_repeated_responses_keep_their_order_where_one_lacks_a_level():
    before, after = pd.Series(list("BBBBBBCCCCCCCCBB")), pd.Series(list("AAAAABBBBBBCAAAB"))
    changes = before.map(ord) - after.map(ord)
    test = sc.MarginalHomogeneityTest(y_scores=[1, 2, 3])
    expected = changes.sum() / np.sqrt((changes**2).sum())
    assert test.fit(before.astype("category"), after.astype("category")).statistic_ == approx(
        expected
    )
    cells = pd.DataFrame({"before": before, "after": after}).value_counts()
    for table in pd.crosstab(before, after), cells.to_frame():
        with pytest.warns(InputWarning, match="sorted order"):
            assert test.fit_table(table).statistic_ == approx(expected)


def test_a_range_of_labels_with_a_step_warns():
    table = pd.DataFrame([[19, 15, 13], [12, 14, 17]], ["a", "b"], range(0, 30, 10))
    with pytest.warns(InputWarning, match="count by their position"):
        sc.FisherPitmanTest().fit_table(table)
    means = table.to_numpy() @ [0, 10, 20] / table.sum(axis=1)
    listed = sc.FisherPitmanTest().fit_table(table.set_axis([0, 10, 20], axis=1))
    assert listed.estimate_ == approx(means.a - means.b)
