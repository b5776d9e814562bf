"""A test that is set up for one response, and takes scored columns to their findings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...distributions._method import Method
from ...fitting._interface import plan_of
from ...fitting._plan import Plan
from ...inputs._dataset import Dataset
from ...utils._typing import Array
from .._findings import Findings
from .._tails import Accuracy, Lower
from ..moments._features import Features
from ..moments._statistics import Standardized, screen_columns
from ..resampling._resamplers import PermutedSide, ProductResampler
from ..response._common_plan import CommonPlan
from ..response._influence import Influences
from ..response._response import Arguments, Response
from ._directions import Regressions, describe, describe_classes


class Outcome(NamedTuple):
    """Findings for some hypotheses, what resamples them if any, and doubts about their columns.

    ``row_numbers`` are columns of X that number its rows.
    """

    hypotheses: Array
    found: Findings
    resamplers: Sequence[Any] = ()
    doubts: Sequence[str] = ()
    row_numbers: Sequence[int] = ()


@dataclass(frozen=True)
class Tester:
    """All that a worker needs besides the columns.

    Attributes
    ----------
    tests : list
        The test, or each of the degrees among which it chooses.
    commons : list of CommonPlan
        How each treats numeric columns, if it treats them all alike.
    arguments : Arguments or None
        For a test that has its own ``fit``. They lack y if the screen has changed its types.
    """

    tests: Sequence[Any]
    response: Response
    accuracy: Accuracy
    commons: Sequence[CommonPlan] = ()
    arguments: Arguments | None = None

    @property
    def test(self) -> Any:
        return self.tests[0]

    @property
    def common(self) -> CommonPlan:
        """That of the highest degree, whose scores begin with those of the others."""
        return self.commons[-1]

    def plan(self, data: Dataset, number: int) -> Plan:
        return plan_of(self.tests[number % len(self.tests)], data)

    @property
    def method(self) -> Method:
        return self.accuracy.method

    @property
    def resamples(self) -> bool:
        return self.method.distribution == "monte-carlo"

    @property
    def is_exact(self) -> bool:
        return self.method.distribution == "exact"

    def has_common_plan(self, kind: str) -> bool:
        return bool(self.commons) and kind in self.common.transformers

    def untested(self, columns: Array, **findings: Any) -> Outcome:
        return Outcome(self.response.hypotheses(columns), Findings(**findings))

    def standardize(
        self, g: Features, influences: Influences, deviations: Array, regressions: Regressions = ()
    ) -> Standardized:
        """With the asymptotic p-values, as yet unchecked."""
        first, checks = influences.each[0], self.accuracy.checks
        weights, n_covariates = first.design.layout.block_weights, first.design.n_covariates
        together = screen_columns(
            g, influences.features, deviations, weights[:, None], first.plan, checks, n_covariates
        )
        found = together.findings
        z = together.entries
        wordings = [i.wording for i in influences.each]
        if len(wordings) == 1:
            describe(
                found, z, together.scales != 0, regressions, wordings[0], first.plan.alternative
            )
        elif regressions:
            describe_classes(found, z[:, 0], regressions[0][0], wordings)
        return together

    def together(
        self,
        columns: Array,
        g: Features,
        influences: Influences,
        regressions: Regressions = (),
        lower: Lower = (0, 0.0),
    ) -> Outcome:
        """Test like columns against each influence, by one matrix product."""
        each, design = influences.each, influences.each[0].design
        g, shrinkage = design.corrected(g)
        deviations = influences.deviations(g.scores).reshape(len(columns) * len(each), -1)
        shrunk = deviations * shrinkage.repeat(len(each))[:, None]
        together = self.standardize(g, influences, shrunk, regressions)
        found = together.findings
        tiny = np.tile([influence.side.is_tiny for influence in each], len(columns))
        members = self.accuracy.candidates(found, tiny, lower)
        if g.unadjusted is None:
            self.accuracy.improve(found, members, g, influences)
        elif len(members):
            raw = self.standardize(g.unadjusted, influences, deviations).findings
            self.accuracy.improve_sparse_residuals(found, raw, members, g, influences)
        hypotheses = [self.response.hypotheses(columns, influence.number) for influence in each]
        adjust, resamplers = None if g.unadjusted is None else design.residualize, []
        for position, influence in enumerate(each if self.resamples else ()):
            side = PermutedSide(influence.features.scores.T, design.places, adjust)
            own = together.of_class(position, len(each))
            resamplers.append(
                ProductResampler.of(hypotheses[position], g.scores, side, own, influence.plan)
            )
        return Outcome(np.column_stack(hypotheses).ravel(), found, resamplers)

    def in_common(self, columns: Array, g: Features, kind: str) -> Iterator[Outcome]:
        """Test every hypothesis of columns that have the scores of the `common` plan."""
        df, least = np.zeros((2, len(columns), self.response.n_hypotheses // len(self.commons)))
        for common in self.commons:
            own = g.leading(common.width(kind))
            for influences in common.influences:
                classes = [influence.number // len(self.commons) for influence in influences.each]
                lower = df[:, classes].ravel(), least[:, classes].ravel()
                outcome = self.together(columns, own, influences, common.regressions(kind), lower)
                yield outcome
                if common is not self.common:
                    df[:, classes] = outcome.found.dimension.reshape(len(columns), -1)
                    logs = np.fmin(lower[1], outcome.found.log_pvalue)
                    least[:, classes] = logs.reshape(len(columns), -1)
