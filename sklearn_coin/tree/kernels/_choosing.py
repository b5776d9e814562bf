"""Test the columns in a node, and find the most significant."""

import math
from typing import Any

import numpy as np

from ...distributions.tails._random import below
from ...utils._compile import unmanaged
from ...utils._typing import Array
from .._coding import CodedColumns
from .._state import BONFERRONI, DROPPED, SERIAL, UNADJUSTED, Blocks, Cells, Node, Rules, Search
from ._blocks import factor_form_in_blocks, smooth_forms_in_blocks
from ._cells import gather
from ._cycles import serial_test
from ._forms import factor_form, polynomials, smooth_forms

TIE = 1e-9  # statistics this close, relatively, differ by rounding alone
# The share of a cyclic column's level for its serial correlation, beside those of the polynomials.
# It equals that of a tree's highest degree.
_SERIAL_SHARE = 0.25
_LOG_PROMISING = math.log(0.01)  # of a p-value that the best of a few noise columns seldom has
_HUGE = 1e200
_LOG_TINY = -700.0  # of a p-value whose corrections are all the same


@unmanaged
def chi2_log_tail(statistic: float, df: int) -> float:
    """For whole df, the tail is that of one or no df plus a finite series."""
    z, is_odd = max(statistic, 0.0) / 2, df % 2
    total, term, log_unit = 0.0, 1.0, -z
    if is_odd:
        root = math.sqrt(z)
        term = 2 * root / math.sqrt(math.pi)
        if z < -_LOG_TINY:
            total = math.erfc(root) * math.exp(z)
        else:
            total = (1 - (1 - (1.5 - 3.75 / z) / z) / (2 * z)) / (root * math.sqrt(math.pi))
    for k in range(1, df // 2 + 1):
        total += term
        term *= z / (k + is_odd / 2)
        if term > _HUGE:
            total, term, log_unit = total / _HUGE, term / _HUGE, log_unit + math.log(_HUGE)
    return min(math.log(total) + log_unit, 0.0)


@unmanaged
def log_adjusted(log_pvalue: float, n_columns: int, correction: int) -> float:
    log_pvalue = min(log_pvalue, 0.0)
    if correction == UNADJUSTED:
        return log_pvalue
    if correction == BONFERRONI or log_pvalue < _LOG_TINY:
        return min(log_pvalue + math.log(n_columns), 0.0)
    return float(np.log(-np.expm1(n_columns * np.log1p(-np.exp(log_pvalue)))))


@unmanaged
def _record(hypothesis: Any, column: int, degree: int, form: float, df: int, share: float) -> None:
    hypothesis["column"], hypothesis["degree"], hypothesis["df"] = column, degree, df
    hypothesis["statistic"], hypothesis["share"], hypothesis["log_pvalue"] = form, share, np.nan


@unmanaged
def _record_degrees(found: Array, column: int, degree: int, shares: Array, search: Search) -> int:
    """The nested forms that have a share. One that adds nothing gives it to the one before."""
    n_found, form, df, unclaimed = 0, search.forms[1], search.dfs[1], 0.0
    for k in range(1, len(shares) + 1):
        if k <= degree:
            form, df = form + search.forms[k + 1], df + search.dfs[k + 1]
        unclaimed += shares[k - 1]
        if shares[k - 1] == 0 or df == 0:
            continue
        if n_found and df == found[n_found - 1]["df"]:
            found[n_found - 1]["share"] += unclaimed
        else:
            _record(found[n_found], column, min(k, degree), form, df, unclaimed)
            n_found += 1
        unclaimed = 0.0
    return n_found


@unmanaged
def log_pvalue_of(hypothesis: Any) -> float:
    if np.isnan(hypothesis["log_pvalue"]):
        tail = chi2_log_tail(hypothesis["statistic"], hypothesis["df"])
        hypothesis["log_pvalue"] = tail - math.log(hypothesis["share"])
    return float(hypothesis["log_pvalue"])


@unmanaged
def most_significant(hypotheses: Array) -> int:
    """Its position, or -1. Where two have the same null distribution, their statistics decide."""
    best = -1
    for i in range(len(hypotheses)):
        new, old = hypotheses[i], hypotheses[best]
        if new["column"] == DROPPED:
            continue
        if best < 0:
            is_better = True
        elif new["df"] == old["df"] and new["share"] == old["share"]:
            is_better = new["statistic"] > old["statistic"] * (1 + TIE) + TIE
        else:
            is_better = log_pvalue_of(new) < log_pvalue_of(old) - TIE
        if is_better:
            best = i
    return best


@unmanaged
def _has(columns: Array, column: int) -> bool:
    for other in columns:  # noqa: SIM110, as numba has no generators
        if other == column:
            return True
    return False


@unmanaged
def test_columns(
    columns: CodedColumns,
    blocks: Blocks | None,
    rules: Rules,
    rows: Array,
    cells: Cells,
    node: Node,
    search: Search,
) -> tuple[int, int]:
    """Draw and test as many columns as the rules say, and more until one varies; then the cyclic.

    Returns
    -------
    n_hypotheses, n_columns : int
        How many are in ``search.hypotheses``, and of how many columns.
    """
    n_found, n_varying, n_drawn, n_cyclic, order = 0, 0, 0, 0, search.order
    n_wanted = rules.max_features
    while True:
        if n_drawn == n_wanted and n_wanted < rules.most_features and n_found:
            best = most_significant(search.hypotheses[:n_found])
            if log_pvalue_of(search.hypotheses[best]) > _LOG_PROMISING:
                n_wanted = rules.most_features
        if n_drawn < len(order) and (n_drawn < n_wanted or n_varying == 0):
            if rules.shuffles:
                drawn = n_drawn + below(search.state, len(order) - n_drawn)
                order[n_drawn], order[drawn] = order[drawn], order[n_drawn]
            column, n_drawn = order[n_drawn], n_drawn + 1
        elif n_cyclic < len(rules.cyclic):
            column, n_cyclic = rules.cyclic[n_cyclic], n_cyclic + 1
            if _has(order[:n_drawn], column):
                continue
        else:
            break
        found = search.hypotheses[n_found:]
        first, last = gather(columns, column, rows, cells, node, blocks is None)
        if last - first < 2:
            continue
        if columns.table[column]["is_factor"]:
            if blocks is None:
                form, df = factor_form(cells, first, last, node)
            else:
                form, df = factor_form_in_blocks(blocks, cells, node)
            _record(found[0], column, 0, form, df, 1.0)
            n_new = int(df > 0)
        else:
            scores = columns.scores[columns.table[column]["first_value"] :]
            degree = polynomials(cells, first, last, scores, search.forms)
            if blocks is None:
                smooth_forms(cells, first, last, node, degree, search.forms, search.dfs)
            else:
                smooth_forms_in_blocks(blocks, cells, node, degree, search.forms, search.dfs)
            n_new = _record_degrees(found, column, degree, rules.shares, search)
            if n_new and _has(rules.cyclic, column):
                _record(
                    found[n_new],
                    column,
                    SERIAL,
                    serial_test(cells, first, last, node, degree)[0],
                    1,
                    _SERIAL_SHARE,
                )
                n_new += 1
        n_found, n_varying = n_found + n_new, n_varying + (n_new > 0)
    return n_found, n_varying
