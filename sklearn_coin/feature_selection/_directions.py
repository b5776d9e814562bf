"""The direction of each column's effect, in the words of a test's summary."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..fitting._plan import Plan
from ..inputs._frame import Frame
from ..reporting._screening import direction
from ..reporting._wording import is_factor, unwrapped
from ..utils._typing import Array
from ._findings import Findings
from ._moments import most_extreme
from ._probe import fit_column

Alike = list[tuple[Any, Any]]  # score functions fitted to one column, and the columns like it


def alike_columns(plan: Plan, transformer: Any, members: Array) -> Iterator[tuple[Any, Any]]:
    """Group the ``members`` of the columns that a score function was fitted to by their levels."""
    X: Frame = plan.data.X
    if X.n_columns == 1:
        yield transformer, slice(None)
        return
    inner = unwrapped(transformer)
    levels = getattr(inner, "levels_", None)
    groups: dict[tuple[Any, ...], list[int]] = {}
    for position, column in enumerate(members.tolist()):
        groups.setdefault(tuple(levels[column]) if levels else (), []).append(position)
    for positions in groups.values():
        yield fit_column(plan, X.select(members[positions[:1]])), positions


@dataclass(frozen=True)
class Wording:
    """The fitted score functions behind some columns' findings.

    Attributes
    ----------
    y_class : object
        The class that is tested against the rest, or None.
    known : dict
        The sentences so far, which all tiles that meet the same y may share.
    """

    columns: Alike
    influence: Any
    n_outputs: int
    y_names: Array
    factor: str | None
    alternative: str
    y_class: Any = None
    known: dict[Any, str] = field(default_factory=dict)

    def describe(self, found: Findings, z: Array, live: Array) -> None:
        """Add the directions, given the columns x entries of standardized statistics."""
        if z.shape[1] > 1 and found.quadratic.any():
            for regression, members in self.columns:
                if is_factor(regression) and is_factor(self.influence):  # Cramér's V
                    found.effect_size[members] = np.sqrt(found.effect_size[members])
            return
        entries = most_extreme(z, live, self.alternative, found.tolerance)
        leading = z[np.arange(len(z)), entries]
        codes = np.where(np.abs(leading) > found.tolerance, 2 * entries + (leading > 0), -1)
        shape = z.shape[1] // self.n_outputs, self.n_outputs
        for regression, members in self.columns:
            sentences = np.full(2 * z.shape[1] + 1, "", dtype=object)  # the last is for code -1
            for code in set(codes[members].tolist()) - {-1}:
                sentences[code] = self.sentence(regression, code, shape)
            found.direction[members] = sentences[codes[members]]

    def sentence(self, regression: Any, code: int, shape: tuple[int, int]) -> str:
        """``code`` is twice the number of the leading entry, plus 1 if that is positive."""
        if (regression, code) not in self.known:
            entry, sides = divmod(code // 2, shape[1]), (regression, self.influence)
            self.known[regression, code] = direction(
                sides, self.y_names, shape, entry, code % 2 == 1, self.factor, self.y_class
            )
        return self.known[regression, code]


def describe_classes(wordings: list[Wording], found: Findings, z: Array) -> None:
    """The same for like columns that have a single entry against each class in turn."""
    ((regression, _),) = wordings[0].columns
    sentences = [
        [*(wording.sentence(regression, code, (1, 1)) for code in (0, 1)), ""]
        for wording in wordings
    ]
    codes = np.where(np.abs(z) > found.tolerance, z > 0, 2).reshape(-1, len(wordings))
    found.direction = np.array(sentences, dtype=object)[np.arange(len(wordings)), codes].ravel()
