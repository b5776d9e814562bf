"""The direction of an effect in words."""

from dataclasses import dataclass

from ..transformers._meaning import Meaning


@dataclass(frozen=True)
class Variable:
    name: str
    meaning: Meaning

    def as_response(self, high: bool) -> str:
        if self.meaning.levels is not None:
            return f"{self.name} is {'more' if high else 'less'} often {self.meaning.levels[0]!r}"
        if self.meaning.subset:
            return f"{self.name} {self.meaning.subset} is {'more' if high else 'less'} frequent"
        if not self.meaning.more:
            return f"the score of {self.name} tends to be {'larger' if high else 'smaller'}"
        return f"{self.name} tends to be {self.meaning.more if high else self.meaning.less}"

    def as_condition(self) -> str:
        if self.meaning.levels is not None:
            first, second = self.meaning.levels
            return f"for {self.name} = {first!r} than for {self.name} = {second!r}"
        if self.meaning.subset:
            return f"where {self.name} {self.meaning.subset} than elsewhere"
        if not self.meaning.more:
            return f"where the score '{self.name}' is high"
        return f"where {self.name} is {self.meaning.more}"


def effect(condition: Variable, response: Variable, positive: bool) -> str:
    """What a positive or a negative standardized statistic says."""
    return f"{response.as_response(positive)} {condition.as_condition()}"
