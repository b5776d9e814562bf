"""The null distribution of a test."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..core._studentized import Studentized
from ..distributions._base import Discrete
from ..estimators._general import PermutationTest
from ..fitting._interface import fit_of
from ..reporting._summary import format_pvalue
from ..utils._limits import LimitError
from ..utils._typing import Array
from ._base import ACCENT, Display, add_legend, fitted

_FURTHEST_T = 30.0


def _histogram(law: Discrete, low: float, high: float) -> tuple[Array, Array]:
    edges = np.linspace(low - 1e-6, high + 1e-6, 51)
    with suppress(LimitError):  # too many atoms to list are also too many to cause a pattern
        atoms = law.atoms()
        if len(atoms) == 1:
            edges = atoms + np.array([-0.5, 0.5])
        else:  # edges halfway between atoms, lest some bins catch more atoms than others
            middles = (atoms[1:] + atoms[:-1]) / 2
            middles = np.concatenate(
                [[2 * atoms[0] - middles[0]], middles, [2 * atoms[-1] - middles[-1]]]
            )
            edges = middles[np.unique(np.searchsorted(atoms, edges))]
            edges = np.clip(edges, 2 * low - high, 2 * high - low) if low < high else edges
    return edges, np.diff(law.cdf(edges)) / np.diff(edges)


@dataclass(kw_only=True, eq=False, repr=False)
class NullDistributionDisplay(Display):
    """The null distribution, with the observed value and the asymptotic curve.

    Parameters
    ----------
    observed : float
        The observed statistic.
    histogram : tuple of ndarray, default=None
        Bin edges and densities of an exact or Monte Carlo distribution.
    curve : tuple of ndarray, default=None
        Points and densities of the asymptotic distribution.
    title, xlabel, histogram_label, observed_label : str
        The texts.

    Examples
    --------
    >>> from sklearn_coin import KruskalWallisTest
    >>> from sklearn_coin.datasets import load_gizzard_shad
    >>> from sklearn_coin.plotting import NullDistributionDisplay
    >>> fish = load_gizzard_shad()
    >>> test = KruskalWallisTest(distribution="monte-carlo", random_state=0)
    >>> NullDistributionDisplay.from_estimator(test.fit(fish.site, fish.length)).ax_.get_xlabel()
    'chi-squared'
    """

    observed: float
    histogram: tuple[Array, Array] | None = None
    curve: tuple[Array, Array] | None = None
    title: str = ""
    xlabel: str = "statistic"
    histogram_label: str = "permutations"
    observed_label: str = "observed"

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Plot a fitted test, on ``ax`` if it is given."""
        test = fitted(estimator, PermutationTest)
        fit = fit_of(test)
        law, histogram, curve = test.null_distribution_, None, None
        low, high = law.ppf([1e-4, 1 - 1e-4])
        if isinstance(fit.statistic, Studentized):  # arrangements without spread lie far out
            reach = max(_FURTHEST_T, 1.1 * abs(test.statistic_))
            low, high = max(low, -reach), min(high, reach)
        if isinstance(law, Discrete):
            histogram = _histogram(law, low, high)
        if fit.problem.varies.any():
            with suppress(LimitError):
                asymptotic = replace(fit.method, distribution="asymptotic")
                limit: Any = asymptotic.law(fit.problem, fit.statistic) if histogram else law
                points = np.linspace(low, high, 50 if fit.statistic.kind == "maximum" else 300)
                points = points[points > 0.05] if test.df_ == 1 else points  # a pole at zero
                curve = points, limit.pdf(points)
        return cls(
            observed=test.statistic_,
            histogram=histogram,
            curve=curve,
            title=fit.report.title,
            xlabel=fit.statistic.symbol,
            histogram_label=fit.report.source(test),
            observed_label=f"observed, p = {format_pvalue(test.log_pvalue_)}",
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        if self.histogram is not None:
            edges, densities = self.histogram
            ax.stairs(densities, edges, fill=True, color="0.8", label=self.histogram_label)
        if self.curve is not None:
            ax.plot(*self.curve, color="black", linewidth=1.2, label="asymptotic")
        ax.axvline(self.observed, color=ACCENT, label=self.observed_label)
        ax.set(title=self.title, xlabel=self.xlabel, ylabel="density under the null hypothesis")
        ax.set_ylim(bottom=0)
        add_legend(ax)
