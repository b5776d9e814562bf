"""How tests for repeated measures read their data: each block holds every treatment once."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar

from ..inputs._containers import is_scalar
from ..inputs._dataset import Dataset, read_dataset, require_target
from ..inputs._features import record_features
from ..inputs._tables import read_patterns
from ..utils._declare import estimator, parameter
from ..utils._typing import Array
from ._base import BasePermutationTest
from ._complete_blocks import by_subject, check_long, warn_of_exchanged_sides
from ._plan import Plan
from ._repeated import (
    check_pairs,
    check_wide,
    lengthen,
    pair_with_constant,
    read_constant,
    read_subjects,
)


class _OneSample:
    """Kept apart from the parameters, which an annotated attribute of an estimator would join."""

    _takes_one_sample: ClassVar[bool] = False  # as fit(x), against 0, or fit(x, constant)
    _null_value: float | None = None  # that constant, if the data are one sample


@estimator
class BaseSymmetryTest(BasePermutationTest, _OneSample):
    """Reads every layout as long data, with the treatments in X and the subjects as blocks."""

    layout: str = parameter(
        default="auto",
        accepts=("auto", "long", "wide", "paired"),
        doc="""
        "long" is ``fit(treatment, response, groups=subject)``; "wide" is ``fit(frame)`` with a
        column for each treatment; "paired" is ``fit(first, second)``, compared as first minus
        second. "auto" means long with ``groups``, wide without y, and otherwise paired. A weight
        counts whole subjects.
        """,
    )

    _takes_design = False
    _indicator_obstacle = (
        'it compares the responses within each subject. Use nan_policy="omit", and to test whether '
        "one treatment is missing more often, give MarginalHomogeneityTest the responses' isna()."
    )

    @abstractmethod
    def _plan_blocks(self, data: Dataset) -> Plan:
        """Plan the test for complete blocks, sorted by subject and treatment."""

    def _plan(self, data: Dataset) -> Plan:
        long = by_subject(data, type(self).__name__)
        if long.X.argument != data.X.argument and not data.screened:
            warn_of_exchanged_sides(self)
        return replace(self._plan_blocks(long), factor="X")

    def _read_subjects(self, X: Any, constant: Any, sample_weight: Any) -> Dataset:
        """X with a row for each subject: wide data, or one sample."""
        frame, rows = read_subjects(X, sample_weight)
        record_features(self, frame)
        if self._takes_one_sample and self.layout == "auto" and frame.n_columns == 1:
            constant = 0 if constant is None else constant
        if constant is None:
            check_wide(frame)
            return lengthen([frame], rows, self.nan_policy)
        self._null_value = read_constant(constant)
        return pair_with_constant(frame, self._null_value, rows, self.nan_policy)

    def _read(self, X: Any, y: Any, groups: Any, sample_weight: Any) -> Dataset:
        layout = self.layout
        if layout == "auto":
            layout = "wide" if y is None else "paired" if groups is None else "long"
        if (groups is None) == (layout == "long"):
            raise ValueError(
                f"The {layout} layout {'needs' if groups is None else 'takes no'} groups. Pass "
                "long data as fit(treatment, response, groups=subject), wide data as fit(frame), "
                "and pairs as fit(first, second)."
            )
        self._null_value = None
        if layout != "wide":
            require_target(y, type(self).__name__)
        if layout == "wide" or (layout == "paired" and self._takes_one_sample and is_scalar(y)):
            return self._read_subjects(X, None if layout == "wide" else y, sample_weight)
        data = read_dataset(X, y, groups, sample_weight)
        record_features(self, data.X)
        if layout == "long":
            return check_long(data)
        check_pairs(data, explicit=self.layout == "paired")
        return lengthen([data.X, data.y], data.rows, self.nan_policy)

    def _read_table(self, table: Any) -> Dataset:
        frames, rows = read_patterns(table)
        levels = [set(frame.levels[0]) for frame in frames if frame.levels]
        unequal = any(frame.axis == "bare" for frame in frames) and len(set(map(len, levels))) > 1
        if unequal or (len(levels) > 1 and not set.intersection(*levels)):
            raise ValueError(
                f"{type(self).__name__} needs a square table: each axis is a treatment, and all "
                "list the same responses. For two different factors use ChiSquaredTest."
            )
        record_features(self, frames[0])
        self._null_value = None
        return lengthen(frames, rows, self.nan_policy)

    @property
    def feature_importances_(self) -> Array:
        """For each column of X, the largest of its standardized entries towards the alternative."""
        importances = super().feature_importances_
        if self.n_features_in_ == len(importances):
            return importances
        extremeness = self._extremeness().clip(min=0)
        for axis in (1, 0):  # wide data have a row for each input column, and pairs a column
            if extremeness.shape[1 - axis] == self.n_features_in_:
                by_column: Array = extremeness.max(axis=axis)
                return by_column
        return importances.repeat(self.n_features_in_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self.layout in ("long", "paired")
        return tags
