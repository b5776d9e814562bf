"""The labels and sentences with which a fitted test reports."""

from dataclasses import dataclass
from typing import Any

from ..inputs._labels import preview
from ..transformers._by_type import ByType, meaning
from ..transformers._categories import OrdinalScores
from ..transformers._meaning import Meaning
from ..transformers._naming import output_names
from ..utils._typing import Array
from ._summary import Summary, format_pvalue
from ._wording import Variable, effect


@dataclass(frozen=True)
class Report:
    """What a test remembers of its data, beyond the scores."""

    title: str
    x_names: Array
    y_names: Array
    factor: str | None
    n_observations: float
    n_blocks: int
    n_omitted: int
    notes: tuple[str, ...]

    def score_names(self, test: Any) -> tuple[list[str], list[str]]:
        p, q = test.linear_statistic_.shape
        return (
            output_names(test.regression_, self.x_names, p),
            output_names(test.influence_, self.y_names, q),
        )

    def _variables(self, test: Any, entry: tuple[int, int]) -> tuple[Variable, Variable]:
        """The condition and the response behind one entry of T."""
        sides = (test.regression_, self.x_names), (test.influence_, self.y_names)
        variables = []
        for (transformer, inputs), outputs, output in zip(
            sides, self.score_names(test), entry, strict=True
        ):
            known = meaning(transformer, output) if len(inputs) == 1 else Meaning()
            variables.append(Variable(outputs[output] if known == Meaning() else inputs[0], known))
        x, y = variables
        only_y_has_levels = y.meaning.levels is not None and bool(x.meaning.more)
        swapped = self.factor == "y" or (self.factor is None and only_y_has_levels)
        return (y, x) if swapped else (x, y)

    def _findings(self, test: Any) -> dict[str, str]:
        alternative, standardized = test._statistic.alternative, test.standardized_statistic_
        row, column = test._most_extreme()
        z, variables = standardized[row, column], self._variables(test, (row, column))
        several = standardized.size > 1
        rows = {"Alternative": test._alternative}
        if alternative != "two-sided":
            sentence = effect(*variables, positive=alternative == "greater")
            rows["Alternative"] += f": {sentence}" + (", or likewise for another entry" * several)
        if abs(z) > test._problem.rounding:
            largest = f" (the most extreme of {standardized.size} entries, Z = {z:.3g})"
            rows["Direction"] = effect(*variables, positive=z > 0) + largest * several
        else:
            rows["Direction"] = "none: the statistic equals its expectation"
        return rows

    def _trend_note(self, test: Any) -> list[str]:
        """An ordered dtype, which pandas.cut gives unasked, changes the question."""
        parts = [test.regression_, test.influence_]
        parts += [
            inner[1] for part in parts if isinstance(part, ByType) for inner in part.transformers_
        ]
        if any(isinstance(p, OrdinalScores) and max(map(len, p.levels_)) > 2 for p in parts):
            return ["Levels count as ordered, so this tests for a trend, not for any difference."]
        return []

    def summary(self, test: Any) -> Summary:
        size = f"{self.n_observations:,.10g} observations"
        if self.n_blocks > 1:
            size += f" in {self.n_blocks:,} blocks"
        if self.n_omitted:
            size += f"; {self.n_omitted:,} row(s) omitted for missing values"
        value = f"{test._statistic.symbol} = {test.statistic_:.5g}"
        pvalue = format_pvalue(test.log_pvalue_)
        low, high = test.pvalue_confidence_interval()
        if f"{low:.4g}" != f"{high:.4g}":
            pvalue += f" (99% interval for its numerical error: {low:.4g} to {high:.4g})"
        x, y = (preview(list(names), str) for names in (self.x_names, self.y_names))
        rows = {
            "Data": f"{x} by {y}; {size}" if self.factor == "y" else f"{y} by {x}; {size}",
            "Statistic": value if test.df_ is None else f"{value}, df = {test.df_}",
            "p-value": pvalue,
            **self._findings(test),
            **test._extra_findings(),
        }
        if notes := [*self._trend_note(test), *self.notes]:
            rows["Note"] = " ".join(notes)
        return Summary(f"{self.title} ({test._method.label})", rows)
