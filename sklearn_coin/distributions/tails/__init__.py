"""Permutation p-values that hold in the far tail, and the check of the asymptotic ones.

"auto" takes the first method that applies, whose own estimate of its error is small enough, and
that a pilot of plain resamples does not refute. No result lies below the chance of the most
extreme arrangement.

1. Exact, if it is quick.
2. `conditioning`, for sparse ranks or flags against classes, without blocks. The non-zeros' counts
   in the classes have a known distribution, which is summed or importance-sampled.
3. `saddlepoint`, for one entry with two levels on one side: Skovgaard's, with a lattice correction,
   for each way that a few outliers can fall. Clumped scores are ruled out.
4. `limit`, if no side has two levels and the cumulants show that it is accurate.
5. Resampling until some hundreds of statistics are as extreme, for p above about 1e-3.
6. `splitting`: arrangements are tilted step by step towards the observed statistic, and moved by
   swaps. Beyond the effort's depth, log p is integrated along the tilt.

A maximum of many entries, or of too many cutpoints to split, combines the entries' own tails with
the overlap of the limit. It takes the name of their method, or "asymptotic" if they are exact.
A sum of squares is served by 1, 4, 5 and 6.
Tails are found one at a time, so those far out need not be exactly monotone.
"""

from ._adaptive import Adaptive
from ._by_statistic import approximation_doubt, auto_law
from ._effort import SCREENING, SIGNIFICANT, SINGLE, screening_effort
from ._simulated import SimulatedTails, is_rough
from .limit._check import log_enumerated_pvalue

__all__ = [
    "SCREENING",
    "SIGNIFICANT",
    "SINGLE",
    "Adaptive",
    "SimulatedTails",
    "approximation_doubt",
    "auto_law",
    "is_rough",
    "log_enumerated_pvalue",
    "screening_effort",
]
