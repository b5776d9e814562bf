"""The accurate tails: false selections, accuracy, power and speed.

Usage: python -m benchmarks.tails [--seed N] [selections | accuracy | power | speed ...]
"""

from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse, stats
from sklearn.feature_selection import chi2, f_classif

import sklearn_coin as sc
from sklearn_coin.distributions.tails import Adaptive
from sklearn_coin.fitting._interface import fit_of

from .error_rates import counts, uneven_classes
from .peers import time_python
from .topics import run_topics

Select = partial(sc.SelectByPermutationTest, target="classes")


def ranks(**options):
    """The selector's default test, with one distribution for all columns."""
    scores = sc.ByType(numeric=sc.RankScores())
    return sc.PermutationTest(scores, scores, statistic="quadratic", **options)


def table(*header):
    print(f"| {' | '.join(header)} |\n{'| --- ' * len(header)}|")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def _noise(rng):
    n = 2000
    yield "counts at 0.1%, 2% positives", counts(rng, n, 10_000, 0.001), np.arange(n) < 40
    yield "counts at 1%, 2% positives", counts(rng, n, 10_000, 0.01), np.arange(n) < 40
    classes = uneven_classes(rng, n, 20)
    yield "counts at 0.1%, 20 uneven classes", counts(rng, n, 10_000, 0.001), classes
    yield "counts at 1%, 20 uneven classes", counts(rng, n, 10_000, 0.01), classes


def selections(rng):
    """Of 10,000 columns of pure noise on 2,000 rows, at a false discovery rate of 5%."""
    table("noise", "`f_classif`", "`chi2`", "asymptotic ranks", "our default")
    for name, X, y in _noise(rng):
        found = [np.nan_to_num(score(X, y)[1], nan=1) for score in (f_classif, chi2)]
        found += [Select(test).fit(X, y).pvalues_ for test in (ranks(), None)]
        row(name, *(f"{np.sum(stats.false_discovery_control(p) <= 0.05):,}" for p in found))


