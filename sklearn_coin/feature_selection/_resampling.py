"""Monte Carlo p-values of many columns from the same permutations."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core._layout import run_starts
from ..core._rounding import slack
from ..core._typing import Array
from ..distributions._parallel import run_chunks
from ..distributions._permutations import SharedPermutations, gather
from ..inference._scales import height_at, log_tail
from ._batch import Batch, Response, Single

_TILE = 1024  # entries of T in one matrix product
_KEPT_RESPONSES = 4  # whose permuted copies a chunk holds on to
_MOST_CHUNKS = 64  # between two looks at which columns may stop

Unit = Batch | Single


def join_alike(units: list[Unit]) -> list[Unit]:
    """Join batches, so that products stay large in whatever order the columns are visited."""
    alike: dict[object, list[Batch]] = {}
    for unit in units:
        if isinstance(unit, Batch):
            alike.setdefault(unit.key, []).append(unit)
    singles: list[Unit] = [unit for unit in units if isinstance(unit, Single)]
    return [*map(Batch.join, alike.values()), *singles]


class Schedule:
    """Visits some columns in a given order, a tile at a time."""

    def __init__(
        self, units: Sequence[Unit], order: Array, permutations: SharedPermutations
    ) -> None:
        self.permutations, self.n_columns = permutations, len(order)
        position = np.full(max(unit.columns.max() for unit in units) + 1, -1)
        position[order] = np.arange(len(order))
        self._width = max(_TILE // max(unit.n_entries for unit in units), 16)
        self._tiles: list[list[tuple[Unit, Array]]] = [
            [] for _ in range(0, len(order), self._width)
        ]
        users: Counter[int] = Counter()
        for unit in units:
            places = position[unit.columns]
            members = np.argsort(places)[np.count_nonzero(places < 0) :]
            if len(members) == 0:
                continue
            for piece in np.split(members, run_starts(places[members] // self._width)[1:-1]):
                tile, rows = np.divmod(places[piece], self._width)
                self._tiles[tile[0]].append((unit.take(piece), rows))
                users[id(unit.response)] += 1
        kept = {key for key, _ in users.most_common(_KEPT_RESPONSES)}
        self._kept = [unit.response for unit in units if id(unit.response) in kept]

    def _permuted(self, response: Response, landed: Array) -> Array:
        places = self.permutations.rows
        if len(response.places) <= places[-1]:
            # Striking rows out of a uniform permutation leaves a uniform one of the others.
            local = np.full(places[-1] + 1, -1)
            local[response.places] = np.arange(len(response.places))
            landed, places = local[landed], local[places]
            landed, places = landed[landed >= 0].reshape(len(landed), -1), places[places >= 0]
        return gather(response.values, landed, places)

    def heights(self, chunk: int) -> Iterator[tuple[slice, Array]]:
        """Each tile's positions in the order, and its columns x resamples."""
        landed = self.permutations.draw(chunk)
        kept = {id(response): self._permuted(response, landed) for response in self._kept}
        for number, pieces in enumerate(self._tiles):
            span = slice(number * self._width, min((number + 1) * self._width, self.n_columns))
            values = np.empty((span.stop - span.start, len(landed)) if len(pieces) > 1 else 0)
            for unit, rows in pieces:
                permuted = kept.get(id(unit.response))
                if permuted is None:
                    permuted = self._permuted(unit.response, landed)
                if len(pieces) == 1:
                    values = unit.heights(permuted)
                else:
                    values[rows] = unit.heights(permuted)
            yield span, values


@dataclass(frozen=True)
class Bounds:
    """For each column, what a resample must reach on each scale, and the column's own scale."""

    values: Array
    scales: Array
    two_sided: bool

    @classmethod
    def of(cls, heights: Array, laws: Array, tolerances: Array, two_sided: bool) -> "Bounds":
        distinct, scales = np.unique(laws, return_inverse=True)
        lowered = heights - slack(heights, tolerances)
        values = np.repeat(lowered[:, None], len(distinct), axis=1)
        logs = log_tail(np.maximum(lowered, 0) if two_sided else lowered, laws, two_sided)
        for scale, law in enumerate(distinct):
            values[laws != law, scale] = height_at(logs[laws != law], law, two_sided)
        return cls(values, scales, two_sided)


