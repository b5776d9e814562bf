"""Estimators pickled by each release still open, and give the results stored with them.

``python -m tests.test_stored`` adds the files of the current version. Run it with the oldest
supported dependencies, whose pickles the newer ones can read.
"""

import pickle
import pkgutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.feature_selection import SelectKBest
from sklearn.pipeline import Pipeline

import sklearn_coin as sc

from .catalogue import TESTS, TRANSFORMERS, make_data

FOLDER = Path(__file__).with_name("pickles")
STEPS = np.arange(22.0)
X, LABELS = (
    np.column_stack([np.sin(STEPS) + STEPS % 2, np.cos(STEPS), STEPS % 3]),
    np.arange(22) % 2,
)
TABLE = pd.DataFrame({"gaps": np.where(STEPS % 7, X[:, 0], np.nan), "level": list("ab") * 11})


def predictions(model):
    stored = "predict", "predict_proba", "predict_survival_function"  # later methods have no record
    methods = [name for name in stored if hasattr(model, name)]
    found = [np.asarray(getattr(model, name)(TABLE), dtype=float) for name in methods]
    return [*found, model.apply(TABLE)]


def results(estimator):
    """Numbers that are stored in an estimator, and numbers that it computes on demand."""
    if isinstance(estimator, Pipeline):
        return [
            estimator[0].scores_,
            estimator[0].transform(X),
            *results(estimator[-1]),
            estimator.score(X, LABELS),
        ]
    if isinstance(estimator, sc.PermutationTestSearch):
        return [
            estimator.pvalue_,
            estimator.results_.pvalue.to_numpy(),
            *results(estimator.best_estimator_),
        ]
    if isinstance(estimator, sc.PairwiseTests):
        assert estimator.letters_.iloc[0] in estimator.summary()
        return [estimator.results_.iloc[:, 2:].to_numpy(), estimator.mean_ranks_.to_numpy()]
    if isinstance(estimator, sc.SelectByPermutationTest):
        assert "x1" in estimator.summary()
        found = getattr(estimator, "class_results_", estimator.results_)
        return [found[["pvalue", "effect_size"]].to_numpy(), estimator.transform(X)]
    if isinstance(estimator, sc.SelectNonRedundant):
        assert "added" in estimator.summary()
        return [estimator.steps_.pvalue.to_numpy(), estimator.transform(X)]
    if hasattr(estimator, "estimators_"):
        first = results(estimator.estimators_[0])
        return [
            *predictions(estimator),
            estimator.oob_score_,
            estimator.feature_importances_,
            *first,
        ]
    if hasattr(estimator, "nodes_"):
        assert "[1]" in estimator.summary()
        return [*predictions(estimator), estimator.nodes_.pvalue.to_numpy()]
    if isinstance(estimator, sc.LogrankScores):
        return [estimator.transform(sc.make_survival(time=STEPS, event=LABELS))]
    if not isinstance(estimator, sc.PermutationTest):
        return [estimator.transform(X[:, 2:])]
    assert f"{estimator.pvalue_:.4g}" in estimator.summary()
    numbers = [
        estimator.statistic_,
        estimator.pvalue_,
        estimator.covariance_,
        estimator.feature_importances_,
    ]
    if estimator.distribution == "auto" and estimator.distribution_ != "exact":
        # Its later answers are promised to an accuracy, not to the digit.
        again = estimator.null_distribution_.pvalue(estimator.statistic_)
        assert 0.5 < again / estimator.pvalue_ < 2
        return numbers
    numbers += [estimator.null_distribution_.cdf(1.0), estimator.adjusted_pvalues("step-down")]
    if isinstance(estimator, sc.WilcoxonMannWhitneyTest):
        numbers += [estimator.estimate_, estimator.confidence_interval(0.5)]
    return numbers


def estimates(estimator):
    """Results that pickles hold from release 1.1.0 on."""
    if not isinstance(estimator, sc.PermutationTest):
        return []
    if not hasattr(estimator, "estimate_"):
        return [estimator.effect_size_]
    return [estimator.effect_size_, estimator.estimate_, estimator.confidence_interval(0.5)]


