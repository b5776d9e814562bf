"""The selectors and the score function."""

from ._non_redundant import SelectNonRedundant
from ._score_func import make_score_func
from ._selector import SelectByPermutationTest

__all__ = ["SelectByPermutationTest", "SelectNonRedundant", "make_score_func"]
