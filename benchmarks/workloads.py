"""The workloads, each with its peers and the speed-up that we aim for."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd
from scipy import stats

import sklearn_coin as sc

from .peers import Timing, has_r, time_python, time_r, timed_only


@dataclass
class Peer:
    """``share`` is the part of the workload that a slow peer runs; its time is scaled up."""

    name: str
    measure: Callable | None  # None if the peer is not installed
    target: float | None = None
    n_resamples: int | None = None  # behind its answer, if that is random
    share: float = 1.0
    expected: Callable | None = None  # our answer to its question, if that is another


@dataclass
class Workload:
    name: str
    ours: Callable  # from n_jobs to p-values
    peers: list[Peer]
    n_resamples: int | None = None


def fit(test, *data, **options):
    return lambda n_jobs: test(n_jobs=n_jobs, random_state=0, **options).fit(*data).pvalue_


def coin(call, data, factors, target, n_resamples=None, name="coin"):
    measure = partial(time_r, f"pvalue({call})", data, factors) if has_r() else None
    return Peer(name, measure, target, n_resamples)


def within(seconds, name):
    """A target that has no peer."""
    return Peer(name, lambda: Timing(seconds, np.nan, np.empty(0)), 1, expected=list)


def bare_products(X, target):
    """The float64 matrix products of 1e4 resamples, and nothing else."""

    def multiply():
        permuted, scores = np.ascontiguousarray(X[:, :500]), np.ascontiguousarray(X.T)
        product = np.empty((2000, 500))
        for _ in range(20):
            for start in range(0, len(scores), 2000):
                np.matmul(scores[start : start + 2000], permuted, out=product)
        return []

    return Peer("bare products, 2 cores", partial(timed_only, multiply), target, expected=list)


def resampled(name, test, arguments, call, data, factors, n_resamples, target, others=()):
    serial = f"{call}, distribution = approximate({n_resamples}"
    multicore = f'{serial}, parallel = "multicore", ncpus = 2))'
    peers = [
        coin(f"{serial}))", data, factors, target, n_resamples),
        coin(multicore, data, factors, None, n_resamples, "coin, 2 cores"),
        *others,
    ]
    ours = fit(test, *arguments, distribution="monte-carlo", n_resamples=n_resamples)
    return Workload(name, ours, peers, n_resamples)


def monte_carlo(rng):
    y, g = rng.normal(size=1000), np.repeat([0, 1], 500)

    def with_scipy():
        return stats.permutation_test(
            (y[:500], y[500:]),
            lambda a, b, axis: np.abs(a.mean(axis) - b.mean(axis)),
            n_resamples=100_000,
            alternative="greater",
            batch=1000,
        ).pvalue

    scipy = Peer("scipy", partial(time_python, with_scipy), None, 100_000)
    yield resampled(
        "two samples, n 1,000, 1e5 resamples",
        *(sc.FisherPitmanTest, (g, y), "oneway_test(y ~ g", {"y": y, "g": g}, "g"),
        *(100_000, 15, [scipy]),
    )
    five = np.repeat(np.arange(5), 200)
    yield resampled(
        "Kruskal-Wallis, 5 x 200, 1e5 resamples",
        *(sc.KruskalWallisTest, (five, y), "kruskal_test(y ~ g", {"y": y, "g": five}, "g"),
        *(100_000, 10),
    )
    x, b = rng.normal(size=1000), np.repeat(np.arange(50), 20)
    yield resampled(
        "Spearman, n 1,000 in 50 blocks, 1e5 resamples",
        *(sc.SpearmanTest, (x, y, b), "spearman_test(y ~ x | b", {"y": y, "x": x, "b": b}, "b"),
        *(100_000, 12),
    )
    u, v = rng.normal(size=(2, 5000))
    yield resampled(
        "signed-rank, 5,000 pairs, 1e4 resamples",
        *(sc.WilcoxonSignedRankTest, (u, v), "wilcoxsign_test(u ~ v", {"u": u, "v": v}, ""),
        *(10_000, 50),
    )
    a, b = rng.integers(4, size=(2, 100_000))
    yield resampled(
        "4 x 4 table, n 1e5 as rows, 1,000 resamples",
        *(sc.ChiSquaredTest, (a, b), "chisq_test(b ~ a", {"a": a, "b": b}, "ab"),
        *(1000, 200),
    )
    x, y2 = rng.normal(size=(2, 1000))
    yield resampled(
        "maxstat, n 1,000, 1e4 resamples",
        *(sc.MaxStatTest, (x, y2), "maxstat_test(y ~ x", {"y": y2, "x": x}, ""),
        *(10_000, 150),
    )


def uncached_mannwhitneyu(x, y):
    """scipy keeps the last null distribution of each thread, so time it in a new one."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(stats.mannwhitneyu, x, y, method="exact").result().pvalue


