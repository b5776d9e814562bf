"""Which samples differ: a test for each pair, corrected for their number."""

from ._pairwise import PairwiseTests

__all__ = ["PairwiseTests"]
