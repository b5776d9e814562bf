"""R coin's recorded answers. ``pytest --cases FILE`` checks another run of the generator."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_less

import sklearn_coin as sc

OUR_RESAMPLES, COIN_RESAMPLES = 49_999, 200_000


@cache
def load(path):
    recorded = json.loads(Path(path).read_text())

    def column(values, levels=None, ordered=None):
        return (
            np.array(values, float) if levels is None else pd.Categorical(values, levels, ordered)
        )

    frames = {
        name: pd.DataFrame({label: column(**entry) for label, entry in columns.items()})
        for name, columns in recorded["data"].items()
    }
    return [(case, frames[case["data"]]) for case in recorded["cases"]]


def pytest_generate_tests(metafunc):
    cases = load(
        metafunc.config.getoption("cases") or Path(__file__).parents[1] / "reference/cases.json"
    )
    of_scores = metafunc.function is test_scores
    chosen = {
        f"{case['topic']}-{number}-{case['estimator']}": (case, frame)
        for number, (case, frame) in enumerate(cases)
        if (case["topic"] == "scores") == of_scores
    }
    metafunc.parametrize(("case", "frame"), chosen.values(), ids=chosen)


def build(name, params):
    params = {
        key: build(value["class"], value["params"]) if isinstance(value, dict) else value
        for key, value in dict(params).items()
    }
    if params.get("distribution") == "monte-carlo":
        params |= {"n_resamples": OUR_RESAMPLES, "random_state": 0}
    return getattr(sc, name)(**params)


def columns(case, frame, side):
    chosen = frame[case[side]]
    return (
        sc.make_survival(time=chosen["time"], event=chosen["event"]) if "time" in chosen else chosen
    )


def assert_values(actual, expected, tolerance=1e-8):
    expected = np.array(expected, float).ravel()
    assert_allclose(np.ravel(actual, order="F"), expected, rtol=tolerance, atol=tolerance)


def assert_pvalues(actual, expected, accuracy):
    actual, p = np.ravel(actual, order="F"), np.ravel(expected)
    error = np.sqrt(p * (1 - p) * (1 / OUR_RESAMPLES + 1 / COIN_RESAMPLES))
    slack = {
        "resampled": 5 * error + 5 / OUR_RESAMPLES,
        "integrated": 4e-3,
        # coin ties sums that differ by about 1e-7, which can move one arrangement in 2.5e6.
        "counted": 1e-6 * p + np.minimum(1e-6, 1e-3 * p),
        "full": 1e-6 * p + 1e-14,
    }
    assert actual.shape == p.shape
    assert_array_less(np.abs(actual - p), slack[accuracy])


def test_scores(case, frame):
    scores = build(case["estimator"], case["params"]).fit_transform(columns(case, frame, "X"))
    assert_values(scores, case["expect"]["scores"])


@pytest.mark.filterwarnings("ignore:Contrasts lack subset pivotality", "ignore:The asymptotic p")
def test_tests(case, frame):
    test = build(case["estimator"], case["params"]).fit(
        columns(case, frame, "X"),
        columns(case, frame, "y"),
        groups=frame.get(case.get("groups")),
        sample_weight=frame.get(case.get("weights")),
    )
    for name, expected in case["expect"].items():
        if name.endswith("pvalue_"):
            assert_pvalues(getattr(test, name), expected, case["accuracy"])
        elif name == "adjusted":
            for method, pvalues in expected.items():
                assert_pvalues(test.adjusted_pvalues(method), pvalues, case["accuracy"])
        elif name == "interval":
            assert_values(test.confidence_interval(), expected, 1e-6)
        else:
            assert_values(getattr(test, name), expected)