def exact(rng):
    y, g = rng.normal(size=400), np.repeat([0, 1], 200)
    for label, values in (("no ties", y), ("ties", np.round(y, 1))):
        call = 'wilcox_test(y ~ g, distribution = "exact")'
        peers = [coin(call, {"y": values, "g": g}, "g", 10)]
        if values is y:
            scipy = partial(uncached_mannwhitneyu, y[:200], y[200:])
            peers.append(Peer("scipy", partial(time_python, scipy), 1))
        ours = fit(sc.WilcoxonMannWhitneyTest, g, values, distribution="exact")
        yield Workload(f"exact Wilcoxon, 200 + 200, {label}", ours, peers)
    small, halves = rng.normal(size=36), np.repeat([0, 1], 18)
    call = 'oneway_test(y ~ g, distribution = exact(algorithm = "split-up"))'
    yield Workload(
        "exact, real scores, 18 + 18",
        fit(sc.FisherPitmanTest, halves, small, distribution="exact"),
        [coin(call, {"y": small, "g": halves}, "g", 100)],
    )


def asymptotic(rng):
    y, g, b = rng.normal(size=30_000), np.tile(np.arange(3), 10_000), np.arange(30_000) // 3
    yield Workload(
        "Friedman, 10,000 blocks of 3",
        fit(sc.FriedmanTest, g, y, b),
        [coin("friedman_test(y ~ g | b)", {"y": y, "g": g, "b": b}, "gb", 300)],
    )
    values, labels = rng.normal(size=10**6), rng.integers(5, size=10**6)
    samples = [values[labels == level] for level in range(5)]
    yield Workload(
        "Kruskal-Wallis, asymptotic, n 1e6",
        fit(sc.KruskalWallisTest, pd.Categorical(labels), values),
        [
            coin("kruskal_test(y ~ g)", {"y": values, "g": labels}, "g", None),
            Peer("scipy", partial(time_python, lambda: stats.kruskal(*samples).pvalue), 1),
        ],
    )
    many = rng.integers(4000, size=50_000)
    levels = list(pd.Series(values[:50_000]).groupby(many).agg(list))
    yield Workload(
        "Kruskal-Wallis, asymptotic, n 50,000 in 4,000 levels",
        fit(sc.KruskalWallisTest, pd.Categorical(many), values[:50_000]),
        [
            Peer("scipy", partial(time_python, lambda: stats.kruskal(*levels).pvalue)),
            within(0.5, "half a second"),
        ],
    )
    small = partial(stats.mannwhitneyu, y[:20], y[20:40], use_continuity=False, method="asymptotic")
    yield Workload(
        "Wilcoxon, asymptotic, 20 + 20",
        fit(sc.WilcoxonMannWhitneyTest, np.repeat([0, 1], 20), y[:40]),
        [Peer("scipy", partial(time_python, lambda: small().pvalue), 1 / 1.5)],
    )
    yield Workload(
        "maxstat, asymptotic, n 5,000 in 5 blocks",
        fit(sc.MaxStatTest, y[:5000], values[:5000], np.arange(5000) % 5),
        [within(2, "two seconds")],
    )


def screening(rng):
    X, y = rng.normal(size=(200, 20_000)), np.repeat([0, 1], 100)
    X[:, :5] += np.linspace(0.5, 0.9, 5) * y[:, None]

    def max_t(n_jobs, columns=20_000, correction="step-down"):
        test = sc.PermutationTest(distribution="monte-carlo", n_resamples=10_000, random_state=0)
        selector = sc.SelectByPermutationTest(test, correction=correction, n_jobs=n_jobs)
        return selector.fit(X[:, :columns], y).adjusted_pvalues_[:5]

    def with_nilearn():
        from nilearn.mass_univariate import permuted_ols

        options = {"n_perm": 1000, "random_state": 0, "n_jobs": 2, "output_type": "dict"}
        return 10 ** -permuted_ols(y[:, None] * 1.0, X, **options)["logp_max_t"][0, :5]

    libcoin = """
    s <- libcoin::LinStatExpCov(X, matrix(y), varonly = TRUE, nresample = 2000, standardise = TRUE)
    top <- apply(abs(s$StandardisedPermutedLinearStatistic), 2, max)
    z <- abs(s$LinearStatistic - s$Expectation) / sqrt(s$Variance)
    sapply(z[1:5], function(observed) mean(top >= observed))
    """
    with_libcoin = partial(time_r, libcoin, {"X": X[:, :5000], "y": y}) if has_r() else None
    nilearn = partial(time_python, with_nilearn, memory=False) if find_spec("nilearn") else None
    peers = [
        Peer("nilearn, 2 cores", nilearn, 12, 1000, 0.1, partial(max_t, 2, 20_000, "single-step")),
        Peer("libcoin", with_libcoin, 20, 2000, 0.05, partial(max_t, 2, 5000, "single-step")),
        bare_products(X, 1 / 1.5),
    ]
    yield Workload("max-T screening, 200 x 20,000, 1e4 resamples", max_t, peers, 10_000)

    def with_scipy():
        return stats.mannwhitneyu(
            X[:100], X[100:], use_continuity=False, method="asymptotic"
        ).pvalue

    yield Workload(
        "asymptotic rank screening, 200 x 20,000",
        lambda n_jobs: sc.SelectByPermutationTest(n_jobs=n_jobs).fit(X, y).pvalues_,
        [Peer("scipy", partial(time_python, with_scipy), 2)],
    )


FAMILIES = (monte_carlo, exact, asymptotic, screening)
