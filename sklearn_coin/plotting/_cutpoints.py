"""The profile of a maximally selected statistic."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..core._statistic import orient
from ..distributions._base import check_level
from ..estimators._maxstat import MaxStatTest
from ..fitting._interface import fit_of
from ..reporting._summary import digits_to_tell
from ..transformers._interface import sources_of
from ..utils._typing import Array
from ._base import ACCENT, THRESHOLD, Display, add_legend, fitted, literal, short, slant

_MOST_LABELS = 15  # all the splits of five unordered levels


@dataclass(kw_only=True, eq=False, repr=False)
class CutpointDisplay(Display):
    """The statistic at each split of a covariate, with the best split and the critical value.

    Parameters
    ----------
    cutpoints : sequence
        Numbers, or the labels of the splits.
    statistics : ndarray
        The statistic at each.
    best : int
        Position of the most extreme one.
    critical_value : float
        The test rejects if the profile passes it. It allows for all covariates searched.
    alpha : float
        Its level.
    xlabel, ylabel : str
        The texts.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_coin import MaxStatTest
    >>> from sklearn_coin.plotting import CutpointDisplay
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    >>> test = MaxStatTest(distribution="monte-carlo").fit(X["bmi"], y)
    >>> CutpointDisplay.from_estimator(test).ax_.get_xlabel()
    'cutpoint of bmi'
    """

    cutpoints: Sequence[Any]
    statistics: Array
    best: int
    critical_value: float
    alpha: float = 0.05
    xlabel: str = "cutpoint"
    ylabel: str = "|Z|"

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        feature: str | int | None = None,
        alpha: float = 0.05,
        ax: Any = None,
    ) -> Self:
        """Plot a fitted :class:`~sklearn_coin.MaxStatTest` at the level ``alpha``.

        ``feature`` is the name or position of a covariate, by default the best one.
        """
        check_level(alpha, "alpha")
        test = fitted(estimator, MaxStatTest)
        fit = fit_of(test)
        names = list(fit.report.x_names)
        feature = test.best_feature_ if feature is None else feature
        column = names.index(feature) if feature in names else feature
        sources = sources_of(test.regression_)
        if not isinstance(column, int | np.integer) or column not in sources:
            raise ValueError(
                f"There are no splits to plot for {feature!r}. The covariates: {names}."
            )
        cuts = test.regression_.cutpoints_[column]
        if not isinstance(cuts, np.ndarray):
            cuts = [", ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in cuts]
        extremeness = orient(test.standardized_statistic_[sources == column], fit.alternative)
        law, lower = test.null_distribution_, fit.alternative == "less"
        # A single split has a signed statistic, whose two tails share the level.
        level = alpha / 2 if law.tail == "two-sided" else alpha
        symbol = "|Z|" if fit.alternative == "two-sided" else "Z"
        return cls(
            cutpoints=cuts,
            statistics=extremeness.max(axis=1) * (-1 if lower else 1),
            best=int(np.argmax(extremeness.max(axis=1))),
            critical_value=law.ppf(level if lower else 1 - level),
            alpha=alpha,
            xlabel=f"cutpoint of {names[column]}",
            ylabel=f"{symbol} of {short(', '.join(fit.report.y_names))} between the two sides",
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        if isinstance(self.cutpoints[0], str):
            points, style = list(map(literal, self.cutpoints)), {"marker": "o", "linestyle": ""}
            best = points[self.best]
        else:
            points, style = list(self.cutpoints), {"drawstyle": "steps-post"}
            cut = float(points[self.best])
            gap = min(filter(None, np.abs(np.asarray(points) - cut)), default=0)
            best = f"{cut:.{digits_to_tell(cut, 10 * gap)}g}"
        (self.line_,) = ax.plot(points, self.statistics, color="0.3", **style)
        ax.axvline(points[self.best], color=ACCENT, label=f"best split: {best}")
        label = f"critical value at {self.alpha:g}"
        ax.axhline(self.critical_value, label=label, **THRESHOLD)
        ax.set(xlabel=literal(self.xlabel), ylabel=self.ylabel)
        if isinstance(self.cutpoints[0], str) and len(points) > _MOST_LABELS:
            ax.set_xticks([])
        elif isinstance(self.cutpoints[0], str):
            slant(ax)
        add_legend(ax)
