"""The Cox model behind martingale residuals, against its definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import sklearn_coin as sc
from sklearn_coin.adjustment import Adjustment, CoxModel
from sklearn_coin.adjustment._survival import _RIDGE
from sklearn_coin.core._clusters import Clusters
from sklearn_coin.core._layout import Layout

rng = np.random.default_rng(0)
N = 80
Z, FLAG = rng.normal(size=(N, 2)), rng.random(N) < 0.4
TIME, EVENT = np.ceil(6 * rng.exponential(np.exp(-Z[:, 0]))), rng.random(N) < 0.7
LOGRANK = sc.LogrankScores().fit_transform(sc.make_survival(time=TIME, event=EVENT))


def test_without_covariates_it_is_the_logrank_test():
    plain = Adjustment.of_blocks(Layout(np.array([0, N])))
    assert_allclose(CoxModel.fit(TIME, EVENT, plain).residuals, LOGRANK[:, 0], atol=1e-12)
    time = TIME + np.arange(N) / N  # scipy's variance differs from Breslow's for ties
    samples = (stats.CensoredData.right_censored(time[own], ~EVENT[own]) for own in (FLAG, ~FLAG))
    expected = stats.logrank(*samples).statistic ** 2, 1
    assert CoxModel.fit(time, EVENT, plain).score_test(1.0 * FLAG[:, None]) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("weights", [None, 1.0 + np.arange(N) % 3])
def test_it_maximizes_the_partial_likelihood(weights):
    layout = Layout(np.array([0, 30, N]), weights)
    adjustment, w = Adjustment.fit(Z, LOGRANK, layout), layout.row_weights
    places = np.argsort(adjustment.order)
    strata, basis = adjustment.layout.blocks[places], adjustment.basis[places] * np.sqrt(w.sum())
    at_risk = (TIME[:, None] <= TIME) & (strata[:, None] == strata)

    def loss(slopes):
        totals = at_risk @ (w * np.exp(basis @ slopes))
        return _RIDGE * slopes @ slopes / 2 - (w * EVENT) @ (basis @ slopes - np.log(totals))

    risks = np.exp(basis @ optimize.minimize(loss, np.zeros(basis.shape[1])).x)
    totals = at_risk @ (w * risks)
    model = CoxModel.fit(TIME, EVENT, adjustment)
    assert_allclose(model.residuals, risks * ((w * EVENT / totals) @ at_risk) - EVENT, atol=1e-4)

    columns = np.column_stack(
        [basis, adjustment.residuals(1.0 * FLAG[adjustment.order, None])[places]]
    )
    score, information = 0, np.diag([_RIDGE] * basis.shape[1] + [0])
    for row in np.flatnonzero(EVENT):
        shares = at_risk[row] * w * risks
        score += w[row] * (columns[row] - np.average(columns, axis=0, weights=shares))
        information += w[row] * np.cov(columns.T, aweights=shares, bias=True)
    last = np.linalg.inv(information)[-1]
    expected = (last @ score) ** 2 / last[-1], 1
    assert model.score_test(1.0 * FLAG[:, None]) == pytest.approx(expected, rel=1e-3)


def test_a_cluster_of_equal_rows_is_one_row():
    rows = np.arange(N).repeat(1 + np.arange(N) % 3)
    clusters = Clusters.of(rows, None, None)
    adjustment = Adjustment.fit(Z, LOGRANK, clusters.layout)
    assert_allclose(
        CoxModel.fit(TIME[rows], EVENT[rows], adjustment, clusters).residuals,
        CoxModel.fit(TIME, EVENT, adjustment).residuals,
        atol=1e-9,
    )


def test_a_group_without_events_expects_next_to_none():
    adjustment = Adjustment(np.arange(N), Layout(np.array([0, N])), stats.zscore(FLAG)[:, None] / 9)
    residuals = CoxModel.fit(TIME, EVENT & ~FLAG, adjustment).residuals
    assert np.isfinite(residuals).all() and 0 < residuals[FLAG].sum() < 0.5
