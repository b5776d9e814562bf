"""Monte Carlo p-values of many columns from the same permutations."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core._layout import run_starts
from ..core._rounding import slack
from ..distributions.resampling._permutations import SharedPermutations, gather
from ..inference._scales import LimitingDistributions
from ..utils._parallel import run_chunks
from ..utils._typing import Array
from ._batch import Batch, Response, Single

_TILE = 1024  # entries of T in one matrix product
_KEPT_RESPONSES = 4  # whose permuted copies a chunk holds on to
_MOST_CHUNKS = 64  # between two looks at which columns may stop

Resampler = Batch | Single


def join_alike(resamplers: list[Resampler]) -> list[Resampler]:
    """Join batches, so that products stay large in whatever order the columns are visited."""
    alike: dict[object, list[Batch]] = {}
    for resampler in resamplers:
        if isinstance(resampler, Batch):
            alike.setdefault(resampler.key, []).append(resampler)
    singles: list[Resampler] = [
        resampler for resampler in resamplers if isinstance(resampler, Single)
    ]
    return [*map(Batch.join, alike.values()), *singles]


class Schedule:
    """Visits some columns in a given order, a tile at a time."""

    def __init__(
        self, resamplers: Sequence[Resampler], order: Array, permutations: SharedPermutations
    ) -> None:
        self.permutations, self.n_columns = permutations, len(order)
        position = np.full(max(resampler.columns.max() for resampler in resamplers) + 1, -1)
        position[order] = np.arange(len(order))
        self._width = max(_TILE // max(resampler.n_entries for resampler in resamplers), 16)
        self._tiles: list[list[tuple[Resampler, Array]]] = [
            [] for _ in range(0, len(order), self._width)
        ]
        users: Counter[int] = Counter()
        for resampler in resamplers:
            places = position[resampler.columns]
            members = np.argsort(places)[np.count_nonzero(places < 0) :]
            if len(members) == 0:
                continue
            for piece in np.split(members, run_starts(places[members] // self._width)[1:-1]):
                tile, rows = np.divmod(places[piece], self._width)
                self._tiles[tile[0]].append((resampler.take(piece), rows))
                users[id(resampler.response)] += 1
        kept = {key for key, _ in users.most_common(_KEPT_RESPONSES)}
        self._kept = [
            resampler.response for resampler in resamplers if id(resampler.response) in kept
        ]

    def _permuted(self, response: Response, indices: Array) -> Array:
        places = self.permutations.rows
        if len(response.places) <= places[-1]:
            # Striking rows out of a uniform permutation leaves a uniform one of the others.
            local = np.full(places[-1] + 1, -1)
            local[response.places] = np.arange(len(response.places))
            indices, places = local[indices], local[places]
            indices, places = indices[indices >= 0].reshape(len(indices), -1), places[places >= 0]
        return gather(response.values, indices, places)

    def extremeness(self, chunk: int) -> Iterator[tuple[slice, Array]]:
        """Each tile's positions in the order, and its columns x resamples."""
        indices = self.permutations.draw(chunk)
        kept = {id(response): self._permuted(response, indices) for response in self._kept}
        for number, pieces in enumerate(self._tiles):
            span = slice(number * self._width, min((number + 1) * self._width, self.n_columns))
            values = np.empty((span.stop - span.start, len(indices)) if len(pieces) > 1 else 0)
            for resampler, rows in pieces:
                permuted = kept.get(id(resampler.response))
                if permuted is None:
                    permuted = self._permuted(resampler.response, indices)
                if len(pieces) == 1:
                    values = resampler.extremeness(permuted)
                else:
                    values[rows] = resampler.extremeness(permuted)
            yield span, values


@dataclass(frozen=True)
class Bounds:
    """For each column, what a resample must reach on each scale, and the column's own scale."""

    values: Array
    scales: Array
    two_sided: bool

    @classmethod
    def of(
        cls, extremeness: Array, limits: LimitingDistributions, tolerances: Array, two_sided: bool
    ) -> "Bounds":
        distinct, scales = limits.distinct()
        lowered = extremeness - slack(extremeness, tolerances)
        values = np.repeat(lowered[:, None], len(distinct), axis=1)
        logs = limits.log_tail(np.maximum(lowered, 0) if two_sided else lowered, two_sided)
        for scale, limit in enumerate(distinct):
            values[scales != scale, scale] = limit.critical_values(logs[scales != scale], two_sided)
        return cls(values, scales, two_sided)


def _count_chunk(schedule: Schedule, bounds: Bounds, chunk: int) -> Array:
    """For each column, how often it is reached by itself, by those up to it, and by any."""
    from ..distributions.resampling._kernels import count_exceedances

    counts, running = np.zeros((schedule.n_columns, 3), dtype=np.int64), np.empty(0)
    for span, values in schedule.extremeness(chunk):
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
        for span, values in schedule.extremeness(chunk)
    ]
    return np.vstack(bits)


def sequential_pvalues(
    resamplers: Sequence[Resampler],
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
        schedule = Schedule(resamplers, columns[active], permutations)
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
