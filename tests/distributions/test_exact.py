"""Exact laws at sizes beyond enumeration, against closed forms and independent counts."""

from collections import Counter
from itertools import permutations, product
from math import comb, factorial, log, prod

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import sklearn_coin as sc
from sklearn_coin.distributions.exact import _foresight, _kernels, quick_exact_law
from sklearn_coin.distributions.exact._choice import _Solver
from sklearn_coin.fitting._interface import fit_of

EXACT = {"distribution": "exact"}


def close(expected):
    return approx(expected, rel=1e-9, abs=0)


def separated(*sizes):
    return np.repeat(list("abcd")[: len(sizes)], sizes), np.arange(sum(sizes), dtype=float)


@pytest.mark.parametrize(("m", "n"), [(100, 100), (5, 5000), (150, 31)])
def test_complete_separation(m, n):
    test = sc.WilcoxonMannWhitneyTest(alternative="less", **EXACT).fit(*separated(m, n))
    assert test.pvalue_ == close(1 / comb(m + n, m))


def test_counts_beyond_the_largest_float():
    # C(1200, 600) is 1e359. Three distinct scores make the count a double sum.
    table = np.array([[220, 200, 180], [180, 200, 220]])
    test = sc.LinearByLinearTest(alternative="less", exact_algorithm="shift", **EXACT).fit_table(
        table
    )
    ways = [comb(400, k) for k in range(401)]
    count = sum(
        ways[low] * ways[high] * ways[600 - low - high]
        for low in range(401)
        for high in range(max(200 - low, 0), min(low - 40, 600 - low) + 1)
    )
    assert test.pvalue_ == close(count / comb(1200, 600))


@pytest.mark.parametrize("algorithm", ["auto", "shift", "split-up", "enumerate"])
def test_log_pvalue_where_the_pvalue_underflows(algorithm):
    test = sc.LinearByLinearTest(alternative="less", exact_algorithm=algorithm, **EXACT)
    test.fit_table([[300, 300, 0], [0, 0, 600]])
    assert (test.pvalue_, test.log_pvalue_) == (0, close(-log(comb(1200, 600))))


def test_sign_test_on_many_pairs():
    assert sc.SignTest(**EXACT).fit(np.ones(3000), np.zeros(3000)).log_pvalue_ == close(
        -2999 * log(2)
    )
    test = sc.MarginalHomogeneityTest(**EXACT).fit_table([[10**9, 50_500], [50_000, 10**9]])
    assert test.pvalue_ == close(stats.binomtest(50_000, 100_500).pvalue)


@pytest.mark.parametrize("step", [0.5, 0.01, 1 / 3, np.pi * 1e-9, 1e100])
def test_the_lattice_is_found(step):
    labels, whole = separated(60, 60)[0], np.random.default_rng(0).permutation(120)
    expected = stats.mannwhitneyu(whole[:60], whole[60:], method="exact").pvalue
    test = sc.FisherPitmanTest(exact_algorithm="shift", **EXACT)
    assert test.fit(labels, (whole + 1000) * step).pvalue_ == close(expected)


def test_real_scores_are_not_rounded():
    with pytest.raises(ValueError, match="multiples of one step"):
        sc.VanDerWaerdenTest(exact_algorithm="shift", **EXACT).fit(*separated(9, 9))


def test_split_up_at_fifty():
    labels, values = separated(25, 25)
    values += np.random.default_rng(0).uniform(0, 1e-3, 50)
    values[[24, 25]] = values[[25, 24]]  # only complete separation is more extreme
    test = sc.FisherPitmanTest(alternative="less", **EXACT).fit(labels, values)
    assert test.pvalue_interval() == close((1 / comb(50, 25), 2 / comb(50, 25)))


