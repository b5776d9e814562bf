"""The columns of X that ``adjust_for`` makes covariates."""

from numbers import Integral
from typing import Any

import numpy as np

from ...inputs._alignment import check_lengths
from ...inputs._frame import Frame
from ...inputs._labels import preview
from ...inputs._reading import read_frame
from ...utils._typing import Array
from ._source import Source


def _positions(source: Source, adjust_for: Any) -> Array:
    is_single = isinstance(adjust_for, str | Integral)
    entries: list[Any] = [adjust_for] if is_single else list(adjust_for)
    n_columns = len(source.names)
    if entries and all(isinstance(entry, bool | np.bool_) for entry in entries):
        if len(entries) != n_columns:
            raise ValueError(
                f"adjust_for is a mask of {len(entries)} entries, but X has {n_columns} columns."
            )
        return np.flatnonzero(entries)
    by_name = {name: j for j, name in enumerate(source.names)} if source.named else {}
    positions = []
    for entry in entries:
        if isinstance(entry, Integral) and -n_columns <= int(entry) < n_columns:
            positions.append(int(entry) % n_columns)
        elif isinstance(entry, str) and entry in by_name:
            positions.append(by_name[entry])
        else:
            known = (
                f"Its {n_columns} columns are {preview(list(by_name))}."
                if source.named
                else f"Its columns have no names, so give positions from 0 to {n_columns - 1}. In "
                'a Pipeline, set_output(transform="pandas") keeps the names.'
            )
            raise ValueError(f"adjust_for holds {entry!r}, which is no column of X. {known}")
    return np.unique(np.array(positions, dtype=np.intp))


def _side_by_side(first: Frame, second: Frame) -> Frame:
    check_lengths({"X": first.n_rows, "covariates": second.n_rows})
    shifted = {first.n_columns + j: levels for j, levels in second.levels.items()}
    return Frame(
        "covariates",
        np.hstack([first.values, second.values]),
        np.append(first.names, second.names),
        np.append(first.kinds, second.kinds),
        {**first.levels, **shifted},
        named=first.named and second.named,
    )


def take_covariates(source: Source, adjust_for: Any, covariates: Any) -> tuple[Array, Any]:
    """The positions of the columns to adjust for, and these columns with any other covariates."""
    positions = _positions(source, () if adjust_for is None else adjust_for)
    if len(positions) == 0:
        return positions, covariates
    frame = source.frame(positions)
    if covariates is not None:
        frame = _side_by_side(frame, read_frame(covariates, "covariates"))
    return positions, frame
