"""What tests and screens say of missing values."""

import numpy as np

from ..inputs._dataset import Dataset
from ..inputs._frame import Frame
from ..inputs._labels import preview
from ..utils._typing import Array
from ._sizes import count

INFORMATIVE = "Whether a value is missing in"


def _columns(names: Array, argument: str, named: bool) -> str:
    if not named and len(names) == 1 and names[0] == argument:
        return argument
    shown = preview(list(names), repr if named else str)
    if len(names) == 1:
        return f"column {shown} of {argument}"
    return f"{count(len(names), 'column')} of {argument} ({shown})"


def missingness_warning(
    names: Array, named: bool, argument: str, other: str, takes_indicators: bool
) -> str:
    """The warning for columns of one ``argument`` whose missing values follow the ``other``."""
    test = "" if takes_indicators else "a two-sided PermutationTest with "
    return (
        f"{INFORMATIVE} {_columns(names, argument, named)} depends on {other}. "
        'nan_policy="omit" tests only the observed values, so it overlooks this, and they may be '
        f'a biased sample. Use {test}nan_policy="indicator" to test being missing as well.'
    )


def missingness_warnings(pairs: list[tuple[Frame, Frame]], takes_indicators: bool) -> list[str]:
    """One for each pair of some columns and the side that their missing values follow."""
    return [
        missingness_warning(own.names, own.named, own.argument, other.argument, takes_indicators)
        for own, other in pairs
    ]


def indicator_note(names: Array, named: bool, argument: str) -> str:
    return f"Whether a value is missing is one more score in {_columns(names, argument, named)}."


def indicator_notes(data: Dataset) -> list[str]:
    """One for each side that was tested with its missing values."""
    return [
        indicator_note(frame.names[incomplete], frame.named, frame.argument)
        for frame in (data.X, data.y)
        if (incomplete := np.isnan(frame.values).any(axis=0)).any()
    ]
