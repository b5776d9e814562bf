"""Run by test_numbers.py: requests that must be refused with 2 GiB to spare."""

import resource
from pathlib import Path

import numpy as np
import pandas as pd

import sklearn_coin as sc

rng, two = np.random.default_rng(0), np.arange(60_000) % 2
x, y = rng.normal(size=(2, 60_000))
EXACT, RESAMPLED = {"distribution": "exact"}, {"distribution": "monte-carlo", "n_resamples": 99}
sc.SpearmanTest(**RESAMPLED).fit(x[:9], y[:9])
used = int(Path("/proc/self/status").read_text().split("VmSize:")[1].split()[0]) * 1024
resource.setrlimit(resource.RLIMIT_AS, (used + 2 * 2**30,) * 2)

wide = rng.normal(size=(2, 500, 300))
assert sc.PermutationTest(statistic="quadratic").fit(*wide).df_ == 90_000
assert 0 < sc.MaxStatTest().fit(x[:20_000], y[:20_000], two[:20_000]).pvalue_ < 1
without_covariance = sc.PermutationTest(**RESAMPLED).fit(*wide)
for call, way_round in [
    (lambda: without_covariance.covariance_, "fewer columns"),
    (lambda: sc.PermutationTest().fit(*wide), "monte-carlo"),
    (lambda: sc.ZhengScores(0.01).fit(np.arange(30)[:, None]), "larger increment"),
    (lambda: sc.MaxStatTest().fit(pd.Categorical(np.arange(400) % 40), y[:400]), "Merge levels"),
    (lambda: sc.Cutpoints().fit_transform(x[:, None]), "fewer levels or cutpoints"),
    (lambda: sc.Indicators().fit_transform(x[:, None]), "fewer levels"),
    (lambda: sc.ChiSquaredTest(**RESAMPLED).fit_table(np.full((2, 2), 25e10)), "asymptotic"),
    (
        lambda: sc.SelectByPermutationTest(sc.SpearmanTest(**RESAMPLED)).fit(
            x[:, None], y, None, two * 1e8
        ),
        "asymptotic",
    ),
    (
        lambda: sc.NormalScores(ties="average-scores").fit_transform(
            [[1], [2]], sample_weight=[1e12, 1]
        ),
        "mid-ranks",
    ),
    (
        lambda: sc.SpearmanTest(distribution="monte-carlo", n_resamples=10**10).fit(x, y),
        "Lower n_resamples",
    ),
    (lambda: sc.ChiSquaredTest(**EXACT).fit_table(np.full((2, 2), 25e10)), "monte-carlo"),
    (lambda: sc.ChiSquaredTest(**EXACT).fit_table(np.full((6, 6), 20)), "monte-carlo"),
    (lambda: sc.FisherPitmanTest(**EXACT).fit(two[:70], y[:70]), "monte-carlo"),
    (lambda: sc.WilcoxonMannWhitneyTest(**EXACT).fit(two, y), "monte-carlo"),
    (lambda: sc.WilcoxonMannWhitneyTest(**EXACT).fit(two[:3000], y[:3000]), "monte-carlo"),
    (lambda: sc.WilcoxonSignedRankTest(**EXACT).fit(x, y), "monte-carlo"),
    (lambda: sc.KruskalWallisTest(**EXACT).fit(np.arange(100) % 5, y[:100]), "monte-carlo"),
    (lambda: sc.SpearmanTest(**EXACT).fit(x[:40], y[:40]), "monte-carlo"),
]:
    try:
        call()
    except ValueError as error:
        assert way_round in str(error), error
    else:
        raise AssertionError(f"line {call.__code__.co_firstlineno} was not refused")
