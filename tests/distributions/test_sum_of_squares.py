"""The sum of squares against plain enumeration, and its asymptotic distribution."""

import pickle
import tracemalloc
from math import comb

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import sklearn_coin as sc
from sklearn_coin.distributions.asymptotic._sum_of_squares import moments_of
from sklearn_coin.distributions.asymptotic._weighted_chi2 import WeightedChiSquared
from sklearn_coin.distributions.tails._sum_of_squares import SumOfSquaresTails
from sklearn_coin.exceptions import ApproximationWarning

from ..brute_force import linear_statistics, standardize

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")

# Columns of X and of y, the sizes of the blocks, and the weights.
DESIGNS = {
    "narrow": (3, 1, [7], None),
    "wide": (30, 1, [7], None),
    "wide y": (2, 20, [7], None),
    "both wide": (12, 9, [6], None),
    "four rows": (9, 2, [4], None),
    "weights": (10, 2, [5], [2, 1, 1, 2, 1]),
    "blocks": (25, 1, [4, 3, 4, 1], None),
    "pairs": (1, 40, [2] * 9, None),
    "weights in blocks": (9, 1, [3, 3], [1, 2, 2, 1, 1, 2]),
    "blocks and outputs": (25, 3, [4, 3, 4], None),
    "blocks and wide y": (2, 25, [4, 3, 4], None),
    "narrow blocks and outputs": (3, 2, [4, 3, 4], None),
}


def squares(**options):
    return sc.PermutationTest(statistic="sum-of-squares", **options)


def design(name):
    p, q, sizes, weights = DESIGNS[name]
    rng, n = np.random.default_rng(1), sum(sizes)
    X = rng.exponential(size=(n, p)) + rng.normal(size=(n, 1))
    y = rng.exponential(size=(n, q)) + X[:, :1] / 2
    return X, y, np.repeat(np.arange(len(sizes)), sizes), weights


def all_sums(*data):
    return np.sum(standardize(linear_statistics(*data))[0] ** 2, axis=1)


def claimed_cumulants(test):
    return moments_of(test._problem, test._statistic)[1:4]


def cumulants(values):
    return values.mean(), values.var(), np.mean((values - values.mean()) ** 3)


@pytest.mark.parametrize("name", DESIGNS)
def test_against_enumeration(name):
    data = design(name)
    sums = all_sums(*data)
    pvalue = np.mean(sums >= sums[0] * (1 - 1e-9))
    for distribution in ("exact", "auto"):
        test = squares(distribution=distribution).fit(*data)
        assert_allclose([test.statistic_, test.pvalue_], [sums[0], pvalue], rtol=1e-9)
    test = squares(distribution="monte-carlo", random_state=0).fit(*data)
    low, high = test.pvalue_confidence_interval(0.9999)
    assert low <= pvalue <= high
    assert test.df_ is None


@pytest.mark.parametrize("name", DESIGNS)
def test_cumulants_are_exact(name):
    data = design(name)
    known = 2 if name.endswith(("and outputs", "and wide y")) else 3
    found = claimed_cumulants(squares().fit(*data))
    assert_allclose(found[:known], cumulants(all_sums(*data))[:known], rtol=1e-7)


def test_cumulants_of_like_blocks_with_several_outputs():
    X, y = np.random.default_rng(0).exponential(size=(2, 12, 15))
    data = X, np.tile(y[:4, :3], (3, 1)), np.arange(12) // 4
    found = claimed_cumulants(squares().fit(*data))
    assert_allclose(found, cumulants(all_sums(*data)), rtol=1e-7)


