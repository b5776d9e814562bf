"""Lazy rows are paired with the other arguments only if their order is fixed."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from pytest import approx

import sklearn_coin as sc
from sklearn_coin.exceptions import InputWarning
from sklearn_coin.inputs import _row_order

N = 80
x, noise = np.random.default_rng(0).normal(size=(2, N))
y, X = x + noise, x[:, None]
COLUMNS = {"id": np.arange(N), "x": x, "y": y, "site": np.arange(N) % 4, "w": np.ones(N)}
LAZY = pl.LazyFrame(COLUMNS)
# Whether unique and group_by change the order depends on the release of polars and on its threads.
SHUFFLED = LAZY.select(pl.all().shuffle())
ON_DISK = dd.from_pandas(pd.DataFrame(COLUMNS), npartitions=2).shuffle("id", shuffle_method="disk")
TREE = {"distribution": "asymptotic"}
SURVIVAL = sc.make_survival(time=np.exp(y), event=np.ones(N))

USES = {
    "X of a test": lambda c: sc.SpearmanTest().fit(c("x"), y),
    "y of a test": lambda c: sc.SpearmanTest().fit(x, c("y")),
    "groups": lambda c: sc.SpearmanTest().fit(x, y, c("site")),
    "weights": lambda c: sc.SpearmanTest().fit(x, y, sample_weight=c("site")),
    "covariates": lambda c: sc.SpearmanTest().fit(x, noise, covariates=c("y")),
    "clusters": lambda c: sc.SpearmanTest().fit(x, y, clusters=c("id")),
    "in a dict": lambda c: sc.SpearmanTest().fit({"x": c("x")}, y),
    "pairs": lambda c: sc.SignTest().fit(c("x"), c("y")),
    "paired dict": lambda c: sc.SignTest().fit({"x": c("x"), "y": c("y")}),
    "blocks": lambda c: sc.FriedmanTest().fit(c("x", "y"), sample_weight=np.ones(N)),
    "pairwise": lambda c: sc.PairwiseTests(sc.FisherPitmanTest()).fit(COLUMNS["site"], c("y")),
    "search": lambda c: sc.PermutationTestSearch(sc.SpearmanTest(), {}).fit(c("x"), y),
    "screen": lambda c: sc.SelectByPermutationTest().fit(c("x"), y),
    "screen's covariates": lambda c: sc.SelectByPermutationTest().fit(X, y, covariates=c("site")),
    "stepwise": lambda c: sc.SelectNonRedundant().fit(X, c("y")),
    "transformer": lambda c: sc.RankScores().fit(c("x"), groups=COLUMNS["site"]),
    "survival": lambda c: sc.make_survival(time=c("id"), event=np.ones(N)),
    "tree": lambda c: sc.ConditionalTreeRegressor().fit(c("x"), c("y")),
    "forest's clusters": lambda c: sc.ConditionalForestRegressor(2).fit(X, y, clusters=c("id")),
    "regressor's score": lambda c: sc.ConditionalTreeRegressor(**TREE).fit(X, y).score(X, c("y")),
    "classifier's score": lambda c: (
        sc.ConditionalTreeClassifier(**TREE).fit(X, y > 0).score(X, y > 0, c("site"))
    ),
    "survival score": lambda c: (
        sc.ConditionalSurvivalTree(**TREE).fit(X, SURVIVAL).score(X, SURVIVAL, c("site"))
    ),
}


@pytest.mark.parametrize("use", USES)
def test_rows_in_no_fixed_order_are_refused(use):
    with pytest.raises(ValueError, match=r"cannot be paired.*\.collect\(\)"):
        USES[use](SHUFFLED.select)


@pytest.mark.parametrize("use", ["covariates", "clusters", "in a dict", "regressor's score"])
def test_so_is_a_dask_shuffle(use):
    with pytest.raises(ValueError, match=r"shuffle on disk.*\.persist\(\)"):
        USES[use](lambda name: ON_DISK[name])


@pytest.mark.parametrize(
    "lazy",
    [
        LAZY.unique("id"),
        LAZY.group_by("id").agg(pl.col("x", "y").sum()),
        LAZY.drop("y").join(LAZY.select("id", "y"), on="id"),
        LAZY.sort("id").unique("id"),
        pl.concat([LAZY.sort("id"), LAZY.unique("id")]),
    ],
    ids=["unique", "group_by", "join", "sorted too early", "sorted in part"],
)
def test_steps_that_promise_no_order_never_pass_in_silence(lazy, monkeypatch):
    with pytest.raises((ValueError, InputWarning), match="cannot be paired"):
        sc.SpearmanTest().fit(lazy.select("x"), lazy.select("y"))
    monkeypatch.setattr(_row_order, "_changes_between_runs", lambda *_: False)  # as by luck
    with pytest.warns(InputWarning, match="cannot be paired"):
        sc.SpearmanTest().fit(lazy.select("x"), lazy.select("y"))


@pytest.mark.parametrize(
    "lazy",
    [
        LAZY.with_columns(pl.col("w").alias("INNER JOIN")).filter(pl.col("w") > 0),
        pl.concat([LAZY.head(30), LAZY.slice(30)]),
        LAZY.unique("id", maintain_order=True),
        LAZY.unique("id").sort("id"),
        LAZY.group_by("id").agg(pl.col("x", "y").sum()).sort("id"),
        LAZY.drop("y").join(LAZY.select("id", "y"), on="id").sort("id"),
        LAZY.select(pl.all().shuffle(seed=0)),
    ],
    ids=["plain", "concat", "maintained", "unique", "group_by", "join", "seeded"],
)
def test_a_fixed_order_passes(lazy):
    found = sc.SpearmanTest().fit(lazy.select("x"), lazy.select("y"))
    assert found.statistic_ == approx(sc.SpearmanTest().fit(x, y).statistic_)


def test_runs_may_differ_by_rounding_but_not_by_order():
    for scale in (1e-30, 1, 1e30):
        values = pl.Series([*(scale * x), None, np.nan, np.inf])
        assert _row_order._are_equal(values, values * (1 + 1e-15))
        assert not _row_order._are_equal(values, values.gather([1, 0, *range(2, N + 3)]))


def test_a_single_argument_needs_no_order():
    found = sc.SignTest().fit(LAZY.unique("id").select("x", "y"))
    assert found.pvalue_ == approx(sc.SignTest().fit(x, y).pvalue_)


def test_lazy_arguments_are_scored():
    model = sc.ConditionalTreeRegressor(**TREE).fit(LAZY.select("x"), y)
    expected = model.score(pd.DataFrame({"x": x}), y, COLUMNS["site"])
    assert model.score(*map(LAZY.select, ("x", "y", "site"))) == approx(expected)


def test_results_for_rows_in_no_fixed_order_get_a_warning():
    frame = pd.DataFrame({"x": x})
    selector = sc.SelectByPermutationTest().set_output(transform="pandas").fit(frame, y)
    for method in (
        sc.ConditionalTreeRegressor(**TREE).fit(frame, y).predict,
        sc.RankScores().fit(frame).transform,
        sc.RankScores().fit_transform,
        selector.transform,
    ):
        for lazy in (SHUFFLED.select("x"), ON_DISK[["x"]]):
            with pytest.warns(InputWarning, match="results cannot be matched"):
                method(lazy)
