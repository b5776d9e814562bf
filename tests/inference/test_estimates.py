"""Means, paired centres and odds ratios. The literals are from R 4.2.2."""

from itertools import combinations, product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import sklearn_coin as sc

# The depression scores of R's ?wilcox.test, with one digit added to break a tie.
X = np.array([1.83, 0.50, 1.62, 2.48, 1.68, 1.88, 1.55, 3.06, 1.30])
Y = np.array([0.878, 0.647, 0.598, 2.05, 1.06, 1.29, 1.061, 3.14, 1.29])
# The strata of ?mantelhaen.test, and UCBAdmissions.
RABBITS = np.reshape([0, 0, 6, 5, 3, 0, 3, 6, 6, 2, 0, 4, 5, 6, 1, 0, 2, 5, 0, 0], (2, 2, 5), "F")
ADMISSIONS = np.array(
    [
        [[512, 353, 120, 138, 53, 22], [89, 17, 202, 131, 94, 24]],
        [[313, 207, 205, 279, 138, 351], [19, 8, 391, 244, 299, 317]],
    ]
)


def found(test, level=0.95):
    return test.estimate_, *test.confidence_interval(level)


def samples(a, b):
    return np.repeat(["a", "b"], [len(a), len(b)]), np.concatenate([a, b])


@pytest.mark.parametrize("distribution", ["exact", "auto", "asymptotic"])
def test_pseudomedian(distribution):
    # wilcox.test(x, y, paired = TRUE, conf.int = TRUE), also with exact = FALSE, correct = FALSE
    test = sc.WilcoxonSignedRankTest(distribution=distribution)
    assert found(test.fit(X, Y)) == approx((0.4595, 0.01, 0.786))
    assert found(test.fit(Y, X)) == approx((-0.4595, -0.786, -0.01))


def test_pseudomedian_on_one_side_and_of_one_sample():
    test = sc.WilcoxonSignedRankTest(distribution="exact")
    assert found(test.fit(X, 1.01)) == approx((1.725, 1.165, 2.37))  # wilcox.test(x, mu = 1.01)
    test.set_params(alternative="greater")
    assert found(test.fit(X, Y), 0.9) == approx((0.4595, 0.22, np.inf))


@pytest.mark.parametrize("n", [9, 60, 301])
@pytest.mark.parametrize("distribution", ["exact", "auto"])
def test_median(n, distribution):
    x = np.random.default_rng(n).normal(size=n)
    interval = stats.quantile_test(x).confidence_interval()
    assert found(sc.SignTest(distribution=distribution).fit(x)) == approx((np.median(x), *interval))


