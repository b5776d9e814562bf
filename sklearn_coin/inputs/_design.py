"""Reading ``groups`` and ``sample_weight``."""

from typing import Any

import numpy as np
import pandas as pd

from ..utils._typing import Array
from ._alignment import one_dimensional
from ._columns import as_array, is_polars, read_column
from ._frame import NUMERIC
from ._labels import check_spelling


def read_weights(sample_weight: Any, n_rows: int) -> Array:
    if np.isscalar(sample_weight):
        sample_weight = np.full(n_rows, sample_weight)
    column = read_column(one_dimensional(sample_weight, "sample_weight"), "sample_weight")
    weights = column.values
    if column.kind not in NUMERIC:
        raise ValueError("sample_weight must hold numbers: how often each row was observed.")
    if n_bad := np.count_nonzero((weights < 0) | np.isinf(weights)):
        raise ValueError(
            f"sample_weight has {n_bad} negative or infinite value(s). Weights are frequencies: "
            "how often each row was observed."
        )
    if not np.any(weights > 0):
        raise ValueError(
            "Every sample_weight is zero or missing, which leaves no data. At least one weight "
            "must be non-zero."
        )
    whole = np.rint(weights)
    # Counts recovered from shares, such as 0.07 * 100, are whole but for rounding.
    return np.where(np.abs(weights - whole) <= 1e-14 * whole, whole, weights)


def read_blocks(groups: Any) -> tuple[Array, Array]:
    if isinstance(groups, pd.DataFrame) and groups.shape[1] > 1:
        raise ValueError(
            f"groups must be one column, but has {groups.shape[1]}. Combine them, for instance "
            "with frame.groupby(columns).ngroup()."
        )
    labels = one_dimensional(groups, "groups")
    if is_polars(labels):
        labels = as_array(labels.to_list()) if labels.null_count() else labels.to_numpy()
    codes, distinct = pd.factorize(labels)
    distinct = np.asarray(distinct)
    if distinct.dtype.kind in "OU":
        check_spelling(distinct.tolist(), "groups")
    return codes, distinct
