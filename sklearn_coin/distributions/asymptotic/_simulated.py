"""The maximum over thousands of cutpoints, by simulating the normal limit row by row.

Normal noise in place of the response gives T its limiting distribution at the cost of one pass over
the rows, with no covariance matrix. Large p-values are shares of the draws. Small ones come from
draws given that one entry is extreme, divided by the number of extreme entries.
"""

from functools import cache, cached_property

import numpy as np
from scipy import special

from ...core._problem import Problem
from ...utils._caches import DropsCaches
from ...utils._progress import tracked
from ...utils._typing import Array
from .._seeds import chunk_generator
from ._maximum import NormalMaximum
from ._normal import normal_log_tail

_SEED = 1999  # fixed, so that an asymptotic p-value never changes between runs
_BATCH = 32  # draws that share their extreme entry
_FEWEST_BATCHES, _MOST_BATCHES = 64, 512
_WORK = 8e7  # random numbers for one estimate, unless that makes too few batches
_COMMON = 0.07  # a p-value above which the plain share is the better estimate


@cache
def _quantiles() -> Array:
    """A standard normal value for each 16 random bits."""
    values: Array = special.ndtri((np.arange(2**16) + 0.5) / 2**16)
    return np.asarray(values / values.std())


class SimulatedMaximum(DropsCaches, NormalMaximum):
    """The maximum of the entries that vary, for a problem whose left side projects cheaply."""

    def __init__(self, problem: Problem, alternative: str, rough: bool = False) -> None:
        super().__init__(int(problem.varies.sum()), alternative)
        self._problem = problem
        batches = (not rough) * _WORK / (_BATCH * max(problem.right.size, problem.size))
        self._n_batches = int(np.clip(batches, _FEWEST_BATCHES, _MOST_BATCHES))

    @cached_property
    def _covariances(self) -> Array:
        """Blocks x q x q: those of the right side's rows."""
        layout, right = self._problem.layout, self._problem.right
        products = np.stack([layout.sums(right * column[:, None]) for column in right.T], axis=1)
        factors = layout.variance_factors * self._problem.variance_scale
        return np.asarray(products * factors[:, None, None])

    @cached_property
    def _roots(self) -> Array:
        """q x q x rows: what takes independent noise to each row's weighted response."""
        layout, (values, vectors) = self._problem.layout, np.linalg.eigh(self._covariances)
        roots = vectors * np.sqrt(np.maximum(values, 0))[:, None, :] @ vectors.swapaxes(1, 2)
        return np.asarray(roots[layout.blocks].T * np.sqrt(layout.row_weights), order="C")

    def _standardize(self, responses: Array) -> Array:
        """Draws x varying entries, from draws x q x rows, which are centred here in place."""
        problem, layout = self._problem, self._problem.layout
        means = np.add.reduceat(responses, layout.starts[:-1], axis=2) / layout.block_weights
        means = np.repeat(means, layout.sizes, axis=2)
        responses -= means if layout.weights is None else means * layout.weights
        entries = problem.left.project(responses.reshape(-1, layout.n_rows))
        entries = entries.reshape(len(responses), -1)
        entries *= problem.inverse_sd
        return entries if self.n_entries == problem.size else entries[:, problem.varies]

    def _draw_entries(self, size: int, rng: np.random.Generator) -> Array:
        shape = size, *self._roots.shape[1:]
        words = rng.bit_generator.random_raw(-(-np.prod(shape) // 4)).astype("<u8", copy=False)
        noise = _quantiles().take(words.view("<u2")[: np.prod(shape)]).reshape(shape)
        return self._standardize(np.einsum("dki,kli->dli", noise, self._roots))

    def _correlations(self, entry: int) -> Array:
        """Of one varying entry with all of them."""
        problem, layout = self._problem, self._problem.layout
        entry = int(np.flatnonzero(problem.varies)[entry])
        response, score = divmod(entry, problem.left.shape[1])
        weighted = problem.left.column(score) * layout.row_weights * problem.inverse_sd[entry]
        responses = self._covariances[layout.blocks, response].T * weighted
        return np.asarray(self._standardize(responses[None])[0])

    @cached_property
    def _maxima(self) -> Array:
        rng, maxima = chunk_generator([_SEED], 0), []
        for _ in tracked(range(self._n_batches), "normal draws"):
            entries = self._draw_entries(_BATCH, rng)
            maxima.append((np.abs(entries) if self.two_sided else entries).max(axis=1))
        return np.array(maxima)

    def _given_one_extreme(self, bound: float) -> Array:
        """For each batch, an estimate of the probability as a fraction of Bonferroni's bound."""
        rng, fractions = chunk_generator([_SEED], 1), np.empty(self._n_batches)
        for batch in tracked(range(self._n_batches), "extreme draws"):
            uniform = ((rng.bit_generator.random_raw(_BATCH + 1) >> np.uint64(12)) + 0.5) / 2**52
            chosen = int((batch + uniform[0]) / self._n_batches * self.n_entries)
            extreme = -special.ndtri_exp(np.log(uniform[1:]) + special.log_ndtr(-bound))
            entries = self._draw_entries(_BATCH, rng)
            entries += np.outer(extreme - entries[:, chosen], self._correlations(chosen))
            hits = (np.abs(entries) if self.two_sided else entries) >= bound * (1 - 1e-12)
            fractions[batch] = np.mean(1 / np.maximum(np.count_nonzero(hits, axis=1), 1))
        return fractions

    def _estimate(self, bound: float) -> tuple[float, float]:
        """The log tail probability, and its relative standard error."""
        log_unit = float(normal_log_tail(bound, self.two_sided) + np.log(self.n_entries))
        if log_unit > 0 and (self._maxima >= bound).mean() > _COMMON:
            log_unit, estimates = 0.0, (self._maxima >= bound).mean(axis=1)
        else:
            estimates = self._given_one_extreme(bound)
        error = estimates.std(ddof=1) / np.sqrt(len(estimates)) / estimates.mean()
        return log_unit + float(np.log(estimates.mean())), float(error)

    def _integrate(self, bound: float) -> float:
        return self._estimate(bound)[0]

    def _error(self, bound: float, confidence_level: float) -> float:
        error = max(self._estimate(bound)[1], 0.5 / (self._n_batches * _BATCH))
        return error * float(special.ndtri((1 + confidence_level) / 2))
