"""Covariates and unequal spreads: more error rates, power, and max-T beside nilearn.

Usage: python -m benchmarks.designs [--seed N] [TOPIC ...]

The topics are power, max_t, max_t_errors, spreads and cluster_sizes.
`adjusted` yields scenarios without an effect, which benchmarks.error_rates judges.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse, special, stats

import sklearn_coin as sc

from .peers import time_python
from .topics import run_topics

Select = sc.SelectByPermutationTest


def linear(rng, d, n=200, k=3, effect=0.0):
    Z, noise = rng.normal(size=(n, k)), rng.normal(size=(n, 1))
    X = 0.6 * Z @ rng.normal(size=(k, d)) + effect * noise + rng.normal(size=(n, d))
    return X, Z.sum(axis=1) + noise[:, 0], Z


def rare_counts(rng, d):
    Z = rng.normal(size=(500, 2))
    X = rng.poisson(0.05 * np.exp(Z[:, :1]), (500, d)) * 1.0
    return X, rng.random(500) < special.expit(1.2 * Z[:, 0] - 2.5), Z


def curved(rng, d):
    Z = rng.uniform(-2, 2, size=(300, 1))
    return Z**2 + rng.normal(size=(300, d)), Z[:, 0] ** 2 + rng.normal(size=300), Z


def fanning(rng, d):
    """The means follow one covariate, and the spreads another."""
    Z = rng.normal(size=(500, 2))
    values = Z[:, :1] + np.exp(0.5 * Z[:, 1:]) * rng.normal(size=(500, d + 1))
    return values[:, 1:], values[:, 0], Z


def skewed_covariates(rng, d):
    logs = rng.normal(size=(1000, 2))
    values = logs.sum(axis=1)[:, None] + rng.normal(size=(1000, d + 1))
    return values[:, 1:], values[:, 0], np.exp(1.5 * logs)


def _classes(rng, Z):
    logits = 1.5 * np.c_[Z[:, 0], -Z[:, 0], Z[:, 1], -Z[:, 1]] + [1, 0, 0, -1]
    return np.argmax(logits + rng.gumbel(size=logits.shape), axis=1)


def four_classes(rng, d):
    Z = rng.normal(size=(600, 2))
    return Z @ rng.normal(size=(2, d)) + rng.normal(size=(600, d)), _classes(rng, Z), Z


def four_classes_and_sparse_counts(rng, d):
    Z = rng.normal(size=(600, 2))
    return sparse.csc_array(rng.poisson(0.1 * np.exp(Z[:, 1:]), (600, d))), _classes(rng, Z), Z


def sites_with_own_spreads(rng, d):
    site, age = rng.integers(6, size=400), rng.normal(size=400)
    spread = np.array([1, 1, 3, 1, 0.5, 2])[site, None]
    values = (site % 2 + age)[:, None] + spread * rng.normal(size=(400, d + 1))
    return values[:, 1:], values[:, 0], pd.DataFrame({"site": pd.Categorical(site), "age": age})


def three_classes_and_two_factors(rng, d):
    batch, sex = rng.integers(20, size=500), rng.integers(2, size=500)
    logits = rng.normal(size=(20, 3))[batch] + np.outer(sex, [1, 0, -1])
    X = rng.normal(size=(20, d))[batch] + sex[:, None] + rng.normal(size=(500, d))
    Z = pd.DataFrame({"batch": pd.Categorical(batch), "sex": np.array(["f", "m"])[sex]})
    return X, np.argmax(logits + rng.gumbel(size=(500, 3)), axis=1), Z


def adjusted(rng):
    """Names, each with 5,000 p-values of columns that depend on y only through the covariates."""
    for make in (
        fanning,
        skewed_covariates,
        four_classes,
        four_classes_and_sparse_counts,
        sites_with_own_spreads,
        three_classes_and_two_factors,
    ):
        data = (make(rng, 250) for _ in range(20))
        pvalues = [Select().fit(X, y, covariates=Z).pvalues_ for X, y, Z in data]
        name = "spreads on a second covariate" if make is fanning else make.__name__
        yield name.replace("_", " "), np.concatenate(pvalues)


def _least_squares(X, y, Z):
    basis = np.linalg.qr(np.c_[np.ones(len(y)), Z])[0]
    X, y, df = X - basis @ (basis.T @ X), y - basis @ (basis.T @ y), len(y) - Z.shape[1] - 2
    r = y @ X / np.linalg.norm(X, axis=0) / np.linalg.norm(y)
    return 2 * stats.t.sf(np.abs(r) * np.sqrt(df / (1 - r**2)), df)


def power(rng):
    """At the 5% level, on linear data, as shares of the linear model's."""
    print("| rows | covariates | linear model | default | raw values | ranks |")
    for n, k in ((60, 3), (200, 3), (1000, 5)):
        found = []
        for _ in range(60):
            X, y, Z = linear(rng, 100, n, k, effect=2.9 / np.sqrt(n - k))
            tests = None, sc.PermutationTest(), sc.SpearmanTest()
            ours = [Select(test).fit(X, y, covariates=Z).pvalues_ for test in tests]
            found.append(np.mean(np.less([_least_squares(X, y, Z), *ours], 0.05), axis=1))
        best, *others = np.mean(found, axis=0)
        print(f"| {n:,} | {k} | {best:.0%} |", *(f"{share / best:.0%} |" for share in others))


