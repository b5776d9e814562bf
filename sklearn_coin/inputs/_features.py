"""scikit-learn's bookkeeping of input columns, for data that we read ourselves."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils._set_output import _get_output_config
from sklearn.utils.validation import validate_data

from ..utils._typing import Array
from ._containers import (
    as_array,
    as_eager_frame,
    column_labels,
    is_series,
    series_name,
    take_columns,
)
from ._frame import Frame
from ._reading import column_names, read_frame


def record_features(model: Any, frame: Frame) -> None:
    model.n_features_in_ = frame.n_columns
    if frame.named:
        model.feature_names_in_ = frame.names


def copy_features(model: Any, fitted: Any) -> None:
    """Give a meta-estimator the features that its inner test has recorded."""
    model.n_features_in_ = fitted.n_features_in_
    if hasattr(fitted, "feature_names_in_"):
        model.feature_names_in_ = fitted.feature_names_in_


def check_features(model: Any, n_columns: int, names: Array | None) -> None:
    """Raise or warn as scikit-learn does if the columns are not those seen in ``fit``."""
    known = getattr(model, "feature_names_in_", None)
    if names is not None and known is not None and np.array_equal(names, known):
        return
    header = np.empty((0, n_columns)) if names is None else pd.DataFrame(columns=list(names))
    validate_data(model, header, reset=False, skip_check_array=True)


def select_features(model: Any, X: Any, kept: Array) -> Any:
    """Check X against the columns seen in ``fit``, and keep some, in X's own kind of container."""
    labels = column_labels(X)
    if is_series(X) and hasattr(X, "to_frame"):
        X, labels = X.to_frame(), [series_name(X)]
    if labels is not None:
        check_features(model, len(labels), column_names(labels))
    else:
        X = X if sparse.issparse(X) else as_array(X)
        if X.ndim != 2:
            raise ValueError(f"Expected a 2D array as X, got shape {X.shape}. Reshape your data.")
        check_features(model, X.shape[1], None)
    taken = take_columns(X.tocsr() if sparse.issparse(X) else X, kept.tolist())
    converted = _get_output_config("transform", model)["dense"] != "default"
    return as_eager_frame(taken) if converted else taken


def check_same_features(model: Any, X: Any) -> None:
    """Compare X with the columns of an earlier fit, if there was one."""
    if hasattr(model, "n_features_in_"):
        frame = read_frame(X, "X")
        check_features(model, frame.n_columns, frame.names if frame.named else None)
