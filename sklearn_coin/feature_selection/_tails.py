"""Which columns' asymptotic p-values cannot be trusted, and what they are instead."""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from ..core._layout import Layout
from ..core._rounding import slack
from ..distributions.tails._columns import Columns
from ..distributions.tails._cumulants import Cumulants, Expansion, PowerSums
from ..fitting._plan import Plan
from ..utils._typing import Array
from ._findings import Findings
from ._moments import Features
from ._response import Target, Targets

_LEAST_TOLERANCE = 1e-10  # the tails standardize the scores anew, with other rounding


class Scored(NamedTuple):
    """Some columns against one response.

    ``scores`` are dense or CSR, with the scores of each column in turn as rows, and ``response``
    is centred in each block. ``power_sums`` are the response's, if they are known.
    """

    scores: Any
    response: Array
    layout: Layout
    plan: Plan
    power_sums: PowerSums | None = None

    @classmethod
    def of(cls, scores: Any, target: Target, power_sums: PowerSums | None = None) -> Self:
        return cls(scores, target.features.scores.T, target.design.layout, target.plan, power_sums)

    def _columns(self, found: Findings) -> Columns:
        width = self.scores.shape[0] // len(found.extremeness)
        df = found.dimension if np.any(found.quadratic) else None
        return Columns(self.scores, width, self.response, self.layout, self.plan.alternative, df)

    def are_doubtful(self, found: Findings, members: Array) -> Array:
        """Whether the asymptotic p-value of each of the ``members`` is materially too small."""
        response = self.power_sums or PowerSums.of(self.response, self.layout)
        levels, logs = found.extremeness[members], found.log_pvalue[members]
        return self._columns(found).are_doubtful(members, levels, logs, response)

    def tails(self, found: Findings, members: Array) -> tuple[Array, Array]:
        """The log permutation p-values of tested ``members``, and the names of their methods."""
        variance_scale = self.plan.variance_scale(self.layout.total_weight)
        levels = found.extremeness[members] * np.sqrt(variance_scale)
        slacks = slack(levels, np.maximum(found.tolerance[members], _LEAST_TOLERANCE))
        return self._columns(found).tails(members, levels, slacks)


def doubtful_classes(found: Findings, members: Array, g: Features, targets: Targets) -> Array:
    """`Scored.are_doubtful` for pairs of a column and a class, from one pass over the scores."""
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
    return Expansion(entries, levels, df, plan.alternative).is_too_small(found.log_pvalue[members])
