"""What a high score says of the variable behind it."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Meaning:
    """What a high score says of a variable.

    The variable is ``more`` rather than ``less``; or it has the first of two ``levels`` rather
    than the second; or it lies in a ``subset``, such as "<= 3". With none of these, only the
    score itself can be spoken of.
    """

    more: str = ""
    less: str = ""
    levels: tuple[Any, Any] | None = None
    subset: str = ""


LARGER = Meaning("larger", "smaller")
SMALLER = Meaning("smaller", "larger")
LONGER = Meaning("longer", "shorter")
SPREAD = Meaning("more spread out", "less spread out")
CENTRAL = Meaning("less spread out", "more spread out")
