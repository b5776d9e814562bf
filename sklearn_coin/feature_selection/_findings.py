"""What a screen has found out about its columns."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from ..inference._scales import LimitingDistributions
from ..utils._typing import Array


@dataclass(kw_only=True)
class Findings:
    """One value for each of some columns, or one for them all.

    The defaults are those of a column with nothing to test.

    Attributes
    ----------
    extremeness, quadratic, dimension
        The statistic on the scale of its `LimitingDistributions`, and their description.
    tolerance
        As in `Statistic`.
    log_pvalue
        NaN where the limiting distribution gives it, or resampling will.
    """

    statistic: Any = 0.0
    n_observations: Any = 0.0
    extremeness: Any = 0.0
    quadratic: Any = False
    dimension: Any = 0
    tolerance: Any = 0.0
    log_pvalue: Any = np.nan

    @classmethod
    def untested(cls, n_columns: int) -> Self:
        return cls(**{field.name: np.full(n_columns, field.default) for field in fields(cls)})

    def record(self, columns: Array, found: "Findings") -> None:
        for field in fields(self):
            getattr(self, field.name)[columns] = getattr(found, field.name)

    @property
    def limits(self) -> LimitingDistributions:
        return LimitingDistributions(self.quadratic, self.dimension)

    @property
    def tested(self) -> Array:
        return np.asarray(self.dimension > 0)

    @property
    def df(self) -> Array:
        return np.where(self.quadratic, self.dimension, np.nan)
