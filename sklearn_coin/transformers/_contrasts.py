"""Contrasts among the levels of a factor, for multiple comparisons."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils._param_validation import StrOptions

from ..core._scores import check_matrix_size
from ..inputs._frame import Frame
from ..inputs._labels import preview
from ..utils._declare import estimator, parameter
from ..utils._typing import Array
from ._categories import LevelScores, LevelTable
from ._meaning import Meaning

# For k levels, the pairs of sets whose pooled means are compared: the first minus the second.
_COMPARISONS: dict[str, Callable[[int], list[tuple[Sequence[int], Sequence[int]]]]] = {
    "tukey": lambda k: [([j], [i]) for i, j in combinations(range(k), 2)],
    "dunnett": lambda k: [([i], [0]) for i in range(1, k)],
    "sequen": lambda k: [([i], [i - 1]) for i in range(1, k)],
    "ave": lambda k: [([i], [j for j in range(k) if j != i]) for i in range(k)],
    "changepoint": lambda k: [(range(i, k), range(i)) for i in range(1, k)],
    "williams": lambda k: [(range(i, k), [0]) for i in range(k - 1, 0, -1)],
    "marcus": lambda k: [(range(i, k), range(j + 1)) for i in range(1, k) for j in range(i)],
    "mcdermott": lambda k: [([i], range(i)) for i in range(1, k)],
    "umbrellawilliams": lambda k: [
        (range(i, top), [0]) for top in range(k, 1, -1) for i in range(top - 1, 0, -1)
    ],
    "grandmean": lambda k: [([i], range(k)) for i in range(k)],
}


@estimator
class Contrasts(LevelScores):
    """Level indicators times a contrast matrix: one column for each comparison.

    Examples
    --------
    >>> from sklearn_coin import Contrasts, PermutationTest
    >>> from sklearn_coin.datasets import load_gizzard_shad
    >>> fish = load_gizzard_shad()
    >>> test = PermutationTest(Contrasts("dunnett"), "passthrough").fit(fish.site, fish.length)
    >>> test.regression_.get_feature_names_out().tolist()
    ['site_II - I', 'site_III - I', 'site_IV - I']
    """

    kind: Any = parameter(
        default="tukey",
        accepts=[StrOptions(set(_COMPARISONS)), "array-like"],
        kind="str or array-like of shape (n_contrasts, n_levels)",
        doc="""
        "tukey" (all pairs), "dunnett" (each against the first), "sequen", "ave", "changepoint",
        "williams", "marcus", "mcdermott", "umbrellawilliams" or "grandmean", as in R's multcomp; or
        a matrix with one row for each contrast. A DataFrame's columns name the levels, and its
        index the contrasts.
        """,
        kw_only=False,
    )
    on: str = parameter(
        default="means",
        accepts=("means", "sums"),
        doc="""
        Compare the levels' mean scores, or their sums as coin does. With sums, groups of unequal
        size and equal means differ.
        """,
        kw_only=False,
    )

    def _own_matrix(self, levels: list[Any], title: str) -> LevelTable:
        given, names = self.kind, None
        if isinstance(given, pd.DataFrame):
            if set(given.columns) == set(levels):
                given = given.reindex(columns=levels)
            elif not isinstance(given.columns, pd.RangeIndex):
                raise ValueError(
                    f"The columns of the contrast matrix must be the levels of {title}: "
                    f"{preview(levels)}."
                )
            names = [f"_{name}" for name in given.index]
        matrix = np.atleast_2d(np.asarray(given, dtype=float))
        if matrix.ndim != 2 or matrix.shape[1] != len(levels) or not np.isfinite(matrix).all():
            raise ValueError(
                f"The contrast matrix needs one column of finite numbers for each of the "
                f"{len(levels)} levels of {title}, but has shape {matrix.shape}."
            )
        return matrix.T, names or [f"_C{i + 1}" for i in range(len(matrix))]

    def _named_matrix(self, levels: list[Any], counts: Array) -> LevelTable:
        n_levels = len(levels)
        if n_levels == 1:
            return np.zeros((1, 1)), [f"_{levels[0]}"]
        pairwise = self.kind in ("tukey", "marcus", "umbrellawilliams")
        check_matrix_size(n_levels, n_levels * (n_levels - 1) // 2 if pairwise else n_levels)
        comparisons = _COMPARISONS[self.kind](n_levels)
        table, names = np.zeros((n_levels, len(comparisons))), []
        for j, sets in enumerate(comparisons):
            for sign, members in zip((1, -1), map(list, sets), strict=True):
                table[members, j] += sign * counts[members] / counts[members].sum()
            names.append("_" + " - ".join(",".join(str(levels[i]) for i in s) for s in sets))
        return table, names

    def _tabulate(self, levels: list[Any], counts: Array, frame: Frame, column: int) -> LevelTable:
        if isinstance(self.kind, str):
            table, names = self._named_matrix(levels, counts)
        else:
            table, names = self._own_matrix(levels, frame.title(column))
        return table / counts[:, None] if self.on == "means" else table, names

    def _meaning_of_many(self, output: int, steps: Array) -> Meaning:
        return Meaning()
