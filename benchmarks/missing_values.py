"""The level and the power of nan_policy="indicator", and the rate of the warning under "omit".

Run with ``python benchmarks/missing_values.py``. Every column of a screen is one replicate.
"""

import warnings

import numpy as np

from sklearn_coin import SelectByPermutationTest

N_ROWS, N_COLUMNS, N_SCREENS = 200, 200, 10


def scenario(name, rng):
    """X, y and the design."""
    shape = N_ROWS, N_COLUMNS
    X, y, share, design = rng.normal(size=shape), np.arange(N_ROWS) % 2, 0.3, {}
    if name == "null, 2% missing, rare class":
        y, share = np.arange(N_ROWS) % 20 == 0, 0.02
    elif name == "null, blocks drive x, y and being missing":
        blocks = np.arange(N_ROWS) // 20
        X, y, share = X + blocks[:, None], rng.normal(blocks), (blocks[:, None] + 1) / 15
        design = {"groups": blocks}
    elif name == "null, covariates drive x, y and being missing":
        z = rng.normal(size=(N_ROWS, 2))
        cause = z.sum(axis=1)
        X, y, share = X + cause[:, None], rng.normal(cause), 1 / (1 + np.exp(1 - cause[:, None]))
        design = {"covariates": z}
    elif name == "null, whole clusters missing":
        clusters = np.arange(N_ROWS) // 4
        X = np.where(rng.random(shape)[clusters] < share, np.nan, X + X[clusters])
        return X, clusters % 2, {"clusters": clusters}
    elif name == "shift of 0.5":
        X += 0.5 * y[:, None]
    elif name == "shift of 0.5, in blocks far apart":
        blocks = np.arange(N_ROWS) // 20
        X, design = X + 0.5 * y[:, None] + 5 * blocks[:, None], {"groups": blocks}
    elif name == "20% against 40% missing":
        share = 0.2 + 0.2 * y[:, None]
    return np.where(rng.random(shape) < share, np.nan, X), y, design


def measure(name, nan_policy):
    """The share of p-values up to 0.05, and the number of screens that warn of missing values."""
    rng, rejected, n_warned = np.random.default_rng(0), [], 0
    for _ in range(N_SCREENS):
        X, y, design = scenario(name, rng)
        with warnings.catch_warnings(record=True, action="always") as caught:
            selector = SelectByPermutationTest(nan_policy=nan_policy).fit(X, y, **design)
        rejected.append(selector.pvalues_ <= 0.05)
        n_warned += any("is missing in" in str(warning.message) for warning in caught)
    return np.mean(rejected), n_warned


SCENARIOS = [
    "null",
    "null, 2% missing, rare class",
    "null, blocks drive x, y and being missing",
    "null, covariates drive x, y and being missing",
    "null, whole clusters missing",
    "shift of 0.5",
    "shift of 0.5, in blocks far apart",
    "20% against 40% missing",
]

if __name__ == "__main__":
    print(f"{'':48}{'omit':>8}{'indicator':>11}{'warnings':>10}")
    for name in SCENARIOS:
        (omit, n_warned), (indicator, _) = measure(name, "omit"), measure(name, "indicator")
        print(f"{name:48}{omit:8.1%}{indicator:11.1%}{n_warned:7}/{N_SCREENS}", flush=True)
