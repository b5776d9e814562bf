"""The three kinds of y: how each is scored, and what is predicted from the leaves' means."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.exceptions import DataConversionWarning
from sklearn.metrics import accuracy_score
from sklearn.utils.validation import check_is_fitted

from ..core._scores import check_matrix_size
from ..exceptions import InputWarning
from ..inputs._alignment import check_alignment, for_metric
from ..inputs._dataset import Rows, read_rows
from ..inputs._frame import FACTORS, NUMERIC, Frame
from ..inputs._missing import incomplete_rows
from ..inputs._reading import read_frame
from ..inputs._text import misspelling
from ..reporting._summary import digits_to_tell
from ..transformers._adapter import fit_scores
from ..transformers._survival import LogrankScores
from ..utils._declare import fitted_property
from ..utils._typing import Array
from ..utils._warn import warn
from ._base import TreeModel
from ._classes import (
    are_whole,
    class_codes,
    holds_floats,
    labels_kept_exactly,
    read_classes,
    suit_metrics,
)
from ._reading import Training
from ._step_functions import called_by_scorer, step_functions
from ._survival import Curve, concordance, kaplan_meier, nelson_aalen, pooled_curves


def _require_one_column(y: Frame, user: str) -> None:
    if y.n_columns > 1:
        raise ValueError(f"{user} takes one column as y, got {y.n_columns}. Fit one model to each.")


def _read_times(times: Any) -> Array:
    frame = read_frame(np.atleast_1d(times), "times")
    frame.require(NUMERIC, "A survival curve", "Pass numbers or durations.")
    if np.isnan(frame.values).any():
        raise ValueError("Found missing values in times. Leave them out.")
    return frame.values.ravel()


class Classifier(ClassifierMixin, TreeModel):
    _attribute_docs = """
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted. Those whose rows all have the weight 0 are among them.
    n_classes_ : int
        Their number.
    """

    def _prepare(self, *arguments: Any, **options: Any) -> Any:
        with labels_kept_exactly():
            return super()._prepare(*arguments, **options)

    def _check_target(self, y: Any) -> None:
        if tuple(getattr(y, "shape", ()))[1:] == (1,):
            warn(
                "A column-vector y was passed when a 1d array was expected. Use y.ravel(), or a "
                "Series.",
                DataConversionWarning,
            )

    def _learn_target(self, y: Frame, data: Training) -> tuple[Array, Array]:
        name = type(self).__name__
        _require_one_column(y, name)
        y.require((*NUMERIC, *FACTORS), name, "Use a survival tree or forest.")
        if holds_floats(y) and not are_whole(y.values).all():
            raise ValueError(
                f"Unknown label type: continuous. {name} needs classes, but y holds fractions or "
                'infinity. Use a regressor, or mark y as labels with .astype("category").'
            )
        self.classes_, codes, column = read_classes(data.all_y, data.rows)
        if doubt := misspelling(column.categories.tolist(), y.title()):
            warn(doubt, InputWarning)
        self.y_ = pd.DataFrame({y.names[0]: column}, data.rows)
        check_matrix_size(y.n_rows, len(self.classes_))
        targets = 1.0 * (codes[:, None] == np.arange(len(self.classes_)))
        if y.has_any("ordered"):
            return y.values + 1, targets
        scores = targets if (occur := targets.any(axis=0)).all() else targets[:, occur]
        return scores[:, 1:] if scores.shape[1] == 2 else scores, targets

    @fitted_property
    def n_classes_(self) -> int:
        check_is_fitted(self)
        return len(self.classes_)

    def _from_targets(self, means: Array) -> Array:
        return np.asarray(self.classes_[np.argmax(means, axis=1)])

    def _in_words(self, means: Array) -> list[str]:
        pairs = zip(self._from_targets(means), means.max(axis=1), strict=True)
        return [f"{label} ({share:.0%})" for label, share in pairs]

    def predict_proba(self, X: Any) -> Array:
        """Return the share of each of the ``classes_`` in the leaves that the rows fall in."""
        return self._mean_targets(X)

    def predict_log_proba(self, X: Any) -> Array:
        """Return the logarithms of :meth:`predict_proba`.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The rows to predict.

        Returns
        -------
        log_proba : ndarray of shape (n_samples, n_classes)
            It is minus infinity for a class that none of a row's leaves holds.
        """
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self.predict_proba(X)))

    def predict(self, X: Any) -> Array:
        """Return the likeliest class of each row."""
        return self._from_targets(self._mean_targets(X))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the accuracy of the predictions.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The rows to predict.
        y : array-like of shape (n_samples,)
            Their true values.
        sample_weight : array-like of shape (n_samples,), default=None
            Their weights.

        Returns
        -------
        score : float
            The weighted share of the rows whose class is predicted.
        """
        check_is_fitted(self)
        y, sample_weight = for_metric(X, y, sample_weight)
        if suit_metrics(self.classes_):
            return float(super().score(X, y, sample_weight))
        predicted = np.argmax(self.predict_proba(X), axis=1)
        with labels_kept_exactly():
            frame = read_frame(y, "y")
        _require_one_column(frame, type(self).__name__)
        incomplete_rows([frame], Rows(), "Drop these rows.")
        truth = class_codes(frame, self.classes_)
        return float(accuracy_score(truth, predicted, sample_weight=sample_weight))


