"""A search over test configurations whose p-value pays for the search."""

import warnings
from copy import copy
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.model_selection import ParameterGrid
from sklearn.utils.validation import check_is_fitted

from ..core._problem import Problem
from ..core._statistic import Statistic
from ..distributions._tabulated import Tabulated
from ..distributions.resampling._permutations import SharedPermutations, gather, permuted_statistics
from ..exceptions import ApproximationWarning
from ..fitting._base import BasePermutationTest
from ..fitting._design import adjustment_of, check_distribution, design_arguments
from ..fitting._interface import fit_of, plan_reached
from ..fitting._parameters import WithResampling
from ..inference._scales import LimitingDistributions, extremeness_of
from ..inputs._dataset import check_frequencies
from ..inputs._features import check_same_features, copy_features
from ..reporting._search import search_summary
from ..reporting._summary import Summary
from ..utils._declare import all_or_nothing, estimator, parameter
from ..utils._limits import MAX_ARRAY, check_limit
from ..utils._parallel import run_chunks
from ..utils._typing import Array

Candidate = tuple[Problem, Statistic]


def _resample(candidates: list[Candidate], permutations: SharedPermutations, chunk: int) -> Array:
    """Candidates x resamples."""
    indices = permutations.draw(chunk)
    return np.array(
        [
            permuted_statistics(
                problem, statistic, gather(problem.right, indices, permutations.rows)
            )
            for problem, statistic in candidates
        ]
    )


def _asymptotic_log_tail(problem: Problem, statistic: Statistic) -> float:
    extremeness = extremeness_of(statistic, np.array([statistic.observed]))
    limit = LimitingDistributions.of(problem, statistic)
    return float(limit.log_tail(extremeness, statistic.alternative == "two-sided")[0])


