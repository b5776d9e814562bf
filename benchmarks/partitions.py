"""Screen data that lie in rows on a cluster whose memory is a fraction of their size.

Usage: python -m benchmarks.partitions [array] [sparse] [parquet]   (takes 2 GB of disk and of RAM)
"""

import sys
import tempfile
import time
from pathlib import Path

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.distributed import Client
from scipy import sparse

import sklearn_coin as sc

WORKER_MEMORY = 600e6
N_PARTS, PART_ROWS = 50, 2_000


def _stacked(folder, make, save, load):
    for number in range(N_PARTS):
        save(folder / f"{number}.npz", part := make(np.random.default_rng(number)))
    parts = [dask.delayed(load)(folder / f"{number}.npz") for number in range(N_PARTS)]
    return da.concatenate([da.from_delayed(p, part.shape, part.dtype, part[:0, :0]) for p in parts])


def array(folder):
    def make(rng):
        return rng.normal(size=(PART_ROWS, 2_500))

    lazy = _stacked(folder, make, np.savez, lambda path: np.load(path)["arr_0"])
    return lazy, lambda X: X.nbytes


def sparse_array(folder):
    def make(rng):
        present = sparse.csr_matrix(rng.integers(12, size=(PART_ROWS, 20_000), dtype="i1") == 0)
        return sparse.csr_matrix(
            (rng.exponential(size=present.nnz), present.indices, present.indptr)
        )

    def save(path, part):
        sparse.save_npz(path, part, compressed=False)

    return _stacked(folder, make, save, sparse.load_npz), lambda X: X.data.nbytes + X.indices.nbytes


def parquet(folder):
    for number in range(N_PARTS):
        rng = np.random.default_rng(number)
        part = pd.DataFrame(rng.normal(size=(PART_ROWS, 2_500))).add_prefix("x")
        part["batch"] = pd.Categorical(rng.choice([f"b{number % 5}", "shared"], len(part)))
        part.to_parquet(folder / f"{number:02}.parquet")
    return dd.read_parquet(folder), lambda X: X.memory_usage().sum()


def _peak():
    """Of a worker's resident memory, in MB."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3


def _timed(X, y):
    start = time.perf_counter()
    return sc.SelectByPermutationTest(k=10).fit(X, y).pvalues_, time.perf_counter() - start


def compare(name, make):
    """Print one row, and return whether the p-values are those in memory."""
    with tempfile.TemporaryDirectory() as folder:
        lazy, size = make(Path(folder))
        y = np.random.default_rng(0).integers(3, size=len(lazy))
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": folder}
        local["scheduler_kwargs"] = {"dashboard": False}
        with Client(
            **local, n_workers=1, threads_per_worker=1, memory_limit=WORKER_MEMORY
        ) as client:
            workers = set(client.nthreads())
            found, seconds = _timed(lazy, y)
            peaks = client.run(_peak)
        X = lazy.compute(scheduler="synchronous")
    expected, in_memory = _timed(X, y)
    same = np.allclose(found, expected, rtol=1e-9, atol=0)
    peak = f"{max(peaks.values()):.0f}" if set(peaks) == workers else "restarted"
    shape = " x ".join(f"{length:,}" for length in X.shape)
    print(
        f"| {name}, {shape} | {size(X) / 1e6:,.0f} | {peak} | {seconds:.0f} | {in_memory:.0f} | "
        f"{'equal' if same else 'DIFFER'} |",
        flush=True,
    )
    return same


def main(words):
    print("| X | MB | worker's peak, MB | s | s in memory | p-values |")
    print("| --- " * 6 + "|")
    forms = {"array": array, "sparse": sparse_array, "parquet": parquet}
    agree = [compare(name, make) for name, make in forms.items() if name in words or not words]
    return 0 if all(agree) else "The answers differ."


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
