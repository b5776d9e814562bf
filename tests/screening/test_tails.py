"""The default screen's p-values hold in the tails, and find what exact ones find."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sklearn_coin as sc
from benchmarks.error_rates import ALLOWED, counts, holds, tails, uneven_classes
from benchmarks.tails import planted, ranks

Select = sc.SelectByPermutationTest


def test_error_rates():
    for name, pvalues in tails(np.random.default_rng(0), d=800):
        assert holds(pvalues, ALLOWED[tails]), name


@pytest.mark.parametrize("n_classes", [2, 20])
def test_noise_is_not_selected(n_classes):
    rng = np.random.default_rng(1)
    X = counts(rng, 2000, 10_000, 0.002)
    y = np.arange(2000) < 40 if n_classes == 2 else uneven_classes(rng, 2000, 20)
    selector = Select().fit(X, y)
    assert holds(selector.pvalues_, ALLOWED[tails]) and selector.get_support().sum() <= 1
    with pytest.warns(sc.exceptions.ApproximationWarning):
        assert Select(ranks(), target="classes").fit(X, y).get_support().sum() > 100


@pytest.mark.parametrize("sizes", [(15, 285), (10, 30, 160)])
def test_refined_pvalues_are_the_exact_ones(sizes):
    y = np.repeat(np.arange(len(sizes)), sizes)
    X = planted(np.random.default_rng(2), y, 40, 0.03, share=0.7).minimum(2)
    exact, default = (
        Select(t, target="classes").fit(X, y).results_ for t in (ranks(distribution="exact"), None)
    )
    refined = default.distribution.isin(["exact", "monte-carlo", "saddlepoint", "splitting"])
    errors, truth = (default.log_pvalue - exact.log_pvalue)[refined], exact.log_pvalue[refined]
    allowed = np.select([truth > np.log(1e-3), truth > np.log(1e-10)], [0.1, np.log(2)], -truth / 4)
    assert refined.sum() >= 20 and np.mean(np.abs(errors) <= allowed) >= 0.95
    assert np.sum(default.selected & exact.selected) >= 0.9 * exact.selected.sum() > 5


def test_flags_against_two_classes_are_hypergeometric():
    y = np.arange(1000) < 20
    X = planted(np.random.default_rng(3), y, 30, 0.01, share=1) > 0
    results = Select().fit(X, y).results_
    hits = X[:20].sum(axis=0)
    assert set(results.distribution[hits > 1]) == {"exact"}
    expected = stats.hypergeom.sf(hits - 1, 1000, 20, X.sum(axis=0))
    assert_allclose(results.pvalue[hits > 1], expected[hits > 1])


@pytest.mark.parametrize("target", ["classes", "numbers"])
def test_a_column_does_not_depend_on_the_others_or_its_form(target):
    rng = np.random.default_rng(4)
    classes = uneven_classes(rng, 400, 6)
    X = planted(rng, classes, 24, 0.02, share=0.5)
    y = classes if target == "classes" else (classes > 3) * rng.exponential(size=400)
    together = Select().fit(X, y).pvalues_
    alone = [Select().fit(X[:, [j]], y).pvalues_[0] for j in range(24)]
    assert_allclose(alone, together)
    assert_allclose(Select(n_jobs=2).fit(X.toarray(), y).pvalues_, together)