@estimator
class PermutationTestSearch(MetaEstimatorMixin, BaseEstimator, WithResampling):
    """Try several configurations of a test, with a p-value that allows for picking the best.

    The smallest p-value of a grid is not a valid p-value. Here every configuration meets the same
    permutations, and the smallest p-value is judged against the smallest in each permutation
    (Westfall and Young's min-p).

    Examples
    --------
    >>> from sklearn_coin import KlotzScores, PermutationTest, PermutationTestSearch, RankScores
    >>> from sklearn_coin.datasets import load_gizzard_shad
    >>> fish = load_gizzard_shad().query("site in ['I', 'III']")
    >>> grid = {"influence": [KlotzScores(), RankScores()]}
    >>> search = PermutationTestSearch(PermutationTest(), grid, random_state=0)
    >>> search = search.fit(fish.site, fish.length)
    >>> search.best_params_, search.pvalue_ < 0.01
    ({'influence': RankScores()}, True)
    """

    test: Any = parameter(
        accepts=[BasePermutationTest],
        kind="test",
        doc="The test to configure. Its own null distribution serves only ``best_estimator_``.",
        kw_only=False,
    )
    param_grid: Any = parameter(
        accepts=[dict, list],
        kind="dict or list of dict",
        doc="Parameter names with the values to try, as in ``GridSearchCV``.",
        kw_only=False,
    )

    _attribute_docs = """
    pvalue_ : float
        The p-value of the whole search: the one to report.
    best_params_ : dict
        The configuration with the smallest p-value. The asymptotic p-value breaks ties.
    best_index_ : int
        Its row in ``results_``.
    best_estimator_ : test
        The test with these parameters, fitted. Its own ``pvalue_`` ignores the search.
    results_ : DataFrame
        For each configuration: its parameters, its statistic, its Monte Carlo p-value, and that
        p-value adjusted for the search.
    n_features_in_ : int
        Number of columns of X.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.
    """

    def _configure(self, params: dict[str, Any]) -> Any:
        # The second clone lets a subclass's __init__ see the new parameters.
        return clone(clone(self.test).set_params(**clone(params, safe=False)))

    def _candidates(
        self, grid: list[dict[str, Any]], *arguments: Any, **design: Any
    ) -> list[Candidate]:
        plans = []
        for test in map(self._configure, grid):
            plans.append(plan_reached(test, *arguments, **design))
            check_frequencies(plans[-1].data.rows, "monte-carlo")
            check_distribution(plans[-1].data.rows, test.distribution)
        scored = [plan.score() for plan in plans]
        if len({layout.starts.tobytes() for _, _, layout in scored}) != 1:
            raise ValueError(
                "param_grid must hold at least one configuration, and all must use the same rows "
                "and blocks. Take parameters such as layout out of it."
            )
        rows, adjustment = plans[0].data.rows, None
        if rows.covariates is not None:  # shared permutations need strata that suit all scores
            influences = np.hstack([h.scores.toarray() for _, h, _ in scored])
            transformers = [h.transformer for _, h, _ in scored]
            adjustment = adjustment_of(
                rows, influences, scored[0][2], plans[0].data.y, transformers
            )
        return [
            plan.problem(*sides, "rows", adjustment)
            for plan, sides in zip(plans, scored, strict=True)
        ]

    def _pvalues(self, candidates: list[Candidate]) -> Array:
        """Candidates x arrangements, the observed one first."""
        candidates = [statistic.narrowed(problem, "rows") for problem, statistic in candidates]
        size = len(candidates) * self.n_resamples
        check_limit(size, MAX_ARRAY, "stored statistics", "Lower n_resamples, or shrink the grid.")
        width = max(problem.right.shape[1] for problem, _ in candidates)
        permutations = SharedPermutations(candidates[0][0].layout, self._resampling(), width)
        task = partial(_resample, candidates, permutations)
        observed = np.array([[statistic.observed] for _, statistic in candidates])
        values = np.hstack([observed, *run_chunks(task, permutations.chunks, self.n_jobs)])
        for row, (_, statistic) in zip(values, candidates, strict=True):
            row[:] = Tabulated(statistic, row).pvalue(row)
        return values

    def fit(
        self,
        X: Any,
        y: Any = None,
        groups: Any = None,
        sample_weight: Any = None,
        *,
        covariates: Any = None,
        clusters: Any = None,
    ) -> Self:
        """Run every configuration. The arguments are those of the test's ``fit``."""
        with all_or_nothing(self):
            grid = list(ParameterGrid(self.param_grid))
            design = design_arguments(covariates, clusters)
            candidates = self._candidates(grid, X, y, groups, sample_weight, **design)
            pvalues = self._pvalues(candidates)
            smallest = np.sort(pvalues.min(axis=0))
            adjusted = np.searchsorted(smallest, pvalues[:, 0], side="right") / len(smallest)
            tails = np.array([_asymptotic_log_tail(*candidate) for candidate in candidates])
            self.best_index_ = int(np.lexsort((tails, pvalues[:, 0]))[0])
            self.best_params_ = grid[self.best_index_]
            self.pvalue_ = float(adjusted[self.best_index_])
            names = sorted({name for params in grid for name in params})
            self.results_ = pd.DataFrame(
                {
                    "params": grid,
                    **{f"param_{name}": [params.get(name) for params in grid] for name in names},
                    "statistic": [statistic.observed for _, statistic in candidates],
                    "pvalue": pvalues[:, 0],
                    "adjusted_pvalue": adjusted,
                }
            )
            best = self._configure(self.best_params_)
            if best.random_state is None and best.distribution == "monte-carlo":
                best.random_state = self.random_state
            # The search's own p-value does not rest on the limit.
            with warnings.catch_warnings(action="ignore", category=ApproximationWarning):
                self.best_estimator_ = best.fit(X, y, groups, sample_weight, **design)
            self._n_resamples = self.n_resamples
            copy_features(self, best)
        return self

    def score(
        self,
        X: Any,
        y: Any = None,
        groups: Any = None,
        sample_weight: Any = None,
        *,
        covariates: Any = None,
        clusters: Any = None,
    ) -> float:
        """Return -log p of the same search on these data, leaving the fitted state alone."""
        check_same_features(self, X)
        design = design_arguments(covariates, clusters)
        return float(0.0 - np.log(copy(self).fit(X, y, groups, sample_weight, **design).pvalue_))

    def summary(self) -> Summary:
        """Return a report that prints as text and renders in notebooks."""
        check_is_fitted(self)
        n_resamples = getattr(self, "_n_resamples", self.n_resamples)
        best = self.best_estimator_
        return search_summary(
            fit_of(best).report.title, best.summary(), self.results_, self.best_index_, n_resamples
        )

    def __sklearn_tags__(self) -> Any:
        tags, inner = super().__sklearn_tags__(), self.test.__sklearn_tags__()
        tags.input_tags, tags.target_tags = inner.input_tags, inner.target_tags
        tags.classifier_tags = inner.classifier_tags
        return tags
