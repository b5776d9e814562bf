"""Martingale residuals, which take the place of logrank scores where follow-up is uneven.

A logrank score is the number of events that a row would expect under the hazard of all rows, minus
the number that it has. Where the covariates give it another hazard, the mean of that difference
grows with the length of its follow-up. No function of the covariates takes this out, so a column
that only censors seems to matter. Under the row's own hazard the mean is 0 for any follow-up.

That hazard comes from a Cox model with Breslow's rule for ties. It has the adjustment's basis as
covariates, and a baseline for each of its strata, so hazards need be proportional only among rows
of like risk.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ..core._bases import COLLINEAR
from ..core._clusters import Clusters
from ..core._layout import run_starts
from ..core._problem import reciprocal_root
from ..utils._typing import Array
from ._projection import Adjustment

# On the log hazard ratios of standardized covariates. It keeps them finite where a group has no
# events, and weighs as much as a tenth of an event.
_RIDGE = 0.1
_MOST_STEPS, _MOST_HALVINGS = 50, 30
_CONVERGED = 1e-10  # the gain in log likelihood that Newton's next step promises
_LEAST_LOG_RISK = -200.0  # relative to the highest in the stratum, so that no risk set is empty


def _running_sums(values: Array, strata: Array) -> Array:
    """Return cumulative sums that start anew in each stratum, without any cancellation."""
    return np.asarray(pd.DataFrame(values).groupby(strata, sort=False).cumsum())


class _RiskSets:
    """The rows of each stratum from the latest time to the earliest, in runs of equal times.

    All arguments of the methods have their rows in this ``order``.
    """

    def __init__(self, time: Array, event: Array, weights: Array, strata: Array) -> None:
        self.order = np.lexsort((-time, strata))
        time, self._strata = time[self.order], strata[self.order]
        self.event, self.weights = 1.0 * event[self.order], weights[self.order]
        self._stratum_starts = run_starts(self._strata)[:-1]
        self._starts = np.union1d(run_starts(time)[:-1], self._stratum_starts)
        self._lengths = np.diff(self._starts, append=len(time))
        self._events = np.add.reduceat(self.weights * self.event, self._starts)

    def _sums_at_risk(self, values: Array) -> Array:
        """Return, for each run, the weighted sums over the rows that are at risk then."""
        sums = np.add.reduceat(self.weights[:, None] * values, self._starts)
        return _running_sums(sums, self._strata[self._starts])

    def _risks(self, log_risks: Array) -> tuple[Array, Array]:
        """Return the relative risk of each row, and the total of those at risk in each run."""
        highest = np.maximum.reduceat(log_risks, self._stratum_starts)[self._strata]
        risks = np.exp(np.maximum(log_risks - highest, _LEAST_LOG_RISK))
        return risks, self._sums_at_risk(risks[:, None])[:, 0]

    def log_likelihood(self, log_risks: Array) -> float:
        """Return Cox's partial log likelihood."""
        risks, totals = self._risks(log_risks)
        return float((self.weights * self.event) @ np.log(risks) - self._events @ np.log(totals))

    def expected(self, log_risks: Array, time_weights: Array | None = None) -> Array:
        """Return each row's cumulative hazard at the end of its follow-up, with any weights."""
        risks, totals = self._risks(log_risks)
        steps = self._events / totals * (1 if time_weights is None else time_weights[self._starts])
        baseline = _running_sums(steps[::-1], self._strata[self._starts][::-1])
        return np.asarray(risks * np.repeat(baseline[::-1, 0], self._lengths))

    def derivatives(self, log_risks: Array, columns: Array) -> tuple[Array, Array]:
        """Return the score and the information for the coefficients of these columns."""
        (risks, totals), expected = self._risks(log_risks), self.expected(log_risks)
        means = self._sums_at_risk(risks[:, None] * columns) / totals[:, None]
        information = (columns.T * (self.weights * expected)) @ columns
        information -= (means.T * self._events) @ means
        return (self.weights * (self.event - expected)) @ columns, information

    def fit(self, columns: Array) -> Array:
        """Return the log risks of the best penalized fit, by Newton's method with step halving."""

        def objective(slopes: Array) -> float:
            return self.log_likelihood(columns @ slopes) - _RIDGE * float(slopes @ slopes) / 2

        slopes = np.zeros(columns.shape[1])
        for _ in range(_MOST_STEPS if len(slopes) else 0):
            score, information = self.derivatives(columns @ slopes, columns)
            score -= _RIDGE * slopes
            step = np.linalg.solve(information + _RIDGE * np.eye(len(slopes)), score)
            if step @ score < _CONVERGED:
                return np.asarray(columns @ (slopes + step))
            reached, steps = objective(slopes), (step / 2**k for k in range(_MOST_HALVINGS))
            better = next((each for each in steps if objective(slopes + each) > reached), None)
            if better is None:
                break
            slopes = slopes + better
        return np.asarray(columns @ slopes)


