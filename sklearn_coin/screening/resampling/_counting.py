"""Monte Carlo p-values of many columns from the same permutations."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...distributions.resampling._permutations import SharedPermutations
from ...utils._parallel import run_chunks
from ...utils._typing import Array
from ._max_t import Bounds, Records, pvalues_of_counts
from ._schedule import AnyResampler, Schedule, quickened

_MOST_CHUNKS = 64  # between two looks at which columns may stop
_MOST_RECORDS = 2**20  # held for one chunk before they are pruned


def _scan(schedule: Schedule, bounds: Bounds, chunk: int) -> tuple[Array, Records]:
    """How often each column reaches its own bound in one chunk, and the records."""
    from ._kernels import count_and_record

    permutations = schedule.permutations.chunk(chunk)
    counts, parts, n_held = np.zeros(schedule.n_columns, dtype=np.int64), [], 0
    for series in schedule.series:
        maxima = np.full((bounds.values.shape[1], len(permutations)), -np.inf)
        for positions, values in series.extremeness(permutations):
            scales, own = bounds.scales[positions], bounds.own[positions]
            # numba 0.60 fails to dispatch these arrays, whose types vary, as one tuple.
            counts[positions], rows, resamples, records = count_and_record(
                *values, bounds.two_sided, scales, own, maxima
            )
            resamples += chunk * schedule.permutations.chunk_size
            parts.append(Records(positions[rows], resamples, records))
            n_held += len(rows)
        if n_held > _MOST_RECORDS:
            parts, n_held = [Records.join(parts).pruned(bounds)], 0
    return counts, Records.join(parts)


def _count_chunk(schedule: Schedule, bounds: Bounds, chunk: int) -> Array:
    marginal, records = _scan(schedule, bounds, chunk)
    return np.array([marginal, *records.counts(bounds)])


def counted_pvalues(schedule: Schedule, bounds: Bounds) -> dict[str, Array]:
    """Unadjusted and max-T p-values of columns that run from least to most significant."""
    resampling = schedule.permutations.resampling
    task, chunks = partial(_count_chunk, schedule, bounds), schedule.permutations.chunks
    counts = sum(run_chunks(task, chunks, resampling.n_jobs, resampling.verbose, "resamples"))
    return pvalues_of_counts(np.asarray(counts), resampling.n_resamples)


class Tally(NamedTuple):
    """All that `merged_pvalues` needs to know of some columns, in their own order."""

    columns: Array
    counts: Array
    records: Records


def tally_columns(
    resamplers: Sequence[AnyResampler],
    order: Array,
    bounds: Bounds,
    permutations: SharedPermutations,
) -> Tally:
    """Resample a part of the columns, such as one worker holds."""
    task = partial(_scan, Schedule(resamplers, order, permutations), bounds)
    counts, parts = np.zeros(len(order), dtype=np.int64), []
    for marginal, records in run_chunks(task, permutations.chunks, permutations.resampling.n_jobs):
        counts += marginal
        parts.append(records.pruned(bounds))
    return Tally(order, counts, Records.join(parts))


def merged_pvalues(
    tallies: Iterable[Tally], order: Array, bounds: Bounds, n_resamples: int
) -> dict[str, Array]:
    """What `counted_pvalues` gives for all columns. Each tally's order must agree with theirs."""
    position, marginal = np.empty(order.max() + 1, dtype=np.intp), np.zeros(len(order))
    position[order] = np.arange(len(order))
    parts: list[Records] = []
    for columns, counts, (positions, resamples, values) in tallies:
        marginal[position[columns]] = counts
        parts.append(Records(position[columns][positions], resamples, values))
        if sum(len(part.values) for part in parts[1:]) > max(_MOST_RECORDS, len(parts[0].values)):
            parts = [Records.join(parts).pruned(bounds)]
    return pvalues_of_counts(np.array([marginal, *Records.join(parts).counts(bounds)]), n_resamples)


def _exceedances(schedule: Schedule, bounds: Array, two_sided: bool, chunk: int) -> Array:
    """One bit for each column and resample."""
    permutations = schedule.permutations.chunk(chunk)
    bits = np.empty((schedule.n_columns, -(-len(permutations) // 8)), dtype=np.uint8)
    for series in schedule.series:
        for positions, (values, factors, *_) in series.extremeness(permutations):
            scaled = values * factors[:, None]
            reached = (np.abs(scaled) if two_sided else scaled) >= bounds[positions, None]
            bits[positions] = np.packbits(reached, axis=1)
    return bits


def sequential_pvalues(
    resamplers: Sequence[AnyResampler],
    columns: Array,
    bounds: Bounds,
    permutations: SharedPermutations,
    limit: int,
) -> tuple[Array, Array]:
    """P-values and numbers of resamples when a column stops at its ``limit``-th exceedance.

    Stopping at resample L gives p = limit / L, which is valid (Besag and Clifford 1991).
    """
    resampling, resamplers = permutations.resampling, quickened(resamplers, permutations)
    counts, used = np.zeros(len(columns), dtype=int), np.full(len(columns), resampling.n_resamples)
    done, active = 0, np.arange(len(columns))
    while len(active) and done < len(permutations.chunks):
        chunks = permutations.chunks[done : done + int(np.clip(done, 1, _MOST_CHUNKS))]
        schedule = Schedule(resamplers, columns[active], permutations, rough=False)
        task = partial(_exceedances, schedule, bounds.own[active], bounds.two_sided)
        results = run_chunks(task, chunks, resampling.n_jobs, resampling.verbose, "resamples")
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
