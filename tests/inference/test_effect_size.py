"""Effect sizes are the customary ones."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import sklearn_coin as sc

from ..catalogue import TESTS, by_name, make_data

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")

rng = np.random.default_rng(0)
LEVEL = rng.integers(3, size=60)
X, Y = rng.normal(size=(2, 60)) + LEVEL
LABELS = np.array(list("abc"))[LEVEL]


def check(test, value, name):
    assert test.effect_size_ == approx(value)
    assert f"{value:.3g} ({name}" in test.summary().rows["Effect size"]


def test_correlations():
    check(sc.SpearmanTest().fit(X, -Y), stats.spearmanr(X, -Y)[0], "Spearman's rho")
    check(sc.PermutationTest().fit(X, Y), stats.pearsonr(X, Y)[0], "Pearson's r")
    check(sc.FisherPitmanTest().fit(X > 1, Y), stats.pointbiserialr(X > 1, Y)[0], "point-biserial")
    for cls in (sc.ChiSquaredTest, sc.CochranMantelHaenszelTest):
        check(cls().fit(X > 1, Y < 1), np.corrcoef(X > 1, Y < 1)[0, 1], "phi")
    check(sc.PermutationTest().fit(np.c_[X, -(X + Y)], Y), -np.corrcoef(X + Y, Y)[0, 1], "corr")


def test_shares_of_variance():
    fitted = (np.bincount(LEVEL, Y) / np.bincount(LEVEL))[LEVEL]
    check(sc.FisherPitmanTest().fit(LABELS, Y), fitted.var() / Y.var(), "share of variance")
    h = stats.kruskal(*(Y[k == LEVEL] for k in range(3))).statistic
    check(sc.KruskalWallisTest().fit(LABELS, Y), h / 59, "share of variance explained in the ranks")
    wide = Y.reshape(20, 3)
    kendalls_w = stats.friedmanchisquare(*wide.T).statistic / 40
    check(sc.FriedmanTest().fit(wide), kendalls_w, "share of variance explained in the ranks")


@pytest.mark.parametrize("shape", [(2, 4), (3, 3), (5, 3), (3, 6)])
def test_cramers_v(shape):
    table = np.random.default_rng(1).integers(1, 30, shape)
    check(sc.ChiSquaredTest().fit_table(table), stats.contingency.association(table), "Cramér's V")


def test_covariates_give_the_partial_correlation():
    z, x, y = np.random.default_rng(0).normal(size=(3, 3000))
    test = sc.PermutationTest().fit(x + 2 * z, x + y + 2 * z, covariates=z)
    assert test.effect_size_ == approx(np.corrcoef(x, x + y)[0, 1], abs=0.01)


@pytest.mark.parametrize("cls", TESTS, ids=by_name)
def test_every_test_has_one(cls):
    test = cls().fit(**make_data(cls, 0))
    assert 0 < abs(test.effect_size_) <= 1 or test.statistic_ == approx(0)


def test_nothing_to_test():
    with pytest.warns(UserWarning, match="nothing to test"):
        assert sc.KruskalWallisTest().fit(LABELS, np.ones(60)).effect_size_ == 0
