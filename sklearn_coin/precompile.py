"""Compile the kernels into numba's cache, so that no first call waits for that.

Usage: python -m sklearn_coin.precompile
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import sklearn_coin as sc

from .utils._progress import tracked

__all__ = ["precompile"]

_RESAMPLED: dict[str, Any] = {"distribution": "monte-carlo", "n_resamples": 2000}


def _single_tests(rng: np.random.Generator) -> None:
    for n_rows, effect, decimals in product((12, 40, 300), (0.5, 3), (0, 9)):
        labels, noise = np.arange(n_rows) % 2, rng.lognormal(size=(2, n_rows))
        values = np.round(noise[0] + effect * labels, decimals)
        blocks, classes = np.arange(n_rows) // 6, np.array(list("abc"))[np.arange(n_rows) % 3]
        for options in ({"distribution": "auto"}, _RESAMPLED):
            for test in (sc.WilcoxonMannWhitneyTest, sc.FisherPitmanTest, sc.WelchTest):
                test(**options).fit(labels, values)
            sc.BrunnerMunzelTest(**options).fit(labels, values)
            sc.WilcoxonSignedRankTest(**options).fit(values, noise[1])
            sc.KruskalWallisTest(**options).fit(classes, values, blocks)
        if n_rows > 12 and decimals:
            sc.SpearmanTest(distribution="auto").fit(values, values + noise[1])
            sc.MaxStatTest(**_RESAMPLED).fit(values, noise[1])
    with suppress(ValueError):  # a refusal looks ahead with a kernel of its own
        sc.SpearmanTest(distribution="exact").fit(*rng.normal(size=(2, 22)))
    sc.ChiSquaredTest(distribution="auto").fit_table(rng.poisson(50 + 50 * np.eye(4)))
    for options in ({"distribution": "exact"}, _RESAMPLED):
        sc.SpearmanTest(**options).fit(*rng.normal(size=(2, 14)))
        sc.KruskalWallisTest(**options).fit(np.repeat(list("abc"), 9), rng.normal(size=27))


def _screens(rng: np.random.Generator) -> None:
    resampled = sc.KruskalWallisTest(**_RESAMPLED), sc.PermutationTest(**_RESAMPLED)
    for n_classes in (2, 5):
        y = np.minimum(rng.geometric(0.7, 200), n_classes)
        counts, values = rng.poisson(0.03 * y[:, None] ** 2, (200, 40)), rng.normal(size=(200, 600))
        gaps = np.where(rng.random((200, 40)) < 0.05, np.nan, values[:, :40])
        sc.SelectByPermutationTest().fit(counts, y)
        for test, X in product(resampled, (values, gaps, sparse.csc_array(counts))):
            sc.SelectByPermutationTest(test, correction="step-down", nan_policy="omit").fit(X, y)
    ranked = sc.SelectByPermutationTest(sc.SpearmanTest(**_RESAMPLED), nan_policy="omit")
    ranked.fit(gaps, values[:, -1]).fit(gaps[:, :2], values[:, -1], covariates=values[:, -2])
    sc.SelectByPermutationTest(sc.MaxStatTest()).fit(values[:, :40], values[:, -1])
    exact = sc.SelectByPermutationTest(sc.WilcoxonMannWhitneyTest(distribution="exact"))
    exact.fit(values[:20].round(), np.arange(20) % 2)


def _large_screens(rng: np.random.Generator) -> None:
    """Their kernels serve only from millions of numbers on."""
    y, counts = rng.integers(5, size=9000), rng.integers(-9, 8, (9000, 2400), np.int8).clip(0)
    sc.SelectByPermutationTest().fit(rng.random((9000, 1000)), y)
    for dtype in (np.float32, np.float64, np.int64):
        sc.SelectByPermutationTest(multi_class="ovr").fit(sparse.csr_array(counts, dtype=dtype), y)


def _trees(rng: np.random.Generator) -> None:
    X = rng.normal(size=(100, 2))
    frame = pd.DataFrame(
        {"number": X[:, 0], "factor": pd.cut(X[:, 1], 3, ordered=False, labels=[*"abc"])}
    )
    y = sc.make_survival(time=np.exp(X.sum(axis=1)), event=np.ones(100))
    for table, groups in product((frame, sparse.csr_array(X)), (None, np.arange(100) % 2)):
        for model in (sc.ConditionalSurvivalTree(), sc.ConditionalSurvivalForest(2)):
            model.fit(table, y, groups).score(table, y)


def precompile(verbose: int = 0) -> None:
    """Run small problems that need the kernels, which takes a few minutes with an empty cache."""
    steps: list[Callable[..., None]] = [_single_tests, _screens, _large_screens, _trees]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        for step in tracked(steps, "compiling", verbose):
            step(np.random.default_rng(0))


if __name__ == "__main__":
    precompile(verbose=1)
