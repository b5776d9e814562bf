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
from ._state import Blocks, Cells, Node, Rules, Sample

_DECISIVE = np.log(1e-10)  # a checked p-value so small is not worth comparing with the others


@dataclass(frozen=True)
class CheckedChoice:
    """Checks the most significant hypothesis, until one that has been checked is the best."""

    columns: CodedColumns
    sample: Sample
    blocks: Blocks | None
    rules: Rules
    cells: Cells

    def __call__(
        self, hypotheses: Array, but_column: int, n_columns: int, rows: Array, node: Node
    ) -> int:
        """Its position, or -1 if none passes."""
        from .kernels._choosing import log_adjusted

        log_shares = np.log(hypotheses["share"])
        logs = chi2_log_tail(hypotheses["statistic"], hypotheses["df"]) - log_shares
        logs[hypotheses["column"] == but_column] = np.inf
        checked: dict[int, bool] = {}
        while len(logs) and logs[best := int(np.argmin(logs))] < np.inf:
            if log_adjusted(logs[best], n_columns, self.rules.correction) > self.rules.log_alpha:
                break
            if best not in checked:
                log_pvalue, checked[best] = self._log_pvalue(hypotheses[best], rows, node)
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

    def _influence(self, rows: Array) -> Scores:
        """Without the scores that are constant here."""
        scores = self.sample.scores[rows]
        return Dense(scores[:, np.ptp(scores, axis=0) > 0])

    def problem(self, hypothesis: Any, rows: Array) -> Problem:
        weights = self.sample.weights[rows]
        blocks = None if self.blocks is None else self.blocks.of_rows[rows]
        layout, _ = Layout.sort(len(rows), blocks, None if np.all(weights == 1) else weights)
        return Problem(
            self._regression(hypothesis, rows), self._influence(rows), layout, form="table"
        )

    def _log_pvalue(self, hypothesis: Any, rows: Array, node: Node) -> tuple[float, bool]:
        """With whether it is rough."""
        problem = self.problem(hypothesis, rows)
        statistic = Statistic(problem, "quadratic", "two-sided")
        if not statistic.df:
            return 0.0, False
        law: Any = ChiSquared(statistic.df)
        if approximation_doubt(problem, statistic, law, below=1):
            law = auto_law(problem, statistic, SCREENING)
        return float(law.log_pvalue(statistic.observed)), is_rough(law, statistic)
