"""Screens that resample, count exactly or integrate a maximum."""

from functools import partial

import numpy as np
from scipy import stats

import sklearn_coin as sc

from .peers import time_python, timed_only
from .workloads import Peer, Workload, bare_products, uncached_mannwhitneyu, within


def screened(test, *data, **options):
    return lambda n_jobs: (
        sc.SelectByPermutationTest(test, n_jobs=n_jobs, **options).fit(*data).pvalues_
    )


def max_t(X, y, **options):
    resampled = {"distribution": "monte-carlo", "n_resamples": 10_000, "random_state": 0}
    test = sc.PermutationTest(sc.RankScores(), statistic="quadratic", **resampled, **options)
    return screened(test, X, y, correction="step-down")


def workloads(rng):
    X, rows = rng.normal(size=(200, 20_000)), np.arange(200)
    for n_classes, allowed in ((2, 0.7), (5, 3)):
        yield Workload(
            f"max-T on ranks, 200 x 20,000, 1e4 resamples, {n_classes} classes",
            max_t(X, rows % n_classes),
            [bare_products(X, 1 / allowed)],
        )
    part = X[:, :5000]
    gappy = np.where(rng.random(part.shape) < 0.02, np.nan, part)
    for label, y, ranks, target in (
        ("", rows % 2, "auto", 1 / 4),
        (" against a ranked y", np.sin(rows), sc.RankScores(), None),
    ):
        complete = partial(timed_only, partial(max_t(part, y, influence=ranks), 2))
        yield Workload(
            f"max-T on ranks with 2% gaps{label}, 200 x 5,000, 1e4 resamples",
            max_t(gappy, y, influence=ranks, nan_policy="omit"),
            [Peer("the same without gaps", complete, target, expected=list)],
        )

    small, exact = rng.normal(size=(40, 2000)), sc.WilcoxonMannWhitneyTest(distribution="exact")
    scipy = partial(time_python, partial(uncached_mannwhitneyu, small[:20], small[20:]))
    yield Workload(
        "exact Wilcoxon screen, 40 x 2,000",
        screened(exact, small, rows[:40] < 20),
        [Peer("scipy", scipy, 1 / 3)],
    )
    tied = np.round(small, 1)
    ignoring = partial(stats.mannwhitneyu, tied[:20], tied[20:], method="exact")
    yield Workload(
        "exact Wilcoxon screen with ties, 40 x 2,000",
        screened(exact, tied, rows[:40] < 20),
        [Peer("scipy, ignoring ties", partial(timed_only, ignoring), 1 / 20, expected=list)],
    )

    survival = sc.make_survival(time=rng.exponential(size=200), event=rng.random(200) < 0.7)
    yield Workload(
        "MaxStatTest screen against survival, 200 x 2,000",
        screened(sc.MaxStatTest(), X[:, :2000], survival),
        [within(2, "1 ms a column")],
    )
    yield Workload(
        "asymptotic maximum screen, 4 classes in 4 blocks, 200 x 2,000",
        screened(sc.PermutationTest(), X[:, :2000], rows % 4, rows // 50),
        [within(2, "1 ms a column")],
    )
