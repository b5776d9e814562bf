"""distribution="auto" with outliers and clumps, and the guards against a method that errs."""

from itertools import islice

import numpy as np
import pytest
from pytest import approx

import sklearn_coin as sc
from benchmarks import accuracy
from sklearn_coin.distributions.tails import SCREENING, _choice
from sklearn_coin.distributions.tails._effort import Effort, Estimate
from sklearn_coin.exceptions import ApproximationWarning

RARE = np.arange(200) < 30


def resampled(labels, y, side=np.positive):
    centred = y - y.mean()
    sums = np.random.default_rng(0).permuted(np.tile(centred, (40_000, 1)), axis=1) @ labels
    return np.mean(side(sums) >= side(centred @ labels))


def with_equal_means():
    y = np.random.default_rng(1).normal(size=200)
    y[RARE] -= y[RARE].mean() - y[~RARE].mean()
    return y


def auto(y, alternative, labels=RARE):
    return sc.FisherPitmanTest(distribution="auto", alternative=alternative).fit(labels, y)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("topic", "size"), [(accuracy.near, 40), (accuracy.screens, 48), (accuracy.far, 24)]
)
def test_the_promise_holds(topic, size):
    options = {} if topic is accuracy.far else {"n_resamples": 20_000}
    misses, holds = accuracy.judge(list(islice(topic(np.random.default_rng(5), **options), size)))
    assert holds, misses


@pytest.mark.parametrize(
    ("row", "alternative", "side"), [(-1, "greater", np.positive), (0, "two-sided", np.abs)]
)
def test_one_code_of_999(row, alternative, side):
    y = with_equal_means() + 0.05 * RARE
    y[row] = 999
    assert auto(y, alternative).pvalue_ == approx(resampled(RARE, y, side), rel=0.1)


def test_noise_with_an_outlier_in_each_column_is_not_selected():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 200))
    X[rng.integers(0, 200, 200), np.arange(200)] = 99999
    test = sc.FisherPitmanTest(distribution="auto", alternative="greater")
    assert not sc.SelectByPermutationTest(test, correction="holm").fit(X, RARE).get_support().any()


@pytest.mark.parametrize("shape", accuracy.SHAPES)
def test_p_falls_as_the_effect_grows(shape):
    y = accuracy.SHAPES[shape](np.random.default_rng(2), 200)
    logs = [auto(y + shift * RARE, "greater").log_pvalue_ for shift in (0, 0.1, 0.3, 0.6, 1)]
    assert np.all(np.diff(logs) <= np.log(1.1))


@pytest.mark.parametrize("shape", accuracy.SHAPES)
def test_the_one_sided_pvalues_sum_to_one(shape):
    for seed in range(3):
        y = accuracy.SHAPES[shape](np.random.default_rng(seed), 200)
        assert auto(y, "greater").pvalue_ + auto(y, "less").pvalue_ >= 0.95


@pytest.mark.filterwarnings("ignore:The asymptotic p-value")
@pytest.mark.parametrize("seed", range(3))
def test_splitting_beside_an_outlier(monkeypatch, seed):
    monkeypatch.setattr(_choice, "saddlepoint_tail", lambda *problem: None)
    chosen = np.arange(100) < 30
    y = np.rint(6 * (np.random.default_rng(seed).normal(size=100) + 2.5 * chosen)).astype(int)
    y[0] = 999
    truth = accuracy.log_subset_tail(y, chosen, "greater")
    found = accuracy.without_exact(sc.FisherPitmanTest(alternative="greater").fit(chosen, y))
    assert found == ("splitting", approx(truth, abs=np.log(2)))


def test_a_search_that_finds_nothing_proves_nothing():
    """The two codes are the commonest value, so all other rows pass for the non-zeros."""
    y, chosen = np.r_[999, 999, np.linspace(7, 3, 34) ** 1.1], np.arange(36) < 18
    y[[15, 20]] = y[[20, 15]]
    test = sc.FisherPitmanTest(distribution="exact", alternative="greater").fit(chosen, y)
    assert accuracy.without_exact(test)[1] == approx(test.log_pvalue_, abs=np.log(2))


@pytest.mark.parametrize("in_a_screen", [False, True])
def test_resamples_refute_a_confident_method(monkeypatch, in_a_screen):
    wrong = Estimate(np.log(6e-4), np.log(6e-4), 0.01, "saddlepoint")
    monkeypatch.setattr(_choice, "saddlepoint_tail", lambda *problem: wrong)
    y, test = with_equal_means(), sc.FisherPitmanTest(distribution="auto", alternative="greater")
    if in_a_screen:
        found = sc.SelectByPermutationTest(test).fit(y[:, None], RARE).pvalues_[0]
    else:
        found = test.fit(RARE, y).pvalue_
    assert found == approx(resampled(RARE, y), rel=0.1)


def test_a_rough_tail_shows_in_a_screen(monkeypatch):
    rng = np.random.default_rng(0)
    y = rng.lognormal(0, 2, 150)
    X = (y * rng.lognormal(0, 1.5, 150))[:, None]
    selector = sc.SelectByPermutationTest(sc.PermutationTest(distribution="auto"), k=1)
    assert not selector.fit(X, y).results_.doubtful.any()
    monkeypatch.setattr(Effort, "finds_rough", lambda self, found: self == SCREENING)
    with pytest.warns(ApproximationWarning, match=r"1 of the 1 p-values .* rough") as caught:
        assert selector.fit(X, y).results_.doubtful.all()
    assert len(caught) == 1
