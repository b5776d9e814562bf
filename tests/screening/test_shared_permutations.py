"""The quick forms of a resampled screen, against the plain definition on the same permutations."""

from collections import Counter
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sklearn_coin.core._layout import Layout
from sklearn_coin.distributions.resampling._monte_carlo import Resampling
from sklearn_coin.distributions.resampling._permutations import Permutations, SharedPermutations
from sklearn_coin.screening.resampling import _counting
from sklearn_coin.screening.resampling._class_sums import ClassSums
from sklearn_coin.screening.resampling._gaps import GappyResampler
from sklearn_coin.screening.resampling._max_t import Bounds
from sklearn_coin.screening.resampling._resamplers import PermutedSide, ProductResampler
from sklearn_coin.screening.resampling._schedule import Schedule, join_alike, quickened

N, D = 24, 30


def shared(weights=None, n_resamples=700):
    return SharedPermutations(Layout(np.array([0, N]), weights), Resampling(n_resamples, [0]))


def batch_of(rng, n_classes, ranked=True, quadratic=False, weights=None):
    x = rng.integers(9, size=(D, N)) if ranked else rng.normal(size=(D, N))
    x = stats.rankdata(x, axis=1) if ranked else x
    y = np.eye(n_classes)[np.arange(N) % n_classes][:, : n_classes if n_classes > 2 else 1]
    x, y = x - np.average(x, 1, weights)[:, None], y - np.average(y, 0, weights)
    whitening = rng.normal(size=(y.shape[1],) * 2) if quadratic else None
    scales = rng.uniform(0.05, 0.1, (D, y.shape[1]))
    return ProductResampler(np.arange(D), PermutedSide(y, np.arange(N)), True, x, scales, whitening)


def values_of(resamplers, run):
    values = np.empty((D, run.resampling.n_resamples))
    for series in Schedule(resamplers, np.arange(D), run, rough=False).series:
        for chunk in run.chunks:
            for positions, (tile, factors, *_) in series.extremeness(run.chunk(chunk)):
                start = chunk * run.chunk_size
                values[positions, start : start + tile.shape[1]] = np.abs(tile * factors[:, None])
    return values


def by_definition(batch, entries):
    """From resamples x columns x entries."""
    entries = entries * batch.scales
    if batch.whitening is not None and batch.n_entries > 1:
        return np.linalg.norm(entries @ batch.whitening, axis=2).T
    return np.abs(entries).max(axis=2).T


def all_sources(run):
    return np.vstack([run.chunk(chunk).sources for chunk in run.chunks])


@pytest.mark.parametrize("n_classes", [2, 5, 11])
@pytest.mark.parametrize("ranked", [True, False])
@pytest.mark.parametrize("quadratic", [True, False])
@pytest.mark.parametrize("weights", [None, 1.0 + np.arange(N) % 3])
def test_class_sums_give_the_plain_products(n_classes, ranked, quadratic, weights):
    batch = batch_of(np.random.default_rng(0), n_classes, ranked, quadratic, weights)
    run = shared(weights)
    (quick,) = quickened([batch], run)
    assert isinstance(quick, ClassSums)
    assert (quick.scores.dtype == np.float32) == (ranked and weights is None)
    entries = batch.scores[:, run.rows] @ batch.side.values[run.rows[all_sources(run)]]
    assert_allclose(values_of([batch], run), by_definition(batch, entries), atol=1e-13)


def test_scores_with_an_offset_keep_all_their_products():
    batch = batch_of(np.random.default_rng(0), 3)
    assert (
        type(quickened([replace(batch, scores=batch.scores + 1)], shared())[0]) is ProductResampler
    )