def designs():
    three, long = np.arange(22) % 3, np.arange(400.0)
    for cls in (sc.FisherPitmanTest, sc.WelchTest):
        yield cls().fit(LABELS, X[:, 0], covariates=X[:, 1])
        yield cls().fit(LABELS, X[:, 0], clusters=np.arange(22) % 10)
        yield cls(distribution="auto").fit(long % 2, np.sin(long) + long % 2 / 2)
    yield sc.SpearmanTest(distribution="auto").fit(STEPS, STEPS + 9 * np.sin(STEPS))
    yield sc.SignTest(distribution="auto").fit(X[:, 0], 0.25)
    yield sc.ChiSquaredTest().fit_table([[20, 10], [11, 21]])
    yield sc.PairwiseTests().fit(three, X[:, 0] + three)
    yield sc.SelectByPermutationTest(k=2, multi_class="ovr").fit(X, three)
    yield sc.SelectByPermutationTest(k=1, adjust_for=[2]).fit(X, LABELS)


def models():
    yield sc.SelectByPermutationTest(k=2, shape="any").fit(X, LABELS)
    yield sc.SelectNonRedundant().fit(X, X[:, 0] + X[:, 1])
    lives = sc.make_survival(time=np.exp(X[:, 0]), event=STEPS % 5 > 0)
    for tree, forest, y in [
        (sc.ConditionalTreeClassifier, sc.ConditionalForestClassifier, LABELS),
        (sc.ConditionalTreeRegressor, sc.ConditionalForestRegressor, X[:, :2]),
        (sc.ConditionalSurvivalTree, sc.ConditionalSurvivalForest, lives),
    ]:
        small = {"min_samples_split": 6, "min_samples_leaf": 2, "random_state": 0}
        yield tree(**small).fit(TABLE, y)
        yield forest(20, oob_score=True, **small).fit(TABLE, y)


def fit_all():
    yield from designs()
    yield from models()
    options = {"n_resamples": 199, "random_state": 0}
    for cls in TESTS:
        yield cls().fit(**make_data(cls, 0))
    for law in ("asymptotic", "monte-carlo", "exact"):
        yield sc.WilcoxonMannWhitneyTest(distribution=law, **options).fit(LABELS[:12], X[:12, 0])
        yield sc.PermutationTest(distribution=law, **options).fit(
            pd.DataFrame(X[:10], columns=list("abc")), LABELS[:10]
        )
    yield sc.MaxStatTest().fit(X[:, 1], X[:, 0])
    for statistic in ("maximum", "quadratic"):
        yield sc.PermutationTest(statistic=statistic, distribution="exact").fit(LABELS, X[:, 0])
    for cls in TRANSFORMERS:
        yield cls().fit(
            sc.make_survival(time=STEPS, event=LABELS) if cls is sc.LogrankScores else X[:, 2:]
        )
    resampled = sc.PermutationTest(distribution="monte-carlo", **options)
    for selector in (
        sc.SelectByPermutationTest(resampled, k=2, correction="step-down"),
        SelectKBest(sc.make_score_func(), k=2),
    ):
        yield Pipeline([("select", selector), ("test", sc.KruskalWallisTest())]).fit(X, LABELS)
    yield sc.PermutationTestSearch(
        sc.SavageTest(), {"alternative": ["less", "greater"]}, **options
    ).fit(LABELS, X[:, 0])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.filterwarnings("ignore:The ratio of scales|.*cannot be reached|.*never crosses zero")
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.pickle")), ids=lambda path: path.stem)
def test_stored_estimators(path):
    for stored, expected in pickle.loads(path.read_bytes()):
        estimator = pickle.loads(stored)
        found = results(estimator) + ([] if path.stem == "1.0.0" else estimates(estimator))
        for actual, wanted in zip(found, expected, strict=True):
            assert_allclose(actual, wanted, rtol=1e-7, atol=1e-12, err_msg=repr(estimator))


def test_this_release_is_stored():
    assert (FOLDER / f"{sc.__version__}.pickle").exists()


def paths():
    """A line for each module: its name, and its classes or, for a package, its exports."""
    for module in pkgutil.walk_packages(sc.__path__, "sklearn_coin."):
        members = vars(import_module(module.name))
        own = [n for n, v in members.items() if isinstance(v, type) and v.__module__ == module.name]
        yield " ".join([module.name, *members.get("__all__", own)]) + "\n"


if __name__ == "__main__":
    stored = [(pickle.dumps(each), results(each) + estimates(each)) for each in fit_all()]
    with (FOLDER / f"{sc.__version__}.pickle").open("xb") as stream:
        pickle.dump(stored, stream)
    (FOLDER / f"{sc.__version__}.paths").write_text("".join(paths()))
