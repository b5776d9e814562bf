"""Columns without an effect beside real causes of y, which benchmarks.error_rates judges.

Each topic yields names with p-values, for 200, 2,000 and 20,000 rows. Where the promise is about a
whole fit, such as a familywise rate, a fit counts as a p-value of 0 if it errs, and of 1 if not.
"""

from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse

import sklearn_coin as sc

Select = sc.SelectByPermutationTest

SIZES = (200, 2000, 20_000)
STRONG, WEAK = 0.2, 0.7  # the noise on each side, beside a sum of covariates of variance 1


def _survival(rng, latent):
    time, end = rng.exponential(np.exp(-latent)), rng.exponential(2, len(latent))
    return sc.make_survival(time=np.minimum(time, end), event=time < end)


def _factors(rng, latent):
    return pd.DataFrame(np.digitize(latent, [-0.5, 0.5])).astype("category")


# Each makes a kind of data from a latent normal variable.
KINDS = {
    "numbers": lambda rng, latent: latent,
    "skewed": lambda rng, latent: np.exp(latent),
    "counts": lambda rng, latent: 1.0 * rng.poisson(np.exp(latent)),
    "sparse": lambda rng, latent: sparse.csc_array(1.0 * rng.poisson(0.1 * np.exp(latent))),
    "flags": lambda rng, latent: latent > 0,
    "rare flags": lambda rng, latent: latent > 1.5,
    "classes": lambda rng, latent: pd.Categorical(np.digitize(latent, [-0.5, 0.5])),
    "grades": lambda rng, latent: pd.Categorical(np.digitize(latent, [-1, 0, 1]), ordered=True),
    "factors": _factors,
    "survival": _survival,
}


def confounded(rng, n, d, k=3, noise=STRONG, x="numbers", y="numbers", effect=0.0):
    """X and y each follow the sum of k covariates. An ``effect`` relates their noise."""
    Z, errors = rng.normal(size=(n, k)), rng.normal(size=(n, d + 1))
    errors[:, 1:] += effect * errors[:, :1]
    latent = Z.sum(axis=1, keepdims=True) / np.sqrt(k) + noise * errors
    return KINDS[x](rng, latent[:, 1:]), KINDS[y](rng, latent[:, 0]), {"covariates": Z}


def _screened(selector, make, n):
    """The columns of one data set share the bias of its y, so small ones are drawn many times."""
    n_sets, d = {200: (20, 50), 2000: (5, 100), 20_000: (2, 100)}[n]
    data = (make(n, d) for _ in range(n_sets))
    return np.concatenate([selector.fit(X, y, **design).pvalues_.ravel() for X, y, design in data])


def shapes(rng):
    """Every shape against every kind of y."""
    kinds = ("numbers", "skewed", "counts", "flags", "classes", "grades", "survival")
    settings = ((1, STRONG), (3, WEAK), (10, STRONG))
    for n, shape, y, (k, noise) in product(SIZES, ("linear", "monotone", "any"), kinds, settings):
        x = y if y in ("skewed", "counts", "flags") else "numbers"

        def make(n, d, arguments=(k, noise, x, y)):
            return confounded(rng, n, d, *arguments)

        name = f"{n} rows, {shape}, {x} against {y}, {k} covariates, noise {noise}"
        yield name, _screened(Select(shape=shape), make, n)