@pytest.mark.parametrize(
    "test",
    [sc.SignTest(), sc.WilcoxonSignedRankTest(), sc.WilcoxonSignedRankTest(zero_method="wilcoxon")],
    ids=repr,
)
def test_tied_pairs(test):
    differences = np.array([0, 0, 1, 1, 1, 2, 2, 3, 5, 5, -1, -2, 4, 1])
    shifts = np.arange(-3, 6, 0.25)

    def pvalues(tail):
        test.set_params(distribution="exact", alternative=tail)
        return np.array([test.fit(differences, shift).pvalue_ for shift in shifts])

    kept = shifts[(pvalues("less") > 0.1) & (pvalues("greater") > 0.1)]
    test.set_params(alternative="two-sided").fit(7.3 + differences / 10, np.full(14, 7.3))
    assert test.confidence_interval(0.8) == approx((kept[0] // 0.5 / 20, -(-kept[-1] // 0.5) / 20))


@pytest.mark.parametrize("distribution", ["exact", "auto"])
def test_mean_difference_by_brute_force(distribution):
    # An arrangement passes the observed one at the difference of the means that it exchanges.
    a, b = X[:6], Y[:5]
    crossings = sorted(
        np.mean(out) - np.mean(into)
        for k in range(1, 6)
        for out, into in product(combinations(a, k), combinations(b, k))
    )
    k = int(0.025 * 462) - 1
    test = sc.FisherPitmanTest(distribution=distribution).fit(*samples(a, b))
    assert found(test) == approx((a.mean() - b.mean(), crossings[k], crossings[-1 - k]))


def test_paired_mean_by_brute_force():
    means = sorted(np.mean(subset) for k in range(1, 10) for subset in combinations(X - Y, k))
    k = int(0.025 * 512) - 1
    test = sc.SymmetryTest(distribution="exact")
    assert found(test.fit(X, Y)) == approx((np.mean(X - Y), means[k], means[-1 - k]))
    assert found(test.fit(X - Y + 39, 39))[1] == approx(39 + means[k])


def test_mean_difference_with_blocks_and_weights():
    rng = np.random.default_rng(0)
    x, blocks, weights = rng.random(40) < 0.4, rng.integers(4, size=40), rng.integers(1, 4, 40)
    y = rng.normal(size=40) + 5 * blocks + x
    estimate, low, high = found(sc.FisherPitmanTest().fit(y, x, blocks, weights))
    design, root = np.column_stack([x, np.eye(4)[blocks]]), np.sqrt(weights)
    assert estimate == approx(np.linalg.lstsq(design * root[:, None], y * root, rcond=None)[0][0])
    for end in (low, high):
        assert sc.FisherPitmanTest().fit(x, y - end * x, blocks, weights).pvalue_ == approx(0.05)


def test_constant_samples_and_too_few_rows():
    test = sc.FisherPitmanTest(distribution="exact")
    assert found(test.fit(*samples([5.5] * 6, [2.0] * 6))) == approx((3.5, 3.5, 3.5))
    with pytest.warns(UserWarning, match="0.95 cannot be reached"):
        assert found(test.fit(*samples(X[:3], Y[:2])))[1:] == (-np.inf, np.inf)


@pytest.mark.parametrize(
    ("table", "alternative", "level", "expected"),
    [  # fisher.test and mantelhaen.test(exact = TRUE), whose roots have about three digits
        ([[2, 15], [10, 3]], "less", 0.95, (0.04693661, 0, 0.2849601)),
        ([[0, 9], [7, 4]], "two-sided", 0.95, (0, 0, 0.5286119)),
        ([[1198, 1493], [557, 1278]], "two-sided", 0.99, (1.840856, 1.559187, 2.175778)),
        (ADMISSIONS, "two-sided", 0.95, (0.9050762, 0.7697140, 1.063417)),
        (RABBITS, "two-sided", 0.95, (10.36102, 1.077401, 529.8374)),
        (RABBITS, "greater", 0.95, (10.36102, 1.384239, np.inf)),
    ],
)
@pytest.mark.parametrize("distribution", ["exact", "auto"])
def test_odds_ratio(table, alternative, level, expected, distribution):
    test = sc.LinearByLinearTest(distribution=distribution, alternative=alternative)
    assert found(test.fit_table(table), level) == approx(expected, rel=4e-3)


@pytest.mark.parametrize("cls", [sc.ChiSquaredTest, sc.PermutationTest])
@pytest.mark.parametrize("table", [[[3, 1], [1, 3]], [[40, 0], [7, 2]], [[900, 4], [3000, 90]]])
def test_odds_ratio_to_full_precision(cls, table):
    expected = stats.contingency.odds_ratio(table)
    test = cls(distribution="exact").fit_table(table)
    assert found(test) == approx((expected.statistic, *expected.confidence_interval()), rel=1e-7)


def test_mcnemar():
    # binom.test(86, 236), as odds
    test = sc.MarginalHomogeneityTest(distribution="exact").fit_table([[794, 86], [150, 570]])
    assert found(test) == approx((86 / 150, 0.4345976061, 0.7523162392))


@pytest.mark.parametrize(
    ("cls", "table"),
    [(sc.ChiSquaredTest, [[12, 25], [20, 13]]), (sc.CochranMantelHaenszelTest, ADMISSIONS)],
)
def test_asymptotic_odds_ratio_ends_at_one_where_the_test_just_rejects(cls, table):
    test = cls().fit_table(table)
    assert test.confidence_interval(1 - test.pvalue_)[1] == approx(1)


@pytest.mark.parametrize(
    ("test", "truth", "draw"),
    [
        (
            sc.FisherPitmanTest(),
            1,
            lambda r: samples(r.exponential(size=9) + 1, r.exponential(size=14)),
        ),
        (
            sc.SymmetryTest(distribution="monte-carlo", n_resamples=99, random_state=0),
            1,
            lambda r: [r.laplace(1, size=9)],
        ),
        (sc.WilcoxonSignedRankTest(), 1, lambda r: [r.standard_t(2, 12) + 1]),
        (
            sc.CochranMantelHaenszelTest(),
            3,
            lambda r: (
                x := np.arange(120) % 2,
                r.logistic(size=120) < np.log(3) * x - (g := np.arange(120) // 40),
                g,
            ),
        ),
    ],
    ids=["means", "paired means", "pseudomedian", "odds ratio"],
)
def test_coverage(test, truth, draw):
    rng = np.random.default_rng(0)
    low, high = np.transpose([test.fit(*draw(rng)).confidence_interval(0.8) for _ in range(60)])
    fewest, most = stats.binom.interval(0.99, 60, 0.8)
    assert fewest <= np.sum((low <= truth) & (truth <= high)) <= most


@pytest.mark.parametrize("digits", [0, 1, 9])
@pytest.mark.parametrize("cls", [sc.WilcoxonMannWhitneyTest, sc.WilcoxonSignedRankTest])
def test_auto_finds_the_exact_interval_from_few_pvalues(cls, digits):
    a, b = np.random.default_rng(digits).exponential([[3], [2]], (2, 30)).round(digits)
    data = samples(a, b) if cls is sc.WilcoxonMannWhitneyTest else (a, b)
    assert found(cls(distribution="auto").fit(*data)) == found(cls(distribution="exact").fit(*data))


@pytest.mark.parametrize("digits", [0, 9])
def test_estimates_of_large_samples(digits):
    a, b = np.random.default_rng(0).exponential([[9], [7]], (2, 1100)).round(digits)
    assert sc.WilcoxonMannWhitneyTest().fit(*samples(a, b)).estimate_ == np.median(a[:, None] - b)
    walsh = np.add.outer(a - b, a - b)[np.triu_indices(1100)] / 2
    assert sc.WilcoxonSignedRankTest().fit(a, b).estimate_ == approx(np.median(walsh))


def test_clusters_count_once():
    rng = np.random.default_rng(0)
    clusters = np.repeat(np.arange(12), np.arange(1, 13))
    y = rng.normal(size=12)[clusters] + rng.normal(size=78)
    means = np.bincount(clusters, y) / np.bincount(clusters)
    test = sc.FisherPitmanTest(distribution="exact")
    expected = found(test.fit(np.arange(12) % 2, means))
    assert found(test.fit(clusters % 2, y, clusters=clusters)) == approx(expected)


ARM, VALUES = samples(X, Y)


@pytest.mark.parametrize(
    ("test", "arguments", "reason"),
    [
        (sc.FisherPitmanTest(), {"X": list("abc") * 6}, "exactly two samples"),
        (sc.FisherPitmanTest(), {"covariates": np.arange(18)}, "with covariates"),
        (
            sc.FisherPitmanTest(),
            {"y": np.arange(18) % 6 / 7, "clusters": np.arange(18) % 6},
            "with clusters",
        ),
        (sc.WilcoxonMannWhitneyTest(), {"covariates": np.arange(18)}, "with covariates"),
        (sc.WilcoxonMannWhitneyTest(), {"clusters": np.arange(18) // 3}, "with clusters"),
        (sc.ChiSquaredTest(), {"y": VALUES > 1.4, "covariates": np.arange(18)}, "with covariates"),
        (sc.ChiSquaredTest(), {"y": list("uvw") * 6}, "two levels each"),
        (sc.SymmetryTest(influence=sc.RankScores()), {"X": X, "y": Y}, "raw values"),
    ],
)
@pytest.mark.filterwarnings(
    "ignore:There is nothing", "ignore::sklearn_coin.exceptions.ApproximationWarning"
)
def test_refusals(test, arguments, reason):
    test.fit(**{"X": ARM, "y": VALUES} | arguments)
    assert not hasattr(test, "estimate_") and "Estimate" not in test.summary().rows
    with pytest.raises(ValueError, match=reason):
        test.confidence_interval()


@pytest.mark.parametrize("groups", [None, np.arange(10) % 5])
def test_samples_without_spread_give_welch_no_interval(groups):
    test = sc.WelchTest(distribution="auto").fit(list("aaaaabbbbb"), [1.0] * 5 + [0.0] * 5, groups)
    with pytest.warns(UserWarning, match="no standard error"):
        assert test.confidence_interval() == (-np.inf, np.inf)


@pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")
@pytest.mark.parametrize("distribution", ["asymptotic", "auto"])
def test_ratings_that_fit_no_shift_warn(distribution):
    ratings = np.repeat([2.0, 3, 1, 2, 3], [160, 1040, 600, 560, 40])
    test = sc.WilcoxonMannWhitneyTest(distribution=distribution).fit(
        np.repeat(["a", "b"], 1200), ratings
    )
    with pytest.warns(UserWarning, match="rejects every value"):
        test.confidence_interval()


def test_a_summary_has_the_digits_that_tell_values_apart():
    pressures = 1013.25 + 0.001 * np.sin(np.arange(30))
    summary = sc.SymmetryTest().fit(pressures, 1013.25).summary(0.95)
    estimate = float(summary.split("Estimate")[1].split()[0])
    low, _, high = summary.split("Interval")[1].split()[:3]
    assert abs(estimate - pressures.mean()) < 1e-5
    assert float(low) < estimate < float(high)
