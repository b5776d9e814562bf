"""Screening with a subclass that has its own ``fit``, which no other path can stand in for."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ...distributions.tails._simulated import is_rough
from ...exceptions import ApproximationWarning
from ...fitting._interface import fit_of, plan_reached
from ...inputs._frame import FLOATS, categorical
from ...reporting._directions import Wording
from ...reporting._missing import INFORMATIVE
from .._tails import is_doubtful
from ..response._design import Design
from ..response._response import Response
from ..sources._slab import Slab
from ._general import findings_of, follow_plan
from ._missingness import Incomplete
from ._tester import Outcome, Tester
from ._tile import Tile


@contextmanager
def without_column_warnings() -> Iterator[None]:
    """The screen says these things once, for all columns."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ApproximationWarning)
        warnings.filterwarnings("ignore", "There is nothing to test")
        warnings.filterwarnings("ignore", INFORMATIVE)
        yield


def _as_read(response: Response, number: int) -> Any:
    """y with the types that the screen gave it, on all rows. Those not in use are missing."""
    y = response.dataset(response.y, number).y
    columns = {}
    for j, name in enumerate(y.names):
        values = y.values[:, j]
        if j in y.levels:
            ordered = y.kinds[j] == "ordered"
            values = categorical(values.astype(int), y.levels[j], ordered)
        elif y.kinds[j] == "survival":
            values = pd.array(list(y.select([j]).to_native()), dtype=object)
        elif y.kinds[j] not in FLOATS:
            values = values.astype(bool if y.kinds[j] == "boolean" else int)
        columns[name] = pd.Series(values, response.rows).reindex(range(response.n_given))
    return pd.DataFrame(columns).squeeze(axis="columns")


def _fitted(fit: Callable[..., Any], column: Slab, number: int, tester: Tester) -> Outcome:
    test, response = copy(tester.test), tester.response
    fit(test.fit)
    problem, statistic, _, report, _ = fit_of(test)
    n_outputs, compared = test.standardized_statistic_.shape[1], response.compared(number)
    wording = Wording(test.influence_, n_outputs, report.y_names, report.factor, *compared)
    found = findings_of(problem, statistic, test.regression_, wording)
    # The subclass may have changed the results themselves.
    found.statistic, found.distribution = test.statistic_, test.distribution_
    found.log_pvalue = np.log(test.pvalue_) if test.pvalue_ > 1e-300 else test.log_pvalue_
    if test.distribution == "asymptotic" and found.tested[0]:
        found.doubtful = is_doubtful(problem, statistic, test.null_distribution_)
    else:
        found.doubtful = is_rough(test.null_distribution_, statistic)
    return Outcome(response.hypotheses(column.columns, number), found)


def _resampled(fit: Callable[..., Any], column: Slab, number: int, tester: Tester) -> Outcome:
    """All columns must meet the same permutations, so take over where ``fit`` has a plan."""
    plan, response = fit(partial(plan_reached, tester.test)), tester.response
    if plan.data.n_rows < len(response.rows):
        rows = np.flatnonzero(~np.isnan(column.frame().values[response.rows, 0]))
        response = response.take(rows) if len(rows) else response
    own, shared = Design.of(plan.data.rows, plan.data.n_rows).blocks, response.design.blocks
    same_weights = np.array_equal(own.row_weights, shared.row_weights)
    same_covariates = (plan.data.rows.covariates is None) == (response.design.adjustment is None)
    if not (np.array_equal(own.starts, shared.starts) and same_weights and same_covariates):
        raise ValueError(
            "All columns of a Monte Carlo screen meet the same permutations, but "
            f"{type(tester.test).__name__}.fit changes the rows, or their groups, weights or "
            'covariates. Change these before the screen, or use distribution="auto".'
        )
    return follow_plan(column.columns, plan, response, number, tester)


def _call(column: Slab, y: Any, given: dict[str, Any], function: Callable[..., Any]) -> Any:
    x = column.data.toarray() if sparse.issparse(column.data) else copy(column.data)
    return function(x, copy(y), **given)


def applies(slab: Slab, tester: Tester) -> bool:
    return tester.arguments is not None


def _incomplete(slab: Slab, tester: Tester) -> Iterator[Incomplete]:
    response = tester.response
    for columns, frame in slab.tiles(response.n_given) if tester.test.nan_policy != "raise" else ():
        yield Incomplete.of(Tile(columns, frame.take(response.rows), response), tester)


def run(slab: Slab, tester: Tester) -> Iterator[Outcome | Incomplete]:
    """``fit`` gets each column in the user's own container, and only the arguments given."""
    given = {name: value for name, value in vars(tester.arguments).items() if value is not None}
    own_y, test = given.pop("y", None), _resampled if tester.resamples else _fitted
    for number in range(tester.response.n_hypotheses):
        y = _as_read(tester.response, number) if own_y is None else own_y
        for j in range(len(slab.columns)):
            column = slab.select(np.array([j]))
            yield test(partial(_call, column, y, given), column, number, tester)
    yield from _incomplete(slab, tester)
