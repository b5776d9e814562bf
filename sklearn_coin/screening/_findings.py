"""What a screen has found out about its columns, or under "ovr" about each column and class."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from ..inference._scales import LimitingDistributions
from ..utils._typing import Array

MEASURES = ("correlation", "share of variance", "Cramér's V")
CORRELATION, SHARE, CRAMERS_V = range(3)


@dataclass(kw_only=True)
class Findings:
    """One value for each of some columns, or one for them all.

    The defaults are those of a column with nothing to test.

    Attributes
    ----------
    extremeness, quadratic, dimension
        The statistic on the scale of its `LimitingDistributions`, and their description.
    has_df
        Whether a quadratic ``dimension`` counts degrees of freedom: not for a sum of squares.
    tolerance
        As in `Statistic`.
    log_pvalue
        NaN where resampling or the limiting distribution is yet to give it.
    effect_size, direction, reason
        As in the selector's ``results_``.
    measure
        Which of the `MEASURES` the effect size is.
    distribution
        What gave ``log_pvalue``, where that is not the test's own choice.
    doubtful
        Whether the p-value stands although it failed its check, or fell far short of its accuracy.
    """

    statistic: Any = 0.0
    n_observations: Any = 0.0
    extremeness: Any = 0.0
    quadratic: Any = False
    dimension: Any = 0
    has_df: Any = True
    tolerance: Any = 0.0
    log_pvalue: Any = np.nan
    effect_size: Any = 0.0
    measure: Any = CORRELATION
    direction: Any = ""
    distribution: Any = ""
    doubtful: Any = False
    reason: Any = ""

    @classmethod
    def untested(cls, n_columns: int) -> Self:
        return cls().spread(n_columns)

    def spread(self, n_columns: int) -> Self:
        """A copy with one value for each column in every field."""
        arrays = {}
        for field in fields(self):
            dtype = object if isinstance(field.default, str) else type(field.default)
            arrays[field.name] = np.empty(n_columns, dtype)
            arrays[field.name][:] = getattr(self, field.name)
        return type(self)(**arrays)

    @classmethod
    def of_classes(cls, each: Sequence[Self]) -> Self:
        """From the `spread` findings of each class, those of each column's classes in turn."""
        by_field = ((name, [getattr(found, name) for found in each]) for name in vars(each[0]))
        return cls(**{name: np.column_stack(values).ravel() for name, values in by_field})

    def take(self, members: Any) -> Self:
        """Of findings that are `spread`."""
        return type(self)(**{name: values[members] for name, values in vars(self).items()})

    def record(self, columns: Any, found: "Findings") -> None:
        for field in fields(self):
            getattr(self, field.name)[columns] = getattr(found, field.name)

    def log_pvalues(self, two_sided: bool) -> Array:
        """With the limiting distributions standing in where there is nothing better."""
        logs: Array = self.log_pvalue.copy()
        unknown = np.isnan(logs)
        if unknown.any():
            logs[unknown] = self.limits[unknown].log_tail(self.extremeness[unknown], two_sided)
        return logs

    @property
    def limits(self) -> LimitingDistributions:
        return LimitingDistributions(self.quadratic, self.dimension)

    @property
    def tested(self) -> Array:
        return np.asarray(self.dimension > 0)

    @property
    def df(self) -> Array:
        return np.where(self.quadratic & self.has_df & self.tested, self.dimension, np.nan)
