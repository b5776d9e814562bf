"""One array for each sample, as scipy takes them."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import sklearn_coin as sc

rng = np.random.default_rng(0)
A, B, C = rng.normal(size=5), rng.normal(1, size=7), rng.normal(size=6)


@pytest.mark.parametrize("factor", ["auto", "X", "y"])
def test_samples_of_any_length_and_container(factor):
    samples = {"a": A.tolist(), "b": pd.Series(B), ("c", 1): pl.Series(C)}
    test = sc.KruskalWallisTest(factor=factor).fit(samples)
    assert test.pvalue_ == approx(stats.kruskal(A, B, C).pvalue)
    assert test.score(samples) == approx(-test.log_pvalue_)


@pytest.mark.parametrize("keys", [("treated", "control"), (0, 1), (True, False)])
def test_the_first_key_is_the_first_sample(keys):
    test = sc.WilcoxonMannWhitneyTest(alternative="less", distribution="exact")
    test.fit(dict(zip(keys, (A, B), strict=True)))
    assert test.pvalue_ == approx(stats.mannwhitneyu(A, B, alternative="less").pvalue)
    assert test.estimate_ == approx(np.median(A[:, None] - B))


def test_survival_times_and_ordered_responses():
    labels = np.repeat(["a", "b"], [5, 7])
    times = sc.make_survival(time=np.exp([*A, *B]), event=np.arange(12) % 3 > 0)
    grades = pd.cut([*A, *B], 3, labels=["low", "mid", "high"])
    for test, values in (sc.LogrankTest(), times), (sc.WilcoxonMannWhitneyTest(), grades):
        expected = test.set_params(distribution="exact").fit(labels, values).pvalue_
        assert test.fit({"a": values[:5], "b": values[5:]}).pvalue_ == expected


@pytest.mark.filterwarnings("ignore:.*could not differ")
def test_pairs_of_samples():
    results = sc.PairwiseTests(control="a").fit({"c": C, "a": A, "b": B}).results_
    assert results["first"].tolist() == ["c", "b"]
    assert_allclose(results.pvalue, [stats.mannwhitneyu(x, A).pvalue for x in (C, B)])


WIDE = pd.DataFrame({"a": A, "b": B[:5] + 9})


@pytest.mark.parametrize(
    "X",
    [
        [A, B[:5] + 9],
        WIDE,
        WIDE.to_numpy(),
        WIDE.melt().groupby("variable").value,
        pl.DataFrame(WIDE),
        pa.table(WIDE),
    ],
)
@pytest.mark.parametrize("estimator", [sc.KruskalWallisTest(), sc.PairwiseTests()])
def test_the_error_for_other_forms_gives_code_that_works(estimator, X):
    with pytest.raises(ValueError, match="requires y") as refusal:
        estimator.fit(X)
    (code,) = re.findall(r"fit\((.*)\)", str(refusal.value))
    samples = eval(code, {"X": X})
    assert [list(np.asarray(each)) for each in samples.values()] == WIDE.T.to_numpy().tolist()
    assert "paired" not in str(refusal.value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"a": A},), "two or more"),
        (({"a": A, "b": []},), "sample 'b' has 0 sample"),
        (({"a": A, "b": [*B, None]},), "Found 1 missing"),
        (({"arm": list("aabbb"), "value": A},), r"fit\(labels, values\)"),
        (({"a": A, "b": B}, None, np.arange(12) % 2), "takes no groups"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        sc.KruskalWallisTest().fit(*arguments)
