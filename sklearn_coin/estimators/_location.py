"""Tests of location."""

from typing import Any

from ..fitting._design import is_constant
from ..fitting._estimates import TWO_SAMPLES, EstimateMixin, InvertibleTest, NoEstimateError
from ..fitting._plan import Plan
from ..fitting._samples import SampleTest
from ..inference._inversion import Invertible
from ..reporting._wording import is_binary
from ..transformers._ranking import WithTies
from ..transformers._ranks import MedianScores, NormalScores, RankScores, SavageScores, WithMidScore
from ..utils._declare import estimator


@estimator
class FisherPitmanTest(SampleTest, EstimateMixin):
    """Fisher-Pitman test: do the samples differ in their means?

    The permutation counterpart of the t-test and of one-way analysis of variance. Use it when the
    mean is what matters and outliers are no concern. With two samples, ``estimate_`` is the
    difference of their means, in which each of any clusters counts once.

    Examples
    --------
    >>> from sklearn_coin import FisherPitmanTest
    >>> from sklearn_coin.datasets import load_gizzard_shad
    >>> fish = load_gizzard_shad()
    >>> test = FisherPitmanTest().fit(fish.site, fish.length)
    >>> print(f"{test.pvalue_:.3g}")
    4.16e-05
    """

    _title = "Fisher-Pitman permutation test"
    _labels_whole_clusters = False

    def _scores(self) -> Any:
        return "passthrough"

    def _finish(self, plan: Plan) -> None:
        super()._finish(plan)
        clusters = plan.data.rows.clustering()
        labels = plan.data.side(str(plan.factor))
        self._labels_whole_clusters = clusters is not None and is_constant(labels, clusters)

    def _inverted(self) -> Invertible:
        self._refuse_design(allow_clusters=self._labels_whole_clusters)
        if not is_binary(self.regression_ if self.factor_ == "X" else self.influence_):
            raise NoEstimateError(TWO_SAMPLES)
        return self._mean_difference(str(self.factor_))


@estimator
class WilcoxonMannWhitneyTest(InvertibleTest):
    """Wilcoxon-Mann-Whitney test: does one of two samples tend to have larger values?

    The usual rank test for two independent samples. ``estimate_`` is the Hodges-Lehmann shift.

    Examples
    --------
    >>> from sklearn_coin import WilcoxonMannWhitneyTest
    >>> arm = ["new"] * 5 + ["old"] * 5
    >>> hours = [9.1, 7.4, 8.8, 6.9, 9.6, 5.2, 6.3, 7.0, 4.8, 5.9]
    >>> test = WilcoxonMannWhitneyTest(distribution="exact").fit(arm, hours)
    >>> print(f"{test.pvalue_:.4f} {test.estimate_:.1f}")
    0.0159 2.6
    """

    _title = "Wilcoxon-Mann-Whitney test"
    _two_samples_only = True

    def _scores(self) -> Any:
        return RankScores()


@estimator
class KruskalWallisTest(SampleTest):
    """Kruskal-Wallis test: do some of several samples tend to have larger values?

    The usual rank test for independent samples. An ordered factor makes it a test for trend.

    Examples
    --------
    >>> from sklearn_coin import KruskalWallisTest
    >>> from sklearn_coin.datasets import load_gizzard_shad
    >>> fish = load_gizzard_shad()
    >>> test = KruskalWallisTest().fit(fish.site, fish.length)
    >>> print(f"{test.pvalue_:.3g}")
    4.33e-05
    """

    _title = "Kruskal-Wallis test"
    _always_quadratic = True

    def _scores(self) -> Any:
        return RankScores()


@estimator
class VanDerWaerdenTest(InvertibleTest, WithTies):
    """Van der Waerden test: a test of location with normal scores.

    Use it for data near the normal: there it is as powerful as the t-test in large samples, and it
    resists outliers.

    Examples
    --------
    >>> from sklearn_coin import VanDerWaerdenTest
    >>> from sklearn_coin.datasets import load_gizzard_shad
    >>> fish = load_gizzard_shad()
    >>> test = VanDerWaerdenTest().fit(fish.site, fish.length)
    >>> print(f"{test.pvalue_:.3g}")
    8.14e-05
    """

    _title = "Van der Waerden test"

    def _scores(self) -> Any:
        return NormalScores(ties=self.ties)


@estimator
class BrownMoodTest(InvertibleTest, WithMidScore):
    """Brown-Mood median test: do the samples differ in their share above the common median?

    Use it for very heavy tails, or when only the side of the median is known reliably.

    Examples
    --------
    >>> from sklearn_coin import BrownMoodTest
    >>> from sklearn_coin.datasets import load_gizzard_shad
    >>> fish = load_gizzard_shad()
    >>> test = BrownMoodTest().fit(fish.site, fish.length)
    >>> print(f"{test.pvalue_:.3g}")
    1.08e-05
    """

    _title = "Brown-Mood median test"

    def _scores(self) -> Any:
        return MedianScores(self.mid_score)


@estimator
class SavageTest(InvertibleTest, WithTies):
    """Savage test: a test of location with exponential scores.

    Use it for right-skewed data such as uncensored waiting times, where it is the logrank test.

    Examples
    --------
    >>> from sklearn_coin import SavageTest
    >>> from sklearn_coin.datasets import load_gizzard_shad
    >>> fish = load_gizzard_shad()
    >>> test = SavageTest().fit(fish.site, fish.length)
    >>> print(f"{test.pvalue_:.3g}")
    0.000186
    """

    _title = "Savage test"

    def _scores(self) -> Any:
        return SavageScores(ties=self.ties)
