"""The transformers on their own, and foreign ones inside a test."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import stats
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import (
    FunctionTransformer,
    OneHotEncoder,
    PolynomialFeatures,
    StandardScaler,
)

import sklearn_coin as sc

from ..catalogue import TRANSFORMERS

rng = np.random.default_rng(0)
X = rng.integers(-3, 4, (30, 2)).astype(float)
WEIGHTS, GROUPS, Y = rng.integers(1, 4, 30), rng.choice(["p", "q", "r"], 30), rng.normal(size=30)
SURVIVAL = sc.make_survival(time=X[:, 0] + 4, event=X[:, 1] > -2)
VARIANTS = [
    *(cls() for cls in TRANSFORMERS if cls is not sc.ZhengScores),
    *(cls(ties="average-scores") for cls in TRANSFORMERS if hasattr(cls, "ties")),
    sc.ZhengScores(0.5),
    sc.ConoverSalsburgScores([2, 4]),
    sc.LogrankScores("fleming-harrington", rho=[0, 1], gamma=[1, 0]),
    sc.LogrankScores("prentice", "hothorn-lausen"),
    sc.Contrasts("ave"),
]
RANKS = [transformer for transformer in VARIANTS if hasattr(transformer, "within_groups")]


@pytest.mark.parametrize("transformer", VARIANTS, ids=repr)
def test_a_weight_is_the_row_repeated(transformer):
    data = SURVIVAL if isinstance(transformer, sc.LogrankScores) else X
    weights = np.append(WEIGHTS[:-1], 0)
    expected = clone(transformer).fit(np.repeat(data, weights, axis=0)).transform(data)
    fitted = clone(transformer)
    assert_allclose(fitted.fit_transform(data, sample_weight=weights), expected, atol=1e-12)
    assert_allclose(
        fitted.fit_transform(data, sample_weight=WEIGHTS), fitted.transform(data), atol=1e-12
    )
    assert len(set(fitted.get_feature_names_out())) == fitted.transform(data).shape[1]


@pytest.mark.parametrize("transformer", RANKS, ids=repr)
@pytest.mark.parametrize("data", [X, rng.normal(size=(30, 2))], ids=["tied", "plain"])
def test_within_groups_scores_each_block_alone(transformer, data):
    within = clone(transformer).set_params(within_groups=True)
    scores = within.fit_transform(data, groups=GROUPS)
    for label in "pqr":
        rows = label == GROUPS
        assert_allclose(scores[rows], clone(transformer).fit_transform(data[rows]), atol=1e-12)
        assert_allclose(within.transform(data[rows], groups=GROUPS[rows]), scores[rows], atol=1e-12)


def test_ranks_of_values_that_differ_in_the_last_bit():
    values = np.array(
        [1 + 2e-16, -np.inf, 1, 0.0, np.inf, -0.0, 5e-324, 1 - 1e-16, -1, -1 - 2e-16, 1.7e308]
    )
    assert_array_equal(sc.RankScores().fit_transform(values[:, None])[:, 0], stats.rankdata(values))


def test_new_values_are_scored_against_the_training_data():
    train, new = [[1], [2], [4], [8]], [[0], [2.5], [3], [3.5], [9]]
    assert sc.RankScores().fit(train).transform(new).ravel().tolist() == [0.5, 2.5, 2.5, 2.5, 4.5]
    assert sc.MedianScores(0.5).fit(train).transform(new).ravel().tolist() == [0, 0, 0.5, 1, 1]
    assert sc.SavageScores().fit(train).transform(new)[[0, 2], 0] == approx([-1, 1 / 4 + 1 / 3 - 1])
    assert sc.Cutpoints().fit(train).transform(new).sum(axis=1).tolist() == [3, 1, 1, 1, 0]
    logrank = sc.LogrankScores().fit(sc.make_survival(time=[1, 2, 4, 8], event=[1] * 4))
    scores = logrank.transform(sc.make_survival(time=[0.5, 3, 3], event=[1, 1, 0]))
    assert scores.ravel() == approx([-1, 1 / 4 + 1 / 3 - 1, 1 / 4 + 1 / 3])


def test_new_categories_are_matched_by_label():
    train = pd.Series(pd.Categorical(["lo", "hi", "mid"], ["lo", "mid", "hi"], ordered=True))
    new = pd.Series(pd.Categorical(["hi", "mid"], ["mid", "hi"], ordered=True))
    for transformer in (
        sc.RankScores(),
        sc.OrdinalScores(),
        sc.ByType(),
        sc.Cutpoints(),
        sc.Indicators(),
    ):
        assert_array_equal(transformer.fit(train).transform(new), transformer.transform(train)[1:])


def test_unseen_levels_and_blocks_are_named():
    with pytest.raises(ValueError, match="not seen in fit: 'z'"):
        sc.Indicators().fit([["a"], ["b"]]).transform([["z"]])
    ranks = sc.RankScores(within_groups=True).fit(X, groups=GROUPS)
    with pytest.raises(ValueError, match="block.*not seen in fit: 'z'"):
        ranks.transform(X[:1], groups=["z"])
    with pytest.raises(ValueError, match="needs groups"):
        ranks.transform(X)


def test_by_type_keeps_the_order_of_the_columns():
    frame = pd.DataFrame(
        {
            "text": ["b", "a", "c"],
            "number": pd.Series([2.5, 1, 7], dtype=object),
            "grade": pd.Categorical(["hi", "lo", "hi"], ["lo", "unused", "hi"], ordered=True),
            "arm": pd.Categorical(["new", "old", "new"], ["unused", "old", "new"]),
            "flag": [True, False, False],
        }
    )
    expected = {
        "text_a": [0, 1, 0],
        "text_b": [1, 0, 0],
        "text_c": [0, 0, 1],
        "number": [2.5, 1, 7],
        "grade": [1, 0, 1],
        "arm_old": [0, 1, 0],
        "flag": [1, 0, 0],
    }
    scores = sc.ByType().set_output(transform="pandas").fit_transform(frame)
    pd.testing.assert_frame_equal(scores, pd.DataFrame(expected, dtype=float))


def test_ordinal_scores_skip_an_unused_level():
    dose = pd.Series(pd.Categorical(["c", "a", "d"], list("abcd"), ordered=True))
    for scores in ([0, 1, 5, 9], [0, 5, 9], {"a": 0, "c": 5, "d": 9}):
        assert sc.OrdinalScores(scores).fit_transform(dose).ravel().tolist() == [5, 0, 9]
    with pytest.raises(ValueError, match="do not match the 3 levels"):
        sc.OrdinalScores([1, 2]).fit(dose)
    with pytest.warns(UserWarning, match="sorted order: 'high', 'low', 'mid'"):
        sc.OrdinalScores().fit([["low"], ["mid"], ["high"]])


@pytest.mark.parametrize(
    ("kind", "expected"),  # multcomp::contrMat(c(2, 3, 5, 7), kind), in thousandths
    [
        (
            "marcus",
            "-1000 200 333 467 -1000 0 417 583 -400 -600 417 583 "
            "-1000 0 0 1000 -400 -600 0 1000 -200 -300 -500 1000",
        ),
        (
            "umbrellawilliams",
            "-1000 0 0 1000 -1000 0 417 583 -1000 200 333 467 "
            "-1000 0 1000 0 -1000 375 625 0 -1000 1000 0 0",
        ),
    ],
)
def test_contrasts_of_four_levels(kind, expected):
    table = sc.Contrasts(kind, on="sums").fit_transform(
        [[0], [1], [2], [3]], sample_weight=[2, 3, 5, 7]
    )
    assert np.rint(1000 * table.T).ravel().tolist() == list(map(int, expected.split()))


def test_contrasts_compare_means():
    own = pd.DataFrame({"r": [-1], "q": [0], "p": [1]}, index=["p - r"])
    test = sc.PermutationTest(sc.Contrasts(own)).fit(GROUPS, Y)
    assert test.linear_statistic_.item() == approx(
        Y[GROUPS == "p"].mean() - Y[GROUPS == "r"].mean()
    )
    with pytest.raises(ValueError, match="each of the 3 levels"):
        sc.Contrasts([[1, -1]]).fit(GROUPS[:, None])


def test_splits_of_an_unordered_category():
    cuts = sc.Cutpoints(0.25).fit([["a"], ["b"], ["c"]], sample_weight=[2, 5, 3])
    assert cuts.cutpoints_ == [[("a", "b"), ("a", "c")]]


def test_self_weight_with_censoring_after_the_last_event():
    survival = sc.make_survival(time=[1, 2, 50, 60], event=[1, 1, 0, 0])
    first, second = np.sqrt([0.25 * 0.75, 0.75 * 0.25])
    scores = sc.LogrankScores("self", rho=0.5, gamma=0.5).fit_transform(survival)
    assert scores[2:, 0] == approx(first / 4 + second / 3)


def test_an_exponent_that_the_weight_lacks_is_refused():
    with pytest.raises(ValueError, match='"logrank" has no rho'):
        sc.LogrankScores(rho=1).fit(SURVIVAL)


class Spy(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None, groups=None, sample_weight=None):
        self.seen_ = X, y, groups, sample_weight
        return self

    def transform(self, X):
        return X


def test_a_transformer_is_cloned_and_sees_only_its_side():
    test = sc.PermutationTest(Spy(), Spy()).fit(X, Y, GROUPS, WEIGHTS)
    assert not hasattr(test.regression, "seen_")
    for spy, side in ((test.regression_, X), (test.influence_, Y[:, None])):
        for seen, expected in zip(spy.seen_, (side, None, GROUPS, WEIGHTS), strict=True):
            assert_array_equal(seen, expected)


def ranked(values):
    return stats.rankdata(values, axis=0)


@pytest.mark.parametrize(
    ("foreign", "within"),
    [
        (ranked, False),
        (make_pipeline(StandardScaler(), FunctionTransformer(ranked)), False),
        (
            make_pipeline(
                FunctionTransformer(np.exp), "passthrough", sc.RankScores(within_groups=True)
            ),
            True,
        ),
        (make_column_transformer((sc.RankScores(within_groups=True), [0, 1])), True),
        (
            sc.ByType(numeric=make_pipeline(sc.RankScores(within_groups=True), StandardScaler())),
            True,
        ),
    ],
)
@pytest.mark.parametrize("container", [np.asarray, lambda x: pd.DataFrame(x, columns=["u", "v"])])
def test_foreign_transformers_give_the_repeated_rows_answer(foreign, within, container):
    repeated = (np.repeat(a, WEIGHTS, axis=0) for a in (X, Y, GROUPS))
    expected = sc.PermutationTest(sc.RankScores(within_groups=within)).fit(*repeated)
    test = sc.PermutationTest(foreign).fit(container(X), Y, GROUPS, WEIGHTS)
    assert_allclose(test.standardized_statistic_, expected.standardized_statistic_)
    assert_allclose(test.feature_importances_, np.abs(expected.standardized_statistic_[:, 0]))


def test_by_type_transforms_with_a_foreign_part():
    by_type = sc.ByType(
        numeric=make_pipeline(FunctionTransformer(np.exp), sc.RankScores(within_groups=True))
    )
    scores = by_type.fit_transform(X, groups=GROUPS)
    assert_array_equal(scores, sc.RankScores(within_groups=True).fit_transform(X, groups=GROUPS))
    assert_array_equal(by_type.transform(X, groups=GROUPS), scores)


def test_weights_that_cannot_be_repeated_get_a_warning():
    with pytest.warns(UserWarning, match="ignore the weights"):
        sc.PermutationTest(ranked).fit(X, Y, sample_weight=WEIGHTS * 1e9)


def test_importances_follow_the_names_of_foreign_outputs():
    frame = pd.DataFrame({"site": GROUPS, "site_size": X[:, 0]})
    test = sc.PermutationTest(OneHotEncoder()).fit(frame, Y)
    z = np.abs(test.standardized_statistic_)
    assert test.feature_importances_ == approx([z[:3].max(), z[3:].max()])
    test = sc.PermutationTest(PolynomialFeatures()).fit(X, Y)
    z = np.abs(test.standardized_statistic_)
    assert test.feature_importances_ == approx([z[[1, 3, 4]].max(), z[[2, 4, 5]].max()])
    with pytest.raises(AttributeError, match="mixes the columns"):
        _ = sc.PermutationTest(PCA()).fit(X, Y).feature_importances_


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (stats.rankdata, "one row for each row"),
        (lambda x: x * np.nan, "NaN or infinite"),
        (sc.RankScores, "instance"),
    ],
)
def test_bad_score_functions(function, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sc.PermutationTest(function).fit(X, Y)
