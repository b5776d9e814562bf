"""Tests adjusted for covariates."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from pytest import approx
from scipy import sparse, special, stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import sklearn_coin as sc
from sklearn_coin.adjustment import Adjustment
from sklearn_coin.core._layout import Layout
from sklearn_coin.exceptions import InputWarning

from ..catalogue import SYMMETRY, TESTS, by_name, make_data

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")
General = sc.PermutationTest


def confounded(n=150, seed=0, effect=0.2):
    rng = np.random.default_rng(seed)
    Z = rng.normal(size=(n, 2))
    x = Z.sum(axis=1) + rng.normal(size=n)
    return x, Z[:, 0] ** 2 + Z[:, 1] + effect * x + rng.normal(size=n), Z


x, y, Z = confounded()


def test_few_rows_give_the_partial_correlation():
    x, y, Z = confounded(14)
    design = np.c_[np.ones(14), Z]
    rx, ry = (v - design @ np.linalg.lstsq(design, v, rcond=None)[0] for v in (x, y))
    test, r = General().fit(x, y, covariates=Z), stats.pearsonr(rx, ry).statistic
    assert (test.statistic_, test.effect_size_) == approx((r * np.sqrt(11), r))
    assert test.linear_statistic_ / np.sqrt(test.variance_) == approx(test.statistic_)


def test_one_categorical_covariate_is_a_block():
    site = np.array(list("abc"))[np.arange(150) % 3]
    shifted = y + 3 * (site == "a")
    expected = General().fit(x, shifted, site).statistic_
    assert General().fit(x, shifted, covariates=site).statistic_ == approx(expected)


@pytest.mark.parametrize(
    "same",
    [
        np.c_[Z, Z[:, 0], 2 * Z[:, 1] - Z[:, 0] + 1, np.full(150, 7)],
        Z * [1e-150, -1e150],
        Z + 1e6,
        Z[:, ::-1],
        pd.DataFrame(Z),
        sparse.csr_array(Z),
    ],
)
def test_only_what_the_covariates_span_matters(same):
    expected = General().fit(x, y, covariates=Z).statistic_
    assert General().fit(x, y, covariates=same).statistic_ == approx(expected, rel=1e-6)


def test_a_shared_outlier_does_not_make_covariates_collinear():
    x, y, Z = confounded(300, effect=0)
    Z[0] = 1e9
    assert General().fit(x, y, covariates=Z).pvalue_ > 0.01


def test_constant_covariates_change_nothing():
    assert General().fit(x, y, covariates=np.ones(150)).pvalue_ == approx(
        General().fit(x, y).pvalue_
    )


@pytest.mark.parametrize("cls", [c for c in TESTS if c is not sc.BrunnerMunzelTest], ids=by_name)
def test_weights_repeat_rows_in_any_order(cls):
    data = make_data(cls, 0, 120) | {"covariates": Z[:120]}
    if cls in SYMMETRY:
        with pytest.raises(ValueError, match="takes no covariates or clusters"):
            cls().fit(**data)
        return
    expected = cls().fit(**data).statistic_
    rows = np.random.default_rng(0).permutation(np.repeat(range(120), data.pop("sample_weight")))
    repeated = {name: values[rows] for name, values in data.items() if values is not None}
    assert cls().fit(**repeated).statistic_ == approx(expected)


def test_the_names_of_classes_do_not_matter():
    classes = np.digitize(y, [-0.5, 1, 2.5])
    found = [
        sc.KruskalWallisTest().fit(x, np.array(list(names))[classes], covariates=Z).statistic_
        for names in ("abcd", "cadb")
    ]
    assert found[0] == approx(found[1])


def test_distributions_agree_on_ordinary_data():
    expected = General().fit(x, y, covariates=Z).pvalue_
    assert 1e-3 < expected < 0.2
    for name in ("monte-carlo", "auto"):
        test = General(distribution=name, n_resamples=99_999, random_state=0).fit(
            x, y, covariates=Z
        )
        assert test.pvalue_ == approx(expected, rel=0.25)
        assert pickle.loads(pickle.dumps(test)).summary() == test.summary()
    small = General(distribution="auto").fit(x[:7], y[:7], covariates=Z[:7, 0])
    assert small.distribution_ != "exact"


def test_gaps_in_covariates():
    gappy = pd.DataFrame({"age": np.r_[np.nan, Z[1:, 0]], "site": ["a", None, *"ab" * 74]})
    with pytest.raises(ValueError, match="column 'age' of covariates"):
        General().fit(x, y, covariates=gappy)
    test = General(nan_policy="omit").fit(x, y, covariates=gappy)
    assert test.pvalue_ == approx(General().fit(x[2:], y[2:], covariates=gappy[2:]).pvalue_)
    assert all(word in test.summary() for word in ("age, site", "approximate", "2 row(s) omitted"))


def test_a_column_explained_in_full_has_nothing_to_test():
    for explained in (3 * Z[:, 0] - Z[:, 1], Z[:, 0].astype("float32")):
        with pytest.warns(UserWarning, match="covariates explain the scores of X"):
            assert General().fit(explained, y, covariates=Z).pvalue_ == 1
    for cls in (sc.SpearmanTest, sc.FisherYatesTest):  # although ranks of a sum are no sum
        with pytest.warns(UserWarning, match="covariates explain the scores of y"):
            assert cls().fit(x, Z.sum(axis=1), covariates=Z).pvalue_ == 1
    ranks = General(sc.RankScores()).fit(np.c_[x, Z.sum(axis=1)], y, covariates=Z)
    assert (ranks.variance_[:, 0] > 0).tolist() == [True, False]
    both = General(statistic="quadratic").fit(np.c_[Z[:, 0], x], y, covariates=Z)
    assert both.df_ == 1 and both.pvalue_ == approx(General().fit(x, y, covariates=Z).pvalue_)


@pytest.mark.parametrize(
    ("test", "covariates", "message"),
    [
        (General(distribution="exact"), Z, 'cannot be "exact"'),
        (General(), np.random.default_rng(0).normal(size=(150, 148)), "too many covariates"),
        (General(), Z[1:], "covariates has 149"),
        (General(), np.r_[np.inf, x[1:]], "infinite values in covariates"),
        (General(), [f"id {i}" for i in range(150)], "like an identifier"),
        (General(), sc.make_survival(time=x**2, event=y > 0), "survival times"),
    ],
)
def test_refusals(test, covariates, message):
    with pytest.raises(ValueError, match=message):
        test.fit(x, y, covariates=covariates)


def test_sparse_residual_squares_equal_dense_ones():
    rng = np.random.default_rng(0)
    Z = np.c_[rng.normal(size=200), rng.random(200) < 0.1]
    layout = Layout(np.array([0, 80, 200]), rng.integers(1, 4, 200) * 1.0)
    whole = Adjustment.fit(Z, Z[:, :1] + rng.normal(size=(200, 1)), layout)
    for adjustment in (whole, whole.take(np.arange(0, 200, 2))):
        values = np.c_[rng.poisson(0.1, (200, 5)), Z[:, 1]][adjustment.order]
        strata = adjustment.layout
        squares = strata.sums(strata.center(values) ** 2)
        found = adjustment.residual_squares(sparse.csc_array(values), squares)
        design = np.c_[np.eye(strata.n_blocks)[strata.blocks], adjustment.basis]
        root = np.sqrt(strata.weights)[:, None]
        residuals = values - design @ np.linalg.lstsq(root * design, root * values, rcond=None)[0]
        assert_allclose(found, strata.sums(residuals**2), atol=1e-10)
        assert not found[:, -1].any()


def test_unit_variance_where_leverage_and_spread_go_together():
    rng, squares = np.random.default_rng(0), []
    for _ in range(60):
        Z = rng.normal(size=(500, 2))
        values = Z[:, :1] + np.exp(0.5 * Z[:, 1:]) * rng.normal(size=(500, 201))
        test = General(distribution="monte-carlo", n_resamples=1, random_state=0)
        test.fit(values[:, 1:], values[:, 0], covariates=Z)
        squares.append(test.standardized_statistic_**2)
    assert abs(np.mean(squares) - 1) < 0.06


def test_level_where_residuals_are_not_exchangeable():
    """Each replicate tests 100 columns, whose entries are nearly independent."""
    rng, rejected = np.random.default_rng(0), {"binary": [], "curved": [], "fanning": []}
    for _ in range(20):
        Z, noise = rng.normal(size=(400, 2)), rng.normal(size=(400, 101))
        cases = {
            "binary": noise * 0.5 + rng.logistic(size=(400, 101)) < 2 * Z[:, :1] - 1,
            "curved": Z[:, :1] ** 2 + noise,
            "fanning": Z[:, :1] + np.exp(0.5 * Z[:, 1:]) * noise,
        }
        for name, values in cases.items():
            z = General(distribution="monte-carlo", n_resamples=1)
            z = z.fit(values[:, 1:] * 1.0, values[:, 0] * 1.0, covariates=Z).standardized_statistic_
            rejected[name].append(np.abs(z) > special.ndtri(0.975))
    for name, hits in rejected.items():
        assert 0.035 < np.mean(hits) < 0.075, name


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("argument", ["covariates", "clusters"])
@pytest.mark.parametrize("searched", [False, True])
def test_arguments_arrive_through_a_pipeline(routing, argument, searched):
    subject = np.arange(150) // 5
    design, target = {argument: Z if argument == "covariates" else subject}, y[5 * subject]
    test = General()
    if searched:
        test = sc.PermutationTestSearch(test, {}, n_resamples=999, random_state=0)
    expected = sklearn.clone(test).fit(x[:, None], target, **design).pvalue_
    assert expected != sklearn.clone(test).fit(x[:, None], target).pvalue_
    with sklearn.config_context(enable_metadata_routing=routing):
        pipeline = make_pipeline(FunctionTransformer(), test)
        if routing:
            test.set_fit_request(**{argument: True}).set_score_request(**{argument: True})
            pipeline.fit(x[:, None], target, **design)
            test.set_score_request(sample_weight=True)
            assert pipeline.score(x[:, None], target, **design) == approx(-np.log(expected))
        else:
            name = f"{pipeline.steps[-1][0]}__{argument}"
            pipeline.fit(x[:, None], target, **{name: design[argument]})
    assert test.pvalue_ == expected


def test_score_of_a_subclass_whose_fit_has_four_arguments():
    class Folded(General):
        def fit(self, X, y=None, groups=None, sample_weight=None):
            return super().fit(np.abs(X), y, groups, sample_weight)

    assert Folded().fit(x, y).score(x, y) == approx(-General().fit(abs(x), y).log_pvalue_)


def test_blocks_that_leave_most_rows_idle():
    labels = np.arange(150) % 2
    with pytest.warns(InputWarning, match="Only 4 of 150 rows .* single row"):
        General().fit(x, y, np.r_[0, 0, 1, 1, 2:148])
    with pytest.warns(InputWarning, match="Only 10 of 150 rows .* single sample"):
        sc.FisherPitmanTest().fit(labels, y, np.r_[[9] * 10, labels[10:]])
    rare = np.arange(150) == 0  # concordant pairs are no fault of the design
    assert sc.CochranMantelHaenszelTest().fit(labels, rare, np.arange(150) // 2).pvalue_ < 1


def test_scores_that_mix_columns_are_not_taken_for_a_covariate():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(200, 2)), columns=["age", "b"])
    y = X.age * X.b + rng.normal(size=200)

    def mix(frame):
        return np.c_[frame.age * frame.b, frame.b]

    expected = General().fit(mix(X), y, covariates=X.age).statistic_
    assert expected > 5
    assert General(mix).fit(X, y, covariates=X.age).statistic_ == approx(expected)


def test_an_interaction_does_not_depend_on_the_names_of_its_levels():
    rng = np.random.default_rng(0)
    Z = pd.DataFrame({"A": rng.choice(["a", "b"], 200), "B": rng.choice(["u", "v"], 200)})
    y = ((Z.A == "a") == (Z.B == "u")) + 2 * (age := rng.normal(size=200)) + rng.normal(size=200)
    cells, Z = Z.A + Z.B, Z.assign(age=age)
    tests = [
        sc.FisherPitmanTest().fit(x, y, covariates=Z) for x in (cells, cells.replace("au", "z"))
    ]
    assert tests[0].statistic_ == approx(tests[1].statistic_)
    assert tests[0].pvalue_ < 1e-6


@pytest.mark.parametrize("test", [sc.SpearmanTest(), sc.SelectByPermutationTest()])
def test_covariates_in_another_order_than_x_warn(test):
    x, y, Z = confounded()
    with pytest.warns(InputWarning, match="indexes of X and covariates"):
        test.fit(pd.DataFrame({"x": x}), y, covariates=pd.Series(Z[:, 0]).sort_values())
