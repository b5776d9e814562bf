"""Corrections for multiplicity that need only the marginal p-values."""

import numpy as np
from scipy.stats import false_discovery_control

from ..utils._typing import Array

MAX_T = ("single-step", "step-down")
PRODUCT_FORMS = ("bonferroni", "holm", "sidak", "sidak-holm")
CORRECTIONS = ("unadjusted", *MAX_T, *PRODUCT_FORMS, "fdr-bh", "fdr-by")


def additive(pvalues: Array, method: str) -> Array:
    """The terms whose sum over a family bounds its error rate, on the method's own scale."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-pvalues) if method.startswith("sidak") else pvalues


def from_sums(sums: Array, order: Array, method: str) -> Array:
    """Adjusted p-values from sums of `additive` terms, given in the ``order`` of the p-values."""
    adjusted = np.empty(len(sums))
    adjusted[order] = np.maximum.accumulate(
        -np.expm1(-sums) if method.startswith("sidak") else sums
    )
    return np.minimum(adjusted, 1)


def correct(pvalues: Array, method: str) -> Array:
    if method == "unadjusted":
        return pvalues.copy()
    if method.startswith("fdr"):
        adjusted: Array = np.atleast_1d(false_discovery_control(pvalues, method=method[-2:]))
        return adjusted
    order = np.argsort(pvalues, kind="stable")
    family = np.arange(len(order), 0, -1) if method.endswith("holm") else len(order)
    return from_sums(family * additive(pvalues[order], method), order, method)


def needed_alone(alpha: float, method: str, family: int) -> float:
    """The largest p-value that passes when the rest of its ``family`` shows nothing."""
    if method.startswith("sidak") and alpha < 1:
        return float(-np.expm1(np.log1p(-alpha) / family))
    if method == "fdr-by":
        return float(alpha / family / np.sum(1 / np.arange(1, family + 1)))
    return alpha if method == "unadjusted" else alpha / family


def log_adjusted(adjusted: Array, log_pvalues: Array, method: str, family: int) -> Array:
    """The logarithms of adjusted p-values, also where they underflow.

    That far out, each correction multiplies a p-value by a number that depends on its rank in the
    ``family`` alone. For max-T, Bonferroni's and Holm's numbers stand in.
    """
    lost = np.flatnonzero(adjusted < 1e-300)
    lost, ranks = lost[np.argsort(log_pvalues[lost])], np.arange(1, len(lost) + 1)
    factors = np.full(len(lost), 1 if method == "unadjusted" else family, dtype=float)
    if method.startswith("fdr"):
        factors *= (np.sum(1 / np.arange(1, family + 1)) if method == "fdr-by" else 1) / ranks
    elif method.endswith(("holm", "step-down")):
        factors -= ranks - 1
    logs: Array = np.log(np.maximum(adjusted, 1e-300))
    logs[lost] = log_pvalues[lost] + np.log(factors)
    return logs