def test_weights_of_a_symmetry_test_repeat_its_blocks():
    rng = np.random.default_rng(0)
    y, copies = rng.exponential(size=(12, 20)), np.array([2, 1, 1, 1])
    treatment, subject = np.tile(list("abc"), 4), np.arange(12) // 3
    weighted = sc.SymmetryTest(statistic="sum-of-squares")
    weighted.fit(treatment, y, subject, copies[subject])
    rows = np.append(np.arange(3), np.arange(12))
    sums = all_sums(np.tile(np.eye(3), (5, 1)), y[rows], np.arange(15) // 3)
    assert_allclose(weighted.statistic_, sums[0])
    assert_allclose(claimed_cumulants(weighted), cumulants(sums), rtol=1e-7)


@pytest.mark.parametrize("df", [0.3, 1, 7, 5000])
def test_one_weight_is_chi_squared(df):
    law = WeightedChiSquared(np.array([3.0]), np.array([float(df)]), 2.0)
    expected = stats.chi2(df, 2, 3)
    x = expected.isf([0.9, 0.5, 0.3, 1e-3, 1e-30, 1e-250])
    assert_allclose(law.log_pvalue(x), expected.logsf(x), rtol=1e-7)
    assert_allclose([law.cdf(x), law.pdf(x)], [expected.cdf(x), expected.pdf(x)], rtol=1e-7)
    assert_allclose(law.ppf([0, 0.2, 0.999, 1]), expected.ppf([0, 0.2, 0.999, 1]), rtol=1e-7)
    assert law.pvalue([-np.inf, 1, np.inf]).tolist() == [1, 1, 0]


def test_two_weights_against_a_convolution():
    law = WeightedChiSquared(np.array([5.0, 0.2]), np.array([1.0, 40.0]))
    for x in (6, 13, 40, 300):
        expected = integrate.quad(
            lambda u, x=x: stats.chi2.pdf(u, 40) * stats.chi2.sf((x - 0.2 * u) / 5, 1),
            0,
            300,
            points=[30, 65, 200],
            epsabs=0,
        )[0]
        assert_allclose(law.pvalue(x), expected, rtol=1e-6)


def test_copies_of_a_column_give_its_own_pvalue():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 20_000))
    y += 0.02 * x
    found = squares().fit(np.outer(x, [1, -2, 3]), y)
    assert_allclose(found.pvalue_, sc.PermutationTest().fit(x, y).pvalue_, rtol=0.01)
    assert_allclose(found.effect_size_, np.corrcoef(x, y)[0, 1] ** 2)


@pytest.mark.parametrize(
    ("n", "p", "shared", "n_classes", "n_blocks"),
    [
        (20, 500, 0, 2, 1),
        (40, 300, 1, 2, 1),
        (60, 2000, 0.15, 4, 1),
        (48, 400, 0.3, 3, 4),
        (700, 12, 1, 3, 70),
    ],
)
def test_the_limit_follows_the_permutations(n, p, shared, n_classes, n_blocks):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p)) + shared * rng.normal(size=(n, 1))
    data = X, rng.permutation(np.resize(list("abcd")[:n_classes], n)), np.arange(n) % n_blocks
    critical = squares().fit(*data).null_distribution_.ppf([0.95, 0.99])
    resampled = squares(distribution="monte-carlo", n_resamples=40_000, random_state=0).fit(*data)
    assert_allclose(resampled.null_distribution_.sf(critical), [0.05, 0.01], rtol=0.2)


@pytest.mark.parametrize("p", [6, 400])
def test_auto_in_the_far_tail(p):
    """Of 2.7 million splits, by the Gram matrix."""
    rng, arm = np.random.default_rng(3), np.arange(24) < 12
    X = rng.normal(size=(24, p)) + rng.normal(size=(24, 1)) / 2 + 1.6 * arm[:, None]
    Z = stats.zscore(X)
    products, halves = Z @ Z.T, (np.arange(2**12)[:, None] >> np.arange(12)) & 1
    bound, hits = arm @ products @ arm * (1 - 1e-10), 0
    for size in range(13):
        one, other = halves[halves.sum(1) == size], halves[halves.sum(1) == 12 - size]
        sums = 2 * one @ products[:12, 12:] @ other.T
        sums += np.sum(one @ products[:12, :12] * one, 1)[:, None]
        hits += np.sum(sums + np.sum(other @ products[12:, 12:] * other, 1) >= bound)
    test = squares(distribution="auto").fit(X, arm)
    assert test.distribution_ == "splitting"
    assert 0.5 < test.pvalue_ / (hits / 2_704_156) < 2
    assert (
        pickle.loads(pickle.dumps(test)).null_distribution_.pvalue(test.statistic_) == test.pvalue_
    )