class Regressor(RegressorMixin, TreeModel):
    _attribute_docs = """
    n_outputs_ : int
        Number of columns of y.
    """

    def _learn_target(self, y: Frame, data: Training) -> tuple[Array, Array]:
        remedy = "Convert it to numbers, or use a classifier or a survival model."
        y.require(NUMERIC, type(self).__name__, remedy)
        for column in np.flatnonzero(np.isinf(y.values).any(axis=0))[:1]:
            raise ValueError(f"Found infinite values in {y.title(column)}. Drop or replace them.")
        numbers = np.ascontiguousarray(y.numbers())
        self.n_outputs_, self.y_ = y.n_columns, pd.DataFrame(numbers, data.rows, y.names)
        return numbers, numbers

    def _from_targets(self, means: Array) -> Array:
        return means[:, 0] if self.n_outputs_ == 1 else means

    def _in_words(self, means: Array) -> list[str]:
        columns = []
        for name, own in zip(self.y_.columns, means.T, strict=True):
            largest = np.abs(own).max()
            digits = max(digits_to_tell(largest, np.ptp(own) / 10), min(len(f"{largest:.0f}"), 12))
            columns.append([f"mean {name} = {mean:,.{digits}g}" for mean in own])
        return list(map(", ".join, zip(*columns, strict=True)))

    def predict(self, X: Any) -> Array:
        """Return the mean of y in the leaves that the rows fall in."""
        return self._from_targets(self._mean_targets(X))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the coefficient of determination, R², of the predictions.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The rows to predict.
        y : array-like of shape (n_samples,) or (n_samples, n_outputs)
            Their true values.
        sample_weight : array-like of shape (n_samples,), default=None
            Their weights.

        Returns
        -------
        score : float
            Its mean over the outputs.
        """
        return float(super().score(X, *for_metric(X, y, sample_weight)))


class SurvivalModel(TreeModel):
    _attribute_docs = """
    event_times_ : ndarray
        The distinct times of the training rows' events.
    unique_times_ : ndarray
        Their distinct times, censored or not, as in scikit-survival.
    is_event_time_ : ndarray of bool
        Which of these are among the ``event_times_``.
    """

    def _times_and_events(self, y: Frame) -> tuple[Array, Array]:
        name = type(self).__name__
        y.require(("survival",), name, "Build y with make_survival(time=..., event=...).")
        _require_one_column(y, name)
        return y.survival_columns()[0]

    def _learn_target(self, y: Frame, data: Training) -> tuple[Array, Array]:
        """The targets are the events, and how many the hazard of all rows lets one expect."""
        times, events = self._times_and_events(y)
        if not events.any():
            raise ValueError("Every time in y is censored. Pass event=True where it was observed.")
        self.event_times_ = np.unique(times[events])
        self.y_ = pd.DataFrame({"time": times, "event": events}, data.rows)
        scores = fit_scores(LogrankScores(), y, data.info)[1].toarray()
        return scores, np.c_[events, scores[:, 0] + events]

    def _from_targets(self, means: Array) -> Array:
        observed, expected = means.T
        return np.asarray(np.divide(observed, expected, np.ones(len(means)), where=expected != 0))

    def _in_words(self, means: Array) -> list[str]:
        pairs = zip(self._from_targets(means), means[:, 0], strict=True)
        return [f"relative risk {risk:.3g}, {share:.0%} with an event" for risk, share in pairs]

    def predict(self, X: Any) -> Array:
        """Return a risk score: the events in each row's leaves, over those expected of any rows.

        It is a hazard ratio to a baseline that predicts all training events in sum, so it is about
        1 for an average row, and higher for shorter survival.
        """
        return self._from_targets(self._mean_targets(X))

    @fitted_property
    def unique_times_(self) -> Array:
        check_is_fitted(self)
        return np.unique(self.y_["time"].to_numpy())

    @fitted_property
    def is_event_time_(self) -> Array:
        return np.isin(self.unique_times_, self.event_times_)

    def predict_survival_function(
        self, X: Any, times: Any = None, *, return_array: bool | None = None
    ) -> Any:
        """Return the Kaplan-Meier curve of the training rows in each row's leaves.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The rows to predict.
        times : float or array-like, default=None
            Where to evaluate it. None means the ``event_times_`` for a DataFrame, and otherwise
            the ``unique_times_``.
        return_array : bool, default=None
            None gives a DataFrame with a column for each time. As in scikit-survival, True gives
            an array, and False a step function for each row, which takes the times itself.

        Returns
        -------
        survival : DataFrame or ndarray of shape (n_samples, n_times), or ndarray of callables
            The chance to survive beyond each time. It stays level after the leaves' last time.

        See Also
        --------
        predict_cumulative_hazard_function : The Nelson-Aalen curve of the same rows.

        Notes
        -----
        scikit-survival's scorers get step functions without asking for them.
        """
        return self._curves(kaplan_meier, 1.0, X, times, return_array)

    def predict_cumulative_hazard_function(
        self, X: Any, times: Any = None, *, return_array: bool | None = None
    ) -> Any:
        """Return the Nelson-Aalen curve of the training rows in each row's leaves.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The rows to predict.
        times : float or array-like, default=None
            Where to evaluate it. None means the ``event_times_`` for a DataFrame, and otherwise
            the ``unique_times_``.
        return_array : bool, default=None
            None gives a DataFrame with a column for each time. As in scikit-survival, True gives
            an array, and False a step function for each row, which takes the times itself.

        Returns
        -------
        hazard : DataFrame or ndarray of shape (n_samples, n_times), or ndarray of callables
            The cumulative hazard up to each time. It stays level after the leaves' last time.

        See Also
        --------
        predict_survival_function : The Kaplan-Meier curve of the same rows.
        """
        return self._curves(nelson_aalen, 0.0, X, times, return_array)

    def _curves(self, curve: Curve, initial: float, X: Any, times: Any, return_array: Any) -> Any:
        """Estimate a curve that starts at ``initial`` for each row, in the form asked for."""
        check_is_fitted(self)
        if return_array is None and isinstance(times, bool | np.bool_):
            times, return_array = None, times  # scikit-survival's second argument
        if return_array is None and times is None and called_by_scorer():
            return_array = False
        if times is None:
            at = self.event_times_ if return_array is None else self.unique_times_
        elif return_array is None or return_array:
            at = _read_times(times)
        else:
            raise ValueError(
                "Step functions hold all times. Leave out times, and call each function with them."
            )
        leaves = self._leaves(X)
        curves = pooled_curves(self._trees(), leaves, self.y_, self.event_times_, at, curve)
        if return_array is None:
            index = X.index if isinstance(X, pd.DataFrame) else None
            return pd.DataFrame(curves, index, pd.Index(at, name="time"))
        return curves if return_array else step_functions(at, curves, initial)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return Harrell's concordance of the risk scores with y: 0.5 is chance, and 1 the best."""
        risks, frame = self.predict(X), read_frame(y, "y")
        rows = read_rows({"X": len(risks), "y": frame.n_rows}, None, sample_weight)
        check_alignment({"X": X, "y": y, "sample_weight": sample_weight})
        incomplete_rows([frame], rows, "Drop these rows.")
        return concordance(*self._times_and_events(frame), risks, rows.weights)
