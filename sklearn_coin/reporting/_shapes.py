"""The shape of a dependence in words, from the degrees of the polynomials that show it."""

from typing import Any

from ..transformers._legendre import LegendreScores
from ..transformers._missing import score_origin
from ..transformers._survival import LogrankScores
from ._wording import unwrapped

_CURVES = {1: "a monotone trend", 2: "a U-shape", 3: "an S-shape", 4: "a W-shape"}
_MOMENTS = {1: "location", 2: "spread", 3: "skewness", 4: "weight of the tails"}


def _degree(transformer: Any, output: int) -> int | None:
    """None for a score that is no polynomial."""
    transformer, output = score_origin(transformer, output)
    inner = unwrapped(transformer)
    return output % inner.degree + 1 if isinstance(inner, LegendreScores) else None


def shape_of(test: Any, entry: tuple[int, int]) -> str:
    """What one entry of a fitted smooth test's T stands for."""
    origins = list(map(score_origin, (test.regression_, test.influence_), entry))
    if any(transformer is None for transformer, _ in origins):
        return "a difference in which values are missing"
    x, y = _degree(test.regression_, entry[0]), _degree(test.influence_, entry[1])
    if y is None and isinstance(unwrapped(origins[1][0]), LogrankScores):
        y = 1
    if x is None or y is None:
        moment = _MOMENTS.get(x or y or 0, "fine detail" if x or y else "frequencies")
        return f"a difference in {moment}"
    curve = _CURVES.get(x, "a wave")
    if x in (2, 4) and test.standardized_statistic_[entry] < 0:
        curve = curve.replace("a ", "an inverted ")
    return curve if y == 1 else f"{curve} in the {_MOMENTS.get(y, 'fine detail')} of y"
