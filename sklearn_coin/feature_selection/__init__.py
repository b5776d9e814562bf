"""The selectors and the score function."""

from ._score_func import make_score_func
from ._selector import SelectByPermutationTest

__all__ = ["SelectByPermutationTest", "make_score_func"]
