"""Which entry leads in each column, for `Wording` to put into words."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...reporting._directions import Wording
from ...reporting._wording import is_factor
from ...utils._typing import Array
from .._findings import CRAMERS_V, SHARE, Findings
from ..moments._statistics import most_extreme

Regressions = Sequence[tuple[Any, Any]]  # score functions fitted to one column, and those like it


def describe(
    found: Findings, z: Array, live: Array, regressions: Regressions, wording: Wording, tail: str
) -> None:
    """Add the directions, given the columns x entries of standardized statistics."""
    if z.shape[1] > 1 and found.quadratic.any():
        found.measure[:] = SHARE
        for regression, members in regressions:
            if is_factor(regression) and is_factor(wording.influence):
                found.measure[members] = CRAMERS_V
                found.effect_size[members] = np.sqrt(found.effect_size[members])
        return
    entries = most_extreme(z, live, tail, found.tolerance)
    leading, n_scores = z[np.arange(len(z)), entries], z.shape[1] // wording.n_outputs
    codes = np.where(np.abs(leading) > found.tolerance, 2 * entries + (leading > 0), -1)
    for regression, members in regressions:
        sentences = np.full(2 * z.shape[1] + 1, "", dtype=object)  # the last is for code -1
        for code in set(codes[members].tolist()) - {-1}:
            sentences[code] = wording.sentence(regression, n_scores, code // 2, code % 2 == 1)
        found.direction[members] = sentences[codes[members]]


def describe_classes(found: Findings, z: Array, regression: Any, wordings: list[Wording]) -> None:
    """The same for like columns that have a single entry against each class in turn."""
    sentences = [
        [*(wording.sentence(regression, 1, 0, positive) for positive in (False, True)), ""]
        for wording in wordings
    ]
    codes = np.where(np.abs(z) > found.tolerance, z > 0, 2).reshape(-1, len(wordings))
    found.direction = np.array(sentences, dtype=object)[np.arange(len(wordings)), codes].ravel()
