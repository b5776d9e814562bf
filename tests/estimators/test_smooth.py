"""Legendre scores, the smooth test, and screens for any shape."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import sparse, stats
from sklearn.datasets import make_hastie_10_2
from sklearn.feature_selection import SelectKBest

import sklearn_coin as sc
from sklearn_coin.core._layout import Layout
from sklearn_coin.distributions.tails.limit._leverage import (
    joint_power_sums,
    joint_sparse_power_sums,
)

Select = sc.SelectByPermutationTest
rng = np.random.default_rng(0)
X, NOISE = rng.uniform(-1, 1, 120), rng.normal(size=120)
ARM = np.array(list("abc"))[np.arange(120) % 3]


def polynomials(values, degree):
    powers = np.vander(stats.rankdata(values) / len(values), degree + 1, increasing=True)
    q, r = np.linalg.qr(powers)
    return (q * np.sign(np.diag(r)))[:, 1:] * np.sqrt(len(values))


def form(x, y, degree):
    products = polynomials(x, degree).T @ polynomials(y, degree)
    return np.sum(products**2) * (len(x) - 1) / len(x) ** 2


@pytest.mark.parametrize("values", [X, X.round(1), np.maximum(X, 0.5)])
def test_the_scores_are_orthonormal_polynomials(values):
    assert_allclose(
        sc.LegendreScores().fit_transform(values[:, None]), polynomials(values, 4), atol=1e-8
    )


def test_the_scores_stay_orthonormal_beside_a_heap_of_ties():
    weights = np.r_[1e7, np.ones(6)]
    scores = sc.LegendreScores().fit_transform(np.arange(7.0)[:, None], sample_weight=weights)
    assert_allclose((scores.T * weights) @ scores / weights.sum(), np.eye(4), atol=1e-9)


def test_few_values_have_few_scores_and_new_values_stay_in_range():
    scores = sc.LegendreScores().fit([[0], [0], [0], [1], [5]])
    assert np.count_nonzero(scores.transform([[0], [1], [5]]).any(axis=0)) == 2
    assert_allclose(scores.transform([[-9], [99]]), scores.transform([[0], [5]]))


@pytest.mark.parametrize("y", [X + 2 * NOISE, X**2 + NOISE / 2, np.sin(6 * X) + NOISE])
def test_the_degree_is_chosen_by_weighted_bonferroni(y):
    own = np.array([stats.chi2.sf(form(X, y, d), d * d) for d in (1, 2, 4)]) * [2, 4, 4]
    test = sc.SmoothTest().fit(X, y)
    assert (test.pvalue_, test.degree_) == approx((own.min(), [1, 2, 4][own.argmin()]))
    assert test.pvalue_interval()[1] == approx(np.exp(test.log_pvalue_))


def test_two_flags_pay_for_no_choice():
    flags = X > 0, X + NOISE > 0
    assert sc.SmoothTest().fit(*flags).pvalue_ == approx(sc.SpearmanTest().fit(*flags).pvalue_)


@pytest.mark.parametrize("distribution", ["exact", "auto", "monte-carlo"])
def test_every_distribution(distribution):
    x, y = X[:7], X[:7] ** 2 + NOISE[:7] / 9
    g, h = polynomials(x, 2), polynomials(y, 2)
    forms = np.sum((g.T @ h[list(permutations(range(7)))]) ** 2, axis=(1, 2))
    test = sc.SmoothTest(2, distribution=distribution, n_resamples=200_000, random_state=0)
    expected = np.mean(forms >= forms[0] - 1e-9)
    assert test.fit(x, y).pvalue_ == approx(
        expected, rel=0.05 * (distribution == "monte-carlo") + 1e-9
    )


@pytest.mark.parametrize(
    ("x", "y", "shape"),
    [
        (X, X + NOISE / 2, "a monotone trend"),
        (X, NOISE / 5 - X**2, "an inverted U-shape"),
        (X, np.exp(2 * X) * NOISE, "a monotone trend in the spread of y"),
        (ARM, NOISE * np.where(ARM == "a", 6, 1), "a difference in spread"),
        (NOISE + 2 * (ARM == "a"), ARM, "a difference in location"),
        (X, sc.make_survival(time=np.exp(4 * X**2 + NOISE), event=ARM != "a"), "a U-shape"),
    ],
)
def test_the_summary_names_the_shape(x, y, shape):
    assert sc.SmoothTest(distribution="auto").fit(x, y).summary().rows["Shape"] == f"mainly {shape}"


def test_refusals():
    with pytest.raises(ValueError, match="no direction"):
        sc.SmoothTest(alternative="less").fit(X, NOISE)
    with pytest.raises(ValueError, match="in the grid"):
        sc.PermutationTestSearch(sc.SmoothTest(), {"nan_policy": ["omit"]}).fit(X, NOISE)
    with pytest.raises(ValueError, match="picks the default test"):
        Select(sc.SpearmanTest(), shape="any").fit(X[:, None], NOISE)
    with pytest.raises(ValueError, match="shape must be"):
        sc.make_score_func(shape="curved")


def table():
    numbers = np.column_stack(
        [X, NOISE, X.round(1) * (NOISE > 0.5), X > 0.8, np.where(NOISE > 1, np.nan, X)]
    )
    return (
        pd.DataFrame(numbers)
        .add_prefix("x")
        .assign(f=ARM, o=pd.Categorical(X.round(), ordered=True))
    )


@pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")
@pytest.mark.filterwarnings("ignore:Whether a value is missing")  # it does follow y here
@pytest.mark.parametrize("y", [X**2 + NOISE / 3, ARM, X**2 + NOISE / 3 > 0.4])
@pytest.mark.parametrize(
    "design", [{}, {"groups": np.arange(120) // 40}, {"sample_weight": 1 + np.arange(120) % 4}]
)
def test_a_screen_is_the_test_of_each_column(y, design):
    frame, test = table(), sc.SmoothTest(nan_policy="omit")
    expected = [test.fit(frame[name], y, **design).log_pvalue_ for name in frame]
    assert_allclose(Select(test).fit(frame, y, **design).results_.log_pvalue, expected, atol=1e-8)
    numbers = sparse.csr_array(frame.iloc[:, :5])
    assert_allclose(
        Select(test).fit(numbers, y, **design).results_.log_pvalue, expected[:5], atol=1e-8
    )


def test_each_class_against_the_rest():
    frame = table().drop(columns="f")
    found = Select(shape="any", multi_class="ovr", nan_policy="omit").fit(frame, ARM).class_results_
    for label in "abc":
        alone = Select(shape="any", nan_policy="omit").fit(frame, label == ARM)
        assert_allclose(found.pvalue.xs(label, level="class"), alone.pvalues_, rtol=1e-7)


def test_max_t_runs_over_the_degrees_too():
    columns = np.column_stack([X, rng.normal(size=(120, 20))])
    test = sc.SmoothTest(distribution="monte-carlo", n_resamples=999, random_state=0)
    selector = Select(test, correction="step-down").fit(columns, X**2 + NOISE / 4)
    assert selector.get_support(indices=True).tolist() == [0]
    assert np.all(selector.adjusted_pvalues_ >= selector.pvalues_)


def test_the_shapes():
    columns, y = make_hastie_10_2(2000, random_state=0)
    assert Select(shape="any").fit(columns, y > 0).get_support().all()
    assert SelectKBest(sc.make_score_func(shape="any")).fit(columns, y > 0).pvalues_.max() < 1e-6
    pearson = stats.pearsonr(X, NOISE + X).statistic
    linear = Select(shape="linear").fit(X[:, None], NOISE + X)
    assert linear.results_.statistic.item() == approx(119 * pearson**2)


def test_sparse_noise_is_not_selected():
    counts = sparse.csc_array(rng.poisson(0.02, (1000, 2000)) * rng.integers(1, 9, (1000, 2000)))
    assert not Select(shape="any").fit(counts, np.arange(1000) < 30).get_support().any()


@pytest.mark.parametrize("share", [1, 0.3])
def test_an_outlier_at_the_end_of_the_ranks_is_no_far_tail(share):
    """One row in 300 lies there by chance, although each polynomial alone looks harmless."""
    rng = np.random.default_rng(0)
    X, y = (np.arange(300.0)[:, None] - 300 * (1 - share)).clip(0) ** 2, rng.normal(size=300)
    y[-1] = 100
    test = sc.PermutationTest(sc.LegendreScores(), statistic="quadratic", random_state=0)
    with pytest.warns(sc.exceptions.ApproximationWarning):
        limit = test.fit(X, y).pvalue_
    expected = test.set_params(distribution="monte-carlo", n_resamples=99_999).fit(X, y).pvalue_
    assert limit < expected / 5
    assert test.set_params(distribution="auto").fit(X, y).pvalue_ == pytest.approx(expected, 0.2)
    for container in (np.asarray, sparse.csc_array):
        with pytest.warns(sc.exceptions.ApproximationWarning):
            sc.SelectByPermutationTest(test.set_params(distribution="asymptotic")).fit(
                container(X), y
            )


def test_joint_power_sums_are_mardias_in_dense_and_sparse_form():
    rng = np.random.default_rng(1)
    scores = sc.LegendreScores().fit_transform(rng.random((200, 3)) * (rng.random((200, 3)) < 0.3))
    layout = Layout(np.array([0, 200]))
    dense = joint_power_sums(scores, layout, 4)
    leverages = (scores[:, :4] ** 2).sum(axis=1)
    assert dense.fourth[:4].sum() / 200 - 12 == pytest.approx(np.mean(leverages**2) - 24)
    stored = sparse.csr_array((scores - np.median(scores, axis=0)).T)
    np.testing.assert_allclose(joint_sparse_power_sums(stored, layout, 4), dense)
