"""Tests as score functions for scikit-learn's univariate selectors."""

from dataclasses import dataclass
from typing import Any

from ..fitting._base import BasePermutationTest
from ..screening import TARGETS, Arguments, Options, Screen
from ..screening._options import check_shape_option
from ..utils._typing import Array


@dataclass(frozen=True, eq=False)
class ScoreFunction:
    """``f(X, y) -> scores, pvalues``. A class rather than a closure, so that it pickles."""

    test: Any
    target: str = "auto"
    shape: str = "monotone"

    def __call__(
        self,
        X: Any,
        y: Any,
        groups: Any = None,
        sample_weight: Any = None,
        *,
        covariates: Any = None,
        clusters: Any = None,
    ) -> tuple[Array, Array]:
        arguments = Arguments(y, groups, sample_weight, covariates, clusters)
        results = Screen(
            Options(self.test, target=self.target, shape=self.shape), X, arguments
        ).run()
        return results.score, results.pvalue


def make_score_func(
    test: Any = None, *, target: str = "auto", shape: str = "monotone"
) -> ScoreFunction:
    """Make a ``score_func`` for ``SelectKBest``, ``SelectPercentile``, ``SelectFdr`` and the like.

    These selectors pass plain arrays, so a categorical y loses the order of its levels, and they
    pass no blocks or weights. For any of these use :class:`SelectByPermutationTest`.

    Parameters
    ----------
    test : independence test, default=None
        Run on each column, as in :class:`SelectByPermutationTest`.
    target : {"auto", "classes", "numeric"}, default="auto"
        How y is read, likewise.
    shape : {"linear", "monotone", "any"}, default="monotone"
        What picks the default test, likewise.

    Returns
    -------
    score_func : callable
        Returns the scores, which rank the columns by p-value, and the unadjusted p-values.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.feature_selection import SelectKBest
    >>> from sklearn_coin import make_score_func
    >>> SelectKBest(make_score_func(), k=2).fit(*load_iris(return_X_y=True)).get_support()
    array([False, False,  True,  True])
    """
    if not (test is None or isinstance(test, BasePermutationTest)):
        raise TypeError(f"test must be a test such as KruskalWallisTest(), or None, got {test!r}.")
    if target not in TARGETS:
        raise ValueError(f'target must be "auto", "classes" or "numeric", got {target!r}.')
    check_shape_option(shape, test)
    return ScoreFunction(test, target, shape)
