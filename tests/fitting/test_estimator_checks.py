"""scikit-learn's common checks, on every public estimator."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.utils import estimator_checks
from sklearn.utils.estimator_checks import parametrize_with_checks

import sklearn_coin as sc

from ..catalogue import CLASSES, SYMMETRY, TESTS

# The checks feed random numbers, about which the tests rightly have much to say.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


# Some estimators take data of a kind that the checks never make. These subclasses change only
# what is read, so that the checks still run on everything else.
def as_survival(frame):
    frame = frame.select([0])
    return replace(
        frame, kinds=np.array(["survival"]), events=np.ones((frame.n_rows, 1), dtype=bool)
    )


class LogrankScores(sc.LogrankScores):
    def _check_kinds(self, frame):
        super()._check_kinds(as_survival(frame))

    def _learn(self, frame, rows):
        super()._learn(as_survival(frame), rows)

    def _apply(self, frame, rows):
        return super()._apply(as_survival(frame), rows)


class LogrankTest(sc.LogrankTest):
    def _plan(self, data):
        return super()._plan(replace(data, X=as_survival(data.X)))


class FirstTwoTreatments:
    def _plan(self, data):
        return super()._plan(data.take(np.flatnonzero(data.X.values[:, 0] < 2)))


class SignTest(FirstTwoTreatments, sc.SignTest):
    pass


class WilcoxonSignedRankTest(FirstTwoTreatments, sc.WilcoxonSignedRankTest):
    pass


class AllEvents:
    def _learn_target(self, y, data):
        return super()._learn_target(as_survival(y), data)

    def _times_and_events(self, y):
        return super()._times_and_events(as_survival(y))


class SurvivalTree(AllEvents, sc.ConditionalSurvivalTree):
    pass


class SurvivalForest(AllEvents, sc.ConditionalSurvivalForest):
    pass


ADAPTERS = (
    LogrankScores,
    LogrankTest,
    SignTest,
    WilcoxonSignedRankTest,
    SurvivalTree,
    SurvivalForest,
)
ADAPTED = {cls.__bases__[-1]: cls for cls in ADAPTERS}
RESAMPLED = sc.PermutationTest(distribution="monte-carlo", n_resamples=99, random_state=0)


def instance(cls):
    if cls is sc.PermutationTestSearch:
        return cls(sc.PermutationTest(), {"statistic": ["maximum", "quadratic"]}, n_resamples=99)
    if cls is sc.PairwiseTests:
        return cls(sc.WilcoxonMannWhitneyTest(factor="y"))
    if "Forest" in cls.__name__:
        return ADAPTED.get(cls, cls)(n_estimators=10)
    options = (
        {"layout": "wide"}
        if cls in SYMMETRY
        else {"increment": 0.5}
        if cls is sc.ZhengScores
        else {}
    )
    return ADAPTED.get(cls, cls)(**options)


def expected_failures(estimator):
    failures = {}
    raw = (
        sc.PermutationTest,
        sc.SymmetryTest,
        sc.FisherPitmanTest,
        sc.WelchTest,
        sc.ConoverImanTest,
        sc.ByType,
        sc.PermutationTestSearch,
    )
    if type(estimator) not in raw:
        failures["check_estimators_nan_inf"] = (
            "Infinity is a valid value to rank, to cut at or to label."
        )
    refuses_its_data = (*SYMMETRY, sc.ChiSquaredTest, sc.CochranMantelHaenszelTest)
    is_test = isinstance(estimator, (*TESTS, sc.PermutationTestSearch, sc.PairwiseTests))
    if is_test and not isinstance(estimator, refuses_its_data):
        failures["check_fit1d"] = "By design, a test takes a 1-D X as one column."
    equivalence = "check_sample_weight_equivalence_on_dense_data"
    if isinstance(estimator, sc.Indicators | sc.OrdinalScores | sc.ZhengScores | sc.Contrasts):
        failures[equivalence] = "It transforms levels of weight zero, and unseen levels are errors."
    if isinstance(estimator, sc.MarginalHomogeneityTest):
        failures[equivalence] = "It passes hundreds of distinct measurements as categories."
    return failures


@parametrize_with_checks(
    [
        *map(instance, CLASSES),
        RESAMPLED,
        sc.SelectByPermutationTest(RESAMPLED, k=2, correction="step-down"),
    ],
    expected_failed_checks=expected_failures,
)
def test_common_checks(estimator, check, monkeypatch):
    if check.func.__name__ == "check_positive_only_tag_during_fit":
        # In scikit-learn 1.6 this check crashes on the integers that it makes for categorical X.
        enforce = estimator_checks._enforce_estimator_tags_X
        monkeypatch.setattr(
            estimator_checks, "_enforce_estimator_tags_X", lambda *a: 1.0 * enforce(*a)
        )
    check(estimator)
