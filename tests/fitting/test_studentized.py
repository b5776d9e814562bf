"""Welch's and Brunner and Munzel's tests."""

import pickle
from itertools import combinations, permutations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, sparse, special, stats

import sklearn_coin as sc
from sklearn_coin.core._brunner_munzel import brunner_munzel_of_columns
from sklearn_coin.core._welch import welch_of_columns
from sklearn_coin.distributions.studentized import log_tail, studentized_auto_law
from sklearn_coin.exceptions import ApproximationWarning
from sklearn_coin.fitting._interface import fit_of

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")
both = pytest.mark.parametrize("cls", [sc.WelchTest, sc.BrunnerMunzelTest])
alternatives = pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
ARM = np.repeat(["a", "b"], [4, 7])
Y = np.array([9.0, 2.5, 7.0, 4.0, 3.0, 4.0, 2.0, 3.0, 4.5, 1.0, 3.5])
# Brunner and Munzel (2000), pain scores: t = 3.1375, df = 17.68, p = 0.0058, estimate 0.789.
PAIN = [1, 2, 1, 1, 1, 1, 1, 1, 1, 1, 2, 4, 1, 1, 3, 3, 4, 3, 1, 2, 3, 1, 1, 5, 4]


def scipy_test(cls, a, b, **options):
    if cls is sc.WelchTest:
        return stats.ttest_ind(a, b, equal_var=False, **options)[:2]
    statistic, pvalue = stats.brunnermunzel(a, b, **options)
    return -statistic, pvalue


def welch_f(labels, y):
    """Welch (1951), and its denominator's degrees of freedom."""
    samples = [y[labels == label] for label in np.unique(labels)]
    n, mean, variance = np.array([(len(s), s.mean(), s.var(ddof=1)) for s in samples]).T
    w, k = n / variance, len(samples)
    spread = np.sum((1 - w / w.sum()) ** 2 / (n - 1))
    between = w @ (mean - w @ mean / w.sum()) ** 2 / (k - 1)
    return between / (1 + 2 * (k - 2) / (k * k - 1) * spread), (k * k - 1) / (3 * spread)


def hc2(tested, others, y):
    """The coefficients of the tested columns, and their HC2 covariance."""
    design = np.c_[tested, others]
    inverse, k = np.linalg.pinv(design), np.c_[tested].shape[1]
    squares = (y - design @ inverse @ y) ** 2 / (1 - np.diag(design @ inverse))
    return (inverse @ y)[:k], ((inverse * squares) @ inverse.T)[:k, :k]


@both
@alternatives
def test_asymptotic_agrees_with_scipy(cls, alternative):
    expected = scipy_test(cls, Y[:4], Y[4:], alternative=alternative)
    for data in ((ARM, Y), (Y, ARM), (ARM == "a", Y)):
        test = cls(alternative=alternative).fit(*data)
        assert (test.statistic_, test.pvalue_) == approx(expected)


@alternatives
def test_welch_interval_agrees_with_scipy(alternative):
    expected = stats.ttest_ind(Y[:4], Y[4:], equal_var=False, alternative=alternative)
    test = sc.WelchTest(alternative=alternative).fit(ARM, Y)
    assert (test.df_, test.estimate_) == approx((expected.df, Y[:4].mean() - Y[4:].mean()))
    for level in (0.3, 0.95):
        assert test.confidence_interval(level) == approx(tuple(expected.confidence_interval(level)))


def test_published_brunner_munzel():
    test = sc.BrunnerMunzelTest().fit(np.arange(25) >= 14, np.array(PAIN, dtype=float))
    assert (test.statistic_, test.df_, test.estimate_) == approx((3.1375, 17.68, 0.789), rel=2e-4)
    reach = stats.t.ppf(0.975, 17.683) * 0.28896 / 3.1375
    assert test.confidence_interval() == approx((0.78896 - reach, 0.78896 + reach), abs=1e-4)


@both
@alternatives
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # scipy's, for separated samples
def test_permutation_pvalues_by_enumeration(cls, alternative):
    Y2 = np.c_[Y, Y[::-1] ** 2]
    firsts = [np.isin(np.arange(11), rows) for rows in combinations(range(11), 4)]
    t = np.array([scipy_test(cls, Y2[first], Y2[~first])[0] for first in firsts])
    t = {"two-sided": abs(t), "less": -t, "greater": t}[alternative]
    for y, values in ((Y, t[:, 0]), (Y2, t.max(axis=1))):
        expected = np.mean(values >= values[0] - 1e-9)
        for distribution, tolerance in (("exact", 0), ("auto", 0), ("monte-carlo", 0.02)):
            test = cls(alternative=alternative, distribution=distribution, random_state=0)
            assert test.fit(ARM, y).pvalue_ == approx(expected, abs=tolerance + 1e-12)


