"""The bias of logrank scores for a column that sets the length of follow-up.

Logrank scores are a multiple of the martingale residuals of a `CoxModel`, plus a remainder whose
mean follows the length of follow-up. Taking that remainder out of a column leaves its product with
the martingale residuals, whose mean is 0 under any censoring.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from ..core._bases import orthonormal, project_out
from ..core._layout import Layout
from ..utils._typing import Array

_CHANCE = 0.01  # that a column which has no bearing on the censoring is taken to have one


@dataclass(frozen=True)
class FollowUp:
    """Orthonormal residuals of censored times, sorted by stratum.

    Attributes
    ----------
    events, censoring : ndarray of shape (n_rows, n_times)
        The martingale residuals of the events, and of the censoring.
    remainder : ndarray of shape (n_rows, n_scores)
        What y's scores have besides those of the events.
    """

    events: Array
    censoring: Array
    remainder: Array

    @classmethod
    def of(cls, events: Array, censoring: Array, response: Array, layout: Layout) -> Self:
        """Build it from residuals of length 1, among them the ``response`` of y's scores."""
        events, censoring = orthonormal(events, layout), orthonormal(censoring, layout)
        remainder = project_out(events, response, layout)
        return cls(events, censoring, orthonormal(remainder, layout))

    @staticmethod
    def is_set_by(correlations: Array, df: float) -> Array:
        """Tell which columns bear on the censoring, from columns x scores x times correlations."""
        critical = -special.ndtri(_CHANCE / (2 * max(correlations[0].size, 1)))
        return np.asarray((np.abs(correlations) * np.sqrt(df) > critical).any(axis=(1, 2)))
