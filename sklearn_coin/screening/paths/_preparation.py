"""From the arguments of a screen to its response and its testers."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...fitting._design import check_distribution
from ...fitting._interface import method_of, nested_tests, overrides_fit
from ...inputs._containers import is_dask
from ...inputs._dataset import check_frequencies
from ...inputs._doubts import time_and_event
from ...inputs._loading import loaded
from ...utils._blas import serial_blas
from .._options import Options
from .._tails import Accuracy
from ..response._common_plan import CommonPlan
from ..response._control import comparisons
from ..response._influence import scores_of_y
from ..response._reading import read_target
from ..response._response import Arguments, Response
from ..sources._source import Source
from ._tester import Tester


def _own_arguments(arguments: Arguments, given: Response, tester: Tester) -> Arguments:
    """For a test that has its own ``fit``. They lack y if the screen has changed its types."""
    response = tester.response
    as_given = response.classes is None and np.array_equal(response.y.kinds, given.y.kinds)
    arguments = arguments if as_given else replace(arguments, y=None)
    # The rows of other classes get the weight 0, as do those whose missing y would be scored.
    if response.control is not None or (tester.test.nan_policy == "indicator" and given.n_omitted):
        weights = np.zeros(response.n_given)
        weights[response.rows] = 1 if response.info.weights is None else response.info.weights
        arguments = replace(arguments, sample_weight=weights)
    lazy = {name: loaded(each, name) for name, each in vars(arguments).items() if is_dask(each)}
    return replace(arguments, **lazy)


def _set_up(test: Any, response: Response, accuracy: Accuracy, source: Source) -> Tester:
    tests = nested_tests(test)
    if accuracy.method.approximate:
        design = response.design.adjusted(
            response.info, scores_of_y(tests[-1], response), response.y
        )
        response = replace(response, design=design)
    response = replace(response, n_degrees=len(tests))
    if overrides_fit(test):
        return Tester(tests, response, accuracy)
    with serial_blas():  # its threads would go on spinning on the workers' cores
        plans = [CommonPlan.of(each, response, k, source) for k, each in enumerate(tests)]
    return Tester(tests, response, accuracy, [plan for plan in plans if plan] if all(plans) else [])


def prepare(
    options: Options, X: Any, source: Source, arguments: Arguments
) -> tuple[Response, list[Tester], list[str]]:
    """Read y and the design, and settle once how the test treats them. Also return any doubts.

    There is one tester, or with a control one for each class.
    """
    adjusted = arguments.covariates is not None
    test = options.own_test(adjusted)
    given = Response.read(X, source.n_rows, arguments, test.nan_policy)
    check_frequencies(given.info, test.distribution)
    check_distribution(given.info, test.distribution)
    response, factor, doubts = read_target(source, given, test, options)
    doubts = [doubt] if (doubt := time_and_event(given.y)) else doubts
    if getattr(test, "factor", None) == "auto":
        test.factor = factor
    method = replace(method_of(test), approximate=adjusted)
    refines = options.test is None and response.has_whole_weights
    accuracy = Accuracy(method, refines, unranked=options.shape == "linear")
    testers = [_set_up(test, each, accuracy, source) for each in comparisons(response)]
    if overrides_fit(test):
        testers = [
            replace(each, arguments=_own_arguments(arguments, given, each)) for each in testers
        ]
    if response.control is None:
        response = replace(response, design=testers[0].response.design)
    return response, testers, doubts