def _ours(X, y, Z, n_resamples, n_jobs=1):
    test = sc.PermutationTest(distribution="monte-carlo", n_resamples=n_resamples, random_state=0)
    selector = Select(test, correction="single-step", n_jobs=n_jobs)
    return selector.fit(X, y, covariates=Z).results_.adjusted_pvalue.to_numpy()


def _nilearn(X, y, Z, n_resamples, n_jobs=1):
    from nilearn.mass_univariate import permuted_ols

    options = {"n_perm": n_resamples, "random_state": 0, "n_jobs": n_jobs, "output_type": "dict"}
    return 10 ** -permuted_ols(y[:, None] * 1.0, X, Z, verbose=0, **options)["logp_max_t"][0]


def max_t(rng):
    """Seconds for 200 x 20,000 with five covariates and 2,000 resamples, on two cores."""
    X, y, Z = linear(rng, 20_000, k=5)
    runs = {"adjusted": (_ours, Z), "plain": (_ours, None), "nilearn": (_nilearn, Z)}
    seconds = {
        name: time_python(partial(run, X, y, covariates, 2000, 2), memory=False).seconds
        for name, (run, covariates) in runs.items()
    }
    for name, value in seconds.items():
        print(f"| {name} | {value:.3g} s | {value / seconds['adjusted']:.2f} x adjusted |")


def max_t_errors(rng):
    """How often max-T at 5% selects any of 50 columns that add nothing, in 1,000 data sets."""
    print("| data | ours | nilearn |")
    for make in (linear, rare_counts, curved, fanning):
        data = (make(rng, 50) for _ in range(1000))
        least = [[run(*each, 199).min() for run in (_ours, _nilearn)] for each in data]
        rates = np.mean(np.less_equal(least, 0.05 + 1e-9), axis=0)
        print(f"| {make.__name__.replace('_', ' ')} |", *(f"{rate:.1%} |" for rate in rates))


def spreads(rng):
    """Rejections at 5% for equal centres, where the first sample is four times as spread out."""
    tests = sc.FisherPitmanTest, sc.WelchTest, sc.WilcoxonMannWhitneyTest, sc.BrunnerMunzelTest
    print("| sizes |", *(f"{test.__name__} |" for test in tests))
    for sizes in ((20, 80), (8, 32), (20, 40, 80)):
        labels, rates = np.repeat(list("abc")[: len(sizes)], sizes), []
        samples = rng.normal(size=(2000, len(labels))) * np.where(labels == "a", 4, 1)
        for test in tests[: 4 if len(sizes) == 2 else 2]:
            model = test(distribution="monte-carlo", n_resamples=199, random_state=rng)
            rates.append(np.mean([model.fit(labels, y).pvalue_ <= 0.05 for y in samples]))
        print(f"| {sizes} |", *(f"{rate:.1%} |" for rate in rates))


def uneven_clusters(rng, d, n_clusters=(10, 30), effect=0.0):
    """Sparse counts, in clusters of 3 to 9 rows in one class and of 50 to 199 in the other."""
    treated = np.repeat([True, False], n_clusters)
    sizes = np.where(treated, *rng.integers([[3], [50]], [[10], [200]], (2, len(treated))))
    clusters = np.repeat(np.arange(len(sizes)), sizes)
    means = 0.05 * np.exp(effect * treated[clusters, None])
    return rng.poisson(means, (len(clusters), d)), treated[clusters], clusters


def cluster_sizes(rng):
    """Rejections at 5% where size follows the class, of noise and of a sevenfold effect."""

    def pvalues(X, y, clusters):
        sizes = np.bincount(clusters)
        kept = np.arange(len(y)) - np.searchsorted(clusters, clusters) < sizes.min()
        with warnings.catch_warnings(action="ignore"):
            return [
                Select().fit(X, y, clusters=clusters).pvalues_,
                Select(sc.WelchTest()).fit(X, y, clusters=clusters).pvalues_,
                Select().fit(X, y, clusters=clusters, covariates=sizes[clusters]).pvalues_,
                Select().fit(X[kept], y[kept], clusters=clusters[kept]).pvalues_,
            ]

    print("| clusters | columns | default | Welch | size as a covariate | equal numbers of rows |")
    for n_clusters in ((10, 30), (20, 20)):
        for name, effect in (("noise", 0), ("true", np.log(7))):
            data = (uneven_clusters(rng, 200, n_clusters, effect) for _ in range(10))
            rates = np.mean(np.hstack([pvalues(*each) for each in data]) <= 0.05, axis=1)
            print(f"| {n_clusters} | {name} |", *(f"{rate:.1%} |" for rate in rates))


if __name__ == "__main__":
    run_topics(power, max_t, max_t_errors, spreads, cluster_sizes)
