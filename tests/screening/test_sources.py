"""X is read a few columns at a time, from wherever it is, and the results stay the same."""

import subprocess
import sys
import tracemalloc
import warnings
from contextlib import nullcontext

import anndata
import dask
import dask.array as da
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
import xarray as xr
from dask.distributed import Client
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

import sklearn_coin as sc
from sklearn_coin import SelectByPermutationTest as Select

rng = np.random.default_rng(0)
Y, SITE = np.arange(90) % 3, np.arange(90) // 45
X = (rng.poisson(0.4, (90, 50)) + np.outer(Y == 1, np.arange(50) < 3)).astype(np.int8)
X[:, 20:30] = 0
NARROW = {"_slab.TILE": 270, "_source._SLAB_BYTES": 900, "_source._SLAB_ENTRIES": 100}
LABELS = {"obs": pd.DataFrame(index=[f"cell{i}" for i in range(90)])}
LABELS["var"] = pd.DataFrame(index=[f"g{j}" for j in range(50)])
RESAMPLED = sc.KruskalWallisTest(distribution="monte-carlo", n_resamples=499, random_state=0)
SELECTORS = [
    Select(),
    Select(multi_class="ovr", adjust_for=[7, 40]),
    Select(RESAMPLED, correction="step-down"),
    Select(RESAMPLED, correction="single-step", multi_class="ovr"),
    Select(RESAMPLED, max_exceedances=5, k=3),
]


@pytest.fixture
def narrow_slabs(monkeypatch):
    def narrow():
        for name, value in NARROW.items():
            monkeypatch.setattr(f"sklearn_coin.screening.sources.{name}", value)

    return narrow


def memory_map(folder):
    np.save(folder / "X.npy", X)
    return np.load(folder / "X.npy", mmap_mode="r")


def zarr_array(folder):
    stored = pytest.importorskip("zarr").open(
        str(folder / "X.zarr"), mode="w", shape=X.shape, chunks=(40, 7), dtype=X.dtype
    )
    stored[:] = X
    return stored


def hdf5_dataset(folder):
    return pytest.importorskip("h5py").File(folder / "X.h5", "w").create_dataset("X", data=X)


def backed(form, folder):
    file = pytest.importorskip("h5py").File(folder / "X.h5", "w")
    anndata.io.write_elem(file, "X", form(X))
    return anndata.io.sparse_dataset(file["X"])


FORMS = {
    "array": lambda _: X,
    "frame": lambda _: pd.DataFrame(X),
    "csr": lambda _: sparse.csr_array(X),
    "csc": lambda _: sparse.csc_array(X),
    "memory map": memory_map,
    "zarr": zarr_array,
    "hdf5": hdf5_dataset,
    "dask": lambda _: da.from_array(X, chunks=(40, 7)),
    "sparse dask": lambda _: da.from_array(X, chunks=(40, 7)).map_blocks(sparse.csr_matrix),
}


@pytest.mark.parametrize(
    ("selector", "form"),
    [(s, form) for form in FORMS for s in (SELECTORS if form == "dask" else SELECTORS[:3])],
)
def test_results_depend_on_neither_container_nor_slabs_nor_jobs(
    selector, form, tmp_path, narrow_slabs
):
    expected = selector.set_params(n_jobs=1).fit(X, Y, SITE).results_
    narrow_slabs()
    stored = FORMS[form](tmp_path)
    results = selector.set_params(n_jobs=2).fit(stored, Y, SITE).results_
    if selector.adjust_for and sparse.issparse(getattr(stored, "_meta", stored)):
        results, expected = results[["statistic"]], expected[["statistic"]]  # the tails approximate
    pd.testing.assert_frame_equal(results, expected, rtol=1e-9, atol=1e-12)
    kept = selector.transform(stored)
    assert isinstance(kept, da.Array) == ("dask" in form)
    kept = kept.compute() if "dask" in form else kept
    assert_array_equal(
        kept.toarray() if sparse.issparse(kept) else kept, X[:, selector.get_support()]
    )


IN_ROWS = {
    "row chunks": lambda _: da.from_array(X, chunks=(40, 30)),
    "unknown rows": lambda _: da.from_array(X, (40, -1))[da.ones(90, dtype=bool, chunks=40)],
    "coo chunks": lambda _: da.from_array(X, chunks=(40, 30)).map_blocks(sparse.coo_array),
    "partitions": lambda _: dd.from_pandas(pd.DataFrame(X), npartitions=3),
    "backed csr": lambda folder: backed(sparse.csr_matrix, folder),
    "backed csc": lambda folder: backed(sparse.csc_matrix, folder),
}


