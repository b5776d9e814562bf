"""From a screen's findings to its p-values, scores and tables."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ..distributions._method import Method
from ..inference._corrections import MAX_T, correct
from ..inference._degrees import choose_degree
from ..reporting._screening import COVARIATE, NO_RESIDUAL, NO_VALUES, NO_VARIATION
from ..utils._typing import Array
from ._findings import MEASURES, Findings
from .resampling._shared import Resampled


def best_degrees(
    found: Findings, resampled: Resampled | None, n_degrees: int
) -> tuple[Findings, Resampled | None]:
    """The findings of each column and class at its best degree, paying for that choice."""
    logs = np.log(resampled.pvalues["unadjusted"]) if resampled else found.log_pvalues(True)
    best, shares = choose_degree(*(v.reshape(-1, n_degrees).T for v in (logs, found.dimension)))
    best += n_degrees * np.arange(len(best))
    found = found.take(best)
    found.log_pvalue = np.minimum(logs[best] - np.log(shares), 0)
    if resampled is None:
        return found, None
    pvalues = {"unadjusted": np.exp(found.log_pvalue)}
    for name in MAX_T:  # which has run over all degrees of all columns
        least = resampled.pvalues[name].reshape(-1, n_degrees).min(axis=1)
        pvalues[name] = np.maximum(least, pvalues["unadjusted"])
    return found, Resampled(pvalues, resampled.n_resamples[best])


def of_classes(each: list[tuple[Findings, Resampled | None]]) -> tuple[Findings, Resampled | None]:
    """Join the screens of classes that have rows of their own, and so share no permutations.

    Max-T has run over the columns of each class, and Bonferroni's rule pays for the classes.
    """
    if len(each) == 1:
        return each[0]
    found, parts = Findings.of_classes([own for own, _ in each]), [part for _, part in each if part]
    if not parts:
        return found, None
    pvalues = {
        name: np.column_stack([part.pvalues[name] for part in parts]).ravel()
        for name in parts[0].pvalues
    }
    pvalues |= {name: np.minimum(len(parts) * pvalues[name], 1) for name in MAX_T}
    return found, Resampled(pvalues, np.column_stack([part.n_resamples for part in parts]).ravel())


@dataclass(frozen=True, kw_only=True)
class Results:
    """The columns of the selector's ``results_``, with a row for each hypothesis."""

    statistic: Array
    df: Array
    n_observations: Array
    n_resamples: Array | None
    pvalue: Array
    log_pvalue: Array
    adjusted_pvalue: Array
    score: Array
    selected: Array | None = None
    effect_size: Array
    effect_measure: Any
    direction: Any
    distribution: Any
    reason: Any
    doubtful: Array

    @classmethod
    def of(
        cls,
        found: Findings,
        resampled: Resampled | None,
        method: Method,
        two_sided: bool,
        correction: str,
        covariates: Array,
    ) -> Self:
        """The hypotheses of the columns that are ``covariates`` get NaN, and are not counted."""
        logs = found.log_pvalues(two_sided)
        pvalues, n_resamples = np.exp(logs), None
        if resampled is not None:
            pvalues, n_resamples = resampled.pvalues["unadjusted"], resampled.n_resamples
            logs = np.log(pvalues)
        scores = -logs
        if resampled is not None:
            # The asymptotic p breaks ties, by less than the gap between two Monte Carlo p-values.
            log_tail = found.limits.log_tail(found.extremeness, two_sided)
            strength = np.log1p(np.logaddexp(0, -log_tail))
            scores += strength / (1 + strength) / (4 * method.resampling.n_resamples + 4)
        scores = np.where(found.tested, np.maximum(scores, 1e-300), 0.0)

        family = np.ones(len(logs), dtype=bool)
        family[covariates] = False
        adjusted = np.ones(len(logs))
        if resampled is not None and correction in MAX_T:
            adjusted = resampled.pvalues[correction]
        elif family.any():
            adjusted[family] = correct(pvalues[family], correction)

        reason, distribution = found.reason, found.distribution
        unexplained = np.flatnonzero(~found.tested & (reason == ""))
        flat = NO_RESIDUAL if method.approximate else NO_VARIATION
        reason[unexplained] = np.where(found.n_observations[unexplained], flat, NO_VALUES)
        reason[covariates] = COVARIATE
        distribution[distribution == ""] = method.distribution
        distribution[~found.tested] = ""
        for values in (found.statistic, pvalues, logs, adjusted, scores, found.effect_size):
            values[covariates] = np.nan
        return cls(
            statistic=found.statistic,
            df=found.df,
            n_observations=found.n_observations,
            n_resamples=n_resamples,
            pvalue=pvalues,
            log_pvalue=logs,
            adjusted_pvalue=adjusted,
            score=scores,
            effect_size=found.effect_size,
            effect_measure=pd.Categorical.from_codes(
                np.where(found.tested, found.measure, -1), MEASURES
            ),
            direction=pd.Categorical(found.direction),
            distribution=pd.Categorical(distribution),
            reason=pd.Categorical(reason),
            doubtful=found.doubtful,
        )

    def _columns(self, **changes: Any) -> dict[str, Any]:
        columns = {field.name: getattr(self, field.name) for field in fields(self)} | changes
        return {name: values for name, values in columns.items() if values is not None}

    def take(self, rows: Array) -> Self:
        return replace(self, **{name: values[rows] for name, values in self._columns().items()})

    def best(self, n_hypotheses: int) -> Array:
        """The leading hypothesis of each column: by adjusted p-value, and then by score."""
        adjusted, scores = (v.reshape(-1, n_hypotheses) for v in (self.adjusted_pvalue, self.score))
        lowest = adjusted == adjusted.min(axis=1, keepdims=True)
        best = np.argmax(np.where(lowest, scores, -1), axis=1)
        return np.asarray(best + n_hypotheses * np.arange(len(best)))

    def frame(self, selected: Array, index: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(self._columns(selected=selected), index=index)
