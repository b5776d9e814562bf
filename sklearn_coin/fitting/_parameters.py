"""Parameters that several estimators share."""

from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils._param_validation import Interval

from ..distributions._seeds import draw_entropy
from ..distributions.resampling._monte_carlo import Resampling
from ..transformers._adapter import SCORE_FUNCTION, SCORE_FUNCTION_KIND
from ..utils._declare import estimator, parameter


@estimator
class WithJobs:
    n_jobs: int | None = parameter(
        default=None,
        accepts=[Integral, None],
        kind="int",
        doc="Number of joblib workers; -1 means all cores. Results do not depend on it.",
    )


@estimator
class WithResampling(WithJobs):
    n_resamples: int = parameter(
        default=9999,
        accepts=[Interval(Integral, 1, None, closed="left")],
        kind="int",
        doc="Number of random permutations under Monte Carlo.",
    )
    random_state: Any = parameter(
        default=None,
        accepts=["random_state", np.random.Generator],
        kind="int, RandomState or Generator",
        doc="Seed of the permutations. Pass an int for reproducible results.",
    )

    def _resampling(self, verbose: int = 0) -> Resampling:
        entropy = draw_entropy(self.random_state)
        return Resampling(int(self.n_resamples), entropy, self.n_jobs, verbose)


@estimator
class WithScoreFunctions:
    regression: Any = parameter(
        default="auto",
        accepts=SCORE_FUNCTION,
        kind=SCORE_FUNCTION_KIND,
        doc="""
        The scores g of X. "auto" is :class:`ByType`. A transformer is cloned, fitted on X alone,
        and given ``groups`` and ``sample_weight`` if it takes them.
        """,
        kw_only=False,
    )
    influence: Any = parameter(
        default="auto",
        accepts=SCORE_FUNCTION,
        kind=SCORE_FUNCTION_KIND,
        doc="The scores h of y, in the same way.",
        kw_only=False,
    )
    statistic: str = parameter(
        default="maximum",
        accepts=("maximum", "quadratic", "sum-of-squares"),
        doc="""
        How to condense several standardized entries. The maximum of a single entry is the entry
        itself, with its sign. The quadratic form allows for their correlation, and needs far more
        rows than columns. The sum of their squares takes any number of columns.
        """,
    )


@estimator
class WithLevelScores:
    x_scores: Any = parameter(
        default=None,
        accepts=["array-like", dict, None],
        kind="array-like or dict",
        doc="""
        Scores for the levels of X, in level order or by level. They make X an ordered factor;
        without them, ordered levels are equally spaced.
        """,
    )
    y_scores: Any = parameter(
        default=None,
        accepts=["array-like", dict, None],
        kind="array-like or dict",
        doc="The same for the levels of y.",
    )

    def _scores_of(self, side: str) -> Any:
        return self.x_scores if side == "X" else self.y_scores
