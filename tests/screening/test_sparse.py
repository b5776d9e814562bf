"""A sparse X gives what the same X gives as an array."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import sparse

import sklearn_coin as sc
from sklearn_coin import SelectByPermutationTest as Select

RESAMPLED = {"distribution": "monte-carlo", "n_resamples": 999, "random_state": 0}
pytestmark = pytest.mark.filterwarnings("ignore::sklearn_coin.exceptions.ApproximationWarning")


def hard_columns(rng, blocks):
    """Few values, so that resamples tie, with offsets that fill a block wholly or nearly."""
    shape = len(blocks), 12
    step, dtype = [(1, np.int32), (0.1, np.float32), (0.1, float), (1, float)][rng.integers(4)]
    X = rng.integers(-1, 4, shape) * (rng.random(shape) < 0.3) * step
    for column, offset in enumerate([2020, 2020, -365, 10**7 if dtype is float else 99]):
        X[blocks == 0, column] += offset
    X[np.argmax(blocks == 0), 1], X[:, 4] = 0, 7 * step * (blocks == 1)
    return X.astype(dtype)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("distribution", ["asymptotic", "monte-carlo", "exact", "auto"])
@pytest.mark.parametrize("cls", [sc.FisherPitmanTest, sc.KruskalWallisTest, sc.VanDerWaerdenTest])
def test_sparse_equals_dense(cls, distribution, seed):
    rng = np.random.default_rng(seed)
    blocks = rng.permutation(np.arange(15) % 3)
    X, y = hard_columns(rng, blocks), rng.permutation(15) % (2 + (seed == 5))
    rows = blocks if seed % 3 else None, rng.integers(0, 3, 15) if seed % 2 else None
    correction = "step-down" if distribution == "monte-carlo" else "holm"
    selector = Select(cls(**RESAMPLED | {"distribution": distribution}), correction=correction, k=1)
    columns = ["statistic", "n_observations", "pvalue", "adjusted_pvalue", "effect_size"]
    expected = selector.fit(X, y, *rows).results_[columns]
    form = [sparse.csr_array, sparse.csc_matrix, sparse.coo_array][seed % 3]
    assert_allclose(selector.fit(form(X), y, *rows).results_[columns], expected, atol=1e-7)


def test_whole_numbers_keep_their_ties_within_blocks():
    column = sparse.csc_array(np.array([2021.0] + [2020] * 4 + [0] * 10)[:, None])
    selector = Select(sc.FisherPitmanTest(**RESAMPLED), k=1)
    selector.fit(column, np.tile([1, 0, 0, 0, 0], 3), np.repeat([0, 1, 2], 5))
    assert selector.pvalues_ == approx(1 / 5, abs=0.04)


def test_duplicates_explicit_zeros_and_empty_columns():
    entries = [1, 1, 0, 2, -2, 3.5], [0, 0, 3, 4, 4, 7], [0, 3, 6, 6]
    X, y = sparse.csc_array(entries, shape=(12, 3)), np.arange(12) % 2
    selector = Select(sc.KruskalWallisTest(), k=1)
    assert_allclose(selector.fit(X, y).pvalues_, selector.fit(X.toarray(), y).pvalues_)
    assert X.data.tolist() == entries[0]
    with pytest.warns(UserWarning, match="nothing to test"):
        assert selector.fit(sparse.csr_array((12, 2)), y, np.arange(12) // 4).pvalues_.min() == 1


@pytest.mark.parametrize("statistic", ["maximum", "quadratic"])
def test_many_blocks(statistic):
    rng = np.random.default_rng(0)
    X = rng.poisson(0.1, (600, 8))
    y, blocks = rng.integers(3, size=600), rng.permutation(600) // 3
    selector = Select(sc.PermutationTest(statistic=statistic), k=1)
    expected = selector.fit(X, y, blocks).pvalues_
    assert_allclose(selector.fit(sparse.csr_array(X), y, blocks).pvalues_, expected, rtol=1e-6)
