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
