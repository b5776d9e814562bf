"""The choice among the exact algorithms. All that apply give the same law."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from ...core._problem import Problem
from ...core._statistic import Statistic
from ...utils._limits import LimitError
from ...utils._typing import Array
from .._base import Discrete
from .._margins import margins
from .._tabulated import Tabulated
from ._enumerate import listed_arrangements
from ._network import Network
from ._partial_sums import Packing, merged_arrangements
from ._refusal import inapplicable, refusal
from ._shift import Shift
from ._split_up import SplitUp, Squared

_FEW = 200_000  # values that are quickly listed
_QUICK_SHIFT = 2e6  # additions


class _Solver:
    """The algorithms for one problem, sharing what they have in common."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.margins = problem, margins(problem)

    @cached_property
    def network(self) -> Network:
        return Network(*self.margins)

    @cached_property
    def packing(self) -> Packing | None:
        return Packing.of(self.problem, *self.margins)

    @cached_property
    def shift_plan(self) -> Shift:
        return Shift(self.problem, *self.margins)

    def class_scores(self) -> tuple[Array, Array]:
        left, right = self.margins
        return self.problem.left.take(left.rows).toarray(), self.problem.right[right.rows]

    def arrangements(self) -> Iterator[tuple[Array, Array]]:
        network, too_many = self.network, None
        if network.n_paths > _FEW and self.packing is not None:
            try:
                return merged_arrangements(network, self.packing)
            except LimitError as error:
                too_many = error
        try:
            return listed_arrangements(network, *self.class_scores(), self.problem.inverse_sd)
        except LimitError as error:
            raise too_many or error from None

    def enumerate(self, statistic: Statistic) -> Tabulated:
        tiles = [(statistic(tile), log_masses) for tile, log_masses in self.arrangements()]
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
        return Squared(law) if statistic.kind == "quadratic" else law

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


def exact_law(problem: Problem, statistic: Statistic, algorithm: str) -> Discrete:
    solver = _Solver(problem)
    choices = {
        "auto": solver.automatic,
        "shift": solver.shift,
        "split-up": solver.split_up,
        "enumerate": solver.enumerate,
    }
    law = choices[algorithm](statistic)
    # The observed arrangement is one of those counted. Without it, p would be too small.
    if isinstance(law, Tabulated) and not law._takes(statistic.observed):
        raise refusal("Rounding has separated the observed statistic from its own distribution.")
    return law


def exact_arrangements(problem: Problem) -> Iterator[tuple[Array, Array]]:
    """The joint law of the standardized entries: tiles of values with their probabilities."""
    return ((tile, np.exp(log_masses)) for tile, log_masses in _Solver(problem).arrangements())
