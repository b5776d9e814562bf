"""The labels and sentences with which a fitted test reports."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from ..core._statistic import SumOfSquares
from ..inputs._dataset import Dataset
from ..inputs._labels import preview
from ..transformers._by_type import ByType
from ..transformers._categories import OrdinalScores
from ..transformers._meaning import Meaning
from ..transformers._missing import observed_scores, score_origin
from ..transformers._naming import output_names
from ..transformers._survival import LogrankScores
from ..utils._typing import Array
from ._sizes import SampleSizes, count, informative_blocks, sample_sizes
from ._summary import Summary, format_pvalue
from ._wording import (
    Variable,
    correlation_name,
    departure,
    effect,
    null_value,
    share_name,
    unwrapped,
)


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
    samples: tuple[SampleSizes, ...] = ()
    covariates: tuple[str, ...] = ()
    n_clusters: int | None = None

    @classmethod
    def of(
        cls,
        title: str,
        data: Dataset,
        factor: str | None,
        n_blocks: int,
        notes: tuple[str, ...],
        covariates: tuple[str, ...] = (),
        n_clusters: int | None = None,
    ) -> Self:
        """The report on ``data`` as a test's plan holds them."""
        return cls(
            title,
            data.X.names,
            data.y.names,
            factor,
            data.total_weight,
            n_blocks,
            data.n_omitted,
            notes,
            sample_sizes(data, factor),
            covariates,
            n_clusters,
        )

    def score_names(self, test: Any) -> tuple[list[str], list[str]]:
        p, q = test.linear_statistic_.shape
        return (
            output_names(test.regression_, self.x_names, p),
            output_names(test.influence_, self.y_names, q),
        )

    def variables(self, test: Any, entry: tuple[int, int]) -> tuple[Variable, Variable]:
        """The condition and the response behind one entry of T."""
        sides = (test.regression_, self.x_names), (test.influence_, self.y_names)
        x, y = (
            Variable.of(transformer, inputs[0], output, outputs[output])
            if len(inputs) == 1
            else Variable(outputs[output], Meaning())
            for (transformer, inputs), outputs, output in zip(
                sides, self.score_names(test), entry, strict=True
            )
        )
        only_y_has_levels = y.contrast is not None and bool(x.meaning.more)
        swapped = self.factor == "y" or (self.factor is None and only_y_has_levels)
        return (y, x) if swapped else (x, y)

    def _one_sample(self, test: Any, value: str) -> dict[str, str]:
        """A single sample is held as pairs of an observation and the ``value``."""
        differing = test._problem.layout.block_copies @ informative_blocks(test._problem)
        text = f"{self.y_names[0]} against {value}; {count(self.n_blocks, 'observation')}"
        if differing < self.n_blocks:
            text += f", of which {differing:,.10g} differ from it and so contribute"
        if self.n_omitted:
            text += f"; {self.n_omitted // 2:,} row(s) omitted for missing values"
        return {"Data": text}

    def data_rows(self, contributing: str = "") -> dict[str, str]:
        """The rows of a summary that describe the data."""
        x, y = (preview(list(names), str) for names in (self.x_names, self.y_names))
        text = f"{x} by {y}" if self.factor == "y" else f"{y} by {x}"
        text += f"; {count(self.n_observations, 'observation')}"
        if self.n_clusters is not None:
            text += f" in {count(self.n_clusters, 'cluster')}"
        if self.n_blocks > 1:
            text += f" in {self.n_blocks:,} blocks{contributing}"
        if self.n_omitted:
            text += f"; {self.n_omitted:,} row(s) omitted for missing values"
        rows = {"Data": text}
        if self.samples:
            rows["Samples"] = "; ".join(map(str, self.samples))
        if self.covariates:
            rows["Covariates"] = ", ".join(self.covariates)
        return rows

    def _data(self, test: Any) -> dict[str, str]:
        if value := null_value(test):
            return self._one_sample(test, value)
        return self.data_rows(self._contributing(test))

    def _contributing(self, test: Any) -> str:
        if self.n_blocks == 1 or self.covariates:  # whose strata are the problem's blocks
            return ""
        layout, informative = test._problem.layout, informative_blocks(test._problem)
        if informative.all():
            return ", all of which contribute"
        copies = layout.block_copies * informative
        unit = "observation" if self.n_clusters is None else "cluster"
        return (
            f", of which {count(layout.block_weights @ copies, unit)} in "
            f"{count(copies.sum(), 'block')} contribute (in the others, one side is constant)"
        )

    def _direction(self, test: Any) -> dict[str, str]:
        alternative, standardized = test._statistic.alternative, test.standardized_statistic_
        entry = test._most_extreme()
        z, variables = standardized[entry], self.variables(test, entry)
        several = standardized.size > 1
        rows, in_words = {"Alternative": test._alternative}, partial(effect, *variables)
        if value := null_value(test):
            in_words = partial(departure, variables[1], value)
        if alternative != "two-sided":
            sentence = in_words(positive=alternative == "greater")
            rows["Alternative"] += f": {sentence}" + (", or likewise for another entry" * several)
        if abs(z) > test._problem.rounding:
            largest = f" (the most extreme of {standardized.size} entries, Z = {z:.3g})"
            rows["Direction"] = in_words(positive=z > 0) + largest * several
            rows |= self._best_weight(test, entry)
        else:
            rows["Direction"] = "none: the statistic equals its expectation"
        return rows

    def _best_weight(self, test: Any, entry: tuple[int, int]) -> dict[str, str]:
        """Which of several logrank weights gave the most extreme entry."""
        for side, output in zip((test.regression_, test.influence_), entry, strict=True):
            side, output = score_origin(side, output)
            scores = unwrapped(side)
            if isinstance(scores, LogrankScores) and len(scores._suffixes(0)) > 1:
                if callable(scores.weight):
                    return {"Best weight": f"column {output} of the weight function"}
                rhos, gammas = scores._exponents()
                text = f"{scores.weight} with rho = {rhos[output]:g}, gamma = {gammas[output]:g}"
                early, late = rhos[output] > 0, gammas[output] > 0
                if scores.weight == "self":  # its base rises with time, where the others fall
                    early, late = late, early
                times = [["all times alike", "late times"], ["early times", "middle times"]]
                return {"Best weight": f"{text}, which stresses {times[int(early)][int(late)]}"}
        return {}

    def _effect_size(self, test: Any) -> str:
        sides = test.regression_, None if test._scores_in_plan else test.influence_
        if null_value(test) and test.standardized_statistic_.size == 1:
            return f"{test.effect_size_:.3g} (Z over the square root of the number of observations)"
        if test.standardized_statistic_.size == 1:
            name = correlation_name(*sides)
        elif isinstance(test._statistic, SumOfSquares):
            name = "mean squared correlation of the scores"
        elif test._statistic.df is None:
            name = "correlation of the scores of the most extreme entry"
        else:
            name = share_name(*sides)
        given = ", given the covariates" if self.covariates else ""
        return f"{test.effect_size_:.3g} ({name}{', within blocks' * (self.n_blocks > 1)}{given})"

    def _notes(self, test: Any) -> list[str]:
        notes, parts = [], [*observed_scores(test.regression_), *observed_scores(test.influence_)]
        parts += [
            inner[1] for part in parts if isinstance(part, ByType) for inner in part.transformers_
        ]
        # An ordered dtype, which pandas.cut gives unasked, changes the question.
        if any(isinstance(p, OrdinalScores) and max(map(len, p.levels_)) > 2 for p in parts):
            notes.append(
                "Levels count as ordered, so this tests for a trend, not for any difference."
            )
        return [*notes, *self.design_notes(), *self.notes]

    def design_notes(self) -> list[str]:
        approximate = (
            "With covariates the p-value is approximate, whatever the distribution. Their "
            "interactions are adjusted for only if passed as columns."
        )
        return [approximate] if self.covariates else []

    def source(self, test: Any) -> str:
        """What gave the p-value."""
        method = test._method
        if method.distribution != "auto":
            return str(method.label)
        name = test.null_distribution_.name
        return f"auto: {'Monte Carlo' if name == 'monte-carlo' else name}"

    def summary(
        self, test: Any, estimate: dict[str, str] | None = None, with_error: bool = True
    ) -> Summary:
        value = f"{test._statistic.symbol} = {test.statistic_:.5g}"
        pvalue = format_pvalue(test.log_pvalue_)
        low, high = test.pvalue_confidence_interval() if with_error else (0, 0)
        if f"{low:.4g}" != f"{high:.4g}":
            pvalue += f" (99% interval for its numerical error: {low:.4g} to {high:.4g})"
        rows = {
            **self._data(test),
            "Statistic": value if test.df_ is None else f"{value}, df = {round(test.df_, 2)}",
            "p-value": pvalue,
            **self._direction(test),
            "Effect size": self._effect_size(test),
            **(estimate or {}),
            **test._extra_findings(),
        }
        if notes := self._notes(test):
            rows["Note"] = " ".join(notes)
        return Summary(f"{self.title} ({self.source(test)})", rows)
