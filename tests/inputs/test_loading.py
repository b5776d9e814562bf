"""What has labels, categories or a mask is read with them, or refused."""

from decimal import Decimal
from math import comb

import anndata
import dask
import dask.array as da
import dask.dataframe as dd
import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import stats

import sklearn_coin as sc
from sklearn_coin import SelectByPermutationTest as Select
from sklearn_coin.exceptions import InputWarning

rng = np.random.default_rng(0)
LEVELS = ["low", "mid", "high"]
DOSE = pd.Categorical(["low", "high"] * 10 + ["low", "mid", "high", "mid"] * 10, LEVELS, True)
SITE = np.repeat([1, 2, 3], 20)
Y = rng.normal(size=60) + DOSE.codes + 2 * (SITE == 2)
FRAME = pd.DataFrame({"site": pd.Categorical(SITE), "dose": DOSE, "x": rng.normal(size=60)})
TREND = np.corrcoef(DOSE.codes, Y)[0, 1] * np.sqrt(59)


def partitions(frame):
    """Each knows only its own categories, as files that were written one by one do."""
    parts = [frame[start : start + 20] for start in (0, 20, 40)]
    own = [
        part.apply(lambda c: c.cat.remove_unused_categories() if c.dtype == "category" else c)
        for part in parts
    ]
    return dd.from_delayed(list(map(dask.delayed, own)), frame[:0], verify_meta=False)


class Convertible:
    def to_pandas(self):
        return FRAME


FRAMES = {
    "dask": lambda: partitions(FRAME),
    "xarray": lambda: xr.Dataset.from_dataframe(FRAME),
    "narwhals": lambda: nw.from_native(FRAME),
    "to_pandas": Convertible,
    "arrow with an index": lambda: pa.table(FRAME.set_axis(np.arange(60) ** 2)),
    "arrow with a named index": lambda: pa.table(FRAME.assign(id=Y).set_index("id")),
}


@pytest.mark.parametrize("form", FRAMES.values(), ids=FRAMES)
def test_frames_keep_their_names_and_categories(form):
    ranks = stats.rankdata(Y)
    expected = [
        stats.kruskal(*(Y[k == SITE] for k in (1, 2, 3))).statistic,
        59 * np.corrcoef(DOSE.codes, ranks)[0, 1] ** 2,
        59 * stats.spearmanr(FRAME.x, Y).statistic ** 2,
    ]
    selector = Select(k=2).fit(form(), Y)
    assert selector.results_.statistic.to_dict() == approx(dict(zip(FRAME, expected, strict=True)))
    kept = selector.set_output(transform="pandas").transform(form())
    assert kept.reset_index(drop=True).equals(FRAME[["site", "dose"]])
    alone = sc.PermutationTest(statistic="quadratic")
    assert alone.fit(form(), Y).statistic_ == approx(alone.fit(FRAME, Y).statistic_)


