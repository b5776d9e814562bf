"""Permutation p-values that hold in the far tail, and the check of the asymptotic ones."""

from ._adaptive import Adaptive, auto_law
from ._check import approximation_doubt
from ._effort import SCREENING, SINGLE
from ._simulated import SimulatedTails

__all__ = ["SCREENING", "SINGLE", "Adaptive", "SimulatedTails", "approximation_doubt", "auto_law"]
