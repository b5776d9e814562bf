"""The sum of squares: its time and memory on wide data, its level, and its far tails.

Run ``python -m benchmarks.sum_of_squares [speed] [level] [covariates] [tails]``.
"""

import time
import tracemalloc

import numpy as np

import sklearn_coin as sc

from .topics import run_topics

LEVELS = np.array([0.05, 0.01, 0.001])


def _test(distribution="asymptotic", **options):
    options |= {"distribution": distribution, "random_state": 0}
    return sc.PermutationTest(statistic="sum-of-squares", **options)


def _correlated(rng, n, p, correlation=0.3):
    shared = np.sqrt(correlation) * rng.normal(size=(n, 1))
    return shared + np.sqrt(1 - correlation) * rng.normal(size=(n, p))


def _classes(rng, n, k=2):
    return rng.permutation(np.resize(list("abcdefgh")[:k], n))


def speed(rng):
    """100 x 50,000 against two samples: processor time, and peak memory as a multiple of X."""
    noise, arm = rng.normal(size=(100, 50_000)), np.arange(100) % 2
    print("| distribution | shift | p-value | time | memory |\n| --- | --- | --- | --- | --- |")
    for distribution in ("asymptotic", "monte-carlo", "auto"):
        for shift in (0, 0.05):
            test, X = _test(distribution), noise + shift * arm[:, None]
            tracemalloc.start()
            test.fit(X, arm)
            memory = tracemalloc.get_traced_memory()[1] / X.nbytes
            tracemalloc.stop()
            start = time.process_time()
            test.fit(X, arm)
            cells = f"{test.pvalue_:.2g} | {time.process_time() - start:.2f} s | {memory:.1f}x"
            print(f"| {distribution} | {shift} | {cells} |")


def _designs(rng):
    """A name, and the arguments of ``fit``."""
    for n, p, r in [(12, 50, 0.3), (40, 50, 0), (40, 50, 0.8), (100, 5000, 0), (100, 5000, 0.02)]:
        yield f"{n} x {p}, correlation {r}", {"X": _correlated(rng, n, p, r), "y": _classes(rng, n)}
    yield "2000 x 20", {"X": _correlated(rng, 2000, 20), "y": _classes(rng, 2000)}
    X, y = _correlated(rng, 60, 300, 0.1), _classes(rng, 60)
    yield "six classes", {"X": X, "y": _classes(rng, 60, 6)}
    yield "80 columns of y", {"X": X, "y": _correlated(rng, 60, 80)}
    yield "pairs", {"X": X, "y": np.arange(60) % 2, "groups": np.arange(60) // 2}
    groups = np.arange(60) // 12
    spreads = rng.lognormal(size=(5, 300))[groups]
    yield (
        "unlike blocks, four classes",
        {"X": X * spreads, "y": _classes(rng, 60, 4), "groups": groups},
    )
    yield "weights", {"X": X, "y": y, "sample_weight": rng.integers(1, 5, 60)}
    yield "20 clusters", {"X": X, "y": np.arange(60) // 30, "clusters": np.arange(60) // 3}
    rare = np.arange(60) < 6
    yield "lognormal, 6 against 54", {"X": np.exp(1.5 * X), "y": rare}
    yield "Cauchy", {"X": X / rng.normal(size=(60, 1)), "y": y}
    yield "flags at 5%, 6 against 54", {"X": 1.0 * (X > 1.645), "y": rare}
    yield "an outlying row, 6 against 54", {"X": X + 8 * (np.arange(60) == 9)[:, None], "y": rare}


def level(rng):
    """The share of 100,000 permutations that the asymptotic test rejects, in five data sets."""
    rates = {}
    for _ in range(5):
        for name, data in _designs(rng):
            critical = _test().fit(**data).null_distribution_.ppf(1 - LEVELS)
            law = _test("monte-carlo", n_resamples=100_000).fit(**data).null_distribution_
            rates.setdefault(name, []).append(law.sf(critical))
    print("| data | at 5% | at 1% | at 0.1% |\n| --- | --- | --- | --- |")
    for name, found in rates.items():
        print(f"| {name} | {' | '.join(f'{rate:.2%}' for rate in np.mean(found, axis=0))} |")


def covariates(rng):
    """The share of 200 null data sets that it rejects, where two covariates move X and y."""
    print("| data | y | at 5% | at 1% |\n| --- | --- | --- | --- |")
    for n, p, r, fanning in [(100, 1000, 0, 0), (100, 100, 0.3, 0), (200, 500, 0, 0.5)]:
        for kind in ("numbers", "three classes"):
            pvalues = []
            for _ in range(200):
                Z = rng.normal(size=(n, 2))
                spreads = np.exp(fanning * Z[:, :1])
                X = spreads * _correlated(rng, n, p, r) + Z @ rng.normal(size=(2, p)) / 2
                y = Z.sum(axis=1) / 2 + spreads[:, 0] * rng.normal(size=n)
                if kind != "numbers":
                    y = np.array(list("abc"))[np.digitize(y, [-0.5, 0.5])]
                pvalues.append(_test().fit(X, y, covariates=Z).pvalue_)
            rates = " | ".join(f"{np.mean(np.less_equal(pvalues, a)):.1%}" for a in LEVELS[:2])
            name = f"{n} x {p}, correlation {r}" + ", spreads follow too" * bool(fanning)
            print(f"| {name} | {kind} | {rates} |", flush=True)


def tails(rng):
    """Under "auto", over the share of a million permutations, at their quantiles."""
    shares = np.array([0.02, 2e-3, 1e-4])
    print("| data | at 0.02 | at 0.002 | at 0.0001 |\n| --- | --- | --- | --- |")
    for name, data in _designs(rng):
        if "2000" not in name and "80 columns" not in name:
            law = _test("monte-carlo", n_resamples=1_000_000).fit(**data).null_distribution_
            points = law.ppf(1 - shares)
            ratios = _test("auto").fit(**data).null_distribution_.pvalue(points) / law.pvalue(
                points
            )
            print(f"| {name} | {' | '.join(f'{ratio:.2f}' for ratio in ratios)} |", flush=True)


if __name__ == "__main__":
    run_topics(speed, level, covariates, tails)
