"""The direction of a screened column's effect, in the words of a test's summary."""

from dataclasses import dataclass, field
from typing import Any

from ..transformers._meaning import Meaning
from ..transformers._naming import output_names
from ..utils._typing import Array
from ._wording import Variable, effect


@dataclass(frozen=True)
class Wording:
    """What the sentences about all columns share: y's fitted score function, and its names.

    Attributes
    ----------
    class_label, control : object
        The class that is tested against the rest or against a control, or None.
    """

    influence: Any
    n_outputs: int
    y_names: Array
    factor: str | None
    class_label: Any = None
    control: Any = None
    known: dict[Any, str] = field(default_factory=dict)

    def sentence(self, regression: Any, n_scores: int, entry: int, positive: bool) -> str:
        """What one ``entry`` of a column's T says, given its fitted score function."""
        key = regression, entry, positive
        if key not in self.known:
            row, column = divmod(entry, self.n_outputs)
            name = "x" if n_scores == 1 else f"x ({row + 1} of {n_scores})"
            x = Variable.of(regression, "x", row, name)
            self.known[key] = self._effect(x, self._variable(column), positive)
        return self.known[key]

    def _variable(self, column: int) -> Variable:
        score_name = output_names(self.influence, self.y_names, self.n_outputs)[column]
        if len(self.y_names) > 1:
            return Variable(score_name, Meaning())
        return Variable.of(self.influence, self.y_names[0], column, score_name)

    def _effect(self, x: Variable, y: Variable, positive: bool) -> str:
        if self.class_label is not None and y.meaning.levels:
            in_class = Variable(y.name, Meaning(subset=f"= {self.class_label!r}"))
            if self.control is not None:
                in_class = Variable(y.name, Meaning(), ([self.class_label], [self.control]))
            return effect(in_class, x, positive == bool(y.meaning.levels[0]))
        only_y_has_levels = y.contrast is not None and bool(x.meaning.more)
        swapped = self.factor == "y" or (self.factor is None and only_y_has_levels)
        return effect(y, x, positive) if swapped else effect(x, y, positive)
