"""The permutation law approximated by random arrangements."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ...core._problem import Problem
from ...core._statistic import Statistic
from ...utils._limits import MAX_ARRAY, check_limit
from ...utils._parallel import run_chunks
from ...utils._typing import Array
from .._seeds import chunk_generator
from .._tabulated import Tabulated
from ._base import Sampler
from ._samplers import choose_sampler

_CHUNK_COST = 4e6  # shuffled rows: a few milliseconds, so that cores share evenly
_TILE_WIDTH = 2**18  # numbers: what stays in cache

Reducer = Callable[[Array], Any]


@dataclass(frozen=True)
class Resampling:
    """How many resamples to draw, from which seed, and on how many workers."""

    n_resamples: int
    entropy: list[int]
    n_jobs: int | None = None
    verbose: int = 0

    def chunks(self, chunk_size: int) -> range:
        return range(-(-self.n_resamples // chunk_size))

    def chunk(self, chunk: int, chunk_size: int) -> tuple[np.random.Generator, int]:
        """The generator and the number of resamples of one chunk."""
        size = min(chunk_size, self.n_resamples - chunk * chunk_size)
        return chunk_generator(self.entropy, chunk), size


def _chunk_size(sampler: Sampler) -> int:
    # Too few draws would not repay the work that a sampler does once for each call.
    fewest = min(256, max(1, int(25 * _CHUNK_COST / sampler.cost)))
    return int(np.clip(_CHUNK_COST / sampler.cost, fewest, 2**16))


def _reduce_chunk(
    sampler: Sampler, inverse_sd: Array, resampling: Resampling, reducer: Reducer, chunk: int
) -> list[Any]:
    rng, size = resampling.chunk(chunk, _chunk_size(sampler))
    # Wide draws leave the cache anyway, and their products want more than a few rows.
    tile = max(1, _TILE_WIDTH // sampler.width, min(32, 16 * _TILE_WIDTH // sampler.width))
    results = []
    for start in range(0, size, tile):
        standardized = sampler.draw(rng, min(tile, size - start))
        standardized *= inverse_sd
        results.append(reducer(standardized))
    return results


def resample(problem: Problem, resampling: Resampling, reducer: Reducer) -> Iterator[Any]:
    """Yield what ``reducer`` makes of each tile of standardized draws. Every call sees the same."""
    sampler = choose_sampler(problem)
    task = partial(_reduce_chunk, sampler, problem.inverse_sd, resampling, reducer)
    chunks = resampling.chunks(_chunk_size(sampler))
    for results in run_chunks(task, chunks, resampling.n_jobs, resampling.verbose, "resamples"):
        yield from results


def _copied(statistic: Statistic, standardized: Array) -> Array:
    return np.array(statistic(standardized))


class MonteCarlo(Tabulated):
    """The resampled statistics together with the observed one.

    Counting the observed arrangement gives the p-value (b + 1) / (B + 1), which is valid for any
    number B of resamples and never zero.
    """

    name = "monte-carlo"

    def __init__(self, problem: Problem, statistic: Statistic, resampling: Resampling) -> None:
        check_limit(resampling.n_resamples, MAX_ARRAY, "stored resamples", "Lower n_resamples.")
        values = list(resample(problem, resampling, partial(_copied, statistic)))
        super().__init__(statistic, np.concatenate([*values, [statistic.observed]]))
        self.n_resamples, self._observed = resampling.n_resamples, statistic.observed

    def _pvalue(self, x: Array) -> Array:
        pvalue: Array = np.maximum(super()._pvalue(x), 1 / (self.n_resamples + 1))
        return pvalue

    def _hits(self, statistic: float) -> int:
        """How many resamples are at least as extreme."""
        x = np.array([statistic])
        bound = self._extremeness(x) - self._slack(x)
        pooled = int(np.rint(self._tail(bound)[0] * (self.n_resamples + 1)))
        return pooled - int(self._extremeness(np.array(self._observed)) >= bound[0])

    def _retest(self, statistic: float) -> float:
        return (self._hits(statistic) + 1) / (self.n_resamples + 1)

    def _error_bounds(self, statistic: float, confidence_level: float) -> tuple[float, float]:
        """Clopper and Pearson's interval for the share of extreme arrangements."""
        hits = self._hits(statistic)
        misses, risk = self.n_resamples - hits, (1 - confidence_level) / 2
        return (
            special.betaincinv(hits, misses + 1, risk) if hits else 0.0,
            special.betaincinv(hits + 1, misses, 1 - risk) if misses else 1.0,
        )
