"""Which score column is which: names, and the inputs that they come from."""

import re
from typing import Any

import numpy as np

from ..utils._typing import Array
from ._adapter import is_ours
from ._base import overrides


def _own_names(transformer: Any, inputs: Array) -> Any:
    try:
        ours = is_ours(transformer) and not overrides(transformer, "get_feature_names_out")
        return transformer._names(inputs) if ours else transformer.get_feature_names_out(inputs)
    except (AttributeError, TypeError, ValueError):  # it has no names, or rejects ours
        return None


def output_names(transformer: Any, inputs: Array, width: int) -> list[str]:
    """Labels for the ``width`` score columns."""
    names = _own_names(transformer, inputs)
    names = inputs if names is None else names
    if len(names) == width:
        return [str(name) for name in names]
    stem = inputs[0] if len(inputs) == 1 else "score"
    return [f"{stem}_{j}" for j in range(width)] if width > 1 else [stem]


def dependencies(
    transformer: Any, inputs: Array, width: int, guess: bool = True
) -> tuple[Array, Array] | None:
    """Pairs of a score column and an input column that it is made from, if they can be told.

    The ``guess`` is that as many unnamed scores as inputs are each made from one, in order.
    """
    sources = transformer._sources() if is_ours(transformer) else None
    if sources is not None or len(inputs) == 1:
        sources = np.zeros(width, dtype=np.intp) if sources is None else sources
        return np.arange(len(sources)), sources
    if not guess and _own_names(transformer, inputs) is None:
        return None
    # scikit-learn builds the name of an output from those of its inputs.
    position = {name: j for j, name in enumerate(inputs) if name}
    choices = "|".join(map(re.escape, sorted(position, key=len, reverse=True)))
    pattern = re.compile(f"(?<![A-Za-z0-9])({choices})(?![A-Za-z0-9])")
    names = output_names(transformer, inputs, width)
    found = [
        pattern.findall(n) if n in position else pattern.findall(n.split("__")[-1]) for n in names
    ]
    if not any(found):
        return None
    pairs = np.array([(i, position[name]) for i, names in enumerate(found) for name in names])
    return pairs[:, 0], pairs[:, 1]
