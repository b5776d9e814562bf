"""What a screen says of counts as y, of row numbers, and of stray cells among numbers."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import datasets

import sklearn_coin as sc
from sklearn_coin import SelectByPermutationTest as Select
from sklearn_coin.exceptions import InputWarning

rng = np.random.default_rng(0)
NOISE, SORTED = rng.normal(size=(300, 2)), np.repeat([0, 1], 150)
ROWS = np.arange(300)


def said(estimator, *arguments):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            estimator.fit(*arguments)
        except ValueError as refusal:
            warnings.warn(str(refusal), InputWarning, stacklevel=1)
    return " ".join(str(each.message) for each in caught if each.category is InputWarning)


@pytest.mark.parametrize(
    "counts",
    [
        rng.poisson(5, 300),
        rng.poisson(0.8, 300),
        rng.negative_binomial(1, 0.35, 300),
        rng.poisson(5, 300) * (rng.random(300) < 0.5),
    ],
    ids=["poisson", "rare", "geometric", "zero-inflated"],
)
def test_counts_stay_classes_with_a_warning(counts):
    with pytest.warns(InputWarning, match='look like counts.*target="numeric"'):
        found = Select().fit(NOISE, counts).pvalues_
    assert_allclose(found, Select(target="classes").fit(NOISE, counts).pvalues_)


@pytest.mark.parametrize(
    "classes",
    [
        datasets.load_digits().target,
        datasets.load_iris().target,
        np.repeat([1, 2, 3, 5, 6, 7], [70, 76, 17, 13, 9, 29]),
        np.repeat(np.arange(6), [90, 5, 80, 20, 60, 3]),
        np.repeat(np.arange(8), 400 // np.arange(1, 9) ** 2),
    ],
    ids=["digits", "iris", "glass", "in no order", "by size"],
)
def test_classes_are_silent(classes):
    assert said(Select(sc.KruskalWallisTest()), np.resize(NOISE, (len(classes), 2)), classes) == ""


@pytest.mark.parametrize("selector", [Select(), sc.SelectNonRedundant()])
@pytest.mark.parametrize(
    ("name", "values"),
    [("a", ROWS), ("a", 1001.0 + ROWS), ("a", 300 - ROWS), ("a", ROWS + ROWS // 9), ("id", ROWS)],
)
def test_a_selected_row_number_is_named(selector, name, values):
    rows = rng.permutation(300) if name == "id" else ROWS  # as after train_test_split
    with pytest.warns(InputWarning, match=f"'{name}', which only numbers the rows"):
        selector.fit(pd.DataFrame({"x": NOISE[:, 0], name: values[rows]}), SORTED[rows])
    assert "numbers the rows" in selector.summary()


def test_row_numbers_in_a_sparse_matrix():
    assert "'x1'" in said(Select(), sparse.csr_array(np.column_stack([SORTED, ROWS])), SORTED)


def test_other_orderly_columns_are_silent():
    rows = rng.permutation(300)
    columns = {"year": 1700 + ROWS, "dose": ROWS // 2, "size": ROWS**2, "time": ROWS / 10}
    assert said(Select(), pd.DataFrame(columns), SORTED) == ""
    assert said(Select(), pd.DataFrame({"rank": ROWS[rows]}), SORTED[rows]) == ""
    numbered = pd.DataFrame({"x": NOISE[:, 0], "id": ROWS})
    assert (
        said(Select(), numbered, ROWS % 2) == said(Select(adjust_for="id"), numbered, SORTED) == ""
    )


SPELLINGS = {
    "whole": lambda v: f"{v:.0f}",
    "decimals": lambda v: f"{v:.3f}",
    "cells of Excel": lambda v: round(v, 3),
    "decimal comma": lambda v: f"{v:,.1f}".translate(str.maketrans(",.", ".,")),
    "money": lambda v: f"${v:,.1f}",
    "per cent": lambda v: f"{v:.1f} %",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("n_rows", "spread"), [(100, 1), (100, 10), (100, 900), (5000, 900)])
def test_a_stray_cell_is_shown_with_a_conversion_that_works(spelling, n_rows, spread):
    values = 5000 + spread * np.random.default_rng(0).normal(size=n_rows)
    column, y = pd.Series(map(SPELLINGS[spelling], values), dtype=object), np.arange(n_rows) % 2
    column[3], values[3] = "#DIV/0!", np.nan
    for estimator, arguments in (
        (Select(), (column.to_frame("v"), y)),
        (sc.WelchTest(), (y, column)),
    ):
        message = said(estimator, *arguments)
        (code,) = re.findall(r'pandas\.to_numeric\(.*?errors="coerce"\)', message)
        assert "#DIV/0!" in message
        assert_allclose(eval(code, {"pandas": pd, "column": column}), values, atol=0.5)
