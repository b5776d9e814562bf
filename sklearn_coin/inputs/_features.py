"""scikit-learn's bookkeeping of input columns, for data that we read ourselves."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils._set_output import _get_output_config
from sklearn.utils.validation import validate_data

from ..utils._typing import Array
from ._arrow import as_pandas, index_names, without_columns
from ._containers import (
    as_array,
    column_labels,
    is_arrow_table,
    is_backed,
    is_from,
    is_series,
    is_sparse,
    is_stored,
    labelled_columns,
    labelled_matrix,
    series_name,
)
from ._frame import Frame
from ._header import check_header
from ._loading import loaded
from ._output import convertible
from ._reading import column_names, read_frame
from ._taking import take_columns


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


def _with_columns(X: Any) -> tuple[Any, int, list[Any] | None]:
    """X as something that columns can be taken from, their number, and their labels if any."""
    if (labelled := labelled_matrix(X, "X")) is not None:
        return X, X.shape[1], None if labelled.columns is None else list(labelled.columns)
    if (labels := column_labels(X)) is not None:
        return X, len(labels), labels
    if is_from("dask.dataframe", X, "Series") or (is_series(X) and hasattr(X, "to_frame")):
        return X.to_frame(), 1, [series_name(X)]
    if not (isinstance(X, np.ndarray) or is_sparse(X) or is_stored(X) or is_backed(X)):
        in_memory = loaded(X, "X")
        return _with_columns(as_array(X) if in_memory is X else in_memory)
    if len(X.shape) != 2:
        raise ValueError(f"Expected a 2D array as X, got shape {X.shape}. Reshape your data.")
    if sparse.issparse(X):
        X = X.tocsr()
    return np.asarray(X) if isinstance(X, np.matrix | np.memmap) else X, X.shape[1], None


def select_features(model: Any, X: Any, kept: Array) -> Any:
    """Check X against the columns seen in ``fit``, and keep some, in X's own kind of container."""
    if is_arrow_table(X):
        seen = set(getattr(model, "feature_names_in_", ()))
        X = without_columns(X, [name for name in index_names(X) if name not in seen])
    X, n_columns, labels = _with_columns(X)
    check_header(model, X)
    check_features(model, n_columns, column_names(labels or ()))
    taken, library = take_columns(X, kept.tolist()), _get_output_config("transform", model)["dense"]
    return taken if library == "default" else convertible(taken, library)


def restore_features(X: Any, support: Array) -> Array:
    """The dense columns that were kept, with zeros in place of the others."""
    X = loaded(X, "X")
    if labelled := labelled_columns(as_pandas(X) if is_arrow_table(X) else X):
        columns = [as_array(column) for _, column in labelled]
        if any(column.dtype.kind not in "biuf" for column in columns):
            columns = [pd.Series(column).to_numpy(object) for column in columns]
        X = np.column_stack(columns)
    kept = X if np.ma.isMaskedArray(X) else as_array(X)
    if kept.ndim != 2 or kept.shape[1] != support.sum():
        raise ValueError(
            f"X has a different shape than during fitting: {kept.shape}, where transform gives "
            f"{support.sum()} column(s)."
        )
    zeros: Any = np.ma.zeros if np.ma.isMaskedArray(kept) else np.zeros
    restored: Array = zeros((len(kept), len(support)), kept.dtype)
    restored[:, support] = kept
    return restored


def check_same_features(model: Any, X: Any) -> None:
    """Compare X with the columns of an earlier fit, if there was one."""
    if hasattr(model, "n_features_in_"):
        frame = read_frame(X, "X")
        check_features(model, frame.n_columns, frame.names if frame.named else None)
