"""Plots of fitted tests, selectors and trees. They need matplotlib, the ``plot`` extra."""

from ._cutpoints import CutpointDisplay
from ._null import NullDistributionDisplay
from ._pairwise import PairwiseDisplay
from ._screening import ScreeningDisplay
from ._standardized import StandardizedStatisticDisplay
from ._steps import SelectionPathDisplay
from ._tree import TreeDisplay

__all__ = [
    "CutpointDisplay",
    "NullDistributionDisplay",
    "PairwiseDisplay",
    "ScreeningDisplay",
    "SelectionPathDisplay",
    "StandardizedStatisticDisplay",
    "TreeDisplay",
]
