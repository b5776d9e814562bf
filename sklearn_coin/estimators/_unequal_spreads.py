"""Tests of location that allow the spreads to differ."""

from typing import Any

from ..fitting._studentized import StudentizedTest
from ..fitting._studentized_plans import BrunnerMunzelPlan, WelchPlan
from ..inference._studentized import StudentizedDifference, Superiority
from ..transformers._ranks import RankScores
from ..utils._declare import estimator


@estimator
class WelchTest(StudentizedTest):
    """Welch's test: do the samples differ in their means, whatever their spreads?

    Use it in place of the Fisher-Pitman test when spreads and sample sizes both differ. Permuting
    Welch's t, or his F for several samples, is exact if the samples share one distribution, and
    holds its level in large samples if they share only their mean. With blocks, covariates or
    ordered samples the statistic is that of regression with the HC2 covariance. For two samples
    ``estimate_`` is the difference of the means. Several measurements give the most extreme of
    their statistics, whose asymptotic p-value is Bonferroni's.

    Examples
    --------
    >>> from sklearn_coin import WelchTest
    >>> arm = ["new"] * 5 + ["old"] * 7
    >>> hours = [9.1, 5.4, 8.8, 6.9, 11.6, 5.2, 6.3, 6.0, 4.8, 5.9, 5.5, 6.1]
    >>> test = WelchTest(distribution="exact").fit(arm, hours)
    >>> print(f"{test.statistic_:.2f} {test.estimate_:.2f}")
    2.50 2.67
    """

    _title = "Welch test"
    _plan_type = WelchPlan
    _estimate_type = StudentizedDifference

    def _scores(self) -> Any:
        return "passthrough"


@estimator
class BrunnerMunzelTest(StudentizedTest):
    """Brunner-Munzel test: is a value of one sample likelier to be larger than to be smaller?

    Use it in place of the Wilcoxon-Mann-Whitney test when the two samples may differ in spread or
    shape. ``estimate_`` is P(A > B) + P(A = B) / 2, and the null hypothesis is that this is 1/2.
    The statistic is positive where it is more. With blocks, only rows of one block are compared.
    It takes no covariates.

    Examples
    --------
    >>> from sklearn_coin import BrunnerMunzelTest
    >>> arm = ["new"] * 5 + ["old"] * 7
    >>> hours = [9.1, 5.4, 8.8, 6.9, 11.6, 5.2, 6.3, 6.0, 4.8, 5.9, 5.5, 6.1]
    >>> test = BrunnerMunzelTest(distribution="exact").fit(arm, hours)
    >>> print(f"{test.statistic_:.2f} {test.estimate_:.3f}")
    2.42 0.857
    """

    _title = "Brunner-Munzel test"
    _two_samples_only = True
    _plan_type = BrunnerMunzelPlan
    _estimate_type = Superiority

    def _scores(self) -> Any:
        return RankScores()
