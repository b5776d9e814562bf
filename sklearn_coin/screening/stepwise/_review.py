"""What the chosen terms leave of each column, and which of them stands in for it."""

import numpy as np

from ...utils._typing import Array
from ._scan import scan_columns
from ._search import Search, columns_of


def log_pvalues_beyond(search: Search) -> Array:
    """Of each column beyond the others that are chosen. A chosen one counts by its best term."""
    logs = np.full(len(search.model.scored.source.names), np.nan)
    if not search.is_full:
        logs = search.scan(search.model.adjustment(search.terms))[0].cautious
    logs[columns_of(search.terms)] = np.nan
    for term in search.removable:
        if step := search.retest(term, bar=0.0):
            logs[list(term)] = np.fmin(logs[list(term)], step.log_pvalue)
    return logs


def stand_ins(search: Search, wanted: Array, alpha: float) -> Array:
    """For the ``wanted`` columns, the chosen one that each is most clearly related to, or -1."""
    model, chosen, found = search.model, columns_of(search.terms), np.full(len(wanted), -1)
    if wanted.any() and len(chosen):
        residuals = (model.residuals(None, model.scores((column,))) for column in chosen.tolist())
        logs = np.array([scan_columns(model.scored, each).cautious for each in residuals])
        related = np.exp(logs.min(axis=0)) * logs.size <= alpha
        found = np.where(wanted & related, chosen[logs.argmin(axis=0)], -1)
    return found
