"""Two-way splits of a covariate."""

from itertools import compress
from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils._param_validation import Interval

from ..core._scores import Coded, Scores, Steps, side_by_side
from ..exceptions import InputWarning
from ..inputs._dataset import Rows
from ..inputs._frame import FACTORS, NUMERIC, UNORDERED, Frame, number_label
from ..utils._declare import estimator, parameter
from ..utils._limits import MAX_SCORE_VECTORS, check_limit
from ..utils._typing import Array
from ..utils._warn import warn
from ._base import ScoreTransformer, recode
from ._meaning import Meaning


@estimator
class WithCutRange:
    """The range of cutpoints, for the transformer and for the test."""

    min_prob: float = parameter(
        default=0.1,
        accepts=[Interval(Real, 0, 1, closed="left")],
        kind="float",
        doc="The smallest share of the rows on the lower side of a split.",
        kw_only=False,
    )
    max_prob: float | None = parameter(
        default=None,
        accepts=[Interval(Real, 0, 1, closed="right"), None],
        kind="float",
        doc="The largest share. If None, ``1 - min_prob``.",
        kw_only=False,
    )


@estimator
class Cutpoints(ScoreTransformer, WithCutRange):
    """An indicator for each way to split a column in two.

    Numbers and ordered categories split into ``x <= c`` and the rest, for each distinct c in
    ascending order. Unordered categories split into any two sets of levels, and the set with the
    first level counts as the lower side.

    Examples
    --------
    >>> from sklearn_coin import Cutpoints
    >>> Cutpoints().fit_transform([[5], [1], [3]])
    array([[0., 0.],
           [1., 1.],
           [0., 1.]])
    """

    _kinds = (*NUMERIC, *FACTORS)
    _remedy = "Survival times can be the response, but not the covariate."
    _attribute_docs = """
    cutpoints_ : list
        For each column: its cutpoints or, if it is unordered, the tuples of levels on the lower
        side.
    """

    def _admissible(self, below: Array, total: float) -> Array:
        highest = 1 - self.min_prob if self.max_prob is None else self.max_prob
        if highest < self.min_prob:
            raise ValueError(
                f"min_prob={self.min_prob} exceeds max_prob={highest:g}. Lower min_prob."
            )
        shares = below / total  # the margin keeps a share of exactly 0.9 within 1 - 0.1
        return np.flatnonzero((shares >= self.min_prob - 1e-13) & (shares <= highest + 1e-13))

    def _splits(self, counts: Array, title: str) -> Array:
        """Levels x splits."""
        check_limit(
            2.0 ** min(len(counts) - 1, 1000) - 1,
            MAX_SCORE_VECTORS,
            f"splits for the {len(counts)} levels of {title}",
            "Merge levels, or make the category ordered.",
        )
        others = np.arange(2 ** (len(counts) - 1) - 1)
        table = ((2 * others + 1) >> np.arange(len(counts))[:, None] & 1).astype(float)
        return np.asarray(table[:, self._admissible(counts @ table, counts.sum())])

    def _learn(self, frame: Frame, rows: Rows) -> None:
        self.cutpoints_: list[Any] = []
        self._levels = {column: frame.factorize(column)[1] for column in frame.levels}
        self._rules = []  # ascending cuts, or a table of splits
        for column in range(frame.n_columns):
            levels = self._levels.get(column)
            values = frame.values[:, column] if levels is None else frame.factorize(column)[0]
            distinct, codes = np.unique(values, return_inverse=True)
            counts = np.bincount(codes, rows.weights)
            if levels is not None and frame.kinds[column] in UNORDERED:
                rule = self._splits(counts, frame.title(column))
                self.cutpoints_.append([tuple(compress(levels, side)) for side in rule.T])
            else:
                rule = distinct[self._admissible(np.cumsum(counts)[:-1], float(counts.sum()))]
                self.cutpoints_.append(rule if levels is None else [levels[i] for i in rule])
            self._rules.append(rule)
            if rule.size == 0 and len(distinct) > 1:
                warn(
                    f"No split of {frame.title(column)} has between min_prob and max_prob of the "
                    "rows on its lower side, so it is left out. Lower min_prob to include it.",
                    InputWarning,
                )

    def _apply(self, frame: Frame, rows: Rows) -> Scores:
        parts: list[Scores] = []
        for column, rule in enumerate(self._rules):
            values = frame.values[:, column]
            if column in self._levels or column in frame.levels:
                values = recode(frame, column, self._levels.get(column, []))
            if rule.ndim == 1:
                parts.append(Steps(np.searchsorted(rule, values), len(rule)))
            else:
                parts.append(Coded(values, rule))
        return side_by_side([part for part in parts if part.shape[1]] or parts[:1])

    def _sources(self) -> Array:
        return np.repeat(np.arange(self.n_features_in_), list(map(len, self.cutpoints_)))

    def _suffixes(self, column: int) -> list[str]:
        cuts = self.cutpoints_[column]
        if self._rules[column].ndim == 2:
            return [f" in {{{', '.join(map(str, side))}}}" for side in cuts]
        return [f" <= {cut if column in self._levels else number_label(cut)}" for cut in cuts]

    def _meaning(self, output: int) -> Meaning:
        return Meaning(subset="".join(self._suffixes(0)[output : output + 1]).strip())
