"""``set_output`` keeps the order of categories, from any container."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import sklearn_coin as sc

LEVELS = ["low", "mid", "high", "unused"]
CODES = np.arange(60) % 3
y = CODES + np.random.default_rng(0).normal(size=60)
DOSE = pd.Categorical.from_codes([*CODES[:-1], -1], LEVELS, True)
FRAME = pd.DataFrame({"dose": DOSE, "kind": pd.Categorical(DOSE, ordered=False), "x": y})
FRAME = FRAME.assign(x=FRAME.x.astype("float32"), n=pd.array([None, *CODES[1:]], "Int8"))
FORMS = {
    "pandas": lambda frame: frame,
    "dict": dict,
    "arrow": pa.table,
    "dict of arrow": lambda frame: {name: pa.array(column) for name, column in frame.items()},
    "pandas on arrow": lambda frame: pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype),
    "dask": lambda frame: dd.from_pandas(frame, npartitions=2),
    "polars": lambda frame: pl.from_pandas(frame).cast({"dose": pl.Enum(LEVELS)}),
}


def kept(X, library):
    selector = sc.SelectByPermutationTest(k="all", nan_policy="omit")
    return selector.set_output(transform=library).fit_transform(X, y)


@pytest.mark.parametrize("form", FORMS)
def test_ordered_categories_stay_ordered(form):
    found = kept(FORMS[form](FRAME), "polars")
    assert found.columns == list(FRAME)
    assert found.dtypes[:3] == [pl.Enum(LEVELS), pl.Categorical, pl.Float32]
    assert found["dose"].to_list() == [*DOSE[:-1], None]
    assert found["n"].to_list() == [None, *CODES[1:]]


@pytest.mark.parametrize("form", ["pandas", "dict", "arrow", "dask", "polars"])
def test_so_they_do_in_pandas(form):
    pd.testing.assert_series_equal(kept(FORMS[form](FRAME), "pandas").dose, FRAME.dose)


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ([1, 5, 30], pl.Int64),
        ([30, 1, 5], pl.Enum(["30", "1", "5"])),
        (pd.interval_range(0, 3), pl.Enum(["(0, 1]", "(1, 2]", "(2, 3]"])),
    ],
    ids=["ascending", "an order of their own", "intervals"],
)
def test_levels_that_are_not_text(levels, expected):
    frame = pd.DataFrame({"dose": pd.Categorical.from_codes(CODES, levels, True), "o": DOSE})
    found = kept(frame, "polars")["dose"]
    assert found.dtype == expected
    assert found.to_physical().rank("dense").to_list() == list(CODES + 1)
