"""Error rates on data with no effect.

Usage: python -m benchmarks.error_rates [--seed N] [TOPIC ...]

The topics are tails, adjusted and spreads, and those with real causes beside the tested columns:
shapes, designs, single_tests and families.

Prints one line a scenario, and exits non-zero if any misses. They must hold on any seed.
"""

import argparse
import sys
import warnings

import numpy as np
import pandas as pd
from scipy import sparse, special

import sklearn_coin as sc

from . import designs, partial_nulls

Select = sc.SelectByPermutationTest


def counts(rng, n, d, density):
    def sample(size):
        return rng.poisson(1, size) + 1.0

    return sparse.random_array(
        (n, d), density=density, format="csc", data_sampler=sample, random_state=rng
    )


def uneven_classes(rng, n, k):
    shares = 1 / np.arange(1, k + 1) ** 1.3
    return rng.choice(k, n, p=shares / shares.sum())


def tails(rng, d=10_000):
    """Rare values against rare outcomes, under the selector's defaults."""
    n = 2000
    for density in (0.001, 0.01):
        for name, y in {
            "2% positives": np.arange(n) < 40,
            "20 uneven classes": uneven_classes(rng, n, 20),
            "5% events": sc.make_survival(time=rng.exponential(size=n), event=rng.random(n) < 0.05),
        }.items():
            yield f"sparse {density}, {name}", Select().fit(counts(rng, n, d, density), y).pvalues_
    shares = [0.9, 0.097, 0.001, 0.001, 0.001]
    levels = pd.DataFrame(rng.choice(list("abcde"), (n, 3 * d // 10), p=shares))
    yield "rare levels, 5% positives", Select().fit(levels, np.arange(n) < 100).pvalues_
    X, sites = counts(rng, n, d, 0.005), np.arange(n) % 8
    yield "sparse, 8 blocks", Select().fit(X, rng.random(n) < 0.01 + 0.005 * sites, sites).pvalues_
    raw = Select(sc.PermutationTest(distribution="auto"))
    yield (
        "skewed on both sides",
        raw.fit(rng.lognormal(size=(200, d)), rng.lognormal(size=200)).pvalues_,
    )


def adjusted(rng):
    """X and y depend on each other only through the covariates, or within clusters."""
    d = 500

    def linear():
        Z = rng.normal(size=(200, 3))
        return (
            0.6 * Z @ rng.normal(size=(3, d)) + rng.normal(size=(200, d)),
            Z.sum(1) + rng.normal(size=200),
            Z,
        )

    def binary():
        Z = rng.normal(size=(1000, 2))
        return (
            Z[:, :1] + rng.normal(size=(1000, d)),
            rng.random(1000) < special.expit(2 * Z[:, 0]),
            Z,
        )

    def rare():
        Z = rng.normal(size=(1000, 2))
        X = sparse.csc_array(rng.poisson(0.02 * np.exp(Z[:, :1]), (1000, d)))
        return X, rng.random(1000) < special.expit(1.2 * Z[:, 0] - 3.3), Z

    def many():
        Z = rng.normal(size=(40, 10))
        X = 0.3 * Z @ rng.normal(size=(10, d)) + rng.standard_t(4, size=(40, d))
        return X, 0.3 * Z.sum(1) + rng.exponential(size=40), Z

    def curved():
        Z = rng.uniform(-2, 2, size=(500, 1))
        return Z**2 + rng.normal(size=(500, d)), Z[:, 0] ** 2 + rng.normal(size=500), Z

    def fanning():
        Z = rng.normal(size=(500, 1))
        spread = np.exp(0.5 * Z)
        return (
            Z + spread * rng.normal(size=(500, d)),
            (Z + spread * rng.normal(size=(500, 1)))[:, 0],
            Z,
        )

    def censored():
        Z = rng.normal(size=(400, 2))
        time, end = rng.exponential(np.exp(-Z[:, 0])), rng.exponential(size=400)
        y = sc.make_survival(time=np.minimum(time, end), event=time < end)
        return Z[:, :1] + rng.normal(size=(400, d)), y, Z

    for make in (linear, binary, rare, many, curved, fanning, censored):
        data = (make() for _ in range(20))
        yield (
            make.__name__,
            np.concatenate([Select().fit(X, y, covariates=Z).pvalues_ for X, y, Z in data]),
        )
    subject = np.repeat(np.arange(20), rng.integers(5, 100, 20))
    X = 0.5 * rng.normal(size=(20, 10_000))[subject] + rng.normal(size=(len(subject), 10_000))
    yield "20 unequal clusters", Select().fit(X, subject % 2, clusters=subject).pvalues_
    yield from designs.adjusted(rng)


def spreads(rng):
    """Equal centres; the smaller sample is four times as spread out."""
    arm = np.repeat(["a", "b"], [20, 80])
    for test in (sc.WelchTest, sc.BrunnerMunzelTest):
        model = test(distribution="monte-carlo", n_resamples=999, random_state=rng)
        samples = rng.normal(size=(4000, 100)) * np.where(arm == "a", 4, 1)
        yield test.__name__, np.array([model.fit(arm, y).pvalue_ for y in samples])


# For each level, the rejection rate allowed before sampling error.
ALLOWED = {
    tails: {0.05: 0.06, 1e-3: 1.5e-3, 1e-5: 2e-5},
    adjusted: {0.05: 0.07, 2e-3: 5e-3},
    spreads: {0.05: 0.06},
    partial_nulls.shapes: {0.05: 0.07, 2e-3: 5e-3},
    partial_nulls.designs: {0.05: 0.07, 2e-3: 5e-3},
    partial_nulls.single_tests: {0.05: 0.07},
    partial_nulls.families: {0.05: 0.07},
}


def holds(pvalues, allowed):
    """Whether the rejections at each level are within three standard deviations of the rate."""
    means = {level: rate * len(pvalues) for level, rate in allowed.items()}
    return all(np.sum(pvalues <= a) <= mean + 3 * mean**0.5 + 1 for a, mean in means.items())


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("topics", nargs="*")
    parser.add_argument("--seed", type=int, default=0)
    options, verdicts = parser.parse_args(), []
    warnings.simplefilter("ignore")
    for topic, allowed in ALLOWED.items():
        if options.topics and topic.__name__ not in options.topics:
            continue
        for name, pvalues in topic(np.random.default_rng(options.seed)):
            verdicts.append(holds(pvalues, allowed))
            rates = ", ".join(f"{np.mean(pvalues <= level):.2g} at {level}" for level in allowed)
            print(f"{'ok  ' if verdicts[-1] else 'MISS'} {name}: {rates}", flush=True)
    print(f"{sum(verdicts)}/{len(verdicts)} hold")
    return not verdicts or not all(verdicts)


if __name__ == "__main__":
    sys.exit(main())
