"""Testing each column of X on its own: read once, test slab by slab, then resample together."""

from collections.abc import Iterable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..core._scores import Dense
from ..distributions._attainable import log_least_pvalue
from ..exceptions import ApproximationWarning
from ..fitting._cluster_sizes import sizes_follow
from ..fitting._design import check_distribution, is_constant
from ..fitting._factors import count_values
from ..fitting._interface import method_of, overrides_fit, plan_of
from ..inputs._dataset import Dataset, check_frequencies
from ..inputs._doubts import time_and_event
from ..inputs._frame import NUMERIC, Frame
from ..inputs._labels import warn_once
from ..reporting._diagnosis import UNEVEN_CLUSTERS, idle_blocks, nothing_to_test
from ..reporting._report import Report
from ..reporting._screening import (
    approximation_warning,
    rough_warning,
    screen_report,
    untestable_warning,
)
from ..utils._blas import serial_blas
from ..utils._limits import MAX_ARRAY, check_limit
from ..utils._typing import Array
from ..utils._warn import warn
from ._accuracy import Accuracy
from ._adjust_for import take_covariates
from ._design import Design
from ._findings import Findings
from ._inputs import Arguments, Inputs
from ._options import Options, default_test
from ._own_fit import OwnFitTask, without_column_warnings
from ._parts import PartTask, run_parts
from ._probe import Probe, score_y
from ._results import Results
from ._shared import Resampled, SharedResampling
from ._sources import Source
from ._target import read_target
from ._testing import Tester
from ._tiles import SlabTask

_LEADERS = 3  # columns that are looked at for a fault of the design, which would make them lead


