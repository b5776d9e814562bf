"""Missing values, and rows of weight zero."""

from dataclasses import replace

import numpy as np

from ..utils._typing import Array
from ._dataset import Dataset, Rows
from ._frame import Frame


def missing_error(title: str, count: int, remedy: str) -> ValueError:
    return ValueError(f"Found {count} missing value(s) (NaN, None, NA or NaT) in {title}. {remedy}")


def incomplete_rows(frames: list[Frame], rows: Rows, remedy: str | None) -> Array:
    """Mark the rows that lack a value or, if there is a ``remedy`` to name, refuse them."""
    counted = slice(None) if rows.weights is None else rows.weights != 0
    incomplete = np.zeros(frames[0].n_rows, dtype=bool)
    for frame in frames:
        missing = np.isnan(frame.values)
        if not np.count_nonzero(missing):
            continue
        counts = np.count_nonzero(missing[counted], axis=0)
        if remedy is not None and counts.any():
            column = int(np.argmax(counts > 0))
            raise missing_error(frame.title(column), counts[column], remedy)
        incomplete |= missing.any(axis=1)
    for title, missing in rows.gaps().items():
        if remedy is not None and missing[counted].any():
            raise missing_error(title, missing[counted].sum(), remedy)
        incomplete |= missing
    return incomplete


def nan_remedy(nan_policy: str) -> str | None:
    remedy = 'Fill them in, or set nan_policy="omit" on the test or the selector.'
    return remedy if nan_policy == "raise" else None


def usable_rows(frames: list[Frame], rows: Rows, nan_policy: str) -> tuple[Array | None, int]:
    """The complete rows of positive weight (None if all are), and how many were omitted."""
    incomplete = incomplete_rows(frames, rows, nan_remedy(nan_policy))
    if rows.weights is None and not np.count_nonzero(incomplete):
        return None, 0
    if rows.weights_count_blocks and rows.blocks is not None and incomplete.any():
        incomplete |= np.isin(rows.blocks, rows.blocks[incomplete])
    counted = np.ones_like(incomplete) if rows.weights is None else rows.weights != 0
    keep = counted & ~incomplete
    if not keep.any():
        raise ValueError(
            "No rows are left after omitting those with missing values. "
            "Drop the columns that are mostly missing."
        )
    n_omitted = int(np.count_nonzero(counted & incomplete))
    return None if keep.all() else np.flatnonzero(keep), n_omitted


def complete(data: Dataset, nan_policy: str) -> Dataset:
    """Apply ``nan_policy`` and drop the rows of weight zero.

    Under "indicator" the missing values of X and y stay, and only an incomplete design drops a row.
    """
    frames = [data.y.select(np.arange(0))] if nan_policy == "indicator" else [data.X, data.y]
    keep, n_omitted = usable_rows(frames, data.rows, nan_policy)
    if keep is not None:
        data = replace(data.take(keep), n_omitted=n_omitted)
    if data.rows.weights is not None and np.all(data.rows.weights == 1):
        data = replace(data, rows=replace(data.rows, weights=None))
    return data
