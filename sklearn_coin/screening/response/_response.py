"""y and the design, on the rows that can be used."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...fitting._design import both_sides_vary, is_constant
from ...fitting._missingness import MissingnessCheck
from ...inputs._alignment import check_alignment
from ...inputs._dataset import Dataset, Rows, read_rows, with_design
from ...inputs._frame import Frame
from ...inputs._missing import usable_rows
from ...inputs._reading import read_frame
from ...utils._typing import Array
from ._design import Design


@dataclass(frozen=True)
class Arguments:
    """Those of ``fit`` after X, as the user gave them."""

    y: Any
    groups: Any = None
    sample_weight: Any = None
    covariates: Any = None
    clusters: Any = None

    def read(self, X: Any, n_rows: int) -> tuple[Frame, Rows]:
        """y, and what is known of all rows."""
        target = read_frame(self.y, "y")
        info = read_rows({"X": n_rows, "y": target.n_rows}, self.groups, self.sample_weight)
        given = {"X": X, "y": self.y, "groups": self.groups, "sample_weight": self.sample_weight}
        check_alignment(given)
        return target, with_design(info, given, n_rows, self.covariates, self.clusters)


@dataclass(frozen=True)
class Response:
    """y and what is known of the rows, on the usable ``rows`` in the order of their blocks.

    Attributes
    ----------
    n_given : int
        The number of rows of X.
    classes : list or None
        If each class is tested on its own, these levels of y.
    control : object
        The level after them, if they are tested against it rather than against the rest.
    n_degrees : int
        Among which the test chooses. A column's hypotheses are each class at each degree in turn.
    """

    y: Frame
    info: Rows
    rows: Array
    design: Design
    n_given: int
    n_omitted: int = 0
    classes: list[Any] | None = None
    n_degrees: int = 1
    control: Any = None

    @classmethod
    def read(cls, X: Any, n_rows: int, arguments: Arguments, nan_policy: str) -> Self:
        target, info = arguments.read(X, n_rows)
        rows, n_omitted = usable_rows([target], info, nan_policy)
        rows = np.arange(n_rows) if rows is None else rows
        if info.blocks is not None:
            rows = rows[np.argsort(info.blocks[rows], kind="stable")]
        if info.weights is not None and np.all(info.weights[rows] == 1):
            info = replace(info, weights=None)
        info = info.take(rows)
        return cls(target.take(rows), info, rows, Design.of(info, len(rows)), n_rows, n_omitted)

    @cached_property
    def keeps_rows(self) -> bool:
        """Whether all rows of X are used, in their own order."""
        return len(self.rows) == self.n_given and bool(np.all(self.rows[1:] > self.rows[:-1]))

    @cached_property
    def missingness_check(self) -> MissingnessCheck:
        """What tells whether the missing values of a column follow y."""
        return MissingnessCheck.of(self.y, self.info)

    @property
    def has_whole_weights(self) -> bool:
        """Fractional weights have no permutation distribution."""
        weights = self.info.weights
        return weights is None or bool(np.all(weights == np.rint(weights)))

    @property
    def n_hypotheses(self) -> int:
        """How many hypotheses are tested of each column."""
        return self.n_degrees * (1 if self.classes is None else len(self.classes))

    def compared(self, number: int) -> tuple[Any, Any]:
        """The class that a hypothesis is about, and the control. Either may be None."""
        label = None if self.classes is None else self.classes[number // self.n_degrees]
        return label, self.control

    def hypotheses(self, columns: Array, number: int | None = None) -> Array:
        """The numbers of the tests of these columns that have this ``number``, or all."""
        numbers = np.arange(self.n_hypotheses) if number is None else number
        return np.ravel(columns[:, None] * self.n_hypotheses + numbers)

    def take(self, places: Array) -> Self:
        info = self.info.take(places)
        design = self.design.take(info, places)
        return replace(
            self, y=self.y.take(places), info=info, rows=self.rows[places], design=design
        )

    def dataset(self, X: Frame, number: int = 0) -> Dataset:
        """Columns of X, on these rows, against y or against one of its classes."""
        y = self.y
        if self.classes is not None:
            in_class = y.values == number // self.n_degrees
            y = replace(y.with_numbers(in_class * 1.0), kinds=np.array(["boolean"]))
        return Dataset(X, y, self.info, screened=True)

    def against_stand_in(self) -> Dataset:
        """With all of y, whatever its classes."""
        return Dataset(self.stand_in(), self.y, self.info, self.n_omitted, screened=True)

    def check_clusters(self, values: Any) -> None:
        """That y or each of these columns is constant in every cluster."""
        clusters = self.design.clusters
        if clusters and not (is_constant(self.y, clusters) or all(clusters.constant(values))):
            raise both_sides_vary()

    def stand_in(self, kind: str = "float") -> Frame:
        """A column of two values, from which to learn how a test treats y and all such columns."""
        units = np.arange(len(self.rows))
        if self.info.clusters is not None:
            units = np.unique(self.info.clusters, return_inverse=True)[1]
        return replace(read_frame(units % 2, "X"), kinds=np.array([kind]))
