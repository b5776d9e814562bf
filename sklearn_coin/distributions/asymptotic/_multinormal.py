"""The maximum of a multivariate normal with any correlation, by quasi-Monte Carlo.

Two estimators share one set of points, and neither minds a singular correlation. The first
integrates the radius exactly along each direction. The second, for small probabilities, draws
given that one entry is extreme and divides by the number of extreme entries, which keeps the
relative error bounded however far out the tail is.
"""

import math
from functools import cached_property, lru_cache

import numpy as np
from scipy import special
from scipy.stats import qmc

from ...core._statistic import RANK_TOLERANCE
from ...utils._caches import DropsCaches
from ...utils._typing import Array
from ._maximum import NormalMaximum
from ._normal import normal_log_tail

N_REPLICATES = 8  # independent shifts of the points, whose spread measures the error
_BITS = 30
_SEED = 1999  # fixed, so that an asymptotic p-value never changes between runs


def _points(rank: int, n_points: int) -> tuple[Array, Array, Array, Array]:
    """For each replicate: two uniform coordinates, ``rank`` normal ones, and their length."""
    net = qmc.Sobol(rank + 2, scramble=False, bits=_BITS).random(n_points)
    shifts = np.random.RandomState(_SEED).randint(2**_BITS, size=(N_REPLICATES, 1, rank + 2))
    uniform = (((net * 2**_BITS).astype(np.int64) ^ shifts) + 0.5) / 2**_BITS
    # The first coordinates of a Sobol net are the most even; the main axes get them.
    spare = min(rank, 2)
    normal = special.ndtri(np.delete(uniform, [spare, spare + 1], axis=2))
    normal = np.ascontiguousarray(normal.transpose(0, 2, 1))
    radius = np.sqrt(np.einsum("rkp,rkp->rp", normal, normal))
    return uniform[..., spare].copy(), np.log(uniform[..., spare + 1]), normal, radius


_cached_points = lru_cache(maxsize=6)(_points)


