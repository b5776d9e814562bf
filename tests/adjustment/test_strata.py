"""Strata do not depend on the order of the rows, even where cuts tie."""

import numpy as np
import pytest

import sklearn_coin as sc


@pytest.mark.parametrize("seed", range(40))
def test_a_balanced_design_gives_one_pvalue_in_any_order(seed):
    rng, n = np.random.default_rng(seed), [19, 24, 36, 48, 60, 120][seed % 6]
    x, y = rng.normal(size=n), rng.random(n) < 0.5
    orders = [rng.permutation(n) for _ in range(4)]
    test = sc.PermutationTest(distribution="asymptotic")
    for z in (np.array(list("abcdef"))[np.arange(n) % 6], np.arange(n)[:, None] // [1, 2] % [2, 3]):
        pvalues = [test.fit(x[rows], y[rows], covariates=z[rows]).pvalue_ for rows in orders]
        assert np.ptp(pvalues) < 1e-9
