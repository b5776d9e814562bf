"""Adjusted p-values. test_enumeration.py has those of the exact law."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import sklearn_coin as sc

rng = np.random.default_rng(0)
LABELS = np.arange(14) % 2
X = np.round(rng.normal(size=(14, 5)) + np.outer(LABELS, [0, 2, 0.5, 1, 0]))
METHODS = [
    "unadjusted",
    "single-step",
    "step-down",
    "bonferroni",
    "holm",
    "sidak",
    "sidak-holm",
    "fdr-bh",
    "fdr-by",
]


@pytest.mark.parametrize("distribution", ["asymptotic", "monte-carlo", "exact"])
def test_formulas(distribution):
    with_constant = np.column_stack([X, np.ones(14)])
    test = sc.PermutationTest(distribution=distribution, random_state=0).fit(with_constant, LABELS)
    adjusted = {method: test.adjusted_pvalues(method) for method in METHODS}
    assert all(p.shape == (6, 1) and p[5] == 1 for p in adjusted.values())
    order = np.argsort(adjusted["unadjusted"][:5, 0], kind="stable")
    p, left = adjusted["unadjusted"][order, 0], np.arange(5, 0, -1)
    expected = {
        "bonferroni": 5 * p,
        "holm": np.maximum.accumulate(left * p),
        "sidak": 1 - (1 - p) ** 5,
        "sidak-holm": np.maximum.accumulate(1 - (1 - p) ** left),
        "fdr-bh": stats.false_discovery_control(p),
        "fdr-by": stats.false_discovery_control(p, method="by"),
    }
    for method, values in expected.items():
        assert_allclose(adjusted[method][order, 0], np.minimum(values, 1), err_msg=method)
    assert adjusted["single-step"].min() == approx(test.pvalue_) == adjusted["step-down"].min()


@pytest.mark.parametrize(
    ("method", "discrete"), [("step-down", False), ("holm", True), ("sidak", True)]
)
def test_monte_carlo_approaches_exact(method, discrete):
    exact, resampled = (
        sc.PermutationTest(distribution=law, n_resamples=199_999, random_state=0).fit(X, LABELS)
        for law in ("exact", "monte-carlo")
    )
    expected = exact.adjusted_pvalues(method, discrete=discrete)
    assert_allclose(resampled.adjusted_pvalues(method, discrete=discrete), expected, atol=0.01)


def test_a_quadratic_test_has_the_same_entries():
    quadratic = sc.PermutationTest(statistic="quadratic").fit(X, LABELS)
    assert_allclose(
        quadratic.adjusted_pvalues("step-down"),
        sc.PermutationTest().fit(X, LABELS).adjusted_pvalues("step-down"),
    )


def test_single_step_over_many_cutpoints():
    test = sc.MaxStatTest().fit(*rng.normal(size=(2, 300)))
    z = np.abs(test.standardized_statistic_[::40, 0])
    assert_allclose(test.adjusted_pvalues()[::40, 0], test.null_distribution_.pvalue(z), atol=1e-4)


def test_bad_requests():
    test = sc.PermutationTest().fit(X, LABELS)
    with pytest.raises(ValueError, match="method must be one of"):
        test.adjusted_pvalues("tukey")
    with pytest.raises(ValueError, match="discrete=True applies"):
        test.adjusted_pvalues("holm", discrete=True)
