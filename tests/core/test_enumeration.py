"""Moments, exact laws and resampled laws against plain enumeration."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import sklearn_coin as sc

from .. import brute_force

pytestmark = pytest.mark.filterwarnings("ignore:There is nothing to test")
seeds = st.integers(0, 2**32 - 1)
sides = st.sampled_from(["two-sided", "less", "greater"])
statistics = st.tuples(st.just("maximum"), sides) | st.just(("quadratic", "two-sided"))


def small_problem(seed, p=1, q=1, two_samples=False, lattice=False):
    """Ties, blocks (some of one row) and weights, with at most 40,000 permutations."""
    rng = np.random.default_rng(seed)
    sizes = [[7], [4, 4], [5, 3, 1], [3, 3, 3, 2], [2] * 7][rng.integers(5)]
    cuts = np.flatnonzero(rng.random(sum(sizes)) < 0.8)
    starts = np.union1d(cuts, np.cumsum([0, *sizes[:-1]]))
    weights, groups = (
        np.diff(starts, append=sum(sizes)),
        np.repeat(range(len(sizes)), sizes)[starts],
    )

    def scores(width, n_values):
        values = rng.integers(-30, 30, n_values) / 10 if lattice else rng.normal(size=n_values)
        return rng.choice(values, (len(starts), width))

    order = rng.permutation(len(starts))
    return scores(p, 2 if two_samples else 5), scores(q, 6), groups[order], weights[order]


def assert_exact(data, statistic, alternative, algorithm):
    test = sc.PermutationTest(
        statistic=statistic,
        alternative=alternative,
        distribution="exact",
        exact_algorithm=algorithm,
    ).fit(*data)
    linear = brute_force.linear_statistics(*data)
    assert test.pvalue_interval() == approx(
        brute_force.pvalue_interval(linear, statistic, alternative), abs=1e-12
    )


@given(seeds, st.integers(1, 3), st.integers(1, 3))
def test_moments(seed, p, q):
    data = small_problem(seed, p, q)
    linear, test = (
        brute_force.linear_statistics(*data),
        sc.PermutationTest(statistic="quadratic").fit(*data),
    )
    covariance = np.atleast_2d(np.cov(linear.T, ddof=0))
    assert_allclose(test.linear_statistic_.ravel(order="F"), linear[0], atol=1e-10)
    assert_allclose(test.expectation_.ravel(order="F"), linear.mean(axis=0), atol=1e-10)
    assert_allclose(test.variance_.ravel(order="F"), np.diag(covariance), atol=1e-10)
    assert_allclose(test.covariance_, covariance, atol=1e-10)
    assert test.statistic_ == approx(brute_force.extremeness(linear, "quadratic")[0], abs=1e-7)


@given(seeds)
def test_moments_with_the_factor_in_y(seed):
    x, _, groups, weights = small_problem(seed, p=2)
    labels = np.arange(len(x)) % 3
    test = sc.PermutationTest("passthrough", sc.Indicators()).fit(x, labels, groups, weights)
    linear = brute_force.linear_statistics(x, np.eye(3)[labels], groups, weights)
    assert_allclose(test.linear_statistic_.ravel(order="F"), linear[0], atol=1e-10)
    assert_allclose(test.covariance_, np.cov(linear.T, ddof=0), atol=1e-10)


@given(seeds, statistics)
def test_shift(seed, options):
    assert_exact(small_problem(seed, two_samples=True, lattice=True), *options, "shift")


@given(seeds, statistics, st.booleans())
def test_split_up(seed, options, lattice):
    assert_exact(small_problem(seed, lattice=lattice), *options, "split-up")


@given(seeds, statistics, st.booleans())
def test_split_up_without_listing(seed, options, lattice):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sklearn_coin.distributions.exact._choice._FEW", 0)
        assert_exact(small_problem(seed, lattice=lattice), *options, "split-up")


@given(
    seeds, statistics, st.integers(1, 2), st.integers(1, 3), st.sampled_from(["auto", "enumerate"])
)
def test_enumeration(seed, options, p, q, algorithm):
    assert_exact(small_problem(seed, p, q), *options, algorithm)


@given(seeds, statistics, st.integers(1, 2))
def test_partial_sums(seed, options, p):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sklearn_coin.distributions.exact._choice._FEW", 0)
        patch.setattr("sklearn_coin.distributions.exact._choice.listed_arrangements", None)
        assert_exact(small_problem(seed, p, lattice=True), *options, "enumerate")


@given(seeds, statistics, st.booleans(), st.booleans(), st.sampled_from([(1,), (1, 1), (1, 2)]))
def test_one_or_two_rows_against_many(seed, options, lattice, swapped, few):
    _, y, groups, weights = small_problem(seed, lattice=lattice)
    x = np.zeros(len(y))
    rare = np.flatnonzero(weights == 1)[: len(few)]
    x[rare] = few[: len(rare)]
    data = (y, x, groups, weights) if swapped else (x, y, groups, weights)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sklearn_coin.distributions.exact._network._MANY_LINES", 0)
        for algorithm in ("split-up", "enumerate"):
            assert_exact(data, *options, algorithm)


@given(seeds, sides, st.sampled_from(["auto", "shift", "split-up", "enumerate"]))
def test_weighted_pairs(seed, alternative, algorithm):
    rng = np.random.default_rng(seed)
    (first, second), weights = rng.integers(0, 12, (2, 5)) / 10, rng.integers(1, 3, 5)
    options = {"alternative": alternative, "distribution": "exact", "exact_algorithm": algorithm}
    test = sc.SymmetryTest(layout="paired", **options).fit(first, second, sample_weight=weights)
    sums = brute_force.signed_sums(np.repeat(first - second, weights))[:, None]
    assert test.pvalue_interval() == approx(
        brute_force.pvalue_interval(sums, "maximum", alternative)
    )


@pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")
@given(seeds, sides, st.sampled_from(["asymptotic", "exact"]))
def test_cutpoints_without_their_matrix(seed, alternative, distribution):
    x, y, groups, weights = small_problem(seed, p=2, q=2)
    test = sc.MaxStatTest(0, alternative=alternative, distribution=distribution).fit(
        x, y, groups, weights
    )
    g = np.hstack([column[:, None] <= np.unique(column)[:-1] for column in x.T])
    linear = brute_force.linear_statistics(g, y, groups, weights)
    assert_allclose(test.covariance_, np.cov(linear.T, ddof=0), atol=1e-10)
    assert_allclose(test.variance_.ravel(order="F"), linear.var(axis=0), atol=1e-10)
    if distribution == "exact":
        assert test.pvalue_ == approx(
            brute_force.pvalue_interval(linear, "maximum", alternative)[1]
        )


@given(seeds, statistics, st.integers(1, 2), st.integers(1, 2))
def test_monte_carlo(seed, options, p, q):
    data, (statistic, alternative) = small_problem(seed, p, q), options
    test = sc.PermutationTest(
        statistic=statistic, alternative=alternative, distribution="monte-carlo", random_state=0
    ).fit(*data)
    _, expected = brute_force.pvalue_interval(brute_force.linear_statistics(*data), *options)
    assert test.pvalue_ == approx(
        expected, abs=4.5 * np.sqrt(expected * (1 - expected) / 9999) + 2e-4
    )


@given(seeds, sides)
def test_adjusted_pvalues(seed, alternative):
    data = small_problem(seed, p=2, q=2)
    test = sc.PermutationTest(alternative=alternative, distribution="exact").fit(*data)
    z, varies = brute_force.standardize(brute_force.linear_statistics(*data))
    z = brute_force.orient(z, alternative)
    observed, n_entries = z[0], z.shape[1]
    marginal = np.array(
        [np.searchsorted(np.sort(-column), 1e-9 - column) for column in z.T]
    ).T / len(z)

    def reaches(j, others):
        return np.mean(z[:, others].max(axis=1) >= observed[j] - 1e-9)

    def attained(j, others):
        return np.mean(marginal[:, others] <= marginal[0, j], axis=0)

    def stepwise(keys, step):
        raw = [step(j, keys >= keys[j]) for j in range(n_entries)]
        return [
            min(1, max(p for p, key in zip(raw, keys, strict=True) if key <= own)) for own in keys
        ]

    everyone = np.ones(n_entries, dtype=bool)
    expected = {
        ("unadjusted", False): marginal[0],
        ("single-step", False): [reaches(j, everyone) for j in range(n_entries)],
        ("step-down", False): stepwise(-observed.round(9), reaches),
        ("bonferroni", True): [min(1, attained(j, everyone).sum()) for j in range(n_entries)],
        ("sidak", True): [1 - np.prod(1 - attained(j, everyone)) for j in range(n_entries)],
        ("holm", True): stepwise(marginal[0], lambda j, rest: attained(j, rest).sum()),
        ("sidak-holm", True): stepwise(
            marginal[0], lambda j, rest: 1 - np.prod(1 - attained(j, rest))
        ),
    }
    for (method, discrete), pvalues in expected.items():
        adjusted = test.adjusted_pvalues(method, discrete=discrete).ravel(order="F")
        assert_allclose(adjusted[varies], pvalues, atol=1e-9, err_msg=method)
        assert np.all(adjusted[~varies] == 1)