def test_several_samples():
    labels, y = np.repeat(list("abc"), [2, 2, 3]), Y[[0, 1, 2, 3, 4, 6, 9]]
    statistic, df = welch_f(labels, y)
    test = sc.WelchTest().fit(labels, y)
    assert (test.statistic_, test.df_, test.denominator_df_) == approx((statistic, 2, df))
    assert test.pvalue_ == approx(stats.f.sf(statistic, 2, df))
    values = [welch_f(np.array(order), y)[0] for order in set(permutations(labels))]
    exact = sc.WelchTest(distribution="exact").fit(labels, y)
    assert exact.pvalue_ == approx(np.mean(values >= statistic - 1e-9))
    assert not hasattr(test, "estimate_")
    with pytest.raises(ValueError, match="PairwiseTests"):
        test.adjusted_pvalues()


def test_welch_in_pairs_is_the_paired_t_test():
    test = sc.WelchTest().fit(np.repeat(["a", "b"], 5), Y[:10], np.arange(10) % 5)
    expected = stats.ttest_rel(Y[:5], Y[5:10])
    assert (test.statistic_, test.pvalue_) == approx(expected[:2])
    assert test.confidence_interval() == approx(tuple(expected.confidence_interval()))


def test_welch_with_blocks_covariates_and_trends_is_hc2_regression():
    blocks, z, first = np.arange(11) % 2, np.sin(np.arange(11)), (ARM == "a") * 1.0
    dose = np.arange(11) // 4
    cases = [
        (sc.WelchTest().fit(ARM, Y, blocks), first, np.eye(2)[blocks]),
        (sc.WelchTest().fit(ARM, Y, covariates=z), first, np.c_[np.ones(11), z]),
        (sc.WelchTest(x_scores=[0, 1, 4]).fit(dose, Y), dose**2, np.ones(11)),
    ]
    for test, tested, others in cases:
        slope, covariance = hc2(tested, others, Y)
        assert test.statistic_ == approx(slope[0] / np.sqrt(covariance[0, 0]))
        assert tested is not first or test.estimate_ == approx(slope[0])


def test_welch_with_several_samples_in_blocks_by_enumeration():
    blocks, labels, forms = np.arange(8) // 4, np.array([0, 1, 2, 2, 0, 0, 1, 2]), []
    for orders in product(permutations(Y[:4]), permutations(Y[4:8])):
        slopes, covariance = hc2(np.eye(3)[labels, 1:], np.eye(2)[blocks], np.concatenate(orders))
        forms.append(slopes @ np.linalg.solve(covariance, slopes))
    test = sc.WelchTest(distribution="exact", factor="X").fit(labels, Y[:8], blocks)
    assert test.pvalue_ == approx(np.mean(forms >= forms[0] - 1e-9))


def test_brunner_munzel_in_blocks():
    y, first, blocks = np.array(PAIN, dtype=float), np.arange(25) >= 14, np.arange(25) % 2
    weights, effects, variances = [], [], []
    for block in (0, 1):
        a, b = y[first & (blocks == block)], y[~first & (blocks == block)]
        weights.append(len(a) * len(b) / (len(a) + len(b) + 1))
        effects.append(np.sign(a[:, None] - b).mean() / 2)
        variances.append((effects[-1] / stats.brunnermunzel(a, b).statistic) ** 2)
    expected = np.dot(weights, effects) / np.sqrt(np.dot(np.square(weights), variances))
    assert sc.BrunnerMunzelTest().fit(first, y, blocks).statistic_ == approx(expected)
    pairs = sc.BrunnerMunzelTest(distribution="exact").fit(first[9:19], Y[:10], np.arange(10) % 5)
    assert pairs.pvalue_ == approx(stats.binomtest(int(np.sum(Y[5:10] > Y[:5])), 5).pvalue)


@both
def test_constant_and_separated_samples(cls):
    y = np.where(ARM == "a", 0.3, 0.1)
    test = cls(distribution="exact").fit(ARM, y)
    assert np.isfinite(test.statistic_) and test.pvalue_ == approx(1 / special.comb(11, 4))
    with pytest.warns(ApproximationWarning, match='distribution="auto"'):
        assert 'distribution="auto"' in cls().fit(ARM, y).summary().rows["Note"]
    with pytest.warns(UserWarning, match="nothing to test"):
        assert cls().fit(ARM, np.ones(11)).pvalue_ == 1
    with pytest.raises(ValueError, match="single observation"):
        cls().fit(ARM[3:], Y[3:])


def test_separation_leaves_an_interval():
    test = sc.BrunnerMunzelTest(distribution="exact").fit(ARM, -np.arange(11.0))
    assert test.estimate_ == 1 and test.confidence_interval() == approx((0.025**0.25, 1))


