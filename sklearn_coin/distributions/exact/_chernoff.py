"""A bound on the tail of a sum of random subsets, which tells ahead that it will underflow."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ...utils._typing import Array
from .._margins import Margin


class Draw(NamedTuple):
    """From each block, ``sizes`` of the rows, whose classes have the given ``scores``."""

    scores: Array
    margin: Margin
    sizes: Array
    observed: float

    def log_tail_bound(self, bound: float, side: int) -> float:
        """At least the log probability that ``side * sum >= side * bound``.

        This is Chernoff's bound. A pair has an exact generating function. That of a larger block
        is at most what independent rows give, with any log odds of being drawn.
        """
        layout, counts = self.margin.layout, self.margin.counts
        starts, totals, copies = layout.starts[:-1], layout.block_weights, layout.block_copies
        unit = side * float(self.scores.max())
        scores, target = self.scores / unit, bound / unit
        pairs = (totals == 2) & (self.sizes == 1)
        spans = np.add.reduceat(scores, starts)[pairs]  # the lower score is zero
        others = copies * ~pairs * (layout.sizes > 1)
        log_subsets = -np.log(totals + 1) - special.betaln(totals - self.sizes + 1, self.sizes + 1)

        def exponent(point: Array) -> tuple[float, Array]:
            slope, odds = point[0], point[1:]
            linear = slope * scores + odds[layout.blocks]
            drawn = counts * special.expit(linear)
            logs = np.add.reduceat(counts * np.logaddexp(0, linear), starts)
            value = others @ (logs - odds * self.sizes - log_subsets)
            value += copies[pairs] @ (np.logaddexp(0, slope * spans) - np.log(2))
            mean = others @ np.add.reduceat(drawn * scores, starts)
            mean += copies[pairs] @ (spans * special.expit(slope * spans))
            surplus = others * (np.add.reduceat(drawn, starts) - self.sizes)
            return value - slope * target, np.append(mean - target, surplus)

        start = np.append(0, special.logit(np.clip(self.sizes / totals, 1e-15, 0.5)))
        limits = optimize.Bounds(np.append(0, np.full(len(starts), -1e4)), 1e4)
        found = optimize.minimize(exponent, start, jac=True, bounds=limits, options={"maxfun": 60})
        return float(found.fun)
