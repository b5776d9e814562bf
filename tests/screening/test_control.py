"""Under "ovr", each class against a control class."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

import sklearn_coin as sc
from sklearn_coin import SelectByPermutationTest as Select

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")
rng = np.random.default_rng(0)
Y, SITE = rng.permutation(np.repeat(list("abcd"), 30)), np.arange(120) % 2
X = rng.poisson(0.6 + np.outer(Y == "a", [2, 0, 0]) + np.outer(Y == "d", [0, 1, 0])) * 1.0
OTHERS = list("acd")


def against_b(test=None, **options):
    return Select(test, multi_class="ovr", control="b", **options)


class OwnFit(sc.WilcoxonMannWhitneyTest):
    def fit(self, X, y, groups=None, sample_weight=None):
        return super().fit(X, y, groups, sample_weight)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("cls", [sc.WilcoxonMannWhitneyTest, OwnFit])
@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_pvalues_are_scipy_s_on_the_rows_of_the_two(form, cls, alternative):
    selector = against_b(cls(alternative=alternative)).fit(form(X), Y)
    each = [stats.mannwhitneyu(X[k == Y], X[Y == "b"], False, alternative) for k in OTHERS]
    expected = np.column_stack([result.pvalue for result in each]).ravel()
    results = selector.class_results_
    assert results.index.tolist() == [(f"x{j}", k) for j in range(3) for k in OTHERS]
    assert_allclose(results.pvalue, expected)
    assert_allclose(results.adjusted_pvalue, stats.false_discovery_control(expected))
    assert selector.results_["class"].tolist()[:2] == ["a", "d"]
    assert selector.results_.direction.x0 == "x tends to be larger for y = 'a' than for y = 'b'"
    assert "each class of y against 'b'" in selector.summary()


@pytest.mark.parametrize(
    "design",
    [
        {"groups": SITE},
        {"sample_weight": 1 + SITE},
        {"covariates": rng.normal(size=120)},
        {"clusters": np.char.add(Y, (np.arange(120) % 6).astype(str))},
    ],
    ids=lambda design: next(iter(design)),
)
@pytest.mark.parametrize("shape", ["monotone", "any"])
def test_each_class_is_screened_as_if_there_were_no_others(design, shape):
    gappy = np.where(np.arange(360).reshape(120, 3) % 42 == 2, np.nan, X)
    options = {"shape": shape, "nan_policy": "omit", "k": 1}
    results = against_b(**options).fit(gappy, Y, **design).class_results_
    for label in OTHERS:
        rows = np.isin(Y, [label, "b"])
        own = {name: values[rows] for name, values in design.items()}
        alone = Select(multi_class="ovr", **options).fit(gappy[rows], Y[rows], **own).class_results_
        found, expected = (each.xs(label, level="class") for each in (results, alone))
        assert_allclose(found.statistic, expected.statistic)
        assert_allclose(found.pvalue, expected.pvalue, rtol=0.2)  # tails may be simulated


def test_max_t_pays_for_the_classes():
    test = sc.WilcoxonMannWhitneyTest(distribution="monte-carlo", n_resamples=999, random_state=0)
    results = against_b(test, correction="step-down").fit(X, Y).class_results_
    for label in OTHERS:
        rows = np.isin(Y, [label, "b"])
        alone = Select(test, correction="step-down").fit(X[rows], Y[rows] == label)
        expected = np.minimum(3 * alone.adjusted_pvalues_, 1)
        assert_allclose(results.xs(label, level="class").adjusted_pvalue, expected)


@pytest.mark.parametrize(
    "labels",
    [[3, 0, 1, 2], [("x", 1), ("x", 2), ("y", 1), ("y", 2)], pd.date_range("2024", periods=4)],
)
def test_labels_of_any_type(labels):
    y = pd.Series(Y).map(dict(zip("abcd", labels, strict=True)))
    selector = Select(multi_class="ovr", control=labels[1]).fit(X, y)
    assert_allclose(selector.pvalues_, against_b().fit(X, Y).pvalues_)
    assert selector.results_["class"].x0 == labels[0]


def test_refusals():
    with pytest.raises(ValueError, match="control='e' is not a level of y, whose levels are 'a'"):
        Select(multi_class="ovr", control="e").fit(X, Y)
    with pytest.raises(ValueError, match='multi_class="ovr"'):
        Select(control="b").fit(X, Y)
    with pytest.raises(ValueError, match="only the control"):
        against_b().fit(X, ["b"] * 120)
