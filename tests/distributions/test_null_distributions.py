"""The interface of the null distributions, and the integration of maxima."""

import pickle
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, special, stats

import sklearn_coin as sc
from sklearn_coin.distributions.asymptotic._markov import GaussMarkov
from sklearn_coin.distributions.asymptotic._multinormal import Multinormal

from .. import brute_force

rng = np.random.default_rng(0)
X, Y = rng.normal(size=(2, 22))
TWO, THREE = np.arange(22) % 2, np.array(list("abc"))[np.arange(22) % 3]
LAWS = {
    "normal": (sc.FisherPitmanTest(), TWO),
    "chi-squared": (sc.FisherPitmanTest(), THREE),
    "maximum": (sc.PermutationTest(), THREE),
    "minimum": (sc.PermutationTest(alternative="less"), THREE),
    "cutpoints": (sc.MaxStatTest(alternative="greater"), X),
    "monte-carlo": (sc.KruskalWallisTest(distribution="monte-carlo", random_state=0), THREE),
    "shift": (sc.WilcoxonMannWhitneyTest(distribution="exact", alternative="less"), TWO),
    "split-up": (sc.FisherPitmanTest(distribution="exact"), TWO),
    "squared": (sc.PermutationTest(statistic="quadratic", distribution="exact"), TWO),
}


@cache
def fitted(name):
    test, x = LAWS[name]
    return test.fit(x, Y)


@pytest.mark.parametrize("name", LAWS)
def test_interface(name):
    test = fitted(name)
    law, levels = test.null_distribution_, np.array([[0.1, 0.5, 0.95]])
    points, (low, high) = law.ppf(levels), law.support()
    assert points.shape == (1, 3) and isinstance(law.cdf(1.0), float) and np.isnan(law.sf(np.nan))
    assert_allclose(law.cdf(points), levels, atol=0.03)
    assert_allclose(law.cdf(points) + law.sf(points), 1)
    assert (law.cdf(-np.inf), law.cdf(np.inf)) == approx((0, 1))
    assert law.ppf(1) == approx(high)
    draws = law.rvs(20_000, random_state=0)
    assert low - 1e-9 <= draws.min() and draws.max() <= high + 1e-9
    assert_allclose(
        np.mean(draws[:, None] <= points + 1e-9, axis=0), law.cdf(points)[0], atol=0.015
    )
    assert law.pvalue(test.statistic_) == test.pvalue_ == approx(np.exp(test.log_pvalue_))
    assert test.midpvalue_ == approx(np.mean(test.pvalue_interval()))
    assert pickle.loads(pickle.dumps(law)).pvalue(1.3) == law.pvalue(1.3)
    with pytest.raises(ValueError, match="between 0 and 1"):
        law.ppf(5)


@pytest.mark.parametrize("name", list(LAWS)[:5])
def test_density_integrates_to_the_cdf(name):
    law = fitted(name).null_distribution_
    grid = np.linspace(*law.ppf([0.2, 0.9]), 40)
    assert integrate.trapezoid(law.pdf(grid), grid) == approx(0.7, abs=0.005)
    assert law.size(0.05) == 0.05 and len(law.atoms()) == 0


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("algorithm", ["shift", "split-up", "enumerate"])
def test_discrete_law_equals_enumeration(algorithm, alternative, monkeypatch):
    monkeypatch.setattr("sklearn_coin.distributions.exact._choice._FEW", 0)
    x, y = np.arange(8) < 3, np.array([0.1, 0.4, 0.4, 0.2, 0.9, 1.7, 0.3, 0.1])
    options = {"distribution": "exact", "exact_algorithm": algorithm, "alternative": alternative}
    law = sc.PermutationTest(**options).fit(x, y).null_distribution_
    z = brute_force.standardize(brute_force.linear_statistics(x, y))[0][:, 0]
    _, first, counts = np.unique(z.round(9), return_index=True, return_counts=True)
    atoms, masses = z[first], counts / len(z)
    assert_allclose(law.atoms(), atoms, atol=1e-12)
    assert_allclose(law.pmf(atoms), masses)
    assert_allclose(law.cdf(atoms), np.cumsum(masses))
    assert_allclose(law.ppf(law.cdf(atoms)), atoms, atol=1e-12)
    assert law.pmf(atoms[0] + 1e-3) == 0 and law.support() == approx((atoms[0], atoms[-1]))
    extreme = brute_force.orient(atoms, alternative)
    pvalues = np.array([masses[extreme >= own - 1e-9].sum() for own in extreme])
    for alpha in (0.001, 0.05, 0.3, 1):
        assert law.size(alpha) == approx(masses[pvalues <= alpha + 1e-12].sum())


