"""Estimators pickled by each release still open, and give the results stored with them.

``python -m tests.test_stored`` adds the file of the current version. Run it with the oldest
supported dependencies, whose pickles the newer ones can read.
"""

import pickle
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
    numbers += [estimator.null_distribution_.cdf(1.0), estimator.adjusted_pvalues("step-down")]
    if isinstance(estimator, sc.WilcoxonMannWhitneyTest):
        numbers += [estimator.estimate_, estimator.confidence_interval(0.5)]
    return numbers


def fit_all():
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
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.pickle")), ids=lambda path: path.stem)
def test_stored_estimators(path):
    for stored, expected in pickle.loads(path.read_bytes()):
        estimator = pickle.loads(stored)
        for actual, wanted in zip(results(estimator), expected, strict=True):
            assert_allclose(actual, wanted, rtol=1e-7, atol=1e-12, err_msg=repr(estimator))


def test_this_release_is_stored():
    assert (FOLDER / f"{sc.__version__}.pickle").exists()


if __name__ == "__main__":
    with (FOLDER / f"{sc.__version__}.pickle").open("xb") as stream:
        pickle.dump(
            [(pickle.dumps(estimator), results(estimator)) for estimator in fit_all()], stream
        )
