"""One entry with two levels on a side in each block: the sum of a random subset of each block."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
from scipy import special

from ....core._layout import Layout, run_starts
from ....utils._typing import Array
from .._reference import ReferenceSet

# A row is dominant if it moves the sum by this many standard deviations of the smaller rows' sum.
# From there on, a mixture of two normal laws has two modes.
_DOMINANT = 2.0
_MOST_PATTERNS = 64  # of the dominant rows. Each costs a saddlepoint, and more cost a simulation


def _log_choose(n: Array, k: Array) -> float:
    return float(
        np.sum(special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1))
    )


@dataclass(frozen=True)
class SubsetSum:
    """The sum is ``mean + unit * S``, where S sums ``sizes`` of the ``values`` of each block.

    S has the mean 0 and the variance 1. The ``values`` ascend in each block, the ``layout`` has
    their counts as weights, and no subset is over half of its block. A constant sum has no values.
    """

    values: Array
    layout: Layout
    sizes: Array
    mean: float
    unit: float

    @classmethod
    def of(cls, values: Array, counts: Array, blocks: Array, sizes: Array, copies: Array) -> Self:
        """From distinct values in any order, and the ``sizes`` and ``copies`` of all blocks."""
        totals = np.bincount(blocks, counts, len(sizes))
        means = np.bincount(blocks, counts * values, len(sizes)) / np.maximum(totals, 1)
        mean = float(copies @ (sizes * means))
        # What a subset leaves out has the opposite deviation.
        values = (values - means[blocks]) * np.where(2 * sizes > totals, -1, 1)[blocks]
        sizes = np.minimum(sizes, totals - sizes)
        varies = (sizes > 0) & (np.bincount(blocks, None, len(sizes)) > 1)
        kept = np.flatnonzero(varies[blocks])
        kept = kept[np.lexsort((values[kept], blocks[kept]))]
        shares = copies * sizes * (totals - sizes) / np.maximum(totals * (totals - 1), 1)
        unit = float(np.sqrt(shares[blocks[kept]] @ (counts * values**2)[kept]))
        layout = Layout(run_starts(blocks[kept]), counts[kept], copies[varies])
        return cls(values[kept] / (unit or 1), layout, sizes[varies], mean, unit)

    @classmethod
    def of_reference(cls, reference: ReferenceSet, sign: int) -> Self:
        """The standardized T, times ``sign``, of a reference set that `is_subset_sum`."""
        if reference.left.layout.sizes.max() > 2:
            reference = reference.swapped()
        left, right, layout = reference.left, reference.right, reference.right.layout
        first = left.layout.starts[:-1]
        gains = sign * (left.scores[first, 0] - left.scores[first + 1, 0])
        gains *= 1.0 if reference.scales is None else reference.scales[0]
        values, sizes = right.scores[:, 0] * layout.per_row(gains), left.layout.row_weights[first]
        return cls.of(values, layout.row_weights, layout.blocks, sizes, layout.block_copies)

    @property
    def arrays(self) -> tuple[Array, ...]:
        """For the kernels."""
        layout = self.layout
        return self.values, layout.row_weights, layout.starts, self.sizes, layout.block_copies

    @cached_property
    def _ranks(self) -> Array:
        """How many rows of its block have at most each value."""
        return self.layout.running_weights(np.arange(self.layout.n_rows))

    @cached_property
    def range(self) -> tuple[float, float]:
        """Of S."""
        layout = self.layout
        counts = self.layout.row_weights
        sizes = self.layout.per_row(self.sizes)
        before = self._ranks - counts, layout.per_row(layout.block_weights) - self._ranks
        terms = self.values * layout.per_row(layout.block_copies)
        low, high = (float(np.clip(sizes - n, 0, counts) @ terms) for n in before)
        return low, high

    @cached_property
    def step(self) -> float:
        """Of the lattice on which S lies, or 0."""
        from ._kernels import lattice_step

        return float(lattice_step(self.values, self.layout.starts))

    def _dominant(self) -> Array:
        """The positions of the few values, if any, that dwarf the sum of all the others."""
        layout, counts = self.layout, self.layout.row_weights
        lower_half = self._ranks < layout.per_row(layout.block_weights) / 2
        medians = self.values[
            layout.starts[:-1] + np.add.reduceat(1 * lower_half, layout.starts[:-1])
        ]
        distances = np.abs(self.values - layout.per_row(medians))
        shares = self.sizes / layout.block_weights
        variances = (
            counts * distances**2 * layout.per_row(layout.block_copies * shares * (1 - shares))
        )
        order = np.argsort(-distances, kind="stable")
        of_smaller = np.append(np.cumsum(variances[order[:0:-1]])[::-1], 0)
        # Copies of a block are not told apart here, and count as too many patterns.
        options = np.minimum(counts, layout.per_row(self.sizes)) + 1
        options = np.where(layout.per_row(layout.block_copies) > 1, np.inf, options)
        affordable = np.cumsum(np.log2(options[order])) <= np.log2(_MOST_PATTERNS)
        dwarfs = distances[order] ** 2 > _DOMINANT**2 * of_smaller
        return order[: np.max(np.flatnonzero(dwarfs & affordable), initial=-1) + 1]

    def given_dominant_rows(self) -> Iterator[tuple[float, float, "SubsetSum"]]:
        """For each way that they can fall: its log chance, their sum, and that of the other rows.

        Both sums are parts of S.
        """
        layout, dominant = self.layout, self._dominant()
        counts, blocks = layout.row_weights, layout.blocks
        others = np.delete(np.arange(layout.n_rows), dominant)
        totals = np.bincount(blocks[others], counts[others], layout.n_blocks)
        most = np.minimum(counts[dominant], self.sizes[blocks[dominant]]).astype(int)
        log_all, rests = _log_choose(layout.block_weights, self.sizes), {}
        for pattern in map(np.array, product(*map(range, most + 1))):
            sizes = self.sizes - np.bincount(blocks[dominant], pattern, layout.n_blocks)
            if np.any((sizes < 0) | (sizes > totals)):
                continue
            if (key := sizes.tobytes()) not in rests:
                rows = self.values[others], counts[others], blocks[others]
                rests[key] = self.of(*rows, sizes, layout.block_copies)
            log_chance = (
                _log_choose(counts[dominant], pattern) + _log_choose(totals, sizes) - log_all
            )
            yield log_chance, float(self.values[dominant] @ pattern), rests[key]
