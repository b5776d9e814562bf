"""Screening with a subclass that has its own ``fit``, which no batch can stand in for."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..distributions.tails import is_rough
from ..exceptions import ApproximationWarning
from ..fitting._interface import fit_of, plan_reached
from ..inputs._frame import FLOATS
from ._accuracy import is_doubtful
from ._design import Design
from ._directions import Wording
from ._inputs import Arguments, Inputs
from ._sources import Slab
from ._testing import Outcome, Tester, findings_of


@contextmanager
def without_column_warnings() -> Iterator[None]:
    """The screen says these things once, for all columns."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ApproximationWarning)
        warnings.filterwarnings("ignore", "There is nothing to test")
        yield


def _as_read(inputs: Inputs, target: int) -> Any:
    """y with the types that the screen gave it, on all rows. Those not in use are missing."""
    y = inputs.dataset(inputs.y, target).y
    columns = {}
    for j, name in enumerate(y.names):
        values = y.values[:, j]
        if j in y.levels:
            ordered = y.kinds[j] == "ordered"
            values = pd.Categorical.from_codes(values.astype(int), list(y.levels[j]), ordered)
        elif y.kinds[j] == "survival":
            values = pd.array(list(y.select([j]).to_native()), dtype=object)
        elif y.kinds[j] not in FLOATS:
            values = values.astype(bool if y.kinds[j] == "boolean" else int)
        columns[name] = pd.Series(values, inputs.rows).reindex(range(inputs.n_given))
    return pd.DataFrame(columns).squeeze(axis="columns")


@dataclass(frozen=True)
class OwnFitTask:
    """Fits a copy of the test to each column, in the user's own container.

    It gets the user's own y too, unless the screen has ``retyped`` that.
    """

    test: Any
    tester: Tester
    design: Design
    arguments: Arguments
    retyped: bool

    def __call__(self, slab: Slab) -> list[Outcome]:
        outcomes, inputs = [], self.tester.inputs
        run = self._resampled if self.tester.resamples else self._fitted
        for target in range(inputs.n_targets):
            y = _as_read(inputs, target) if self.retyped else self.arguments.y
            outcomes += [
                run(slab.select(np.array([j])), copy(y), target) for j in range(len(slab.columns))
            ]
        return outcomes

    def _call(self, function: Callable[..., Any], column: Slab, y: Any) -> Any:
        """Pass on only the arguments that were given, which are all that ``fit`` need take."""
        given = {name: v for name, v in vars(self.arguments).items() if v is not None}
        del given["y"]
        x = column.data.toarray() if sparse.issparse(column.data) else copy(column.data)
        return function(x, y, **given)

    def _fitted(self, column: Slab, y: Any, target: int) -> Outcome:
        test, inputs = copy(self.test), self.tester.inputs
        self._call(test.fit, column, y)
        fit = fit_of(test)
        wording = Wording(
            [(test.regression_, slice(None))],
            test.influence_,
            test.standardized_statistic_.shape[1],
            fit.report.y_names,
            fit.report.factor,
            fit.statistic.alternative,
            inputs.y_class(target),
        )
        found = findings_of(fit.problem, fit.statistic, wording)
        # The subclass may have changed the results themselves.
        found.statistic, found.distribution = test.statistic_, test.distribution_
        found.log_pvalue = np.log(test.pvalue_) if test.pvalue_ > 1e-300 else test.log_pvalue_
        if test.distribution == "asymptotic" and found.tested[0]:
            found.doubtful = is_doubtful(fit.problem, fit.statistic, test.null_distribution_)
        else:
            found.doubtful = is_rough(test.null_distribution_, fit.statistic)
        return Outcome(inputs.hypotheses(column.columns, target), found)

    def _resampled(self, column: Slab, y: Any, target: int) -> Outcome:
        """All columns must meet the same permutations, so take over where ``fit`` has a plan."""
        plan = self._call(partial(plan_reached, self.test), column, y)
        inputs, design = self.tester.inputs, self.design
        if plan.data.n_rows < len(inputs.rows):
            rows = np.flatnonzero(~np.isnan(column.frame().values[inputs.rows, 0]))
            design = design.take(inputs.info.take(rows), rows) if len(rows) else design
        own, shared = Design.of(plan.data.rows, plan.data.n_rows).blocks, design.blocks
        same_weights = np.array_equal(own.row_weights, shared.row_weights)
        same_covariates = (plan.data.rows.covariates is None) == (design.adjustment is None)
        if not (np.array_equal(own.starts, shared.starts) and same_weights and same_covariates):
            raise ValueError(
                "All columns of a Monte Carlo screen meet the same permutations, but "
                f"{type(self.test).__name__}.fit changes the rows, or their groups, weights or "
                'covariates. Change these before the screen, or use distribution="auto".'
            )
        return self.tester.single(column.columns, plan, design, target)
