"""The sum of squares wherever a test can go, and the warning that points to it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sklearn_coin as sc
from sklearn_coin.core._statistic import QuadraticForm, Statistic

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")

ARM = np.arange(40) % 2
DISTRIBUTIONS = ["asymptotic", "monte-carlo", "auto"]


def squares(**options):
    return sc.PermutationTest(statistic="sum-of-squares", random_state=0, **options)


def shifted(n_columns, shift=10.0):
    return np.random.default_rng(0).normal(size=(40, n_columns)) + shift * ARM[:, None]


@pytest.mark.parametrize(
    ("n_columns", "distribution", "words"),
    [
        (50, "asymptotic", "says nothing"),
        (39, "monte-carlo", "says nothing"),
        (25, "asymptotic", "little power"),
    ],
)
def test_a_crowded_quadratic_form_warns(n_columns, distribution, words):
    test = sc.PermutationTest(statistic="quadratic", distribution=distribution)
    for sides in ((shifted(n_columns), ARM), (ARM, shifted(n_columns))):
        with pytest.warns(UserWarning, match=f'{words}.*statistic="sum-of-squares"'):
            assert "columns of scores" in test.fit(*sides).summary()


def test_pairs_count_once_towards_a_crowded_form():
    with pytest.warns(UserWarning, match="20 degrees of freedom"):
        sc.SymmetryTest(statistic="quadratic").fit(ARM, shifted(22), np.arange(40) // 2)


def test_forms_with_room_are_quiet():
    test = sc.PermutationTest(statistic="quadratic")
    test.fit(shifted(15), ARM)
    test.fit(np.tile(shifted(5), 10), ARM)
    test.fit(shifted(10), np.resize(list("abcdefgh"), 40))
    test.fit(shifted(2)[:4], ARM[:4])
    test.set_params(distribution="monte-carlo", n_resamples=99).fit(shifted(25), ARM)
    sc.KruskalWallisTest().fit(list("aabbccddeef"), np.arange(11.0))


def test_a_refused_covariance_names_the_sum_of_squares():
    with pytest.raises(ValueError, match='statistic="sum-of-squares"'):
        sc.PermutationTest(statistic="quadratic").fit(shifted(5000), ARM)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_results(distribution):
    X = shifted(50)
    test = pickle.loads(pickle.dumps(squares(distribution=distribution).fit(X, ARM)))
    r = np.corrcoef(X.T, ARM)[-1, :-1]
    assert test.pvalue_ < 0.001
    assert_allclose([test.statistic_, test.effect_size_], [39 * r @ r, np.mean(r**2)])
    assert "sum of Z² = " in test.summary()
    assert "mean squared correlation" in test.summary()
    assert_allclose(test.feature_importances_, np.sqrt(39) * np.abs(r))


def test_it_has_no_direction():
    with pytest.raises(ValueError, match="sum of squares has no direction"):
        squares(alternative="greater").fit(shifted(3), ARM)


def test_one_entry_is_the_quadratic_form():
    x = shifted(1, 0.5)
    found, expected = squares().fit(x, ARM), sc.PermutationTest(statistic="quadratic").fit(x, ARM)
    assert (found.statistic_, found.pvalue_) == (expected.statistic_, expected.pvalue_)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_null_display(distribution):
    pytest.importorskip("matplotlib").use("agg")
    from matplotlib.figure import Figure

    from sklearn_coin.plotting import NullDistributionDisplay

    test = squares(distribution=distribution).fit(shifted(50, 0.1), ARM)
    display = NullDistributionDisplay.from_estimator(test, ax=Figure().subplots())
    points, densities = display.curve
    assert_allclose(densities.sum() * (points[1] - points[0]), 1, rtol=0.01)


@pytest.mark.parametrize("swapped", [False, True])
def test_in_a_search(swapped):
    sides = (shifted(200, 0.12), ARM)[:: -1 if swapped else 1]
    search = sc.PermutationTestSearch(
        sc.PermutationTest(), {"statistic": ["sum-of-squares", "maximum"]}, random_state=0
    )
    found = search.fit(*sides).results_.iloc[0]
    alone = squares(distribution="monte-carlo", n_resamples=99_999).fit(*sides)
    assert_allclose(found.statistic, alone.statistic_)
    assert abs(found.pvalue - alone.pvalue_) < 4 * np.sqrt(alone.pvalue_ / 9999)


def test_pairwise():
    X, labels = shifted(60, 0), np.resize(list("abc"), 40)
    X[labels == "c"] += 1
    results = sc.PairwiseTests(squares()).fit(labels, X).results_
    alone = squares().fit(labels[labels != "b"], X[labels != "b"])
    assert_allclose(results.pvalue[1], alone.pvalue_)


@pytest.mark.parametrize("distribution", [*DISTRIBUTIONS, "exact"])
@pytest.mark.parametrize("classes", ["ab", "abc"])
def test_a_screen_tests_each_column_as_the_test_does(distribution, classes):
    rng, y = np.random.default_rng(0), np.resize(list(classes), 12)
    X = pd.DataFrame(rng.normal(size=(12, 3)), columns=["u", "v", "gaps"])
    X = X.assign(
        factor=rng.permutation(np.resize(list("kklmn"), 12)), gaps=X.gaps.mask(X.index == 3)
    )
    test = squares(distribution=distribution, nan_policy="omit")
    found = sc.SelectByPermutationTest(test, k=1).fit(X, y).results_
    for name, row in found.iterrows():
        test.fit(X[name], y)
        assert_allclose(row.statistic, test.statistic_)
        assert_allclose(row.effect_size, test.effect_size_)
        resampled = "monte-carlo" in (row.distribution, test.distribution_)
        assert_allclose(row.pvalue, test.pvalue_, atol=0.03 * resampled)
        assert np.isnan(row.df) == (test.df_ is None)


def test_the_one_class_of_earlier_releases_becomes_its_kind():
    statistic = sc.PermutationTest(statistic="quadratic").fit(shifted(3), ARM)._statistic
    stored = object.__new__(Statistic)
    vars(stored).update(vars(statistic), kind="quadratic")
    assert type(pickle.loads(pickle.dumps(stored))) is QuadraticForm
