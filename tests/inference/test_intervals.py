"""Estimates and confidence intervals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import sklearn_coin as sc

LOCATION = [sc.WilcoxonMannWhitneyTest, sc.VanDerWaerdenTest, sc.SavageTest, sc.BrownMoodTest]
SCALE = [sc.KlotzTest, sc.MoodTest, sc.AnsariBradleyTest, sc.TahaTest]
unbounded_is_fine = pytest.mark.filterwarnings(
    "ignore:A confidence level", "ignore:There is nothing"
)
limit_is_meant = pytest.mark.filterwarnings("ignore:The asymptotic p-value")


def fit(test, a, b, **rows):
    return test.fit(np.repeat(["a", "b"], [len(a), len(b)]), np.concatenate([a, b]), **rows)


@limit_is_meant
@given(st.integers(0, 10**6), st.integers(0, 3))
def test_hodges_lehmann(seed, digits):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=9).round(digits), rng.normal(size=8).round(digits)
    assert fit(sc.WilcoxonMannWhitneyTest(), a, b).estimate_ == approx(np.median(a[:, None] - b))


@limit_is_meant
@unbounded_is_fine
@pytest.mark.parametrize("cls", LOCATION + SCALE)
@pytest.mark.parametrize("distribution", ["asymptotic", "exact"])
@pytest.mark.parametrize("tied", [False, True])
def test_interval_is_the_hull_of_what_is_not_rejected(cls, distribution, tied):
    rng = np.random.default_rng(3)
    a, b = rng.normal(0, 3, 9), rng.normal(0, 2, 8)
    a, b = (a.round() + 0.5, b.round() + 0.5) if tied else (a, b)
    points = np.unique(a[:, None] / b if cls in SCALE else a[:, None] - b)
    points = points[points > 0] if cls in SCALE else points
    edges = np.concatenate([[0 if cls in SCALE else -np.inf], points, [np.inf]])
    tried = np.concatenate(
        [
            [points[0] / 2 if cls in SCALE else points[0] - 1],
            (points[1:] + points[:-1]) / 2,
            [points[-1] + 1],
        ]
    )
    lows, highs = edges[:-1], edges[1:]
    if tied:
        tried, lows, highs = (np.append(x, points) for x in (tried, lows, highs))

    def kept(alternative):
        test = cls(distribution=distribution, alternative=alternative)
        return np.array(
            [
                fit(test, (a / t).round(12) if cls in SCALE else a - t, b).pvalue_ > 0.1
                for t in tried
            ]
        )

    greater, less = kept("greater"), kept("less")
    low, high = lows[greater & less].min(), highs[greater & less].max()
    assert fit(cls(distribution=distribution), a, b).confidence_interval(0.8) == approx((low, high))
    one_sided = fit(cls(distribution=distribution, alternative="greater"), a, b)
    assert one_sided.confidence_interval(0.9) == approx((lows[greater].min(), np.inf))


@unbounded_is_fine
@pytest.mark.parametrize(
    ("test", "digits", "truth"),
    [
        (sc.WilcoxonMannWhitneyTest(distribution="exact"), 9, 1),
        (sc.WilcoxonMannWhitneyTest(distribution="exact"), 0, 1),
        (sc.VanDerWaerdenTest(), 9, 1),
        (sc.SavageTest(distribution="monte-carlo", n_resamples=499, random_state=0), 9, 1),
        (sc.AnsariBradleyTest(distribution="exact"), 9, 2),
    ],
)
@pytest.mark.filterwarnings("ignore:The ratio of scales")
def test_coverage(test, digits, truth):
    rng, covered = np.random.default_rng(0), 0
    for _ in range(100):
        a, b = rng.standard_t(3, (2, 8)).round(digits)
        low, high = fit(
            test, a * truth if type(test) in SCALE else a + truth, b
        ).confidence_interval(0.8)
        covered += low <= truth <= high
    assert stats.binom.ppf(0.005, 100, 0.8) <= covered < 100


@pytest.mark.parametrize("cls", LOCATION)
@pytest.mark.parametrize("outlier", [1e20, -1e300, np.inf])
def test_the_size_of_an_outlier_is_immaterial(cls, outlier):
    a, b = np.arange(20) * 0.7 + 5.5, np.arange(20) * 0.9
    wild, tame = (fit(cls(), np.append(a, x), b) for x in (outlier, np.sign(outlier) * 100))
    expected = tame.estimate_, *tame.confidence_interval()
    assert (wild.estimate_, *wild.confidence_interval()) == approx(expected)


def test_values_over_many_orders_of_magnitude():
    a, b = np.random.default_rng(0).lognormal([[1], [0]], 10, (2, 201))
    assert fit(sc.WilcoxonMannWhitneyTest(), a, b).estimate_ == approx(np.median(a[:, None] - b))


def test_a_test_that_rejects_small_ratios_from_the_other_side():
    a, b = np.array([-990, -988, -106, -395, -162, 241]), [-571, 390, 872, -303, -122]
    with pytest.warns(UserWarning, match="cannot be reached"):
        low, _ = fit(sc.TahaTest(distribution="exact"), a, b).confidence_interval(0.8)
    for ratio, rejected in ((low * 0.99, True), (low * 1.01, False)):
        tests = (sc.TahaTest(distribution="exact", alternative=s) for s in ("less", "greater"))
        assert any(fit(test, a / ratio, b).pvalue_ <= 0.1 for test in tests) == rejected


def test_large_samples():
    a, b = np.random.default_rng(0).normal([[0.3], [0]], size=(2, 100_000))
    low, high = fit(sc.WilcoxonMannWhitneyTest(), a, b).confidence_interval()
    for bound in (low, high):
        assert stats.mannwhitneyu(a - bound, b).pvalue == approx(0.05, abs=1e-6)
    assert low < high


def test_weights_and_blocks():
    rng = np.random.default_rng(0)
    labels, y, weights, groups = (
        np.arange(20) % 2,
        rng.normal(size=20),
        rng.integers(1, 4, 20),
        np.arange(20) % 3,
    )
    weighted = sc.WilcoxonMannWhitneyTest().fit(labels, y, groups, weights)
    repeated = sc.WilcoxonMannWhitneyTest().fit(
        *(np.repeat(a, weights) for a in (labels, y, groups))
    )
    assert (weighted.estimate_, *weighted.confidence_interval()) == approx(
        (repeated.estimate_, *repeated.confidence_interval())
    )


def test_a_level_out_of_reach():
    test = fit(sc.WilcoxonMannWhitneyTest(distribution="exact"), [1.5, 2.5, 4.5], [0.2, 3.1])
    with pytest.warns(UserWarning, match="cannot be reached"):
        assert test.confidence_interval() == (-np.inf, np.inf)
    with pytest.raises(ValueError, match="between 0 and 1"):
        test.confidence_interval(95)


def test_scale_needs_centred_samples():
    a, b = np.random.default_rng(0).normal(50, 1, (2, 15))
    with pytest.warns(UserWarning, match="centred at 0"):
        fit(sc.TahaTest(), a, b).confidence_interval()
    with pytest.warns(UserWarning, match="centred at 0|never crosses zero"):
        assert np.isnan(fit(sc.MoodTest(), a, -b).estimate_)


def test_three_samples_have_no_estimate():
    test = sc.SavageTest().fit(list("abc") * 3, np.arange(9.0))
    assert not hasattr(test, "estimate_")
    with pytest.raises(ValueError, match="exactly two samples"):
        test.confidence_interval()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("distribution", ["asymptotic", "exact", "auto"])
@pytest.mark.parametrize("decimals", [1, 9])
def test_order_statistics_give_what_the_search_finds(distribution, decimals, monkeypatch):
    rng = np.random.default_rng(0)
    for m, n, alternative in [
        (2, 3, "two-sided"),
        (7, 10, "less"),
        (9, 9, "greater"),
        (25, 40, "two-sided"),
    ]:
        labels, values = np.arange(m + n) < m, rng.lognormal(size=m + n).round(decimals)
        found = []
        for most in (2**20, 0):
            monkeypatch.setattr("sklearn_coin.fitting._estimates.MOST_DIFFERENCES", most)
            test = sc.WilcoxonMannWhitneyTest(distribution=distribution, alternative=alternative)
            test.fit(labels, values)
            found.append(
                [test.estimate_, *test.confidence_interval(), *test.confidence_interval(0.7)]
            )
        assert found[0] == found[1]
