"""The choice among the exact algorithms. All that apply give the same law."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from operator import itemgetter

import numpy as np

from ...core._problem import Problem
from ...core._statistic import Statistic
from ...utils._limits import LimitError
from ...utils._typing import Array
from .._base import Discrete
from .._margins import margins
from .._tabulated import Degenerate, Tabulated
from ._cost import NetworkCost
from ._enumerate import listed_arrangements
from ._network import Network
from ._partial_sums import Packing, merged_arrangements
from ._refusal import inapplicable, refusal
from ._shift import Shift
from ._split_up import SplitUp, Squared

_FEW = 200_000  # values that are quickly listed
_QUICK_SHIFT = 2e6  # additions
_ROW_TIME = 100  # nanoseconds to find the margins

Arrangements = Iterator[tuple[Array, Array]]  # tiles of standardized entries, with their masses


class _Solver:
    """The algorithms for one problem, sharing what they have in common."""

    def __init__(self, problem: Problem, budget: float = np.inf) -> None:
        self.problem, self.margins, self.budget = problem, margins(problem), budget

    @cached_property
    def network(self) -> Network:
        return Network(*self.margins)

    @cached_property
    def packing(self) -> Packing | None:
        return Packing.of(self.problem, *self.margins)

    @cached_property
    def shift_plan(self) -> Shift:
        return Shift(self.problem, *self.margins, self.budget)

    def class_scores(self) -> tuple[Array, Array]:
        left, right = self.margins
        return self.problem.left.take(left.rows).toarray(), self.problem.right[right.rows]

    def _listed(self) -> Arrangements:
        return listed_arrangements(self.network, *self.class_scores(), self.problem.inverse_sd)

    def _merged(self) -> Arrangements:
        assert self.packing is not None
        return merged_arrangements(self.network, self.packing)

    def arrangements(self) -> Arrangements:
        too_many = None
        if self.network.n_paths > _FEW and self.packing is not None:
            try:
                return self._merged()
            except LimitError as error:
                too_many = error
        try:
            return self._listed()
        except LimitError as error:
            raise too_many or error from None

    def enumerate(self, statistic: Statistic) -> Tabulated:
        return self._tabulate(statistic, self.arrangements())

    def _tabulate(self, statistic: Statistic, arrangements: Arrangements) -> Tabulated:
        tiles = [(statistic(tile), log_masses) for tile, log_masses in arrangements]
        values, log_masses = map(np.concatenate, zip(*tiles, strict=True))
        del tiles
        if self.network.in_logs:
            return Tabulated(statistic, values, log_masses, in_logs=True)
        return Tabulated(statistic, values, np.exp(log_masses, out=log_masses))

    def shift(self, statistic: Statistic) -> Discrete:
        return self.shift_plan.law(statistic)

    def split_up(self, statistic: Statistic) -> Discrete:
        if self.problem.size > 1:
            raise inapplicable("split-up", "a scalar statistic")
        left, right = self.class_scores()
        law = SplitUp(statistic, self.network, left, right * self.problem.inverse_sd, self.packing)
        if law.n_pairs <= _FEW:
            return law.tabulate()
        return law if statistic.is_signed else Squared(law)

    def automatic(self, statistic: Statistic) -> Discrete:
        if self.problem.size > 1:
            return self.enumerate(statistic)
        routes = [self.shift, self._merge_on_short_lattice, self.split_up]
        with suppress(LimitError):
            work = self.shift_plan.work
            # With few distinct rows, the network can be far smaller than the shift table.
            small = work > _QUICK_SHIFT and self.problem.layout.n_rows <= 100
            if small and 100 * self.network.halves()[2] < work:
                routes = [self.split_up, self.shift]
        for route in routes[:-1]:
            with suppress(LimitError):
                return route(statistic)
        return routes[-1](statistic)

    def _merge_on_short_lattice(self, statistic: Statistic) -> Discrete:
        """Unlike the split-up algorithm, this lists the atoms."""
        if self.packing is None or self.packing.bases[0] > _FEW / 10:
            raise inapplicable("enumerate", "a short lattice")
        return self.enumerate(statistic)

    def quickest(self, statistic: Statistic) -> tuple[float, Callable[[], Discrete] | None]:
        """The estimated time of the best algorithm within the budget, and the algorithm."""
        time, algorithm = self.budget, None
        with suppress(LimitError):
            time, algorithm = self.shift_plan.time, partial(self.shift, statistic)
        cost = NetworkCost.within(time, self.problem, *self.margins)
        if cost is None:
            return time, algorithm
        listed, merged, split_up = cost.times(self.packing)
        options = [
            (time, algorithm),
            (listed, lambda: self._tabulate(statistic, self._listed())),
            (merged, lambda: self._tabulate(statistic, self._merged())),
            (split_up, lambda: self.split_up(statistic)),
        ]
        return min(options, key=itemgetter(0))


def _checked(law: Discrete, statistic: Statistic) -> Discrete:
    # The observed arrangement is one of those counted. Without it, p would be too small.
    if isinstance(law, Tabulated) and not law._takes(statistic.observed):
        raise refusal("Rounding has separated the observed statistic from its own distribution.")
    return law


def quick_exact_law(problem: Problem, statistic: Statistic, budget: float) -> Discrete | None:
    """The exact distribution, if it is estimated to take at most ``budget`` nanoseconds.

    The estimate depends on the problem alone. None also stands for any refusal of the algorithms,
    and for weights that are not whole numbers.
    """
    layout = problem.layout
    if not problem.varies.any():
        return Degenerate(statistic)
    if _ROW_TIME * layout.n_rows > budget or not layout.is_whole:
        return None
    with suppress(LimitError):
        _, algorithm = _Solver(problem, budget).quickest(statistic)
        return None if algorithm is None else _checked(algorithm(), statistic)
    return None


def exact_law(problem: Problem, statistic: Statistic, algorithm: str) -> Discrete:
    solver = _Solver(problem)
    choices = {
        "auto": solver.automatic,
        "shift": solver.shift,
        "split-up": solver.split_up,
        "enumerate": solver.enumerate,
    }
    return _checked(choices[algorithm](statistic), statistic)


def exact_arrangements(problem: Problem) -> Arrangements:
    """The joint law of the standardized entries: tiles of values with their probabilities."""
    return ((tile, np.exp(log_masses)) for tile, log_masses in _Solver(problem).arrangements())