def _factor(correlation: Array) -> Array:
    """A with A A' the correlation and as many columns as its rank, the largest roughly first.

    Eigenvectors are arbitrary within equal eigenvalues, so rounding, and with it the order of
    the rows, would turn them. Rotating them towards a fixed matrix removes that freedom.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    kept = np.flatnonzero(eigenvalues > RANK_TOLERANCE * eigenvalues[-1])[::-1]
    eigenvalues, eigenvectors = eigenvalues[kept], eigenvectors[:, kept]
    fixed = np.sin(np.arange(1, eigenvectors.size + 1, dtype=float) ** 1.5)
    anchor = eigenvalues[:, None] * (eigenvectors.T @ fixed.reshape(eigenvectors.shape))
    rotation, triangle = np.linalg.qr(anchor)
    factor: Array = (eigenvectors * np.sqrt(eigenvalues)) @ rotation
    factor *= np.where(np.diag(triangle) < 0, -1, 1)
    return factor


def _chi2_tail(df: int, x: Array) -> Array:
    """For a small df the tail is a short sum, several times quicker than scipy's general one."""
    if df > 32:
        return np.asarray(special.chdtrc(df, x))
    half, odd = np.fmin(x / 2, 700.0), df % 2
    series = np.zeros(x.shape)
    for k in reversed(range(df // 2)):
        series *= half
        series += 1 / math.gamma(k + 1 + odd / 2)
    series *= np.exp(-half)
    return np.asarray(series * np.sqrt(half) + special.erfc(np.sqrt(half)) if odd else series)


def _summarize(estimates: Array) -> tuple[float, float]:
    """Mean of the replicates, and its relative standard error."""
    mean = max(float(estimates.mean()), 1e-300)
    return mean, float(estimates.std(ddof=1) / np.sqrt(N_REPLICATES) / mean)


class Multinormal(DropsCaches, NormalMaximum):
    """The maximum of standard normal entries with the given correlation matrix."""

    def __init__(self, correlation: Array, alternative: str) -> None:
        super().__init__(len(correlation), alternative)
        self._factor = _factor(correlation)

    @cached_property
    def _sample(self) -> tuple[Array, Array, Array, Array, Array]:
        n_entries, rank = self._factor.shape
        n_points = 2 ** min(rank + 7, 13)
        while N_REPLICATES * n_points * n_entries > 2**25:
            n_points //= 2
        points = _cached_points if rank <= 32 else _points
        pick, log_uniform, normal, radius = points(rank, n_points)
        entries = self._factor @ normal  # replicates x entries x points
        return pick, log_uniform, entries, radius, self._factor @ self._factor.T

    def _first(self, n_points: int | None) -> tuple[Array, ...]:
        """The sample, cut to this many points of each replicate."""
        *draws, correlation = self._sample
        return *(draw[..., :n_points] for draw in draws), correlation

    def _along_directions(self, bound: float, subset: Array, n_points: int | None) -> Array:
        _, _, entries, radius, _ = self._first(n_points)
        reach = np.full(radius.shape, -np.inf)
        for entry in subset.tolist():
            values = entries[:, entry]
            np.maximum(reach, np.abs(values) if self.two_sided else values, out=reach)
        # The point at radius r in this direction counts if r * reach / radius >= bound.
        with np.errstate(divide="ignore", invalid="ignore"):
            outside = _chi2_tail(self._factor.shape[1], (bound * radius / reach) ** 2)
        share = (
            np.where(reach > 0, outside, 0) if bound > 0 else np.where(reach < 0, 1 - outside, 1)
        )
        return np.asarray(share.mean(axis=1))

    def _given_one_extreme(self, bound: float, subset: Array, n_points: int | None) -> Array:
        """Estimates of the probability as a fraction of Bonferroni's bound."""
        picks, log_uniforms, replicates, _, correlation = self._first(n_points)
        correlation = correlation[np.ix_(subset, subset)]
        points, estimates = np.arange(picks.shape[1]), []
        for pick, log_uniform, replicate in zip(picks, log_uniforms, replicates, strict=True):
            entries, chosen = replicate[subset], (pick * len(subset)).astype(np.intp)
            extreme = -special.ndtri_exp(log_uniform + special.log_ndtr(-bound))
            own = entries.take(chosen * len(points) + points)
            entries += correlation.take(chosen, axis=1) * (extreme - own)
            # The margin keeps entries that repeat the chosen one from slipping under the bound.
            hits = (np.abs(entries) if self.two_sided else entries) >= bound * (1 - 1e-12)
            estimates.append(np.mean(1 / np.maximum(hits.sum(axis=0), 1)))
        return np.array(estimates)

    def _estimate(
        self, bound: float, subset: Array, n_points: int | None = None
    ) -> tuple[float, float]:
        """Log tail probability for a subset of the entries, and its relative standard error."""
        log_bonferroni = float(normal_log_tail(bound, self.two_sided) + np.log(len(subset)))
        # Far out, a few directions carry the first estimate, and its error cannot be trusted.
        tail, error = 0.0, np.inf
        if log_bonferroni > np.log(0.01):
            tail, error = _summarize(self._along_directions(bound, subset, n_points))
        trusted = tail > 1e-3
        if bound > 0 and not (trusted and error < 1e-3):
            fraction, other_error = _summarize(self._given_one_extreme(bound, subset, n_points))
            if not trusted or other_error < error:
                return log_bonferroni + float(np.log(fraction)), other_error
        return float(np.log(tail)), error

    def _integrate(self, bound: float) -> float:
        return self._estimate(bound, np.arange(self.n_entries))[0]

    def _error(self, bound: float, confidence_level: float) -> float:
        error = self._estimate(bound, np.arange(self.n_entries))[1]
        # Where no point saw two extreme entries the replicates agree, yet one point could have.
        error = max(error, 0.5 / self._sample[0].size)
        return error * float(special.stdtrit(N_REPLICATES - 1, (1 + confidence_level) / 2))

    def step_down(self, bounds: Array, order: Array) -> Array:
        """For each k, the chance that the most extreme of ``order[: k + 1]`` reaches ``bounds[k]``.

        Once a step is all but certain, those before it are 1.
        """
        # The first step is the test itself and takes all points. The later ones share a budget.
        tails, share = np.ones(len(order)), 2 ** int(max(24 - 2 * np.log2(len(order)), 9))
        for k in reversed(range(len(order))):
            subset, bound = np.sort(order[: k + 1]), bounds[k]
            n_points = None if k == len(order) - 1 else share
            log_tail = (
                0.0 if self._is_trivial(bound) else self._estimate(bound, subset, n_points)[0]
            )
            tails[k] = np.exp(self._clip(log_tail, bound, k + 1))
            if tails[k] > 1 - 1e-6:
                break
        return tails

    def _draw_entries(self, size: int, rng: np.random.Generator) -> Array:
        entries: Array = rng.standard_normal((size, self._factor.shape[1])) @ self._factor.T
        return entries
