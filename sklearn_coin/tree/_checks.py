"""The choice of a column under ``distribution="auto"``: no split rests on an unchecked p-value."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core._layout import Layout
from ..core._one_hot import identity
from ..core._problem import Problem
from ..core._scores import Coded, Dense, Scores
from ..core._statistic import Statistic
from ..distributions.asymptotic._normal import ChiSquared, chi2_log_tail
from ..distributions.tails import SCREENING, approximation_doubt, auto_law, is_rough
from ..exceptions import ApproximationWarning
from ..utils._typing import Array
from ..utils._warn import warn
from ._coding import CodedColumns
from ._hazards import logrank_scores
from ._state import DROPPED, SERIAL, Blocks, Cells, Rules, Sample

_DECISIVE = np.log(1e-10)  # a checked p-value so small is not worth comparing with the others


@dataclass(frozen=True)
class CheckedChoice:
    """Checks the most significant hypothesis, until one that has been checked is the best."""

    columns: CodedColumns
    sample: Sample
    blocks: Blocks | None
    rules: Rules
    cells: Cells

    def __call__(self, hypotheses: Array, n_columns: int, rows: Array) -> int:
        """Its position, or -1 if none passes."""
        from .kernels._choosing import log_adjusted

        log_shares = np.log(hypotheses["share"])
        logs = chi2_log_tail(hypotheses["statistic"], hypotheses["df"]) - log_shares
        logs[hypotheses["column"] == DROPPED] = np.inf
        checked: dict[int, bool] = {}
        while len(logs) and logs[best := int(np.argmin(logs))] < np.inf:
            if log_adjusted(logs[best], n_columns, self.rules.correction) > self.rules.log_alpha:
                break
            if best not in checked:
                log_pvalue, checked[best] = self._log_pvalue(hypotheses[best], n_columns, rows)
                logs[best] = log_pvalue - log_shares[best]
                if logs[best] > min(_DECISIVE, self.rules.log_alpha - np.log(n_columns)):
                    continue
            if checked[best] and logs[best] > _DECISIVE:
                warn(
                    "The p-value of a split is rough, as an accurate one would take too long.",
                    ApproximationWarning,
                )
            hypotheses["log_pvalue"][best] = logs[best]
            return best
        return -1

    def _regression(self, hypothesis: Any, rows: Array) -> Scores:
        from .kernels._cells import code_rows
        from .kernels._forms import polynomials

        entry, cells = self.columns.table[hypothesis["column"]], self.cells
        code_rows(self.columns, hypothesis["column"], rows, cells)
        _, first, codes = np.unique(
            cells.codes[: len(rows)], return_index=True, return_inverse=True
        )
        if entry["is_factor"]:
            return Coded(codes, identity(len(first)))
        scores = self.columns.scores[entry["first_value"] :]
        polynomials(cells, 0, len(rows), scores, np.empty(len(cells.basis)))
        basis = cells.basis[1 : hypothesis["degree"] + 2, : len(rows)]
        return Dense(basis[int(basis[0].all()) :].T.copy())

    def _influence(self, rows: Array) -> Array:
        """Return the scores of y, without those that are constant here."""
        scores = self.sample.scores[rows]
        if self.rules.logrank:
            scores = logrank_scores(scores, self.sample.weights[rows])[:, None]
        return np.asarray(scores[:, np.ptp(scores, axis=0) > 0])

    def _log_pvalue(self, hypothesis: Any, n_columns: int, rows: Array) -> tuple[float, bool]:
        """Return a checked p-value's log, and whether it is rough."""
        asymptotic = float(ChiSquared(hypothesis["df"]).log_pvalue(hypothesis["statistic"]))
        if hypothesis["degree"] == SERIAL:  # it is normalized by its own terms, and so robust
            return asymptotic, False
        weights = self.sample.weights[rows]
        blocks = None if self.blocks is None else self.blocks.of_rows[rows]
        layout, _ = Layout.sort(len(rows), blocks, None if np.all(weights == 1) else weights)
        regression, scores = self._regression(hypothesis, rows), self._influence(rows)
        if self.rules.relative_weights:  # each row is permuted once, and takes its weight along
            scores = layout.weigh(layout.center(scores))
            layout, weights = Layout(layout.starts), np.ones(len(rows))
        if self.rules.whitens:
            found, rough = _checked(regression, scores, layout, "quadratic")
            return max(found, asymptotic) if self.rules.relative_weights else found, rough
        # A sum of squares takes fifty times as long to check as one score. So the outputs' first
        # principal component is tried first, and each of the two tests gets half of the level.
        found, rough = _checked(regression, _leading(scores, weights), layout, "quadratic")
        if found > self.rules.log_alpha + np.log(hypothesis["share"] / n_columns / 2):
            found, rough = min(
                (found, rough), _checked(regression, scores, layout, "sum-of-squares")
            )
        return max(min(found + np.log(2), 0.0), asymptotic), rough


def _leading(scores: Array, weights: Array) -> Array:
    """Return the first principal component of the standardized scores, as a column."""
    centred = scores - np.average(scores, axis=0, weights=weights)
    centred /= np.sqrt(weights @ centred**2)
    axes = np.linalg.svd(centred * np.sqrt(weights)[:, None], full_matrices=False)[2]
    return np.asarray(centred @ axes[:1].T)


def _checked(regression: Scores, scores: Array, layout: Layout, kind: str) -> tuple[float, bool]:
    """Return the log of a permutation test's p-value, and whether it is rough."""
    problem = Problem(regression, Dense(scores), layout, form="table")
    statistic = Statistic(problem, kind, "two-sided")
    if statistic.df == 0 or not problem.varies.any():
        return 0.0, False
    law: Any = None if statistic.df is None else ChiSquared(statistic.df)
    if law is None or approximation_doubt(problem, statistic, law, below=1):
        law = auto_law(problem, statistic, SCREENING)
    return float(law.log_pvalue(statistic.observed)), is_rough(law, statistic)