def _quadratic_form(score: Array, covariance: Array, sizes: Array) -> tuple[float, int]:
    """Return the form and its rank. A variance that is tiny beside the ``sizes`` counts as none."""
    scale = reciprocal_root(sizes)
    variances, axes = np.linalg.eigh(covariance * scale * scale[:, None])
    kept = variances > COLLINEAR
    return float(np.sum(((score * scale) @ axes[:, kept]) ** 2 / variances[kept])), int(kept.sum())


@dataclass(frozen=True)
class CoxModel:
    """The hazards of censored times, given the strata and the covariates of an adjustment."""

    _adjustment: Adjustment
    _clusters: Clusters | None
    _risk_sets: _RiskSets
    _covariates: Array
    _log_risks: Array

    @classmethod
    def fit(
        cls, time: Array, event: Array, adjustment: Adjustment, clusters: Clusters | None = None
    ) -> Self:
        """Fit the model to rows that are sorted by block, or that belong to these ``clusters``.

        The adjustment is that for the logrank scores. Its layout has the weights, and a cluster
        weighs as much as one row.
        """
        layout, places = adjustment.layout, np.argsort(adjustment.order)
        if clusters:
            places, weights = places[clusters.codes], clusters.averaging.sum(axis=0)
        else:
            weights = layout.row_weights[places]
        risk_sets = _RiskSets(time, event, weights, layout.blocks[places])
        covariates = adjustment.basis[places[risk_sets.order]] * np.sqrt(layout.total_weight)
        return cls(adjustment, clusters, risk_sets, covariates, risk_sets.fit(covariates))

    @cached_property
    def residuals(self) -> Array:
        """Expected minus observed events, which is high for long survival as logrank scores are.

        They are sorted by block, like the scores that `Adjustment.fit` takes.
        """
        return self.weighted_residuals(np.ones(len(self._log_risks)))

    def weighted_residuals(self, time_weights: Array) -> Array:
        """Return the `residuals` of a weighted logrank test, from each row's time's weight."""
        risk_sets, residuals = self._risk_sets, np.empty(len(time_weights))
        weights = time_weights[risk_sets.order]
        expected = risk_sets.expected(self._log_risks, weights)
        residuals[risk_sets.order] = expected - weights * risk_sets.event
        return np.asarray(self._clusters.means(residuals)) if self._clusters else residuals

    def score_test(self, scores: Array) -> tuple[float, int]:
        """Return the chi-squared statistic for adding these scores to the model, and its df.

        A residual's variance is the row's chance of an event, which grows with its follow-up.
        Permutations ignore this, and so understate the variance of a statistic whose extreme
        scores go with a long follow-up. This is Cox's score test, which does not. For clusters it
        has the robust variance. The scores are in the order of the `residuals`.
        """
        adjustment = self._adjustment
        scores = adjustment.residuals(scores[adjustment.order])[np.argsort(adjustment.order)]
        if self._clusters:
            terms = scores * self.residuals[:, None]
            return _quadratic_form(terms.sum(axis=0), terms.T @ terms, np.sum(terms**2, axis=0))
        risk_sets, k = self._risk_sets, self._covariates.shape[1]
        scores = scores[risk_sets.order]
        score, information = risk_sets.derivatives(
            self._log_risks, np.hstack([self._covariates, scores])
        )
        slopes = np.linalg.solve(information[:k, :k] + _RIDGE * np.eye(k), information[:k, k:])
        return _quadratic_form(
            score[k:] - score[:k] @ slopes,
            information[k:, k:] - information[k:, :k] @ slopes,
            (risk_sets.weights * risk_sets.expected(self._log_risks)) @ scores**2,
        )