@pytest.mark.parametrize(("p", "n_blocks"), [(5, 1), (60, 1), (5, 3), (60, 3)])
def test_splitting_with_classes_against_resampling(p, n_blocks):
    rng = np.random.default_rng(0)
    groups = np.arange(30) % n_blocks
    X = rng.normal(size=(30, p)) * rng.uniform(0.2, 2, (n_blocks, p))[groups]
    data = X, rng.choice(list("abcde"), 30, p=[0.1, 0.1, 0.2, 0.2, 0.4]), groups
    resampled = squares(distribution="monte-carlo", n_resamples=200_000, random_state=0).fit(*data)
    level = np.sqrt(resampled.null_distribution_.ppf(1 - 5e-4))
    law = squares(distribution="auto").fit(*data).null_distribution_
    found = law._far_tail("greater", level, 1e-10)
    assert found.name == "splitting"
    assert 0.5 < np.exp(found.log_pvalue) / 5e-4 < 2


@pytest.mark.parametrize("distribution", ["asymptotic", "monte-carlo", "auto"])
def test_memory_is_like_that_of_x(distribution):
    X, arm = np.random.default_rng(0).normal(size=(40, 20_000)), np.arange(40) % 2
    test = squares(distribution=distribution, random_state=0)
    test.fit(X[:, :100], arm)
    tracemalloc.start()
    test.fit(X + 0.1 * arm[:, None], arm)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * X.nbytes
    assert test.pvalue_ < 0.001


@pytest.mark.parametrize("distribution", ["asymptotic", "monte-carlo", "exact", "auto"])
def test_a_sum_that_no_arrangement_changes(distribution):
    test = squares(distribution=distribution, random_state=0)
    assert test.fit(np.tile(np.eye(8), 2), np.arange(8.0) ** 2 + 0.5).pvalue_ == 1
    assert test.fit([[1.0, 2, 3], [2, 1, 7]], [0.5, 1]).pvalue_ == 1
    with pytest.warns(UserWarning, match="nothing to test"):
        assert test.fit(np.ones((6, 9)), np.arange(6) % 2).pvalue_ == 1


@pytest.mark.parametrize("distribution", ["asymptotic", "exact"])
def test_constant_columns_units_and_missing_rows_change_nothing(distribution):
    X, y, _, _ = design("wide")
    expected = squares(distribution=distribution).fit(X, y)
    X = np.column_stack([X * np.logspace(-100, 100, 30), np.full((7, 4), 0.1)])
    X, y = np.vstack([X, np.full(34, np.nan)]), np.append(y, 1) + 1e3
    found = squares(distribution=distribution, nan_policy="omit").fit(X, y)
    for name in ("statistic_", "pvalue_", "effect_size_"):
        assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-7)


def test_a_limit_below_the_least_pvalue_is_doubted():
    X, y = np.zeros((200, 3)), np.zeros(200)
    X[:2], y[:2] = [[1, 2, 1], [1, 1, 3]], 1
    with pytest.warns(ApproximationWarning, match="too small"):
        assert squares().fit(X, y).pvalue_ < 0.5 / comb(200, 2)


def fanning(rng, n, p):
    """Independent given z, with spreads that grow with z on both sides."""
    z = rng.normal(size=(n, 1))
    return np.exp(z / 2) * rng.normal(size=(n, p)), np.exp(z / 2) * rng.normal(size=(n, 1)) + z, z


