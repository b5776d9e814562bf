"""Checks that long data hold every treatment once for each subject."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..exceptions import InputWarning
from ..inputs._dataset import Dataset
from ..inputs._frame import Frame
from ..inputs._labels import preview
from ..transformers._by_type import is_auto
from ..utils._typing import Array
from ..utils._warn import warn


def _is_complete(frame: Frame, blocks: Array) -> bool:
    codes, levels = frame.factorize()
    n_blocks = np.count_nonzero(np.bincount(blocks))
    cells = blocks * len(levels) + codes
    return len(cells) == n_blocks * len(levels) and len(np.unique(cells)) == len(cells)


def check_long(data: Dataset) -> Dataset:
    """Check that a weight belongs to a whole subject, and mark it as counting subjects."""
    rows = data.rows
    assert rows.blocks is not None
    if rows.weights is not None:
        known = (rows.blocks >= 0) & ~np.isnan(rows.weights)
        of_block = np.zeros(rows.blocks.max() + 1)
        of_block[rows.blocks[known]] = rows.weights[known]
        if np.any(of_block[rows.blocks[known]] != rows.weights[known]):
            raise ValueError(
                "In a symmetry test a weight counts whole subjects, so sample_weight must be "
                "constant within each block of groups. Give all rows of a subject its weight."
            )
    return replace(data, rows=replace(rows, weights_count_blocks=True))


def _labels_in_y(data: Dataset) -> bool:
    """Whether y is a factor or has far fewer values, and X could be the response."""
    if data.y.n_columns > 1 or data.X.levels:
        return False
    return bool(data.y.levels) or len(np.unique(data.X.values)) > 2 * len(np.unique(data.y.values))


def by_subject(data: Dataset, user: str) -> Dataset:
    """Sort complete long data by subject and treatment, with the treatments in X."""
    blocks = data.rows.blocks
    assert blocks is not None
    if data.X.n_columns > 1 or not _is_complete(data.X, blocks):
        if not (_labels_in_y(data) and _is_complete(data.y, blocks)):
            raise _incomplete(data, user)
        data = replace(data, X=data.y, y=data.X)
    keys = blocks * (data.n_rows + 1) + data.X.factorize()[0]
    return data.take(np.argsort(keys, kind="stable")) if np.any(np.diff(keys) < 0) else data


def warn_of_exchanged_sides(test: Any) -> None:
    """The parameters do not follow the data when `by_subject` moves the treatments to X."""
    names = "regression", "influence", "x_scores", "y_scores"
    values = {name: getattr(test, name, None) for name in names}
    if given := [name for name, value in values.items() if not (value is None or is_auto(value))]:
        warn(
            f"The treatments are in y, but {' and '.join(given)} will be applied as if they were "
            "in X, and the responses in y. To confirm that, call fit(treatment, response, groups).",
            InputWarning,
        )


def _incomplete(data: Dataset, user: str) -> ValueError:
    if data.X.n_columns > 1:
        return ValueError(f"{user} needs one column of treatments, but X has {data.X.n_columns}.")
    blocks, (codes, levels) = data.rows.blocks, data.X.factorize()
    assert blocks is not None
    sizes = np.bincount(blocks)
    distinct = np.bincount(np.unique(blocks * len(levels) + codes) // len(levels))
    bad = np.flatnonzero((sizes > 0) & ((sizes != len(levels)) | (distinct != len(levels))))
    labels = data.rows.block_labels
    label = bad[:1].tolist()[0] if labels is None else labels[bad[:1]].tolist()[0]
    held = [levels[code] for code in np.sort(codes[blocks == bad[0]])[:6]]
    return ValueError(
        f"{user} needs each of the {len(levels)} treatments ({preview(levels)}) exactly once in "
        f"every block, but {len(bad)} block(s) are incomplete or repeat one: block {label!r} holds "
        f"{preview(held)}. Drop these blocks, or use PermutationTest with "
        "influence=RankScores(within_groups=True), which is Durbin's test."
    )
