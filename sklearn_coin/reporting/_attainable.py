"""The wording for designs that are too small to pass a correction."""

from itertools import count
from math import ceil, comb, log2


def size_needed(least: float, needed: float) -> str:
    """``least`` is the design's smallest p-value, and ``needed`` what one test must reach."""
    each = next(n for n in count(1) if 2 / comb(2 * n, n) <= needed)
    return (
        f"there are so few arrangements that no p-value falls below {least:.3g}. One test on its "
        f"own needs {needed:.3g}, which takes two samples of {each} observations (or clusters) "
        f"each, or {ceil(log2(2 / needed))} pairs."
    )
