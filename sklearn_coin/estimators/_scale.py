"""Tests of scale."""

from abc import abstractmethod
from typing import Any

import numpy as np

from ..core._layout import Layout
from ..core._ranks import find_ties, medians
from ..core._rounding import EPSILON, restore_ties, rounding_error
from ..fitting._centring import without_shifts
from ..fitting._estimates import InvertibleTest
from ..fitting._samples import SampleTest
from ..inputs._dataset import Dataset
from ..inputs._frame import Frame
from ..transformers._base import check_finite
from ..transformers._ranking import WithTies
from ..transformers._ranks import (
    AnsariScores,
    FlignerScores,
    KlotzScores,
    MoodScores,
    SquaredRankScores,
)
from ..utils._declare import estimator
from ..utils._typing import Array


@estimator
class _RankScaleTest(InvertibleTest, WithTies):
    """Ranks the measurements as they are, and so assumes that the samples share their centre."""

    _of_scale = True


@estimator
class _CentredScaleTest(SampleTest, WithTies):
    """Ranks each measurement's distance from the centre of its own sample."""

    _scores_use_labels = True
    _indicator_obstacle = (
        'it centres each sample on its observed values. Use nan_policy="omit", or MoodTest or '
        'SmoothTest with "indicator".'
    )

    @abstractmethod
    def _residuals(self, frame: Frame, weights: Array | None, samples: Array) -> Array: ...

    def _measurement(self, frame: Frame, side: str, labels: Frame, data: Dataset) -> Frame:
        frame = super()._measurement(frame, side, labels, data)
        frame = frame.with_numbers(frame.numbers())
        samples = labels.factorize()[0]
        distances = np.abs(self._residuals(frame, data.rows.weights, samples))
        for column, values in without_shifts(frame.values, samples, data.rows).items():
            own = frame.select([column]).with_numbers(values[:, None])
            centred = self._residuals(own, data.rows.weights, np.zeros_like(samples))
            distances[:, column] = np.abs(centred[:, 0])
        finite = np.where(np.isinf(distances), 0, distances)
        # The centre lies within its distance of the value, which bounds its error too.
        inexact = rounding_error(frame.values).any(axis=0)
        size = np.where(np.isinf(distances), 0, np.abs(frame.values))
        error = EPSILON * (2 * size * inexact + 4 * finite + 4 * np.median(finite, axis=0))
        return frame.with_numbers(restore_ties(distances, error))


@estimator
class TahaTest(_RankScaleTest):
    """Taha test: a test of scale with squared ranks.

    Use it for positive measurements whose distributions start at the same point, such as zero.

    Examples
    --------
    >>> from sklearn_coin import TahaTest
    >>> from sklearn_coin.datasets import load_gizzard_shad
    >>> fish = load_gizzard_shad().query("site in ['I', 'II']")
    >>> test = TahaTest().fit(fish.site, fish.length)
    >>> print(f"{test.pvalue_:.3g}")
    0.152
    """

    _title = "Taha test"

    def _scores(self) -> Any:
        return SquaredRankScores(ties=self.ties)


@estimator
class KlotzTest(_RankScaleTest):
    """Klotz test: a test of scale with squared normal scores.

    Use it for samples with the same centre and tails near the normal.

    Examples
    --------
    >>> from sklearn_coin import KlotzTest
    >>> from sklearn_coin.datasets import load_gizzard_shad
    >>> fish = load_gizzard_shad().query("site in ['I', 'II']")
    >>> test = KlotzTest().fit(fish.site, fish.length)
    >>> print(f"{test.pvalue_:.3g}")
    0.15
    """

    _title = "Klotz test"

    def _scores(self) -> Any:
        return KlotzScores(ties=self.ties)


