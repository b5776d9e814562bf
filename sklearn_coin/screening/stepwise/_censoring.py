"""A censored y whose length of follow-up depends on the columns."""

from dataclasses import replace

import numpy as np

from ...adjustment import Adjustment, CoxModel
from ...distributions.asymptotic._normal import chi2_log_tail
from ...utils._typing import Array
from ..response._response import Response
from ._scan import Residuals, scan_columns
from ._scores import ScoredColumns

# The bias of logrank scores is a small part of a column's effect on the follow-up, so it can select
# a column only where that effect is plain to see.
_LEVEL = 0.01


class Hazards:
    """A Cox model of each column of y, given the terms of an adjustment."""

    def __init__(self, response: Response, adjustment: Adjustment | None) -> None:
        adjustment = adjustment or Adjustment.of_blocks(response.design.blocks)
        self._models = [
            CoxModel.fit(time, event, adjustment, response.design.clusters)
            for time, event in response.y.survival_columns()
        ]

    @property
    def residuals(self) -> Array:
        """The martingale residuals, as observations x the columns of y."""
        return np.column_stack([model.residuals for model in self._models])

    def log_pvalue(self, scores: Array) -> float:
        """Return the least log p-value of Cox's score tests for a term with these scores."""
        forms, df = np.transpose([model.score_test(scores) for model in self._models])
        return float(chi2_log_tail(forms, np.maximum(df, 1)).min())


def follow_up_is_uneven(scored: ScoredColumns) -> bool:
    """Tell whether y holds censored times, and some column is related to the time of censoring."""
    response, y = scored.response, scored.response.y
    if y.events is None or not y.has_only("survival") or y.events.all():
        return False
    censoring = Hazards(replace(response, y=replace(y, events=~y.events)), None).residuals
    residuals = Residuals.of(censoring, Adjustment.of_blocks(response.design.blocks))
    least = scan_columns(scored, residuals).cautious.min()
    return bool(np.exp(least) * len(scored.columns) <= _LEVEL)
