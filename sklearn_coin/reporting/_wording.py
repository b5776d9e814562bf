"""The direction of an effect, and the name of its size, in words."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..inputs._labels import preview
from ..transformers._base import Identity
from ..transformers._by_type import ByType, meaning
from ..transformers._categories import Indicators, LevelScores
from ..transformers._contrasts import Contrasts
from ..transformers._meaning import Meaning
from ..transformers._missing import observed_scores
from ..transformers._ranks import RankScores


def unwrapped(transformer: Any) -> Any:
    """The score function that a fitted `ByType` chose, if it chose only one."""
    if isinstance(transformer, ByType) and len(transformer.transformers_) == 1:
        return unwrapped(transformer.transformers_[0][1])
    return transformer


def is_binary(transformer: Any) -> bool:
    """Whether a fitted score function tells apart the two levels of one column."""
    one_column = getattr(transformer, "n_features_in_", None) == 1
    return one_column and meaning(transformer, 0).levels is not None


def is_factor(transformer: Any) -> bool:
    """Whether a fitted score function tells apart the levels of one column, in no order."""
    inner, *others = map(unwrapped, observed_scores(transformer))
    if others:
        return False
    return is_binary(inner) or (isinstance(inner, Indicators) and inner.n_features_in_ == 1)


@dataclass(frozen=True)
class Variable:
    """One score of a column. A ``contrast`` holds the levels that it sets against each other."""

    name: str
    meaning: Meaning
    contrast: tuple[list[Any], list[Any]] | None = None

    @classmethod
    def of(cls, transformer: Any, name: str, output: int, score_name: str) -> "Variable":
        """One output of a score function that was fitted to a single column."""
        known = meaning(transformer, output)
        if known != Meaning():
            return cls(name, known, known.levels and ([known.levels[0]], [known.levels[1]]))
        contrast = _contrasted_levels(unwrapped(transformer), output)
        return cls(name if contrast else score_name, known, contrast)

    def as_response(self, high: bool) -> str:
        more = "more" if high else "less"
        if self.contrast is not None:
            first, second = map(_either, self.contrast)
            rather = "" if self.meaning.levels else f" rather than {second}"
            return f"{self.name} is {more} often {first}{rather}"
        if self.meaning.subset:
            return f"{self.name} {self.meaning.subset} is {more} frequent"
        if not self.meaning.more:
            return f"the score of {self.name} tends to be {'larger' if high else 'smaller'}"
        return f"{self.name} tends to be {self.meaning.more if high else self.meaning.less}"

    def as_condition(self) -> str:
        if self.contrast is not None:
            first, second = map(_either, self.contrast)
            return f"for {self.name} = {first} than for {self.name} = {second}"
        if self.meaning.subset:
            return f"where {self.name} {self.meaning.subset} than elsewhere"
        if not self.meaning.more:
            return f"where the score '{self.name}' is high"
        return f"where {self.name} is {self.meaning.more}"


def _either(levels: list[Any]) -> str:
    return " or ".join(map(repr, levels)) if len(levels) <= 5 else f"any of {preview(levels)}"


def _contrasted_levels(transformer: Any, output: int) -> tuple[list[Any], list[Any]] | None:
    """The levels with positive and with negative coefficients, if these compare their means."""
    if not isinstance(transformer, Contrasts) or transformer.on != "means":
        return None
    if not isinstance(transformer.kind, str):
        row = np.atleast_2d(np.asarray(transformer.kind, dtype=float))[output]
        if abs(row.sum()) > 1e-9 * np.abs(row).sum():
            return None
    pairs = list(zip(transformer.levels_[0], transformer.scores_[0][:, output], strict=True))
    sides = [level for level, c in pairs if c > 0], [level for level, c in pairs if c < 0]
    return sides if all(sides) else None


def effect(condition: Variable, response: Variable, positive: bool) -> str:
    """What a positive or a negative standardized statistic says."""
    return f"{response.as_response(positive)} {condition.as_condition()}"


def null_value(test: Any) -> str:
    """The constant that a single sample is tested against, or "" for any other data."""
    value = getattr(test, "_null_value", None)
    return "" if value is None else f"{value:.10g}"


def departure(response: Variable, value: str, positive: bool) -> str:
    """What the sign of the statistic says of a single sample."""
    return f"{response.as_response(positive)} than {value}"


def correlation_name(regression: Any, influence: Any) -> str:
    """The customary name of the correlation between two single scores."""
    sides = [unwrapped(regression), unwrapped(influence)]
    others = [side for side in sides if not is_binary(side)]
    if not others:
        return "phi"
    if all(type(side) is RankScores for side in sides):
        return "Spearman's rho"
    if all(isinstance(side, Identity) for side in others):
        return "Pearson's r" if len(others) == 2 else "point-biserial r"
    return "correlation of the scores"


def share_name(regression: Any, influence: Any) -> str:
    """The name of the effect size of a quadratic form with several entries."""
    if is_factor(regression) and is_factor(influence):
        return "Cramér's V"
    sides = [unwrapped(regression), unwrapped(influence)]
    if any(type(side) is RankScores for side in sides):
        return "share of variance explained in the ranks"
    raw = all(isinstance(side, Identity | LevelScores) for side in sides)
    return "share of variance explained" + " in the scores" * (not raw)
