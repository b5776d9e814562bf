"""Asymptotic and default screens: their workloads, their memory, and an array larger than memory.

The workloads run with the others. For the two tables: python -m benchmarks.screens [memory] [dask]
"""

import sys
import tempfile
import time
import warnings
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.feature_selection import f_classif

import sklearn_coin as sc
from sklearn_coin.exceptions import ApproximationWarning

from .peers import time_python, timed_only
from .workloads import Peer, Workload


def screen(data, n_jobs, test=None, **options):
    """``data`` makes the arguments of ``fit``, so that only a workload that runs pays for them."""
    with warnings.catch_warnings(action="ignore", category=ApproximationWarning):
        selector = sc.SelectByPermutationTest(test, n_jobs=n_jobs, **options).fit(*data())
    return getattr(selector, "class_results_", selector.results_).pvalue.to_numpy()


def counts(n_rows, n_columns, density):
    rng = np.random.default_rng(0)
    bands = (rng.random((1000, n_columns), np.float32) < density for _ in range(n_rows // 1000))
    X = sparse.vstack(list(map(sparse.csr_matrix, bands)), format="csr", dtype=np.float32)
    X.data[:] = 1 + rng.poisson(1, X.nnz)
    return X


@cache
def cells(form):
    X = counts(30_000, 8000, 0.06)
    if form == "log-normalized CSR":
        X.data[:] = np.log1p(1e4 * X.data / np.repeat(np.ravel(X.sum(axis=1)), np.diff(X.indptr)))
    return X.tocsc() if form == "CSC counts" else X, np.random.default_rng(1).choice(20, 30_000)


def with_illico(form):
    import anndata
    import illico

    X, y = cells(form)
    labels = pd.DataFrame({"label": [f"{k:02}" for k in y]}, index=list(map(str, range(len(y)))))
    options = {"is_log1p": "log" in form, "n_threads": 2, "use_continuity": False}
    call = partial(illico.asymptotic_wilcoxon, anndata.AnnData(X, labels), group_keys="label")
    timing = time_python(lambda: call(**options).p_value.to_numpy(), memory=False)
    return timing._replace(answer=timing.answer.reshape(20, -1).T.ravel())


@cache
def tall():
    return np.random.default_rng(0).normal(size=(200_000, 100)), np.arange(200_000) % 2


@cache
def pairs():
    return counts(100_000, 1000, 0.001), np.arange(100_000) % 2, np.arange(100_000) // 2


def workloads(_):
    test = sc.WilcoxonMannWhitneyTest()
    for form in ("CSR counts", "CSC counts", "log-normalized CSR"):
        illico = partial(with_illico, form) if find_spec("illico") else None
        yield Workload(
            f"20 classes against the rest, 30,000 x 8,000 at 6%, {form}",
            partial(screen, partial(cells, form), test=test, multi_class="ovr"),
            [Peer("illico, 2 cores", illico, 1)],
        )
    anova = partial(timed_only, lambda: f_classif(*tall())[1])
    yield Workload(
        "default screen, dense 200,000 x 100",
        partial(screen, tall),
        [Peer("f_classif", anova, 1 / 3, expected=list)],
    )
    unblocked = partial(timed_only, partial(screen, lambda: pairs()[:2], 2))
    yield Workload(
        "default screen, sparse, 1e5 non-zeros in 50,000 blocks",
        partial(screen, pairs),
        [Peer("the same without blocks", unblocked, 1 / 5, expected=list)],
    )


def memory():
    print("| default screen, 2 jobs | X, MB | s | MB beyond X |\n| --- | --- | --- | --- |")
    genotypes = np.random.default_rng(0).integers(0, 3, (5000, 50_000), dtype=np.int8)
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "X.npy"), genotypes)
        for name, X in {
            "int8, 5,000 x 50,000": genotypes,
            "the same as a memory map": np.load(Path(folder, "X.npy"), mmap_mode="r"),
            "the same as a DataFrame": pd.DataFrame(genotypes, copy=False),
            "float64, 200,000 x 100": tall()[0],
            "CSR, 30,000 x 8,000 at 6%": cells("CSR counts")[0],
        }.items():
            parts = (X.data, X.indices) if sparse.issparse(X) else (np.asarray(X),)
            timing = time_python(partial(screen, lambda X=X: (X, np.arange(X.shape[0]) % 2), 2))
            size = sum(part.nbytes for part in parts) / 1e6
            print(f"| {name} | {size:.0f} | {timing.seconds:.2f} | {timing.megabytes:.0f} |")


def larger_than_memory():
    import dask.array as da
    from dask.distributed import Client, LocalCluster

    X = da.random.default_rng(0).standard_normal((10_000, 50_000), chunks=(-1, 250))
    y = X[:, :5].sum(axis=1).compute(scheduler="threads") > 0
    resampled = sc.PermutationTest(distribution="monte-carlo", n_resamples=199, random_state=0)
    selectors = {
        "default": sc.SelectByPermutationTest(),
        "max-T, 199 resamples": sc.SelectByPermutationTest(resampled, correction="step-down"),
    }
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    remote = {}
    with LocalCluster(n_workers=2, memory_limit="700MB", **local) as cluster, Client(cluster):
        for name, selector in selectors.items():
            start = time.perf_counter()
            kept = selector.fit_transform(X, y)
            remote[name] = time.perf_counter() - start, selector.adjusted_pvalues_, kept.shape[1]
    print(f"| {X.nbytes / 1e9:.0f} GB on 2 workers of 700 MB | s | selected | as in memory |")
    print("| --- " * 4 + "|")
    X = X.compute(scheduler="threads")
    for name, (seconds, pvalues, n_kept) in remote.items():
        expected = selectors[name].set_params(n_jobs=2).fit(X, y).adjusted_pvalues_
        same = np.allclose(pvalues, expected, rtol=1e-9, atol=0)
        print(f"| {name} | {seconds:.0f} | {n_kept} | {'yes' if same else 'NO'} |")


if __name__ == "__main__":
    for word, table in (("memory", memory), ("dask", larger_than_memory)):
        if word in sys.argv or len(sys.argv) == 1:
            table()