def _count_chunk(schedule: Schedule, bounds: Bounds, chunk: int) -> Array:
    """For each column, how often it is reached by itself, by those up to it, and by any."""
    from ..distributions._kernels import count_exceedances

    counts, running = np.zeros((schedule.n_columns, 3), dtype=np.int64), np.empty(0)
    for span, values in schedule.heights(chunk):
        if span.start == 0:
            running = np.full((bounds.values.shape[1], values.shape[1]), -np.inf)
        count_exceedances(
            values,
            bounds.two_sided,
            bounds.scales[span],
            bounds.values[span],
            running,
            counts[span],
        )
    # The bounds ascend, so each resample reaches the columns up to some position.
    ascending = np.maximum.accumulate(bounds.values, axis=0).T
    reach = np.max(list(map(partial(np.searchsorted, side="right"), ascending, running)), axis=0)
    counts[:, 2] = len(reach) - np.cumsum(np.bincount(reach, minlength=len(counts)))[: len(counts)]
    return counts


def counted_pvalues(schedule: Schedule, bounds: Bounds) -> dict[str, Array]:
    """Unadjusted and max-T p-values of columns that run from least to most significant."""
    resampling = schedule.permutations.resampling
    task, chunks = partial(_count_chunk, schedule, bounds), schedule.permutations.chunks
    counts = sum(run_chunks(task, chunks, resampling.n_jobs, resampling.verbose))
    marginal, step_down, single_step = np.transpose((counts + 1) / (resampling.n_resamples + 1))
    step_down = np.maximum.accumulate(step_down[::-1])[::-1]
    single_step = np.maximum(single_step, step_down)
    return {"unadjusted": marginal, "step-down": step_down, "single-step": single_step}


def _exceedances(schedule: Schedule, bounds: Array, two_sided: bool, chunk: int) -> Array:
    """One bit for each column and resample."""
    bits = [
        np.packbits((np.abs(values) if two_sided else values) >= bounds[span, None], axis=1)
        for span, values in schedule.heights(chunk)
    ]
    return np.vstack(bits)


def sequential_pvalues(
    units: Sequence[Unit],
    columns: Array,
    bounds: Bounds,
    permutations: SharedPermutations,
    limit: int,
) -> tuple[Array, Array]:
    """P-values and numbers of resamples when a column stops at its ``limit``-th exceedance.

    Stopping at resample L gives p = limit / L, which is valid (Besag and Clifford 1991).
    """
    resampling, own = permutations.resampling, bounds.values[np.arange(len(columns)), bounds.scales]
    counts, used = np.zeros(len(columns), dtype=int), np.full(len(columns), resampling.n_resamples)
    done, active = 0, np.arange(len(columns))
    while len(active) and done < len(permutations.chunks):
        chunks = permutations.chunks[done : done + int(np.clip(done, 1, _MOST_CHUNKS))]
        schedule = Schedule(units, columns[active], permutations)
        task = partial(_exceedances, schedule, own[active], bounds.two_sided)
        results = run_chunks(task, chunks, resampling.n_jobs, resampling.verbose)
        for chunk, bits in zip(chunks, results, strict=True):
            going = counts[active] < limit
            hits, members = np.unpackbits(bits[going], axis=1), active[going]
            totals = counts[members] + np.count_nonzero(hits, axis=1)
            stops = totals >= limit
            needed = (limit - counts[members[stops]])[:, None]
            last = np.argmax(np.cumsum(hits[stops], axis=1, dtype=np.int16) >= needed, axis=1)
            used[members[stops]] = chunk * permutations.chunk_size + last + 1
            counts[members] = totals
        done, active = done + len(chunks), np.flatnonzero(counts < limit)
    return np.where(counts >= limit, limit / used, (counts + 1) / (used + 1)), used