def designs(rng):
    """Other kinds of columns and covariates, and covariates beside the other arguments of fit."""

    def factors(n, d):
        return confounded(rng, n, d, x="factors", y="classes")

    def sparse_counts(n, d):
        return confounded(rng, n, d, x="sparse", y="rare flags")

    def skewed_covariates(n, d):
        X, y, design = confounded(rng, n, d, noise=0.4)
        return X, y, {"covariates": np.exp(design["covariates"])}

    def correlated_covariates(n, d):
        Z = rng.normal(size=(n, 5)) + 2 * rng.normal(size=(n, 1))
        X = Z @ rng.normal(0.3, 0.3, size=(5, d)) + rng.normal(size=(n, d))
        return X, np.sin(Z[:, 0] / 2) + Z[:, 1] + rng.normal(size=n), {"covariates": Z}

    def discrete_covariates(n, d):
        Z = rng.integers(3, size=(n, 4))
        latent = Z.sum(axis=1, keepdims=True) + 0.5 * rng.normal(size=(n, d + 1))
        return latent[:, 1:], latent[:, 0], {"covariates": pd.DataFrame(Z).astype("category")}

    def two_indices(n, d):
        Z = rng.normal(size=(n, 4))
        first, second = Z[:, :2].sum(axis=1), Z[:, 2:].sum(axis=1)
        y = np.argmax(2 * np.c_[first, second, np.zeros(n)] + rng.gumbel(size=(n, 3)), axis=1)
        X = np.where(np.arange(d) % 2, first[:, None], second[:, None])
        return X + 0.5 * rng.normal(size=(n, d)), pd.Categorical(y), {"covariates": Z}

    def outliers(n, d):
        X, y, design = confounded(rng, n, d, noise=0.4)
        X[rng.random(X.shape) < 0.01], y[rng.random(n) < 0.01] = 999, 999
        design["covariates"][0] = 999
        return X, y, design

    def missing_values(n, d):
        X, y, design = confounded(rng, n, d // 4)
        return np.where(rng.random(X.shape) < 0.2, np.nan, X), y, design

    def blocks(n, d):
        site, Z = rng.integers(n // 20, size=n), rng.normal(size=(n, 2))
        total = rng.normal(size=n // 20)[site] + Z.sum(axis=1)
        latent = total[:, None] + 0.5 * rng.normal(size=(n, d + 1))
        return latent[:, 1:], latent[:, 0], {"covariates": Z, "groups": site}

    def weights(n, d):
        Z = rng.integers(2, size=(n, 3))
        latent = Z.sum(axis=1, keepdims=True) - 1.5 + 0.5 * rng.normal(size=(n, 2))
        rows, counts = np.unique(np.c_[latent > 0, Z], axis=0, return_counts=True)
        return rows[:, :1], rows[:, 1], {"covariates": rows[:, 2:], "sample_weight": counts}

    def clusters(n, d):
        X, y, design = confounded(rng, n // 2, d)
        subject = np.arange(n) // 2
        X, Z = X[subject] + STRONG * rng.normal(size=(n, d)), design["covariates"][subject]
        return X, y[subject], {"covariates": Z, "clusters": subject}

    def follow_up(n, d):
        Z, stay = rng.normal(size=(2, n, 1))
        X = stay + 0.5 * rng.normal(size=(n, d // 10))
        time, end = rng.exponential(np.exp(-Z[:, 0])), rng.exponential(np.exp(stay[:, 0]))
        return X, sc.make_survival(time=np.minimum(time, end), event=time < end), {"covariates": Z}

    makers = (factors, sparse_counts, skewed_covariates, correlated_covariates, discrete_covariates)
    makers += (two_indices, outliers, missing_values, blocks, clusters, follow_up)
    for n, make, shape in product(SIZES, makers, ("monotone", "any")):
        pvalues = _screened(Select(shape=shape, nan_policy="omit"), make, n)
        yield f"{n} rows, {shape}, {make.__name__.replace('_', ' ')}", pvalues
    for n in SIZES:
        tables = (weights(n, 1) for _ in range(200))
        pvalues = [Select().fit(X, y, **design).pvalues_[0] for X, y, design in tables]
        yield f"{n} rows, counted in a table", np.array(pvalues)
        X, y, design = confounded(rng, n, 200, x="counts", y="classes")
        markers = Select(multi_class="ovr").fit(X, y, **design).class_results_
        yield f"{n} rows, each class against the rest", markers.pvalue.to_numpy()


def single_tests(rng):
    """Each family of tests that takes covariates, with three strong ones."""
    search = sc.PermutationTestSearch(sc.SmoothTest(1), {"degree": [1, 2]}, n_resamples=99)
    cases = [
        (sc.SmoothTest(), "numbers", "numbers"),
        (sc.SpearmanTest(), "numbers", "numbers"),
        (sc.QuadrantTest(), "numbers", "numbers"),
        (sc.MaxStatTest(0.49), "numbers", "numbers"),
        (sc.WilcoxonMannWhitneyTest(), "flags", "numbers"),
        (sc.KruskalWallisTest(), "factors", "skewed"),
        (sc.WelchTest(), "flags", "skewed"),
        (sc.MoodTest(), "flags", "numbers"),
        (sc.FlignerKilleenTest(), "factors", "numbers"),
        (sc.ChiSquaredTest(), "factors", "classes"),
        (sc.LogrankTest(), "flags", "survival"),
        (sc.PermutationTest(statistic="sum-of-squares"), "factors", "classes"),
        (search.set_params(random_state=0), "numbers", "numbers"),
    ]
    for n, (test, x, y) in product(SIZES, cases):
        data = (confounded(rng, n, 1, x=x, y=y) for _ in range({200: 300, 2000: 100}.get(n, 30)))
        pvalues = [test.fit(X, y, **design).pvalue_ for X, y, design in data]
        yield f"{n} rows, {type(test).__name__}, {x} against {y}", np.array(pvalues)


def families(rng):
    """Promises about a whole fit, where some hypotheses are false."""

    def causes(n, y):
        """Three causes, and 20 correlated columns that are unrelated to them."""
        X = np.c_[rng.normal(size=(n, 3)), rng.normal(size=(n, 20)) + rng.normal(size=(n, 1))]
        return X, KINDS[y](rng, X[:, :3].sum(axis=1) + rng.normal(size=n))

    def holm(n):
        return (
            Select(correction="holm", shape="any")
            .fit(*causes(n, "classes"))
            .get_support()[3:]
            .any()
        )

    def max_t(n):
        X, y, design = confounded(rng, n, 10, x="flags", y="flags")
        test = sc.PermutationTest(distribution="monte-carlo", n_resamples=199, random_state=rng)
        selector = Select(test, correction="step-down").fit(np.c_[y ^ X[:, 0], X], y, **design)
        return selector.get_support()[2:].any()

    def pairwise(n):
        arm = np.arange(n) % 4
        pairs = (
            sc.PairwiseTests().fit(arm.astype(str), rng.exponential(1 + 9 * (arm == 3))).results_
        )
        return (pairs.adjusted_pvalue[pairs.second != "3"] <= 0.05).any()

    def proxies(y):
        def errs(n):
            Z = rng.normal(size=(n, 3))
            latent = Z.sum(axis=1, keepdims=True) + rng.normal(size=(n, 4)) * [0.7, 2, 2, 2]
            selector = sc.SelectNonRedundant().fit(
                np.c_[Z, latent[:, 1:]], KINDS[y](rng, latent[:, 0])
            )
            return selector.get_support()[:3].all() and selector.get_support()[3:].any()

        return errs

    def tree(n):
        X = np.c_[rng.random(n) < 0.5, rng.normal(size=(n, 5))]
        X[:, 1:] += X[:, :1]
        fitted = sc.ConditionalTreeRegressor(max_depth=2).fit(X, 5 * X[:, 0] + rng.normal(size=n))
        return fitted.nodes_.feature.notna()[1]

    cases = {"Holm's screen": holm, "max-T with covariates": max_t, "PairwiseTests": pairwise}
    cases |= {
        f"SelectNonRedundant, proxies, {y}": proxies(y)
        for y in ("numbers", "flags", "classes", "survival")
    }
    cases["a node below the only true split"] = tree
    for n, (name, errs) in product(SIZES, cases.items()):
        errors = [errs(n) for _ in range({200: 100, 2000: 40}.get(n, 10))]
        yield f"{n} rows, {name}", 1.0 - np.array(errors, dtype=float)
