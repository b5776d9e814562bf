"""distribution="auto" and the default screen on awkward data, beside an independent answer.

Usage: python -m benchmarks.accuracy [--seed N] [near | screens | few_rows | far ...]

In each topic at most 3% may miss the promise, and none by as much again or, above 1e-3, by a factor
of 2. It exits non-zero otherwise, and must hold on any seed.
"""

import argparse
import sys
import warnings
from itertools import count, islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

import sklearn_coin as sc
from sklearn_coin.distributions.tails import Adaptive
from sklearn_coin.fitting._interface import fit_of
from sklearn_coin.screening._options import default_test

ALTERNATIVES = ["two-sided", "greater", "less"]


def _some(rng, n, k):
    return rng.permutation(n) < k


def _outliers(rng, n):
    values, k = rng.normal(size=n), rng.integers(1, 4)
    values[_some(rng, n, k)] = rng.choice([-1, 1], k) * 10 ** rng.uniform(1, 5, k)
    return values


SHAPES = {
    "outliers": _outliers,
    "a code of 999": lambda rng, n: np.where(_some(rng, n, 2), 999, rng.normal(5, 1, n)),
    "mostly zeros": lambda rng, n: rng.lognormal(0, 2, n) * _some(rng, n, max(8, n // 10)),
    "two clumps": lambda rng, n: rng.normal(size=n) + 200 * _some(rng, n, 6),
    "nearly whole": lambda rng, n: rng.poisson(0.4, n) + 1e-3 * rng.normal(size=n),
    "Cauchy": lambda rng, n: rng.standard_cauchy(n),
    "mild outliers": lambda rng, n: rng.normal(size=n) + rng.uniform(4, 25) * _some(rng, n, 2),
    "wrong units": lambda rng, n: rng.normal(1.7, 0.1, n) * np.where(_some(rng, n, 14), 100, 1),
    "two modes": lambda rng, n: rng.normal(size=n) + 300 * _some(rng, n, n // 2),
    "powers of ten": lambda rng, n: 10.0 ** rng.binomial(5, 0.12, n) + rng.random(n),
    "Pareto": lambda rng, n: rng.pareto(0.7, n),
    "a ceiling": lambda rng, n: np.minimum(rng.normal(1, 1, n), 0),
}


class Comparison(NamedTuple):
    """Two log p-values, and the noise in the second that is not held against the first."""

    name: str
    found: float
    truth: float
    noise: float = 0.0
    depth: float = 1e-30

    @property
    def excess(self):
        return abs(self.found - self.truth) - self.noise

    @property
    def promise(self):
        if self.truth > np.log(1e-3):
            return np.log(1.1)
        if self.truth > np.log(self.depth):
            return np.log(2)
        return -self.truth * (0.1 if self.depth == 1e-30 else 0.25)

    @property
    def is_gross(self):
        return self.excess > max(2 * self.promise, np.log(2))


def _problem(rng, effects):
    shape, n = rng.choice(list(SHAPES)), int(rng.choice([80, 200, 500]))
    values, side = SHAPES[shape](rng, n), {"alternative": rng.choice(ALTERNATIVES)}
    rare = _some(rng, n, n * rng.choice([0.05, 0.15, 0.5]))
    effect = rng.choice(effects)
    shifted, three = values + effect * rare * (values != 0), rng.choice(["b", "c"], n)
    designs = {
        "two samples": (sc.FisherPitmanTest(**side), rare, shifted),
        "blocks": (sc.FisherPitmanTest(**side), rare, shifted, np.arange(n) % 3),
        "pairs": (sc.SymmetryTest(**side), values - np.median(values) + 0.05 + effect / 4),
        "three samples": (sc.FisherPitmanTest(), np.where(rare, "a", three), shifted),
        "a maximum": (sc.PermutationTest(**side), np.where(rare, "a", three), shifted),
        "correlation": (
            sc.PermutationTest(**side),
            SHAPES[shape](rng, n) + effect * values,
            values,
        ),
    }
    design = rng.choice(list(designs), p=[0.35, 0.15, 0.15, 0.1, 0.1, 0.15])
    return f"{design}, {shape}", *designs[design]


def _beside_resamples(name, found, plain, n_resamples, **options):
    """Nothing where the resamples are too few to tell."""
    if plain * n_resamples >= 10:
        noise = 3 * np.sqrt((1 - plain) / (plain * n_resamples))
        yield Comparison(name, found, np.log(plain), noise, **options)


def near(rng, n_resamples=200_000):
    """Single tests, beside plain Monte Carlo."""
    while True:
        name, test, *data = _problem(rng, [0, 0.3, 1])
        found = test.set_params(distribution="auto").fit(*data).log_pvalue_
        name += f", by {test.distribution_}"
        test.set_params(distribution="monte-carlo", n_resamples=n_resamples, random_state=0)
        yield from _beside_resamples(name, found, test.fit(*data).pvalue_, n_resamples)


def screens(rng, n_resamples=200_000):
    """Columns of every shape in a screen under "auto", beside a Monte Carlo screen."""
    while True:
        n = int(rng.choice([60, 200]))
        rare, side = _some(rng, n, n * rng.choice([0.1, 0.5])), rng.choice(ALTERNATIVES)
        X = np.column_stack([shape(rng, n) for shape in SHAPES.values()])
        X += rng.choice([0, 0.4, 1], len(SHAPES)) * rare[:, None] * (X != 0)
        targets = {"two classes": rare, "three classes": np.where(rare, 2, np.arange(n) % 2)}
        targets["outliers in y"] = _outliers(rng, n) + rare
        kind = rng.choice(list(targets), p=[0.5, 0.25, 0.25])
        groups = rng.choice([None, 3]) and np.arange(n) % 3
        test = sc.PermutationTest(alternative=side, n_resamples=n_resamples, random_state=0)
        found, plain = (
            sc.SelectByPermutationTest(test.set_params(distribution=name), k=1)
            .fit(X, targets[kind], groups)
            .results_
            for name in ("auto", "monte-carlo")
        )
        for shape, ours, pvalue in zip(SHAPES, found.itertuples(), plain.pvalue, strict=True):
            name = f"{kind}, {shape}, by {ours.distribution}"
            yield from _beside_resamples(name, ours.log_pvalue, pvalue, n_resamples, depth=1e-10)


SCORES = {
    "normal": lambda X: X,
    "rounded": lambda X: np.round(1.5 * X),
    "genotypes": lambda X: np.digitize(X, [-0.2, 1.2]),
    "half zeros": lambda X: np.maximum(X, 0),
    "lognormal": np.exp,
}


def few_rows(rng, n_resamples=100_000, n_columns=12):
    """The default screen on few rows or small classes, beside a Monte Carlo screen.

    An asymptotic p-value that stands may be up to twice too large. Only what exceeds that counts.
    """
    while True:
        n, n_classes = int(rng.choice([12, 24, 36, 48, 72])), int(rng.choice([0, 2, 3, 6, 12]))
        kind, shape = rng.choice(list(SCORES)), str(rng.choice(["monotone", "linear", "any"]))
        y = np.arange(n) % min(n_classes, n // 2) if n_classes else rng.normal(size=n)
        if n_classes and rng.random() < 0.4:  # uneven classes
            y[n // 2 :] = rng.choice(y[:3], n - n // 2)
        means = rng.normal(size=(n, n_columns))[y] if n_classes else y[:, None]
        effects = rng.uniform(2, 5 + n_classes / 4, n_columns) / np.sqrt(n) / means.std(axis=0)
        X = SCORES[kind](rng.normal(size=(n, n_columns)) + effects * (means - means.mean(axis=0)))
        groups = rng.choice([None, None, 12]) and np.arange(n) // 12
        data = X, pd.Categorical(y) if n_classes else y, groups
        test = default_test(shape=shape)
        test.set_params(distribution="monte-carlo", n_resamples=n_resamples, random_state=0)
        found = sc.SelectByPermutationTest(shape=shape).fit(*data).results_
        plain = sc.SelectByPermutationTest(test).fit(*data).pvalues_
        for ours, pvalue in zip(found[plain < 0.1].itertuples(), plain[plain < 0.1], strict=True):
            name = f"{n} rows, {n_classes} classes, {kind}, {shape}, by {ours.distribution}"
            # A smooth test's best degree has a quarter of the level, and so of the resamples.
            n_counted = n_resamples // (4 if shape == "any" else 1)
            for each in _beside_resamples(name, ours.log_pvalue, pvalue, n_counted, depth=1e-10):
                if ours.distribution == "asymptotic":
                    excess = max(each.found - each.truth - np.log(2) + each.promise, 0)
                    each = each._replace(found=each.truth + excess)
                yield each


def log_subset_tail(values, chosen, alternative):
    """Of the sum of the ``chosen`` whole numbers, by counting subsets with each size and sum.

    The few outliers' sums are listed, and the others' tabulated.
    """
    size, far = chosen.sum(), np.abs(values) > 100
    rest = values[~far] - values[~far].min()
    table = np.zeros((size + 1, np.sort(rest)[-size:].sum() + 1))
    table[0, 0] = 1
    for value in rest:
        table[1:, value:] += table[:-1, : table.shape[1] - value].copy()
    n, ways = len(values), 0.0
    observed = n * values[chosen].sum() - size * values.sum()
    for pattern in np.array([*np.ndindex(*[2] * far.sum())], dtype=int):
        if (left := size - pattern.sum()) >= 0:
            sums = np.arange(table.shape[1]) + left * values[~far].min() + values[far] @ pattern
            t = n * sums - size * values.sum()
            reached = {"greater": t >= observed, "less": t <= observed}
            ways += table[left] @ reached.get(alternative, np.abs(t) >= abs(observed))
    return np.log(ways / special.comb(n, size))


def without_exact(test):
    """The method and the log p-value of "auto", if it is denied the exact distribution."""
    law = Adaptive(*fit_of(test)[:2])
    law.settle(test.statistic_)
    return law.name, law.log_pvalue(test.statistic_)


def far(rng):
    """Tails down to 1e-60 with outliers and clumps, beside exact distributions."""
    for number in count():
        side = rng.choice(ALTERNATIVES)
        sign = -1 if side == "less" else 1
        if number % 3:
            n, k = int(rng.choice([100, 240])), rng.integers(1, 9)
            chosen = np.arange(n) < n * rng.choice([0.1, 0.3])
            values = 6 * (rng.normal(size=n) + sign * rng.uniform(0.7, 4) * chosen)
            odds = np.where(chosen, 30.0, 1)  # mostly on the side that makes the tail small
            places = rng.choice(n, k, replace=False, p=odds / odds.sum())
            sizes = rng.choice([999, 10 ** rng.uniform(2.2, 5)]) * rng.uniform(1, [1, 3][k % 2], k)
            values[places] = sizes * sign * np.where(chosen[places], 1, -1)
            values = np.rint(values).astype(np.int64)
            name = "two samples"
            data = (chosen, values)
            truth = log_subset_tail(values, chosen, side)
            test = sc.FisherPitmanTest(alternative=side).fit(*data)
        else:
            shape = rng.choice(list(SHAPES))
            n = 36
            values, chosen = SHAPES[shape](rng, n), np.arange(n) < rng.choice([8, 18])
            values = np.sort(values)[::-sign][np.argsort(np.arange(n) + 6 * rng.normal(size=n))]
            test, data = sc.FisherPitmanTest(alternative=side), (chosen, values)
            if number % 2:
                signs = np.where(_some(rng, n, rng.integers(5)), -sign, sign)
                test, data = sc.SymmetryTest(alternative=side), (np.abs(values) * signs,)
            name, truth = shape, test.set_params(distribution="exact").fit(*data).log_pvalue_
        method, found = without_exact(test)
        yield Comparison(f"{name}, by {method}", found, truth)


def judge(comparisons):
    """Those that miss the promise, and whether that is few enough and none by far."""
    misses = [each for each in comparisons if each.excess > each.promise]
    holds = len(misses) <= 0.03 * len(comparisons) and not any(each.is_gross for each in misses)
    return misses, holds


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("topics", nargs="*")
    parser.add_argument("--seed", type=int, default=0)
    options, verdicts = parser.parse_args(), []
    warnings.simplefilter("ignore")
    for topic, size in {near: 600, screens: 1200, few_rows: 200, far: 300}.items():
        if options.topics and topic.__name__ not in options.topics:
            continue
        misses, holds = judge(list(islice(topic(np.random.default_rng(options.seed)), size)))
        for miss in misses:
            print(f"  {miss.name}: {np.exp(miss.found):.3g} for {np.exp(miss.truth):.3g}")
        verdicts.append(holds)
        print(
            f"{'ok  ' if holds else 'MISS'} {topic.__name__}: {len(misses)} of {size} miss",
            flush=True,
        )
    return not verdicts or not all(verdicts)


if __name__ == "__main__":
    sys.exit(main())
