"""Permutation p-values that hold in the far tail, and the check of the asymptotic ones."""

from ._adaptive import Adaptive, auto_law
from ._effort import SCREENING, SIGNIFICANT, SINGLE, screening_effort
from ._simulated import SimulatedTails, is_rough
from .limit._check import approximation_doubt, log_enumerated_pvalue

__all__ = [
    "SCREENING",
    "SIGNIFICANT",
    "SINGLE",
    "Adaptive",
    "SimulatedTails",
    "approximation_doubt",
    "auto_law",
    "is_rough",
    "log_enumerated_pvalue",
    "screening_effort",
]
