"""What the selector, the search, the pairwise tests and the plots may ask of a test.

They use its public methods and these functions, and none of its private members.
"""

from copy import copy
from typing import Any, NamedTuple

from ..core._problem import Problem
from ..core._statistic import Statistic
from ..distributions._method import Method
from ..inputs._dataset import Dataset
from ..inputs._missing import complete
from ..reporting._report import Report
from ._base import BasePermutationTest
from ._plan import Plan


def overrides_fit(test: BasePermutationTest) -> bool:
    """Whether a subclass has its own ``fit``, for which `plan_of` cannot stand in."""
    return type(test).fit is not BasePermutationTest.fit


def validate(test: BasePermutationTest) -> None:
    """Check the parameters, as ``fit`` does first."""
    test._validate_params()


def read_of(
    test: BasePermutationTest,
    X: Any,
    y: Any = None,
    groups: Any = None,
    sample_weight: Any = None,
    covariates: Any = None,
    clusters: Any = None,
) -> Dataset:
    """What the test reads from the arguments of ``fit``, with any missing values still there."""
    return test._read_all(X, y, groups, sample_weight, covariates, clusters)


def table_of(test: BasePermutationTest, table: Any) -> Dataset:
    """What the test reads from the argument of ``fit_table``."""
    return test._read_table(table)


def plan_of(test: BasePermutationTest, data: Dataset) -> Plan:
    """The scores and the statistic that the test chooses for what ``nan_policy`` leaves."""
    return test._plan_with_missing(data)


def nested_tests(test: BasePermutationTest) -> list[Any]:
    """The test itself, or the degrees among which it chooses."""
    return [test] if overrides_fit(test) else test._nested()


def plan_reached(test: BasePermutationTest, *arguments: Any, **design: Any) -> Plan:
    """The plan that ``fit`` follows on these arguments, also where a subclass has its own ``fit``.

    That ``fit`` may prepare the data as it likes, but must leave the testing to its parent.
    """
    if not overrides_fit(test):
        validate(test)
        return plan_of(test, complete(read_of(test, *arguments, **design), test.nan_policy))
    probe, reached = copy(test), []
    probe.distribution, probe.n_resamples, probe.verbose = "monte-carlo", 99, 0

    def results() -> list[Any]:
        return [getattr(probe, name, None) for name in ("statistic_", "pvalue_", "log_pvalue_")]

    def finish(plan: Plan) -> None:
        type(probe)._finish(probe, plan)
        reached.append((plan, results()))

    probe._finish = finish  # type: ignore[method-assign]
    probe.fit(*arguments, **design)
    if len(reached) != 1 or reached[0][1] != results():
        raise ValueError(
            f"{type(test).__name__}.fit computes or changes its result itself, and that cannot be "
            "repeated for shared permutations. Let it prepare the data and call its parent's fit "
            "once, or put the change in a score function."
        )
    return reached[0][0]


def method_of(test: BasePermutationTest) -> Method:
    """The null distribution that the test asks for. Each call draws a seed, if it needs one."""
    return test._choose_method()


def scores_use_labels(test: BasePermutationTest) -> bool:
    """Whether the scores of the measurements depend on the sample labels."""
    return bool(getattr(test, "_scores_use_labels", False))


class Fit(NamedTuple):
    """What a fitted test holds besides its public attributes."""

    problem: Problem
    statistic: Statistic
    method: Method
    report: Report
    alternative: str


def fit_of(test: BasePermutationTest) -> Fit:
    return Fit(test._problem, test._statistic, test._method, test._report, test._alternative)
