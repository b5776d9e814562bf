"""Discrete laws whose values are listed."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core._statistic import Statistic
from ..utils._caches import DropsCaches
from ..utils._typing import Array
from ._base import Discrete


class Tabulated(DropsCaches, Discrete):
    """Values with their masses, or the logarithms of these. Without masses, all are alike."""

    def __init__(
        self, statistic: Statistic, values: Array, mass: Array | None = None, in_logs: bool = False
    ) -> None:
        self.tail, self.tolerance = statistic.tail, statistic.tolerance
        self._log_masses = None
        if mass is None:
            self._values, self._masses = np.sort(values), None
            self._total = float(len(values))
            return
        order = np.argsort(values)
        order = order[mass[order] > (-np.inf if in_logs else 0)]
        self._values, mass = values[order], mass[order]
        if in_logs:
            self._log_masses = mass - mass.max()
            mass = np.exp(self._log_masses)
        self._masses, self._total = mass, float(mass.sum())

    @cached_property
    def _cumulative(self) -> tuple[Array, Array]:
        """Mass of the i smallest values and of the i largest. Each sum starts in its own tail."""
        masses = np.ones(len(self._values)) if self._masses is None else self._masses
        return np.append(0, np.cumsum(masses)), np.append(0, np.cumsum(masses[::-1]))

    def _mass(self, above: Array | None, below: Array | None, log: bool = False) -> Array:
        n_low: Any = 0 if below is None else np.searchsorted(self._values, below, side="right")
        n_high: Any = 0
        if above is not None:
            n_high = len(self._values) - np.searchsorted(self._values, above, side="left")
        if log and self._log_masses is not None:
            low, high = (
                np.append(-np.inf, np.logaddexp.accumulate(self._log_masses[::step][: np.max(n)]))[
                    n
                ]
                for step, n in ((1, n_low), (-1, n_high))
            )
            return np.asarray(np.logaddexp(low, high) - np.log(self._total))
        if self._masses is None:
            mass = (n_low + n_high) / self._total
        else:
            mass = (self._cumulative[0][n_low] + self._cumulative[1][n_high]) / self._total
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(mass) if log else mass)

    def _ppf(self, q: Array) -> Array:
        cumulative = self._cumulative[0][1:]
        # The margin lets ppf(cdf(x)) return x although the sums were rounded.
        position = np.searchsorted(cumulative, q * self._total * (1 - 4e-16))
        last = len(cumulative) - 1
        values: Array = self._values[np.where(q == 1, last, np.minimum(position, last))]
        return values

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        return self._ppf(rng.random(size))

    def support(self) -> tuple[float, float]:
        return float(self._values[0]), float(self._values[-1])

    def _takes(self, value: float) -> bool:
        """Whether a value is one of the atoms, up to rounding."""
        slack = self._slack(np.array(value))
        low, high = np.searchsorted(self._values, [value - slack, value + slack])
        return bool(low < high)

    def atoms(self) -> Array:
        slack = self._slack(self._values)
        opens = np.diff(self._values, prepend=-np.inf) > slack
        # Values denser than the tolerance would chain into one atom, so cut long chains up.
        piece = (self._values - self._values[opens][np.cumsum(opens) - 1]) // (2 * slack)
        atoms: Array = self._values[opens | (np.diff(piece, prepend=0) != 0)]
        return atoms


class Degenerate(Tabulated):
    """The law of a statistic that no permutation changes."""

    def __init__(self, statistic: Statistic) -> None:
        super().__init__(statistic, np.zeros(1))

    def midpvalue(self, statistic: ArrayLike) -> Any:
        return self.pvalue(statistic)
