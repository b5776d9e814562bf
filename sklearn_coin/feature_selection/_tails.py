"""Which columns' asymptotic p-values cannot be trusted, and what they are instead."""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from ..core._rounding import slack
from ..distributions.tails._columns import Columns, Response, Tails
from ..distributions.tails._cumulants import Cumulants, Expansion, PowerSums, allowed_lack
from ..fitting._plan import Plan
from ..utils._typing import Array
from ._findings import Findings
from ._moments import Features
from ._response import Target, Targets

_LEAST_TOLERANCE = 1e-10  # the tails standardize the scores anew, with other rounding


class Scored(NamedTuple):
    """Some columns against one response.

    ``scores`` are dense or CSR, with the scores of each column in turn as rows.
    """

    scores: Any
    response: Response
    plan: Plan

    @classmethod
    def of(cls, scores: Any, target: Target) -> Self:
        return cls(scores, target.response, target.plan)

    def _columns(self, found: Findings) -> Columns:
        width = self.scores.shape[0] // len(found.extremeness)
        df = found.dimension if self.response.quadratic else None
        return Columns(self.scores, width, df, self.response)

    def _levels(self, found: Findings, members: Array) -> tuple[Array, Array]:
        """The statistics in standard deviations over the permutations, and their slack."""
        variance_scale = self.plan.variance_scale(self.response.layout.total_weight)
        levels = found.extremeness[members] * np.sqrt(variance_scale)
        return levels, slack(levels, np.maximum(found.tolerance[members], _LEAST_TOLERANCE))

    def are_doubtful(self, found: Findings, members: Array) -> Array:
        """Whether the asymptotic p-value of each of the ``members`` is materially too small."""
        columns, logs = self._columns(found), found.log_pvalue[members]
        if self.response.is_tiny:
            exact = columns.tails(members, *self._levels(found, members)).log_pvalues
            return np.asarray(exact > logs + allowed_lack(logs))
        return columns.are_doubtful(members, found.extremeness[members], logs)

    def tails(self, found: Findings, members: Array) -> Tails:
        """The permutation p-values of tested ``members``."""
        return self._columns(found).tails(members, *self._levels(found, members))


def doubtful_classes(
    found: Findings, members: Array, g: Features, targets: Targets
) -> tuple[Array, Array]:
    """Which pairs of a column and a class are doubtful, and which need `Scored.are_doubtful`.

    One pass over the scores serves all classes.
    """
    plan, layout = targets.each[0].plan, targets.each[0].design.layout
    columns, classes = np.divmod(members, len(targets.each))
    wanted, columns = np.unique(columns, return_inverse=True)
    if g.power_sums is not None:
        sums = PowerSums(*(values[wanted] for values in g.power_sums))
    elif sparse.issparse(g.scores):
        sums = PowerSums.of_sparse(g.scores[wanted], layout)
    else:
        sums = PowerSums.of(g.scores[wanted].T, layout)
    cumulants = Cumulants.of(sums, targets.power_sums, layout)
    entries = Cumulants(*(values[columns, classes, None] for values in cumulants))
    levels, df = found.extremeness[members], np.ones(len(members))
    expansion, logs = Expansion(entries, levels, df, plan.alternative), found.log_pvalue[members]
    tiny, least = np.transpose([(t.response.is_tiny, t.response.log_least) for t in targets.each])
    doubtful = (expansion.is_too_small(logs) | (logs < least[classes])) & (tiny[classes] == 0)
    return doubtful, ~doubtful & (expansion.may_rest_on_one_table(logs) | (tiny[classes] == 1))