def _catalogue(rng, effect):
    """Problems at the edge of what the exact algorithms reach."""
    normal, halves, few = rng.normal, np.arange(240) % 2, np.arange(400) < 25
    shifted = normal(size=240) + effect * halves
    for cls in (sc.WilcoxonMannWhitneyTest, sc.BrownMoodTest):
        yield cls(), (halves, shifted)
    yield sc.AnsariBradleyTest(), (halves, normal(size=240) * np.exp(effect * halves))
    yield sc.WilcoxonMannWhitneyTest(), (halves, shifted.round(1), np.arange(240) // 20)
    rare = rng.poisson(np.where(few, 0.04 + effect**2 / 2, 0.04))
    yield sc.WilcoxonMannWhitneyTest(factor="X"), (few, rare)
    yield (
        sc.FisherPitmanTest(factor="X"),
        (few, rng.poisson(np.exp(normal(size=400) + effect * few))),
    )
    third = np.arange(33) < 11
    skewed = np.exp(normal(size=33) + 2 * effect * third)
    for cls in (sc.FisherPitmanTest, sc.VanDerWaerdenTest, sc.SavageTest, sc.KlotzTest):
        yield cls(alternative=rng.choice(["two-sided", "greater"])), (third, skewed)
    yield sc.LogrankTest(), (third, sc.make_survival(time=skewed, event=rng.random(33) < 0.7))
    for cls in (sc.WilcoxonSignedRankTest, sc.SignTest):
        yield cls(), (normal(size=200) + 0.7 * effect, np.zeros(200))
    yield sc.SymmetryTest(), (rng.standard_t(3, size=34) + 2 * effect, np.zeros(34))
    three = np.repeat([0, 1, 2], [4, 8, 14])
    yield sc.KruskalWallisTest(), (three, normal(size=26) + 2 * effect * three)
    uneven = np.repeat([0, 1, 2], [10, 40, 300])
    rates = np.array([0.05 + effect**2, 0.05 + effect / 3, 0.05])[uneven]
    yield sc.KruskalWallisTest(factor="X"), (uneven, np.minimum(rng.poisson(rates), 2))
    yield sc.FriedmanTest(), (normal(size=(80, 3)) + effect * np.array([0, 0.5, 1]),)
    yield sc.QuadeTest(), (normal(size=(16, 3)) + effect * np.arange(3),)
    x = normal(size=13)
    yield sc.SpearmanTest(), (x, 3 * effect * x + normal(size=13))
    a, b = rng.choice(3, (2, 130), p=[0.06, 0.17, 0.77])
    b = np.where(rng.random(130) < effect / 3, a, b)
    for cls in (sc.ChiSquaredTest, sc.LinearByLinearTest, sc.PermutationTest):
        yield cls(), (pd.Categorical(a), pd.Categorical(b))
    moved = np.where(rng.random(130) < effect / 4, 0, rng.permutation(a))
    yield sc.MarginalHomogeneityTest(), (pd.Categorical(a), pd.Categorical(moved))
    exposed, strata = rng.random(600) < 0.3, np.arange(600) % 30
    yield (
        sc.CochranMantelHaenszelTest(),
        (exposed, rng.random(600) < 0.1 + effect * exposed / 4, strata),
    )
    dose = rng.integers(8, size=60) * 1.0
    yield sc.MaxStatTest(), (dose, rng.random(60) < 0.1 + 0.35 * effect * (dose > 4))


def accuracy(rng):
    """What "auto" gives when it may not use the exact distribution, beside that distribution."""
    errors = defaultdict(list)
    for effect in np.geomspace(0.05, 2.5, 16):
        for test, data in _catalogue(rng, effect):
            truth = test.set_params(distribution="exact").fit(*data).log_pvalue_
            found = Adaptive(*fit_of(test)[:2]).log_pvalue(test.statistic_)
            if truth > np.log(1e-3):
                errors["above 1e-3", "10%"].append(np.expm1(found - truth) / 0.1)
            elif truth > np.log(1e-30):
                errors["1e-3 to 1e-30", "a factor of 2"].append((found - truth) / np.log(2))
            else:
                errors["below 1e-30", "10% of log p"].append((found - truth) / (-0.1 * truth))
    table("exact p", "promise", "cases", "too small", "too large")
    for key, shares in errors.items():
        row(*key, len(shares), np.sum(np.less(shares, -1)), np.sum(np.greater(shares, 1)))


def planted(rng, y, d, density, share=0.1):
    """Sparse counts, of which the first ``share`` are more frequent in one class each."""
    classes, sizes = np.unique(y, return_counts=True)
    columns = []
    for k in rng.choice(np.flatnonzero(sizes <= len(y) / 2), int(share * d)):
        expected = density * sizes[k]
        rate = (expected + rng.uniform(2, 7) * np.sqrt(expected) + rng.uniform(1, 6)) / sizes[k]
        present = rng.random(len(y)) < np.where(y == classes[k], rate, density)
        columns.append(sparse.csc_array((present * (rng.poisson(1, len(y)) + 1.0))[:, None]))
    return sparse.hstack([*columns, counts(rng, len(y), d - len(columns), density)], format="csc")


def power(rng):
    """True columns found at a false discovery rate of 5%, of 100 among 1,000."""
    table("planted effects", "exact p-values", "our default", "of these, the same")
    halves, three = np.arange(100) % 2, np.repeat([0, 1, 2], [12, 38, 250])
    dense = rng.normal(size=(100, 1000)) + 0.75 * halves[:, None] * (np.arange(1000) < 100)
    for name, X, y in [
        (
            "counts at 1%, 2% positives",
            planted(rng, np.arange(2000) < 40, 1000, 0.01),
            np.arange(2000) < 40,
        ),
        (
            "counts at 5%, balanced",
            planted(rng, np.arange(400) % 2, 1000, 0.05),
            np.arange(400) % 2,
        ),
        ("flags at 3%, three uneven classes", planted(rng, three, 1000, 0.03) > 0, three),
        ("normal values, 50 + 50", dense, halves),
    ]:
        exact, ours = (
            Select(t).fit(X, y).get_support()[:100] for t in (ranks(distribution="exact"), None)
        )
        row(name, exact.sum(), ours.sum(), np.sum(exact & ours))


def _seconds(estimator, *data):
    return time_python(lambda: estimator.fit(*data) and 0, memory=False).seconds


def speed(rng):
    """The default screen against the purely asymptotic one, and single tests."""
    table("screen", "asymptotic, s", "default, s", "ratio", "target")
    screens = []
    for n, d, density in [(2000, 10_000, 0.01), (20_000, 10_000, 0.005)]:
        for name, y, target in [
            ("2% positives", np.arange(n) < n / 50, 5),
            ("20 uneven classes", uneven_classes(rng, n, 20), 20),
        ]:
            for share, kind in ((0, "noise"), (0.1, "a tenth true")):
                label = f"{n:,} x {d:,} at {density:.1%}, {name}, {kind}"
                screens.append((label, partial(planted, rng, y, d, density, share), y, target))
    dense = partial(rng.normal, size=(200, 20_000))
    for label, make, y, target in [
        *screens,
        ("dense 200 x 20,000, balanced", dense, np.arange(200) % 2, 1.2),
    ]:
        X = make()
        in_turn = [[_seconds(Select(t, n_jobs=2), X, y) for t in (ranks(), None)] for _ in range(3)]
        plain, default = np.median(in_turn, axis=0)
        verdict = "met" if default <= target * plain else "**missed**"
        row(
            label, f"{plain:.3g}", f"{default:.3g}", f"{default / plain:.2g}", f"{target} {verdict}"
        )

    print()
    table('"auto" on 1,000 rows', "slowest of five strengths of effect, s")
    x = rng.normal(size=1000)
    five = np.digitize(x, [-2, -1.3, -0.5, 0.3])
    for name, cls, make in [
        ("Wilcoxon", sc.WilcoxonMannWhitneyTest, lambda y: (x > 0, y)),
        ("Kruskal-Wallis, five uneven samples", sc.KruskalWallisTest, lambda y: (five, y)),
        ("Spearman", sc.SpearmanTest, lambda y: (x, y)),
        ("lognormal on both sides", sc.PermutationTest, lambda y: (np.exp(x), np.exp(y))),
        ("5 x 4 table", sc.ChiSquaredTest, lambda y: (five, np.digitize(y, [-1, 0, 2]))),
        ("maxstat", sc.MaxStatTest, lambda y: (x, np.exp(y))),
    ]:
        noise = rng.normal(size=1000)
        data = [make(noise + effect * x) for effect in (0.05, 0.1, 0.2, 0.35, 0.8)]
        row(name, f"{max(_seconds(cls(distribution='auto'), *each) for each in data):.2g}")


if __name__ == "__main__":
    run_topics(selections, accuracy, power, speed)
