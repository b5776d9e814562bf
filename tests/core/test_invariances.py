"""Changes to the data that must not change the answer, for the whole catalogue."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import sklearn_coin as sc

from ..catalogue import CATEGORICAL, CORRELATION, SYMMETRY, TESTS, by_name, make_data, take

pytestmark = pytest.mark.filterwarnings(
    "ignore:There is nothing to test",
    "ignore:No split",
    "ignore::sklearn_coin.exceptions.ApproximationWarning",
)
few = settings(max_examples=12)
seeds, laws = st.integers(0, 2**32 - 1), st.sampled_from(["asymptotic", "exact"])


def outcome(cls, data, **options):
    test = cls(random_state=0, n_resamples=499, **options).fit(**data)
    return test.statistic_, test.pvalue_, test.midpvalue_


@pytest.mark.parametrize("cls", TESTS, ids=by_name)
@few
@given(seeds, laws)
def test_row_order(cls, seed, law):
    data = make_data(cls, seed)
    shuffled = take(data, np.random.default_rng(seed).permutation(12))
    assert outcome(cls, shuffled, distribution=law) == approx(
        outcome(cls, data, distribution=law), abs=1e-10
    )


@pytest.mark.parametrize("cls", TESTS, ids=by_name)
@few
@given(seeds, laws)
def test_a_weight_is_the_row_repeated(cls, seed, law):
    data = make_data(cls, seed)
    data["sample_weight"][:2] = 0
    rows = np.repeat(np.arange(12), data["sample_weight"])
    repeated = take(data, rows) | {"sample_weight": None}
    if cls in SYMMETRY:
        repeated["groups"] = repeated["groups"] + 100 * (
            np.arange(len(rows)) - np.searchsorted(rows, rows)
        )
    assert outcome(cls, data, distribution=law) == approx(
        outcome(cls, repeated, distribution=law), abs=1e-10
    )


@pytest.mark.parametrize("cls", [cls for cls in TESTS if cls not in CATEGORICAL], ids=by_name)
@few
@given(seeds, st.sampled_from(["asymptotic", "exact", "monte-carlo"]))
def test_shift_and_scale(cls, seed, law):
    data = make_data(cls, seed)
    expected = outcome(cls, data, distribution=law)
    for shift, scale in ((1e9, 1), (0, 1e-9), (0, 1e100), (0, 1e-200)):
        y = data["y"].copy()
        values = y["time"] if cls is sc.LogrankTest else y
        values[:] = shift + scale * values
        statistic, *pvalues = outcome(cls, data | {"y": y}, distribution=law)
        # At 1e9 the data themselves are rounded to 1e-7, and their spread is about 0.1.
        assert statistic == approx(expected[0], abs=2e-5 if shift else 1e-10)
        assert pvalues == approx(expected[1:], abs=2e-5 if shift and law == "asymptotic" else 1e-7)


ONE_SIDED = [
    cls
    for cls in TESTS
    if cls
    not in (
        *CORRELATION,
        sc.MaxStatTest,
        sc.SmoothTest,
        sc.KruskalWallisTest,
        sc.FriedmanTest,
        sc.QuadeTest,
    )
]


@pytest.mark.parametrize("cls", ONE_SIDED, ids=by_name)
@few
@given(seeds, st.sampled_from(["asymptotic", "exact", "monte-carlo"]))
def test_swapping_the_samples_mirrors_the_result(cls, seed, law):
    data = make_data(cls, seed)
    if cls in CATEGORICAL:
        data["y"] = data["y"].as_ordered()
    greater = outcome(cls, data, distribution=law, alternative="greater")
    swapped = data | {"X": pd.Categorical(data["X"], ["b", "a"])}
    statistic, *pvalues = outcome(cls, swapped, distribution=law, alternative="less")
    assert (-statistic, *pvalues) == approx(greater, abs=1e-14)


@few
@given(seeds)
def test_screening_ignores_row_order_shift_and_scale(seed):
    rng = np.random.default_rng(seed)
    X, y, groups, order = (
        rng.integers(9, size=(30, 4)) / 10,
        np.arange(30) % 3,
        np.arange(30) % 2,
        rng.permutation(30),
    )
    selector = sc.SelectByPermutationTest(sc.FisherPitmanTest())
    expected = selector.fit(X, y, groups).pvalues_
    changed = X * [1, 1e-9, 1e100, 1e-200] + [1e9, 0, 0, 0]
    assert selector.fit(changed[order], y[order], groups[order]).pvalues_ == approx(
        expected, abs=1e-5
    )
    selector.set_params(test__distribution="monte-carlo", test__random_state=0)
    assert (
        selector.fit(X, y, groups).pvalues_.tolist()
        == selector.fit(changed, y, groups).pvalues_.tolist()
    )