@both
def test_a_sample_that_lacks_the_rare_values(cls):
    rare, counts = np.arange(2000) < 40, (np.arange(2000) >= 1980) * 1.0
    with pytest.warns(ApproximationWarning):
        assert cls(factor="X").fit(rare, counts).pvalue_ < 1e-4
    expected = stats.hypergeom(2000, 20, 40).pmf(0)
    assert cls(distribution="auto", factor="X").fit(rare, counts).pvalue_ == approx(expected, 1e-3)


@both
def test_interval_and_pvalue_agree(cls):
    test = cls(distribution="exact").fit(ARM, Y)
    null = 0 if cls is sc.WelchTest else 0.5
    assert test.confidence_interval(1 - 1.01 * test.pvalue_)[0] >= null - 1e-8
    assert test.confidence_interval(1 - 0.9 * test.pvalue_)[0] <= null + 1e-8
    with pytest.warns(UserWarning, match="cannot be reached"):
        assert test.confidence_interval(0.999) == ((-np.inf, np.inf) if null == 0 else (0, 1))


@pytest.mark.parametrize(
    ("cls", "counts", "blocks", "copies"),
    [
        (sc.WelchTest, [[0, 2, 28], [25, 4, 1]], 1, 1),
        (sc.WelchTest, [[0, 2, 14], [12, 3, 1], [4, 5, 1]], 1, 1),
        (sc.WelchTest, [[0, 1, 6], [5, 1, 0], [2, 0, 0]], 2, 1),
        (sc.BrunnerMunzelTest, [[0, 2, 18], [70, 25, 6]], 1, 1),
        (sc.BrunnerMunzelTest, [[0, 0, 6, 34], [35, 4, 1, 0]], 1, 1),
        (sc.BrunnerMunzelTest, [[0, 2, 7], [9, 3, 1]], 2, 2),
    ],
)
def test_splitting_agrees_with_enumeration(cls, counts, blocks, copies):
    labels, y, groups = np.indices((*np.shape(counts), blocks)).reshape(3, -1)
    y, weights = np.c_[y, y % 2][:, :copies] + groups[:, None] / 2, np.repeat(counts, blocks)
    exact = cls(distribution="exact", factor="X").fit(labels, y, groups, weights)
    law = studentized_auto_law(fit_of(exact).statistic, exact=False)
    assert law.name == "splitting" and exact.pvalue_ < 1e-3
    assert law.log_pvalue(exact.statistic_) == approx(exact.log_pvalue_, abs=np.log(2))
    assert pickle.loads(pickle.dumps(law)).pvalue(exact.statistic_) == law.pvalue(exact.statistic_)


def test_several_measurements_have_bonferronis_limit():
    y = np.c_[Y, np.sqrt(Y)]
    each = stats.ttest_ind(y[:4], y[4:], equal_var=False)
    test = sc.WelchTest().fit(ARM, y)
    law = test.null_distribution_
    assert test.pvalue_ == approx(2 * stats.t.sf(abs(each.statistic).max(), each.df).sum())
    assert law.cdf(law.ppf(0.9)) == approx(0.9)
    assert integrate.quad(law.pdf, 2, 3)[0] == approx(law.sf(2) - law.sf(3))


@pytest.mark.parametrize(("df", "f"), [(2, 2000.0), (1, 3000.0), (7, 1e4)])
def test_log_tail_beyond_underflow(df, f):
    top = stats.f.logpdf(f, df, 3000)
    rest = integrate.quad(lambda x: np.exp(stats.f.logpdf(x, df, 3000) - top), f, 1.2 * f)[0]
    assert log_tail(f, df, 3000, "greater") == approx(top + np.log(rest), rel=1e-9)


@pytest.mark.parametrize(
    ("cls", "function"),
    [(sc.WelchTest, welch_of_columns), (sc.BrunnerMunzelTest, brunner_munzel_of_columns)],
)
def test_many_columns(cls, function):
    rng = np.random.default_rng(0)
    X, samples = rng.integers(-1, 3, (30, 4)) * 0.1, np.arange(30) % 2
    weights = rng.integers(1, 4, 30)
    a, b = (np.repeat(X[samples == k], weights[samples == k], axis=0) for k in (0, 1))
    for values in (X, sparse.csc_array(X)):
        found = function(values, samples, weights * 1.0)
        assert_allclose(found.statistic, scipy_test(cls, a, b)[0], atol=1e-12)
    X[:4, 0] = np.nan
    expected = scipy_test(cls, X[4::2, 0], X[5::2, 0])[0]
    assert function(X, samples, None).statistic[0] == approx(expected)


@pytest.mark.parametrize("seed", range(4))
def test_welch_keeps_the_ties_of_decimals_under_a_large_offset(seed):
    labels, tenths = np.arange(12) % 2, np.random.default_rng(seed).integers(1, 6, 12)
    whole, shifted = (
        sc.WelchTest(distribution="exact", factor="X").fit(labels, y)
        for y in (tenths * 1.0, 1e9 + tenths / 10)
    )
    assert shifted.pvalue_interval() == pytest.approx(whole.pvalue_interval())
