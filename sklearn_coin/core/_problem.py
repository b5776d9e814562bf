"""The linear statistic and its conditional moments (Strasser and Weber 1999)."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from ..utils._limits import MAX_ARRAY, MAX_COVARIANCE, check_limit
from ..utils._typing import Array
from ._layout import Layout, run_starts, tally
from ._one_hot import OneHot
from ._rounding import EPSILON
from ._scores import Coded, Dense, Scores


def check_covariance_size(size: int) -> None:
    check_limit(
        size,
        MAX_COVARIANCE,
        "rows in a covariance matrix",
        "Use fewer columns, levels or cutpoints.",
    )


def reciprocal_root(variance: Array) -> Array:
    """1 / sqrt(variance), and 0 where there is no variance."""
    root: Array = 1 / np.sqrt(np.where(variance > 0, variance, np.inf))
    return root


def relative_rounding(magnitude: Array | float, n_rows: int, coarseness: Array | float) -> Array:
    """How far rounding can move a standardized statistic, relative to max(1, its size).

    It is a sum of terms whose sizes add up to ``magnitude``: about sqrt(n) for n observations.
    Each costs a few roundings, and sorted rows up to sqrt(n_rows) more. Scores whose own rounding
    error is the fraction ``coarseness`` of their spread (1e9 + y has 1e-7) add a few times that.
    """
    return np.asarray(EPSILON * (32 + n_rows**0.5) * magnitude + 8 * coarseness)


def _collapse(
    g: Coded | OneHot, h: Coded | OneHot, layout: Layout
) -> tuple[Scores, Scores, Layout]:
    """Merge equal rows into one weighted row: a table of counts."""
    shape = (layout.n_blocks, g.n_codes, h.n_codes)
    n_cells = shape[0] * shape[1] * shape[2]
    if layout.copies is not None or n_cells >= 2**62:
        return g, h, layout
    keys = (layout.blocks * shape[1] + g.codes) * shape[2] + h.codes
    keys, weights = tally(keys, n_cells, layout.weights)
    if len(keys) == layout.n_rows:
        return g, h, layout
    blocks, g_codes, h_codes = np.unravel_index(keys, shape)
    return replace(g, codes=g_codes), replace(h, codes=h_codes), Layout(run_starts(blocks), weights)


def _structure(scores: Scores, form: str) -> float:
    """Smaller for the side that gains more from keeping its compact form."""
    if isinstance(scores, OneHot) and (form == "compact" or scores.n_codes > MAX_COVARIANCE):
        return -scores.n_codes  # otherwise it counts as any factor, which seeded results rely on
    if isinstance(scores, Coded | OneHot):
        return scores.n_codes
    return np.inf if isinstance(scores, Dense) else 0


class Problem:
    """Two score matrices whose rows are matched at random within blocks.

    The statistic treats g and h alike, so the more structured one becomes ``left`` and keeps its
    form, and the other becomes the block-centred array ``right``. Both are in units that make
    them of size 1. Vectors over the entries of T run as ``(right.T @ left).ravel()``, and
    `as_matrix` lays one out as the user's p x q.

    Parameters
    ----------
    g, h : Scores
        Regression and influence scores, with rows sorted by block.
    layout : Layout
        Blocks and weights.
    variance_scale : float
        Factor on the covariance. Pearson's chi-squared has (n - 1) / n.
    form : {"compact", "table", "rows"}
        "table" also looks for equal rows in plain arrays, which pays in resampling and exact
        algorithms. "rows" keeps every row, and g on the left, for shared permutations.
    """

    is_exchangeable = True  # so that every arrangement is as likely as the observed one

    def __init__(
        self,
        g: Scores,
        h: Scores,
        layout: Layout,
        *,
        variance_scale: float = 1.0,
        form: str = "compact",
    ) -> None:
        self.shape = g.shape[1], h.shape[1]
        remedy = "Use fewer columns, levels or cutpoints."
        check_limit(self.size, MAX_ARRAY // 8, "entries in the linear statistic", remedy)
        g, h = OneHot.instead_of(g), OneHot.instead_of(h)
        g, h = (s.coded() if form == "table" or isinstance(s, Coded) else s for s in (g, h))
        if isinstance(g, Coded | OneHot) and isinstance(h, Coded | OneHot) and form != "rows":
            g, h, layout = _collapse(g, h, layout)
        self.layout, self.variance_scale = layout, variance_scale
        self.flipped = _structure(h, form) < _structure(g, form) and form != "rows"
        left, right = (h, g) if self.flipped else (g, h)
        raw = right.toarray()

        self.left, left_unit, self.left_error = left.rescaled(layout)
        centred, right_unit, self.right_error = Dense(raw).rescaled(layout)
        self.right = centred.values
        self.units = right_unit, left_unit

        means = layout.means(raw).repeat(layout.sizes, axis=0)
        with np.errstate(over="ignore", invalid="ignore"):
            self.linear_statistic = left.project(layout.weigh(raw).T).ravel()
            self.expectation = left.project(layout.weigh(means).T).ravel()

        factors = layout.variance_factors[:, None] * variance_scale
        right_squares = layout.sums(self.right * self.right)
        # One pass serves the variance and, in its last row, the spread of the left side.
        squares = self.left.squares(
            layout, np.concatenate([factors * right_squares, factors], axis=1)
        )
        self.inverse_sd = reciprocal_root(squares[:-1].ravel())
        self.standardized = self.left.project(layout.weigh(self.right).T).ravel() * self.inverse_sd
        self.standardized += 0.0  # no negative zeros in reports

        self._measure_sides(squares[-1], factors[:, 0] @ right_squares)

    def _measure_sides(self, left_spread: Array, right_spread: Array) -> None:
        """Find whether g and h vary within blocks, and how much rounding can do."""
        layout = self.layout
        constant = not np.count_nonzero(left_spread), not np.count_nonzero(right_spread)
        self.constant_sides = constant[::-1] if self.flipped else constant
        sides = (self.left_error, left_spread), (self.right_error, right_spread)
        shares = [(error * reciprocal_root(spread)).max() for error, spread in sides]
        self.coarseness = sum(shares) * layout.total_copies**0.5
        sizes = self.left.absolute().project(layout.weigh(np.abs(self.right)).T).ravel()
        magnitude = max(layout.total_weight**0.5, (sizes * self.inverse_sd).max())
        self.rounding = float(relative_rounding(magnitude, layout.n_rows, self.coarseness))

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def varies(self) -> Array:
        """Which entries of T have any variance."""
        return self.inverse_sd > 0

    def as_matrix(self, vector: Array) -> Array:
        """Lay out a vector over the entries of T as p x q."""
        return vector.reshape(self.shape, order="C" if self.flipped else "F")

    def standard_deviation(self) -> Array:
        """Of each entry of T, in the units of the data."""
        scaled = 1 / np.where(self.varies, self.inverse_sd, np.inf)
        deviation: Array = scaled * np.multiply.outer(*self.units).ravel()
        return deviation

    def right_products(self) -> Array:
        """Centred cross products of the right side, summed over all rows."""
        check_covariance_size(self.right.shape[1])
        return np.asarray(self.layout.weigh(self.right).T @ self.right)

    def side_products(self) -> tuple[Array, Array]:
        """Those of the right and of the left side."""
        check_covariance_size(max(self.shape))
        cells, cell_layout = self.left.cells(self.layout)
        return self.right_products(), cell_layout.weigh(cells).T @ cells

    def correlation(self) -> Array:
        """Correlation matrix of the entries of T. Those without variance have zero rows."""
        check_covariance_size(self.size)
        layout, (n_right, n_left) = self.layout, (self.right.shape[1], self.left.shape[1])
        factors = layout.variance_factors * self.variance_scale
        if layout.n_blocks == 1:
            scale = factors[0] / layout.block_copies[0] ** 2
            covariance = scale * np.kron(*self.side_products())
        else:
            sides = [(self.right, layout), self.left.cells(layout)]
            parts = np.empty((n_right, n_left, n_right, n_left))
            view = parts
            if n_left < n_right:
                sides, view = sides[::-1], parts.transpose(1, 0, 3, 2)
            (narrow, narrow_layout), (wide, wide_layout) = sides
            for j, k in combinations_with_replacement(range(narrow.shape[1]), 2):
                products = factors * narrow_layout.sums(narrow[:, [j]] * narrow[:, [k]])[:, 0]
                weights = wide_layout.per_row(products) * wide_layout.row_weights
                view[j, :, k] = view[k, :, j] = (wide.T * weights) @ wide
            covariance = parts.reshape(self.size, self.size)
        correlation: Array = covariance * self.inverse_sd * self.inverse_sd[:, None]
        return correlation

    def covariance(self) -> Array:
        """Covariance of vec T, which stacks the columns of T, in the units of the data."""
        order = self.as_matrix(np.arange(self.size)).ravel(order="F")
        deviation = self.standard_deviation()[order]
        covariance: Array = self.correlation()[np.ix_(order, order)] * deviation
        covariance *= deviation[:, None]
        return covariance