def equicorrelated_tail(size, rho, bound, two_sided):
    """Given a common factor the entries are independent, which leaves one integral."""

    def integrand(u):
        tails = special.ndtr((np.array([1, -1]) * np.sqrt(rho) * u - bound) / np.sqrt(1 - rho))
        return stats.norm.pdf(u) * stats.binom.sf(0, size, min(tails[0] + two_sided * tails[1], 1))

    peaks = np.array([-1, 0, 1]) * bound * np.sqrt(rho)
    return integrate.quad(integrand, -20, 20, points=peaks, epsabs=0, limit=200)[0]


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
@pytest.mark.parametrize(("size", "rho"), [(2, 0.3), (4, 0.9), (30, 0.5)])
@pytest.mark.parametrize("bound", [1, 2.5, 4, 11.5])
def test_multinormal_keeps_relative_accuracy(alternative, size, rho, bound):
    law = Multinormal(np.where(np.eye(size), 1, rho), alternative)
    expected = equicorrelated_tail(size, rho, bound, alternative == "two-sided")
    assert law.pvalue(bound) == approx(expected, rel=0.01, abs=0)
    low, high = law.pvalue_confidence_interval(bound, 0.999)
    assert low * (1 - 1e-9) <= expected <= high * (1 + 1e-9)


def test_singular_correlation():
    # Of three centred means, the largest difference between two is the range of three normals.
    pairs = np.array([[1, -1, 0], [1, 0, -1], [0, 1, -1]]) / np.sqrt(2)
    expected = stats.studentized_range.sf(2 * np.sqrt(2), 3, np.inf)
    assert Multinormal(pairs @ pairs.T, "two-sided").pvalue(2) == approx(expected, rel=0.002)
    assert Multinormal(np.ones((3, 3)), "two-sided").pvalue(9) == approx(
        2 * stats.norm.sf(9), rel=1e-9, abs=0
    )


@pytest.mark.parametrize("n", [300, 30_000])
def test_far_tail_lies_between_marginal_and_bonferroni(n):
    labels = np.arange(n) % 3
    test = sc.PermutationTest(sc.Indicators(), "passthrough").fit(labels, labels)
    marginal = np.log(2) + stats.norm.logsf(test.statistic_)
    assert marginal - 1e-9 <= test.log_pvalue_ <= marginal + np.log(3) + 1e-9


def test_integration_is_reproducible_and_leaves_the_global_seed_alone():
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    assert len({sc.PermutationTest().fit(THREE, Y).pvalue_ for _ in range(3)}) == 1
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
@pytest.mark.parametrize(
    "shares", [np.arange(5, 46) / 50, np.array([0.1, 0.3, 0.30001, 0.6, 0.601, 0.9])]
)
def test_recursion_equals_the_general_integral(alternative, shares):
    odds = np.sqrt(shares / (1 - shares))
    correlation = np.minimum.outer(odds, odds) / np.maximum.outer(odds, odds)
    bounds = [0.5, 2, 3, 6, 12, 45]
    expected = Multinormal(correlation, alternative).log_pvalue(bounds)
    assert_allclose(GaussMarkov(shares, alternative).log_pvalue(bounds), expected, atol=0.01)


def test_thinned_recursion_equals_simulation():
    shares = np.arange(1000, 9001) / 10_000
    noise = np.random.default_rng(0)
    maxima = []
    for _ in range(20):
        steps = noise.standard_normal((1000, 10_000), dtype=np.float32)
        bridge = np.cumsum(steps - steps.mean(axis=1, keepdims=True), axis=1)[:, 999:9000]
        maxima.append(np.abs(bridge / np.sqrt(10_000 * shares * (1 - shares))).max(axis=1))
    for bound in (1.5, 2.5):
        expected = np.mean(np.concatenate(maxima) >= bound)
        error = np.sqrt(expected * (1 - expected) / 20_000)
        assert GaussMarkov(shares, "two-sided").pvalue(bound) == approx(expected, abs=3.5 * error)
