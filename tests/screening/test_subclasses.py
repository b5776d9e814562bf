"""Whatever a subclass of a test overrides counts in a screen."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

import sklearn_coin as sc
from sklearn_coin import SelectByPermutationTest as Select

rng = np.random.default_rng(0)
X, SITE = rng.normal(size=(60, 4)), np.arange(60) % 3
Y = X[:, 0] ** 2 + rng.normal(size=60)
RESAMPLED = {"distribution": "monte-carlo", "n_resamples": 999, "random_state": 0}
pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")


class Folded(sc.PermutationTest):
    def fit(self, X, y=None, groups=None, sample_weight=None):
        return super().fit(np.abs(X), y, groups, sample_weight)


class Filled(sc.SpearmanTest):
    def fit(self, X, y):
        return super().fit(X.fillna(0), y)


class Doubled(sc.SpearmanTest):
    def fit(self, X, y):
        self.pvalue_ = min(1, 2 * super().fit(X, y).pvalue_)
        return self


class Trimmed(sc.SpearmanTest):
    def fit(self, X, y):
        return super().fit(X[5:], y[5:])


class Powered(sc.PermutationTest):
    def __init__(self, power=1):
        super().__init__(lambda x: x**power)
        self.power = power


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame, sparse.csr_array])
@pytest.mark.parametrize("y", [Y, SITE[np.argsort(Y)]], ids=["numbers", "classes"])
def test_own_fit(form, y):
    expected = Select(sc.PermutationTest(statistic="quadratic")).fit(np.abs(X), y, SITE).results_
    test = Folded(statistic="quadratic")
    pd.testing.assert_frame_equal(Select(test).fit(form(X), y, SITE).results_, expected)
    assert_allclose(sc.make_score_func(test)(form(X), y, SITE)[1], expected.pvalue)


@pytest.mark.parametrize("options", [{"correction": "step-down"}, {"multi_class": "ovr"}])
def test_own_fit_meets_the_shared_permutations(options):
    gappy = np.where(rng.random(X.shape) < [0, 0, 0.1, 0.1], np.nan, X)
    actual, expected = (
        Select(cls(**RESAMPLED), nan_policy="omit", k=1, **options).fit(x, Y > 1, SITE)
        for cls, x in ((Folded, gappy), (sc.PermutationTest, np.abs(gappy)))
    )
    assert_allclose(actual.adjusted_pvalues_, expected.adjusted_pvalues_)


def test_own_fit_sees_the_gaps_and_may_change_the_result():
    gappy = pd.DataFrame(X).mask(X > 1)
    expected = Select(sc.SpearmanTest()).fit(gappy.fillna(0), Y).pvalues_
    assert_allclose(Select(Filled()).fit(gappy, Y).pvalues_, expected)
    doubled = Select(Doubled()).fit(gappy.fillna(0), Y).pvalues_
    assert_allclose(doubled, np.minimum(2 * expected, 1))


@pytest.mark.parametrize(("cls", "cause"), [(Doubled, "its result"), (Trimmed, "the rows")])
def test_what_cannot_share_permutations_is_refused(cls, cause):
    with pytest.raises(ValueError, match=f"{cls.__name__}.fit .*changes {cause}"):
        Select(cls(**RESAMPLED)).fit(X, Y)


def test_own_init():
    gappy = np.where(np.arange(60)[:, None] < 3, np.nan, X)
    selector = Select(Powered(), nan_policy="omit", n_jobs=2).set_params(test__power=2)
    expected = [stats.pearsonr(x**2, Y[3:]).statistic for x in X[3:].T]
    assert_allclose(selector.fit(gappy, Y).results_.effect_size, expected)


def test_own_init_of_a_named_test():
    class Kruskal(sc.KruskalWallisTest):
        def __init__(self):
            super().__init__()

    expected = stats.kruskal(*(X[k == SITE] for k in range(3))).pvalue
    assert_allclose(Select(Kruskal()).fit(X, SITE).pvalues_, expected)


def test_own_fit_gets_survival_times_beside_classes():
    y = {"time": sc.make_survival(time=np.exp(Y), event=X[:, 1] < 1), "site": SITE}
    expected = Select(sc.PermutationTest(statistic="quadratic")).fit(np.abs(X), y).pvalues_
    assert_allclose(Select(Folded(statistic="quadratic")).fit(X, y).pvalues_, expected)
