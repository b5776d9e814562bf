"""Subclasses of our score functions, and foreign ones, count as they do alone."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import sparse, stats
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.compose import make_column_transformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler

import sklearn_coin as sc

# Statistics are compared, on few and skewed scores whose asymptotic p-values are rightly doubted.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")

rng = np.random.default_rng(0)
FRAME = pd.DataFrame(rng.normal(size=(30, 2)), columns=["a", "b"])
X, SITE, WEIGHTS = FRAME.to_numpy(), np.arange(30) % 3, rng.integers(1, 4, 30)
Y = X[:, 0] ** 2 + rng.normal(size=30)


def ranks(values):
    return stats.rankdata(values, axis=0)


def z(function, *arguments):
    return sc.PermutationTest(function).fit(*arguments).standardized_statistic_


class Transform(sc.RankScores):
    def transform(self, X):
        return super().transform(X) ** 2


class FitTransform(sc.RankScores):
    def fit_transform(self, X, y=None):
        return super().fit_transform(X) ** 2


class Both(Transform):
    def fit_transform(self, X, y=None, groups=None, sample_weight=None):
        return super().fit_transform(X, y, groups, sample_weight) ** 2


class Init(sc.RankScores):
    def __init__(self, power=1):
        super().__init__(ties="average-scores")
        self.power = power

    def transform(self, X, groups=None):
        return super().transform(X, groups) ** self.power


class Fit(sc.RankScores):
    def fit(self, X, y=None, **others):
        return super().fit(np.abs(X), **others)


def among_sizes(values):
    return 0.5 + np.column_stack(
        [(np.sign(c[:, None] - np.abs(c)) + 1).sum(axis=1) / 2 for c in np.asarray(values).T]
    )


SUBCLASSES = [
    *((each, lambda v: ranks(v) ** 2) for each in (Transform(), FitTransform(), Both(), Init(2))),
    (Fit(), among_sizes),
]
NESTINGS = {
    "alone": lambda t: t,
    "ByType": sc.ByType,
    "Pipeline": lambda t: make_pipeline(t, StandardScaler()),
    "ColumnTransformer": lambda t: make_column_transformer((t, lambda X: list(range(X.shape[1])))),
    "FeatureUnion": lambda t: make_union(make_pipeline(t)),
}


@pytest.mark.parametrize(("subclass", "by_hand"), SUBCLASSES, ids=lambda s: type(s).__name__)
@pytest.mark.parametrize("nest", NESTINGS.values(), ids=NESTINGS)
def test_a_subclass_counts(subclass, by_hand, nest):
    assert_allclose(z(nest(subclass), FRAME, Y), z("auto", by_hand(X), Y))
    rows = np.repeat(np.arange(30), WEIGHTS)
    expected = z("auto", by_hand(X[rows]), Y[rows], SITE[rows])
    assert_allclose(z(nest(subclass), X, Y, SITE, WEIGHTS), expected)
    selector = sc.SelectByPermutationTest(sc.PermutationTest(nest(subclass)))
    assert_allclose(selector.fit(FRAME, Y, SITE, WEIGHTS).results_.statistic, expected[:, 0])
    search = sc.PermutationTestSearch(
        sc.PermutationTest(), {"regression": [nest(subclass)]}, n_resamples=9
    )
    assert search.fit(X, Y, SITE, WEIGHTS).results_.statistic[0] == approx(abs(expected).max())


@pytest.mark.parametrize("form", ["sparse", "gaps", "influence"])
def test_a_subclass_counts_on_the_selectors_short_cuts(form):
    values = np.where(X > 0.5, X, np.nan if form == "gaps" else 0)
    data = sparse.csc_array(values) if form == "sparse" else values
    side = "influence" if form == "influence" else "regression"
    found = [
        sc.SelectByPermutationTest(sc.PermutationTest(**{side: scores}, nan_policy="omit"))
        .fit(data, Y)
        .results_.statistic
        for scores in (Transform(), lambda v: ranks(v) ** 2)
    ]
    assert_allclose(*found)


@pytest.mark.parametrize("nest", NESTINGS.values(), ids=NESTINGS)
def test_a_subclass_within_groups(nest):
    within = FRAME.groupby(SITE).rank()

    class Passing(sc.RankScores):
        def fit(self, X, y=None, **others):
            return super().fit(X, **others)

        def transform(self, X, **others):
            return super().transform(X, **others) ** 2

    actual = z(nest(Passing(within_groups=True)), FRAME, Y, SITE)
    assert_allclose(actual, z("auto", within**2, Y, SITE))
    with pytest.raises(ValueError, match="subclass's method does not take groups"):
        z(nest(Transform(within_groups=True)), FRAME, Y, SITE)


@pytest.mark.parametrize("nest", [NESTINGS[name] for name in ("alone", "ByType", "Pipeline")])
def test_a_subclass_names_its_scores(nest):
    class Named(sc.RankScores):
        def get_feature_names_out(self, input_features=None):
            return "rank of " + super().get_feature_names_out(input_features)

    table = sc.PermutationTest(nest(Named())).fit(FRAME, Y).to_frame()
    assert table.index.get_level_values("regression").tolist() == ["rank of a", "rank of b"]


def test_subclasses_of_the_other_families():
    class LastLevels(sc.Indicators):
        def transform(self, X):
            return super().transform(X)[:, 1:]

    class Negated(sc.LogrankScores):
        def transform(self, X):
            return -super().transform(X)

    class Cubed(sc.ByType):
        def transform(self, X):
            return super().transform(X) ** 3

    class Reversed(Pipeline):
        def fit_transform(self, X, y=None):
            return -super().fit_transform(X)

    survival = sc.make_survival(time=np.abs(Y), event=SITE > 0)
    assert_allclose(z(LastLevels(), SITE, Y), z(sc.Indicators(), SITE, Y)[1:])
    assert_allclose(z(Negated(), survival, X), -z("auto", survival, X))
    assert_allclose(z(Cubed(), FRAME, Y), z("auto", X**3, Y))
    assert_allclose(z(Reversed([("r", sc.RankScores())]), X, Y), -z("auto", ranks(X), Y))


class Centre(TransformerMixin, BaseEstimator):
    """Squared distances from the weighted mean of the block."""

    def fit(self, X, y=None, groups=None, sample_weight=None, strata=None):
        blocks = next((b for b in (groups, strata) if b is not None), np.zeros(len(X), int))
        weights = np.ones(len(X)) if sample_weight is None else sample_weight
        sums = np.bincount(blocks, weights * np.ravel(X))
        self.centres_ = (sums / np.bincount(blocks, weights))[blocks, None]
        return self

    def transform(self, X):
        return (np.asarray(X) - self.centres_) ** 2


@pytest.mark.parametrize("nest", NESTINGS.values(), ids=NESTINGS)
@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize(
    ("requests", "received"),
    [
        ({}, (SITE, WEIGHTS)),
        ({"groups": True, "sample_weight": True}, (SITE, WEIGHTS)),
        ({"groups": False}, (None, WEIGHTS)),
        ({"sample_weight": False}, (SITE, None)),
        ({"groups": "batch", "sample_weight": "cost"}, (None, None)),
        ({"groups": False, "strata": "groups"}, (SITE, WEIGHTS)),
    ],
)
def test_routing_requests(nest, routing, requests, received):
    with sklearn.config_context(enable_metadata_routing=True):
        centre = Centre().set_fit_request(**requests)
    before = str(centre.get_metadata_routing())
    by_hand = Centre().fit(X[:, :1], None, *received).transform(X[:, :1])
    with sklearn.config_context(enable_metadata_routing=routing):
        actual = z(nest(centre), FRAME[["a"]], Y, SITE, WEIGHTS)
    assert_allclose(actual, z("auto", by_hand, Y, SITE, WEIGHTS))
    assert str(centre.get_metadata_routing()) == before


def test_transform_gets_the_groups_that_it_takes():
    class Within(TransformerMixin, BaseEstimator):
        def fit(self, X, y):
            return self

        def transform(self, X, groups=None):
            return X.groupby(groups).rank()

    expected = z(sc.RankScores(within_groups=True), FRAME, Y, SITE)
    assert_allclose(z(Within(), FRAME, Y, SITE), expected)


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("weights", [None, WEIGHTS])
def test_within_groups_beside_plain_ranks(routing, weights):
    parts = make_column_transformer(
        (sc.RankScores(within_groups=True), ["a"]), (sc.RankScores(), ["b"])
    )
    rows = np.repeat(np.arange(30), 1 if weights is None else weights)
    long = FRAME.iloc[rows].reset_index()
    by_hand = np.column_stack([long.a.groupby(SITE[rows]).rank(), long.b.rank()])
    with sklearn.config_context(enable_metadata_routing=routing):
        actual = z(parts, FRAME, Y, SITE, weights)
    assert_allclose(actual, z("auto", by_hand, Y[rows], SITE[rows]))


@pytest.mark.parametrize("nest", NESTINGS.values(), ids=NESTINGS)
def test_a_frozen_transformer_keeps_its_fit(nest):
    ranker = sc.RankScores().fit(FRAME[:8])
    before = dict(vars(ranker))
    actual = z(nest(FrozenEstimator(ranker)), FRAME, Y, SITE, WEIGHTS)
    assert_allclose(actual, z("auto", ranker.transform(FRAME), Y, SITE, WEIGHTS))
    assert vars(ranker).keys() == before.keys() and ranker._values is before["_values"]


def test_a_frozen_transformer_gets_the_groups():
    ranker = sc.RankScores(within_groups=True).fit(FRAME[:9], groups=SITE[:9])
    expected = z("auto", ranker.transform(FRAME, SITE), Y, SITE)
    assert_allclose(z(FrozenEstimator(ranker), FRAME, Y, SITE), expected)


@pytest.mark.parametrize(
    ("output", "first_column"),
    [
        ("default", lambda array: array[:, :1]),
        ("default", lambda frame: frame[["a"]]),
        ("pandas", lambda frame: frame.iloc[:, :1]),
        ("polars", lambda frame: frame.select("a")),
    ],
)
def test_steps_keep_their_output_type(output, first_column):
    steps = make_pipeline(
        sc.RankScores().set_output(transform=output), FunctionTransformer(first_column)
    )
    assert_allclose(z(steps, FRAME, Y), z("auto", FRAME.a.rank(), Y))
    assert_array_equal(sc.ByType(steps).fit(FRAME).transform(FRAME)[:, 0], FRAME.a.rank())


def test_sparse_output_and_a_global_output_type():
    assert_allclose(z(OneHotEncoder(), SITE, Y), z(sc.Indicators(), SITE, Y))
    for output in ("pandas", "polars"):
        with sklearn.config_context(transform_output=output):
            actual = z(make_pipeline(sc.RankScores(), StandardScaler()), X, Y, SITE, WEIGHTS)
        assert_allclose(actual, z(sc.RankScores(), X, Y, SITE, WEIGHTS))
