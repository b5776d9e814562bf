"""The flow that all score transformers share."""

import inspect
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import _check_feature_names_in, check_is_fitted

from ..core._scores import Dense, Scores
from ..inputs._alignment import check_alignment
from ..inputs._dataset import Rows, read_rows
from ..inputs._features import check_features, record_features
from ..inputs._frame import NUMERIC, Frame
from ..inputs._header import check_header, record_header
from ..inputs._missing import missing_error
from ..inputs._reading import read_frame
from ..inputs._row_order import warn_of_row_order
from ..utils._declare import all_or_nothing, estimator, is_plain
from ..utils._typing import Array
from ._meaning import LARGER, Meaning


def takes(function: Any, name: str, *, kwargs: bool = False) -> bool:
    """Whether a function has this parameter or, if these count, open keyword arguments."""
    parameters = inspect.signature(function).parameters.values() if callable(function) else ()
    return any(p.name == name or (kwargs and p.kind is p.VAR_KEYWORD) for p in parameters)


def overrides(transformer: Any, *methods: str) -> bool:
    """Whether any of these methods is not `ScoreTransformer`'s, as in a subclass or a stranger."""
    cls = type(transformer)
    return any(getattr(cls, name, None) is not getattr(ScoreTransformer, name) for name in methods)


class ScoreTransformer(TransformerMixin, BaseEstimator, ABC):
    """Turns each input column into columns of scores.

    A subclass learns from a `Frame` in `_learn` and scores one in `_apply`. Tests call
    `_fit_scores`, which keeps the scores in their compact form.
    """

    _kinds: ClassVar[tuple[str, ...]]  # of the columns it takes
    _remedy: ClassVar[str]  # what to do with other columns
    _takes_missing: ClassVar[bool] = False
    _attribute_docs = """
    n_features_in_ : int
        Number of input columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.
    """

    @abstractmethod
    def _learn(self, frame: Frame, rows: Rows) -> None: ...

    @abstractmethod
    def _apply(self, frame: Frame, rows: Rows) -> Scores: ...

    def _learn_and_apply(self, frame: Frame, rows: Rows) -> Scores:
        self._learn(frame, rows)
        return self._apply(frame, rows)

    def _suffixes(self, column: int) -> list[str]:
        """What each output of an input column adds to its name."""
        return [""]

    def _sources(self) -> Array | None:
        """The input column behind each output column, if there is one."""
        columns = range(self.n_features_in_)
        return np.repeat(columns, [len(self._suffixes(column)) for column in columns])

    def _names(self, inputs: Array) -> list[str]:
        return [f"{name}{end}" for j, name in enumerate(inputs) for end in self._suffixes(j)]

    def _meaning(self, output: int) -> Meaning:
        """What a high score in one output says, if there is a single input column."""
        return Meaning()

    def __sklearn_clone__(self) -> Any:
        """Each fit of a test clones two of these, which mostly hold a few plain parameters."""
        state, declared = vars(self), getattr(self, "_defaults", {})
        if state.keys() != declared.keys() or not all(map(is_plain, state.values())):
            return super().__sklearn_clone__()
        twin = object.__new__(type(self))
        twin.__dict__.update(state)
        return twin

    def _check_kinds(self, frame: Frame) -> None:
        frame.require(self._kinds, type(self).__name__, self._remedy)

    def _fit_scores(self, frame: Frame, rows: Rows) -> Scores:
        """Fit to complete rows of positive weight, and score them."""
        self._validate_params()
        self._check_kinds(frame)
        record_features(self, frame)
        return self._learn_and_apply(frame, rows)

    def _read(self, X: Any, groups: Any, sample_weight: Any, reset: bool) -> tuple[Frame, Rows]:
        frame = read_frame(X, "X", allow_1d=False)
        if reset:
            record_header(self, X)
        else:
            check_header(self, X)
            check_features(self, frame.n_columns, frame.names if frame.named else None)
        rows = read_rows({"X": frame.n_rows}, groups, sample_weight)
        check_alignment({"X": X, "groups": groups, "sample_weight": sample_weight})
        self._check_kinds(frame)
        counts = np.count_nonzero(np.isnan(frame.values) & (not self._takes_missing), axis=0)
        gaps = {frame.title(j): counts[j] for j in np.flatnonzero(counts)[:1]}
        for title, count in (gaps | {name: a.sum() for name, a in rows.gaps().items()}).items():
            if count:
                raise missing_error(title, count, "Fill them in or drop these rows first.")
        return frame, rows

    def _fit(self, X: Any, groups: Any, sample_weight: Any, transform: bool) -> Scores | None:
        with all_or_nothing(self):
            frame, rows = self._read(X, groups, sample_weight, reset=True)
            record_features(self, frame)
            if transform and groups is None and sample_weight is None:
                warn_of_row_order(X)
            if rows.weights is not None and not rows.weights.all():
                counted = np.flatnonzero(rows.weights)
                self._learn(frame.take(counted), rows.take(counted))
                return self._apply(frame, rows) if transform else None
            if transform:
                return self._learn_and_apply(frame, rows)
            self._learn(frame, rows)
            return None

    def _fit_then_transform(self, X: Any, y: Any, groups: Any, sample_weight: Any) -> Any:
        def blocks_for(method: Any) -> dict[str, Any]:
            wanted = groups is not None and takes(method, "groups", kwargs=True)
            return {"groups": groups} if wanted else {}

        arguments = blocks_for(self.fit) | ({"y": y} if takes(self.fit, "y") else {})
        if sample_weight is not None:
            arguments["sample_weight"] = sample_weight
        self.fit(X, **arguments)
        return self.transform(X, **blocks_for(self.transform))

    def fit(self, X: Any, y: Any = None, groups: Any = None, sample_weight: Any = None) -> Self:
        """Learn the distribution of each column.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features), or Series
            Training data.
        y : None
            Ignored.
        groups : array-like of shape (n_samples,), default=None
            Blocks, for scores taken within them.
        sample_weight : array-like of shape (n_samples,), default=None
            How often each row was observed.

        Returns
        -------
        self : object
            The fitted transformer.
        """
        self._fit(X, groups, sample_weight, transform=False)
        return self

    def fit_transform(
        self, X: Any, y: Any = None, groups: Any = None, sample_weight: Any = None
    ) -> Any:
        """Learn from ``X`` as :meth:`fit` does, and score it."""
        # A subclass with its own fit_transform has done there what its other methods do.
        if overrides(self, "fit", "transform") and not overrides(self, "fit_transform"):
            return self._fit_then_transform(X, y, groups, sample_weight)
        scores = self._fit(X, groups, sample_weight, transform=True)
        assert scores is not None
        return np.array(scores.toarray())

    def transform(self, X: Any, groups: Any = None) -> Any:
        """Score values against the training distribution.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features), or Series
            Data to score.
        groups : array-like of shape (n_samples,), default=None
            Their blocks, for scores taken within blocks.

        Returns
        -------
        scores : ndarray of shape (n_samples, n_scores)
            The scores of each input column in turn.
        """
        check_is_fitted(self)
        if groups is None:
            warn_of_row_order(X)
        return np.array(self._apply(*self._read(X, groups, None, reset=False)).toarray())

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Names of the score columns, given those of the input columns."""
        check_is_fitted(self)
        return np.array(self._names(_check_feature_names_in(self, input_features)), dtype=object)


@estimator
class Identity(ScoreTransformer):
    """Numbers as their own scores: what "passthrough" stands for."""

    _kinds = NUMERIC
    _remedy = 'Use "auto" or a transformer for such columns.'

    def _check_kinds(self, frame: Frame) -> None:
        frame.require(self._kinds, '"passthrough"', self._remedy)

    def _learn(self, frame: Frame, rows: Rows) -> None:
        self._is_boolean = bool(frame.kinds[0] == "boolean")

    def _apply(self, frame: Frame, rows: Rows) -> Scores:
        check_finite(frame)
        return Dense(frame.numbers())

    def _sources(self) -> Array:
        return np.arange(self.n_features_in_)

    def _meaning(self, output: int) -> Meaning:
        return Meaning(levels=(True, False)) if self._is_boolean else LARGER


def check_finite(frame: Frame) -> None:
    infinite = np.isinf(frame.values)
    if infinite.any():
        column = int(np.argmax(infinite.any(axis=0)))
        raise ValueError(
            f"Found {infinite[:, column].sum()} infinite value(s) (inf) in {frame.title(column)}, "
            "which cannot be used as raw values. Drop these rows, or use a rank test."
        )


def recode(frame: Frame, column: int, known: list[Any]) -> Array:
    """The position of each row's level among those seen in ``fit``."""
    codes, levels = frame.factorize(column)
    if levels == known:
        return codes
    return positions(levels, known, f"level(s) in {frame.title(column)}")[codes]


def positions(labels: Any, known: Any, what: str) -> Array:
    position = {label: i for i, label in enumerate(known)}
    unseen = [label for label in labels if label not in position]
    if unseen:
        raise ValueError(
            f"Found {what} not seen in fit: {', '.join(map(repr, unseen[:5]))}. "
            "Fit on data that hold them, or drop these rows."
        )
    return np.array([position[label] for label in labels], dtype=np.intp)
