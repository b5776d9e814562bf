"""The random draws: uniform, the same everywhere, and interruptible."""

import os
import signal
import subprocess
import sys
from math import factorial

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pytest import approx
from scipy import stats

import sklearn_coin as sc
from sklearn_coin.core._layout import Layout
from sklearn_coin.distributions.resampling import _kernels, _samplers
from sklearn_coin.distributions.resampling._lanes import LANES, random_source
from sklearn_coin.distributions.resampling._shuffler import Shuffler

rng = np.random.default_rng(0)
LABELS, VALUES = np.arange(300) % 3, rng.normal(size=300)
RESAMPLED = {"distribution": "monte-carlo", "random_state": 0}


def test_each_lane_is_numpys_generator():
    generators = [np.random.SFC64(seed) for seed in range(LANES + 1)]
    state = np.array([g.state["state"]["state"] for g in generators]).T.copy()
    words = np.empty((50, LANES), dtype=np.uint64)
    _kernels.fill_words(state, words)
    assert_array_equal(words.T, [g.random_raw(50) for g in generators[:-1]])


def test_bounded_draws_are_unbiased():
    # Without redrawing, multiples of 3 would come twice as often as the other values.
    state, words = random_source(np.random.default_rng(0), 4 * 30_000)
    _kernels.fill_words(state, words)
    draws = np.empty(30_000, dtype=np.uint32)
    _kernels.draw_below(
        state, words.ravel().view(np.uint32), np.full(30_000, 3 * 2**30, np.uint32), draws
    )
    assert stats.chisquare(np.bincount(draws % 3)).pvalue > 0.001


@pytest.mark.parametrize("sizes", [[6], [3, 1, 4]])
def test_shuffles_are_uniform_and_independent(sizes):
    layout = Layout(np.cumsum([0, *sizes]))
    orders = (
        Shuffler(layout)
        .shuffle(np.arange(sum(sizes)), np.random.default_rng(0), 100_000)
        .astype(int)
    )
    assert np.all(layout.blocks[orders] == layout.blocks)
    counts = np.unique(orders, axis=0, return_counts=True)[1]
    assert len(counts) == np.prod([factorial(size) for size in sizes])
    assert stats.chisquare(counts).pvalue > 0.001
    successive = stats.contingency.crosstab(orders[:-1, -1], orders[1:, -1]).count
    assert stats.chi2_contingency(successive).pvalue > 0.001


def test_interleaved_blocks_are_shuffled_uniformly():
    shuffler = Shuffler(Layout(np.array([0, 3, 6, 9])))
    rows = shuffler.interleave(3, 3)
    orders = shuffler.shuffle(rows, np.random.default_rng(0), 50_000)
    counts = np.unique(orders, axis=0, return_counts=True)[1]
    assert np.all(orders // 3 == rows // 3) and len(counts) == 6**3
    assert stats.chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize("threshold", [20, 96, 240])
def test_subsets_are_uniform_whatever_the_threshold(threshold):
    sums = np.empty(50_000)
    _kernels.subset_sums(
        *random_source(np.random.default_rng(0), 8), 2.0 ** np.arange(8), 3, threshold, sums
    )
    subsets, counts = np.unique(sums.astype(int), return_counts=True)
    assert [int(subset).bit_count() for subset in subsets] == [3] * 56
    assert stats.chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize(
    ("sampler", "test", "fit"),
    [
        ("ShuffledSums", sc.KruskalWallisTest, lambda t: t.fit(LABELS[:15], VALUES[:15])),
        (
            "ShuffledProducts",
            sc.FriedmanTest,
            lambda t: t.fit(VALUES[:15].reshape(5, 3), sample_weight=[1, 2, 1, 3, 1]),
        ),
        (
            "ShuffledItems",
            sc.MaxStatTest,
            lambda t: t.fit(VALUES[:8], VALUES[8:16], np.arange(8) < 3),
        ),
        (
            "ShuffledRows",
            sc.PermutationTest,
            lambda t: t.fit(VALUES[:14].reshape(7, 2), VALUES[14:28].reshape(7, 2)),
        ),
        ("Subsets", sc.WilcoxonMannWhitneyTest, lambda t: t.fit(LABELS[:150] == 0, VALUES[:150])),
        ("SignFlips", sc.WilcoxonSignedRankTest, lambda t: t.fit(VALUES[:21], VALUES[21:42])),
        (
            "SignFlips",
            sc.MarginalHomogeneityTest,
            lambda t: t.fit_table([[1, 4, 2], [2, 3, 5], [1, 2, 2]]),
        ),
        (
            "BlockCounts",
            sc.MarginalHomogeneityTest,
            lambda t: t.fit_table([[10**9, 150], [130, 7]]),
        ),
        ("Tables", sc.ChiSquaredTest, lambda t: t.fit_table([[90, 70, 50], [60, 80, 40]])),
        (
            "Tables",
            sc.CochranMantelHaenszelTest,
            lambda t: t.fit_table(np.arange(90, 98).reshape(2, 2, 2)),
        ),
    ],
)
def test_each_sampler_draws_from_the_exact_law(sampler, test, fit):
    resampled, exact = fit(test(n_resamples=99_999, **RESAMPLED)), fit(test(distribution="exact"))
    assert type(_samplers.choose_sampler(resampled._problem)).__name__ == sampler
    atoms = exact.null_distribution_.atoms()
    distance = np.abs(resampled.null_distribution_.cdf(atoms) - exact.null_distribution_.cdf(atoms))
    assert distance.max() < stats.kstwobign.isf(0.001) / np.sqrt(100_000)


def test_many_columns_are_resampled_like_few():
    X, labels = VALUES[:24].reshape(12, 2), np.arange(12) % 2
    expected = sc.PermutationTest(distribution="exact").fit(X, labels).pvalue_
    test = sc.PermutationTest(n_resamples=99_999, **RESAMPLED).fit(np.tile(X, 20), labels)
    assert test.pvalue_ == approx(expected, abs=0.006)


def test_a_table_of_a_billion_is_resampled_as_a_table():
    table = np.array([[2, 1, 2], [1, 2, 2]]) * 10**8
    table[1] = table[0] + [20_000, -15_000, -5000]
    expected = stats.chi2_contingency(table).pvalue
    assert sc.ChiSquaredTest().fit_table(table).pvalue_ == approx(expected)
    assert sc.ChiSquaredTest(**RESAMPLED).fit_table(table).pvalue_ == approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("backend", "n_jobs"), [("threading", 2), ("threading", 5), ("loky", 2), ("multiprocessing", 2)]
)
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
def test_results_do_not_depend_on_the_workers(backend, n_jobs):
    def run(n_jobs):
        test = sc.KruskalWallisTest(n_resamples=60_000, n_jobs=n_jobs, **RESAMPLED).fit(
            LABELS, VALUES
        )
        return np.append(test.null_distribution_.atoms(), test.adjusted_pvalues("step-down"))

    with joblib.parallel_config(backend=backend):
        parallel = run(n_jobs)
    assert_array_equal(parallel, run(1))


