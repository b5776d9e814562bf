"""Start-up, small fits, growth with the size of the problem, and whole-process memory."""

import os
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
from scipy import stats

import sklearn_coin as sc
from sklearn_coin.datasets import load_gizzard_shad

from .peers import ratio_in_turn, time_python
from .permutation_screens import max_t

_PRELUDE = """
import resource, time, numpy as np, scipy.sparse, sklearn_coin as sc
rng = np.random.default_rng(0)
"""
_FIRST_CALL = """
start = time.perf_counter()
sc.FisherPitmanTest(distribution="monte-carlo").fit([0, 1] * 10, rng.normal(size=20))
print(time.perf_counter() - start)
"""
_DENSE = """
test = sc.PermutationTest(distribution="monte-carlo", n_resamples={}, random_state=0)
selector = sc.SelectByPermutationTest(test, correction="step-down", n_jobs=2)
selector.fit(rng.normal(size=(200, 20_000)), np.arange(200) % 2)
"""
_SPARSE = """
cells = rng.integers(20_000, size=2_000_000), rng.integers(100_000, size=2_000_000)
X = scipy.sparse.csr_array((rng.exponential(size=2_000_000), cells), (20_000, 100_000))
sc.SelectByPermutationTest(n_jobs=2).fit(X, np.arange(20_000) % 2)
"""
# ru_maxrss would include the parent's peak, which a new process inherits.
_PEAK = "print(int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) / 1e3)"


def _in_new_process(code, **environment):
    command = [sys.executable, "-c", _PRELUDE + code]
    return float(subprocess.check_output(command, env=os.environ | environment))


def _resampled(n_rows=2000, n_blocks=1, n_resamples=10_000):
    rng = np.random.default_rng(0)
    data = np.arange(n_rows) % 2, rng.normal(size=n_rows), np.arange(n_rows) * n_blocks // n_rows
    test = sc.WilcoxonMannWhitneyTest(distribution="monte-carlo", n_resamples=n_resamples)
    return lambda: test.fit(*data).pvalue_


def _screened(n_columns):
    X = np.random.default_rng(0).normal(size=(200, n_columns))
    test = sc.PermutationTest(distribution="monte-carlo", n_resamples=2000)
    selector = sc.SelectByPermutationTest(test, correction="step-down")
    return lambda: selector.fit(X, np.arange(200) % 2).pvalues_


def _close_calls():
    """The two workloads that are nearer to their targets than times taken apart can tell."""
    rng, labels = np.random.default_rng(0), np.arange(200) // 20 % 2
    y, X = rng.normal(size=40), rng.normal(size=(200, 5000))
    yield (
        "Wilcoxon on 20 + 20 rows, in turn with scipy",
        lambda: sc.WilcoxonMannWhitneyTest().fit(labels[:40], y),
        lambda: stats.mannwhitneyu(y[:20], y[20:], use_continuity=False, method="asymptotic"),
        3000,
    )
    gappy = max_t(np.where(rng.random(X.shape) < 0.02, np.nan, X), labels, nan_policy="omit")
    yield (
        "max-T with 2% gaps, in turn with none",
        partial(gappy, 2),
        partial(max_t(X, labels), 2),
        21,
    )


def report():
    fish = load_gizzard_shad()
    print("| measure | result |\n| --- | --- |")
    for test in (sc.KruskalWallisTest(), sc.PermutationTest()):
        seconds = time_python(lambda t=test: t.fit(fish.site, fish.length).pvalue_).seconds
        print(f"| asymptotic `{test}` on 40 rows | {1e3 * seconds:.1f} ms |")
    for label, *calls in _close_calls():
        print(f"| {label} | {ratio_in_turn(*calls):.2f}x time |")
    with tempfile.TemporaryDirectory() as cache:
        for label in ("compiling", "from the cache"):
            seconds = _in_new_process(_FIRST_CALL, NUMBA_CACHE_DIR=cache)
            print(f"| first resampling call, {label} | {seconds:.2f} s |")
    growth = {
        "rows": (_resampled(), _resampled(n_rows=20_000)),
        "blocks of 20 rows": (_resampled(n_blocks=100), _resampled(20_000, 1000)),
        "resamples": (_resampled(), _resampled(n_resamples=100_000)),
        "screened columns": (_screened(2000), _screened(20_000)),
    }
    for label, calls in growth.items():
        small, large = map(time_python, calls)
        ratios = large.seconds / small.seconds, large.megabytes / small.megabytes
        print(f"| ten times the {label} | {ratios[0]:.1f}x time, {ratios[1]:.1f}x memory |")
    if sys.platform == "linux":
        for label, code in (
            ("200 x 20,000, 1e4 resamples", _DENSE.format(10_000)),
            ("200 x 20,000, 1e5 resamples", _DENSE.format(100_000)),
            ("sparse 20,000 x 100,000 at 0.1%, ranks", _SPARSE),
        ):
            peak = _in_new_process(code + _PEAK)
            print(f"| peak of the process, screening {label} | {peak:.0f} MB |")
