"""Many columns against one y. The selectors stand on this."""

from ._options import Options
from ._results import Results
from ._screen import Screen
from .response._reading import TARGETS
from .response._response import Arguments

__all__ = ["TARGETS", "Arguments", "Options", "Results", "Screen"]
