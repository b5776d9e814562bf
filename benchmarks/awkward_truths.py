"""The six trees and forests beside scikit-learn's and scikit-survival's, on awkward truths.

Usage: python -m benchmarks.awkward_truths [words of the truths' names ...]

Each truth is a signal of standard deviation 1. It is the mean of a number, half the log odds of a
class, or the log hazard of a censored time. An entry is our squared error on new rows over the
peer's: of the number, of the class (Brier's score), or of surviving the median time. Forests have
their defaults but for 30 trees. A peer's single tree gets the size of leaf that ours has.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import special
from sklearn import ensemble, tree

import sklearn_coin as sc

N_ROWS, N_TREES, N_SEEDS = 1000, 30, 2


def _uniform(rng, n_columns=6):
    return rng.uniform(-1, 1, (2 * N_ROWS, n_columns))


def _of(function, n_columns=6):
    def make(rng):
        X = _uniform(rng, n_columns)
        return X, function(X.T)

    return make


def _cycle(span, period, trend=0):
    def make(rng):
        X = _uniform(rng)
        X[:, 0] = time = rng.integers(span, size=len(X))
        return X, np.sin(2 * np.pi * time / period) + trend * time / span + X[:, 1] / 4

    return make


def _numbered_levels(n_levels):
    def make(rng):
        X = _uniform(rng)
        X[:, 0] = codes = rng.integers(n_levels, size=len(X))
        return X, rng.normal(size=n_levels)[codes]

    return make


def _rare_flags(rng):
    X = np.c_[rng.random((2 * N_ROWS, 10)) < 0.02, _uniform(rng)]
    return X, X[:, :5].sum(axis=1) + X[:, 10] / 4


def _heavy_tails(rng):
    X = rng.lognormal(0, 1, (2 * N_ROWS, 6))
    return X, np.minimum(X[:, 0] / X[:, 1], 20)


def _proxies(rng):
    X = _uniform(rng, 12)
    X[:, 1:] = X[:, :1] + X[:, 1:] / 3
    return X, 1.0 * (X[:, 0] > 0.2)


TRUTHS = {
    "a line": _of(lambda x: x[0]),
    "a step among near copies": _proxies,
    "a narrow bump": _of(lambda x: np.exp(-((x[0] - 0.3) ** 2) / 0.005)),
    "a product": _of(lambda x: x[0] * x[1]),
    "a chessboard": _of(lambda x: np.sign(np.sin(2 * np.pi * x[0]) * np.sin(np.pi * x[1])), 3),
    "a ring": _of(lambda x: 1.0 * (np.abs(np.hypot(x[0], x[1]) - 0.6) < 0.2)),
    "two causes in 100 columns": _of(lambda x: x[0] + np.abs(x[1]), 100),
    "a ratio of skewed columns": _heavy_tails,
    "rare flags": _rare_flags,
    "a season": _cycle(8 * 365, 365),
    "a season on a trend": _cycle(8 * 365, 365, 6),
    "a daily cycle": _cycle(14 * 24, 24),
    "12 levels as numbers": _numbered_levels(12),
    "60 levels as numbers": _numbered_levels(60),
}


def _errors(models, X, y, predict, wanted):
    fitted = (model.set_params(random_state=0).fit(X[:N_ROWS], y[:N_ROWS]) for model in models)
    return [np.mean((predict(model, X[N_ROWS:]) - wanted[N_ROWS:]) ** 2) for model in fitted]


def numbers(rng, X, signal):
    models = (
        sc.ConditionalTreeRegressor(),
        tree.DecisionTreeRegressor(min_samples_leaf=7),
        sc.ConditionalForestRegressor(N_TREES),
        ensemble.RandomForestRegressor(N_TREES),
    )
    y = signal + 0.3 * rng.normal(size=len(X))
    return _errors(models, X, y, lambda model, new: model.predict(new), y)


def classes(rng, X, signal):
    models = (
        sc.ConditionalTreeClassifier(),
        tree.DecisionTreeClassifier(min_samples_leaf=7),
        sc.ConditionalForestClassifier(N_TREES),
        ensemble.RandomForestClassifier(N_TREES),
    )
    y = rng.random(len(X)) < special.expit(2 * signal)
    return _errors(models, X, y, lambda model, new: model.predict_proba(new)[:, 1], y)


def survival(rng, X, signal):
    """The last column also sets the length of follow-up. Times are rounded, for the peer's sake."""
    from sksurv.ensemble import RandomSurvivalForest
    from sksurv.tree import SurvivalTree

    models = (
        sc.ConditionalSurvivalTree(),
        SurvivalTree(min_samples_leaf=7),
        sc.ConditionalSurvivalForest(N_TREES),
        RandomSurvivalForest(N_TREES),
    )
    lives = np.ceil(10 * rng.exponential(np.exp(-signal))).clip(max=40)
    ends = rng.integers(1, np.where(X[:, -1] > np.median(X[:, -1]), 40, 20))
    y, median = (
        sc.make_survival(time=np.minimum(lives, ends), event=lives <= ends),
        np.median(lives),
    )

    def predict(model, new):
        curves = model.predict_survival_function(new, return_array=True)
        return curves[:, np.searchsorted(model.unique_times_, median, side="right") - 1]

    return _errors(models, X, y, predict, lives > median)


def ratios(make):
    """Our error over the peer's, for each kind of y and for a tree and a forest."""
    found = {}
    for kind in (numbers, classes, survival):
        errors = np.zeros(4)
        for rng in map(np.random.default_rng, range(N_SEEDS)):
            X, signal = make(rng)
            errors += kind(rng, X, (signal - signal.mean()) / signal.std())
        found[kind.__name__, "tree"], found[kind.__name__, "forest"] = errors[::2] / errors[1::2]
    return found


def main(words):
    chosen = [name for name in TRUTHS if not words or any(word in name for word in words)]
    table = pd.DataFrame({name: ratios(TRUTHS[name]) for name in chosen}).T
    summary = {"geometric mean": np.exp(np.log(table).mean()), "worst": table.max()}
    print(pd.concat([table, pd.DataFrame(summary).T]).round(2).to_string())
    kind, model = table.max().idxmax()
    worst = table[kind, model]
    print(f"The worst ratio is {worst.max():.2f}: the {model} for {kind}, on {worst.idxmax()}.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main(sys.argv[1:])