def test_following_cycles_is_uniform():
    every = Permutations(np.array(list(permutations(range(6)))), np.arange(6))
    counts = Counter(map(tuple, every.among(np.array([0, 2, 5])).sources))
    assert counts == dict.fromkeys(permutations(range(3)), 120)


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("own_responses", [False, True])
@pytest.mark.parametrize("weights", [None, 1.0 + np.arange(N) % 3])
def test_gaps_are_skipped_along_the_cycles(n_classes, own_responses, weights):
    rng, run = np.random.default_rng(0), shared(weights, 40)
    batch = batch_of(rng, n_classes, quadratic=True)
    present = rng.random((D, N)) < np.linspace(0.3, 1, D)[:, None]
    held = present * (1 if weights is None else weights)
    scores = present * (batch.scores - np.average(batch.scores, 1, held)[:, None])
    responses = np.tile(batch.side.values, (D, 1, 1))
    responses += own_responses * rng.normal(size=responses.shape)
    entries = np.zeros((40, D, batch.n_entries))
    for b, sources in enumerate(all_sources(run)):
        for j, place in zip(*np.nonzero(present[:, run.rows]), strict=True):
            source = sources[place]
            while not present[j, run.rows[source]]:
                source = sources[source]
            entries[b, j] += scores[j, run.rows[place]] * responses[j, run.rows[source]]
    gappy = GappyResampler(
        replace(batch, scores=scores), present, responses if own_responses else None
    )
    halves = [gappy.take(np.arange(start, D, 2)) for start in (0, 1)]
    assert_allclose(values_of(join_alike(halves), run), by_definition(batch, entries), atol=1e-12)


@pytest.mark.parametrize("most_records", [10, 2**20])
def test_max_t_from_parts_is_max_t_by_definition(most_records, monkeypatch):
    monkeypatch.setattr(_counting, "_MOST_RECORDS", most_records)
    rng, run = np.random.default_rng(0), shared()
    batch, scales = batch_of(rng, 2), rng.integers(2, size=D)
    bounds = Bounds(np.sort(rng.uniform(0, 5, D))[:, None] * [1, 1.2], scales, True)
    reached = values_of([batch], run)[:, None] >= bounds.values.T[scales][..., None]
    up_to = np.tri(D, dtype=bool).T[..., None]
    counts = np.einsum("jjb->jb", reached), (reached & up_to).any(axis=0), reached.any(axis=0)
    marginal, step_down, single_step = ((hits.sum(axis=1) + 1) / 701 for hits in counts)
    expected = [marginal, np.maximum.accumulate(step_down[::-1])[::-1], single_step]

    orders = [np.arange(start, D, 3) for start in range(3)]
    parts = [batch.take(order) for order in orders]
    whole = _counting.counted_pvalues(Schedule(parts, np.arange(D), run), bounds)
    assert_array_equal(list(whole.values()), expected)
    tallies = [
        _counting.tally_columns(
            [part], order, Bounds(bounds.values[order], scales[order], True), run
        )
        for part, order in zip(parts, orders, strict=True)
    ]
    merged = _counting.merged_pvalues(tallies, np.arange(D), bounds, 700)
    assert_array_equal(list(merged.values()), expected)


@pytest.mark.parametrize("two_sided", [True, False])
def test_differences_that_float32_cannot_see_still_count(two_sided):
    rng, run = np.random.default_rng(0), shared()
    x = np.arange(N) - (N - 1) / 2 + 1e-8 * rng.normal(size=(D, N))
    y = rng.permutation(N)[:, None] - (N - 1) / 2
    batch = ProductResampler(
        np.arange(D), PermutedSide(y, np.arange(N)), two_sided, x, np.full((D, 1), 0.3), None
    )
    bounds = Bounds(0.3 * 7.0 * np.arange(D)[:, None], np.zeros(D, dtype=int), two_sided)
    schedule = Schedule([batch], np.arange(D), run)
    ((_, rough),) = schedule.series[0].extremeness(run.chunk(0))
    assert rough.values.dtype == np.float32

    values = 0.3 * x @ y[all_sources(run), 0].T
    values = np.abs(values) if two_sided else values
    assert np.count_nonzero(np.abs(values - bounds.values) < 1e-6) > 20
    counts = [(each >= bounds.values).sum(axis=1) for each in (values, values.max(axis=0))]
    found = _counting.counted_pvalues(schedule, bounds)
    assert_array_equal([found["unadjusted"], found["single-step"]], (np.array(counts) + 1) / 701)


def test_batches_that_share_their_scores_go_on_sharing_them():
    rng = np.random.default_rng(0)
    tiles, labels = [batch_of(rng, 2) for _ in range(2)], np.eye(3)[np.arange(N) % 3] - 1 / 3
    batches = [
        replace(
            tile,
            columns=3 * (tile.columns + D * t) + k,
            side=PermutedSide(y[:, None], np.arange(N)),
        )
        for t, tile in enumerate(tiles)
        for k, y in enumerate(labels.T)
    ]
    quick = quickened(join_alike(batches), shared())
    assert (len(quick), len({id(batch.scores) for batch in quick})) == (3, 1)