@estimator
class MoodTest(_RankScaleTest):
    """Mood test: a test of scale with the squared distance from the middle rank.

    Use it for samples with the same centre. It weighs the tails less than Klotz does, and more than
    Ansari-Bradley.

    Examples
    --------
    >>> from sklearn_coin import MoodTest
    >>> from sklearn_coin.datasets import load_gizzard_shad
    >>> fish = load_gizzard_shad().query("site in ['I', 'II']")
    >>> test = MoodTest().fit(fish.site, fish.length)
    >>> print(f"{test.pvalue_:.3g}")
    0.224
    """

    _title = "Mood test"

    def _scores(self) -> Any:
        return MoodScores(ties=self.ties)


@estimator
class AnsariBradleyTest(_RankScaleTest):
    """Ansari-Bradley test: a test of scale with ranks counted from both ends.

    Use it for heavy-tailed samples with the same centre. Spread-out values score low, so a larger
    scale gives a negative Z; ``alternative="greater"`` still means a larger scale.

    Examples
    --------
    >>> from sklearn_coin import AnsariBradleyTest
    >>> from sklearn_coin.datasets import load_gizzard_shad
    >>> fish = load_gizzard_shad().query("site in ['I', 'II']")
    >>> test = AnsariBradleyTest().fit(fish.site, fish.length)
    >>> print(f"{test.pvalue_:.3g}")
    0.453
    """

    _title = "Ansari-Bradley test"
    _sign = -1

    def _scores(self) -> Any:
        return AnsariScores(ties=self.ties)


@estimator
class FlignerKilleenTest(_CentredScaleTest):
    """Fligner-Killeen test: a test of scale for samples whose centres may differ.

    It scores each value's distance from its sample's median. The scores then depend on the labels,
    so no null distribution is exact for it, and all p-values are approximations.

    Examples
    --------
    >>> from sklearn_coin import FlignerKilleenTest
    >>> from sklearn_coin.datasets import load_gizzard_shad
    >>> fish = load_gizzard_shad()
    >>> test = FlignerKilleenTest().fit(fish.site, fish.length)
    >>> print(f"{test.pvalue_:.3g}")
    0.016
    """

    _title = "Fligner-Killeen test"
    _notes = (
        "Each sample is centred at its own median, so the scores depend on the labels and no "
        "null distribution is exact.",
    )

    def _scores(self) -> Any:
        return FlignerScores(ties=self.ties)

    def _residuals(self, frame: Frame, weights: Array | None, samples: Array) -> Array:
        centres = medians(find_ties(frame.values, weights, samples)).reshape(frame.n_columns, -1)
        if not np.isfinite(centres).all():
            check_finite(frame)
        residuals: Array = frame.values - centres.T[samples]
        return residuals


@estimator
class ConoverImanTest(_CentredScaleTest):
    """Conover-Iman test: a test of scale for symmetric samples whose centres may differ.

    It squares the rank of each value's distance from its sample's mean. The scores then depend on
    the labels, so no null distribution is exact for it. On identical exponential samples it rejects
    about 20% of the time at the 5% level, and more often in large samples: do not use it on skewed
    data.

    Examples
    --------
    >>> from sklearn_coin import ConoverImanTest
    >>> from sklearn_coin.datasets import load_gizzard_shad
    >>> fish = load_gizzard_shad()
    >>> test = ConoverImanTest().fit(fish.site, fish.length)
    >>> print(f"{test.pvalue_:.3g}")
    0.00771
    """

    _title = "Conover-Iman test"
    _notes = (
        "Each sample is centred at its own mean, so the scores depend on the labels and no null "
        "distribution is exact. On identical exponential samples this test rejects about 20% of "
        "the time at the 5% level.",
    )

    def _scores(self) -> Any:
        return SquaredRankScores(ties=self.ties)

    def _residuals(self, frame: Frame, weights: Array | None, samples: Array) -> Array:
        check_finite(frame)
        layout, order = Layout.sort(frame.n_rows, samples, weights)
        if order is None:
            return layout.center(frame.values)
        residuals: Array = layout.center(frame.values[order])[np.argsort(order)]
        return residuals
