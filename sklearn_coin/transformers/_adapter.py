"""Any transformer, Pipeline or callable as a score function."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import _safe_indexing
from sklearn.utils._param_validation import HasMethods, StrOptions
from sklearn.utils.validation import has_fit_parameter

from ..core._layout import repeated_rows
from ..core._scores import Dense, Scores, check_matrix_size
from ..inputs._dataset import Rows
from ..inputs._frame import NUMERIC, Frame
from ..inputs._reading import read_frame
from ..utils._typing import Array
from ..utils._warn import warn
from ._base import Identity, ScoreTransformer

SCORE_FUNCTION = [
    StrOptions({"auto", "passthrough"}),
    HasMethods(["fit", "transform"]),
    HasMethods(["fit_transform"]),
    callable,
]
SCORE_FUNCTION_KIND = 'transformer, callable, "passthrough" or "auto"'


def is_ours(transformer: Any) -> bool:
    """Whether the compact scores may stand in for ``transform``, which a subclass can replace."""
    methods = ("fit", "transform", "fit_transform")
    return all(getattr(type(transformer), m, None) is getattr(ScoreTransformer, m) for m in methods)


def components(transformer: Any) -> list[Any]:
    """The transformer and all that are nested in it."""
    nested = transformer.get_params().values() if hasattr(transformer, "get_params") else ()
    return [transformer, *nested]


def _block_users(transformer: Any) -> list[Any]:
    return [part for part in components(transformer) if getattr(part, "within_groups", False)]


def _fit_transform(transformer: Any, data: Any, rows: Rows) -> Any:
    """Call a single transformer, with the blocks and the weights if it takes them."""
    params, routed = {}, False
    if rows.blocks is not None:
        if has_fit_parameter(transformer, "groups"):
            params["groups"] = rows.groups()
        elif users := _block_users(transformer):  # inside a ColumnTransformer, for instance
            params["groups"], routed = rows.groups(), True
            with config_context(enable_metadata_routing=True):
                for user in users:
                    user.set_fit_request(groups=True).set_transform_request(groups=True)
    if rows.weights is not None:
        params["sample_weight"] = rows.weights
    with config_context(enable_metadata_routing=routed):
        if hasattr(transformer, "fit_transform"):
            return transformer.fit_transform(data, **params)
        transformer.fit(data, **params)
        return transformer.transform(data)


def _fit_repeated(transformer: Any, data: Any, rows: Rows, weights: Array) -> Any:
    """Give a transformer that takes no weights each row as often as its weight says."""
    unweighted = Rows(None, rows.blocks, rows.block_labels)
    try:
        repeats = repeated_rows(weights, type(transformer).__name__, "")
    except ValueError as error:
        warn(
            f"{type(transformer).__name__} takes no sample_weight and the rows cannot be repeated "
            f"for it, so its scores ignore the weights. {error}"
        )
        return _fit_transform(transformer, data, unweighted)
    unweighted = unweighted.take(repeats)
    first = np.searchsorted(repeats, np.arange(len(weights)))
    if rows.weights_count_blocks and rows.blocks is not None:
        copy = np.arange(len(repeats)) - first[repeats]
        unweighted = Rows(blocks=pd.factorize(copy * len(weights) + rows.blocks[repeats])[0])
    scores = _fit_transform(transformer, _safe_indexing(data, repeats), unweighted)
    _check_length(scores, len(repeats), transformer)
    return _safe_indexing(scores.tocsr() if sparse.issparse(scores) else scores, first)


def _fit_foreign(transformer: Any, data: Any, rows: Rows) -> Any:
    if isinstance(transformer, Pipeline):
        for _, step in transformer.steps:
            if step not in (None, "passthrough"):
                data = _fit_foreign(step, data, rows)
        return data
    if is_ours(transformer):
        scores = transformer._fit_scores(read_frame(data, "X"), rows).toarray()
        names = transformer.get_feature_names_out()
        return pd.DataFrame(scores, columns=names) if isinstance(data, pd.DataFrame) else scores
    repeats_blocks = rows.weights_count_blocks and has_fit_parameter(transformer, "groups")
    if rows.weights is None or (
        has_fit_parameter(transformer, "sample_weight") and not repeats_blocks
    ):
        return _fit_transform(transformer, data, rows)
    return _fit_repeated(transformer, data, rows, rows.weights)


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
    output = _fit_foreign(transformer, frame.to_native(), rows)
    return transformer, _as_scores(output, frame, transformer)


def apply_scores(transformer: Any, frame: Frame, rows: Rows) -> Scores:
    """Score new rows with what `fit_scores` returned."""
    if is_ours(transformer):
        scores: Scores = transformer._apply(frame, rows)
        return scores
    data = frame.to_native()
    for step in _steps(transformer):
        grouped = bool(_block_users(step))
        with config_context(enable_metadata_routing=grouped):
            output = step.transform(data, **({"groups": rows.groups()} if grouped else {}))
        if is_ours(step) and isinstance(data, pd.DataFrame):
            output = pd.DataFrame(np.asarray(output), columns=step.get_feature_names_out())
        data = output
    return _as_scores(data, frame, transformer)


def _steps(transformer: Any) -> list[Any]:
    if not isinstance(transformer, Pipeline):
        return [] if transformer in (None, "passthrough") else [transformer]
    return [inner for _, step in transformer.steps for inner in _steps(step)]
