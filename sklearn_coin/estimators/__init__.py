"""The catalogue of tests, with one module for each family."""

from ._blocked import FriedmanTest, MarginalHomogeneityTest, QuadeTest
from ._correlation import FisherYatesTest, KoziolNemecTest, QuadrantTest, SpearmanTest
from ._general import PermutationTest
from ._location import (
    BrownMoodTest,
    FisherPitmanTest,
    KruskalWallisTest,
    SavageTest,
    VanDerWaerdenTest,
    WilcoxonMannWhitneyTest,
)
from ._maxstat import MaxStatTest
from ._paired import SignTest, WilcoxonSignedRankTest
from ._scale import (
    AnsariBradleyTest,
    ConoverImanTest,
    FlignerKilleenTest,
    KlotzTest,
    MoodTest,
    TahaTest,
)
from ._smooth import SmoothTest
from ._survival import LogrankTest
from ._symmetry import SymmetryTest
from ._tables import ChiSquaredTest, CochranMantelHaenszelTest, LinearByLinearTest
from ._unequal_spreads import BrunnerMunzelTest, WelchTest

__all__ = [
    "AnsariBradleyTest",
    "BrownMoodTest",
    "BrunnerMunzelTest",
    "ChiSquaredTest",
    "CochranMantelHaenszelTest",
    "ConoverImanTest",
    "FisherPitmanTest",
    "FisherYatesTest",
    "FlignerKilleenTest",
    "FriedmanTest",
    "KlotzTest",
    "KoziolNemecTest",
    "KruskalWallisTest",
    "LinearByLinearTest",
    "LogrankTest",
    "MarginalHomogeneityTest",
    "MaxStatTest",
    "MoodTest",
    "PermutationTest",
    "QuadeTest",
    "QuadrantTest",
    "SavageTest",
    "SignTest",
    "SmoothTest",
    "SpearmanTest",
    "SymmetryTest",
    "TahaTest",
    "VanDerWaerdenTest",
    "WelchTest",
    "WilcoxonMannWhitneyTest",
    "WilcoxonSignedRankTest",
]