@pytest.mark.parametrize("make", [int, np.random.RandomState, np.random.default_rng])
def test_seeds(make):
    def atoms(seed):
        test = sc.KruskalWallisTest(
            distribution="monte-carlo", n_resamples=50, random_state=make(seed)
        )
        return test.fit(LABELS, VALUES).null_distribution_.atoms().tolist()

    assert atoms(1) == atoms(1) != atoms(2)


def test_adjustments_reuse_the_resamples_of_an_unseeded_fit():
    test = sc.PermutationTest(sc.Indicators(), distribution="monte-carlo").fit(LABELS, VALUES)
    assert test.adjusted_pvalues("single-step").min() == test.pvalue_


def test_the_observed_arrangement_counts():
    test = sc.SpearmanTest(n_resamples=999, **RESAMPLED).fit(VALUES, VALUES)
    assert (test.pvalue_, test.midpvalue_, test.pvalue_interval()) == (0.001, 0.0005, (0, 0.001))
    assert test.null_distribution_.pvalue(1e6) == 0.001


def test_confidence_interval_of_the_pvalue():
    test = sc.KruskalWallisTest(n_resamples=999, **RESAMPLED).fit(LABELS, VALUES)
    expected = stats.binomtest(round(1000 * test.pvalue_) - 1, 999).proportion_ci(0.9)
    assert test.pvalue_confidence_interval(0.9) == approx(tuple(expected))


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_a_run_of_hours(n_jobs):
    code = f"""
import signal, numpy as np, sklearn_coin as sc
signal.signal(signal.SIGINT, signal.default_int_handler)
test = sc.SpearmanTest(distribution="monte-carlo", n_resamples=10**8, n_jobs={n_jobs}, verbose=1)
try:
    test.fit(*np.random.default_rng(0).normal(size=(2, 100_000)))
except KeyboardInterrupt:
    print([name for name in vars(test) if name.endswith("_")])
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        try:
            process.stderr.read(200)  # the progress bar has begun to move
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0].strip() == b"[]"
        finally:
            process.kill()


def test_kernels_compile_where_no_cache_can_be_written():
    from sklearn_coin.utils._compile import compiled

    # numba finds no cache directory for a function without a file, as for a read-only install.
    assert compiled(eval("lambda x: x + 1"))(1) == 2


def test_pairs_with_many_cutpoints_flip_as_those_with_explicit_scores():
    x, y, pairs = VALUES, np.c_[np.cos(9 * VALUES), VALUES[::-1]], np.arange(300) // 2
    options = {"n_resamples": 99, **RESAMPLED}
    implicit = sc.MaxStatTest(**options).fit(x, y, pairs)
    scores = sc.Cutpoints().fit_transform(x[:, None])
    explicit = sc.PermutationTest(**options).fit(scores, y, pairs)
    assert implicit.null_distribution_.atoms() == approx(explicit.null_distribution_.atoms())
