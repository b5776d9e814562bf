"""Any transformer, Pipeline or callable as a score function."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import _safe_indexing
from sklearn.utils._param_validation import HasMethods, StrOptions

from ..core._layout import repeated_rows
from ..core._scores import Dense, Scores, check_matrix_size
from ..exceptions import InputWarning
from ..inputs._dataset import Rows
from ..inputs._frame import NUMERIC, Frame
from ..inputs._reading import read_frame
from ..utils._typing import Array
from ..utils._warn import warn
from . import _routing
from ._base import Identity, overrides, takes
from ._routing import components

SCORE_FUNCTION = [
    StrOptions({"auto", "passthrough"}),
    HasMethods(["fit", "transform"]),
    HasMethods(["fit_transform"]),
    callable,
]
SCORE_FUNCTION_KIND = 'transformer, callable, "passthrough" or "auto"'


def is_ours(transformer: Any) -> bool:
    """Whether the compact scores may stand in for ``transform``, which a subclass can replace."""
    return not overrides(transformer, "fit", "transform", "fit_transform")


def _metadata(rows: Rows) -> _routing.Metadata:
    given = {"groups": rows.groups(), "sample_weight": rows.weights}
    return {name: value for name, value in given.items() if value is not None}


def _fit_repeated(transformer: Any, data: Any, rows: Rows, weights: Array) -> Any:
    """Give a transformer that takes no weights each row as often as its weight says."""
    unweighted = Rows(None, rows.blocks, rows.block_labels)
    try:
        repeats = repeated_rows(weights, type(transformer).__name__, "")
    except ValueError as error:
        warn(
            f"{type(transformer).__name__} takes no sample_weight and the rows cannot be repeated "
            f"for it, so its scores ignore the weights. {error}",
            InputWarning,
        )
        return _routing.fit_transform(transformer, data, _metadata(unweighted))
    repeated = unweighted.take(repeats)
    first = np.searchsorted(repeats, np.arange(len(weights)))
    if rows.weights_count_blocks and rows.blocks is not None:
        copy = np.arange(len(repeats)) - first[repeats]
        repeated = Rows(blocks=pd.factorize(copy * len(weights) + rows.blocks[repeats])[0])
    if _routing.weight_requests(transformer):  # a part may not do without them
        repeated = replace(repeated, weights=np.ones(len(repeats)))
    scores = _routing.fit_transform(transformer, _safe_indexing(data, repeats), _metadata(repeated))
    _check_length(scores, len(repeats), transformer)
    return _safe_indexing(scores.tocsr() if sparse.issparse(scores) else scores, first)


def _through_steps(pipeline: Any, data: Any, run: Callable[[Any, Any], Any]) -> Any:
    """Run each step on the output of the one before.

    Where our scores of a DataFrame are an array that the next step cannot take, for instance
    because it selects columns by name, it gets them under their names.
    """
    named = None
    for _, step in pipeline.steps:
        if step in (None, "passthrough"):
            continue
        if named is not None and hasattr(step, "feature_names_in_"):
            data, named = named, None
        if is_ours(step) and isinstance(data, np.ndarray) and data.ndim == 1:
            data = data[:, None]
        try:
            output = run(step, data)
        except (AttributeError, LookupError, TypeError, ValueError):
            if named is None:
                raise
            output = run(step, named)
        had_names, named = isinstance(data, pd.DataFrame), None
        if had_names and is_ours(step) and isinstance(output, np.ndarray):
            named = pd.DataFrame(output, columns=step.get_feature_names_out())
        data = output
    return data


def _transform(transformer: Any, data: Any, rows: Rows) -> Any:
    if isinstance(transformer, FrozenEstimator):
        return _transform(transformer.estimator, data, rows)
    if type(transformer) is Pipeline:
        return _through_steps(transformer, data, partial(_transform, rows=rows))
    return _routing.transform(transformer, data, _metadata(rows))


def _fit_transform(transformer: Any, data: Any, rows: Rows) -> Any:
    """Fit through the public methods, so that a weight counts as the row repeated."""
    if isinstance(transformer, FrozenEstimator):
        return _transform(transformer, data, rows)
    if type(transformer) is Pipeline:  # step by step, as only some may take the weights
        return _through_steps(transformer, data, partial(_fit_transform, rows=rows))
    if rows.weights is not None and False not in _routing.weight_requests(transformer):
        # A weight that repeats a whole block is no weight within it.
        repeats_blocks = rows.weights_count_blocks and any(
            getattr(part, "within_groups", takes(getattr(part, "fit", None), "groups"))
            for part in components(transformer)
        )
        if repeats_blocks or not _routing.takes_weights(transformer):
            return _fit_repeated(transformer, data, rows, rows.weights)
    return _routing.fit_transform(transformer, data, _metadata(rows))


def _check_length(scores: Any, n_rows: int, transformer: Any) -> None:
    shape = np.shape(scores)
    if len(shape) not in (1, 2) or shape[0] != n_rows:
        raise ValueError(
            f"{transformer!r} turned {n_rows} rows into shape {shape}. A score function must "
            "return one row for each row; give functions such as rankdata axis=0."
        )


def _as_scores(output: Any, frame: Frame, transformer: Any) -> Dense:
    _check_length(output, frame.n_rows, transformer)
    if sparse.issparse(output):
        check_matrix_size(*output.shape)
        output = output.toarray()
    scores = read_frame(output, f"the scores of {frame.argument}")
    scores.require(NUMERIC, "A test", f"{transformer!r} must return numbers.")
    if n_bad := np.count_nonzero(~np.isfinite(scores.values)):
        raise ValueError(
            f"{transformer!r} gave {n_bad} NaN or infinite score(s) for {frame.argument}. "
            "Choose a score function that is defined for all the data."
        )
    return Dense(scores.numbers())


def fit_scores(function: Any, frame: Frame, rows: Rows) -> tuple[Any, Scores]:
    """Fit a copy of a score function to one side of the data; return it with the scores."""
    if isinstance(function, type):
        raise TypeError(f"Expected an instance, got a class. Write {function.__name__}().")
    if isinstance(function, str):
        transformer = Identity()
    elif hasattr(function, "fit") or hasattr(function, "fit_transform"):
        transformer = clone(function, safe=False)
    else:
        transformer = FunctionTransformer(function)
    if is_ours(transformer):
        return transformer, transformer._fit_scores(frame, rows)
    output = _fit_transform(transformer, frame.to_native(), rows)
    return transformer, _as_scores(output, frame, transformer)


def apply_scores(transformer: Any, frame: Frame, rows: Rows) -> Scores:
    """Score new rows with what `fit_scores` returned."""
    if is_ours(transformer):
        scores: Scores = transformer._apply(frame, rows)
        return scores
    return _as_scores(_transform(transformer, frame.to_native(), rows), frame, transformer)