class Screen:
    """Reads the data and settles, once for all columns, how the test will read y."""

    def __init__(self, options: Options, X: Any, arguments: Arguments) -> None:
        self.options = options
        self.source = source = Source.of(X)
        self.kept, covariates = take_covariates(source, options.adjust_for, arguments.covariates)
        self.arguments = replace(arguments, covariates=covariates)
        self.test = test = options.own_test(adjusted=covariates is not None)
        given = Inputs.read(X, source.n_rows, self.arguments, test.nan_policy)
        check_frequencies(given.info, test.distribution)
        check_distribution(given.info, test.distribution)
        self.inputs, factor, doubts = read_target(source, given, test, options)
        self.doubts = [doubt] if (doubt := time_and_event(given.y)) else doubts
        if getattr(test, "factor", None) == "auto":
            test.factor = factor
        same_kinds = np.array_equal(self.inputs.y.kinds, given.y.kinds)
        self._retyped = self.inputs.classes is not None or not same_kinds
        self.method = replace(method_of(test), approximate=covariates is not None)
        self.design = Design.of(self.inputs.info, len(self.inputs.rows))
        if covariates is not None:
            self.design = self.design.adjusted(self.inputs.info, self._scores_of_y())

    def _data_of_y(self) -> Dataset:
        """All of y, against a stand-in for X."""
        inputs = self.inputs
        return Dataset(inputs.stand_in(), inputs.y, inputs.info, inputs.n_omitted, screened=True)

    def _scores_of_y(self) -> Array:
        """Those that choose the covariates' strata. All classes share them, as all columns do."""
        data = self._data_of_y()
        plan = plan_of(default_test(adjusted=True), data)
        if self.inputs.classes is None:
            with suppress(ValueError):  # the test may take only columns like the real ones
                plan = plan_of(self.test, data)
        return score_y(plan, data.X).scores.toarray()

    @property
    def _accuracy(self) -> Accuracy:
        return Accuracy(self.method, self.options.test is None and self.inputs.has_whole_weights)

    def _task(self) -> PartTask:
        tester = Tester(self.method, self._accuracy, self.inputs)
        task: OwnFitTask | SlabTask
        if overrides_fit(self.test):
            task = OwnFitTask(self.test, tester, self.design, self.arguments, self._retyped)
        else:
            compiles = self.source.is_worth_compiling
            with serial_blas():  # its threads would go on spinning on the workers' cores
                probe = Probe.of(self.test, self.inputs, self.design, compiles)
            task = SlabTask(self.test, tester, self.inputs, self.design, probe)
        return PartTask(task, self.inputs.n_targets, self.kept)

    def _test_columns(self) -> tuple[Findings, Resampled | None]:
        shared, limit = None, max(MAX_ARRAY, 2 * self.source.n_numbers)
        if self.method.distribution == "monte-carlo":
            layout, resampling = self.design.layout, self.method.resampling
            shared = SharedResampling(
                layout, resampling, self._two_sided, self.options.max_exceedances
            )
        found = Findings.untested(len(self.source.names) * self.inputs.n_targets)
        resamplers, resampled, held = [], [], 0
        for part in run_parts(self._task(), self.source, shared, self.test.n_jobs):
            found.record(part.span, part.found)
            self.doubts += part.doubts
            resamplers += part.resamplers
            resampled += [part.resampled] if part.resampled else []
            # The classes of a column share its scores.
            held += sum(each.n_numbers for each in part.resamplers) // self.inputs.n_targets
            check_limit(held, limit, "or more scores in memory", "Use an asymptotic test.")
        if shared is None:
            return found, None
        if resampled:
            return found, shared.merge(found, resampled)
        return found, shared.resample(found, resamplers)

    @property
    def _two_sided(self) -> bool:
        return bool(self.test.alternative == "two-sided")

    @property
    def _labels_in_y(self) -> bool:
        return getattr(self.test, "factor", None) == "y"

    def _explain_nothing(self, column: Array) -> None:
        """By what a test says of one of the columns."""
        message = "There is nothing to test, and every p = 1: no column's scores vary where y does."
        frame = self.source.frame(column).take(self.inputs.rows)
        if np.isfinite(frame.values).all():
            data = self.inputs.dataset(replace(frame, reviewed=True))
            plan = plan_of(default_test(), data)
            problem = plan.problem(*plan.score(), "compact")[0]
            message = message if problem.varies.any() else nothing_to_test(data, problem)
        warn(message)

    def _has_uneven_clusters(self, found: Findings) -> bool:
        """Whether the sizes follow y, or one of the leading columns if it is y that is averaged."""
        clusters, info = self.design.clusters, self.inputs.info
        if clusters is None:
            return False
        if is_constant(self.inputs.y, clusters):
            follows = sizes_follow(self._scores_of_y(), clusters, info)
            constant = [is_constant(X, clusters) for X in self._leaders(found)] if follows else []
            return follows and not (constant and all(constant))
        plans = (plan_of(default_test(), self.inputs.dataset(X)) for X in self._leaders(found))
        return any(sizes_follow(plan.score()[0].scores.toarray(), clusters, info) for plan in plans)

    def _leaders(self, found: Findings) -> Iterator[Frame]:
        """The few most significant columns, of those that are tested and have no gaps."""
        logs = np.where(found.tested, found.log_pvalues(self._two_sided), np.nan)
        best = np.argsort(logs)[: min(found.tested.sum(), _LEADERS)]
        for column in np.unique(best // self.inputs.n_targets):
            frame = self.source.frame(np.array([column])).take(self.inputs.rows)
            if not np.isnan(frame.values).any():
                yield replace(frame, reviewed=True)

    def log_least_pvalue(self) -> float:
        """What no column's log p-value can fall below. Under covariates none is known."""
        if self.method.approximate:
            return -np.inf
        if self.inputs.classes is None:
            sides: Iterable[Array] = [self._scores_of_y()]
        else:
            y = self.inputs.y.values
            sides = (self.design.means(1.0 * (y == k)) for k in range(self.inputs.n_targets))
        layout, two_sided = self.design.layout, self._two_sided
        quadratic = getattr(self.test, "statistic", "quadratic") == "quadratic"
        return min(log_least_pvalue(Dense(h), layout, two_sided, quadratic) for h in sides)

    def _warn(self, found: Findings) -> None:
        reasons, n_tests = found.reason[:: self.inputs.n_targets], int(found.tested.sum())
        set_aside = reasons != ""
        if set_aside.any():
            names = self.source.names[set_aside]
            self.doubts.insert(0, untestable_warning(names, reasons[set_aside]))
        if n_tests and (idle := idle_blocks(self._data_of_y(), "y" if self._labels_in_y else None)):
            self.doubts.append(idle)
        warn_once(self.doubts)
        inaccurate = [UNEVEN_CLUSTERS] if n_tests and self._has_uneven_clusters(found) else []
        if (n_doubtful := int(found.doubtful.sum())) and self._accuracy.replaces:
            inaccurate.append(rough_warning(n_doubtful, n_tests))
        elif n_doubtful:
            inaccurate.append(
                approximation_warning(n_doubtful, n_tests, self.inputs.has_whole_weights)
            )
        if inaccurate:
            warn(" ".join(inaccurate), ApproximationWarning)
            self.doubts += inaccurate
        set_aside[self.kept] = True
        if not n_tests and not set_aside.all():
            self._explain_nothing(np.flatnonzero(~set_aside)[:1])

    def run(self) -> Results:
        with without_column_warnings() if overrides_fit(self.test) else nullcontext():
            found, resampled = self._test_columns()
        self._warn(found)
        return Results.of(
            found,
            resampled,
            self.method,
            self._two_sided,
            self.options.correction,
            self.inputs.hypotheses(self.kept),
        )

    def report(self) -> Report:
        data, clusters = self._data_of_y(), self.design.clusters
        y, covariates = data.y, data.rows.covariates
        numbers = y.n_columns == 1 and y.has_only(*NUMERIC)
        if numbers and (self._labels_in_y or count_values(y.values)[0] == 2):
            data = replace(data, y=y.as_factors(np.arange(1), "category"))
        report = Report.of(
            "the default test" if self.options.test is None else type(self.test).__name__,
            data,
            None,
            self.design.blocks.n_blocks,
            tuple(self.doubts),
            covariates=() if covariates is None else tuple(covariates.names),
            n_clusters=clusters.layout.n_rows if clusters else None,
        )
        return screen_report(
            report, data.y, len(self.source.names), self.inputs.classes is not None
        )
