"""What workers inherit, what a fit leaves behind in the process, and damaged caches."""

import pickle
import runpy
import signal
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from types import SimpleNamespace

import joblib
import numpy as np
import pytest
import sklearn
from scipy import stats
from threadpoolctl import ThreadpoolController

import sklearn_coin as sc
from sklearn_coin.utils._blas import SerialBlas
from sklearn_coin.utils._parallel import run_chunks


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_configuration_and_filters_reach_the_workers(backend):
    def look(chunk):
        with pytest.raises(FutureWarning):
            warnings.warn("raised by the caller's filter", FutureWarning, stacklevel=1)
        return chunk, sklearn.get_config()["working_memory"]

    with joblib.parallel_config(backend=backend), sklearn.config_context(working_memory=77):
        warnings.simplefilter("error", FutureWarning)
        before = list(warnings.filters)
        assert list(run_chunks(look, range(40), 2)) == [(chunk, 77) for chunk in range(40)]
        assert warnings.filters == before


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer that sends signals")
def test_ctrl_c_in_a_kernel_that_returns_several_arrays():
    from sklearn_coin.distributions.exact._kernels import advance_residues

    edges = np.zeros(20_000, np.int64)
    arguments = np.ones((1, 2**10), np.uint64), edges, edges, edges, 1
    advance_residues(*arguments)
    usual = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
            while True:
                advance_residues(*arguments)
    finally:
        signal.signal(signal.SIGVTALRM, usual)


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
def test_the_rank_kernels_as_plain_python(monkeypatch):
    monkeypatch.setattr("numba.config.DISABLE_JIT", True)
    plain = runpy.run_module("sklearn_coin.screening.moments._rank_kernels")["mid_ranks"]
    rng = np.random.default_rng(0)
    for values in (rng.normal(size=200).round(1), rng.poisson(3, 200)):
        assert plain(values, np.array([0, 200]), 200).tolist() == stats.rankdata(values).tolist()


def test_the_number_of_jobs_comes_from_joblib():
    meeting = threading.Barrier(3, timeout=30)
    with joblib.parallel_config(backend="threading", n_jobs=3):
        assert sorted(run_chunks(lambda chunk: meeting.wait(), range(3), None)) == [0, 1, 2]


@pytest.fixture
def blas():
    """Two threads for BLAS, set by a thread that has ended and so has no claim on the limit."""
    controller = ThreadpoolController().select(internal_api="openblas")
    if {info["threading_layer"] for info in controller.info()} != {"pthreads"}:
        pytest.skip("needs a BLAS with one limit for the process")
    limit = elsewhere(lambda: controller.limit(limits=2))
    yield controller
    elsewhere(limit.restore_original_limits)


def elsewhere(call):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(call).result()


def threads(controller):
    return {info["num_threads"] for info in controller.info()}


def test_other_threads_can_limit_blas_after_a_fit(blas):
    def limited():
        with blas.limit(limits=1):
            return threads(blas)

    sc.SpearmanTest(distribution="monte-carlo").fit(range(9), range(9))
    assert (threads(blas), elsewhere(limited), threads(blas)) == ({2}, {1}, {2})


def test_an_abandoned_run_holds_no_limit(blas):
    results = run_chunks(lambda chunk: threads(blas), range(3), 1)
    assert (next(results), threads(blas)) == ({1}, {2})


def overlap(serial, look):
    """What two threads see as they enter in turn, and leave in the same order."""
    contexts, seen = (serial(), serial()), []
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        for step in (lambda c: c.__enter__(), lambda c: c.__exit__(None, None, None)):
            for pool, context in zip((first, second), contexts, strict=True):
                pool.submit(step, context).result()
                seen.append((first.submit(look).result(), second.submit(look).result()))
    return seen


def test_overlapping_users_of_a_limit_for_the_process(blas):
    seen = overlap(SerialBlas(), lambda: max(threads(blas)))
    assert seen == [(1, 1), (1, 1), (1, 1), (2, 2)]


@pytest.mark.parametrize(
    ("state", "expected"),
    [
        (threading.local, [(1, 8), (1, 1), (8, 1), (8, 8)]),
        (SimpleNamespace, [(1, 1), (1, 1), (1, 1), (8, 8)]),
    ],
)
def test_the_scope_of_another_library_is_found(state, expected):
    state, serial = state(), SerialBlas()
    library = SimpleNamespace(
        get_num_threads=lambda: getattr(state, "limit", 8),
        set_num_threads=lambda limit: setattr(state, "limit", limit),
    )
    serial._controller = SimpleNamespace(lib_controllers=[library], limit=lambda **_: nullcontext())
    assert overlap(serial, library.get_num_threads) == expected


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_a_damaged_cache_file_is_compiled_again(tmp_path, monkeypatch, suffix, kept):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    source = tmp_path / "kernel.py"
    source.write_text(
        "from sklearn_coin.utils._compile import compiled\nf = compiled(lambda x: -x)"
    )

    def is_loaded():
        kernel = runpy.run_path(str(source), run_name=__name__)["f"]
        assert kernel(1) == -1
        return bool(kernel.stats.cache_hits)

    assert not is_loaded()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:kept])
    assert [is_loaded(), is_loaded()] == [False, True]


@pytest.mark.parametrize(
    "test",
    [
        sc.MaxStatTest(distribution="monte-carlo", n_resamples=999),
        sc.PermutationTest(sc.Cutpoints()),
    ],
)
def test_caches_stay_out_of_pickles(test):
    rng = np.random.default_rng(0)
    test.fit(rng.integers(9, size=300) * 1.0, rng.normal(size=300), np.arange(300) % 2)
    test.null_distribution_.ppf(0.5)
    stored = pickle.dumps(test)
    assert not any(name in stored for name in (b"_passed", b"_cumulative", b"block_weights"))
    assert pickle.loads(stored).null_distribution_.pvalue(test.statistic_) == test.pvalue_
    assert len(stored) < 60_000
