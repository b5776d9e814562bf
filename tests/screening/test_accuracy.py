"""Which p-values a screen checks, and which it corrects."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

import sklearn_coin as sc
from sklearn_coin import SelectByPermutationTest as Select
from sklearn_coin.exceptions import ApproximationWarning

N = 400
Y = np.arange(N) < 8
# Rare flags, of which 1, 2, 3 and none fall among the 8 positives.
HITS, FLAGGED = np.array([1, 2, 3, 0]), np.array([2, 4, 5, 3])
X = np.zeros((N, 4))
for j in range(4):
    X[8 - HITS[j] : 8 - HITS[j] + FLAGGED[j], j] = 1
EXACT = stats.hypergeom.sf(HITS - 1, N, 8, FLAGGED)
FORMS = {
    "dense": X,
    "sparse": sparse.csr_array(X),
    "text": pd.DataFrame(np.where(X, "yes", "no")),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_default_corrects_the_columns_that_fail_the_check(form):
    selector = Select().fit(FORMS[form], Y)
    assert_allclose(selector.pvalues_[:3], EXACT[:3], rtol=1e-6)
    assert_allclose(selector.scores_[:3], -np.log(EXACT[:3]), rtol=1e-6)
    assert selector.results_.distribution.tolist() == ["exact"] * 3 + ["asymptotic"]
    assert_array_equal(sc.make_score_func()(FORMS[form], Y)[1], selector.pvalues_)


@pytest.mark.parametrize("form", ["dense", "text"])
def test_a_column_with_gaps_is_corrected_on_its_own_rows(form):
    gaps = np.arange(N)[:, None] >= N - 10 * np.arange(1, 5)
    pvalues = Select(nan_policy="omit").fit(pd.DataFrame(FORMS[form]).mask(gaps), Y).pvalues_
    expected = stats.hypergeom.sf(HITS - 1, N - gaps.sum(axis=0), 8, FLAGGED)
    assert_allclose(pvalues[:3], expected[:3], rtol=1e-6)


def test_each_class_is_corrected():
    by_class = Select(multi_class="ovr").fit(X, np.where(Y, 2, np.arange(N) % 2)).class_results_
    assert_allclose(by_class.pvalue.xs(2, level="class")[:3], EXACT[:3], rtol=1e-6)


@pytest.mark.parametrize(
    "test", [sc.WilcoxonMannWhitneyTest(), sc.ChiSquaredTest(), sc.PermutationTest(np.sqrt)]
)
def test_a_given_test_keeps_its_numbers_or_is_accurate_for_all(test):
    with pytest.warns(ApproximationWarning, match='3 of the 4 .*distribution="auto"') as caught:
        results = Select(test).fit(X, Y).results_
    assert len(caught) == 1 and set(results.distribution) == {"asymptotic"}
    z = np.abs(np.corrcoef(X.T, Y)[-1, :-1]) * np.sqrt(N - (type(test) is not sc.ChiSquaredTest))
    assert_allclose(results.pvalue, 2 * stats.norm.sf(z))
    accurate = Select(test).set_params(test__distribution="auto").fit(X, Y).results_
    assert_allclose(accurate.pvalue, EXACT, rtol=1e-6)
    assert set(accurate.distribution) == {"exact"}


def test_fractional_weights_are_warned_of():
    with pytest.warns(UserWarning) as caught:
        Select().fit(X, Y, sample_weight=np.full(N, 1.5))
    assert "needs whole numbers" in str(caught.pop(ApproximationWarning).message)


def test_sparse_columns_are_corrected_under_covariates():
    age = np.random.default_rng(0).normal(size=N)
    for form in ("dense", "sparse"):
        pvalues = Select().fit(FORMS[form], Y, covariates=age).pvalues_
        assert np.all(pvalues[:3] > EXACT[:3] / 30) and pvalues[2] < 0.01


def test_a_column_does_not_depend_on_the_others():
    rng = np.random.default_rng(0)
    counts, y = rng.poisson(0.03, (N, 40)), rng.choice(list("abcd"), N, p=[0.9, 0.05, 0.03, 0.02])
    together = Select().fit(sparse.csc_array(counts), y).results_
    corrected = np.flatnonzero(together.distribution != "asymptotic")
    assert len(corrected) > 2
    alone = [Select().fit(sparse.csc_array(counts[:, [j]]), y).pvalues_[0] for j in corrected]
    assert_allclose(together.pvalue.iloc[corrected], alone)
