"""The flow of a screen: read y, go through X, resample together, report."""

from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from ..core._scores import Dense
from ..distributions._attainable import log_least_pvalue
from ..exceptions import ApproximationWarning, InputWarning
from ..fitting._factors import count_values
from ..inputs._frame import NUMERIC
from ..inputs._labels import warn_once
from ..reporting._missing import indicator_note
from ..reporting._report import Report
from ..reporting._screening import row_number_warning, screen_report
from ..utils._limits import MAX_ARRAY, check_limit
from ..utils._progress import bar, showing_steps
from ..utils._typing import Array
from ..utils._warn import warn
from ._doubts import doubts_of_input, doubts_of_missing, doubts_of_pvalues, why_nothing
from ._findings import Findings
from ._options import Options
from ._results import Results, best_degrees, of_classes
from ._workers import Job, TestedSlab, run_slabs
from .paths._missingness import Incomplete
from .paths._own_fit import without_column_warnings
from .paths._preparation import prepare
from .paths._tester import Tester
from .resampling._shared import Resampled, SharedResampling
from .response._influence import scores_of_y
from .response._response import Arguments
from .sources._adjust_for import take_covariates
from .sources._source import Source


def _sides(tester: Tester) -> Iterable[Array]:
    """The scores of y, or of each class."""
    response = tester.response
    if response.classes is None:
        return [scores_of_y(tester.test, response).scores.toarray()]
    in_classes = (response.y.values == code for code in range(len(response.classes)))
    return (response.design.means(1.0 * in_class) for in_class in in_classes)


class Screen:
    """Each column of X on its own against y. The columns that are ``kept`` are covariates."""

    def __init__(self, options: Options, X: Any, arguments: Arguments) -> None:
        self.options, self.source = options, Source.of(X)
        self.kept, covariates = take_covariates(
            self.source, options.adjust_for, arguments.covariates
        )
        arguments = replace(arguments, covariates=covariates)
        self.response, self._testers, self.doubts = prepare(options, X, self.source, arguments)
        self.tester = self._testers[0]  # the others differ only in their response
        self._row_numbers: list[int] = []
        self._incomplete: list[Incomplete] = []
        self._two_sided = bool(self.tester.test.alternative == "two-sided")

    def _slabs(self, job: Job) -> Iterator[TestedSlab]:
        total = len(self.source.names) * job.tester.response.n_hypotheses
        with bar(total, "columns", self.options.verbose) as advance:
            for slab in run_slabs(job, self.source):
                advance(len(slab.found.tested))
                yield slab

    def _test_columns(self, tester: Tester) -> tuple[Findings, Resampled | None]:
        shared, n_hypotheses = None, tester.response.n_hypotheses
        if tester.resamples:
            design = tester.response.design.layout, tester.method.resampling
            shared = SharedResampling(*design, self._two_sided, self.options.max_exceedances)
        found = Findings.untested(len(self.source.names) * n_hypotheses)
        resamplers, resampled, said, held = [], [], [], 0
        limit = max(MAX_ARRAY, 2 * self.source.n_numbers)
        for slab in self._slabs(Job(tester, self.kept, shared)):
            found.record(slab.span, slab.found)
            self.doubts += slab.doubts
            self._row_numbers += slab.row_numbers
            self._incomplete += slab.incomplete
            said += slab.warnings
            resamplers += slab.resamplers
            resampled += [slab.resampled] if slab.resampled else []
            # The classes of a column share its scores.
            held += sum(each.n_numbers for each in slab.resamplers) // n_hypotheses
            check_limit(held, limit, "or more scores in memory", "Use an asymptotic test.")
        for warning in dict.fromkeys(said):
            warn(*warning)
        if shared is None:
            return found, None
        if resampled:
            return found, shared.merge(found, resampled)
        return found, shared.resample(found, resamplers)

    def _warn(self, found: Findings) -> None:
        tester = replace(self.tester, response=self.response)
        self.doubts = [*doubts_of_input(self.source, tester, found), *dict.fromkeys(self.doubts)]
        warn_once(self.doubts)
        for doubt in doubts_of_missing(self.source, tester, self._incomplete):
            warn(doubt, InputWarning)
            self.doubts.append(doubt)
        if inaccurate := doubts_of_pvalues(self.source, tester, found):
            warn(" ".join(inaccurate), ApproximationWarning)
            self.doubts += inaccurate
        tried = found.reason[:: self.response.n_hypotheses] == ""
        tried[self.kept] = False
        if tried.any() and not found.tested.any():
            warn(why_nothing(self.source, self.response, np.flatnonzero(tried)[:1]))

    def run(self) -> Results:
        held = without_column_warnings() if self.tester.arguments else nullcontext()
        with held, showing_steps(self.options.verbose):
            each = list(map(self._test_columns, self._testers))
        if (n_degrees := len(self.tester.tests)) > 1:
            each = [best_degrees(*own, n_degrees) for own in each]
        found, resampled = of_classes(each)
        self._warn(found)
        method, covariates = self.tester.method, self.response.hypotheses(self.kept)
        return Results.of(
            found, resampled, method, self._two_sided, self.options.correction, covariates
        )

    def review(self, support: Array) -> None:
        """Warn of selected columns that nobody would want in a model."""
        if numbering := [column for column in np.unique(self._row_numbers) if support[column]]:
            self.doubts.append(row_number_warning(self.source.names[numbering]))
            warn(self.doubts[-1], InputWarning)

    def log_least_pvalue(self) -> float:
        """What no column's log p-value can fall below. Under covariates none is known."""
        if self.tester.method.approximate:
            return -np.inf
        quadratic = getattr(self.tester.test, "statistic", "quadratic") == "quadratic"
        return min(
            log_least_pvalue(Dense(h), tester.response.design.layout, self._two_sided, quadratic)
            for tester in self._testers
            for h in _sides(tester)
        )

    def _indicator_notes(self) -> list[str]:
        columns = sorted({column for each in self._incomplete for column in each.columns.tolist()})
        if self.tester.test.nan_policy != "indicator" or not columns:
            return []
        return [indicator_note(self.source.names[columns], self.source.named, "X")]

    def report(self) -> Report:
        test = self.tester.test
        design = self.response.design
        data = self.response.against_stand_in()
        y, covariates = data.y, data.rows.covariates
        numbers = y.n_columns == 1 and y.has_only(*NUMERIC)
        if numbers and (getattr(test, "factor", None) == "y" or count_values(y.values)[0] == 2):
            data = replace(data, y=y.as_factors(np.arange(1), "category"))
        report = Report.of(
            self.options.test_name(self.tester.method.approximate),
            data,
            None,
            design.blocks.n_blocks,
            (*self._indicator_notes(), *self.doubts),
            covariates=() if covariates is None else tuple(covariates.names),
            n_clusters=design.clusters.layout.n_rows if design.clusters else None,
        )
        by_class, control = self.response.classes is not None, self.response.control
        return screen_report(report, data.y, len(self.source.names), by_class, control)
