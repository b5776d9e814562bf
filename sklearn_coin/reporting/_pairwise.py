"""The report on the tests of many pairs."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ..inputs._dataset import Dataset
from ._estimate import estimand
from ._report import Report
from ._sizes import count
from ._summary import LongSummary, Summary, aligned, format_adjusted, format_pvalue

_MOST_PAIRS = 28  # all those of eight levels


class PairReport(NamedTuple):
    """What is kept of one pair's fitted test."""

    title: str
    source: str
    alternative: str
    estimand: str
    log_pvalue: float
    notes: tuple[str, ...]

    @classmethod
    def of(cls, test: Any, estimated: bool) -> Self:
        report = test._report
        name = "estimate" * estimated
        if estimated:
            with suppress(AttributeError):  # a subclass may have an estimate of its own
                name = estimand(test, test._inverted())
        notes = (*report.design_notes(), *test._notes)
        return cls(
            report.title, report.source(test), test._alternative, name, test.log_pvalue_, notes
        )


@dataclass(frozen=True)
class PairwiseReport:
    """What the pairs' summary needs, beyond the table of results."""

    whole: Report
    pairs: list[PairReport]
    correction: str
    alpha: float

    @classmethod
    def of(
        cls, data: Dataset, factor: str, pairs: list[PairReport], correction: str, alpha: float
    ) -> Self:
        rows = data.rows
        layout, clusters = rows.layout(data.n_rows)[0], rows.clustering()
        whole = Report.of(
            pairs[0].title,
            data,
            factor,
            round(layout.total_copies),
            pairs[0].notes,
            () if rows.covariates is None else tuple(rows.covariates.names),
            None if clusters is None else clusters.layout.n_rows,
        )
        return cls(whole, pairs, correction, alpha)

    @property
    def estimand(self) -> str:
        return max(pair.estimand for pair in self.pairs)

    def _line(self, row: Any) -> str:
        text: str = f"p = {format_pvalue(self.pairs[row.Index].log_pvalue)}"
        text += f", adjusted {row.adjusted_pvalue:.4g}" + " *" * bool(
            row.adjusted_pvalue <= self.alpha
        )
        if not np.isnan(row.estimate):
            text += f"; estimate {row.estimate:.4g} ({row.low:.4g} to {row.high:.4g})"
        return text

    def _table(self, shown: Any, names: list[str]) -> list[str]:
        def numbers(column: str) -> list[str]:
            return ["" if np.isnan(value) else f"{value:.4g}" for value in shown[column]]

        columns = {
            "pair": names,
            "p": [format_pvalue(self.pairs[i].log_pvalue, 3) for i in shown.index],
            "adjusted p": [format_adjusted(p, self.alpha) for p in shown.adjusted_pvalue],
            "": ["*" * int(pvalue <= self.alpha) for pvalue in shown.adjusted_pvalue],
            "estimate": numbers("estimate"),
            "from": numbers("low"),
            "to": numbers("high"),
        }
        return aligned(columns, words=("pair",))

    def summary(self, results: Any, letters: Any) -> Summary:
        n_differing = (results.adjusted_pvalue <= self.alpha).sum()
        rows = self.whole.data_rows()
        if (alternative := self.pairs[0].alternative) != "two-sided":
            rows["Alternative"] = f"{alternative}, for the first of each pair against the second"
        rows["Differing"] = (
            f"{n_differing} of {count(len(results), 'pair')} at {self.alpha:g} "
            f"({self.correction}), marked *"
        )
        if letters is not None:
            rows["Letters"] = ", ".join(f"{level!r}: {found}" for level, found in letters.items())
            rows["Letters"] += " (levels that share a letter are not shown to differ)"
        if self.estimand:
            rows["Estimates"] = (
                f"{self.estimand}, first against second, with a {100 * (1 - self.alpha):.10g}% "
                "interval that is not adjusted for the other pairs"
            )
        elif self.whole.covariates or self.whole.n_clusters:
            rows["Estimates"] = "none from this test in such a design; WelchTest has them"
        shown = results.nsmallest(_MOST_PAIRS, "pvalue").sort_index()
        names = [f"{row.first} vs {row.second}" for row in shown.itertuples()]
        rows |= dict(zip(names, map(self._line, shown.itertuples()), strict=True))
        notes = list(self.whole.notes)
        if len(shown) < len(results):
            notes.append(f"These are the {len(shown)} smallest p-values. results_ has all.")
        if notes:
            rows["Note"] = " ".join(notes)
        sources = "; ".join(dict.fromkeys(pair.source for pair in self.pairs))
        heading = f"{self.whole.title} on each pair ({sources})"
        return LongSummary(heading, rows, self._table(shown, names), tuple(names))