@pytest.mark.parametrize("form", IN_ROWS)
def test_data_in_rows_give_the_results_in_memory(form, tmp_path, monkeypatch):
    monkeypatch.setattr("sklearn_coin.screening.sources._source._SLAB_BYTES", 2000)
    monkeypatch.setattr("sklearn_coin.inputs._partitions._BAND_ENTRIES", 500)
    stored, selector = IN_ROWS[form](tmp_path), Select(RESAMPLED, correction="step-down")
    expected = selector.fit(X, Y, SITE).results_
    with sklearn.config_context(working_memory=0.03):
        pd.testing.assert_frame_equal(selector.fit(stored, Y, SITE).results_, expected)
    for k in (0, 45):
        with nullcontext() if k else pytest.warns(UserWarning, match="No features"):
            (kept,) = dask.compute(selector.set_params(k=k).transform(stored))
        kept = kept.toarray() if sparse.issparse(kept) else np.asarray(kept)
        assert_array_equal(kept, X[:, selector.get_support()])
        assert k == 0 or kept.dtype == X.dtype
    search = sc.SelectNonRedundant(adjust_for=40)
    assert_array_equal(search.fit(stored, Y).support_, search.fit(X, Y).support_)


def backed_cells(folder):
    anndata.AnnData(sparse.csr_matrix(X), **LABELS).write_h5ad(folder / "X.h5ad")
    return anndata.read_h5ad(folder / "X.h5ad", backed="r")


LABELLED = {
    "anndata": lambda _: anndata.AnnData(X, **LABELS),
    "sparse anndata": lambda _: anndata.AnnData(sparse.csr_matrix(X), **LABELS),
    "backed anndata": backed_cells,
    "xarray": lambda _: xr.DataArray(X, {"gene": LABELS["var"].index}, ["cell", "gene"]),
    "lazy xarray": lambda _: LABELLED["xarray"](_).chunk(cell=40),
}


@pytest.mark.parametrize("form", LABELLED)
def test_labelled_matrices_keep_their_names(form, tmp_path):
    data, frame = LABELLED[form](tmp_path), pd.DataFrame(X, columns=LABELS["var"].index)
    selector = Select(k=2).fit(data, Y)
    pd.testing.assert_frame_equal(selector.results_, Select(k=2).fit(frame, Y).results_)
    kept, names = selector.transform(data), selector.get_feature_names_out().tolist()
    assert type(kept) is type(data)
    assert sc.PermutationTest().fit(kept, Y * 1.0).feature_names_in_.tolist() == names
    converted = selector.set_output(transform="pandas").transform(data)
    assert converted.reset_index(drop=True).equals(frame[names])
    with pytest.raises(ValueError, match="feature names"):
        selector.transform(data[:, 1:])


def test_a_dask_array_is_never_gathered(narrow_slabs, monkeypatch):
    narrow_slabs()
    monkeypatch.setattr("sklearn_coin.screening.sources._source.computed", None)
    monkeypatch.setattr(da.Array, "compute", None)
    monkeypatch.setattr(da.Array, "__array__", None)
    lazy = da.from_array(X, chunks=(40, 7))
    assert Select(RESAMPLED, correction="step-down", k=3).fit_transform(lazy, Y).shape == (90, 3)
    frame = dd.from_pandas(pd.DataFrame(X), npartitions=3)
    assert isinstance(Select(k=3).fit_transform(frame, Y), dd.DataFrame)


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array, pd.DataFrame])
def test_rows_are_read_in_passes_of_bounded_size(form, narrow_slabs, monkeypatch):
    narrow_slabs()
    reads, passes, compute = [], [], dask.compute

    def band(start):
        reads.append(start)
        return form(X[start : start + 30] * 1.0)

    def count_columns(*tasks):
        results = compute(*tasks, scheduler="synchronous")
        passes.append(sum(len(each.found.tested) for each in results if hasattr(each, "found")))
        return results

    parts, meta = [dask.delayed(band)(start) for start in (0, 30, 60)], form(X[:0] * 1.0)
    if form is pd.DataFrame:
        lazy = dd.from_delayed(parts, meta)
    else:
        lazy = da.concatenate([da.from_delayed(part, (30, 50), float, meta) for part in parts])
    monkeypatch.setattr(dask, "compute", count_columns)
    with sklearn.config_context(working_memory=4 * 7200 / 2**20):  # ten dense columns a pass
        statistics = Select(k=1).fit(lazy, Y).results_.statistic.to_numpy()
    varies = X.any(axis=0)
    assert_allclose(statistics[varies], stats.kruskal(*(X[k == Y][:, varies] for k in range(3)))[0])
    assert sum(passes) == 50 and max(passes) <= (40 if form is sparse.coo_array else 10)
    assert len(reads) == 3 * len(passes)  # once in each, however many slabs it has


@pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")
def test_other_processes_read_hdf5_and_send_their_warnings(tmp_path, narrow_slabs):
    def noisy_ranks(values):
        warnings.warn("These ranks are mine.", RuntimeWarning, stacklevel=1)
        return stats.rankdata(values, axis=0)

    narrow_slabs()
    selector, wide = Select(sc.KruskalWallisTest(), k=1), X[:, :3].astype(np.int64) + 2**60
    expected = selector.fit(X, Y).pvalues_
    cluster = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 1}
    cluster["scheduler_kwargs"] = {"dashboard": False}
    with Client(**cluster, threads_per_worker=2, local_directory=str(tmp_path)):
        with joblib.parallel_config(backend="dask"):
            assert_allclose(selector.fit(hdf5_dataset(tmp_path), Y).pvalues_, expected)
        rows = da.from_array(sparse.csr_matrix(X), (20, -1), asarray=False)
        assert_allclose(selector.fit(rows, Y).pvalues_, expected)
        lazy = da.from_array(np.hstack([X[:, :3], wide]), (-1, 3))
        with pytest.warns() as caught:
            Select(sc.PermutationTest(noisy_ranks), k=1).fit(lazy, Y)
    said = [str(each.message) for each in caught]
    assert said.count("These ranks are mine.") == 1 and any("beyond 2**53" in s for s in said)


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame])
def test_small_integers_are_not_copied_to_floats(form):
    genotypes = form(rng.integers(0, 3, (2000, 4000), dtype=np.int8))  # 64 MB as float64
    tracemalloc.start()
    Select(sc.PermutationTest()).fit(genotypes, np.arange(2000) % 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25e6


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, sparse.csc_array])
@pytest.mark.parametrize("n_rows", [20, 3000])
def test_large_screens_rank_as_scipy_does(form, n_rows, monkeypatch):
    noise, y = np.random.default_rng(1), np.arange(n_rows) % 5
    normal, counts = noise.normal(size=n_rows), noise.poisson(2, n_rows)
    columns = [
        normal,
        normal.round(1),
        counts,
        100 * counts,
        -1.0 * counts,
        np.exp(200 * normal / 4),
    ]
    columns += [1 + 2e-16 * counts, np.where(counts > 3, np.inf * normal, 5e-324 * counts)]
    values = np.column_stack(columns)
    values = np.hstack([values, np.where(noise.random(values.shape) < 0.4, values, -0.0)])
    given = form(values)
    if sparse.issparse(given):
        given.data[::7] = 0  # stored zeros tie with the others
        values = given.toarray()
    monkeypatch.setattr("sklearn_coin.screening.sources._source._WORTH_COMPILING", 0)
    monkeypatch.setattr("sklearn_coin.screening.sources._source._SLAB_ENTRIES", 3 * n_rows)
    ranks = np.column_stack([np.unique(x, return_inverse=True)[1] for x in values.T])
    expected = stats.kruskal(*(ranks[y == k] for k in range(5))).statistic
    assert_allclose(Select(k=1).fit(given, y).results_.statistic, expected)


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_array])
def test_large_sparse_screens_test_each_class_as_scipy_does(form, monkeypatch):
    noise = np.random.default_rng(2)
    y, rates = noise.choice(6, 900, p=[0.02, 0.08, 0.1, 0.2, 0.3, 0.3]), np.geomspace(1e-3, 0.4, 60)
    values = noise.poisson(rates, (900, 60)) * noise.choice([1, 255, 256, -1, 0.5], 60)
    small = Select(multi_class="ovr", k=1).fit(values, y).class_results_
    monkeypatch.setattr("sklearn_coin.screening.sources._source._WORTH_COMPILING", 0)
    large = Select(multi_class="ovr", k=1).fit(form(values), y).class_results_
    options = {"use_continuity": False, "method": "asymptotic"}
    with np.errstate(invalid="ignore", divide="ignore"):
        each = [stats.mannwhitneyu(values[y == k], values[y != k], **options) for k in range(6)]
    expected = np.column_stack([result.pvalue for result in each]).ravel()
    asymptotic = (large.distribution == "asymptotic").to_numpy()
    assert 200 < asymptotic.sum() < 350
    assert_allclose(large.pvalue[asymptotic], expected[asymptotic])
    pd.testing.assert_frame_equal(large, small)


def test_a_large_matrix_of_a_type_that_does_not_compile(monkeypatch):
    monkeypatch.setattr("sklearn_coin.screening.sources._source._WORTH_COMPILING", 0)
    values, y = np.random.default_rng(0).poisson(0.4, (90, 5)), np.arange(90) % 3
    found = Select(k=1).fit(sparse.csr_array(values.astype(np.longdouble)), y).results_.statistic
    assert_allclose(found, stats.kruskal(*(values[y == k] for k in range(3))).statistic)


def test_a_small_asymptotic_screen_compiles_nothing():
    code = """if True:
        import sys, numpy as np, scipy.sparse, sklearn_coin as sc
        X, y = np.random.default_rng(0).poisson(0.5, (300, 200)), np.arange(300) % 3
        for X in X, scipy.sparse.csr_array(X):
            sc.SelectByPermutationTest(sc.KruskalWallisTest(), multi_class="ovr").fit(X, y)
        assert "numba" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", code], check=True)
