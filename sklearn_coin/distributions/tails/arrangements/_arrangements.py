"""Arrangements that can be moved: as the places of rows, or as tables of counts."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ....core._layout import Layout, ranges
from ....utils._limits import MAX_ARRAY, MAX_EXPANDED_ROWS, check_limit
from ....utils._typing import Array
from .._effort import OFF_CENTRE, seeded_state
from .._reference import Classes, ReferenceSet

_QUANTILE_BINS, _EVEN_BINS = 10, 16  # of a long side: together they keep 99% of its variance
_TABLE_SWEEP = 3  # moves for each cell that renew a table about as much as a sweep renews rows
_MOST_SHIFTS = 32  # of one drawn arrangement; at most a quarter of a block, or they would be alike
_LANES = 8  # numbers that SIMD takes at once; shifts come in multiples of them
_MOST_SHIFTED_SCORES = 8  # whose sums for all shifts stay in registers and the nearest cache
_FEWEST_MOVES = 8  # of a sweep, so that one or two items still mix
_FEW_LEVELS, _FEW_ENTRIES = 3, 24  # up to which changing all of T is as quick as two of its rows
_FEW_CLASSES = 32  # of a side that is not binned, as it has about as many as the bins
_WORTH_BINNING = 2e5  # the work of a sweep of rows, below which the bins' error buys too little
_MOST_TABLE_NUMBERS = MAX_ARRAY / 8  # cells times entries
_BURN_IN = 10  # sweeps from the central table to one of the null distribution
_FIRST_DRAW_STREAM = 2**10  # far past the streams of the runs of splitting
# Work: a move of a row, a move of a table, an item's random place, and a draw besides its items.
_ROW_MOVE, _TABLE_MOVE, _PLACING, _DRAW = 45, 60, 6, 10
_NONE = np.empty(0)


def _form(reference: ReferenceSet, tail: str) -> tuple[Array, ...]:
    """The scales of positive and of negative entries, the whitening, and room for two T."""
    scales = _NONE if reference.scales is None else reference.scales
    if reference.n_entries == 1 and reference.scales is None:
        scales, tail = np.ones(1), "two-sided"
    upward = -scales if tail == "less" else scales
    whitening = np.empty((0, 0)) if reference.whitening is None else reference.whitening.T.copy()
    downward = -upward if tail == "two-sided" else upward
    return upward, downward, whitening, *np.empty((2, reference.n_entries))


def _proposal_odds(classes: Classes, members: Array) -> Array:
    """How often to try each of these rows. Large scores move T most, but are few."""
    squares = classes.scores**2
    sizes = (squares / np.maximum(squares.T @ classes.counts, 1e-300)).sum(axis=1)[members]
    if classes.indicators:
        sizes = 1 / classes.counts[members]
    return np.asarray(1 + sizes / sizes.mean() + OFF_CENTRE, dtype=np.int64)


def _with_few_items(reference: ReferenceSet) -> ReferenceSet:
    """The same reference set, in the form that is cheapest to move."""
    left, right = reference.left, reference.right
    fewer = right.n_outside_largest < left.n_outside_largest
    if left.indicators:
        return reference
    reference = reference.swapped() if fewer else reference
    left = reference.left
    is_plain_form = reference.is_quadratic_form and left.layout.n_blocks == 1
    is_wide = left.layout.n_rows > _FEW_LEVELS and reference.n_entries > _FEW_ENTRIES
    if is_plain_form and left.is_factor and is_wide:
        return replace(reference, left=left.as_indicators())  # a move then changes two rows of T
    return reference


def _n_shifts(reference: ReferenceSet) -> int:
    if reference.left.indicators or reference.right.scores.shape[1] > _MOST_SHIFTED_SCORES:
        return 1
    quarter = int(reference.left.layout.block_weights.min()) // 4
    return min(quarter // _LANES * _LANES, _MOST_SHIFTS) or 1


class Rows:
    """The places of the *items*: the left side's rows outside the largest class of their block.

    The places are the rows of the right side. A sparse column thus costs only its non-zeros.
    """

    accepted = 1.0

    def __init__(self, reference: ReferenceSet, tail: str) -> None:
        reference = _with_few_items(reference)
        left, right = reference.left, reference.right
        remedy = 'Use distribution="asymptotic", which takes any weights.'
        check_limit(left.layout.total_weight, MAX_EXPANDED_ROWS, "rows for resampling", remedy)
        if left.layout.copies is not None:
            blocks = np.repeat(np.arange(left.layout.n_blocks), left.layout.copies.astype(np.intp))
            left, right = left.in_blocks(blocks), right.in_blocks(blocks)
        self._sides, counts = (left, right), left.counts.copy()
        counts[left.largest] = 0
        classes = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        blocks, stops = left.layout.blocks[classes], np.cumsum(left.layout.block_weights)
        starts, n_items = stops - left.layout.block_weights, np.bincount(blocks)
        positions = ranges(starts.astype(np.int64), n_items)
        self._spans = np.column_stack([positions, starts[blocks], stops[blocks]]).astype(np.int64)
        self._design = (
            np.ascontiguousarray(left.scores),
            np.ascontiguousarray(right.scores),
            classes,
            left.largest[blocks].astype(np.int32),
            np.repeat(np.arange(right.layout.n_rows, dtype=np.int32), right.counts),
            left.indicators,
        )
        self._form, self._places = _form(reference, tail), np.arange(stops[-1], dtype=np.int32)
        self.cost, self._n_shifts = self.costs(reference)[0], _n_shifts(reference)

    @staticmethod
    def costs(reference: ReferenceSet) -> tuple[float, float]:
        """Of a sweep of moves, and of a fresh draw."""
        reference = _with_few_items(reference)
        left, n_entries, q = reference.left, reference.n_entries, reference.right.scores.shape[1]
        n_items, width = left.n_outside_largest, q if left.indicators else n_entries
        whitening = 0 if reference.whitening is None else reference.whitening.size / _LANES
        sweep = max(n_items, _FEWEST_MOVES) * (_ROW_MOVE + width + whitening)
        products = min(n_items, left.layout.n_rows) * width / 4
        draw = n_items * (_PLACING / _n_shifts(reference) + q / 4) + products + whitening
        return sweep, _DRAW + n_entries + draw

    @cached_property
    def _proposals(self) -> tuple[Array, ...]:
        """For items and for places: a list in which each stands by its odds, and these odds."""
        item_odds = _proposal_odds(self._sides[0], self._design[2])
        place_odds = _proposal_odds(self._sides[1], self._design[4])
        items, places = (
            np.repeat(np.arange(len(odds), dtype=np.int32), odds)
            for odds in (item_odds, place_odds)
        )
        return items, 1.0 * item_odds, places, 1.0 * place_odds, np.append(0, np.cumsum(place_odds))

    @cached_property
    def _holders(self) -> Array:
        return np.full(len(self._places), -1, dtype=np.int32)

    @cached_property
    def _ring(self) -> tuple[Array, Array]:
        from ._draws import fill_ring

        (left, right), classes = self._sides, self._design[4]
        stops, extra = np.cumsum(left.layout.block_weights).astype(np.int64), self._n_shifts - 1
        scores = np.empty((right.scores.shape[1], len(classes) + extra * len(stops)))
        fill_ring(self._design[1], classes, stops, seeded_state(_FIRST_DRAW_STREAM), scores)
        return scores, extra * left.layout.blocks[self._design[2]]

    def draw(self, chunk: int, size: int) -> Array:
        """The extremeness of a numbered chunk of random arrangements, which are not kept."""
        from ._draws import draw_shifts

        state = seeded_state(_FIRST_DRAW_STREAM + 1 + chunk)
        if self._n_shifts == 1:
            return self._draw_rows(size, 0, state)
        out, places = np.empty((-(-size // self._n_shifts), self._n_shifts)), self._places.copy()
        draw_shifts(self._design, self._spans, self._form, self._ring, places, state, out)
        return out.ravel()

    def _draw_rows(self, size: int, n_kept: int, state: Array) -> Array:
        from ._draws import draw_rows

        self._arrangements = np.empty((n_kept, len(self._spans)), dtype=np.int32)
        out, room = np.empty(size), (self._places.copy(), np.empty(len(self._spans), np.int32))
        draw_rows(self._design, self._spans, self._form, *room, self._arrangements, state, out)
        return out

    def start(self, size: int, state: Array) -> Array:
        return self._draw_rows(size, size, state)

    def select(self, particles: Array) -> None:
        self._arrangements = self._arrangements[particles]

    def move(self, level: float, tilt: float, step: float, state: Array) -> Array:
        from ._moves import move_rows

        out = np.empty(len(self._arrangements))
        target = float(level), float(tilt), max(len(self._spans), _FEWEST_MOVES)
        arrays = self._design, self._spans, self._form, self._proposals, self._arrangements
        n_accepted = move_rows(*arrays, self._holders, target, state, out)
        self.accepted = n_accepted / (len(out) * target[2])
        return out


def _binned(classes: Classes) -> Classes:
    """A long side with one score, as the means of bins, scaled back to its variance."""
    layout, values = classes.layout, classes.scores[:, 0]
    if classes.scores.shape[1] > 1 or classes.indicators or layout.sizes.max() <= _FEW_CLASSES:
        return classes
    running = layout.running_weights(np.arange(layout.n_rows)) - classes.counts / 2
    quantiles = (_QUANTILE_BINS * running / layout.per_row(layout.block_weights)).astype(np.intp)
    even = (_EVEN_BINS * (values - values.min()) / np.ptp(values)).astype(np.intp)
    keys = layout.blocks * (_QUANTILE_BINS + _EVEN_BINS + 1) + quantiles + even
    first = np.flatnonzero(np.diff(keys, prepend=-1))
    counts = np.add.reduceat(layout.row_weights, first)
    means = (np.add.reduceat(values * classes.counts, first) / counts)[:, None]
    bins = Layout(np.searchsorted(first, layout.starts), counts)
    scales = np.sqrt(classes.power_sums.second.T / np.maximum(bins.sums(means**2), 1e-300))
    return Classes(means * bins.per_row(scales), bins, classes.blocks)


def _central_table(rows: Array, columns: Array) -> Array:
    """A table with these margins and about the expected counts."""
    table, unfilled = np.empty((len(rows), len(columns)), dtype=np.int64), columns.copy()
    for row, count in enumerate(rows):
        running = np.cumsum(unfilled)
        table[row] = np.diff(
            np.append(0, (running.astype(object) * int(count)) // int(running[-1]))
        )
        unfilled -= table[row]
    return table


class Tables:
    """The counts of each pair of classes in each block, whose moves cost the same at any count."""

    accepted = 1.0  # `move` makes as many sweeps as the tilt needs

    def __init__(self, reference: ReferenceSet, tail: str) -> None:
        left, right = reference.left, reference.right
        scores = np.diag(left.scores[:, 0]) if left.indicators else left.scores
        parts: list[tuple[Any, ...]] = []
        for block, total in enumerate(left.layout.block_weights):
            rows, columns = (
                slice(*side.layout.starts[block : block + 2]) for side in (left, right)
            )
            table = _central_table(left.counts[rows], right.counts[columns])
            products = np.einsum("rp,cq->rcpq", scores[rows], right.scores[columns])
            expected = np.outer(left.counts[rows] / total, right.counts[columns]).ravel()
            shapes = np.tile([sum(len(part[1]) for part in parts), *table.shape], (table.size, 1))
            parts.append((products.reshape(table.size, -1), expected, shapes, table.ravel()))
        contributions, expected, shapes, self._central = map(
            np.concatenate, zip(*parts, strict=True)
        )
        self._cells = np.ascontiguousarray(contributions), expected, shapes
        self._form = _form(reference, tail)
        self.cost = self.sweep_cost(reference)

    @staticmethod
    def sweep_cost(reference: ReferenceSet) -> float:
        n_cells = float(reference.left.layout.sizes @ reference.right.layout.sizes)
        if (
            reference.left.layout.copies is not None
            or n_cells * reference.n_entries > _MOST_TABLE_NUMBERS
        ):
            return np.inf
        whitening = 0 if reference.whitening is None else reference.whitening.size
        return 2 * _TABLE_SWEEP * n_cells * (_TABLE_MOVE + reference.n_entries + whitening / _LANES)

    def _sweep(self, n_sweeps: float, level: float, tilt: float, state: Array) -> Array:
        from ._moves import move_tables

        out = np.empty(len(self._tables))
        target = float(level), float(tilt), int(n_sweeps * _TABLE_SWEEP * len(self._central))
        move_tables(self._cells, self._form, self._tables, target, state, out)
        return out

    def start(self, size: int, state: Array) -> Array:
        self._tables = np.tile(self._central, (size, 1))
        return self._sweep(_BURN_IN, 0.0, 0.0, state)

    def select(self, particles: Array) -> None:
        self._tables = self._tables[particles]

    def move(self, level: float, tilt: float, step: float, state: Array) -> Array:
        # A move shifts a count by about its standard deviation, and T has ``step`` of these to go.
        # Under a tilt beyond the level, it is near its largest value and has less far.
        distance = step * ((level / tilt) ** 2 if tilt > abs(level) else 1.0)
        return self._sweep(1 + 2 * distance, level, tilt, state)


def _choice(reference: ReferenceSet) -> tuple[float, ReferenceSet | None]:
    """The cost of a sweep, and the margins of the tables if these are cheaper than rows."""
    cost = Rows.costs(reference)[0]
    if reference.left.layout.total_weight > MAX_EXPANDED_ROWS:
        cost = np.finfo(float).max
    if cost < _WORTH_BINNING and Tables.sweep_cost(reference) > cost:
        return cost, None
    binned = replace(reference, left=_binned(reference.left), right=_binned(reference.right))
    return min((cost, None), (Tables.sweep_cost(binned), binned), key=lambda option: option[0])


def draw_cost(reference: ReferenceSet) -> float:
    """Of one resample by `Rows`."""
    fits = reference.left.layout.total_weight <= MAX_EXPANDED_ROWS
    return Rows.costs(reference)[1] if fits else np.inf


def sweep_cost(reference: ReferenceSet) -> float:
    return _choice(reference)[0]


def moves_rows(reference: ReferenceSet) -> bool:
    """Rather than the counts of a table, whose cost does not grow with the rows."""
    return _choice(reference)[1] is None


def population_of(reference: ReferenceSet, tail: str) -> Rows | Tables:
    binned = _choice(reference)[1]
    return Rows(reference, tail) if binned is None else Tables(binned, tail)
