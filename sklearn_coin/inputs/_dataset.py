"""The arguments of ``fit``, validated together."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..adjustment import Interactions, expand, is_explained
from ..core._bases import orthonormal, standardized
from ..core._clusters import Clusters
from ..core._layout import Layout
from ..exceptions import InputWarning
from ..utils._typing import Array
from ..utils._warn import warn
from ._alignment import check_alignment, check_lengths
from ._design import read_blocks, read_weights
from ._frame import FACTORS, NUMERIC, Frame
from ._labels import check_labels
from ._reading import read_frame


@dataclass(frozen=True)
class Rows:
    """What is known of the rows besides their values.

    Attributes
    ----------
    weights : ndarray or None
        Case weights.
    blocks : ndarray of int or None
        Codes into ``block_labels``, with -1 for a missing block.
    weights_count_blocks : bool
        Whether a weight repeats the row's whole block, as in symmetry tests.
    covariates : Frame or None
    clusters : ndarray of int or None
        Codes, with -1 for a missing cluster.
    """

    weights: Array | None = None
    blocks: Array | None = None
    block_labels: Array | None = None
    weights_count_blocks: bool = False
    covariates: Frame | None = None
    clusters: Array | None = None

    def take(self, rows: Array) -> "Rows":
        return replace(
            self,
            weights=None if self.weights is None else self.weights[rows],
            blocks=None if self.blocks is None else self.blocks[rows],
            covariates=None if self.covariates is None else self.covariates.take(rows),
            clusters=None if self.clusters is None else self.clusters[rows],
        )

    def layout(self, n_rows: int) -> tuple[Layout, Array | None]:
        return Layout.sort(n_rows, self.blocks, self.weights, self.weights_count_blocks)

    def clustering(self) -> Clusters | None:
        """The step from complete rows to their clusters, if there are any."""
        if self.clusters is None:
            return None
        return Clusters.of(self.clusters, self.blocks, self.weights)

    @cached_property
    def linear_basis(self) -> Array:
        """Orthonormal columns that span the covariates as they are, without any curves."""
        assert self.covariates is not None
        frame, layout = self.covariates, Layout(np.array([0, self.covariates.n_rows]))
        design = expand(frame.numbers(), frame.is_kind(*FACTORS), None, n_units=0)
        return orthonormal(standardized(design, layout), layout)

    def explain(self, values: Any) -> Array:
        """Which complete columns, dense or sparse, are linear functions of the covariates.

        Their ranks need not be, and would keep a residual that means nothing.
        """
        if self.covariates is None:
            return np.zeros(values.shape[1], dtype=bool)
        return is_explained(values, self.linear_basis)

    @cached_property
    def _interactions(self) -> Interactions:
        return Interactions.of(self.linear_basis)

    def are_interactions(self, values: Array) -> Array:
        """Tell which columns are combinations of the covariates and their products by twos."""
        if self.covariates is None:
            return np.zeros(values.shape[1], dtype=bool)
        return self._interactions.include(values)

    def groups(self) -> Array | None:
        """The blocks under their own labels."""
        if self.blocks is None or self.block_labels is None:
            return self.blocks
        labels: Array = self.block_labels[self.blocks]
        return labels

    def gaps(self) -> dict[str, Array]:
        """Where each argument is missing."""
        gaps = {}
        if self.blocks is not None:
            gaps["groups"] = self.blocks < 0
        if self.weights is not None:
            gaps["sample_weight"] = np.isnan(self.weights)
        if self.covariates is not None:
            missing = np.isnan(self.covariates.values)
            for column in np.flatnonzero(missing.any(axis=0)).tolist():
                gaps[self.covariates.title(column)] = missing[:, column]
        if self.clusters is not None:
            gaps["clusters"] = self.clusters < 0
        return gaps


@dataclass(frozen=True)
class Dataset:
    """Both sides of a test, row by row. If ``screened``, each column of X is tested on its own."""

    X: Frame
    y: Frame
    rows: Rows
    n_omitted: int = 0
    screened: bool = False

    @property
    def n_rows(self) -> int:
        return self.y.n_rows

    @property
    def total_weight(self) -> float:
        return self.n_rows if self.rows.weights is None else float(self.rows.weights.sum())

    def take(self, rows: Array) -> "Dataset":
        return replace(self, X=self.X.take(rows), y=self.y.take(rows), rows=self.rows.take(rows))

    def side(self, name: str) -> Frame:
        return self.X if name == "X" else self.y

    def with_side(self, name: str, frame: Frame) -> "Dataset":
        if frame is self.side(name):
            return self
        return replace(self, X=frame) if name == "X" else replace(self, y=frame)


def read_rows(lengths: dict[str, int], groups: Any, sample_weight: Any) -> Rows:
    """Read the blocks and weights that go with arguments of these ``lengths``."""
    lengths, rows = dict(lengths), Rows()
    if groups is not None:
        blocks, labels = read_blocks(groups)
        rows, lengths["groups"] = Rows(blocks=blocks, block_labels=labels), len(blocks)
    if sample_weight is not None:
        weights = read_weights(sample_weight, next(iter(lengths.values())))
        rows, lengths["sample_weight"] = replace(rows, weights=weights), len(weights)
    check_lengths(lengths)
    return rows


def _read_covariates(covariates: Any) -> Frame:
    frame = read_frame(
        covariates.toarray() if sparse.issparse(covariates) else covariates, "covariates"
    )
    frame.require((*NUMERIC, *FACTORS), "The adjustment", "Pass numbers or categories.")
    for column in np.flatnonzero(np.isinf(frame.values).any(axis=0))[:1]:
        raise ValueError(
            f"Found infinite values in {frame.title(column)}. Replace them, or pass its ranks."
        )
    for column in frame.levels:
        present = np.flatnonzero(~np.isnan(frame.values[:, column]))
        check_labels(frame.select([column]).take(present), None)
    return frame


def _check_nested(clusters: Array, labels: Array, blocks: Array) -> None:
    known = (clusters >= 0) & (blocks >= 0)
    clusters, blocks, home = clusters[known], blocks[known], np.empty(len(labels), dtype=np.intp)
    home[clusters] = blocks
    for cluster in clusters[home[clusters] != blocks][:1]:
        raise ValueError(
            f"Cluster {labels[cluster]} has rows in more than one of the groups. Whole clusters "
            "are permuted within groups, so each must lie in one. If the groups reuse the labels "
            "for different clusters, pass both columns as clusters; otherwise leave out groups."
        )


def with_design(
    rows: Rows, given: dict[str, Any], n_rows: int, covariates: Any, clusters: Any
) -> Rows:
    """Add the covariates and the clusters that go with the ``given`` arguments of ``n_rows``."""
    if covariates is None and clusters is None:
        return rows
    if covariates is not None:
        frame = _read_covariates(covariates)
        check_lengths({"y": n_rows, "covariates": frame.n_rows})
        rows = replace(rows, covariates=frame)
    if clusters is not None:
        codes, labels = read_blocks(clusters, "clusters")
        check_lengths({"y": n_rows, "clusters": len(codes)})
        if rows.blocks is not None:
            _check_nested(codes, labels, rows.blocks)
        rows = replace(rows, clusters=codes)
    check_alignment({"covariates": covariates, "clusters": clusters}, checked=given)
    return rows


def require_target(y: Any, user: str, remedy: str = "") -> None:
    if y is None:
        message = f"{user} requires y to be passed, but the target y is None. {remedy}"
        raise ValueError(message.rstrip())


def read_dataset(X: Any, y: Any, groups: Any, sample_weight: Any) -> Dataset:
    """Read the arguments. Missing values and zero weights are still there."""
    x_frame, y_frame = read_frame(X, "X"), read_frame(y, "y")
    rows = read_rows({"X": x_frame.n_rows, "y": y_frame.n_rows}, groups, sample_weight)
    check_alignment({"X": X, "y": y, "groups": groups, "sample_weight": sample_weight})
    return Dataset(x_frame, y_frame, rows)


def check_frequencies(rows: Rows, distribution: str) -> None:
    """Object to weights that cannot be counts."""
    weights = rows.weights
    if weights is None or np.all(weights == np.rint(weights)):
        return
    meaning = (
        "Weights are frequencies (a weight of 3 is the row three times), never sampling or "
        "propensity weights, which give invalid p-values."
    )
    total = weights.sum()
    if rows.weights_count_blocks and rows.blocks is not None:
        total *= len(np.unique(rows.blocks)) / len(weights)
    if abs(total - 1) < 1e-3 or abs(weights.sum() - 1) < 1e-3:
        raise ValueError(
            f"sample_weight looks normalized to sum to 1. {meaning} Pass the counts themselves."
        )
    if distribution != "asymptotic":
        raise ValueError(
            f'sample_weight is fractional, and distribution="{distribution}" needs whole numbers. '
            f"{meaning}"
        )
    warn(f"sample_weight is fractional. {meaning}", InputWarning)
