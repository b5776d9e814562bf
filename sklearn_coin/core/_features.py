"""scikit-learn's bookkeeping of input columns, for data that we read ourselves."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import validate_data

from ._frame import Frame
from ._typing import Array


def record_features(model: Any, frame: Frame) -> None:
    model.n_features_in_ = frame.n_columns
    if frame.named:
        model.feature_names_in_ = frame.names


def check_features(model: Any, names: Array | range, named: bool) -> None:
    """Raise or warn as scikit-learn does if the columns are not those seen in ``fit``."""
    known = getattr(model, "feature_names_in_", None)
    if named and known is not None and np.array_equal(names, known):
        return
    header = pd.DataFrame(columns=list(names)) if named else np.empty((0, len(names)))
    validate_data(model, header, reset=False, skip_check_array=True)
