"""Data of known causes: discrete interactions, copies, uneven follow-up and missing values."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import sklearn_coin as sc
from sklearn_coin.screening._options import Options
from sklearn_coin.screening._screen import Screen
from sklearn_coin.screening.response._response import Arguments
from sklearn_coin.screening.stepwise._model import Model
from sklearn_coin.screening.stepwise._pairs import InteractionScan
from sklearn_coin.screening.stepwise._scores import ScoredColumns

N = 600
rng = np.random.default_rng(0)
NOISE, SITE = rng.normal(size=N), rng.integers(0, 10, N)
X = pd.DataFrame(
    {name: rng.integers(0, 2, N) for name in "ab"}
    | {name: rng.binomial(2, 0.5, N) for name in "gh"}
    | {name: rng.choice(list("stuv"), N) for name in "ef"}
    | {name: rng.normal(size=N) for name in "xz"}
)
XOR = 1.0 * (X.a != X.b)
INTERACTIONS = {
    "flags": (X.a != X.b, "ab"),
    "flags beside a number": (2 * XOR + X.x + NOISE, "abx"),
    "two that share a flag": (XOR + (X.a != (X.g == 1)) + NOISE, "abg"),
    "allele counts": (2 * (X.g - 1) * (X.h - 1) + NOISE, "gh"),
    "heterozygotes": (((X.g == 1) != (X.h == 1)) + NOISE > 0.5, "gh"),
    "factors": (1.5 * (X.e == X.f) + NOISE, "ef"),
    "Latin square": (((X.e.map(ord) + X.f.map(ord)) % 4).map(dict(enumerate("pqrs"))), "ef"),
    "factor and flag": ((X.f.isin(["s", "v"]) != X.a) + NOISE, "af"),
    "factor and number": (X.f.map({"s": 1, "t": -1, "u": 0, "v": 0}) * X.x + NOISE, "fx"),
}


def kept(*data, nan_policy=None, **design):
    selector = sc.SelectNonRedundant(alpha=0.01, nan_policy=nan_policy).fit(*data, **design)
    return "".join(selector.get_feature_names_out())


@pytest.mark.parametrize("kind", INTERACTIONS)
def test_an_interaction_is_kept(kind):
    y, causes = INTERACTIONS[kind]
    results = sc.SelectNonRedundant(alpha=0.01).fit(X, y).results_.query("selected")
    assert "".join(results.index) == causes and results.pvalue_beyond.max() < 1e-6


def test_interactions_are_kept_under_any_design():
    y, rows = XOR + 1.5 * (X.e == X.f) + NOISE, np.arange(N).repeat(2)
    assert kept(X, y + SITE, groups=SITE) == kept(X, y + SITE / 4, covariates=SITE) == "abef"
    assert kept(X.iloc[rows], y.iloc[rows], clusters=rows) == "abef"
    missing = np.random.default_rng(1).random(X.shape) < 0.05
    assert kept(X.mask(missing), y, nan_policy="omit") == "abef"


def test_a_balanced_exclusive_or_takes_one_step():
    flags = np.arange(64)[:, None] // [1, 2, 4] % 2
    steps = sc.SelectNonRedundant().fit(flags, flags[:, 0] != flags[:, 1]).steps_
    assert steps[["feature", "partner", "action"]].to_numpy().tolist() == [["x0", "x1", "added"]]


def test_sparse_genotypes_are_as_dense():
    genotypes = np.random.default_rng(1).binomial(2, 0.25, (N, 6))
    y = 3 * ((genotypes[:, 1] == 1) - 0.375) * ((genotypes[:, 4] == 1) - 0.375) + NOISE
    dense, stored = (
        sc.SelectNonRedundant().fit(f(genotypes), y) for f in (np.array, sparse.csc_array)
    )
    assert dense.get_support(indices=True).tolist() == [1, 4]
    pd.testing.assert_frame_equal(dense.steps_, stored.steps_)


@pytest.mark.parametrize("chosen", [[], [0, 4], [2, 5, 6, 7]])
def test_the_correction_counts_every_pair_that_is_tried(chosen):
    screen = Screen(Options(), X[:70], Arguments(NOISE[:70]))  # too few for the two factors
    scored = ScoredColumns(screen.source, screen.response, np.arange(8), "any")
    model = Model(scored, screen.tester.accuracy)
    tried = [pair for pair in combinations(range(8), 2) if model.sizes(pair)]
    assert set(combinations(range(8), 2)) - set(tried) == {(4, 5)}
    expected = np.bincount([np.isin(pair, chosen).sum() for pair in tried], minlength=3)
    assert InteractionScan(scored).counts(np.array(chosen)).tolist() == expected.tolist()


@pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")
def test_discrete_noise_is_seldom_selected():
    rng = np.random.default_rng(2)
    runs = (sc.SelectNonRedundant().fit(X[:200], rng.normal(size=200)) for _ in range(100))
    assert sum(run.support_.any() for run in runs) <= 10


@pytest.mark.parametrize("seed", range(6))
def test_a_near_copy_does_not_stay_by_way_of_a_pair(seed):
    rng = np.random.default_rng(seed)
    columns = rng.normal(size=(400, 5))
    columns[:, 4] = columns[:, 0] + 3e-4 * columns[:, 4]
    y = columns[:, 0] * (1 + columns[:, 1] / 2 + columns[:, 2] / 2) + rng.normal(size=400)
    support = sc.SelectNonRedundant(alpha=0.01, shape="linear").fit(columns, y).support_
    assert support[1] and support[2] and support[0] != support[4]


def test_correlated_columns_with_pairs_of_their_own_both_stay():
    frame = X[["a", "b", "x"]].assign(w=0.9 * X.x + 0.44 * X.z)
    y = (2 * X.a - 1) * frame.x + (2 * X.b - 1) * frame.w + NOISE / 3
    assert kept(frame, y) == "abxw"


def censored(kind, seed, n=1500):
    """Column 0 sets the hazard, and column 1 only the follow-up."""
    rng = np.random.default_rng(seed)
    columns, design = rng.normal(size=(n, 4)), {}
    if kind == "correlated":
        columns[:, 1] = 0.6 * columns[:, 0] + 0.8 * columns[:, 1]
    time, end = rng.exponential(np.exp(-columns[:, 0])), rng.exponential(np.exp(columns[:, 1]))
    if kind == "not proportional":
        time = rng.lognormal(-columns[:, 0], 0.7)
    if kind == "few followed long":
        columns[:, 1] = rng.random(n) < 0.15
        end = rng.exponential(np.where(columns[:, 1], 10, 0.15))
    if kind == "blocks":
        design["groups"] = rng.integers(0, 5, n)
        time *= 0.5 ** (design["groups"] - 2)
    if kind == "tied":
        time, end = np.ceil(2 * time), np.ceil(2 * end)
    y = sc.make_survival(time=np.minimum(time, end), event=time <= end)
    if kind == "clusters":
        rows = np.arange(n).repeat(2)
        return columns[rows], y[rows], {"clusters": rows}
    return columns, y, design


@pytest.mark.parametrize(
    "kind",
    ["plain", "correlated", "not proportional", "few followed long", "blocks", "tied", "clusters"],
)
def test_a_column_that_only_censors_is_dropped(kind):
    for seed in range(2):
        columns, y, design = censored(kind, seed)
        selector = sc.SelectNonRedundant(alpha=0.01).fit(columns, y, **design)
        assert selector.support_[0] and not selector.support_[1]


def test_a_column_that_censors_and_kills_is_kept():
    time, end = np.random.default_rng(1).exponential(np.exp([-X.x - X.z / 2, X.z]))
    assert kept(X, sc.make_survival(time=np.minimum(time, end), event=time <= end)) == "xz"


@pytest.mark.parametrize("design", [None, "groups", "clusters", "sample_weight"])
def test_the_order_of_the_rows_changes_nothing(design):
    columns = X[["a", "g", "f"]].assign(x=X.x.round(), z=X.z.round())[:300]
    y = np.array(list("pqr"))[np.digitize((columns.x + columns.z) + 0.3 * NOISE[:300], [-1, 1])]
    labels = {"groups": SITE % 3, "clusters": np.arange(N), "sample_weight": 1 + SITE % 2}
    fits = []
    for rows in (np.arange(300), np.random.default_rng(1).permutation(300)):
        arguments = {design: labels[design][rows]} if design else {}
        fits.append(sc.SelectNonRedundant().fit(columns.iloc[rows], y[rows], **arguments))
    pd.testing.assert_frame_equal(fits[0].steps_, fits[1].steps_, check_exact=True)
    assert fits[0].results_.pvalue_beyond.equals(fits[1].results_.pvalue_beyond)


@pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.InputWarning")
@pytest.mark.parametrize("column", ["a", "f", "z", "k"])
def test_being_missing_is_a_score(column):
    missing, frame = SITE < 3, X.assign(k=1.0)
    frame[column] = frame[column].mask(missing)
    assert set(kept(frame, X.x + missing + NOISE, nan_policy="indicator")) == {"x", column}
    assert kept(frame, X.x + NOISE, nan_policy="indicator") == "x"
    if column != "k":
        assert kept(frame.drop(columns="k"), X.x + missing + NOISE, nan_policy="omit") == "x"


def test_being_missing_interacts_and_can_be_redundant():
    missing = SITE < 5
    frame = X.assign(z=X.z.mask(missing))
    assert kept(frame, (missing != X.a) + NOISE, nan_policy="indicator") == "az"
    assert len(kept(frame.assign(m=missing), missing + NOISE, nan_policy="indicator")) == 1
