"""Tests for censored times."""

from typing import Any

from ..fitting._factors import other_side
from ..fitting._plan import Plan
from ..fitting._samples import SampleTest
from ..inputs._dataset import Dataset
from ..inputs._frame import FACTORS, NUMERIC, Frame
from ..transformers._survival import LogrankScores, WithLogrankWeight
from ..utils._declare import estimator

_REMEDY = "Build the response with make_survival(time=..., event=...)."


@estimator
class LogrankTest(SampleTest, WithLogrankWeight):
    """Weighted logrank test: do the samples differ in survival?

    Use it for right-censored times, when censoring does not depend on the sample. A positive Z
    means longer survival. The variance is that of the permutation distribution, so results differ
    a little from those with the usual hypergeometric variance. Lists of ``rho`` and ``gamma``
    give the max-combo test.

    Examples
    --------
    >>> from sklearn_coin import LogrankTest, make_survival
    >>> from sklearn_coin.datasets import load_leukemia
    >>> trial = load_leukemia()
    >>> remission = make_survival(time=trial.weeks, event=trial.relapsed)
    >>> test = LogrankTest().fit(trial.treatment, remission)
    >>> print(f"{test.pvalue_:.3g}")
    9.49e-05
    """

    _title = "Weighted logrank test"

    def _scores(self) -> Any:
        return LogrankScores(self.weight, self.ties, self.rho, self.gamma)

    def _plan(self, data: Dataset) -> Plan:
        side = self.factor if self.factor != "auto" else "X" if data.X.events is None else "y"
        times, labels = data.side(other_side(side)), data.side(side)
        name, remedy = type(self).__name__, _REMEDY
        if labels.events is not None:
            remedy = f'The times are in {side}: pass factor="{other_side(side)}".'
        times.require(("survival",), name, remedy)
        labels.require(
            (*NUMERIC, *FACTORS), name, "To relate two survival times use PermutationTest."
        )
        return super()._plan(data)

    def _measurement(self, frame: Frame, side: str, labels: Frame, data: Dataset) -> Frame:
        if self._scores_of(side) is not None:
            raise ValueError(
                f"{side.lower()}_scores is given, but {side} holds survival times. Leave it out."
            )
        return frame