def test_spreads_that_follow_a_covariate_do_not_add_up():
    rng = np.random.default_rng(0)
    data = (fanning(rng, 100, 500) for _ in range(100))
    pvalues = np.array([squares().fit(X, y, covariates=z).pvalue_ for X, y, z in data])
    assert np.sum(pvalues <= 0.05) <= stats.binom.ppf(0.95, 100, 0.05)
    assert np.median(pvalues) > 0.45


@pytest.mark.parametrize("distribution", ["asymptotic", "monte-carlo", "auto"])
def test_idle_covariates_leave_wide_data_their_power(distribution):
    rng, arm = np.random.default_rng(0), np.arange(40) % 2
    X = rng.normal(size=(40, 8000)) + 0.15 * arm[:, None]
    test = squares(distribution=distribution, n_resamples=999, random_state=0)
    assert test.fit(X, arm).pvalue_ <= 0.001
    assert test.fit(X, arm, covariates=rng.normal(size=(40, 3))).pvalue_ <= 0.001


@pytest.mark.parametrize("kind", ["numbers", "classes", "wide"])
def test_null_pvalues_of_wide_data_are_uniform_under_confounders(kind):
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(100):
        Z, width = rng.normal(size=(30, 3)), 50 if kind == "wide" else 1
        X, y = (Z @ rng.normal(size=(3, p)) + rng.normal(size=(30, p)) for p in (2000, width))
        if kind == "classes":
            y = np.array(list("abc"))[np.digitize(y[:, 0], np.quantile(y, [1 / 3, 2 / 3]))]
        pvalues.append(squares().fit(X, y, covariates=Z).pvalue_)
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01
    assert np.sum(np.less_equal(pvalues, 0.05)) <= stats.binom.ppf(0.99, 100, 0.05)


def test_copies_of_few_columns_count_as_these_under_covariates():
    X, y, z = fanning(np.random.default_rng(0), 40, 6)
    few, many = (squares().fit(np.tile(X, k), y, covariates=z).pvalue_ for k in (1, 20))
    assert_allclose(many, few, rtol=1e-6)


def test_all_distributions_agree_under_covariates():
    X, y, z = fanning(np.random.default_rng(1), 100, 500)
    laws = [
        squares(distribution=name, n_resamples=200_000, random_state=0).fit(X, y, covariates=z)
        for name in ("monte-carlo", "asymptotic", "auto")
    ]
    assert laws[0]._statistic.offset > 0
    resampled, limit, auto = (test.null_distribution_ for test in laws)
    near, far = resampled.ppf([0.95, 1 - 3e-4])
    assert_allclose([limit.pvalue(near), auto.pvalue(near)], 0.05, rtol=0.2)
    assert 0.5 < auto.pvalue(far) / 3e-4 < 2


@pytest.mark.parametrize("n_copies", [1, 50])
def test_deep_tails_against_a_sum_over_tables(n_copies):
    """Two flags have four patterns, whose counts in one sample are multivariate hypergeometric."""
    patterns, sizes = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]), np.array([35, 15, 20, 30])
    X = np.repeat(patterns, sizes, axis=0) @ np.repeat(np.eye(2), [3 * n_copies, n_copies], axis=1)
    counts = np.indices(sizes[:3] + 1).reshape(3, -1).T
    counts = np.column_stack([counts, 50 - counts.sum(axis=1)])
    masses = stats.multivariate_hypergeom.pmf(counts, sizes, 50)
    deviations = (counts - sizes / 2) @ patterns
    sums = deviations**2 / (masses @ deviations**2) @ [3 * n_copies, n_copies]
    test = squares().fit(X, np.arange(100) % 2)
    law = SumOfSquaresTails(test._problem, test._statistic)
    for bound in n_copies * np.array([80, 160, 260]):
        attained = sums[(sums > bound) & (masses > 0)].min()
        assert 0.5 < law.pvalue(attained) / masses[sums > bound].sum() < 2
