"""The flow of a screen: read y, go through X, resample together, report."""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from ..core._scores import Dense
from ..distributions._attainable import log_least_pvalue
from ..exceptions import ApproximationWarning
from ..fitting._design import check_distribution
from ..fitting._factors import count_values
from ..fitting._interface import method_of, nested_tests, overrides_fit
from ..inputs._dataset import check_frequencies
from ..inputs._doubts import time_and_event
from ..inputs._frame import NUMERIC
from ..inputs._labels import warn_once
from ..reporting._report import Report
from ..reporting._screening import screen_report
from ..utils._blas import serial_blas
from ..utils._limits import MAX_ARRAY, check_limit
from ..utils._typing import Array
from ..utils._warn import warn
from ._doubts import doubts_of_input, doubts_of_pvalues, why_nothing
from ._findings import Findings
from ._options import Options
from ._results import Results, best_degrees
from ._tails import Accuracy
from ._workers import Job, run_slabs
from .paths._own_fit import without_column_warnings
from .paths._tester import Tester
from .resampling._shared import Resampled, SharedResampling
from .response._common_plan import CommonPlan
from .response._influence import scores_of_y
from .response._reading import read_target
from .response._response import Arguments, Response
from .sources._adjust_for import take_covariates
from .sources._source import Source


def prepare(
    options: Options, X: Any, source: Source, arguments: Arguments
) -> tuple[Tester, list[str]]:
    """Read y and the design, and settle once how the test treats them. Also return any doubts."""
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
    tests = nested_tests(test)
    if adjusted:
        design = response.design.adjusted(response.info, scores_of_y(tests[-1], response))
        response = replace(response, design=design)
    response = replace(response, n_degrees=len(tests))
    accuracy = Accuracy(method, refines=options.test is None and response.has_whole_weights)
    if overrides_fit(test):
        as_given = response.classes is None and np.array_equal(response.y.kinds, given.y.kinds)
        arguments = arguments if as_given else replace(arguments, y=None)
        return Tester(tests, response, accuracy, arguments=arguments), doubts
    with serial_blas():  # its threads would go on spinning on the workers' cores
        compiles = source.is_worth_compiling
        plans = [CommonPlan.of(each, response, k, compiles) for k, each in enumerate(tests)]
    commons = [plan for plan in plans if plan] if all(plans) else []
    return Tester(tests, response, accuracy, commons), doubts


class Screen:
    """Each column of X on its own against y. The columns that are ``kept`` are covariates."""

    def __init__(self, options: Options, X: Any, arguments: Arguments) -> None:
        self.options, self.source = options, Source.of(X)
        self.kept, covariates = take_covariates(
            self.source, options.adjust_for, arguments.covariates
        )
        arguments = replace(arguments, covariates=covariates)
        self.tester, self.doubts = prepare(options, X, self.source, arguments)
        self.response = replace(self.tester.response, n_degrees=1)  # as the results have it
        self._two_sided = bool(self.tester.test.alternative == "two-sided")

    def _test_columns(self) -> tuple[Findings, Resampled | None]:
        shared, n_hypotheses = None, self.tester.response.n_hypotheses
        if self.tester.resamples:
            design = self.response.design.layout, self.tester.method.resampling
            shared = SharedResampling(*design, self._two_sided, self.options.max_exceedances)
        found = Findings.untested(len(self.source.names) * n_hypotheses)
        resamplers, resampled, warnings, held = [], [], [], 0
        limit = max(MAX_ARRAY, 2 * self.source.n_numbers)
        for slab in run_slabs(Job(self.tester, self.kept, shared), self.source):
            found.record(slab.span, slab.found)
            self.doubts += slab.doubts
            warnings += slab.warnings
            resamplers += slab.resamplers
            resampled += [slab.resampled] if slab.resampled else []
            # The classes of a column share its scores.
            held += sum(each.n_numbers for each in slab.resamplers) // n_hypotheses
            check_limit(held, limit, "or more scores in memory", "Use an asymptotic test.")
        for warning in dict.fromkeys(warnings):
            warn(*warning)
        if shared is None:
            return found, None
        if resampled:
            return found, shared.merge(found, resampled)
        return found, shared.resample(found, resamplers)

    def _warn(self, found: Findings) -> None:
        tester = replace(self.tester, response=self.response)
        self.doubts[:0] = doubts_of_input(self.source, tester, found)
        warn_once(self.doubts)
        if inaccurate := doubts_of_pvalues(self.source, tester, found):
            warn(" ".join(inaccurate), ApproximationWarning)
            self.doubts += inaccurate
        tried = found.reason[:: self.response.n_hypotheses] == ""
        tried[self.kept] = False
        if tried.any() and not found.tested.any():
            warn(why_nothing(self.source, self.response, np.flatnonzero(tried)[:1]))

    def run(self) -> Results:
        with without_column_warnings() if self.tester.arguments else nullcontext():
            found, resampled = self._test_columns()
        if len(self.tester.tests) > 1:
            found, resampled = best_degrees(found, resampled, len(self.tester.tests))
        self._warn(found)
        method, covariates = self.tester.method, self.response.hypotheses(self.kept)
        return Results.of(
            found, resampled, method, self._two_sided, self.options.correction, covariates
        )

    def log_least_pvalue(self) -> float:
        """What no column's log p-value can fall below. Under covariates none is known."""
        test, response, design = self.tester.test, self.response, self.response.design
        if self.tester.method.approximate:
            return -np.inf
        if response.classes is None:
            sides: Iterable[Array] = [scores_of_y(test, response)]
        else:
            sides = (
                design.means(1.0 * (response.y.values == k)) for k in range(response.n_hypotheses)
            )
        quadratic = getattr(test, "statistic", "quadratic") == "quadratic"
        return min(
            log_least_pvalue(Dense(h), design.layout, self._two_sided, quadratic) for h in sides
        )

    def report(self) -> Report:
        test, design, data = (
            self.tester.test,
            self.response.design,
            self.response.against_stand_in(),
        )
        y, covariates = data.y, data.rows.covariates
        numbers = y.n_columns == 1 and y.has_only(*NUMERIC)
        if numbers and (getattr(test, "factor", None) == "y" or count_values(y.values)[0] == 2):
            data = replace(data, y=y.as_factors(np.arange(1), "category"))
        report = Report.of(
            "the default test" if self.options.test is None else type(test).__name__,
            data,
            None,
            design.blocks.n_blocks,
            tuple(self.doubts),
            covariates=() if covariates is None else tuple(covariates.names),
            n_clusters=design.clusters.layout.n_rows if design.clusters else None,
        )
        return screen_report(
            report, data.y, len(self.source.names), self.response.classes is not None
        )