@pytest.mark.parametrize(
    "form", [lambda f: dd.from_pandas(f, npartitions=2), xr.Dataset.from_dataframe]
)
def test_columns_keep_their_order_as_any_argument(form):
    arm = pd.Categorical(["treated", "control"] * 6, ["treated", "control"])
    columns = {"arm": arm, "value": np.tile([2.0, 1.0], 6), "ward": np.arange(12) // 6, "one": 1}
    data = form(pd.DataFrame(columns))
    test = sc.WilcoxonMannWhitneyTest(alternative="greater", distribution="exact")
    test.fit(data["arm"], data["value"], [data["ward"], data["one"]], data["one"])
    assert test.pvalue_ == approx(comb(6, 3) ** -2) and test.feature_names_in_ == ["arm"]


def test_a_dask_frame_with_repeated_names():
    frame, selector = FRAME.set_axis(list("aab"), axis=1), Select(k=2)
    kept = selector.fit_transform(dd.from_pandas(frame, npartitions=2), Y)
    assert kept.partitions[0].compute().equals(frame.iloc[:30, :2])


def test_shuffled_labels_warn_in_any_container():
    cells = pd.DataFrame({"g": Y}, [f"cell{i}" for i in range(60)])
    for X in (anndata.AnnData(cells), xr.DataArray(cells), dd.from_pandas(cells, 2, sort=False)):
        with pytest.warns(InputWarning, match="put y in the order of X"):
            Select(k=1).fit(X, cells.g[::-1])


def test_rows_that_dask_shuffles_on_disk_are_refused_until_they_are_persisted():
    left = dd.from_pandas(pd.DataFrame({"site": SITE, "x": Y, "y": 2 * Y}), npartitions=3)
    right = dd.from_pandas(pd.DataFrame({"site": [1, 2, 3]}), npartitions=3)
    merged, selector = left.merge(right, on="site", shuffle_method="disk"), Select(k=1)
    for X, y in (merged[["x"]], Y), (merged[["x"]].values, Y), (Y[:, None], merged.y):
        for estimator in (selector, sc.SpearmanTest()):
            with pytest.raises(ValueError, match=r"shuffle on disk.*\.persist\(\)"):
                estimator.fit(X, y)
    assert sc.SignTest().fit(merged[["x", "y"]]).pvalue_ == approx(sc.SignTest().fit(Y).pvalue_)
    fixed = merged.persist()
    assert selector.fit(fixed[["x"]], fixed.y).results_.effect_size.x == approx(1)


def test_a_table_in_xarray_has_its_labels():
    table = pd.DataFrame([[9, 3], [5, 5], [2, 8]], [0, 1, 10], ["no", "yes"])
    test, counts = sc.PermutationTest(), table.to_numpy().ravel()
    rows = np.repeat([0, 0, 1, 1, 10, 10], counts), np.repeat([1, 0] * 3, counts)
    expected = np.corrcoef(*rows)[0, 1] * np.sqrt(31)
    for labelled in (xr.DataArray(table), xr.DataArray(table).expand_dims("site", 2)):
        assert test.fit_table(labelled).statistic_ == approx(expected)


@pytest.mark.parametrize(
    "form", [lambda m: da.from_array(m, (20, 1)), lambda m: da.from_array(m, (20, -1)), list]
)
@pytest.mark.parametrize("dtype", [int, float])
def test_masks_are_gaps(form, dtype):
    there = np.arange(60) % 7 > 0
    values = np.where(there, 10 * Y, -999).astype(dtype)
    masked = form(np.ma.masked_equal(np.column_stack([values, values]), -999))
    expected = stats.kruskal(*(values[there & (k == SITE)] for k in (1, 2, 3))).statistic
    assert_allclose(Select(nan_policy="omit").fit(masked, SITE).results_.statistic, expected)
    with pytest.raises(ValueError, match="Found 9 missing"):
        sc.KruskalWallisTest().fit(SITE, masked)


class Labelled:
    columns = ("a", "b")

    def __array__(self, dtype=None, copy=None):
        return np.ones((60, 2))


@pytest.mark.parametrize(
    ("data", "remedy"),
    [
        (Labelled(), "pandas DataFrame"),
        (pyarrow.dataset.dataset(pa.table(FRAME)), r"\.to_table\(\)"),
        (pa.table(FRAME).to_reader(), r"pyarrow\.table\("),
    ],
)
def test_unknown_labelled_objects_are_refused(data, remedy):
    for call in (
        lambda: Select().fit(data, Y),
        lambda: Select(k=1).fit(FRAME, Y).transform(data),
        lambda: sc.PermutationTest().fit(Y, data),
        lambda: sc.PermutationTest().fit(Y, Y, data),
        lambda: sc.ChiSquaredTest().fit_table(data),
    ):
        with pytest.raises(TypeError, match=remedy):
            call()


def chunks(*orders):
    return pa.chunked_array([pa.array(pd.Categorical(each * 10, each, True)) for each in orders])


def test_ordered_chunks_have_the_order_that_they_imply():
    parts = pa.chunked_array(
        [pa.array(p.remove_unused_categories()) for p in (DOSE[:20], DOSE[20:])]
    )
    for dose in (parts, pd.arrays.ArrowExtensionArray(parts), partitions(FRAME).dose):
        assert sc.PermutationTest().fit(dose, Y).statistic_ == approx(TREND)
    numbers = chunks([1, 3], [2, 4], [1, 4])
    assert sc.PermutationTest().fit(numbers, Y).statistic_ == approx(
        np.corrcoef(numbers.to_pylist(), Y)[0, 1] * np.sqrt(59)
    )


@pytest.mark.parametrize(
    "orders", [(LEVELS, LEVELS[::-1]), (["low", "mid"], ["high", "top"], ["low", "mid"])]
)
def test_chunks_without_one_order_are_refused_unless_they_are_blocks(orders):
    column = chunks(*orders)
    with pytest.raises(ValueError, match="no single order"):
        sc.PermutationTest().fit(column, Y)
    test = sc.PermutationTest()
    assert test.fit(FRAME.x, Y, column).pvalue_ == test.fit(FRAME.x, Y, column.to_pylist()).pvalue_


@pytest.mark.parametrize("dictionary", [["a", "b", None], ["a", "b", "a"], [7, None, 5]])
def test_nulls_and_repeats_in_a_dictionary(dictionary):
    labels = pa.DictionaryArray.from_arrays(pa.array(np.arange(60) % 3), pa.array(dictionary))
    plain, test = np.array(dictionary * 20, object), sc.KruskalWallisTest(nan_policy="omit")
    expected = stats.kruskal(*(Y[plain == k] for k in set(dictionary) - {None})).statistic
    for form in (labels, pd.Series(pd.arrays.ArrowExtensionArray(labels))):
        assert test.fit(form, Y).statistic_ == approx(expected)
        assert test.fit(DOSE, Y, form).statistic_ == approx(test.fit(DOSE, Y, plain).statistic_)


def test_a_stored_index_beside_x_is_left_out_with_a_warning():
    table = pa.table(pd.DataFrame({"site": SITE, "half": np.arange(60) % 2}).set_index("site"))
    test = sc.PermutationTest()
    with pytest.warns(InputWarning, match="'site' of groups is a stored pandas index"):
        assert test.fit(DOSE, Y, table).pvalue_ == test.fit(DOSE, Y, table["half"]).pvalue_
    assert test.fit(DOSE, Y, table.select(["site"])).pvalue_ == test.fit(DOSE, Y, SITE).pvalue_


def test_a_selector_that_was_fitted_to_a_stored_index_still_takes_it():
    table = pa.table(FRAME.assign(id=Y).set_index("id"))
    assert Select(k=1).fit(table.replace_schema_metadata(), Y).transform(table).column_names == [
        "id"
    ]


@pytest.mark.parametrize(
    "form",
    [
        lambda v: v.astype(">f4"),
        lambda v: np.ma.array(np.append(v, v[0]), mask=np.arange(13) == 12),
        lambda v: [*v, None],
    ],
    ids=["big-endian", "masked", "objects"],
)
def test_float32_ties_as_its_decimals_do(form):
    tenths, arm = np.arange(1, 13), np.array([0, 0, 1, 0, 1, 0, 0, 1, 1, 0, 1, 1])
    samples = tenths[arm == 1], tenths[arm == 0]
    expected = stats.permutation_test(samples, lambda a, b: a.sum(), n_resamples=np.inf).pvalue
    values = form((tenths / 10).astype("f4"))
    test = sc.FisherPitmanTest(distribution="exact", nan_policy="omit")
    assert test.fit(np.resize(arm, len(values)), values).pvalue_ == approx(expected)


@pytest.mark.parametrize(
    "values",
    [
        pl.Series([2**60 + i for i in range(60)]).cast(pl.Decimal(38, 0)),
        pa.array([1 + Decimal(i).scaleb(-20) + i % 2 for i in range(60)]),
        [2**70 * (i % 2 + 1) + i for i in range(60)],
        np.array([-1, *(2**63 + i for i in range(59))], object),
    ],
    ids=["polars", "arrow", "beyond int64", "int64 and uint64"],
)
@pytest.mark.filterwarnings("ignore:There is nothing to test")
def test_digits_that_floats_lose_are_warned_of(values):
    with pytest.warns(InputWarning, match=r"beyond 2\*\*53"):
        sc.KruskalWallisTest(factor="X").fit(SITE, values)


MATRIX = (rng.normal(size=(60, 3)) + np.outer(Y, [1, 0, 1])).astype("f4")
GAPPY = np.ma.array(MATRIX, mask=np.arange(180).reshape(60, 3) % 17 == 0)


def test_transform_keeps_a_mask():
    selector = Select(k=2, nan_policy="omit").fit(GAPPY, Y)
    for kept in (selector.transform(GAPPY), selector.transform(da.from_array(GAPPY, 2)).compute()):
        assert kept.dtype == np.float32
        assert_array_equal(kept.mask, GAPPY.mask[:, [0, 2]])
    assert_array_equal(selector.inverse_transform(kept).mask, GAPPY.mask * [1, 0, 1])


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_set_output_keeps_the_dtypes(library, tmp_path):
    file = pytest.importorskip("h5py").File(tmp_path / "X.h5", "w")
    filled = GAPPY.filled(np.nan)
    selector = Select(k=2, nan_policy="omit").set_output(transform=library)
    for X in (GAPPY, da.from_array(GAPPY, 20), file.create_dataset("X", data=filled, dtype=">f4")):
        kept = nw.from_native(selector.fit_transform(X, Y))
        assert kept.schema == {"x0": nw.Float32, "x2": nw.Float32}
        assert_array_equal(kept.to_numpy(), filled[:, [0, 2]])
    frame = pd.DataFrame({"text": np.asarray(DOSE), "count": SITE.astype("i1"), "y": Y})
    for X in (frame, dict(frame), pl.from_pandas(frame).lazy(), pa.table(frame), partitions(frame)):
        kept = nw.from_native(selector.set_params(k="all").fit_transform(X, Y))
        assert kept.schema == {"text": nw.String, "count": nw.Int8, "y": nw.Float64}
        assert kept["y"].to_list() == Y.tolist() and kept.implementation.value == library


@pytest.mark.parametrize(
    "form", [pd.DataFrame.convert_dtypes, dict, pa.table, lambda f: pl.from_pandas(f).lazy()]
)
def test_inverse_transform_of_text_and_dates(form):
    day = pd.to_datetime((10 * Y).round(), unit="D")
    frame = form(pd.DataFrame({"text": np.asarray(DOSE), "x": FRAME.x, "day": day}))
    selector = Select(k=2).fit(frame, Y)
    restored = selector.inverse_transform(selector.transform(frame))
    assert restored.tolist() == [[text, 0, date] for text, date in zip(DOSE, day, strict=True)]
