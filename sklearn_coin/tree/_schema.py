"""What a model remembers of its training columns, so that it can check those of new rows."""

from typing import Any, TypedDict

import numpy as np
from scipy import sparse

from ..inputs._frame import Frame
from ..inputs._times import TimeScale, time_scale
from ..utils._typing import Array


class Schema(TypedDict):
    """What the kinds and the levels of the columns leave unsaid, by column position.

    Attributes
    ----------
    missing_shares : ndarray of shape (n_features,)
        The share of the training rows that lack a value.
    times : dict of int to TimeScale
        For each column of dates, durations or periods.
    novelty : dict of int to float
        For each factor, the chance that one more row has a new level.
    """

    missing_shares: Array
    times: dict[int, TimeScale]
    novelty: dict[int, float]


def count_missing(matrix: Any) -> Array:
    """Count the missing values in each column of an array or a CSR matrix."""
    if sparse.issparse(matrix):
        return np.bincount(matrix.indices[np.isnan(matrix.data)], minlength=matrix.shape[1])
    return np.asarray(np.count_nonzero(np.isnan(matrix), axis=0))


def _novelty(codes: Array) -> float:
    """Estimate it as Good and Turing do, by the share of the rows whose level occurs once.

    Two more such rows keep the estimate of a small sample away from 0.
    """
    counts = np.bincount(codes[~np.isnan(codes)].astype(np.intp))
    return float((np.count_nonzero(counts == 1) + 2) / (counts.sum() + 2))


def describe_columns(matrix: Any, frame: Frame | None) -> Schema:
    """Describe the training ``matrix``, which was read from this ``frame`` unless it is sparse."""
    schema = Schema(missing_shares=count_missing(matrix) / matrix.shape[0], times={}, novelty={})
    if frame is not None:
        for column in sorted({*frame.dates, *frame.periods}):
            if scale := time_scale(frame, column):
                schema["times"][column] = scale
        schema["novelty"] = {column: _novelty(matrix[:, column]) for column in frame.levels}
    return schema