def test_split_up_for_pairs():
    # Noise too small to reorder the rank sums puts p between the two tails of the rank test.
    rng = np.random.default_rng(0)
    ranks = np.arange(1, 41) * rng.choice([-1, 1], 40, p=[0.4, 0.6])
    at_least = stats.wilcoxon(ranks, alternative="greater", method="exact").pvalue
    beyond = 1 - stats.wilcoxon(ranks, alternative="less", method="exact").pvalue
    test = sc.SymmetryTest(alternative="greater", **EXACT)
    assert beyond < test.fit(ranks + rng.uniform(-1e-3, 1e-3, 40), np.zeros(40)).pvalue_ < at_least


def test_kruskal_wallis_three_by_ten():
    test = sc.KruskalWallisTest(**EXACT).fit(*separated(10, 10, 10))
    assert test.pvalue_ == close(6 * factorial(10) ** 3 / factorial(30))
    law = test.null_distribution_
    assert law.atoms() @ law.pmf(law.atoms()) == close(2)  # the mean of a quadratic form is its df


@pytest.mark.parametrize("test", [sc.FriedmanTest(**EXACT), sc.MarginalHomogeneityTest(**EXACT)])
def test_four_treatments_in_fifteen_blocks(test):
    wide = np.random.default_rng(0).normal(np.arange(4) / 4, size=(15, 4))
    scores = stats.rankdata(wide, axis=1) if isinstance(test, sc.FriedmanTest) else 1 * (wide > 0.3)
    counts = Counter({(0, 0, 0, 0): 1})  # of the column sums, sorted, as their order is immaterial
    for row in scores.astype(int).tolist():
        grown, orders = Counter(), list(permutations(row))
        for sums, count in counts.items():
            for order in orders:
                grown[tuple(sorted(map(int.__add__, sums, order)))] += count
        counts = grown
    observed = np.sum(scores.sum(axis=0) ** 2)
    extreme = sum(count for sums, count in counts.items() if np.dot(sums, sums) >= observed)
    assert test.fit(scores).pvalue_ == close(extreme / 24**15)


def test_four_by_four_table_of_forty():
    test = sc.ChiSquaredTest(**EXACT).fit_table(10 * np.eye(4))
    assert test.pvalue_ == close(24 * factorial(10) ** 4 / factorial(40))


def test_stratified_two_by_two_tables():
    tables = np.random.default_rng(0).integers(5, 60, (2, 2, 20))
    law = np.ones(1)
    for table in tables.transpose(2, 0, 1):
        cell = stats.hypergeom(table.sum(), table[0].sum(), table[:, 0].sum())
        law = np.convolve(law, cell.pmf(np.arange(table[0].sum() + 1)))
    test = sc.PermutationTest(alternative="greater", **EXACT).fit_table(tables)
    assert test.pvalue_ == close(law[tables[0, 0].sum() :].sum())


@given(st.integers(3, 11), st.integers(0, 2**32 - 1), st.sampled_from(["two-sided", "greater"]))
def test_rare_events_in_large_tables(magnitude, seed, alternative):
    rng = np.random.default_rng(seed)
    (a, b), (m, n) = (
        rng.integers(1, 9, 2).tolist(),
        (rng.integers(1, 4, 2) * 10**magnitude).tolist(),
    )
    deviations = [k * (m + n) - m * (a + b) for k in range(a + b + 1)]
    if alternative == "two-sided":
        deviations = list(map(abs, deviations))
    ways = [comb(m, k) * comb(n, a + b - k) for k, d in enumerate(deviations) if d >= deviations[a]]
    expected = sum(ways) / comb(m + n, a + b)
    table = np.array([[a, m - a], [b, n - b]], dtype=float)
    table = [table, table.T, table[::-1, ::-1], table.T[::-1, ::-1]][rng.integers(4)]
    for algorithm in ("auto", "shift", "split-up", "enumerate"):
        test = sc.PermutationTest(alternative=alternative, exact_algorithm=algorithm, **EXACT)
        assert test.fit_table(table).pvalue_ == approx(expected, rel=1e-7)
    if m + n <= 10**9:
        test.set_params(distribution="monte-carlo", random_state=0)
        assert test.fit_table(table).pvalue_ == approx(expected, abs=0.02)


