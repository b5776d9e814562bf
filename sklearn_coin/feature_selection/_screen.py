"""Testing each column of X on its own."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from ..distributions._method import Method
from ..distributions.resampling._permutations import SharedPermutations
from ..estimators._general import PermutationTest
from ..fitting._base import BasePermutationTest
from ..fitting._interface import method_of, plan_of, validate
from ..fitting._symmetry import BaseSymmetryTest
from ..inference._corrections import MAX_T, correct
from ..inputs._dataset import check_frequencies
from ..inputs._frame import FLOATS
from ..reporting._diagnosis import nothing_to_test
from ..transformers._by_type import ByType, is_auto
from ..transformers._ranks import RankScores
from ..utils._limits import MAX_ARRAY, check_limit
from ..utils._parallel import run_chunks
from ..utils._typing import Array
from ..utils._warn import warn
from ._findings import Findings
from ._inputs import Inputs
from ._resampling import (
    Bounds,
    Resampler,
    Schedule,
    counted_pvalues,
    join_alike,
    sequential_pvalues,
)
from ._tiles import TileTask


def default_test() -> PermutationTest:
    ranks = ByType(numeric=RankScores()), ByType(numeric=RankScores())
    return PermutationTest(*ranks, statistic="quadratic")


class Screen:
    """Reads the data and settles, once for all columns, how the test will read y."""

    def __init__(self, test: Any, X: Any, y: Any, groups: Any, sample_weight: Any) -> None:
        if isinstance(test, BaseSymmetryTest):
            raise ValueError(
                f"{type(test).__name__} is a symmetry test, and screening needs an independence "
                "test. For repeated measures pass the subjects as groups, with PermutationTest and "
                "RankScores(within_groups=True)."
            )
        self.test: BasePermutationTest = default_test() if test is None else clone(test)
        validate(self.test)
        self.inputs = inputs = Inputs.read(X, y, groups, sample_weight, self.test.nan_policy)
        info = inputs.info.take(inputs.rows)
        check_frequencies(info, self.test.distribution)
        self.layout = info.layout(len(inputs.rows))[0]
        if getattr(self.test, "factor", None) == "auto":
            self.test.set_params(factor="X" if inputs.y.is_kind(*FLOATS, "survival").any() else "y")
        if test is None or is_auto(getattr(test, "influence", None)):
            self._read_classes()

    def _read_classes(self) -> None:
        """Integers are class labels. Two values stay numbers, so that 1 minus 0 holds."""
        y, classes = self.inputs.y, []
        usable = y.take(self.inputs.rows)
        for column in np.flatnonzero(y.kinds == "integer").tolist():
            n_classes = len(usable.factorize(column)[1])
            classes += [column] * (n_classes > 2)
            if n_classes > max(2, self.layout.total_weight / 2):
                warn(
                    f"The integers in {y.title(column)} are read as class labels, but most are "
                    f"distinct ({n_classes} values). If they are numbers, use .astype(float)."
                )
        # Rows that lack y are not among the usable ones, so any value will do for them.
        filled = replace(y, values=np.nan_to_num(y.values, nan=0.0, posinf=np.inf, neginf=-np.inf))
        self.inputs = replace(self.inputs, y=filled.as_factors(np.array(classes, int), "category"))

    def _test_columns(self, method: Method) -> tuple[Findings, list[Resampler]]:
        tiles = list(self.inputs.tiles(self.test.nan_policy, self.layout.n_blocks))
        found = Findings.untested(len(self.inputs.names))
        resamplers, held = [], 0
        limit = max(MAX_ARRAY, 2 * getattr(self.inputs.X, "values", self.inputs.X).size)
        task = TileTask(self.test, method, self.inputs, tiles)
        for outcomes in run_chunks(task, range(len(tiles)), self.test.n_jobs):
            for columns, values, resampler in outcomes:
                found.record(columns, values)
                if resampler is not None:
                    resamplers.append(resampler)
                    held += resampler.n_numbers
            check_limit(held, limit, "or more scores in memory", "Use an asymptotic test.")
        return found, join_alike(resamplers)

    def _resample(
        self,
        found: Findings,
        order: Array,
        resamplers: list[Resampler],
        method: Method,
        limit: int | None,
    ) -> tuple[dict[str, Array], Array]:
        """P-values under each correction that comes from the resamples, and their numbers."""
        pvalues = {name: np.ones(len(found.tested)) for name in ("unadjusted", *MAX_T)}
        n_resamples = np.where(found.tested, method.resampling.n_resamples, 0)
        if len(order) == 0:
            return pvalues, n_resamples
        width = max(resampler.response.values.shape[1] for resampler in resamplers)
        permutations = SharedPermutations(self.layout, method.resampling, width)
        bounds = Bounds.of(
            found.extremeness[order],
            found.limits[order],
            found.tolerance[order],
            self.test.alternative == "two-sided",
        )
        if limit is None:
            schedule = Schedule(resamplers, order, permutations)
            resamplers.clear()  # the schedule has its own copy of the scores
            for name, values in counted_pvalues(schedule, bounds).items():
                pvalues[name][order] = values
        else:
            stopped = sequential_pvalues(resamplers, order, bounds, permutations, limit)
            pvalues["unadjusted"][order], n_resamples[order] = stopped
        return pvalues, n_resamples

    def _explain_nothing(self) -> None:
        data = self.inputs.dataset(np.arange(1), np.arange(len(self.inputs.rows)))
        message = "There is nothing to test, and every p = 1: no column's scores vary where y does."
        if np.isfinite(data.X.values).all():
            plan = plan_of(default_test(), data)
            problem = plan.problem(*plan.score(), "compact")[0]
            message = message if problem.varies.any() else nothing_to_test(data, problem)
        warn(message)

    def run(
        self,
        correction: str = "unadjusted",
        max_exceedances: int | None = None,
        n_jobs: int | None = None,
    ) -> dict[str, Array]:
        """The columns of the selector's ``results_``."""
        if n_jobs is not None:
            self.test.set_params(n_jobs=n_jobs)
        method = method_of(self.test)
        found, resamplers = self._test_columns(method)
        if not found.tested.any():
            self._explain_nothing()
        log_tail = found.limits.log_tail(found.extremeness, self.test.alternative == "two-sided")
        results = {
            "statistic": found.statistic,
            "df": found.df,
            "n_observations": found.n_observations,
        }
        if method.distribution == "monte-carlo":
            tested = np.flatnonzero(found.tested)
            order = tested[np.lexsort((found.extremeness[tested], -log_tail[tested]))]
            by_method, results["n_resamples"] = self._resample(
                found, order, resamplers, method, max_exceedances
            )
            pvalues = by_method["unadjusted"]
            logs = np.log(pvalues)
            # The asymptotic p breaks ties, by less than the gap between two Monte Carlo p-values.
            strength = np.log1p(np.logaddexp(0, -log_tail))
            scores = strength / (1 + strength) / (4 * method.resampling.n_resamples + 4) - logs
        else:
            by_method = {}
            logs = np.where(np.isnan(found.log_pvalue), log_tail, found.log_pvalue)
            pvalues, scores = np.exp(logs), -logs
        adjusted = by_method[correction] if correction in MAX_T else correct(pvalues, correction)
        return results | {
            "pvalue": pvalues,
            "log_pvalue": logs,
            "adjusted_pvalue": adjusted,
            "score": np.where(found.tested, np.maximum(scores, 1e-300), 0.0),
        }
