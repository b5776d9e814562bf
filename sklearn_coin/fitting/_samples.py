"""Tests that compare a measurement between independent samples."""

from abc import abstractmethod
from typing import Any, ClassVar

from sklearn.utils import ClassifierTags

from ..inputs._containers import is_dict
from ..inputs._dataset import Dataset, require_target
from ..inputs._features import record_features
from ..inputs._frame import Frame
from ..inputs._labels import check_labels, nearly_all_distinct, preview
from ..utils._declare import estimator, parameter
from ._base import NamedTest
from ._factors import Factor, other_side, read_factor, read_measurement
from ._parameters import WithLevelScores
from ._plan import Plan
from ._roles import find_factor
from ._stacking import STACK, how_to_stack, read_samples

_OPPOSITE = {"two-sided": "two-sided", "less": "greater", "greater": "less"}


@estimator
class SampleTest(NamedTest, WithLevelScores):
    """Two samples or an ordered factor give the signed Z, and others the quadratic form."""

    factor: str = parameter(
        default="auto",
        accepts=("auto", "X", "y"),
        doc="""
        The side that holds the sample labels. "auto" takes the first of these that singles out one
        side: facing survival times; strings or unordered categories; not numeric; exactly two
        values; only whole numbers. It takes the other side if only that fits the test, and warns if
        both look like labels.
        """,
    )

    _two_samples_only: ClassVar[bool] = False
    _always_quadratic: ClassVar[bool] = False  # unless the factor is ordered
    _sign: ClassVar[int] = 1  # -1 where a high score means a small effect
    _scores_use_labels: ClassVar[bool] = False
    _attribute_docs = """
    factor_ : {"X", "y"}
        The side that was read as the sample labels.
    """

    @abstractmethod
    def _scores(self) -> Any:
        """The score function of the measurements."""

    def _read_all(self, X: Any, y: Any, *design: Any) -> Dataset:
        if y is not None:
            return super()._read_all(X, y, *design)
        if not is_dict(X):
            require_target(y, type(self).__name__, how_to_stack(X))
        if any(argument is not None for argument in design):
            raise ValueError(
                f"A dict of samples takes no groups, weights, covariates or clusters. {STACK}"
            )
        data = read_samples(X, self.factor)
        record_features(self, data.X)
        return data

    def _measurement(self, frame: Frame, side: str, labels: Frame, data: Dataset) -> Frame:
        name, parameter = type(self).__name__, f"{side.lower()}_scores"
        return read_measurement(frame, self._scores_of(side), name, parameter)

    def _factor_side(self, data: Dataset) -> str:
        if self.factor != "auto":
            return self.factor
        scored = [side for side in ("X", "y") if self._scores_of(side) is not None]
        return find_factor(data, self._two_samples_only, scored)

    def _labels(self, data: Dataset, side: str) -> Factor:
        frame, name = data.side(side), type(self).__name__
        if frame.n_columns > 1 and not (data.screened and side == "X"):
            raise ValueError(
                f"{name} needs one column of sample labels, but {side} has {frame.n_columns}. "
                f"Combine them into one, or test them one at a time."
            )
        check_labels(frame, data.rows.weights, numbers_are_labels=self.factor == side)
        factor = read_factor(frame, self._scores_of(side))
        if not (frame.levels or frame.periods) and nearly_all_distinct(
            factor.n_levels, data.total_weight
        ):
            raise ValueError(
                f"{name} compares samples, but {frame.title()} has {factor.n_levels} distinct "
                f"values in {frame.n_rows} rows. For a numeric covariate use SpearmanTest, "
                "MaxStatTest or PermutationTest."
            )
        if self._two_samples_only and factor.n_levels != 2:
            found = f"{factor.n_levels} sample(s) ({preview(frame.factorize()[1])})"
            remedy = "For three or more use KruskalWallisTest, or PairwiseTests for each pair."
            if factor.n_levels < 2:
                remedy = "Pass the rows of both."
            elif data.screened and side == "y":
                remedy = 'For three or more use KruskalWallisTest, or multi_class="ovr".'
            raise ValueError(
                f"{name} compares exactly two samples, but found {found} in {frame.title()}. "
                + remedy
            )
        return factor

    def _plan(self, data: Dataset) -> Plan:
        side = self._factor_side(data)
        measured, factor = other_side(side), self._labels(data, side)
        measurement = self._measurement(data.side(measured), measured, factor.frame, data)
        signed = factor.ordered or (factor.has_direction and not self._always_quadratic)
        functions = {side: factor.function, measured: self._scores()}
        return Plan(
            data.with_side(side, factor.frame).with_side(measured, measurement),
            functions["X"],
            functions["y"],
            "maximum" if signed else "quadratic",
            self.alternative if self._sign > 0 else _OPPOSITE[self.alternative],
            factor=side,
        )

    def _finish(self, plan: Plan) -> None:
        self.factor_ = plan.factor

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = False
        if self._two_samples_only:
            tags.classifier_tags = ClassifierTags(multi_class=False)
        return tags