@pytest.mark.parametrize("algorithm", ["auto", "split-up", "enumerate"])
@pytest.mark.parametrize("transposed", [False, True])
def test_a_huge_stratum_beside_a_small_one(algorithm, transposed):
    scores = np.sqrt([2, 3, 7])
    events, sizes = np.array([[1, 2, 0], [0, 1, 1]]), np.array([[7e8, 4e8, 6e8], [300, 900, 500]])
    laws = []
    for observed, rows in zip(events, sizes.astype(int).tolist(), strict=True):
        tables = [t for t in product(range(4), repeat=3) if sum(t) == observed.sum()]
        total = comb(sum(rows), observed.sum())
        laws.append([((t - observed) @ scores, prod(map(comb, rows, t)) / total) for t in tables])
    # In the second stratum the rare outcome is 0, so its events count against the first's.
    expected = sum(p * q for (s, p), (t, q) in product(*laws) if s - t >= -1e-9)
    x, y = np.tile(scores, 4), np.repeat([1, 0, 0, 1], 3)
    weights = np.concatenate([events[0], sizes[0] - events[0], events[1], sizes[1] - events[1]])
    test = sc.PermutationTest(alternative="greater", exact_algorithm=algorithm, **EXACT)
    test.fit(*((y, x) if transposed else (x, y)), np.arange(12) // 6, weights)
    assert test.pvalue_ == approx(expected, rel=1e-7)


def test_spearman_at_thirteen():
    y = np.arange(13.0)
    y[[0, 1]] = 1, 0  # as extreme: the identity and the twelve swaps of neighbours
    test = sc.SpearmanTest(alternative="greater", **EXACT).fit(np.arange(13.0), y)
    assert test.pvalue_ == close(13 / factorial(13))


def test_enumeration_of_ten_million_multivariate_arrangements():
    labels, y = separated(13, 13)[0], np.random.default_rng(0).normal(size=(26, 2))
    y[:13, 0] += 1000
    test = sc.PermutationTest(statistic="quadratic", **EXACT).fit(labels, y)
    assert test.pvalue_ == close(2 / comb(26, 13))


@pytest.mark.parametrize(("m", "n"), [(1, 100_000), (2, 2000)])
def test_few_real_values_against_many(m, n):
    labels, values = separated(m, n)
    test = sc.FisherPitmanTest(alternative="less", **EXACT).fit(labels, np.sqrt(values))
    assert test.pvalue_ == close(1 / comb(m + n, m))


@pytest.mark.parametrize("algorithm", ["shift", "split-up"])
def test_an_algorithm_that_does_not_apply_is_refused(algorithm):
    with pytest.raises(ValueError, match=f'exact_algorithm="{algorithm}" needs a scalar'):
        sc.KruskalWallisTest(exact_algorithm=algorithm, **EXACT).fit(*separated(3, 3, 3))


def test_a_pvalue_of_one_whose_observed_mass_underflows():
    table = [[1500, 0], [0, 1500]]
    test = sc.PermutationTest(alternative="less", **EXACT).fit_table(table)
    assert test.pvalue_ == close(1)
    assert sc.SignTest(alternative="less", **EXACT).fit(np.ones(3000), np.zeros(3000)).pvalue_ == 1


def quick_pvalue(test, *data, budget):
    fit = fit_of(test.set_params(distribution="monte-carlo", n_resamples=1).fit(*data))
    law = quick_exact_law(fit.problem, fit.statistic, budget)
    return None if law is None else law.pvalue(fit.statistic.observed)


@pytest.mark.parametrize(
    ("test", "sizes", "expected"),
    [
        (sc.WilcoxonMannWhitneyTest(), (100, 100), 2 / comb(200, 100)),
        (sc.VanDerWaerdenTest(), (15, 15), 2 / comb(30, 15)),
        (sc.KruskalWallisTest(), (7, 7, 7), 6 * factorial(7) ** 3 / factorial(21)),
        (sc.VanDerWaerdenTest(alternative="less"), (2, 500), 1 / comb(502, 2)),
    ],
)
def test_a_quick_law_is_exact_and_keeps_to_its_budget(test, sizes, expected):
    assert quick_pvalue(test, *separated(*sizes), budget=2e8) == close(expected)
    assert quick_pvalue(test, *separated(*sizes), budget=1e6) is None


@pytest.mark.parametrize(
    ("test", "sizes"),
    [
        (sc.KruskalWallisTest(), (10, 10, 10)),
        (sc.VanDerWaerdenTest(), (24, 24)),
        (sc.WilcoxonMannWhitneyTest(), (400, 400)),
    ],
)
def test_a_slow_law_is_declined_before_any_work(test, sizes, monkeypatch):
    monkeypatch.delattr("sklearn_coin.distributions.exact._choice.Network")
    monkeypatch.delattr("sklearn_coin.distributions.exact._shift.Shift.law")
    assert quick_pvalue(test, *separated(*sizes), budget=5e7) is None


def solver_of(test, *data):
    return _Solver(fit_of(test.set_params(distribution="monte-carlo").fit(*data)).problem)


@pytest.mark.parametrize("n_words", [1, 3, 100_000])
def test_foresight_never_counts_more_sums_than_there_are(n_words, monkeypatch):
    solver = solver_of(sc.KruskalWallisTest(), *separated(4, 3, 4))
    layers, increments = solver.network.layers, solver.packing.increments
    monkeypatch.setattr(_foresight, "_MOST_WORDS", 20 * n_words)
    sums, residues = [{0}], _foresight.by_residues(layers, increments)
    for layer, bound in zip(layers, residues, strict=True):
        (flat,) = _foresight.without_growth([layer], np.array(list(map(len, sums))))
        following = [set() for _ in bound]
        for tail, head, step in zip(layer.tails, layer.heads, increments(layer), strict=True):
            following[head] |= {total + step for total in sums[tail]}
        sums, counts = following, list(map(len, following))
        assert np.all(flat <= counts) and np.all(bound <= counts)
        assert n_words < 100 or bound.tolist() == counts


def test_kruskal_wallis_four_by_ten_is_refused_before_most_of_the_work(monkeypatch):
    held, advance = [], _kernels.advance
    monkeypatch.setattr(_kernels, "advance", lambda *a: held.append(len(a[0][1])) or advance(*a))
    with pytest.raises(ValueError, match='distribution="auto"'):
        sc.KruskalWallisTest(**EXACT).fit(*separated(10, 10, 10, 10))
    assert sum(held) < 1e7


def test_a_pvalue_that_will_underflow_is_refused_before_the_work(monkeypatch):
    monkeypatch.delattr(_kernels, "convolve")
    test = sc.WilcoxonSignedRankTest(exact_algorithm="shift", **EXACT)
    with pytest.raises(ValueError, match='underflows.*distribution="auto"'):
        test.fit(np.random.default_rng(0).normal(1.5, size=3000), np.zeros(3000))


@pytest.mark.parametrize("side", [1, -1])
def test_the_bound_on_a_tail_is_above_it_and_near_it(side):
    alternative = "greater" if side == 1 else "less"
    x, y = np.random.default_rng(0).normal([[side], [0]], size=(2, 50))
    for test, data, exact in [
        (sc.WilcoxonSignedRankTest(), (x, y), stats.wilcoxon),
        (sc.WilcoxonMannWhitneyTest(), (separated(50, 50)[0], [*x, *y]), stats.mannwhitneyu),
    ]:
        plan = solver_of(test, *data).shift_plan
        upper = int(np.sign(plan._observed))
        bound = plan._draw.log_tail_bound(plan._draw.observed, upper)
        assert 0 < bound - log(exact(x, y, alternative=alternative, method="exact").pvalue) < 6
