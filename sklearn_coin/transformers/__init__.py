"""Regression and influence functions, as scikit-learn transformers."""

from ._by_type import ByType
from ._categories import Indicators, OrdinalScores, ZhengScores
from ._contrasts import Contrasts
from ._cutpoints import Cutpoints
from ._legendre import LegendreScores
from ._ranks import (
    AnsariScores,
    ConoverSalsburgScores,
    FlignerScores,
    KlotzScores,
    KoziolScores,
    MedianScores,
    MoodScores,
    NormalScores,
    RankScores,
    SavageScores,
)
from ._survival import LogrankScores

__all__ = [
    "AnsariScores",
    "ByType",
    "ConoverSalsburgScores",
    "Contrasts",
    "Cutpoints",
    "FlignerScores",
    "Indicators",
    "KlotzScores",
    "KoziolScores",
    "LegendreScores",
    "LogrankScores",
    "MedianScores",
    "MoodScores",
    "NormalScores",
    "OrdinalScores",
    "RankScores",
    "SavageScores",
    "ZhengScores",
]
